"""The two panels of a plot: the groups, and their differences."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import stdtrit

from epartition._checks import unknown_name
from epartition._numeric import Floats
from epartition.analysis import Analysis
from epartition.display.figures import FAINT, INK, STRONG, check_plot, literal, new_figure, save
from epartition.display.group_table import descending, group_letters
from epartition.display.output import Location
from epartition.display.report import statistics
from epartition.errors import InputError
from epartition.estimates.pairs import Pairs
from epartition.evidence.core import Groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KINDS = ("both", "means", "differences")
_MOST_POINTS = 200  # for each group
_MOST_LISTED = 45  # pairs; more of all pairs are drawn as a matrix
_MOST_LABELS = 200
_ROW, _CHARACTER = 0.22, 0.075  # inches


def draw(analysis: Analysis, path: Location | None, kind: str, ax: "Axes | None") -> "Axes":
    """Draw the panels asked for, and return the first."""
    pairs, groups = analysis.evidence.pairs, analysis.evidence.groups
    if pairs is None:
        raise InputError("a plot needs groups compared in pairs; use pairwise()")
    check_plot(path)
    if kind not in _KINDS:
        raise unknown_name("kind", kind, _KINDS)
    if groups is None:
        if kind == "means":
            raise InputError("p-values alone give no means to draw; use kind='differences'")
        kind = "differences"
    if ax is not None and kind == "both":
        raise InputError("one Axes holds one panel; add kind='means' or kind='differences'")
    kinds = _KINDS[1:] if kind == "both" else (kind,)
    as_matrix = groups is None or (pairs.complete and len(pairs.first) > _MOST_LISTED)
    axes = [ax] if ax is not None else _new_axes(pairs, kinds, as_matrix, to_file=path is not None)
    for panel, each in zip(axes, kinds, strict=True):
        if groups is not None and each == "means":
            _draw_groups(panel, analysis, pairs, groups)
        elif groups is None or as_matrix:
            _draw_matrix(panel, analysis, pairs)
        else:
            _draw_differences(panel, analysis, pairs, groups)
    if path is not None:
        figure: Any = axes[0].figure
        save(figure.figure, path)
    return axes[0]


def _new_axes(pairs: Pairs, kinds: Sequence[str], as_matrix: bool, to_file: bool) -> list["Axes"]:
    """Size the figure by its rows and its longest label."""
    k, m = len(pairs.groups), len(pairs.first)
    label = _CHARACTER * max(len(literal(group)) for group in pairs.groups)
    side = max(_ROW * min(k, _MOST_LABELS), 2.4)
    sizes = {
        "means": (label + 5 + k / 20, side),
        "differences": (label + side + 2, label / 2 + side)
        if as_matrix
        else (2 * label + 5, _ROW * min(m, _MOST_LABELS)),
    }
    widths, heights = zip(*(sizes[kind] for kind in kinds), strict=True)
    figure = new_figure(sum(widths), max(*heights, 1.8) + 1.6, to_file=to_file)
    return list(figure.subplots(1, len(kinds), squeeze=False, gridspec_kw={"wspace": 0.1})[0])


def _draw_groups(ax: "Axes", analysis: Analysis, pairs: Pairs, groups: Groups) -> None:
    data, order, names = analysis.evidence.observed, descending(analysis, pairs), pairs.groups
    rows, centres = np.arange(len(order)), groups.centres[order]
    if data is not None:
        drawn = [_thinned(data.samples[i]) for i in order]
        values, thinned = np.concatenate(drawn), max(map(len, data.samples)) > _MOST_POINTS
        row_of = np.repeat(rows, list(map(len, drawn)))
        jitter = (np.arange(len(values)) * 0.618 % 1 - 0.5) * 0.45
        label = f"{_MOST_POINTS} quantiles of the data" if thinned else "observation"
        ax.scatter(values, row_of + jitter, 12, color=FAINT, alpha=0.7, linewidths=0, label=label)
    if groups.centre == "median":
        ax.plot(centres, rows, "o", color=INK, label="median")
    else:
        margins = _margins(groups.se, groups.df)[order]
        label = f"{groups.centre} and 95% confidence interval, not adjusted"
        ax.errorbar(centres, rows, xerr=margins, fmt="o", ms=5, color=INK, label=label)
    _label_rows(ax, [literal(names[i]) for i in order])
    ax.set_xlabel(literal(data.response) if data else groups.centre)
    ax.set_ylabel(literal(data.group) if data else "group")
    title = "Groups"
    if letters := group_letters(analysis):
        title += " (a shared letter: not rejected)"
        right = ax.secondary_yaxis("right")
        right.set_yticks(rows, [literal(letters[names[i]]) for i in order], color=STRONG)
        right.tick_params(length=0)
        right.spines["right"].set_visible(False)
    _finish(ax, title)


def _thinned(ascending: Floats) -> Floats:
    """Return all of a small sample, and evenly spaced quantiles of a large one."""
    spaced = np.linspace(0, len(ascending) - 1, min(len(ascending), _MOST_POINTS))
    return ascending[np.rint(spaced).astype(np.intp)]


def _draw_differences(ax: "Axes", analysis: Analysis, pairs: Pairs, groups: Groups) -> None:
    columns = statistics(analysis)
    order = np.argsort(-columns["estimate"], kind="stable")
    estimates, margins = columns["estimate"][order], _margins(columns["se"], columns["df"])[order]
    rejected, rows = analysis.mask[order], np.arange(len(order))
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
    ax.set_xlabel(f"difference of {groups.centre}s" + bars * bool(np.isfinite(margins).any()))
    _finish(ax, _verdict(analysis))


def _draw_matrix(ax: "Axes", analysis: Analysis, pairs: Pairs) -> None:
    shown, groups, order = (
        statistics(analysis),
        analysis.evidence.groups,
        descending(analysis, pairs),
    )
    k, place = len(order), np.argsort(order)
    u, v = place[pairs.first], place[pairs.second]
    rows, columns = np.maximum(u, v), np.minimum(u, v)
    shades = np.full((k, k), np.nan)
    if groups is None:
        shades[rows, columns], label = -np.log10(np.maximum(shown["p"], 1e-300)), "−log₁₀ p"
    else:
        shades[rows, columns] = np.abs(shown["estimate"])
        label = f"difference of {groups.centre}s, column − row"
    image = ax.imshow(shades, cmap="Blues", vmin=0, aspect="auto", interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label=label, shrink=0.6)
    marked = columns[analysis.mask], rows[analysis.mask]
    ax.scatter(*marked, 16, color="white", edgecolors=INK, linewidths=0.8, label="rejected")
    names = [literal(pairs.groups[i]) for i in order]
    _label_rows(ax, names)
    ax.set_xticks(range(k), names, rotation=45, ha="right", rotation_mode="anchor")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_title(_verdict(analysis), loc="left", fontsize="medium")
    ax.legend(loc="upper right", frameon=False)


def _margins(se: Floats, df: Floats) -> Floats:
    return np.asarray(se * stdtrit(df, 0.975))


def _verdict(analysis: Analysis) -> str:
    count, m = len(analysis.rejected), len(analysis.mask)
    return f"Differences ({count:,} of {m:,} rejected at FDR {analysis.suite.alpha:g})"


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
