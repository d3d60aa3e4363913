"""Where a table stands in its text: the delimiter, the header, and the names of the columns."""

import csv
import io
import itertools
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from epartition.errors import InputError
from epartition.read.cells import is_number
from epartition.read.labels import plain

_DELIMITERS = "\t;,| "  # where two fit equally well, the rarer in ordinary text goes first
_SAMPLE_ROWS = 300
_SAMPLE_BYTES = 1_000_000


class Layout(NamedTuple):
    """A reading of the first rows of a file."""

    delimiter: str
    header_row: int
    """Counted from 1, as in a spreadsheet; so it is also the number of rows before the data."""
    names: list[str]
    """Of every column, "" where it has none."""
    titles: int
    """The rows with text above the header."""
    matches: int
    """The columns that were asked for and found."""
    fit: float
    """The share of the rows that are as wide as the header."""
    shifted: bool
    """Whether each row starts with a name that the header skips, as in R's ``write.table``."""
    has_numbers: bool
    """Whether some cell below the header is a number."""
    above_row: int
    above: list[str]
    """The number and the cells of the last row with text above the header; 0 and [] if none."""


def find_layout(
    data: bytes, wanted: Collection[str], delimiter: str | None, header_row: int | None
) -> Layout:
    """Try each delimiter, and keep the one that finds the `wanted` columns and even rows."""
    sample, keys = data[:_SAMPLE_BYTES].decode(errors="ignore"), set(map(plain, wanted)) - {""}
    if len(data) > _SAMPLE_BYTES:
        sample = sample.rpartition("\n")[0] or sample
    layouts, problems = [], []
    for each in delimiter or _DELIMITERS:
        try:
            layouts.append(_read(sample, each, keys, header_row))
        except InputError as problem:  # to a wrong delimiter, a long row is one overlong cell
            problems.append(problem)
    if not layouts:
        raise problems[0]

    def merit(layout: Layout) -> tuple[int, bool, float, bool]:
        divides = len(layout.names) > 1
        return layout.matches, layout.matches > 0 or divides, layout.fit, divides

    return max(layouts, key=merit)


def _read(sample: str, delimiter: str, keys: set[str], header_row: int | None) -> Layout:
    reader = csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True)
    rows: dict[int, list[str]] = {}
    try:
        for number, row in enumerate(itertools.islice(reader, _SAMPLE_ROWS + (header_row or 0)), 1):
            if any(cells := [cell.strip() for cell in row]):
                rows[number] = cells
    except csv.Error:
        if not rows:
            raise InputError("its first line is not a row of a table; check the quotes") from None
    if not rows:
        raise InputError("it is empty; it needs a header and a row for each entry")
    if header_row is None:
        header_row = _find_header(rows, keys)
    elif header_row not in rows:
        raise InputError(f"row {header_row} is empty, so it cannot be the header; see --header-row")
    header, body = rows[header_row], [row for number, row in rows.items() if number > header_row]
    shifted = bool(body) and all(len(row) == len(header) + 1 and row[0] for row in body)
    shifted = shifted and any(row[-1] for row in body) and all(header) and _name_rows(body)
    even = sum(len(row) == len(header) for row in body) / max(len(body), 1)
    names = [""] * shifted + header
    names += [""] * (max(map(len, body), default=0) - len(names))
    titles = [number for number in rows if number < header_row]
    fit, above = 0.9 if shifted else even, max(titles, default=0)
    matches = _matches(header, keys)
    numeric = any(map(is_number, itertools.chain(*body)))
    cells = rows.get(above, [])
    return Layout(
        delimiter, header_row, names, len(titles), matches, fit, shifted, numeric, above, cells
    )


def _name_rows(body: Sequence[Sequence[str]]) -> bool:
    """Tell whether the rows' first cells could be their names, and are not measurements."""
    fractions = sum(is_number(row[0]) and not row[0].isdecimal() for row in body)
    return 2 * fractions <= len(body)


def _matches(row: Sequence[str], keys: set[str]) -> int:
    return len(keys.intersection(map(plain, row))) if keys else 0


def _find_header(rows: dict[int, list[str]], keys: set[str]) -> int:
    """Return the first row with the most wanted names; titles are narrower than the table."""
    filled = {number: sum(map(bool, row)) for number, row in rows.items()}
    usual = max(Counter(filled.values()).items(), key=lambda entry: entry[::-1])[0]
    wide_enough = max(min(usual, 2), usual - 1)  # a column of row names has no heading

    def merit(number: int) -> tuple[int, bool]:
        return _matches(rows[number], keys), filled[number] >= wide_enough

    best = max(rows, key=merit)
    if _matches(rows[best], keys) or not _is_data(rows[best]):
        return best
    # Headings that span columns, or stand over a short side table, are fewer than the numbers.
    above = [number for number in rows if number < best and filled[number] > 1]
    if _rises(rows[best]):  # such as doses, under a title that has a comma in it
        above = [number for number in above if not all(rows[number][: filled[number]])]
    worded = [number for number in above if not _is_data(rows[number])]
    return worded[-1] if worded else above[0] if above else best


def _rises(row: Sequence[str]) -> bool:
    """Tell whether a row's cells after the first are numbers that rise."""
    try:
        numbers = [float(cell.replace(",", ".")) for cell in row[1:]]
    except ValueError:
        return False
    return len(numbers) > 2 and all(a < b for a, b in itertools.pairwise(numbers))


def _is_data(row: Sequence[str]) -> bool:
    """Tell whether a row is mostly numbers, after the label that it may start with."""
    cells = list(filter(None, row))
    return 2 * sum(map(is_number, cells[1:] or cells)) > len(cells[1:] or cells)
