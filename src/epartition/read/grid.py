"""The cells below a header, split by pandas' parser however ragged or scattered the rows are."""

import csv
import io
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from epartition.errors import InputError
from epartition.read.formats.sheet import is_scattered, too_scattered, without_empty_end
from epartition.read.layout import Layout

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
