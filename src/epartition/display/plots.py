"""Which panels a plot has, and how they are laid out: a row for each stratum."""

import operator
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epartition._checks import unknown_name
from epartition._interface import either, option
from epartition.analysis import Analysis
from epartition.display.figures import can_plot, check_plot, new_figure, picture, save
from epartition.display.lineup import Lineup, Stratum, lineup_of, why_no_letters
from epartition.display.output import Location
from epartition.display.panels import difference_panel, group_panel, matrix_panel, rank_panel
from epartition.display.panels.scene import Scene
from epartition.display.sentences import error_rate
from epartition.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KINDS = ("both", "means", "differences", "ranks")

_MOST_LISTED = 45  # pairs; more of all pairs are drawn as a matrix
_MOST_STRATA = 40
_LEAST_HEIGHT, _FRAME, _LEGEND = 1.2, 1.1, 0.7  # inches


class _Panel(NamedTuple):
    size: Callable[[Scene], tuple[float, float]]
    draw: Callable[["Axes", Scene], None]
    shares_its_axis: bool


_GROUPS = _Panel(group_panel.size, group_panel.draw, True)
_DIFFERENCES = _Panel(difference_panel.size, difference_panel.draw, True)
_MATRIX = _Panel(matrix_panel.size, matrix_panel.draw, False)
_RANKS = _Panel(rank_panel.size, rank_panel.draw, False)


def draw(analysis: Analysis, path: Location | None, kind: str, ax: "Axes | None") -> "Axes":
    """Draw the panels asked for, save them if there is a path, and return the first."""
    lineup = _drawable(analysis)
    check_plot(path)
    first = _draw(analysis, lineup, kind, ax, to_file=path is not None)
    if path is not None:
        figure: Any = first.figure
        save(figure.figure, path)
    return first


class Image(NamedTuple):
    """A figure as the bytes of a file, with its width in inches and what its marks mean."""

    data: bytes
    width: float
    caption: str


def image(analysis: Analysis, form: str = "png") -> Image | None:
    """Render the figure that suits a paper, without pyplot; None if there can be no figure."""
    lineup = lineup_of(analysis)
    if lineup is None or not can_plot() or _why_undrawable(analysis, lineup, "both"):
        return None
    figure: Any = _draw(analysis, lineup, "both", None, to_file=True).figure
    caption = f"The comparisons, at {error_rate(analysis)}."
    return Image(picture(figure, form), figure.get_figwidth(), caption)


def separate_figures(analysis: Analysis, lineup: Lineup) -> dict[str, Any]:
    """Return a figure for each kind of panel that the analysis has, by kind."""
    kinds = [kind for kind in KINDS[1:] if not _why_undrawable(analysis, lineup, kind)]
    return {kind: _draw(analysis, lineup, kind, None, to_file=True).figure for kind in kinds}


def _drawable(analysis: Analysis) -> Lineup:
    if (lineup := lineup_of(analysis)) is None:
        raise InputError("a plot needs groups, compared in pairs or by contrasts of their means")
    return lineup


def _why_undrawable(analysis: Analysis, lineup: Lineup, kind: str) -> str | None:
    """Say why a panel cannot be drawn, or return None if it can."""
    if len(lineup.strata) > _MOST_STRATA:
        return f"a plot holds {_MOST_STRATA} strata, and there are {len(lineup.strata):,}"
    if kind == "means" and lineup.groups is None:
        return f"p-values alone give no means to draw; use {_choosing('differences')}"
    if kind != "ranks":
        return None
    if lineup.groups is None or lineup.groups.mean_rank is None:
        return f"a critical difference diagram needs ranks; use {option('test', 'rank')}"
    reason = why_no_letters(analysis.evidence)
    return reason and f"the bars of a critical difference diagram {reason}"


def _choosing(kind: str) -> str:
    return either(f"kind={kind!r}", f"--panel {kind}")


def _draw(
    analysis: Analysis, lineup: Lineup, kind: str, ax: "Axes | None", *, to_file: bool
) -> "Axes":
    if kind not in KINDS:
        raise unknown_name("kind", kind, KINDS)
    if reason := _why_undrawable(analysis, lineup, kind):
        raise InputError(reason)
    scenes = [Scene(analysis, lineup, stratum) for stratum in lineup.strata]
    columns = {panel: _scenes_of(panel, scenes) for panel in _panels(scenes, kind)}
    if ax is not None and len(columns) > 1:
        raise InputError("one Axes holds one panel; add kind='means' or kind='differences'")
    if ax is not None and max(map(len, columns.values())) > 1:
        raise InputError("one Axes holds one panel, and each stratum needs its own; leave out ax")
    axes = [[ax]] if ax is not None else _new_axes(columns, to_file=to_file)
    for (panel, own), column in zip(columns.items(), axes, strict=True):
        for scene, each in zip(own, column, strict=True):
            if panel is _GROUPS or len(scene.hypotheses):
                panel.draw(each, scene)
            else:
                each.set_axis_off()
    return axes[0][0]


def _scenes_of(panel: _Panel, scenes: list[Scene]) -> list[Scene]:
    """Declared hypotheses may reach across strata, so one panel holds them all."""
    first = scenes[0]
    if panel is _GROUPS or first.analysis.evidence.pairs is not None:
        return scenes
    everyone = np.arange(len(first.lineup.names))
    return [replace(first, stratum=Stratum("", everyone, everyone))]


def _panels(scenes: list[Scene], kind: str) -> list[_Panel]:
    pairs = scenes[0].analysis.evidence.pairs
    if scenes[0].lineup.groups is None:
        return [_MATRIX]
    many = max(len(scene.hypotheses) for scene in scenes) > _MOST_LISTED
    differences = _MATRIX if many and pairs is not None and pairs.complete else _DIFFERENCES
    named = {"means": [_GROUPS], "differences": [differences], "ranks": [_RANKS]}
    return named.get(kind, [_GROUPS, differences])


def _new_axes(columns: dict[_Panel, list[Scene]], *, to_file: bool) -> list[list["Axes"]]:
    """Size the figure by its rows and its longest labels, and return each column's Axes."""
    sizes = [np.max([panel.size(scene) for scene in own], axis=0) for panel, own in columns.items()]
    counts, widths = list(map(len, columns.values())), [width for width, _ in sizes]
    heights = (max(_LEAST_HEIGHT, height) + _FRAME for _, height in sizes)
    height = max(map(operator.mul, counts, heights)) + _LEGEND
    figure = new_figure(sum(widths), height, to_file=to_file)
    grid = figure.add_gridspec(max(counts), len(columns), wspace=0.06, width_ratios=widths)
    axes = []
    for place, (panel, count) in enumerate(zip(columns, counts, strict=True)):
        top = figure.add_subplot(grid[0, place] if count > 1 else grid[:, place])
        shared = top if panel.shares_its_axis else None
        below = [figure.add_subplot(grid[row, place], sharex=shared) for row in range(1, count)]
        axes.append([top, *below])
    return axes
