"""All pairs as a triangle of squares, of which only the rejected ones have a colour."""

from typing import TYPE_CHECKING, Any

import numpy as np

from epartition._numeric import Floats
from epartition.display.figures import STRONG
from epartition.display.hypothesis_table import statistics
from epartition.display.panels.scene import MOST_LABELS, Scene
from epartition.display.scales import link_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SQUARE, _LEAST_SIDE = 0.17, 2.6  # inches
_PALE = "#e6e9ed"
_BELOW, _ABOVE = ("#8c3b00", "#f5b778"), ("#8fc1e9", "#08306b")  # each as its values rise
_MOST_OUTLINED = 60  # groups; more are drawn as an image, which keeps a file small


def size(scene: Scene) -> tuple[float, float]:
    """Give each square room for a label."""
    side = max(_SQUARE * min(len(scene.stratum.shown), MOST_LABELS), _LEAST_SIDE)
    return scene.label_width + max(side, 3.6) + 0.6, scene.label_width + side - 0.5


def draw(ax: "Axes", scene: Scene) -> None:
    """Draw each pair where the column of its earlier group meets the row of its later one."""
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    evidence, shown, own = scene.analysis.evidence, scene.stratum.shown, scene.hypotheses
    assert evidence.pairs is not None
    place, k = np.zeros(len(scene.lineup.names), dtype=np.intp), len(shown)
    place[shown] = np.arange(k)
    u, v = place[evidence.pairs.first[own]], place[evidence.pairs.second[own]]
    shades, label = _shades(scene, np.where(u < v, 1.0, -1.0))
    rejected = scene.analysis.mask[own]
    kept = ~rejected if evidence.untested is None else ~rejected & ~evidence.untested[own]

    def squares(chosen: Any, **colours: Any) -> Any:
        grid = np.full((k - 1, k - 1), np.nan)
        grid[np.maximum(u, v)[chosen] - 1, np.minimum(u, v)[chosen]] = shades[chosen]
        edges, many = np.arange(k) - 0.5, k > _MOST_OUTLINED
        lines: dict[str, Any] = {"edgecolors": "none" if many else "white", "linewidth": 0.3}
        return ax.pcolormesh(edges, edges, grid, rasterized=many, **lines, **colours)

    squares(kept, cmap=ListedColormap([_PALE]))
    if rejected.any():
        mesh = squares(rejected, **_colours(shades[rejected]))
        bar = ax.figure.colorbar(mesh, cax=ax.inset_axes((0.86, 0.45, 0.035, 0.38)))
        bar.set_label(label, fontsize="small")
        bar.ax.yaxis.set_label_position("left")
        bar.ax.tick_params(labelsize="small")
    keys = [Patch(color=STRONG, label="rejected"), Patch(color=_PALE, label="not rejected")]
    if np.count_nonzero(kept | rejected) < k * (k - 1) // 2:
        keys.append(Patch(facecolor="white", edgecolor=_PALE, label="untested"))
    ax.legend(handles=keys, loc="upper right", frameon=False, fontsize="small", borderaxespad=0)
    _label_axes(ax, scene.labels(shown))
    scene.set_title(ax, scene.verdict)


def _shades(scene: Scene, turn: Floats) -> tuple[Floats, str]:
    """Return how far each column's group lies above its row's; `turn` is -1 if it is the second."""
    evidence, groups, own = scene.analysis.evidence, scene.lineup.groups, scene.hypotheses
    columns = statistics(scene.analysis)
    if groups is None:
        return -np.log10(np.maximum(columns["p"][own], 1e-300)), "−log₁₀ p"
    if evidence.superiority is not None:
        return turn * (evidence.superiority[own] - 0.5), "superiority of column − ½"
    link = link_of(evidence)
    return turn * columns["estimate"][own], "column − row" + f" ({link})" * bool(link)


def _colours(shades: Floats) -> dict[str, Any]:
    """Return blues for positive shades and oranges for negative ones, none of them pale."""
    from matplotlib.colors import LinearSegmentedColormap

    most, has_negative = float(np.abs(shades).max()) or 1.0, bool(shades.min() < 0)
    stops = [0, 0.5, 0.5, 1] if has_negative else [0, 1]
    colours = zip(stops, _BELOW * has_negative + _ABOVE, strict=True)
    palette = LinearSegmentedColormap.from_list("signed", list(colours))
    return {"cmap": palette, "vmin": -most * has_negative, "vmax": most}


def _label_axes(ax: "Axes", names: list[str]) -> None:
    places = range(len(names) - 1)
    ax.set_xticks(places, names[:-1], rotation=90, fontsize="small")
    ax.set_yticks(places, names[1:], fontsize="small")
    ax.set_ylim(len(names) - 1.5, -0.5)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
