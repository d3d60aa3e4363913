"""The workbooks that calamine reads: .xls, .xlsb and .ods."""

import io
import zipfile
from collections import defaultdict
from dataclasses import dataclass, field
from xml.etree import ElementTree

from epartition.read.formats.sheet import (
    Merge,
    Sheet,
    as_text,
    is_scattered,
    too_scattered,
    unsaved,
)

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
    """A workbook whose sheets are read on demand."""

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
