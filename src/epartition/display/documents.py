"""The one table of the formats in which a report can be written."""

import itertools
import os
from collections.abc import Callable, Iterable
from pathlib import Path

from epartition._checks import listing
from epartition._interface import option
from epartition.display import plots, sentences
from epartition.display.formats.to_csv import as_csv
from epartition.display.formats.to_html import as_html, escaped, image_element
from epartition.display.formats.to_json import json_pieces
from epartition.display.formats.to_latex import as_latex
from epartition.display.formats.to_text import as_markdown, as_text, terminal_width
from epartition.display.formats.to_workbook import as_workbook
from epartition.display.limits import estimates_of, limits_note
from epartition.display.output import Location, check_target, write_atomically
from epartition.display.report import Report
from epartition.display.sections import Columns, Fact
from epartition.display.summary import summary_sections
from epartition.display.webpage.assembly import as_webpage
from epartition.errors import InputError

FORMAT_OF_SUFFIX = {
    ".html": "html",
    ".htm": "html",
    ".xlsx": "xlsx",
    ".json": "json",
    ".csv": "csv",
    ".md": "markdown",
    ".tex": "latex",
    ".txt": "text",
}
TABLES = ("comparisons", "means", "anova", "components")
"""The tables that an analysis can have. CSV holds one of them."""

_USUAL_WIDTH, _NOTEBOOK_WIDTH = 80, 120
_TEXT_OF: dict[str, Callable[[Report], Iterable[str]]] = {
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


def summary(report: Report) -> str:
    """Return the short form, for the terminal in use."""
    width = terminal_width() or _USUAL_WIDTH
    return as_text(summary_sections(report, width), width)


def details(report: Report) -> str:
    """Return the full form, for the terminal in use."""
    return _Verbatim(as_text(report.sections(), terminal_width()))


def notebook_view(report: Report) -> str:
    """Return the short form as HTML, with the figure if there is one."""
    headline = sentences.headline(report.analysis, report.lineup)
    image = plots.image(report.analysis, "png")
    figure = image_element(image.data, "png", image.width, image.caption) if image else ""
    top = f"<p><strong>{escaped(headline)}</strong></p>{figure}"
    return as_html(summary_sections(report, _NOTEBOOK_WIDTH)[1:], top)


def save(report: Report, path: Location, table: str | None) -> None:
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
    report: Report, form: str, table: str | None = None, encoding: str = "utf-8"
) -> Iterable[bytes]:
    """Return the content of a file, in pieces."""
    if form == "xlsx":
        return [as_workbook(_sheets(report))]
    texts = [as_csv(_table(report, table))] if form == "csv" else _TEXT_OF[form](report)
    return encoded(texts, encoding)


def encoded(texts: Iterable[str], encoding: str) -> Iterable[bytes]:
    """End the text with a line break, and spell out what the encoding lacks."""
    return (text.encode(encoding, "backslashreplace") for text in itertools.chain(texts, "\n"))


def _table(report: Report, name: str | None) -> Columns:
    tables = report.tables()
    if name is not None and (not isinstance(name, str) or name not in tables):
        raise InputError(f"this analysis has no table {name!r}; choose from {listing(tables)}")
    return tables[name or TABLES[0]]


def _sheets(report: Report) -> dict[str, Columns]:
    evidence, facts = report.analysis.evidence, [*report.facts(), *report.added_facts]
    if estimates_of(evidence):
        facts.append(Fact("Limits", limits_note(evidence)))
    facts += [Fact(grid.title, grid.caption) for grid in report.group_grids() if grid.caption]
    topics, texts, _ = zip(*facts, *report.for_a_paper(), strict=True)
    sheets = {name.replace("anova", "ANOVA"): table for name, table in report.tables().items()}
    return sheets | {"notes": {"topic": topics, "text": texts}}
