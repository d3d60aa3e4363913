"""The two panels of a plot: the groups, and their differences."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from scipy.special import stdtrit

from epartition._checks import unknown_name
from epartition._numeric import Floats
from epartition.anova.report import PairwiseReport
from epartition.engine.result import Result
from epartition.errors import InputError
from epartition.io.figures import FAINT, INK, STRONG, check_plot, literal, new_figure, save
from epartition.io.output import Location

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KINDS = ("both", "means", "differences")
_MOST_POINTS = 200  # for each group
_MOST_LISTED = 45  # pairs; more of all pairs are drawn as a matrix
_MOST_LABELS = 200
_ROW, _CHARACTER = 0.22, 0.075  # inches


class Data(NamedTuple):
    """The observations to draw: all of a small group, and evenly spaced quantiles of a large."""

    response: str
    group: str
    samples: list[Floats]
    thinned: bool

    @classmethod
    def of(cls, response: str, group: str, samples: Sequence[Floats]) -> Self:
        """Keep what is drawn of these sorted samples."""
        spaced = (np.linspace(0, len(x) - 1, min(len(x), _MOST_POINTS)) for x in samples)
        kept = [x[np.rint(at).astype(np.intp)] for x, at in zip(samples, spaced, strict=True)]
        return cls(response, group, kept, max(map(len, samples)) > _MOST_POINTS)


def draw(
    result: Result,
    report: PairwiseReport,
    data: Data | None,
    path: Location | None,
    kind: str,
    ax: "Axes | None",
) -> "Axes":
    """Draw the panels asked for, and return the first."""
    check_plot(path)
    if kind not in _KINDS:
        raise unknown_name("kind", kind, _KINDS)
    if report.evidence.groups is None:
        if kind == "means":
            raise InputError("p-values alone give no means to draw; use kind='differences'")
        kind = "differences"
    if ax is not None and kind == "both":
        raise InputError("one Axes holds one panel; add kind='means' or kind='differences'")
    kinds = _KINDS[1:] if kind == "both" else (kind,)
    axes = [ax] if ax is not None else _new_axes(report, kinds, to_file=path is not None)
    for panel, each in zip(axes, kinds, strict=True):
        if each == "means":
            _draw_groups(panel, result, report, data)
        elif _as_matrix(report):
            _draw_matrix(panel, result, report)
        else:
            _draw_differences(panel, result, report)
    if path is not None:
        figure: Any = axes[0].figure
        save(figure.figure, path)
    return axes[0]


def _as_matrix(report: PairwiseReport) -> bool:
    pairs = report.pairs
    return report.evidence.groups is None or (pairs.complete and len(pairs.first) > _MOST_LISTED)


def _new_axes(report: PairwiseReport, kinds: Sequence[str], to_file: bool) -> list["Axes"]:
    """Size the figure by its rows and its longest label."""
    k, m = len(report.pairs.groups), len(report.pairs.first)
    label = _CHARACTER * max(len(literal(group)) for group in report.pairs.groups)
    side = max(_ROW * min(k, _MOST_LABELS), 2.4)
    sizes = {
        "means": (label + 5 + k / 20, side),
        "differences": (label + side + 2, label / 2 + side)
        if _as_matrix(report)
        else (2 * label + 5, _ROW * min(m, _MOST_LABELS)),
    }
    widths, heights = zip(*(sizes[kind] for kind in kinds), strict=True)
    figure = new_figure(sum(widths), max(*heights, 1.8) + 1.6, to_file=to_file)
    return list(figure.subplots(1, len(kinds), squeeze=False, gridspec_kw={"wspace": 0.1})[0])


def _draw_groups(ax: "Axes", result: Result, report: PairwiseReport, data: Data | None) -> None:
    evidence, order, names = report.evidence, report.descending(), report.pairs.groups
    rows, centres = np.arange(len(order)), evidence.centres[order]
    if data is not None:
        values = np.concatenate([data.samples[i] for i in order])
        row_of = np.repeat(rows, [len(data.samples[i]) for i in order])
        jitter = (np.arange(len(values)) * 0.618 % 1 - 0.5) * 0.45
        label = f"{_MOST_POINTS} quantiles of the data" if data.thinned else "observation"
        ax.scatter(values, row_of + jitter, 12, color=FAINT, alpha=0.7, linewidths=0, label=label)
    if evidence.groups is None or evidence.centre == "median":
        ax.plot(centres, rows, "o", color=INK, label="median")
    else:
        margins = _margins(evidence.groups.se, evidence.groups.df)[order]
        label = f"{evidence.centre} and 95% confidence interval, not adjusted"
        ax.errorbar(centres, rows, xerr=margins, fmt="o", ms=5, color=INK, label=label)
    _label_rows(ax, [literal(names[i]) for i in order])
    ax.set_xlabel(literal(data.response) if data else evidence.centre)
    ax.set_ylabel(literal(data.group) if data else "group")
    title = "Groups"
    if letters := report.letters(result):
        title += " (a shared letter: not rejected)"
        right = ax.secondary_yaxis("right")
        right.set_yticks(rows, [literal(letters[names[i]]) for i in order], color=STRONG)
        right.tick_params(length=0)
        right.spines["right"].set_visible(False)
    _finish(ax, title)


def _draw_differences(ax: "Axes", result: Result, report: PairwiseReport) -> None:
    evidence, pairs = report.evidence, report.pairs
    order = np.argsort(-evidence.estimate, kind="stable")
    estimates, margins = evidence.estimate[order], _margins(evidence.se, evidence.df)[order]
    rejected, rows = result.mask[order], np.arange(len(order))
    ax.axvline(0, color=INK, linewidth=0.8)
    for chosen, label, colour, face in [
        (rejected, "rejected", STRONG, STRONG),
        (~rejected, "not rejected", FAINT, "white"),
    ]:
        if chosen.any():
            x, y, spread = estimates[chosen], rows[chosen], margins[chosen]
            ax.errorbar(x, y, xerr=spread, fmt="o", ms=5, color=colour, mfc=face, label=label)
    names = [literal(group) for group in pairs.groups]
    _label_rows(ax, [f"{names[pairs.first[i]]} − {names[pairs.second[i]]}" for i in order])
    bars = "\nbars: 95% confidence for each alone, not adjusted"
    ax.set_xlabel(f"difference of {evidence.centre}s" + bars * bool(np.isfinite(margins).any()))
    _finish(ax, _verdict(result))


def _draw_matrix(ax: "Axes", result: Result, report: PairwiseReport) -> None:
    evidence, pairs, order = report.evidence, report.pairs, report.descending()
    k, place = len(order), np.argsort(order)
    u, v = place[pairs.first], place[pairs.second]
    rows, columns = np.maximum(u, v), np.minimum(u, v)
    cells = np.full((k, k), np.nan)
    if evidence.groups is None:
        cells[rows, columns], label = -np.log10(np.maximum(evidence.p, 1e-300)), "−log₁₀ p"
    else:
        cells[rows, columns] = np.abs(evidence.estimate)
        label = f"difference of {evidence.centre}s, column − row"
    image = ax.imshow(cells, cmap="Blues", vmin=0, aspect="auto", interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label=label, shrink=0.6)
    marked = columns[result.mask], rows[result.mask]
    ax.scatter(*marked, 16, color="white", edgecolors=INK, linewidths=0.8, label="rejected")
    names = [literal(pairs.groups[i]) for i in order]
    _label_rows(ax, names)
    ax.set_xticks(range(k), names, rotation=45, ha="right", rotation_mode="anchor")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_title(_verdict(result), loc="left", fontsize="medium")
    ax.legend(loc="upper right", frameon=False)


def _margins(se: Floats, df: Floats) -> Floats:
    return np.asarray(se * stdtrit(df, 0.975))


def _verdict(result: Result) -> str:
    count, m = len(result.rejected), len(result.family)
    return f"Differences ({count:,} of {m:,} rejected at FDR {result.alpha:g})"


def _label_rows(ax: "Axes", labels: list[str]) -> None:
    shown = labels if len(labels) <= _MOST_LABELS else []
    ax.set_yticks(range(len(shown)), shown)
    ax.set_ylim(len(labels) - 0.5, -0.5)


def _finish(ax: "Axes", title: str) -> None:
    """Put the legend between the title and the panel, where it can hide nothing."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_title(title, loc="left", fontsize="medium", pad=30)
    options: dict[str, Any] = {"frameon": False, "fontsize": "small", "labelspacing": 0.2}
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0, borderpad=0.1, **options)
