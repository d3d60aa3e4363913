"""The one table of the formats in which a report can be written."""

import itertools
import os
from collections.abc import Callable, Iterable
from pathlib import Path

from epartition._checks import listing
from epartition._interface import option
from epartition.display.formats.to_data import as_csv, json_pieces
from epartition.display.formats.to_html import as_html, escaped, image_element
from epartition.display.formats.to_latex import as_latex
from epartition.display.formats.to_office import WordFile, as_workbook
from epartition.display.formats.to_text import as_markdown, as_text, terminal_width
from epartition.display.output import Location, check_target, write_atomically
from epartition.display.report import Document
from epartition.display.sections import Columns
from epartition.display.webpage.assembly import as_webpage
from epartition.errors import InputError

FORMAT_OF_SUFFIX = {
    ".html": "html",
    ".htm": "html",
    ".xlsx": "xlsx",
    ".docx": "docx",
    ".json": "json",
    ".csv": "csv",
    ".md": "markdown",
    ".tex": "latex",
    ".txt": "text",
}
TABLES = ("comparisons", "means", "anova", "components", "anova_table", "summary")
"""The tables that a report can have. CSV holds one of them."""

_USUAL_WIDTH, _NOTEBOOK_WIDTH = 80, 120
_MOST_ROWS_IN_WORD = 5_000
_TEXT_OF: dict[str, Callable[[Document], Iterable[str]]] = {
    "text": lambda report: [as_text(report.sections())],
    "json": lambda report: json_pieces(report.data()),
    "markdown": lambda report: [as_markdown(report.paper_sections())],
    "latex": lambda report: [as_latex(report.paper_sections())],
    "html": lambda report: [as_webpage(report)],
}


class _Verbatim(str):
    """Text that a prompt shows as it stands, without quotes."""

    __slots__ = ()
    __repr__ = str.__str__


def summary(report: Document) -> str:
    """Return the short form, for the terminal in use."""
    width = terminal_width() or _USUAL_WIDTH
    return as_text(report.summary(width), width)


def details(report: Document) -> str:
    """Return the full form, for the terminal in use."""
    return _Verbatim(as_text(report.sections(), terminal_width()))


def notebook_view(report: Document) -> str:
    """Return the short form as HTML, with the figure if there is one."""
    headline, image = f"{report.title()}: {report.finding()}", report.image("png")
    top = f"<p><strong>{escaped(headline)}</strong></p>"
    if image:
        top += image_element(image.data, "png", image.width, image.caption)
        top += f"<p><small>{escaped(image.caption)}</small></p>"
    return as_html(report.summary(_NOTEBOOK_WIDTH)[1:], top)


def save(report: Document, path: Location, table: str | None) -> None:
    """Write the report in the format that the file's name asks for."""
    is_path = isinstance(path, str | os.PathLike)
    form = FORMAT_OF_SUFFIX.get(Path(path).suffix.lower()) if is_path else None
    if form is None:
        raise InputError(
            f"a report's file name must end in one of {', '.join(FORMAT_OF_SUFFIX)}; got "
            f"{str(path)!r}. A picture is drawn by plot()"
        )
    check_table(table, form)
    check_target(path)
    write_atomically(path, render(report, form, table))


def check_table(table: str | None, form: str) -> None:
    """Refuse the choice of a table where it would have no effect."""
    if table is not None and form != "csv":
        raise InputError(
            f"{option('table')} picks the one table that CSV holds, and {form} holds them all; "
            "leave it out, or write CSV"
        )


def render(
    report: Document, form: str, table: str | None = None, encoding: str = "utf-8"
) -> Iterable[bytes]:
    """Return the content of a file, in pieces."""
    if form == "xlsx":
        return [as_workbook(_sheets(report))]
    if form == "docx":
        return [_as_word(report)]
    texts = [as_csv(_table(report, table))] if form == "csv" else _TEXT_OF[form](report)
    return encoded(texts, encoding)


def encoded(texts: Iterable[str], encoding: str) -> Iterable[bytes]:
    """End the text with a line break, and spell out what the encoding lacks."""
    return (text.encode(encoding, "backslashreplace") for text in itertools.chain(texts, "\n"))


def _table(report: Document, name: str | None) -> Columns:
    tables = report.tables()
    if name is not None and (not isinstance(name, str) or name not in tables):
        raise InputError(f"this analysis has no table {name!r}; choose from {listing(tables)}")
    return tables[name or next(iter(tables))]


def _sheets(report: Document) -> dict[str, Columns]:
    facts = [*report.facts(), *report.added_facts, *report.legends(), *report.for_a_paper()]
    topics, texts, _ = zip(*facts, strict=True)
    sheets = {name.replace("anova", "ANOVA"): table for name, table in report.tables().items()}
    last = {name: sheets.pop(name) for name in ["ANOVA_table"] if name in sheets}
    return sheets | {"notes": {"topic": topics, "text": texts}} | last  # which moves no older sheet


def _as_word(report: Document) -> bytes:
    paper, facts = WordFile(report.title()), [*report.facts(), *report.added_facts]
    paper.paragraph(f"{report.finding()}.")
    paper.facts(fact for fact in facts if fact.caveat)
    if image := report.image("png"):
        paper.figure(image.data, image.width, image.caption)
    for table in report.grids(_MOST_ROWS_IN_WORD):
        paper.table(table)
    paper.paragraph("Methods", "Heading 2")
    paper.paragraph(report.methods())
    paper.paragraph("References", "Heading 2")
    for work in report.references():
        paper.paragraph(work)
    paper.paragraph("Details", "Heading 2")
    paper.facts(fact for fact in facts if not fact.caveat)
    return paper.content()
