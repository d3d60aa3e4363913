"""Where a table stands in its text: the delimiter, the header, and the names of the columns."""

import csv
import io
import itertools
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from epartition._notes import Notes
from epartition.errors import InputError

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


def plain(name: str) -> str:
    """Reduce a heading to its letters and digits, so that "P value" matches "p_value"."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return "".join(filter(str.isalnum, folded)) or folded.strip()


def find_layout(
    data: bytes, wanted: Collection[str], delimiter: str | None, header_row: int | None
) -> Layout:
    """Try each delimiter, and keep the one that finds the `wanted` columns and even rows."""
    sample, keys = data[:_SAMPLE_BYTES].decode(errors="ignore"), set(map(plain, wanted))
    layouts = [_read(sample, each, keys, header_row) for each in delimiter or _DELIMITERS]

    def merit(layout: Layout) -> tuple[int, bool, float, bool]:
        divides = len(layout.names) > 1
        return layout.matches, layout.matches > 0 or divides, layout.fit, divides

    return max(layouts, key=merit)


def transposed(
    data: bytes, delimiter: str | None, first_row: int | None, notes: Notes
) -> tuple[bytes, str]:
    """Swap the rows and columns of the table below any titles, and return its delimiter too."""
    delimiter = delimiter or find_layout(data, (), None, None).delimiter
    try:
        reader = csv.reader(io.StringIO(data.decode()), delimiter=delimiter, skipinitialspace=True)
        rows = list(reader)
    except csv.Error:
        raise InputError("a quotation mark is never closed") from None
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    start = first_row - 1 if first_row else next((i for i, n in enumerate(filled) if n > 1), 0)
    if any(filled[:start]):
        notes.add(f"The table starts in row {start + 1}; the text above was skipped.")
    columns = itertools.zip_longest(*rows[start:], fillvalue="")
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter, lineterminator="\n")
    writer.writerows(itertools.dropwhile(lambda column: not "".join(column).strip(), columns))
    return buffer.getvalue().encode(), delimiter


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
    shifted = shifted and any(row[-1] for row in body)
    even = sum(len(row) == len(header) for row in body) / max(len(body), 1)
    names = [""] * shifted + header
    names += [""] * (max(map(len, body), default=0) - len(names))
    titles = sum(number < header_row for number in rows)
    matches = _matches(header, keys)
    return Layout(delimiter, header_row, names, titles, matches, 0.9 if shifted else even, shifted)


def _matches(row: Sequence[str], keys: set[str]) -> int:
    return len(keys.intersection(map(plain, row)))


def _find_header(rows: dict[int, list[str]], keys: set[str]) -> int:
    """Return the first row with the most wanted names; titles are narrower than the table."""
    filled = {number: sum(map(bool, row)) for number, row in rows.items()}
    usual = max(Counter(filled.values()).items(), key=lambda entry: entry[::-1])[0]
    wide_enough = max(min(usual, 2), usual - 1)  # a column of row names has no heading

    def merit(number: int) -> tuple[int, bool]:
        return _matches(rows[number], keys), filled[number] >= wide_enough

    return max(rows, key=merit)
