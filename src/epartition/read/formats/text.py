"""Text in any encoding, as UTF-8."""

import codecs
import re

from epartition._notes import Notes
from epartition.errors import InputError

_MARKS = [  # UTF-32's begins with UTF-16's, so it goes first
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
]


def to_utf8(data: bytes, encoding: str | None, notes: Notes) -> bytes:
    """Recode text, drop its byte-order mark and trailing blanks, and end its lines with LF."""
    if encoding is not None or not data.isascii() or b"\0" in data:
        text = _decode(data, encoding or _marked_encoding(data), notes)
        if "\0" in text:
            raise InputError("it is not text; save the table as CSV or .xlsx, or set --encoding")
        data = text.lstrip("\ufeff").encode(errors="replace")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\n \x1a")
    if data.startswith(b"```") and data.endswith(b"\n```"):  # pasted from Markdown
        data = data[data.index(b"\n") : -4]
    return data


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
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {encoding!r}; try utf-8, utf-16 or cp1252") from None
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
