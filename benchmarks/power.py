"""The tables of docs/power.md: python benchmarks/power.py [PART …]

The parts are standard, designs, robustness, paths, edges, models and small_models. The run fails
if a target is missed: for the default, 1.05 times BH's true differences in every pattern at 4, 6
and 8 groups; for the other parts, those in paths.py and model_power.py.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from epartition import study

import workloads
from model_power import models, small_models
from paths import edges, paths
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


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (standard, designs, robustness, paths, edges, models, small_models)
    }
    missed = [case for name in sys.argv[1:] or parts for case in parts[name]() or ()]
    if missed:
        raise SystemExit(f"below the target: {missed}")
