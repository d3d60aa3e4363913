"""A study's table as a picture."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epartition.display.figures import INK, check_plot, literal, new_figure, save
from epartition.display.output import Location

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "osD^vPX"


def draw_measures(
    table: pd.DataFrame, titles: Mapping[str, str], alpha: float, path: Location | None
) -> "Axes":
    """Draw a row for each scenario, a marker for each procedure and a panel for each measure."""
    check_plot(path)
    scenarios, procedures = table["scenario"].unique(), table["procedure"].unique()
    known = set(table.dropna(subset="estimate")["measure"])
    measures = [measure for measure in titles if measure in known] or ["power"]
    height = 1.9 + len(scenarios) * (0.25 + 0.13 * len(procedures))
    figure = new_figure(2.5 + 2.8 * len(measures), height, to_file=path is not None)
    axes: list[Axes] = list(figure.subplots(1, len(measures), sharey=True, squeeze=False)[0])
    rows = np.arange(len(scenarios))
    for ax, measure in zip(axes, measures, strict=True):
        for place, procedure in enumerate(procedures):
            own = table[(table["measure"] == measure) & (table["procedure"] == procedure)]
            shift = 0.8 * ((place + 0.5) / len(procedures) - 0.5)
            style = f"C{place % 10}{_MARKERS[place % len(_MARKERS)]}"
            errors = 2 * own["se"].to_numpy()
            ax.errorbar(own["estimate"].to_numpy(), rows + shift, xerr=errors, fmt=style, ms=4)
        if measure != "power":
            ax.axvline(alpha, color=INK, linewidth=0.8, linestyle=":")
        for boundary in rows[1:] - 0.5:
            ax.axhline(boundary, color="0.88", linewidth=0.8)
        ax.set_xlim(left=0)
        ax.set_title(titles[measure], fontsize="medium")
    axes[0].set_yticks(rows, [literal(name) for name in scenarios])
    axes[0].set_ylim(len(scenarios) - 0.5, -0.5)
    labels = [literal(name) for name in procedures]
    handles: list[Any] = axes[0].containers
    figure.legend(handles, labels, loc="outside upper center", ncols=6, frameon=False)
    note = f"bars: ± 2 Monte Carlo standard errors; dotted line: alpha = {alpha:g}"
    figure.supxlabel(note, fontsize="small")
    if path is not None:
        save(figure, path)
    return axes[0]
