"""Workbooks of any kind, and the choice of their sheet."""

import io
import zipfile
from collections.abc import Callable

from epartition._checks import listing, unknown_name
from epartition._notes import Notes
from epartition.errors import InputError
from epartition.read.formats.calamine import CalamineBook
from epartition.read.formats.sheet import Sheet, damage_reported
from epartition.read.formats.xlsx import XlsxBook

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """Tell a workbook from text, by its first bytes and whatever its name."""
    return data.startswith((_ZIP, _COMPOUND))


def read_workbook(
    data: bytes, wanted: str | None, suits: Callable[[Sheet], bool], notes: Notes
) -> Sheet:
    """Return the chosen sheet; with no choice, the only one with data, or the only that `suits`."""
    with damage_reported(".xlsx or .ods workbook" if data.startswith(_ZIP) else ".xls workbook"):
        book = _open(data)
        chosen = book.names if wanted is None else [_find_sheet(wanted, book.names)]
        sheets = {name: book.sheet(name) for name in chosen}
    filled = [name for name, sheet in sheets.items() if sheet.text]
    candidates = filled if len(filled) < 2 else [name for name in filled if suits(sheets[name])]
    if not filled:
        return Sheet(b"")
    if len(candidates) != 1:
        raise InputError(f"several sheets hold data: {listing(filled)}; choose one with --sheet")
    if len(filled) > 1:
        notes.add(f"Read the sheet {candidates[0]!r}, the only one with such data.")
    if hidden := sheets[candidates[0]].hidden_rows:
        notes.warn(
            f"The sheet hides or filters out {hidden:,} of its rows, which were read like the "
            "others. If they should not count, delete them."
        )
    return sheets[candidates[0]]


def _open(data: bytes) -> XlsxBook | CalamineBook:
    if data.startswith(_COMPOUND):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError("it is an encrypted workbook; save it without its password")
        return CalamineBook(data, ods=False)
    parts = zipfile.ZipFile(io.BytesIO(data)).namelist()
    if "content.xml" in parts or "xl/workbook.bin" in parts:
        return CalamineBook(data, ods="content.xml" in parts)
    if not any(part.endswith("workbook.xml") for part in parts):
        raise InputError("it is a zip archive or a document, not a workbook; unpack the table")
    return XlsxBook(data)


def _find_sheet(wanted: str, names: list[str]) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise unknown_name("sheet", wanted, names)
