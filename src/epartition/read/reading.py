"""What the user may say about a file, and the file's name in errors about it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from epartition.errors import InputError
from epartition.read.sheet import CellRange


@dataclass(frozen=True)
class Reading:
    """The options that settle what a file leaves open. None means "find out"."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    missing: Sequence[str] | None = None
    transpose: bool = False
    fill_down: bool = False
    fill_right: bool = False
    range: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ','; got {self.decimal!r}")
        delimiter = self.delimiter
        if delimiter is not None and (len(delimiter.encode()) != 1 or delimiter in '"\r\n'):
            raise InputError(f"--delimiter must be one character, or 'tab'; got {delimiter!r}")
        if self.header_row is not None and self.header_row < 1:
            raise InputError(f"--header-row counts from 1; got {self.header_row}")
        if (cells := self.cells) and self.header_row and self.header_row not in cells.rows:
            raise InputError(
                f"--header-row {self.header_row} is outside --range {self.range}; both count the "
                "sheet's own rows"
            )

    @property
    def cells(self) -> CellRange | None:
        """The range, less the sheet that it may begin with."""
        return None if self.range is None else CellRange.parse(self.range.rpartition("!")[2])

    @property
    def sheet_name(self) -> str | None:
        """The sheet, whether it was given alone or as in ``'Fig 2'!A7:C17``."""
        named = (self.range or "").rpartition("!")[0].strip("'").replace("''", "'")
        if named and self.sheet not in (None, named):
            raise InputError(f"--range names the sheet {named!r}, and --sheet another; keep one")
        return named or self.sheet

    def for_second_file(self) -> "Reading":
        """Keep how text and numbers are written. The sheet and layout are the first file's."""
        return Reading(encoding=self.encoding, decimal=self.decimal, missing=self.missing)

    def refuse_replicates(self) -> None:
        """Refuse the option that only a table of observations can use."""
        if self.fill_right:
            raise InputError("--fill-right applies to observations only; leave it out")


@dataclass(frozen=True)
class SummaryColumns:
    """The headings of a table of summaries. None means "find it by its usual spellings"."""

    mean: str | None = None
    sd: str | None = None
    sem: str | None = None
    n: str | None = None

    def __post_init__(self) -> None:
        if self.sd is not None and self.sem is not None:
            raise InputError("the spread has one column; choose --sd or --sem")


@contextmanager
def reading_of(source: str, how: Reading) -> Iterator[None]:
    """Name the file in any error about its content."""
    try:
        yield
    except InputError as error:
        name = "standard input" if source == "-" else f"file {source!r}"
        cells = "" if how.range is None else f", cells {how.range}"
        turned = ", once transposed" if how.transpose else ""
        raise InputError(f"{name}{cells}{turned}: {error}") from None
