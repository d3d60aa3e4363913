"""A sheet with its rows and columns swapped."""

import csv
import io
import itertools
from dataclasses import replace

from epartition._notes import Notes
from epartition.read.formats.sheet import (
    Merge,
    Sheet,
    is_scattered,
    too_scattered,
    without_empty_end,
)
from epartition.read.grid import split_rows
from epartition.read.layout import find_layout


def transposed(sheet: Sheet, first_row: int | None, notes: Notes) -> Sheet:
    """Turn the table below any titles, so that its first column with content is the header."""
    delimiter = sheet.delimiter or find_layout(sheet.text, (), None, None).delimiter
    rows = [without_empty_end(row) for row in split_rows(sheet.text, delimiter)]
    if is_scattered(len(rows), width := max(map(len, rows)), len(sheet.text)):
        raise too_scattered(len(rows), width)
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    top = first_row - 1 if first_row else next((i for i, n in enumerate(filled) if n > 1), 0)
    if any(filled[:top]):
        notes.add(f"The table starts in row {top + 1}; the text above was skipped.")
    columns = list(itertools.zip_longest(*rows[top:], fillvalue=""))
    header = next((i for i, column in enumerate(columns, 1) if "".join(column).strip()), None)
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator="\n").writerows(columns)
    merges = [
        Merge(each.left + 1, each.top - top - 1, each.right + 1, each.bottom - top - 1)
        for each in sheet.merges
        if each.top > top
    ]
    text = buffer.getvalue().encode()
    return replace(sheet, text=text, delimiter=delimiter, header_row=header, merges=merges)
