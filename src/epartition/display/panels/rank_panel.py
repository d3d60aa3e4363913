"""The critical difference diagram (Demšar, 2006), whose bars join the pairs not rejected.

No one difference is critical here, so a bar may have to pass over a group that it does not join.
It then arches over that group's line, and a dot marks each group that it does join.
"""

import itertools
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from epartition._numeric import Floats
from epartition.display.figures import FAINT, FONT, INK, LINE, STRONG, wrapped
from epartition.display.panels.panel import FRAME, ROW, Panel, font_for, inches, most_lines, widest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIRST_BAR = 1.5  # in rows under the axis; above it the lines of close groups fan out
_BAR_ROW = 0.6
_GAP, _STUB = 0.09, 0.08  # inches: between the lines of two groups, and from the axis to a label
_LABELS_SHARE = 0.29  # of the width, on each side


class Ranks(Panel):
    """Each group hangs from its mean rank. Rank 1 is the best, or else the lowest."""

    @cached_property
    def last(self) -> int:
        """The highest rank: the number of groups within blocks, and else of observations."""
        groups = self.lineup.groups
        assert groups is not None
        return len(groups.n) if self.analysis.evidence.paired else int(groups.n.sum())

    @cached_property
    def ranks(self) -> Floats:
        """The mean ranks, in the order of ``stratum.ranked``."""
        groups = self.lineup.groups
        assert groups is not None
        assert groups.mean_rank is not None
        ranks = groups.mean_rank[self.stratum.ranked]
        return self.last + 1 - ranks if self.analysis.evidence.better == "higher" else ranks

    @cached_property
    def bars(self) -> list[tuple[int, list[int]]]:
        """Each bar's row and its groups. Bars that are well apart share a row."""
        bars: list[tuple[int, list[int]]] = []
        for clique in self.lineup.cliques(self.stratum):
            if len(clique) > 1:
                taken = {row for row, earlier in bars if earlier[-1] + 1 >= clique[0]}
                bars.append((next(row for row in itertools.count() if row not in taken), clique))
        return bars

    def _texts(self, width: float = np.inf) -> list[str]:
        labels = zip(self.labels(self.stratum.ranked), self.ranks, strict=True)
        return [wrapped(f"{label} ({rank:.2f})", _LABELS_SHARE * width) for label, rank in labels]

    def _rows(self) -> Floats:
        """Return the depth of each label on one side, in rows, and then that of the panel."""
        first = _FIRST_BAR + _BAR_ROW * max((row + 1 for row, _ in self.bars), default=0)
        step = 1 + (most_lines(self._texts(self.width)) - 1) * LINE / ROW
        count = (len(self.ranks) + 1) // 2
        return np.asarray(first + step * np.append(np.arange(count) + 0.5, count))

    def natural_width(self) -> float:
        """Leave room for the labels on both sides."""
        labels, axis = widest(self._texts()), max(2.0, 1.6 * _GAP * len(self.ranks))
        return max(axis + 2 * (labels + 2 * _STUB), labels / _LABELS_SHARE + 0.01)

    def height(self) -> float:
        """Hang the labels below the bars."""
        return FRAME + ROW * float(self._rows()[-1])

    def draw(self, ax: "Axes") -> None:
        """Draw the axis from 1, and hang the groups from it."""
        from matplotlib.ticker import MaxNLocator

        texts, ranks, rows, k = self._texts(self.width), self.ranks, self._rows(), len(self.ranks)
        margin = widest(texts) + 2 * _STUB
        length = self.width - 2 * margin - 0.1
        inch, rises = (self.last - 1) / length, ranks[0] <= ranks[-1]
        gap = min(_GAP * inch, (self.last - 1) / k)
        lines = np.empty(k)
        ascending = slice(None, None, 1 if rises else -1)
        lines[ascending] = _fanned_out(ranks[ascending], gap, 1, self.last)
        for place, (text, rank, x) in enumerate(zip(texts, ranks, lines, strict=True)):
            on_left, y = (place < k / 2) == rises, rows[min(place, k - 1 - place)]
            end, side = (1 - _STUB * inch, -1) if on_left else (self.last + _STUB * inch, 1)
            ax.plot([rank, rank, x, x, end], [0, 0.25, 1, y, y], color=FAINT, lw=0.8)
            beside, align = end + side * 0.03 * inch, "right" if on_left else "left"
            ax.text(beside, y, text, ha=align, va="center", color=INK, fontsize=FONT)
        for row, clique in self.bars:
            _draw_bar(ax, lines, clique, _FIRST_BAR + _BAR_ROW * row, min(4.5, 45 * gap / inch))
        room = widest([str(self.last)]) + 0.06
        locator = MaxNLocator(max(1, int(length / room)), integer=True, steps=[1, 2, 5, 10])
        ticks = np.asarray(locator.tick_values(1, self.last))
        inner = ticks[np.minimum(ticks - 1, self.last - ticks) >= room * inch]
        ax.set(xticks=[1, *inner, self.last], yticks=[], ylim=(rows[-1], 0))
        ax.set(xlim=(1 - margin * inch, self.last + margin * inch), xlabel=self._axis_name())
        ax.xaxis.tick_top()
        ax.xaxis.set_label_position("top")
        ax.spines[["left", "bottom"]].set_visible(False)
        ax.spines["top"].set(visible=True, bounds=(1, self.last))

    def _axis_name(self) -> str:
        evidence = self.analysis.evidence
        among = " " if evidence.paired else " among all observations\n"
        if evidence.better is None:
            return f"mean rank{among}(1 = lowest value, {self.last} = highest)"
        return f"mean rank{among}(1 = best; {evidence.better} is better)"

    def fit(self, ax: "Axes") -> None:
        """Shrink the labels if the rows are low."""
        for text in ax.texts[-len(self.ranks) :]:
            text.set_fontsize(font_for(inches(ax)[1] / self._rows()[-1] * LINE / ROW * 1.05))

    def key(self) -> list[str]:
        """Explain the bars."""
        gaps = "; untested pairs are not joined" if self.lineup.has_gaps(self.analysis) else ""
        return [f"Groups with dots on one bar were not shown to differ{gaps}."]


def _fanned_out(ascending: Floats, gap: float, low: float, high: float) -> Floats:
    """Move the values as little as keeps them `gap` apart, and between `low` and `high`."""
    from scipy.optimize import isotonic_regression

    steps = gap * np.arange(len(ascending))
    packed = isotonic_regression(ascending - steps).x
    return np.asarray(np.clip(packed, low, high - steps[-1]) + steps)


def _draw_bar(ax: "Axes", lines: Floats, clique: list[int], y: float, dot: float) -> None:
    for left, right in itertools.pairwise(clique):
        along, passes_over = np.linspace(0, 1, 25), right > left + 1
        x = lines[left] + along * (lines[right] - lines[left])
        arch = 0.4 * np.sin(np.pi * along) if passes_over else 0 * along
        ax.plot(x, y - arch, color=STRONG, linewidth=dot / (5 if passes_over else 2.2))
    ax.plot(lines[clique], np.full(len(clique), y), "o", color=STRONG, ms=dot, label="_joined")
