"""Every path beside BH on the same p-values: power.py's `paths`, `defaults` and `edges`.

Beside the power stand the FDR, and the mean of α·e at the true null set, which must be at most α.
"""

import functools
import itertools
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import epartition as ep
from epartition.api.result import analysis_of
from epartition.study.catalogue import two_stage

import workloads
from timing import row, table

ALPHA = 0.05
REPLICATES = 1000
SE = 1 / np.sqrt(workloads.PER_GROUP)

# The options of pairwise, and the target as a multiple of BH's true discoveries.
PATHS = {
    "signs": ({"signs": True}, 1.03),
    "one-sided": ({"control": 0, "alternative": "greater"}, 1.03),
    "Welch": ({"test": "welch", "method": "calibrated"}, 1.08),
    "ranks": ({"test": "rank", "method": "calibrated"}, 1.08),
    "signed ranks": ({"test": "rank", "method": "calibrated", "blocks": "block"}, 1.0),
    "BH+": ({"method": "bh+"}, 1.05),
}


def normal(rng, means):
    return means[:, None] + rng.standard_normal((len(means), workloads.PER_GROUP))


def unequal_sds(rng, means):
    return means[:, None] + normal(rng, 0 * means) * np.linspace(0.5, 1.5, len(means))[:, None]


def skewed(rng, means):
    return means[:, None] + np.exp(0.75 * normal(rng, 0 * means))


def tied(rng, means):
    """A scale of four points."""
    return np.digitize(normal(rng, means), np.mean(means) + np.array([-1, 0, 1])).astype(float)


def five_each(rng, means):
    return normal(rng, means * np.sqrt(workloads.PER_GROUP / 5))[:, :5]


def wrong_claims(options, means, found):
    actual = means[found.group1] - means[found.group2]
    if options.get("signs"):
        return actual * found.estimate.to_numpy() <= 0
    return actual <= 0 if "alternative" in options else actual == 0


def outcome(result, wrong):
    """Return the true discoveries of ours, BH and the two-stage method; the FDPs; and α·e."""
    p = result.table().p.fillna(1).to_numpy()
    masks = result.mask, ep.bh(p, ALPHA), two_stage(p, ALPHA)
    scaled_e = analysis_of(result).suite.scaled_e(wrong) if wrong.any() else 0.0
    mistakes = [np.sum(mask & wrong) / max(mask.sum(), 1) for mask in masks]
    return *(np.sum(mask & ~wrong) for mask in masks), *mistakes, scaled_e


def replicate(path, means, draw, seed, **changes):
    options = PATHS[path][0] | changes
    data = dict(enumerate(draw(np.random.default_rng((1, seed)), means)))
    data |= {"block": range(len(data[0]))} if "blocks" in options else {}
    with warnings.catch_warnings(action="ignore", category=ep.EpartitionWarning):
        result = ep.pairwise(data, wide=True, **options)
    return outcome(result, wrong_claims(options, means, result.table()))


def repeat(run, replicates=REPLICATES):
    with ProcessPoolExecutor() as pool:
        runs = list(pool.map(run, range(replicates), chunksize=50))
    names = "ours", "bh", "bky", "fdp", "bh_fdp", "bky_fdp", "scaled_e"
    return pd.DataFrame(runs, columns=names)


def headings(*labels):
    table(*labels, "ours / BH", "two-stage / BH", "FDR", "mean α·e", "BH's FDR", "two-stage FDR")


def report(labels, runs):
    """Print a row, and return the ratio to BH with its Monte Carlo error."""
    base = runs.bh.mean() or np.nan
    ratio, error = (
        runs.ours.mean() / base,
        (runs.ours - runs.ours.mean() / base * runs.bh).sem() / base,
    )
    ratios = [f"{ratio:.2f} ± {error:.2f}", f"{runs.bky.mean() / base:.2f}"]
    rates = [f"{runs[key].mean():.3f} ± {runs[key].sem():.3f}" for key in ("fdp", "scaled_e")]
    rivals = [f"{runs[key].mean():.3f}" for key in ("bh_fdp", "bky_fdp")]
    row(*labels, *(["", ""] if np.isnan(base) else ratios), *rates, *rivals)
    return ratio, error


def true_means(path, pattern, groups):
    """Against a control, the first group is the lowest."""
    means = workloads.means(pattern, groups) * SE
    return np.sort(means) if path == "one-sided" else means


def paths():
    headings("path", "groups", "pattern")
    missed, overall = [], {}
    for path, (_, target) in PATHS.items():
        ratios = []
        for groups in (4, 6, 8):
            for pattern in workloads.PATTERNS:
                run = functools.partial(replicate, path, true_means(path, pattern, groups), normal)
                ratio, error = report([path, groups, pattern], repeat(run))
                ratios.append(ratio)
                missed += [(path, groups, pattern)] * bool(ratio + error < 1)
        overall[path] = np.mean(ratios), min(ratios), max(ratios), target
        missed += [path] * bool(np.mean(ratios) < target)
    table("path", "mean multiple of BH", "least", "most", "target")
    for path, numbers in overall.items():
        row(path, *(f"{number:.2f}" for number in numbers))
    return missed


def defaults():
    """Welch's tests and ranks under BY+, which is their default."""
    headings("path", "groups", "pattern")
    for path, groups, pattern in itertools.product(("Welch", "ranks"), (4, 8), workloads.PATTERNS):
        means = true_means(path, pattern, groups)
        run = functools.partial(replicate, path, means, normal, method="by+")
        report([path, groups, pattern], repeat(run, REPLICATES // 2))


def edges():
    """Six groups: nulls on the boundary and just inside it, ties, skewness and small groups."""
    headings("path", "data", "pattern")
    inside = np.array([0, -0.1, -0.1, -0.1, 3, 3]) * SE
    barely = np.array([0, 0.05, 0.1, 3, 3.05, 3.1]) * SE
    cases = [(path, "normal", normal, "null") for path in PATHS]
    cases += [("one-sided", "nulls 0.1 se inside", normal, inside)]
    cases += [
        ("signs", "means 0.05 se apart", normal, each) for each in (barely, barely % (3 * SE))
    ]
    for path, label, draw in [
        ("Welch", "sds from 0.5 to 1.5", unequal_sds),
        ("ranks", "four distinct values", tied),
        ("signed ranks", "four distinct values", tied),
        ("ranks", "skewed", skewed),
        ("ranks", "five per group", five_each),
    ]:
        cases += [(path, label, draw, pattern) for pattern in ("null", "one", "two")]
    missed = []
    for path, label, draw, pattern in cases:
        named = isinstance(pattern, str)
        means = true_means(path, pattern, 6) if named else pattern
        shown = pattern if named else "two" if np.ptp(means) > SE else "null"
        runs = repeat(functools.partial(replicate, path, means, draw), 2 * REPLICATES)
        ratio, error = report([path, label, shown], runs)
        missed += [(path, label, shown)] * bool(ratio + error < 1)
    return missed
