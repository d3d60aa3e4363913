"""The groups: their observations, their means or medians, and their letters."""

from typing import TYPE_CHECKING

import numpy as np

from epartition._numeric import Floats
from epartition.display.figures import FAINT, INK, STRONG, literal
from epartition.display.limits import COVERAGE, Estimates, rule_in_words
from epartition.display.panels.scene import CHARACTER, MOST_LABELS, ROW, Scene, label_rows
from epartition.display.scales import link_of, scale_of
from epartition.evidence.core import Groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 200  # for each group


def size(scene: Scene) -> tuple[float, float]:
    """Leave room for the labels on one side, and the letters on the other."""
    letters = CHARACTER * max(map(len, _letters(scene)), default=0)
    return scene.label_width + 4.4 + letters, ROW * min(len(scene.stratum.shown), MOST_LABELS)


def draw(ax: "Axes", scene: Scene) -> None:
    """Draw a row for each group."""
    lineup, shown = scene.lineup, scene.stratum.shown
    assert lineup.groups is not None
    _draw_observations(ax, scene)
    _draw_centres(ax, scene, lineup.groups)
    label_rows(ax, scene.labels(shown))
    ax.set_xlabel(_measure(scene))
    ax.set_ylabel(literal(lineup.factor))
    title = "Groups"
    if letters := _letters(scene):
        gaps = "; untested pairs share none" * lineup.has_gaps(scene.analysis)
        title += f" (a shared letter: not rejected{gaps})"
        right = ax.secondary_yaxis("right")
        right.set_yticks(range(len(shown)), letters, color=STRONG, family="monospace")
        right.tick_params(length=0)
        right.spines["right"].set_visible(False)
    scene.finish(ax, title)


def _measure(scene: Scene) -> str:
    """Say what the horizontal axis measures."""
    evidence, text = scene.analysis.evidence, literal(scene.lineup.response)
    if evidence.means is not None and evidence.means.slope:
        text = f"slope of {text} in {literal(evidence.means.slope)}"
    if (link := link_of(evidence)) and not scale_of(evidence):
        text += f" ({link} scale)"
    return text or "mean"


def _letters(scene: Scene) -> list[str]:
    letters = scene.lineup.letters(aligned=True)
    return [] if letters is None else [literal(letters[i]) for i in scene.stratum.shown]


def _draw_observations(ax: "Axes", scene: Scene) -> None:
    if (data := scene.analysis.evidence.observed) is None:
        return
    drawn = [_thinned(data.samples[i]) for i in scene.stratum.shown]
    values, thinned = np.concatenate(drawn), max(map(len, data.samples)) > _MOST_POINTS
    rows = np.repeat(np.arange(len(drawn)), list(map(len, drawn)))
    jitter = (np.arange(len(values)) * 0.618 % 1 - 0.5) * 0.45
    label = f"{_MOST_POINTS} quantiles of the data" if thinned else "observation"
    ax.scatter(values, rows + jitter, 12, color=FAINT, alpha=0.7, linewidths=0, label=label)


def _thinned(ascending: Floats) -> Floats:
    """Return all of a small sample, and evenly spaced quantiles of a large one."""
    spaced = np.linspace(0, len(ascending) - 1, min(len(ascending), _MOST_POINTS))
    return ascending[np.rint(spaced).astype(np.intp)]


def _draw_centres(ax: "Axes", scene: Scene, groups: Groups) -> None:
    evidence, shown = scene.analysis.evidence, scene.stratum.shown
    rows, centres = np.arange(len(shown)), groups.centres[shown]
    if groups.centre == "median":
        ax.plot(centres, rows, "o", color=INK, label="median; groups in order of mean rank")
        return
    ends = np.array([*Estimates(groups.mean, groups.se, groups.df).limits().values()])[:, shown]
    if scale := scale_of(evidence):
        with np.errstate(over="ignore"):
            centres, ends = scale.back(centres), scale.back(ends)
    centre = groups.centre + ", transformed back" * bool(scale)
    joint = " " if evidence.means is None else "\n"  # in place of the observations' line
    label = f"{centre};{joint}bar: {COVERAGE:.0%} confidence for it alone"
    label += ", approximate" * ("approximate" in rule_in_words(evidence))
    ax.errorbar(centres, rows, xerr=np.abs(ends - centres), fmt="o", ms=5, color=INK, label=label)
