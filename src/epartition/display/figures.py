"""Making and saving matplotlib figures. matplotlib is an extra, and loaded only here."""

import importlib.util
import io
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epartition.display.output import Location, write_atomically
from epartition.errors import EpartitionError, InputError
from epartition.spec.wording import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STRONG, FAINT, INK = "#0b5cad", "#9aa3ad", "#1d232a"

_FORMATS = ("png", "svg", "pdf")
_LONGEST_LABEL = 60
_DPI, _MOST_PIXELS = 300, 7_000


def check_plot(path: Location | None) -> None:
    """Refuse a picture that cannot be made, before any work is done for it."""
    if path is not None and not (isinstance(path, str | os.PathLike) and _format(path) in _FORMATS):
        raise InputError(f"a plot's file name must end in .png, .svg or .pdf; got {str(path)!r}")
    if not can_plot():
        raise EpartitionError("plots need matplotlib; install it, or this package's plot extra")


def can_plot() -> bool:
    """Tell whether matplotlib is installed."""
    return importlib.util.find_spec("matplotlib") is not None


def new_figure(width: float, height: float, *, to_file: bool) -> "Figure":
    """Return a figure; unless it is only for a file, one that pyplot and notebooks will show."""
    if to_file:
        from matplotlib.figure import Figure

        return Figure((width, height), layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained")


def save(figure: "Figure", path: Location) -> None:
    """Write the figure in the format that the file's name asks for."""
    write_atomically(path, [picture(figure, _format(path))])


def picture(figure: "Figure", form: str) -> bytes:
    """Render the figure at a resolution for print, and with fonts that journals accept."""
    import matplotlib

    buffer, dpi = io.BytesIO(), min(_DPI, _MOST_PIXELS / max(figure.get_size_inches()))
    undated: Any = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form)
    with matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "epartition"}):
        figure.savefig(buffer, format=form, dpi=dpi, metadata=undated)
    return buffer.getvalue()


def literal(label: object) -> str:
    """Return a label that matplotlib will not read as mathematics, shortened in the middle."""
    text, half = printable(label), _LONGEST_LABEL // 2
    if len(text) > _LONGEST_LABEL:
        text = f"{text[: half - 1]}…{text[-half:]}"
    return text.replace("$", r"\$")


def _format(path: Location) -> str:
    return Path(path).suffix.lower().removeprefix(".")
