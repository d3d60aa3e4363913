"""From a file or standard input to a sheet of text, whatever it was saved as."""

import codecs
import contextlib
import io
import re
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from epartition._notes import Notes
from epartition.errors import InputError
from epartition.read.layout import delimiter_of, split_rows
from epartition.read.reading import Reading, reading_of
from epartition.read.regions import FoundTable, find_tables
from epartition.read.sheet import Sheet, as_text, cell_text, damage_reported, without_empty_end
from epartition.read.workbooks import PRISM, Workbook, is_workbook

_UNREADABLE = {
    rb"\x1f\x8b|\xfd7zXZ|\x28\xb5\x2f\xfd": "compressed; unpack it, or from R use write.csv",
    rb"%PDF": "a PDF; save the table as CSV or .xlsx",
    rb"PAR1\x15|ARROW1\xff": "a Parquet or Arrow file; save the table as CSV",
    rb"PCFFGRA|.{0,400}<GraphPadPrismFile": PRISM,
    rb".{0,200}SPSS PORT FILE|.{456,490}SPSSPORT": (
        "an SPSS portable file; in SPSS or PSPP, use File > Save As to save it as .sav or CSV"
    ),
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file; in SAS, use PROC CIMPORT and then PROC EXPORT",
    rb"(?i:\W{0,9}<(\?xml|!doctype|html|table)\b)": (
        "XML or a web page; open it in a spreadsheet program, and save it as CSV or .xlsx"
    ),
}
_PREVIEW_ROWS, _PREVIEW_COLUMNS = 200, 60


def open_sheet(source: str, how: Reading, suits: Callable[[Sheet], bool], notes: Notes) -> Sheet:
    """Read a file, or standard input for "-". Of several sheets, take the one that `suits`."""
    opened, name = _open(source, how, notes), how.sheet_name
    if isinstance(opened, Sheet):
        return opened
    return opened.only_sheet(suits, notes) if name is None else opened.sheet(opened.find(name))


class Preview(NamedTuple):
    """A look at one sheet of a file, before anything is asked of it."""

    sheets: list[str]
    """The names of all the sheets, if the file is a workbook."""
    sheet: str | None
    cells: list[list[str]]
    """The top left corner as a rectangle of text, from cell A1 on."""
    size: tuple[int, int]
    """The rows and columns of the whole sheet."""
    tables: list[FoundTable]


def preview(source: str, how: Reading) -> Preview:
    """Show the chosen sheet, or else the first that holds a table, whatever the range."""
    with reading_of(source, how):
        opened = _open(source, how, Notes())
        if isinstance(opened, Sheet):
            names, name, sheet = [], None, opened
        else:
            names = opened.names
            likely = (each for each in names if find_tables(opened.sheet(each)))
            name = opened.find(how.sheet_name or next(likely, "1"))
            sheet = opened.sheet(name)
        rows = [without_empty_end(row) for row in split_rows(sheet.text, delimiter_of(sheet))]
        width = max(map(len, rows), default=0)
        shown = min(width, _PREVIEW_COLUMNS)
        corner = [[*row, *[""] * shown][:shown] for row in rows[:_PREVIEW_ROWS]]
        return Preview(names, name, corner, (len(rows), width), find_tables(sheet))


def _open(source: str, how: Reading, notes: Notes) -> Sheet | Workbook:
    data = _read_bytes(source)
    if is_workbook(data):
        return Workbook(data)
    for start, problem in _UNREADABLE.items():
        if re.match(start, data[:1000].replace(b"\0", b""), re.DOTALL):  # UTF-16 too
            raise InputError(f"it is {problem}")
    if how.sheet_name is not None:
        raise InputError("it is not a workbook, so it has no sheets; leave out --sheet")
    return _read_dataset(data, how.encoding, notes) or Sheet(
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


class _Dataset(NamedTuple):
    """The table of a statistical package. Its cells keep their codes, which may have labels."""

    frame: pd.DataFrame
    labels: Mapping[str, Mapping[Any, str]]
    measures: Mapping[str, str]


def _with_readstat(reader: str, data: bytes, encoding: str | None) -> _Dataset:
    import pyreadstat

    with tempfile.TemporaryDirectory() as folder:  # its older versions read only from a path
        (path := Path(folder, "data")).write_bytes(data)
        frame, about = getattr(pyreadstat, reader)(str(path), encoding=encoding)
    return _Dataset(frame, about.variable_value_labels, about.variable_measure)


def _spss(data: bytes, encoding: str | None, notes: Notes) -> _Dataset:
    return _with_readstat("read_sav", data, encoding)


def _stata(data: bytes, encoding: str | None, notes: Notes) -> _Dataset:
    frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    with pd.read_stata(io.BytesIO(data), iterator=True) as reader:
        sets = reader.value_labels()
        # pandas has no public way to ask which set of labels a column uses.
        used = dict(zip(frame.columns, vars(reader)["_lbllist"], strict=True))
    for name in frame.select_dtypes("float32"):  # so that 4.1 stays 4.1
        frame[name] = frame[name].to_numpy().astype(str).astype(float)
    return _Dataset(frame, {name: sets[own] for name, own in used.items() if own in sets}, {})


def _sas(data: bytes, encoding: str | None, notes: Notes) -> _Dataset:
    reader = "read_xport" if data.startswith(b"HEADER") else "read_sas7bdat"
    if len(re.findall(rb"HEADER RECORD\*{7}MEMB", data)) > 1:
        raise InputError("it is a SAS transport file of several data sets; export the one to use")
    if encoding is None:
        with contextlib.suppress(Exception):  # damage shows again below
            return _with_readstat(reader, data, None)
    # Where the file does not know its encoding, take its bytes and decode them as other text.
    frame = _with_readstat(reader, data, "ISO-8859-1").frame
    texts = sorted({cell for cell in [*frame, *frame.to_numpy().flat] if isinstance(cell, str)})
    lines = "\n".join(re.sub(r"[\r\n]", " ", text) for text in texts).encode("latin-1")
    recoded = dict(zip(texts, to_utf8(lines, encoding, notes).decode().split("\n"), strict=False))
    return _Dataset(frame.map(lambda cell: recoded.get(cell, cell)).rename(columns=recoded), {}, {})


_KINDS: list[tuple[bytes, str, Callable[[bytes, str | None, Notes], _Dataset]]] = [
    (rb"\$FL[23]", "SPSS file", _spss),
    (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", "Stata file", _stata),
    (rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB(RARY|V8)", "SAS file", _sas),
]


def _read_dataset(data: bytes, encoding: str | None, notes: Notes) -> Sheet | None:
    """Return the table, or None if the first bytes are not those of SPSS, Stata or SAS."""
    for start, kind, read in _KINDS:
        if re.match(start, data):
            with damage_reported(kind), warnings.catch_warnings(action="ignore"):
                frame, labels, measures = read(data, encoding, notes)
            cells = frame.astype(object).where(frame.notna(), None)
            text = as_text([list(frame.columns), *cells.itertuples(index=False, name=None)])
            by_code = {name: _by_code(own) for name, own in labels.items()}
            return Sheet(text, header_row=1, value_labels=by_code, measures=measures)
    return None


def _by_code(labels: Mapping[Any, str]) -> dict[str, str]:
    """Order the labels by their codes, and keep apart the codes that share a label."""
    uses = Counter(label.strip() for label in labels.values())
    return {
        cell_text(code): label if uses[label] == 1 else f"{label} ({cell_text(code)})"
        for code in sorted(labels)
        if (label := labels[code].strip())
    }
