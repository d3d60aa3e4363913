"""Tables as the sheets of a workbook, with numbers unrounded and labels stored as text."""

import io
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from epartition.display.sections import Columns, as_list, without_controls
from epartition.errors import InputError

_MOST_ROWS = 1_048_575  # under the headings
_WIDTHS = 12, 100  # of a column, in characters
_EXCEL_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")  # Excel reads _x001B_ as one character


def as_workbook(sheets: Mapping[str, Columns]) -> bytes:
    """Render each table on a sheet of its own name."""
    from openpyxl import Workbook

    longest = max(len(column) for columns in sheets.values() for column in columns.values())
    if longest > _MOST_ROWS:
        raise InputError(
            f"a sheet holds {_MOST_ROWS:,} rows, and this table has {longest:,}; write CSV instead"
        )
    book, buffer = Workbook(write_only=True), io.BytesIO()
    for name, columns in sheets.items():
        _fill(book.create_sheet(name), columns)
    book.save(buffer)
    return buffer.getvalue()


def _fill(sheet: Any, columns: Columns) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    bold, wrapped = Font(bold=True), Alignment(wrap_text=True, vertical="top")

    def text_cell(text: str, *, heading: bool = False) -> Any:
        cell: Any = WriteOnlyCell(sheet, _EXCEL_ESCAPE.sub("_x005F_", text))
        cell.data_type, cell.quotePrefix = "s", text.startswith(tuple("=+-@"))
        if heading:
            cell.font = bold
        elif len(text) > _WIDTHS[1]:
            cell.alignment = wrapped
        return cell

    values = [_values(column) for column in columns.values()]
    for place, (heading, column) in enumerate(zip(columns, values, strict=True), start=1):
        widest = max(len(each) for each in (heading, *column) if isinstance(each, str))
        sheet.column_dimensions[get_column_letter(place)].width = int(np.clip(widest + 2, *_WIDTHS))
    sheet.freeze_panes = "A2"
    sheet.append([text_cell(heading, heading=True) for heading in columns])
    for row in zip(*values, strict=True):
        sheet.append([text_cell(each) if isinstance(each, str) else each for each in row])


def _values(column: Any) -> list[Any]:
    """Turn labels into text, leave NaN empty, and spell out the infinities, which Excel lacks."""
    if not isinstance(column, np.ndarray):
        return [None if label is None else without_controls(label) for label in column]
    spelled = {math.inf: "Infinity", -math.inf: "-Infinity"}
    return [x if math.isfinite(x) else spelled.get(x) for x in as_list(column)]
