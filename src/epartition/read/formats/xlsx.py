"""Excel's .xlsx workbooks.

They are read by openpyxl, which streams a sheet however far apart its cells are, and tells an error
such as #DIV/0! from an empty cell. What it does not report while streaming is taken from the XML.
"""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from xml.etree import ElementTree

from epartition.read.formats.sheet import Merge, Sheet, as_text, unsaved

_MERGE = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_HIDDEN = re.compile(rb"<(?:\w+:)?row\s[^>]*?hidden=[\"'](?:1|true)[^>]*(?<!/)>")
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\s(?P<attributes>[^>]*)(?<!/)>\s*<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</[^>]*>)\s*"
    rb"(?:<(?:\w+:)?v\b[^>/]*>(?P<value>[^<]*))?"
)
_ADDRESS = re.compile(rb"\br=[\"']([A-Z]+\d+)")
_TEXT_RESULT = re.compile(rb"\bt=[\"'](?:str|inlineStr)")


class XlsxBook:
    """A workbook whose sheets are read on demand."""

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
