"""The critical difference diagram (Demšar, 2006), whose bars join the pairs not rejected.

No one difference is critical here, so a bar may have to pass over a group that it does not join.
It then arches over that group's line, and a dot marks each group that it does join.
"""

import itertools
from typing import TYPE_CHECKING

import numpy as np

from epartition._numeric import Floats
from epartition.display.figures import FAINT, INK, STRONG
from epartition.display.panels.scene import CHARACTER, ROW, Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIRST_BAR = 1.5  # in rows under the axis; above it the lines of close groups fan out
_BAR_ROW = 0.7
_GAP = 0.11  # inches, at least, between the lines of two groups
_RANK_WIDTH = 8 * CHARACTER


def size(scene: Scene) -> tuple[float, float]:
    """Leave room for the labels on both sides."""
    k = len(scene.stratum.ranked)
    return _axis_width(k) + 2 * _margin(scene), ROW * (_first_label(_bars(scene)) + k / 2)


def _axis_width(groups: int) -> float:
    return max(4.0, 1.6 * _GAP * groups)


def _margin(scene: Scene) -> float:
    return scene.label_width + _RANK_WIDTH + 0.3


def _bars(scene: Scene) -> list[tuple[int, list[int]]]:
    """Return each bar's row and its groups. Bars that are well apart share a row."""
    bars: list[tuple[int, list[int]]] = []
    for clique in scene.lineup.cliques(scene.stratum):
        if len(clique) > 1:
            taken = {row for row, earlier in bars if earlier[-1] + 1 >= clique[0]}
            bars.append((next(row for row in itertools.count() if row not in taken), clique))
    return bars


def _first_label(bars: list[tuple[int, list[int]]]) -> float:
    return _FIRST_BAR + _BAR_ROW * max((row + 1 for row, _ in bars), default=0) + 0.4


def draw(ax: "Axes", scene: Scene) -> None:
    """Hang each group from its mean rank, with the highest on the right."""
    from matplotlib.ticker import MaxNLocator

    groups, ranked, bars = scene.lineup.groups, scene.stratum.ranked, _bars(scene)
    assert groups is not None
    assert groups.mean_rank is not None
    ranks, k = groups.mean_rank[ranked], len(ranked)
    locator = MaxNLocator(8, integer=True, steps=[1, 2, 5, 10])
    ticks = np.asarray(locator.tick_values(np.floor(ranks.min() - 1e-9), np.ceil(ranks.max())))
    low, high = ticks[0], ticks[-1]
    inch = (high - low) / _axis_width(k)
    lines, top = _fanned_out(ranks, _GAP * inch, low, high), _first_label(bars)
    for place, label in enumerate(scene.labels(ranked)):
        on_right = place < k / 2
        y = top + (place if on_right else k - 1 - place)
        end, x = high + 0.15 * inch if on_right else low - 0.15 * inch, lines[place]
        ax.plot([ranks[place], ranks[place], x, x, end], [0, 0.25, 1, y, y], color=FAINT, lw=0.9)
        text = f" {label} ({ranks[place]:.2f}) "
        ax.text(end, y, text, ha="left" if on_right else "right", va="center", color=INK)
    for row, clique in bars:
        _draw_bar(ax, lines, clique, _FIRST_BAR + _BAR_ROW * row)
    ax.set(xticks=ticks, yticks=[], ylim=(top + (k + 1) // 2 - 0.4, 0))
    ax.set_xlim(low - _margin(scene) * inch, high + _margin(scene) * inch)
    ax.xaxis.tick_top()
    ax.spines[["left", "right", "bottom"]].set_visible(False)
    ax.spines["top"].set_bounds(low, high)
    gaps = "; untested pairs are not joined" * scene.lineup.has_gaps(scene.analysis)
    key = f"rank 1 is the lowest value\ndots on one bar: pairs that are not rejected{gaps}"
    ax.set_xlabel(key, fontsize="small")
    ax.set_title(f"Mean rank ({scene.verdict})", fontsize="medium")


def _fanned_out(descending: Floats, gap: float, low: float, high: float) -> Floats:
    """Move the values as little as keeps them `gap` apart, and between `low` and `high`."""
    from scipy.optimize import isotonic_regression

    steps = gap * np.arange(len(descending))
    packed = isotonic_regression(descending + steps, increasing=False).x
    return np.asarray(np.clip(packed, low + steps[-1], high) - steps)


def _draw_bar(ax: "Axes", lines: Floats, clique: list[int], y: float) -> None:
    for left, right in itertools.pairwise(clique):
        along, passes_over = np.linspace(0, 1, 25), right > left + 1
        x = lines[left] + along * (lines[right] - lines[left])
        arch = passes_over * 0.45 * np.sin(np.pi * along)
        ax.plot(x, y - arch, color=STRONG, linewidth=1 if passes_over else 2.5)
    ax.plot(lines[clique], np.full(len(clique), y), "o", color=STRONG, ms=5.5, label="_joined")
