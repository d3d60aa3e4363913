"""Excel and Word: unrounded sheets with labels stored as text, and a paper with real tables."""

import html
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from epartition.display.sections import (
    Columns,
    Fact,
    PrintedTable,
    as_list,
    fitted,
    type_width,
    without_controls,
)
from epartition.errors import InputError

_MOST_ROWS = 1_048_575  # under the headings
_WIDTHS = 12, 100  # of a column, in characters
_EXCEL_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")  # Excel reads _x001B_ as one character

_PAGE_IN_DIGITS, _GAP_IN_DIGITS = 88, 2.4  # of a table in 9 points, on A4 or US Letter
_PAGE_IN_TWIPS, _MOST_TWIPS_PER_DIGIT = 9_200, 118  # spare room allows for a wider font
_PAGE_IN_INCHES = 6.2, 7.5  # for a figure
_RULE = 'w:val="single" w:sz="6" w:color="000000"'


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


class WordFile:
    """A Word document, written from the top down."""

    def __init__(self, title: str) -> None:
        import docx
        from docx.shared import Inches, Pt, RGBColor

        self._document: Any = docx.Document()
        self._tables = 0
        about, page = self._document.core_properties, self._document.sections[0]
        about.title, about.author, about.comments = without_controls(title)[:255], "", ""
        page.left_margin = page.right_margin = Inches(1)
        for style in ("Heading 1", "Heading 2", "Caption"):
            self._document.styles[style].font.color.rgb = RGBColor(0, 0, 0)
        self._document.styles["Normal"].font.name = "Times New Roman"
        self._document.styles["Caption"].paragraph_format.space_before = Pt(10)
        self.paragraph(title, "Heading 1")

    def paragraph(self, text: str, style: str | None = None) -> None:
        """Add a paragraph, in one of Word's own styles."""
        self._document.add_paragraph(without_controls(text), style)

    def facts(self, facts: Iterable[Fact]) -> None:
        """Add statements, each after its label."""
        for label, text, _ in facts:
            paragraph = self._document.add_paragraph()
            paragraph.add_run(f"{label}: ").bold = True
            paragraph.add_run(without_controls(text))

    def figure(self, png: bytes, inches: float, caption: str) -> None:
        """Add a picture, no larger than the page, with its caption."""
        from docx.shared import Inches

        widest, tallest = map(Inches, _PAGE_IN_INCHES)
        picture = self._document.add_picture(io.BytesIO(png), min(Inches(inches), widest))
        if picture.height > tallest:
            picture.width, picture.height = picture.width * tallest // picture.height, tallest
        self._document.paragraphs[-1].paragraph_format.keep_with_next = True
        self._note(f"Figure 1. {caption}")

    def table(self, table: PrintedTable) -> None:
        """Add a table under its title; in several parts, if it is wider than the page."""
        from docx.oxml import parse_xml

        self._tables += 1
        title = f"Table {self._tables}. {without_controls(table.title)}"
        for part, widths in enumerate(fitted(table, _width, _PAGE_IN_DIGITS, _GAP_IN_DIGITS)):
            heading = self._document.add_paragraph(
                f"{title}, continued" if part else title, "Caption"
            )
            heading.paragraph_format.keep_with_next = True
            heading._p.addnext(parse_xml(_word_table(table, widths)))
        self._note(table.caption)

    def _note(self, text: str) -> None:
        from docx.shared import Pt

        paragraph = self._document.add_paragraph()
        paragraph.paragraph_format.space_before = Pt(4)
        paragraph.add_run(without_controls(text)).font.size = Pt(9)

    def content(self) -> bytes:
        """Return the file."""
        self._document.save(buffer := io.BytesIO())
        return buffer.getvalue()


def _width(text: str) -> float:
    return type_width(without_controls(text))


def _word_table(table: PrintedTable, widths: Mapping[str, float]) -> str:
    """Write a table's XML at once, since python-docx takes a millisecond for each cell."""
    from docx.oxml.ns import nsdecls

    digits = {key: width + _GAP_IN_DIGITS for key, width in widths.items()}
    scale = min(_MOST_TWIPS_PER_DIGIT, _PAGE_IN_TWIPS / sum(digits.values()))
    twips = {key: round(width * scale) for key, width in digits.items()}

    def row(texts: Sequence[str], *, heading: bool = False) -> str:
        rule = f"<w:tcBorders><w:bottom {_RULE}/></w:tcBorders>" if heading else ""
        cells = (
            f'<w:tc><w:tcPr><w:tcW w:w="{twips[key]}" w:type="dxa"/>{rule}</w:tcPr>'
            f"{_word_cell(table, key, text, heading=heading)}</w:tc>"
            for key, text in zip(widths, texts, strict=True)
        )
        repeated = "<w:tblHeader/>" if heading else ""
        return f"<w:tr><w:trPr><w:cantSplit/>{repeated}</w:trPr>{''.join(cells)}</w:tr>"

    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in twips.values())
    body = "".join(map(row, zip(*(table.cells[key] for key in widths), strict=True)))
    return (
        f'<w:tbl {nsdecls("w")}><w:tblPr><w:tblW w:w="{sum(twips.values())}" w:type="dxa"/>'
        f"<w:tblBorders><w:top {_RULE}/><w:bottom {_RULE}/></w:tblBorders>"
        f'<w:tblLayout w:type="fixed"/></w:tblPr><w:tblGrid>{grid}</w:tblGrid>'
        f"{row(list(widths), heading=True)}{body}</w:tbl>"
    )


def _word_cell(table: PrintedTable, key: str, text: str, *, heading: bool) -> str:
    side = "right" if key in table.numeric else "left"
    monospaced = key in table.spaced and not heading
    font = '<w:rFonts w:ascii="Courier New" w:hAnsi="Courier New"/>' if monospaced else ""
    return (
        f'<w:p><w:pPr><w:spacing w:before="20" w:after="20" w:line="240" w:lineRule="auto"/>'
        f'<w:jc w:val="{side}"/></w:pPr><w:r><w:rPr>{font}<w:sz w:val="18"/></w:rPr>'
        f'<w:t xml:space="preserve">{html.escape(without_controls(text))}</w:t></w:r></w:p>'
    )
