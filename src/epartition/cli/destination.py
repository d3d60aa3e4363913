"""Where an answer goes, and in which format."""

import contextlib
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from epartition.cli.options import Format
from epartition.display.figures import check_plot
from epartition.display.output import check_target, write_atomically
from epartition.errors import InputError

_NOT_TEXT = {".xlsx", ".xls", ".ods", ".docx", ".doc", ".odt", ".pdf", ".png", ".svg"}


class Destination:
    """Checked when it is made, so that a mistake in it costs no computation."""

    def __init__(
        self,
        form: Format | None,
        output: str | None,
        inputs: Iterable[str | None] = (),
        plot: str | None = None,
    ) -> None:
        self._output = None if output == "-" else output
        suffix = Path(output or "").suffix.lower()
        if suffix in _NOT_TEXT:
            raise InputError(
                f"--output writes text, JSON or CSV, not {suffix}; end its name in .txt, .json or "
                ".csv, which a spreadsheet opens. A picture is drawn by --plot"
            )
        self.format = form or {".json": Format.JSON, ".csv": Format.CSV}.get(suffix, Format.TEXT)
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

    def write(self, text: str) -> None:
        """Write the answer. Files, JSON and CSV are UTF-8; text suits itself to the terminal."""
        if self._output is not None:
            write_atomically(self._output, f"{text}\n".encode(errors="backslashreplace"))
            return
        encoding = sys.stdout.encoding if self.format is Format.TEXT else "utf-8"
        sys.stdout.flush()
        sys.stdout.buffer.write(f"{text}\n".encode(encoding, errors="backslashreplace"))
        sys.stdout.buffer.flush()
