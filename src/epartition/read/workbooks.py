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
    CellRange,
    Sheet,
    as_text,
    damage_reported,
    is_scattered,
    too_scattered,
    unsaved,
)

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
PRISM = (
    "a GraphPad Prism file; in Prism, open the data table and use File > Export to save it as CSV"
)


def is_workbook(data: bytes) -> bool:
    """Tell a workbook from text, by its first bytes and whatever its name."""
    return data.startswith((_ZIP, _COMPOUND))


class Workbook:
    """A workbook of any kind, whose sheets are read on demand."""

    def __init__(self, data: bytes) -> None:
        self._kind = ".xlsx or .ods workbook" if data.startswith(_ZIP) else ".xls workbook"
        with damage_reported(self._kind):
            self._book = _open(data)
        self.names = self._book.names

    def find(self, wanted: str) -> str:
        """Return the name of a sheet, given it in any letter case, or the sheet's number."""
        for name in self.names:
            if name.strip().casefold() == wanted.strip().casefold():
                return name
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.names):
            return self.names[int(wanted) - 1]
        raise unknown_name("sheet", wanted, self.names)

    def sheet(self, name: str) -> Sheet:
        """Return the sheet with this name."""
        with damage_reported(self._kind):
            return self._book.sheet(name)

    def only_sheet(self, suits: Callable[[Sheet], bool], notes: Notes) -> Sheet:
        """Return the only sheet with data, or the only one that `suits`."""
        filled = {name: sheet for name in self.names if (sheet := self.sheet(name)).text}
        if len(filled) < 2:
            return next(iter(filled.values()), Sheet(b""))
        fitting = [name for name, sheet in filled.items() if suits(sheet)]
        if len(fitting) != 1:
            raise InputError(
                f"several sheets hold data: {listing(fitting or filled)}; choose one with --sheet"
            )
        notes.add(f"Read the sheet {fitting[0]!r}, the only one with such data.")
        return filled[fitting[0]]


def _open(data: bytes) -> "XlsxBook | CalamineBook":
    if data.startswith(_COMPOUND):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError("it is an encrypted workbook; save it without its password")
        return CalamineBook(data, ods=False)
    parts = zipfile.ZipFile(io.BytesIO(data)).namelist()
    if "document.json" in parts:
        raise InputError(f"it is {PRISM}")
    if "content.xml" in parts or "xl/workbook.bin" in parts:
        return CalamineBook(data, ods="content.xml" in parts)
    if not any(part.endswith("workbook.xml") for part in parts):
        raise InputError("it is a zip archive or a document, not a workbook; unpack the table")
    return XlsxBook(data)


_MERGE = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_HIDDEN = re.compile(
    rb"<(?:\w+:)?row(?:(?=[^>]*\sr=[\"'](\d+))|)\s[^>]*?hidden=[\"'](?:1|true)[^>]*(?<!/)>"
)
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")  # as Excel writes a carriage return, for one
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
        from openpyxl.reader.excel import ExcelReader

        reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True)
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            reader.read()
        self._book, self._archive = reader.wb, zipfile.ZipFile(io.BytesIO(data))
        if any("_x" in text for text in reader.shared_strings):
            # openpyxl undoes one escape only, after which plain text could pass for another.
            texts = ElementTree.fromstring(self._part("sharedStrings.xml")).iterfind("{*}si")
            runs = ([*each.iterfind("{*}t"), *each.iterfind("{*}r/{*}t")] for each in texts)
            reader.shared_strings[:] = ["".join(run.text or "" for run in own) for own in runs]
        self.names = [sheet.title for sheet in self._book.worksheets]

    def sheet(self, name: str) -> Sheet:
        """Return the sheet with this name."""
        xml, sheet = self._archive.read(self._path(name)), self._book[name]
        sheet.reset_dimensions()  # some programs record a size that would cut rows off
        with warnings.catch_warnings(action="ignore"):
            rows = (list(map(_unescaped, row)) for row in sheet.iter_rows(values_only=True))
            text = as_text(rows, self._unsaved_formulas(xml))
        merges = [CellRange.parse(each.decode()) for each in _MERGE.findall(xml)]
        hidden = [int(row or 0) for row in _HIDDEN.findall(xml)] if b"hidden=" in xml else []
        return Sheet(text, merges=merges, hidden_rows=hidden)

    def _part(self, ending: str) -> bytes:
        names = self._archive.namelist()
        return self._archive.read(next(n for n in names if n.lower().endswith(ending.lower())))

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


def _unescaped(value: object) -> object:
    return (
        _ESCAPE.sub(lambda code: chr(int(code[1], 16)), value) if isinstance(value, str) else value
    )


_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


@dataclass
class _Survey:
    """What calamine does not report of an .ods sheet, and the size that it would allocate."""

    merges: list[CellRange] = field(default_factory=list)
    corrections: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    hidden_rows: list[int] = field(default_factory=list)
    height: int = 0
    width: int = 0

    def add_row(self, number: int, row: ElementTree.Element) -> None:
        """Take note of a row's merged cells, errors and unsaved formulas."""
        column, last = 0, number + _count(row, "rows-repeated") - 1
        for cell in row:
            down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
            if down * across > 1:
                self.merges.append(
                    CellRange(number, column, number + down - 1, column + across - 1)
                )
            if cell.get(_CALC_TYPE) == "error":
                self.corrections[number][column] = "".join(cell.itertext())
            elif cell.get(f"{_TABLE}formula") and not cell.get(_VALUE_TYPE) and not len(cell):
                self.corrections[number][column] = unsaved(number, column)
            column += _count(cell, "columns-repeated")
            if cell.get(_VALUE_TYPE):
                self.height, self.width = last, max(self.width, column)
        if self.height == last and row.get(f"{_TABLE}visibility", "visible") != "visible":
            self.hidden_rows += range(number, last + 1)[: 2**20]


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
            CellRange(top + 1, left, bottom + 1, right)
            for (top, left), (bottom, right) in sheet.merged_cell_ranges or ()
        ]
        rows = sheet.to_python(skip_empty_area=False)
        rows += [[]] * (max(survey.corrections, default=0) - len(rows))
        text = as_text(rows, survey.corrections)
        return Sheet(text, merges=merges or survey.merges, hidden_rows=survey.hidden_rows)
