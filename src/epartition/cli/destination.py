"""Where an answer goes, and in which format."""

import contextlib
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from epartition._checks import unknown_name
from epartition.cli.failures import tell
from epartition.cli.options import Format, Outputs
from epartition.display import documents, plots
from epartition.display.figures import Style, check_plot
from epartition.display.formats.to_text import as_text
from epartition.display.output import check_target, write_atomically
from epartition.display.report import Document, Report
from epartition.display.responses import ResponsesReport
from epartition.errors import InputError

_NOT_TEXT = {
    ".xlsx",
    ".xls",
    ".ods",
    ".docx",
    ".doc",
    ".odt",
    ".pdf",
    ".png",
    ".svg",
    ".tif",
    ".tiff",
}


class Destination:
    """Takes text, JSON or CSV. It is checked when made, so that a mistake costs no computation."""

    formats: tuple[Format, ...] = (Format.TEXT, Format.JSON, Format.CSV)

    def __init__(
        self,
        form: Format | None,
        output: str | None,
        inputs: Iterable[str | None] = (),
        plot: str | None = None,
    ) -> None:
        self._output, self._plot = None if output == "-" else output, plot
        self.format = self._choose_format(form)
        protected = []
        for source in filter(None, inputs):
            with contextlib.suppress(OSError, ValueError):  # the reader will say what is wrong
                protected.append(os.fstat(0) if source == "-" else Path(source).stat())
        targets = [path for path in (self._output, plot) if path is not None]
        for path in targets:
            check_target(path, protected)
        if len({Path(path).resolve() for path in targets}) < len(targets):
            raise InputError(f"--output and --plot both name {plot!r}; give each a file of its own")
        if plot is not None:
            check_plot(plot)

    def _choose_format(self, form: Format | None) -> Format:
        suffix, offered = Path(self._output or "").suffix.lower(), ", ".join(self.formats)
        named = documents.FORMAT_OF_SUFFIX.get(suffix)
        if form is None:
            form = Format(named) if named in self.formats else Format.TEXT
        if form not in self.formats:
            raise InputError(f"this command writes {offered}, not {form}; choose one with --format")
        if suffix in _NOT_TEXT and form != named:
            endings = (
                end for end, each in documents.FORMAT_OF_SUFFIX.items() if each in self.formats
            )
            raise InputError(
                f"--output would write {form}, not {suffix}; end its name in one of "
                f"{', '.join(endings)}, to suit the format. A picture is drawn by --plot"
            )
        if form in (Format.XLSX, Format.DOCX) and self._output is None:
            raise InputError(f"{form} needs a file; name one with --output")
        return form

    @property
    def _encoding(self) -> str:
        """Text suits itself to the terminal, and all else is UTF-8."""
        on_screen = self._output is None and self.format is Format.TEXT
        return sys.stdout.encoding if on_screen else "utf-8"

    def write(self, text: str) -> None:
        """Write the answer."""
        self._send(documents.encoded([text], self._encoding))

    def _send(self, pieces: Iterable[bytes]) -> None:
        if self._output is not None:
            write_atomically(self._output, pieces)
            return
        sys.stdout.flush()
        sys.stdout.buffer.writelines(pieces)
        sys.stdout.buffer.flush()


class ReportDestination(Destination):
    """Takes the report of an analysis in any format, and its picture."""

    formats = tuple(Format)

    def __init__(self, outputs: Outputs, inputs: Iterable[str | None] = ()) -> None:
        form, table, panel, size = outputs.form, outputs.table, outputs.panel, outputs.size
        if table is not None and form is None and outputs.output in (None, "-"):
            form = Format.CSV
        super().__init__(form, outputs.output, inputs, outputs.plot)
        self._panel, self._table, self._details = panel, table, outputs.details
        sides = None if size is None else _millimetres(size)
        self._style = Style(outputs.xlabel, outputs.ylabel, sides, not outputs.no_caption)
        documents.check_table(table, self.format)
        if table not in (None, *documents.TABLES):
            raise unknown_name("table", table, documents.TABLES)
        if panel not in (None, *plots.KINDS):
            raise unknown_name("panel", panel, plots.KINDS)
        if outputs.plot is None and (panel is not None or self._style != Style()):
            raise InputError("the picture that you describe needs a file; name one with --plot")

    def deliver(self, report: Document) -> None:
        """Draw the picture and write the report. What CSV cannot hold goes to standard error."""
        if self.format is Format.TEXT and self._output is None:
            text = documents.details(report) if self._details else documents.summary(report)
            pieces = documents.encoded([text], self._encoding)
        else:
            pieces = documents.render(report, self.format, self._table, self._encoding)
        if self._plot is not None and isinstance(report, ResponsesReport):
            plots.draw_each(report.analyses, self._plot, self._panel, self._style)
        elif self._plot is not None and isinstance(report, Report):
            plots.draw(
                report.analysis, self._plot, self._panel or plots.KINDS[0], None, self._style
            )
        if self.format is Format.CSV:
            caveats = [fact for fact in report.facts() if fact.caveat]
            if asides := caveats + report.added_facts:
                tell(as_text([asides]))
        self._send(pieces)


def _millimetres(typed: str) -> Any:
    try:
        sides = tuple(map(float, re.split("[x×,]", typed.lower().removesuffix("mm"))))
    except ValueError:
        raise InputError(f"--size takes millimetres, such as 85 or 85x70; got {typed!r}") from None
    return sides[0] if len(sides) == 1 else sides
