"""Which panels a plot has, and how they are laid out: a row for each stratum."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from epartition._checks import unknown_name
from epartition._interface import either, option
from epartition.analysis import Analysis
from epartition.display.figures import check_plot, new_figure, save
from epartition.display.lineup import Lineup, lineup_of, why_no_letters
from epartition.display.output import Location
from epartition.display.panels import difference_panel, group_panel, matrix_panel, rank_panel
from epartition.display.panels.scene import Scene
from epartition.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KINDS = ("both", "means", "differences", "ranks")

_MOST_LISTED = 45  # pairs; more of all pairs are drawn as a matrix
_MOST_STRATA = 40
_LEAST_HEIGHT, _FRAME, _LEGEND = 1.2, 1.1, 0.45  # inches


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


def separate_figures(analysis: Analysis, lineup: Lineup) -> dict[str, Any]:
    """Return a figure for each kind of panel that the analysis has, by kind."""
    kinds = [kind for kind in KINDS[1:] if not _obstacle(analysis, lineup, kind)]
    return {kind: _draw(analysis, lineup, kind, None, to_file=True).figure for kind in kinds}


def _drawable(analysis: Analysis) -> Lineup:
    if (lineup := lineup_of(analysis)) is None:
        raise InputError("a plot needs groups, compared in pairs or by contrasts of their means")
    return lineup


def _obstacle(analysis: Analysis, lineup: Lineup, kind: str) -> str | None:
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
    if obstacle := _obstacle(analysis, lineup, kind):
        raise InputError(obstacle)
    scenes = [Scene(analysis, lineup, stratum) for stratum in lineup.strata]
    panels = _panels(scenes, kind)
    if ax is not None and len(panels) > 1:
        raise InputError("one Axes holds one panel; add kind='means' or kind='differences'")
    if ax is not None and len(scenes) > 1:
        raise InputError("one Axes holds one panel, and each stratum needs its own; leave out ax")
    rows = [[ax]] if ax is not None else _new_axes(scenes, panels, to_file=to_file)
    for scene, axes in zip(scenes, rows, strict=True):
        for panel, each in zip(panels, axes, strict=True):
            if panel is _GROUPS or len(scene.hypotheses):
                panel.draw(each, scene)
            else:
                each.set_axis_off()
    return rows[0][0]


def _panels(scenes: list[Scene], kind: str) -> list[_Panel]:
    pairs = scenes[0].analysis.evidence.pairs
    if scenes[0].lineup.groups is None:
        return [_MATRIX]
    many = max(len(scene.hypotheses) for scene in scenes) > _MOST_LISTED
    differences = _MATRIX if many and pairs is not None and pairs.complete else _DIFFERENCES
    named = {"means": [_GROUPS], "differences": [differences], "ranks": [_RANKS]}
    return named.get(kind, [_GROUPS, differences])


def _new_axes(scenes: list[Scene], panels: list[_Panel], *, to_file: bool) -> list[list["Axes"]]:
    """Size the figure by its rows and its longest labels."""
    sizes = [[panel.size(scene) for scene in scenes] for panel in panels]
    widths = [max(width for width, _ in column) for column in sizes]
    height = max(_LEAST_HEIGHT, *(height for column in sizes for _, height in column))
    figure = new_figure(sum(widths), len(scenes) * (height + _FRAME) + _LEGEND, to_file=to_file)
    grid = {"wspace": 0.06, "width_ratios": widths}
    axes = figure.subplots(len(scenes), len(panels), squeeze=False, gridspec_kw=grid)
    for panel, column in zip(panels, axes.T, strict=True):
        for below in column[1:] if panel.shares_its_axis else ():
            below.sharex(column[0])
    return [list(row) for row in axes]
