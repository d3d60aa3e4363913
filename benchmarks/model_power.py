"""Mixed models and GLMs beside BH on the same p-values: power.py's `models` and `small_models`."""

import functools
import itertools
import warnings

import numpy as np
import pandas as pd

import epartition as ep

import workloads
from paths import headings, outcome, repeat, report

TARGET = 1.05
REPLICATES = 1000


def layout(**sizes):
    return pd.DataFrame(itertools.product(*map(range, sizes.values())), columns=list(sizes))


def effects(rng, sd, *columns):
    codes = pd.MultiIndex.from_arrays(columns).factorize()[0]
    return sd * rng.standard_normal(codes.max() + 1)[codes]


def split_plot(rng, means, blocks=4, plot_sd=1.0):
    """Varieties on whole plots are compared within each of three doses, on subplots."""
    data = layout(block=blocks, group=len(means), dose=3)
    noise = effects(rng, 1, data.block) + effects(rng, plot_sd, data.block, data.group)
    se = np.sqrt((1 + plot_sd**2) / blocks)
    data["y"] = se * means[data.group] + noise + rng.standard_normal(len(data))
    return ep.marginal_means(data, "y ~ group * dose + (1 | block/group)", "group", by="dose")


def dropouts(rng, means, subjects=12):
    """Visits are compared. After each visit from the second, a tenth of the subjects leave."""
    data = layout(subject=subjects, group=len(means))
    data["y"] = means[data.group] / np.sqrt(subjects) + effects(rng, 1, data.subject)
    data["y"] += rng.standard_normal(len(data))
    last = np.append(len(means), rng.geometric(0.1, subjects - 1))
    stayed = data[data.group <= last[data.subject]]
    return ep.marginal_means(stayed, "y ~ group + (1 | subject)", "group")


def counts(rng, means, distribution, size=10):
    """Negative binomial counts around 10, with θ = 4."""
    data = layout(group=len(means), unit=size)
    expected = 10 * np.exp((means - means.mean()) * np.sqrt((1 / 10 + 1 / 4) / size))[data.group]
    data["y"] = rng.negative_binomial(4, 4 / (4 + expected))
    return ep.marginal_means(data, "y ~ group", "group", distribution=distribution)


def sparse_counts(rng, means, distribution, size):
    """Poisson counts around 2, or successes out of 10 around a half."""
    data = layout(group=len(means), unit=size)
    if distribution == "binomial":
        data["y"] = rng.binomial(
            10, 1 / (1 + np.exp(-(means - means.mean()) / np.sqrt(2.5 * size)))[data.group]
        )
        return ep.marginal_means(
            data, "cbind(y, 10 - y) ~ group", "group", distribution=distribution
        )
    data["y"] = rng.poisson(2 * np.exp((means - means.mean()) / np.sqrt(2 * size))[data.group])
    return ep.marginal_means(data, "y ~ group", "group", distribution=distribution)


def replicate(design, pattern, groups, seed):
    means = workloads.means(pattern, groups)
    with warnings.catch_warnings(action="ignore", category=ep.EpartitionWarning):
        result = ep.pairwise(design(np.random.default_rng((2, seed)), means))
    found = result.table()
    return outcome(result, means[found.group1] == means[found.group2])


def models():
    headings("design", "pattern")
    missed = []
    for label, design, groups in [
        ("split-plot", split_plot, 4),
        ("repeated measures with dropouts", dropouts, 5),
        (
            "overdispersed counts, quasi-Poisson",
            functools.partial(counts, distribution="quasipoisson"),
            6,
        ),
        (
            "overdispersed counts, negative binomial",
            functools.partial(counts, distribution="negative-binomial"),
            6,
        ),
    ]:
        for pattern in ("null", "one", "two", "ramp"):
            runs = repeat(functools.partial(replicate, design, pattern, groups), REPLICATES)
            missed += [(label, pattern)] * bool(report([label, pattern], runs)[0] < TARGET)
    return missed


def small_models():
    """All means are equal, which is where the FDR is highest."""
    headings("design")
    designs = {
        "split-plot, 2 blocks": functools.partial(split_plot, blocks=2),
        "split-plot, 3 blocks": functools.partial(split_plot, blocks=3),
        "5 subjects with dropouts": functools.partial(dropouts, subjects=5),
    }
    for name, sizes in [("quasipoisson", (3, 5)), ("negative-binomial", (3, 5, 10, 20, 30))]:
        for size in sizes:
            designs[f"{name}, {size} per group"] = functools.partial(
                counts, distribution=name, size=size
            )
    for name in ("poisson", "binomial"):
        designs[f"{name}, 3 per group"] = functools.partial(
            sparse_counts, distribution=name, size=3
        )
    for label, design in designs.items():
        report([label], repeat(functools.partial(replicate, design, "null", 4), 2 * REPLICATES))
