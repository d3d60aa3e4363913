"""From a file or standard input to a sheet of text, whatever it was saved as."""

import sys
from collections.abc import Callable
from pathlib import Path

from epartition._notes import Notes
from epartition.errors import InputError
from epartition.read.formats.datasets import read_dataset
from epartition.read.formats.sheet import Sheet
from epartition.read.formats.text import to_utf8
from epartition.read.formats.workbooks import is_workbook, read_workbook
from epartition.read.reading import Reading

_UNREADABLE = {
    (b"\x1f\x8b", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "compressed; unpack it first",
    (b"%PDF",): "a PDF; save the table as CSV or .xlsx",
    (b"PAR1\x15", b"ARROW1\0"): "a Parquet or Arrow file; save the table as CSV",
}


def open_sheet(source: str, how: Reading, suits: Callable[[Sheet], bool], notes: Notes) -> Sheet:
    """Read a file, or standard input for "-". Of several sheets, take the one that `suits`."""
    data = _read_bytes(source)
    for starts, problem in _UNREADABLE.items():
        if data.startswith(starts):
            raise InputError(f"it is {problem}")
    if is_workbook(data):
        return read_workbook(data, how.sheet, suits, notes)
    if how.sheet is not None:
        raise InputError("it is not a workbook, so it has no sheets; leave out --sheet")
    return read_dataset(data, how.encoding, notes) or Sheet(
        to_utf8(data, how.encoding, notes), how.delimiter, gridded=False
    )


def _read_bytes(source: str) -> bytes:
    if source == "-" and (sys.stdin is None or sys.stdin.closed):
        raise InputError("it is closed; pipe a table in, or name a file")
    try:
        return sys.stdin.buffer.read() if source == "-" else Path(source).read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"it cannot be read ({reason}); check the path") from None
