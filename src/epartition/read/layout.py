"""Text becomes rows of cells: the delimiter, the header, and the body beneath it."""

import csv
import io
import itertools
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from epartition._notes import Notes
from epartition.errors import InputError
from epartition.read.cells import is_number
from epartition.read.labels import plain
from epartition.read.sheet import (
    CellRange,
    Sheet,
    is_scattered,
    too_scattered,
    without_empty_end,
)

_DELIMITERS = "\t;,| "  # where two fit equally well, the rarer in ordinary text goes first
_LONGEST_HEADING = 1_000  # to a wrong delimiter, a whole row is one cell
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

    @property
    def spanning(self) -> list[str]:
        """The headings in the row above the header, if several of them span its columns."""
        above, names = self.above, self.names
        starts = [place for place, cell in enumerate(above[: len(names)]) if cell and names[place]]
        widths = [b - a for a, b in itertools.pairwise([*starts, len(names)])]
        spanning = [above[start] for start, width in zip(starts, widths, strict=True) if width > 1]
        return spanning if len(spanning) > 1 else []

    def by_groups(self) -> "Layout":
        """Head each group once, where the groups stand a row higher or over every replicate."""
        layout, names = self, self.names
        if self.spanning:
            names = [*self.above, *[""] * len(names)][: len(names)]
            layout = self._replace(header_row=self.above_row, titles=self.titles - 1, above=[])
        once = ["" if name == last else name for last, name in itertools.pairwise(["", *names])]
        return layout._replace(names=once)


def find_layout(
    data: bytes, wanted: Collection[str], delimiter: str | None, header_row: int | None
) -> Layout:
    """Try each delimiter, and keep the one that finds the `wanted` columns and even rows."""
    sample, keys = _sample(data), set(map(plain, wanted)) - {""}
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


def _sample(data: bytes) -> str:
    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    return (sample.rpartition("\n")[0] or sample) if len(data) > _SAMPLE_BYTES else sample


def delimiter_of(sheet: Sheet) -> str:
    """Return the delimiter that leaves the most digits in numbers, whatever the rows' widths."""
    if sheet.delimiter or not sheet.text.strip():
        return sheet.delimiter or ","
    lines = _sample(sheet.text).replace('"', "").splitlines()[:_SAMPLE_ROWS]
    even = find_layout(sheet.text, (), None, None).delimiter

    def merit(delimiter: str) -> tuple[int, bool]:
        cells = (cell for line in lines if delimiter in line for cell in line.split(delimiter))
        return sum(map(str.isdigit, "".join(filter(is_number, cells)))), delimiter == even

    return max(dict.fromkeys([*_DELIMITERS.strip(" "), even]), key=merit)


def _read(sample: str, delimiter: str, keys: set[str], header_row: int | None) -> Layout:
    reader = csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True)
    rows: dict[int, list[str]] = {}
    try:
        for number, row in enumerate(reader, 1):
            if any(cells := [cell.strip() for cell in row]):
                rows[number] = cells
            if len(rows) >= _SAMPLE_ROWS and number >= _SAMPLE_ROWS + (header_row or 0):
                break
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
    names = ["", *header] if shifted else list(header)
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
    row = [cell for cell in row if len(cell) <= _LONGEST_HEADING]
    if not any(key[0].isdigit() for key in keys):  # which spares a look at every number
        row = [cell for cell in row if not cell.lstrip("-")[:1].isdigit()]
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


# Before 3.1, pandas gives up the last digits of a number unless it is asked not to.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}


class TableBody:
    """The body of a table. A frame of it has columns from 0, and the rows' numbers in the file."""

    def __init__(self, text: bytes, layout: Layout) -> None:
        self._text, self._delimiter = text, layout.delimiter
        self._skipped, self._width = layout.header_row, len(layout.names)
        self._row_numbers: list[int] | None = None
        if is_scattered(text.count(b"\n"), self._width, len(text)):
            self._compact()

    def parse(self, numbers: Sequence[int] = (), rows: int | None = None) -> pd.DataFrame:
        """Return the first `rows` as text, but for those columns of `numbers` that are plain."""
        try:
            frame = self._split(numbers, rows)
        except pd.errors.ParserError as error:
            if "out of memory" in str(error) or "Calling read(nbytes)" in str(error):
                raise MemoryError from None
            if "EOF inside string" in str(error):
                raise _unclosed(error) from None
            if self._row_numbers is not None:
                raise InputError(f"its rows cannot be split ({str(error).strip()})") from None
            self._compact()  # a late row is wider than the first ones
            return self.parse(numbers, rows)
        if self._row_numbers is None:
            frame.index = pd.RangeIndex(self._skipped + 1, self._skipped + 1 + len(frame))
        else:
            frame.index = pd.Index(self._row_numbers[: len(frame)])
        return frame

    def _split(self, numbers: Sequence[int], rows: int | None) -> pd.DataFrame:
        places, empty = range(self._width), {place: [""] for place in numbers}
        options: dict[str, Any] = {
            "dtype": {place: object for place in places if place not in empty},
            "na_values": empty,
            **_EXACT,
        }
        frame: pd.DataFrame = pd.read_csv(
            io.BytesIO(self._text),
            sep=self._delimiter,
            header=None,
            names=places,
            skiprows=self._skipped,
            nrows=rows,
            skip_blank_lines=False,
            skipinitialspace=True,
            keep_default_na=False,
            low_memory=False,
            **options,
        )
        return frame

    def _compact(self) -> None:
        """Write the body again without its empty rows and ends, and learn its true width."""
        buffer, kept, one_column = io.StringIO(), [], self._width == 1
        writer = csv.writer(buffer, delimiter=self._delimiter, lineterminator="\n")
        for number, row in enumerate(split_rows(self._text, self._delimiter), 1):
            if number > self._skipped and ((cells := without_empty_end(row)) or one_column):
                writer.writerow(cells)
                kept.append(number)
                self._width = max(self._width, len(cells))
        self._text, self._skipped, self._row_numbers = buffer.getvalue().encode(), 0, kept
        if is_scattered(len(kept), self._width, len(self._text)):
            raise too_scattered(kept[-1], self._width)


def split_rows(text: bytes, delimiter: str) -> Iterator[list[str]]:
    """Yield every row as a list of cells, and refuse a quotation that runs to the end."""
    end = "\ue000"  # a last row of its own, unless an open quotation swallows it
    lines = io.StringIO(f"{text.decode()}\n{end}")
    try:
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
            if row == [end]:
                return
            yield row
    except csv.Error as error:
        raise _unclosed(error) from None
    raise _unclosed("the file ends inside it")


def _unclosed(reason: object) -> InputError:
    return InputError(f"a quotation mark is never closed ({str(reason).strip()})")


def cropped(sheet: Sheet, cells: CellRange) -> Sheet:
    """Keep a range of cells. Rows keep their numbers, and columns count from its left edge."""
    if sheet.header_row and sheet.header_row not in cells.rows:
        raise InputError("its columns' names are in row 1, so --range must begin there")
    delimiter, buffer = delimiter_of(sheet), io.StringIO()
    rows = itertools.islice(split_rows(sheet.text, delimiter), cells.top - 1, cells.bottom)
    kept = [without_empty_end(row[cells.left : cells.right + 1]) for row in rows]
    if not any(kept):
        raise InputError("those cells are empty; check --range")
    csv.writer(buffer, delimiter=delimiter, lineterminator="\n").writerows(kept)
    merges = [
        each._replace(left=each.left - cells.left, right=min(each.right, cells.right) - cells.left)
        for each in sheet.merges
        if each.top in cells.rows and cells.left <= each.left <= cells.right
    ]
    return replace(
        sheet,
        text=b"\n" * (cells.top - 1) + buffer.getvalue().encode().rstrip(b"\n"),
        delimiter=delimiter,
        gridded=True,
        merges=merges,
        hidden_rows=[row for row in sheet.hidden_rows if row in cells.rows],
    )


def transposed(sheet: Sheet, first_row: int | None, notes: Notes) -> Sheet:
    """Turn the table below any titles, so that its first column with content is the header."""
    delimiter = sheet.delimiter or find_layout(sheet.text, (), None, None).delimiter
    rows = [without_empty_end(row) for row in split_rows(sheet.text, delimiter)]
    if is_scattered(len(rows), width := max(map(len, rows)), len(sheet.text)):
        raise too_scattered(len(rows), width)
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    top = first_row - 1 if first_row else next((i for i, n in enumerate(filled) if n > 1), 0)
    if any(filled[:top]):
        notes.add(f"The table starts in row {top + 1}; the text above was skipped.")
    columns = list(itertools.zip_longest(*rows[top:], fillvalue=""))
    header = next((i for i, column in enumerate(columns, 1) if "".join(column).strip()), None)
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator="\n").writerows(columns)
    merges = [
        CellRange(each.left + 1, each.top - top - 1, each.right + 1, each.bottom - top - 1)
        for each in sheet.merges
        if each.top > top
    ]
    text = buffer.getvalue().encode()
    return replace(sheet, text=text, delimiter=delimiter, header_row=header, merges=merges)
