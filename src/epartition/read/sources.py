"""From a file or standard input to a sheet of text, whatever it was saved as."""

import codecs
import io
import re
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from epartition._notes import Notes
from epartition.errors import InputError
from epartition.read.reading import Reading
from epartition.read.sheet import Sheet, as_text, cell_text, damage_reported
from epartition.read.workbooks import is_workbook, read_workbook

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


Labelled = tuple[pd.DataFrame, Mapping[str, Mapping[Any, str]]]

_XPORT_ZERO = 16.0**-65  # what pandas makes of a zero in a SAS transport file


def _with_readstat(reader: str, data: bytes, encoding: str | None) -> Labelled:
    try:
        import pyreadstat
    except ImportError:
        raise InputError(
            "reading it needs pyreadstat: pip install 'epartition[spss]', or save it as CSV"
        ) from None
    with tempfile.TemporaryDirectory() as folder:  # its older versions read only from a path
        (path := Path(folder, "data")).write_bytes(data)
        frame, about = getattr(pyreadstat, reader)(str(path), encoding=encoding)
    return frame, about.variable_value_labels


def _spss(data: bytes, encoding: str | None, notes: Notes) -> Labelled:
    return _with_readstat("read_sav", data, encoding)


def _long_transport(data: bytes, encoding: str | None, notes: Notes) -> Labelled:
    return _with_readstat("read_xport", data, encoding)


def _stata(data: bytes, encoding: str | None, notes: Notes) -> Labelled:
    frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    with pd.read_stata(io.BytesIO(data), iterator=True) as reader:
        sets = reader.value_labels()
        # pandas has no public way to ask which set of labels a column uses.
        used = dict(zip(frame.columns, vars(reader)["_lbllist"], strict=True))
    for name in frame.select_dtypes("float32"):  # so that 4.1 stays 4.1
        frame[name] = frame[name].to_numpy().astype(str).astype(float)
    return frame, {name: sets[own] for name, own in used.items() if own in sets}


def _sas(data: bytes, encoding: str | None, notes: Notes) -> Labelled:
    transport = data.startswith(b"HEADER")
    frame = pd.read_sas(io.BytesIO(data), format="xport" if transport else "sas7bdat")
    for name in frame.select_dtypes(object):
        texts = frame[name].dropna().unique()
        lines = [re.sub(rb"[\r\n]", b" ", text) for text in texts]
        recoded = to_utf8(b"\n".join(lines), encoding, notes).decode().split("\n")
        frame[name] = frame[name].map(dict(zip(texts, recoded, strict=False)))
    return (frame.replace(_XPORT_ZERO, 0.0) if transport else frame), {}


_KINDS: list[tuple[bytes, str, Callable[[bytes, str | None, Notes], Labelled]]] = [
    (rb"\$FL[23]", "SPSS file", _spss),
    (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", "Stata file", _stata),
    (rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIBRARY", "SAS file", _sas),
    (rb"HEADER RECORD\*{7}LIBV8", "SAS file", _long_transport),
]


def read_dataset(data: bytes, encoding: str | None, notes: Notes) -> Sheet | None:
    """Return the table, or None if the first bytes are not those of such a file."""
    for start, kind, read in _KINDS:
        if re.match(start, data):
            with damage_reported(kind), warnings.catch_warnings(action="ignore"):
                frame, labels = read(data, encoding, notes)
            cells = frame.astype(object).where(frame.notna(), None)
            text = as_text([list(frame.columns), *cells.itertuples(index=False, name=None)])
            by_code = {name: _by_code(own) for name, own in labels.items()}
            return Sheet(text, header_row=1, value_labels=by_code)
    return None


def _by_code(labels: Mapping[Any, str]) -> dict[str, str]:
    """Order the labels by their codes, and keep apart the codes that share a label."""
    uses = Counter(label.strip() for label in labels.values())
    return {
        cell_text(code): label if uses[label] == 1 else f"{label} ({cell_text(code)})"
        for code in sorted(labels)
        if (label := labels[code].strip())
    }
