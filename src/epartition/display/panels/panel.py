"""What all panels share: one stratum of an analysis, its labels, and the stages of drawing."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from epartition._numeric import Indices
from epartition.analysis import Analysis
from epartition.display.figures import FONT, LINE, POINT, literal, text_width, too_small, wrapped
from epartition.display.lineup import Lineup, Stratum

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

ROW, FRAME = 0.17, 0.55  # inches: a row of one line, and what an axis with its label takes
MOST_LABELS = 200
_LEAST_FONT = 4.5
_LABELS_SHARE = 0.42  # of a panel's width


@dataclass(eq=False)
class Panel(ABC):
    """One stratum of an analysis. It is drawn, then fitted to the room it gets, then marked.

    Attributes
    ----------
    of_groups : Lineup or None
        None if the hypotheses are not about groups.
    width : float
        In inches, labels included. The layout sets it before it asks for the `height`.
    """

    analysis: Analysis
    of_groups: Lineup | None
    stratum: Stratum
    width: float = 0.0

    shared_axis: ClassVar[str] = ""
    """The axis, "x" or "y", that the strata share."""

    @abstractmethod
    def natural_width(self) -> float:
        """Return the width at which nothing is cramped."""

    @abstractmethod
    def height(self) -> float:
        """Return the height that suits the `width`."""

    @abstractmethod
    def draw(self, ax: "Axes") -> None:
        """Draw the data, and label the axes."""

    @abstractmethod
    def key(self) -> list[str]:
        """Return sentences that say what the marks mean, in any stratum."""

    def fit(self, ax: "Axes") -> None:  # noqa: B027
        """Suit the labels and the limits to the size that the Axes have been given."""

    def mark(self, ax: "Axes") -> None:  # noqa: B027
        """Add what has to wait until the limits of all strata are settled."""

    @property
    def lineup(self) -> Lineup:
        """The groups, for a panel that cannot do without."""
        assert self.of_groups is not None
        return self.of_groups

    @property
    def hypotheses(self) -> Indices:
        """Its pairs; all the hypotheses, if they are not about pairs."""
        evidence = self.analysis.evidence
        if evidence.pairs is None:
            return np.arange(len(evidence.family))
        return np.flatnonzero(np.isin(evidence.pairs.first, self.stratum.shown))

    def labels(self, groups: Indices) -> list[str]:
        """Return the labels of these groups, fit to be drawn."""
        return [literal(self.lineup.labels[i]) for i in groups]


class RowPanel(Panel):
    """A panel with a labelled row for each entry, and perhaps a remark to the right of it."""

    shared_axis = "x"

    @abstractmethod
    def rows(self) -> tuple[list[str], list[str]]:
        """Return the labels and any remarks, from the top down."""

    def natural_width(self) -> float:
        """Leave room for the labels on one side, and the remarks on the other."""
        labels, remarks = (widest(each[:MOST_LABELS]) for each in self.rows())
        return max(labels + remarks + 2.4, (labels + remarks) / _LABELS_SHARE + 0.01)

    def height(self) -> float:
        """Give every row the room of the tallest."""
        labels, remarks = self._wrapped_rows()
        row = ROW + 1.2 * LINE * (most_lines([*labels, *remarks]) - 1)
        return FRAME + (max(0.7, row * len(labels)) if labels else 2.4)

    def _wrapped_rows(self) -> tuple[list[str], list[str]]:
        """Wrap the texts to their share of the width. Too many to be read are left out."""
        labels, remarks = self.rows()
        if len(labels) > MOST_LABELS:
            return [], []
        room = _LABELS_SHARE * self.width
        left = max(room - widest(remarks), 0.6 * room)
        right = max(room - widest(labels), 0.55 * room)
        return [wrapped(t, left) for t in labels], [wrapped(t, right) for t in remarks]

    def label_rows(self, ax: "Axes", remark_colour: str, family: str | None = None) -> None:
        """Name the rows from the top down."""
        labels, remarks = self._wrapped_rows()
        ax.set_yticks(range(len(labels)), labels)
        count = len(self.rows()[0])
        spare = 0.5 if labels else 0.02 * count
        ax.set_ylim(count - 1 + spare, -spare)
        if any(remarks):
            right = ax.secondary_yaxis("right")
            right.set_yticks(range(len(remarks)), remarks, color=remark_colour, family=family)
            right.tick_params(length=0, labelsize=FONT)
            right.spines["right"].set_visible(False)

    def fit(self, ax: "Axes") -> None:
        """Shrink the labels if the rows are low, and thin the numbers if the axis is short."""
        labels, remarks = self._wrapped_rows()
        if labels:
            font = font_for(inches(ax)[1] / len(labels) / most_lines([*labels, *remarks]))
            for each in (ax, *ax.child_axes):
                each.tick_params("y", labelsize=font)
        space_numbers(ax.xaxis, inches(ax)[0])


def inches(ax: "Axes") -> tuple[float, float]:
    """Return the present width and height of the Axes."""
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi


def widest(texts: list[str], font: float = FONT) -> float:
    """Return the width of the widest text."""
    return max((text_width(text, font) for text in texts), default=0.0)


def most_lines(texts: list[str]) -> int:
    """Return the number of lines in the tallest text."""
    return max((text.count("\n") + 1 for text in texts), default=1)


def font_for(pitch: float) -> float:
    """Return the largest font whose lines may stand this far apart."""
    if (font := min(FONT, pitch / POINT / 1.25)) < _LEAST_FONT:
        raise too_small()
    return font


def space_numbers(axis: "Axis", length: float) -> None:
    """Put as many round numbers on an axis as its length can hold, and write them plainly."""
    from matplotlib import ticker

    (low, high), is_log = sorted(axis.get_view_interval()), axis.get_scale() == "log"
    if is_log:
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axis.set_minor_locator(ticker.NullLocator())
    axis.get_offset_text().set_fontsize(FONT)
    for count in range(7, 0, -1):
        locator: ticker.Locator = ticker.MaxNLocator(count, steps=[1, 2, 5, 10], min_n_ticks=1)
        if is_log and high > 5 * low:
            subs = (1, 2, 5) if 3 * np.log10(high / low) <= count else (1,)
            locator = ticker.LogLocator(subs=subs, numticks=count + 2)
        axis.set_major_locator(locator)
        ticks = [tick for tick in locator() if low <= tick <= high]
        texts = axis.get_major_formatter().format_ticks(ticks)
        places = axis.get_transform().transform([low, *ticks, high])
        needed = widest(texts) + 0.08 if axis is axis.axes.xaxis else 1.6 * LINE
        if np.all(np.diff(places[1:-1]) / (places[-1] - places[0]) * length >= needed):
            return
