"""What a panel shows, and the look that all panels share."""

import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from epartition._numeric import Indices
from epartition.analysis import Analysis
from epartition.display.figures import literal
from epartition.display.lineup import Lineup, Stratum
from epartition.display.sentences import error_rate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ROW, CHARACTER = 0.22, 0.075  # inches
MOST_LABELS = 200
_TITLE_WIDTH = 46  # characters


@dataclass(frozen=True, eq=False)
class Scene:
    """One stratum of an analysis."""

    analysis: Analysis
    lineup: Lineup
    stratum: Stratum

    @property
    def hypotheses(self) -> Indices:
        """Its pairs; all the hypotheses, if they are not about pairs."""
        evidence = self.analysis.evidence
        if evidence.pairs is None:
            return np.arange(len(evidence.family))
        return np.flatnonzero(np.isin(evidence.pairs.first, self.stratum.shown))

    @property
    def is_first(self) -> bool:
        """Whether it stands at the top, where the legend goes."""
        return self.stratum is self.lineup.strata[0] or not self.stratum.title

    def labels(self, groups: Indices) -> list[str]:
        """Return the labels of these groups, fit to be drawn."""
        return [literal(self.lineup.labels[i]) for i in groups]

    @property
    def label_width(self) -> float:
        """The inches that the longest label takes."""
        return CHARACTER * max(map(len, self.labels(self.stratum.shown)))

    @property
    def verdict(self) -> str:
        """How many hypotheses are rejected, and at which error rate."""
        rejected = self.analysis.mask
        over_all = ", over all strata" * bool(self.stratum.title)
        count = f"{np.count_nonzero(rejected):,} of {len(rejected):,}"
        return f"{count} rejected at {error_rate(self.analysis)}{over_all}"

    def set_title(self, ax: "Axes", title: str, pad: float | None = None) -> None:
        """Name the stratum. The title speaks of all strata, so only the first panel has it."""
        lines = textwrap.wrap(title, _TITLE_WIDTH) if self.is_first else []
        text = "\n".join(filter(None, [*lines, literal(self.stratum.title)]))
        ax.set_title(text, loc="left", fontsize="medium", pad=pad)

    def finish(self, ax: "Axes", title: str, columns: int = 1) -> None:
        """Put the legend between the title and the panel, where it can hide nothing."""
        ax.spines[["top", "right"]].set_visible(False)
        if ax.get_xscale() == "linear":
            ax.locator_params("x", nbins=5)
        entries = len(ax.get_legend_handles_labels()[1])
        if not (self.is_first and entries):
            self.set_title(ax, title)
            return
        self.set_title(ax, title, pad=32)
        style: dict[str, Any] = {"frameon": False, "fontsize": "small", "labelspacing": 0.2}
        style |= {"borderaxespad": 0, "borderpad": 0.2, "ncols": columns}
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), **style)


def label_rows(ax: "Axes", labels: list[str]) -> None:
    """Name the rows from the top down, unless they are too many to be read."""
    shown = labels if len(labels) <= MOST_LABELS else []
    ax.set_yticks(range(len(shown)), shown)
    ax.set_ylim(len(labels) - 0.5, -0.5)


def use_log_axis(ax: "Axes") -> None:
    """Space the horizontal axis by ratios, and label it with plain numbers."""
    from matplotlib import ticker

    ax.set_xscale("log")
    low, high = ax.get_xlim()
    if high < 5 * low:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    elif high < 1000 * low:
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_locator(ticker.NullLocator())
