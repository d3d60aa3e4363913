"""Making, lettering and saving matplotlib figures. Lengths are in inches, unless they say not."""

import functools
import importlib.util
import io
import os
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from epartition._checks import is_number
from epartition._interface import either, option
from epartition.display.output import Location, write_atomically
from epartition.errors import EpartitionError, InputError
from epartition.spec.wording import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.transforms import Bbox

STRONG, FAINT, INK = "#0b5cad", "#9aa3ad", "#1d232a"
FONT, SMALL_FONT = 8.0, 7.0  # points, as journals print them
POINT, MILLIMETRE = 1 / 72, 1 / 25.4
LINE = 1.25 * FONT * POINT
COLUMN, PAGE = 85 * MILLIMETRE, 180 * MILLIMETRE

_FORMATS = ("png", "svg", "pdf", "tif", "tiff")
_LONGEST_LABEL = 60
_DPI, _TIFF_DPI, _SCREEN_DPI, _MOST_PIXELS = 300, 600, 150, 7_000
_LEAST_SIZE, _MOST_SIZE = 30, 2_000  # mm
_MARGIN = 0.04


@dataclass(frozen=True)
class Style:
    """The user's own axis labels, the width or (width, height) in mm, and whether to caption."""

    xlabel: str | None = None
    ylabel: str | None = None
    size: float | tuple[float, float] | None = None
    caption: bool = True

    def __post_init__(self) -> None:
        sides = self._sides
        usable = all(is_number(side) and _LEAST_SIZE <= side <= _MOST_SIZE for side in sides)
        if self.size is not None and not (usable and len(sides) in (1, 2)):
            raise InputError(
                f"{option('size')} takes a width, or a width and a height, from {_LEAST_SIZE} to "
                f"{_MOST_SIZE:,} mm, such as {either('85 or (85, 70)', '85 or 85x70')}; got "
                f"{'x'.join(map(str, sides))}"
            )

    @property
    def _sides(self) -> list[Any]:
        return list(self.size) if isinstance(self.size, tuple | list) else [self.size]

    @property
    def width(self) -> float | None:
        """The width that was asked for."""
        return None if self.size is None else float(self._sides[0]) * MILLIMETRE

    @property
    def height(self) -> float | None:
        """The height that was asked for."""
        return float(self._sides[1]) * MILLIMETRE if len(self._sides) == 2 else None


def check_plot(path: Location | None) -> None:
    """Refuse a picture that cannot be made, before any work is done for it."""
    if path is not None and not (isinstance(path, str | os.PathLike) and _format(path) in _FORMATS):
        raise InputError(
            f"a plot's file name must end in .tiff, .png, .svg or .pdf; got {str(path)!r}"
        )
    if not can_plot():
        raise EpartitionError("plots need matplotlib; install it, or this package's plot extra")


def can_plot() -> bool:
    """Tell whether matplotlib is installed."""
    return importlib.util.find_spec("matplotlib") is not None


def new_figure(
    width: float, height: float, *, to_file: bool, caption: str = "", total: float | None = None
) -> "Figure":
    """Return a figure with room for a caption below this height, unless the `total` is fixed.

    Unless it is only for a file, it is one that pyplot and notebooks will show.
    """
    lines = wrapped(caption, width - 2 * _MARGIN, SMALL_FONT)
    size = width, total or height + LINE * len(lines.splitlines())
    if to_file:
        from matplotlib.figure import Figure

        figure = Figure(size, dpi=_SCREEN_DPI, layout="constrained")
    else:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, dpi=_SCREEN_DPI, layout="constrained")
    if caption:
        figure.supxlabel(lines, x=_MARGIN / width, ha="left", fontsize=SMALL_FONT, color=INK)
    return figure


def lay_out(figure: "Figure") -> None:
    """Give each panel its place, so that its size is known."""
    if (engine := figure.get_layout_engine()) is not None:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "constrained_layout not applied")
            try:
                engine.execute(figure)
            except UserWarning:
                raise too_small() from None


def keep_within(ax: "Axes", room: "Bbox") -> None:
    """Shrink the Axes until they and their texts lie within this room, and within the figure."""
    taken, page = ax.get_tightbbox() or ax.bbox, ax.figure.bbox.padded(-2)
    low, high = np.maximum(room.min, page.min), np.minimum(room.max, page.max)
    shifts = np.array([np.maximum(low - taken.min, 0), np.minimum(high - taken.max, 0)])
    start, end = ax.figure.transSubfigure.inverted().transform(ax.bbox.get_points() + shifts)
    if np.all(end > start):
        ax.set_position((start[0], start[1], end[0] - start[0], end[1] - start[1]))
        ax.set_in_layout(True)  # or the user's own tight_layout would pass them over


def too_small() -> InputError:
    """Return the error for a figure whose labels would collide."""
    return InputError(
        f"the figure is too small for its labels to be read; enlarge or leave out {option('size')}"
    )


def save(figure: "Figure", path: Location) -> None:
    """Write the figure in the format that the file's name asks for."""
    write_atomically(path, [picture(figure, _format(path))])


def picture(figure: "Figure", form: str) -> bytes:
    """Render the figure at a resolution for print, and with fonts that journals accept."""
    import matplotlib
    from PIL import Image

    buffer, is_tiff = io.BytesIO(), form in ("tif", "tiff")
    dpi = min(_TIFF_DPI if is_tiff else _DPI, _MOST_PIXELS / max(figure.get_size_inches()))
    undated: Any = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form)
    with matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "epartition"}):
        figure.savefig(buffer, format="png" if is_tiff else form, dpi=dpi, metadata=undated)
    if is_tiff:  # journals refuse the transparency that matplotlib would write
        opaque, buffer = Image.open(buffer).convert("RGB"), io.BytesIO()
        opaque.save(buffer, "TIFF", compression="tiff_lzw", dpi=(dpi, dpi))
    return buffer.getvalue()


def literal(label: object, *, whole: bool = False) -> str:
    """Return a label that matplotlib will not read as mathematics, shortened in the middle."""
    text, half = printable(label), _LONGEST_LABEL // 2
    if len(text) > _LONGEST_LABEL and not whole:
        text = f"{text[: half - 1]}…{text[-half:]}"
    return text.replace("$", r"\$")


def text_width(text: str, font: float = FONT) -> float:
    """Return the width of the longest line."""
    return font * POINT * max(sum(map(_advance, line)) for line in text.split("\n"))


@functools.cache
def _advance(character: str) -> float:
    """Return a character's width in ems, with a little to spare for the fitting to pixels."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    measure, font = text_to_path.get_text_width_height_descent, FontProperties(size=1)
    return 1.03 * float(measure(f"|{character}|", font, False)[0] - measure("||", font, False)[0])


def wrapped(text: str, width: float, font: float = FONT) -> str:
    """Break text into lines of this width: between words, or else within a word that is wider."""
    lines = []
    for paragraph in text.split("\n"):
        lines.append("")
        for word in re.findall(r"[^ :_]*[ :_]|[^ :_]+", paragraph):
            too_wide = text_width(word.rstrip(), font) > width
            for piece in re.findall(r"\\\$|.", word) if too_wide else [word]:
                if lines[-1] and text_width(lines[-1] + piece.rstrip(), font) > width:
                    lines.append("")
                lines[-1] += piece
    return "\n".join(map(str.rstrip, lines))


def _format(path: Location) -> str:
    return Path(path).suffix.lower().removeprefix(".")
