"""Workbooks of any kind, and the choice of their sheet."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from xml.etree import ElementTree

from epartition._checks import listing, unknown_name
from epartition._notes import Notes
from epartition.errors import InputError
from epartition.read.sheet import (
    Merge,
    Sheet,
    as_text,
    damage_reported,
    is_scattered,
    too_scattered,
    unsaved,
)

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


def _open(data: bytes) -> "XlsxBook | CalamineBook":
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


_MERGE = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_HIDDEN = re.compile(rb"<(?:\w+:)?row\s[^>]*?hidden=[\"'](?:1|true)[^>]*(?<!/)>")
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\s(?P<attributes>[^>]*)(?<!/)>\s*<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</[^>]*>)\s*"
    rb"(?:<(?:\w+:)?v\b[^>/]*>(?P<value>[^<]*))?"
)
_ADDRESS = re.compile(rb"\br=[\"']([A-Z]+\d+)")
_TEXT_RESULT = re.compile(rb"\bt=[\"'](?:str|inlineStr)")


class XlsxBook:
    """An .xlsx workbook, whose sheets are read on demand.

    openpyxl streams a sheet however far apart its cells are, and tells an error such as #DIV/0!
    from an empty cell. What it does not report while streaming is taken from the XML.
    """

    def __init__(self, data: bytes) -> None:
        import openpyxl

        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            self._book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self.names = [sheet.title for sheet in self._book.worksheets]

    def sheet(self, name: str) -> Sheet:
        """Return the sheet with this name."""
        from openpyxl.utils.cell import range_boundaries

        xml, sheet = self._archive.read(self._path(name)), self._book[name]
        sheet.reset_dimensions()  # some programs record a size that would cut rows off
        with warnings.catch_warnings(action="ignore"):
            text = as_text(sheet.iter_rows(values_only=True), self._unsaved_formulas(xml))
        ranges = [range_boundaries(each.decode()) for each in _MERGE.findall(xml)]
        merges = [Merge(t or 1, (a or 1) - 1, b or 1, (z or 1) - 1) for a, t, z, b in ranges]
        hidden = len(_HIDDEN.findall(xml)) if b"hidden=" in xml else 0
        return Sheet(text, merges=merges, hidden_rows=hidden)

    def _part(self, ending: str) -> bytes:
        return self._archive.read(next(n for n in self._archive.namelist() if n.endswith(ending)))

    def _path(self, name: str) -> str:
        sheets = ElementTree.fromstring(self._part("workbook.xml")).iterfind(".//{*}sheet")
        own = next(sheet for sheet in sheets if sheet.get("name") == name)
        link = next(value for key, value in own.items() if key.endswith("}id"))
        links = ElementTree.fromstring(self._part("workbook.xml.rels"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        return target[1:] if target.startswith("/") else f"xl/{target}"

    def _unsaved_formulas(self, xml: bytes) -> dict[int, dict[int, str]]:
        from openpyxl.utils.cell import coordinate_to_tuple

        formulas = list(_FORMULA.finditer(xml))
        # XlsxWriter stores 0 for every formula, and asks the spreadsheet to work them out.
        zeros = all(formula["value"] == b"0" for formula in formulas)
        placeholders = zeros and b'fullCalcOnLoad="1"' in self._part("workbook.xml")
        found: dict[int, dict[int, str]] = defaultdict(dict)
        for formula in formulas:
            saved = formula["value"] or _TEXT_RESULT.search(formula["attributes"])
            if (placeholders or not saved) and (address := _ADDRESS.search(formula["attributes"])):
                row, column = coordinate_to_tuple(address[1].decode())
                found[row][column - 1] = unsaved(row, column - 1)
        return found


_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


@dataclass
class _Survey:
    """What calamine does not report of an .ods sheet, and the size that it would allocate."""

    merges: list[Merge] = field(default_factory=list)
    corrections: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    hidden_rows: int = 0
    height: int = 0
    width: int = 0

    def add_row(self, number: int, row: ElementTree.Element) -> None:
        """Take note of a row's merged cells, errors and unsaved formulas."""
        column, last = 0, number + _count(row, "rows-repeated") - 1
        for cell in row:
            down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
            if down * across > 1:
                self.merges.append(Merge(number, column, number + down - 1, column + across - 1))
            if cell.get(_CALC_TYPE) == "error":
                self.corrections[number][column] = "".join(cell.itertext())
            elif cell.get(f"{_TABLE}formula") and not cell.get(_VALUE_TYPE) and not len(cell):
                self.corrections[number][column] = unsaved(number, column)
            column += _count(cell, "columns-repeated")
            if cell.get(_VALUE_TYPE):
                self.height, self.width = last, max(self.width, column)
        if self.height == last and row.get(f"{_TABLE}visibility", "visible") != "visible":
            self.hidden_rows += last - number + 1


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _survey_ods(data: bytes) -> dict[str, _Survey]:
    content = zipfile.ZipFile(io.BytesIO(data)).read("content.xml")
    surveys, survey, number = {}, _Survey(), 1
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if element.tag == f"{_TABLE}table-row":
            survey.add_row(number, element)
            number += _count(element, "rows-repeated")
            element.clear()
        elif element.tag == f"{_TABLE}table":
            if is_scattered(survey.height, survey.width, len(content)):
                raise too_scattered(survey.height, survey.width)
            surveys[element.get(f"{_TABLE}name", "")] = survey
            survey, number = _Survey(), 1
    return surveys


class CalamineBook:
    """An .xls, .xlsb or .ods workbook, whose sheets are read on demand."""

    def __init__(self, data: bytes, *, ods: bool) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum

        self._surveys = _survey_ods(data) if ods else {}
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = self._book.sheets_metadata
        self.names = [sheet.name for sheet in sheets if sheet.typ == SheetTypeEnum.WorkSheet]

    def sheet(self, name: str) -> Sheet:
        """Return the sheet with this name."""
        sheet, survey = self._book.get_sheet_by_name(name), self._surveys.get(name, _Survey())
        merges = [
            Merge(top + 1, left, bottom + 1, right)
            for (top, left), (bottom, right) in sheet.merged_cell_ranges or ()
        ]
        rows = sheet.to_python(skip_empty_area=False)
        rows += [[]] * (max(survey.corrections, default=0) - len(rows))
        text = as_text(rows, survey.corrections)
        return Sheet(text, merges=merges or survey.merges, hidden_rows=survey.hidden_rows)
