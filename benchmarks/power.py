"""The power of the FDR methods: python benchmarks/power.py [PART …]

The parts are standard, designs, robustness, paths, defaults, edges, models and small_models, which
print tables, and chart, which draws docs/images/power.png. The run fails if a target is missed: for
the default, 1.05 times BH's true differences in every pattern at 4, 6 and 8 groups; for the other
parts, those in paths.py and model_power.py.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from epartition import study

import workloads
from model_power import models, small_models
from paths import defaults, edges, paths
from timing import row, table

PROCEDURES = ("tukey", "bh", "ebh+", "by+", "calibrated")
REPLICATES = {3: 2000, 4: 2000, 6: 2000, 8: 1000, 12: 400, 20: 200}
TARGET = 1.05


def layout(pattern, groups, sizes=workloads.PER_GROUP, **options):
    """The means are in standard errors of a group of the average size."""
    means = workloads.means(pattern, groups) / np.sqrt(np.mean(sizes))
    return study.one_way(means, sizes, **options)


def measure(scenario, procedures, replicates):
    """Return each measure's values, with a column for each procedure."""
    with ProcessPoolExecutor() as pool:
        options = {"replicates": replicates, "seed": 1, "simultaneous": False, "executor": pool}
        found = study.simulate(scenario, procedures, **options)
    if found.failures:
        raise SystemExit(found.failures[0])
    return found.runs().pivot(index="replicate", columns="procedure")


def with_error(values):
    return f"{values.mean():.3f} ± {values.sem():.3f}"


def power_table(label):
    names = "Tukey", "BH", "eBH+", "BY+", "default", "default / BH", "its FDR"
    table(label, "pattern", *names, "fewer than Tukey", "fewer than BH")


def power_row(label, pattern, scenario, replicates):
    runs = measure(scenario, PROCEDURES, replicates)
    power, rejected = runs["power"], runs["rejected"]
    ratio = power["calibrated"].mean() / power["bh"].mean()
    error = (power["calibrated"] - ratio * power["bh"]).sem() / power["bh"].mean()
    row(
        label,
        pattern,
        *(f"{power[name].mean():.2f}" for name in PROCEDURES),
        f"{ratio:.2f} ± {error:.2f}",
        with_error(runs["fdr"]["calibrated"]),
        *(f"{(rejected['calibrated'] < rejected[name]).mean():.1%}" for name in ("tukey", "bh")),
    )
    return ratio


def standard():
    power_table("groups")
    ratios = {
        (groups, pattern): power_row(groups, pattern, layout(pattern, groups), replicates)
        for groups, replicates in REPLICATES.items()
        for pattern in workloads.PATTERNS
    }
    return [case for case, ratio in ratios.items() if case[0] in (4, 6, 8) and ratio < TARGET]


def designs():
    power_table("sizes")
    for label, sizes in [("3, 5, 8, 8, 11, 13", [3, 5, 8, 8, 11, 13]), ("six of 2", [2] * 6)]:
        for pattern in workloads.PATTERNS:
            power_row(label, pattern, layout(pattern, 6, sizes), 1000)


def robustness():
    table("errors", "pattern", "Tukey", "BH", "default")
    uneven, spread = [3, 5, 8, 8, 11, 13], np.linspace(0.5, 1.5, 6)
    for label, options in {
        "as assumed": {},
        "skewed": {"errors": "skewed"},
        "skewed, unbalanced": {"errors": "skewed", "sizes": uneven},
        "unequal sds, balanced": {"sds": spread},
        "large sds in large groups": {"sds": spread, "sizes": uneven},
        "large sds in small groups": {"sds": spread[::-1], "sizes": uneven},
    }.items():
        for pattern in ("null", "two"):
            names = "tukey", "bh", "calibrated"
            fdr = measure(layout(pattern, 6, **options), names, 2000)["fdr"]
            row(label, pattern, *(with_error(fdr[name]) for name in names))


def chart():
    from matplotlib.figure import Figure

    looks = {
        "calibrated": {"label": "default (FDR)", "color": "#0b5cad", "marker": "o"},
        "bh": {"label": "BH", "color": "#0b5cad", "marker": "o", "ls": ":", "mfc": "white"},
        "tukey+": {"label": "tukey+ (FWER)", "color": "#c4510a", "marker": "s"},
        "tukey": {"label": "Tukey", "color": "#c4510a", "marker": "s", "ls": ":", "mfc": "white"},
    }
    replicates = {3: 600, 4: 600, 6: 400, 8: 300, 12: 150, 20: 100}
    figure, largest_error = Figure((8, 2.9), layout="constrained"), 0
    axes = figure.subplots(1, len(workloads.PATTERNS), sharey=True)
    for ax, pattern in zip(axes, workloads.PATTERNS, strict=True):
        runs = [measure(layout(pattern, k), [*looks], n)["power"] for k, n in replicates.items()]
        largest_error = max(largest_error, *(each.sem().max() for each in runs))
        for name, look in looks.items():
            ax.plot([*replicates], [each[name].mean() for each in runs], ms=4, lw=1.2, **look)
        ax.set(title=pattern, xlabel="groups", xscale="log", ylim=(0, 0.8))
        ax.set_xticks([*replicates], [*replicates])
        ax.minorticks_off()
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].set_ylabel("power")
    figure.legend(handles=axes[0].lines, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(Path(__file__).parent.parent / "docs/images/power.png", dpi=150)
    print(f"The largest Monte Carlo error in the chart is {largest_error:.3f}.")


if __name__ == "__main__":
    every = standard, designs, robustness, paths, defaults, edges, models, small_models, chart
    parts = {part.__name__: part for part in every}
    missed = [case for name in sys.argv[1:] or parts for case in parts[name]() or ()]
    if missed:
        raise SystemExit(f"below the target: {missed}")
