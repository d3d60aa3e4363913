"""A row for each hypothesis, with its estimate, its limits and the decision."""

import textwrap
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from epartition._numeric import Floats
from epartition.display.figures import FAINT, INK, STRONG, literal
from epartition.display.hypothesis_table import claims, hypothesis_columns
from epartition.display.limits import COVERAGE, rule_in_words
from epartition.display.panels.scene import (
    CHARACTER,
    MOST_LABELS,
    ROW,
    Scene,
    label_rows,
    use_log_axis,
)
from epartition.display.scales import link_of, scale_of
from epartition.display.sentences import superiority

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Effects(NamedTuple):
    """How far apart each pair lies, in the terms that suit its test.

    Attributes
    ----------
    values, ends : ndarray
        One value for each hypothesis, and two rows for its limits.
    null : float
        The value for equal groups.
    operator : str
        What stands between the names of the two groups.
    """

    name: str
    values: Floats
    ends: Floats
    null: float
    operator: str


def effects_of(scene: Scene) -> Effects:
    """Return the superiority under rank tests, ratios if there are any, and else differences."""
    evidence, groups = scene.analysis.evidence, scene.lineup.groups
    columns, scale = hypothesis_columns(scene.analysis, scene.lineup), scale_of(evidence)
    ends = np.array([columns["lower"], columns["upper"]])
    on_scale = f" ({link} scale)" if (link := link_of(evidence)) else ""
    if evidence.pairs is None or groups is None:
        return Effects(f"estimate{on_scale}", columns["estimate"], ends, 0.0, "−")
    if evidence.superiority is not None:
        return Effects("superiority", evidence.superiority, ends, 0.5, "vs")
    if scale and scale.to_ratio:
        ends = np.array([columns["ratio_lower"], columns["ratio_upper"]])
        return Effects(scale.ratio, columns["ratio"], ends, 1.0, "/")
    name = f"difference of {groups.centre}s{on_scale}"
    return Effects(name, columns["estimate"], ends, 0.0, "−")


def size(scene: Scene) -> tuple[float, float]:
    """Leave room for the labels on one side, and any claims on the other."""
    sides = 2 if claims(scene.analysis.evidence) else 1
    labels = CHARACTER * max(map(len, _labels(scene, "vs")), default=0)
    return sides * labels + 4.4, ROW * min(len(scene.hypotheses), MOST_LABELS)


def draw(ax: "Axes", scene: Scene) -> None:
    """Draw pairs from the largest difference down, and other hypotheses in their own order."""
    evidence, effects = scene.analysis.evidence, effects_of(scene)
    order = np.arange(len(scene.hypotheses))
    if evidence.pairs is not None:
        order = np.argsort(-effects.values[scene.hypotheses], kind="stable")
    shown, labels = scene.hypotheses[order], _labels(scene, effects.operator)
    rejected, rows = scene.analysis.mask[shown], np.arange(len(shown))
    values, spread = effects.values[shown], np.abs(effects.ends - effects.values)[:, shown]
    ax.axvline(effects.null, color=INK, linewidth=0.8)
    mask, known = scene.analysis.mask, np.isfinite(effects.values)
    untested = np.zeros_like(mask) if evidence.untested is None else evidence.untested
    for anywhere, label, marker, colour, face in [
        (mask, "rejected", "o", STRONG, STRONG),
        (~mask & ~untested, "not rejected", "o", FAINT, "white"),
        (~mask & untested & known, "untested", "x", FAINT, "white"),
    ]:
        if anywhere.any():  # in any stratum, since the first one's legend serves them all
            chosen = anywhere[shown]
            x, y, xerr = values[chosen], rows[chosen], spread[:, chosen]
            ax.errorbar(x, y, xerr=xerr, fmt=marker, ms=5, color=colour, mfc=face, label=label)
    for row in rows[~known[shown]]:
        ax.text(
            0.98,
            row,
            "untested",
            color=FAINT,
            ha="right",
            va="center",
            transform=ax.get_yaxis_transform(),
        )
    label_rows(ax, [labels[i] for i in order])
    if (claimed := claims(evidence, scene.lineup.labels)) and len(shown) <= MOST_LABELS:
        right = ax.secondary_yaxis("right")
        right.set_yticks(
            rows[rejected], [literal(claimed[i]) for i in shown[rejected]], color=STRONG
        )
        right.tick_params(length=0)
        right.spines["right"].set_visible(False)
    _label_axis(ax, scene, effects)
    scene.finish(ax, scene.verdict, columns=3)


def _labels(scene: Scene, operator: str) -> list[str]:
    evidence, shown = scene.analysis.evidence, scene.hypotheses
    if (pairs := evidence.pairs) is None:
        return list(map(literal, evidence.family.names))
    ends = zip(scene.labels(pairs.first[shown]), scene.labels(pairs.second[shown]), strict=True)
    return [f"{first} {operator} {second}" for first, second in ends]


def _label_axis(ax: "Axes", scene: Scene, effects: Effects) -> None:
    if effects.name == "superiority":
        ax.set_xlim(-0.03, 1.03)
        ax.set_xlabel(textwrap.fill(f"superiority: {superiority(scene.analysis.evidence)}", 46))
        return
    if effects.null == 1:
        use_log_axis(ax)
    evidence = scene.analysis.evidence
    kinds = ["two-sided"] * (evidence.alternative != "two-sided")
    kinds += ["approximate"] * ("approximate" in rule_in_words(evidence))
    aside = f"\n({', '.join(kinds)})" if kinds else ""
    ax.set_xlabel(f"{effects.name}\nbars: {COVERAGE:.0%} confidence for each alone{aside}")
