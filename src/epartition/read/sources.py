"""From a file or standard input to delimited text in UTF-8, whatever it was saved as."""

import codecs
import csv
import io
import re
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from epartition._checks import listing, unknown_name
from epartition._notes import Notes
from epartition.errors import InputError

_MARKS = [  # UTF-32's begins with UTF-16's, so it goes first
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
]
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as plain .xlsx or as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF; save the table as CSV or .xlsx",
}


def read_bytes(source: str) -> bytes:
    """Return the content of a file, or of standard input for "-"."""
    try:
        data = sys.stdin.buffer.read() if source == "-" else Path(source).read_bytes()
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}); check the path") from None
    for start, problem in _UNREADABLE.items():
        if data.startswith(start):
            raise InputError(f"it is {problem}")
    return data


def is_workbook(data: bytes) -> bool:
    """Tell an xlsx file, which is a zip archive, from text."""
    return data.startswith(b"PK\x03\x04")


def to_utf8(data: bytes, encoding: str | None, notes: Notes) -> bytes:
    """Recode text, drop its byte-order mark and trailing blanks, and end its lines with LF."""
    if encoding is not None or not data.isascii() or b"\0" in data:
        text = _decode(data, encoding or _marked_encoding(data), notes)
        if "\0" in text:
            raise InputError("it is not text; save the table as CSV or .xlsx, or set --encoding")
        data = text.lstrip("\ufeff").encode(errors="replace")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\n \x1a")


def _marked_encoding(data: bytes) -> str | None:
    for marks, encoding in _MARKS:
        if data.startswith(marks):
            return encoding
    # Digits and delimiters leave one byte of each pair zero.
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > min(len(data), 2000) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(data: bytes, encoding: str | None, notes: Notes) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8, utf-16 or cp1252") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    # Western text has its accents one or two at a time, and leaves five bytes unused.
    foreign = re.search(rb"[\x80-\xff]{3}|[\x00\x81\x8d\x8f\x90\x9d]", data)
    partly_utf8 = not data.decode(errors="ignore").isascii()
    if encoding is not None or foreign or partly_utf8:
        raise InputError(
            f"line {line} is not {encoding or 'UTF-8'} text; name the file's encoding with "
            "--encoding, such as cp1252, cp1251 or shift_jis"
        )
    notes.warn(
        f"Line {line} is not UTF-8, so the file was read as Windows-1252. If labels look wrong, "
        "name the code page with --encoding."
    )
    return data.decode("cp1252")


def sheet_as_csv(
    data: bytes, sheet: str | None, suits: Callable[[bytes], bool], notes: Notes
) -> bytes:
    """Return the chosen sheet; with no choice, the only one with data, or the only that `suits`."""
    sheets = _read_sheets(data, sheet)
    filled = [name for name, text in sheets.items() if text.strip(b',"\n')]
    candidates = filled if len(filled) < 2 else [name for name in filled if suits(sheets[name])]
    if not filled:
        return b""
    if len(candidates) != 1:
        raise InputError(f"several sheets hold data: {listing(filled)}; choose one with --sheet")
    if len(filled) > 1:
        notes.add(f"Read the sheet {candidates[0]!r}, the only one with the columns asked for.")
    return sheets[candidates[0]]


def _read_sheets(data: bytes, wanted: str | None) -> dict[str, bytes]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            names = [sheet.title for sheet in book.worksheets]
            chosen = names if wanted is None else [_find_sheet(wanted, names)]
            return {name: _as_csv(book[name]) for name in chosen}
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in many ways, deep inside openpyxl
        raise InputError(f"it is not a readable .xlsx workbook ({error}); save it again") from None


def _find_sheet(wanted: str, names: list[str]) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise unknown_name("sheet", wanted, names)


def _as_csv(sheet: Any) -> bytes:
    sheet.reset_dimensions()  # some programs record a size that would cut rows off
    buffer = io.StringIO()
    rows = sheet.iter_rows(values_only=True)
    csv.writer(buffer, lineterminator="\n").writerows(map(_cell_text, row) for row in rows)
    return buffer.getvalue().encode().rstrip(b",\n")


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value).removesuffix(" 00:00:00")
