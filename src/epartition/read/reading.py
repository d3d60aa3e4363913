"""What the user may say about a file, and the file's name in errors about it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from epartition.errors import InputError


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
        raise InputError(f"{name}{', once transposed' * how.transpose}: {error}") from None
