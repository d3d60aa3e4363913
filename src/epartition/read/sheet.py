"""What every kind of file becomes: delimited text, and what such text cannot say."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from epartition.errors import EpartitionError, InputError

UNSAVED = re.compile(r"<unsaved formula in ([A-Z]+[0-9]+)>")
"""What stands in a cell whose formula was saved without its value."""

_CORNER = r"\$?([A-Z]{1,3})?\$?([1-9][0-9]{0,8})?"
_FAR = 10**9  # where a range that names no last row or column ends


class CellRange(NamedTuple):
    """A rectangle of cells. Rows count from 1 and columns from 0, and both ends belong."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def parse(cls, text: str) -> "CellRange":
        """Read A1 notation: A7:C17, whole columns as A:C, whole rows as 7:17, or A7:C."""
        match = re.fullmatch(f"{_CORNER}:{_CORNER}", "".join(text.upper().split()))
        if not (match and (all(match.group(1, 3)) or all(match.group(2, 4)))):
            raise InputError(f"--range takes two corners, such as A7:C17; got {text!r}")
        top, bottom = sorted([int(match[2] or 1), int(match[4] or _FAR)])
        left, right = sorted([_column(match[1] or "A"), _column(match[3]) if match[3] else _FAR])
        return cls(top, left, bottom, right)

    def __str__(self) -> str:
        return f"{cell_name(self.top, self.left)}:{cell_name(self.bottom, self.right)}"

    @property
    def rows(self) -> range:
        """The numbers of its rows."""
        return range(self.top, self.bottom + 1)

    def shares_rows(self, other: "CellRange") -> bool:
        """Tell whether some row crosses both."""
        return self.top <= other.bottom and other.top <= self.bottom

    def shares_columns(self, other: "CellRange") -> bool:
        """Tell whether some column crosses both."""
        return self.left <= other.right and other.left <= self.right

    def overlaps(self, other: "CellRange") -> bool:
        """Tell whether some cell is in both."""
        return self.shares_rows(other) and self.shares_columns(other)

    def union(self, *others: "CellRange") -> "CellRange":
        """Return the least range that holds them all."""
        tops, lefts, bottoms, rights = zip(self, *others, strict=True)
        return CellRange(min(tops), min(lefts), max(bottoms), max(rights))


def _column(letters: str) -> int:
    return sum(26**i * (ord(each) - ord("A") + 1) for i, each in enumerate(letters[::-1])) - 1


@dataclass(frozen=True)
class Sheet:
    """Rows of cells as UTF-8 text.

    Attributes
    ----------
    delimiter, header_row
        None if they have yet to be found.
    gridded : bool
        Whether the file kept its cells apart, so that no stray delimiter can have split one.
    value_labels : mapping
        For each heading, the label of each code, in the order of the codes.
    measures : mapping
        For each heading, "nominal", "ordinal" or "scale", where the file declares it.
    """

    text: bytes
    delimiter: str | None = ","
    header_row: int | None = None
    gridded: bool = True
    merges: Sequence[CellRange] = ()
    hidden_rows: Sequence[int] = ()
    value_labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    measures: Mapping[str, str] = field(default_factory=dict)


def cell_name(row: int, column: int) -> str:
    """Name a cell as a spreadsheet does, given its row from 1 and its column from 0."""
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


def unsaved(row: int, column: int) -> str:
    """Return the text that `UNSAVED` matches."""
    return f"<unsaved formula in {cell_name(row, column)}>"


def as_text(
    rows: Iterable[Sequence[Any]], corrections: Mapping[int, Mapping[int, str]] | None = None
) -> bytes:
    """Write rows as CSV, with the `corrections` by row and column in place of their cells."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for number, row in enumerate(rows, 1):
        cells = list(map(cell_text, row))
        if corrections and number in corrections:
            cells += [""] * (max(corrections[number]) + 1 - len(cells))
            cells = [corrections[number].get(column, cell) for column, cell in enumerate(cells)]
        writer.writerow(without_empty_end(cells))
    text = buffer.getvalue().replace("\r\n", "\n").replace("\r", " ").replace("\0", "")
    return text.encode(errors="replace").rstrip(b"\n")


def without_empty_end(cells: Sequence[str]) -> Sequence[str]:
    """Drop the empty cells at the end of a row."""
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def cell_text(value: Any) -> str:
    """Write a value to its last digit, and a date without a time of midnight."""
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value).removesuffix(" 00:00:00")


def too_scattered(rows: int, columns: int) -> InputError:
    """Return the error for a few stray cells that make a table too large to hold."""
    return InputError(
        f"stray cells stretch it to {rows:,} rows by {columns:,} columns, nearly all empty; clear "
        f"what lies outside the table, up to cell {cell_name(rows, columns - 1)}"
    )


def is_scattered(rows: int, columns: int, content: int) -> bool:
    """Tell whether a table is both large, and many times larger than its content."""
    return rows * columns > max(10_000_000, 10 * content)


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Turn the many ways in which a library fails on a damaged file into one error."""
    try:
        yield
    except (EpartitionError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in a Rust library is no Exception
        reason = " ".join(str(error).split())[:200]
        raise InputError(f"it is not a readable {kind} ({reason}); save it again") from None
