"""Joint nulls and gates on estimates: power beside BH, the error rates, and the time.

The means are in standard errors. An argument sets the number of data sets for each row.
"""

import itertools
import sys
import warnings

import numpy as np
from scipy.stats import sem, tukey_hsd

import epartition as ep
from epartition.api.result import analysis_of
from epartition.spec.family import gates_of

import workloads
from timing import row, table, timed

ALPHA = 0.05


def factorial(*shape):
    family = ep.Family.factorial({name: range(k) for name, k in zip("abc", shape, strict=False)})
    return family, [":".join(map(str, cell)) for cell in np.ndindex(shape)]


def subsets(groups):
    chosen = (s for k in range(2, len(groups) + 1) for s in itertools.combinations(groups, k))
    return ep.Family({"".join(each): " == ".join(each) for each in chosen}), list(groups)


def best(groups):
    nulls = {g: " and ".join(f"{g} >= {h}" for h in groups if h != g) for g in groups}
    return ep.Family(nulls), list(groups)


def trial():
    """A dose counts only after the next higher one, and an endpoint after the one before it."""
    names = {(d, e): f"d{d}e{e}" for d, e in np.ndindex(3, 3)}
    requires = {
        name: [names[other] for other in [(d - 1, e), (d, e - 1)] if other in names]
        for (d, e), name in names.items()
    }
    nulls = {name: f"{name} <= 0" for name in names.values()}
    return ep.Family(nulls, requires=requires), list(names.values())


def designs():
    """Yield a name, the family with its parameters, their covariance and df, and the patterns."""
    rows, columns = np.indices((3, 4))
    patterns = {
        "no effect": 0 * rows,
        "one main effect": 2.0 * rows,
        "both main effects": 1.5 * rows + columns,
        "one cell stands out": 4.5 * (rows + columns == 0),
        "an effect in two strata": 2.25 * rows * (columns < 2),
    }
    yield "3 × 4 factorial", factorial(3, 4), np.eye(12), 48, patterns
    patterns = {
        "no effect": [0, 0, 0, 0],
        "one stands out": [0, 0, 0, 4],
        "two and two": [0, 0, 3.5, 3.5],
        "a ramp": [0, 1.5, 3, 4.5],
    }
    yield "subsets of 4 groups", subsets("abcd"), np.eye(4), 36, patterns
    patterns = {"no effect": [0] * 6, "two lead": [0, 0, 0, 0, 3.5, 3.5], "a ramp": range(6)}
    yield "the best of 6", best("abcdef"), np.eye(6), 54, patterns
    doses, endpoints = np.indices((3, 3))
    patterns = {
        "no effect": 0 * doses,
        "every dose and endpoint": 2.5 + 0 * doses,
        "fading with both": 3.5 - 0.75 * doses - 0.5 * endpoints,
        "two doses": 3.0 * (doses < 2),
        "two endpoints": 3.0 * (endpoints < 2),
        "all but the primary": 3.0 * (endpoints > 0),
    }
    half = (1 + np.eye(3)) / 2  # a shared placebo, and endpoints that correlate by 0.5
    yield "gated trial", trial(), np.kron(half, half), np.inf, patterns


def simulate(family, parameters, means, cov, df, draws):
    """Return a row for each data set: three counts of true discoveries, the FDP, and alpha·e."""

    def analyse(estimates, cov):
        return ep.contrasts(family, dict(zip(parameters, estimates, strict=True)), cov, df, ALPHA)

    # At the true means, and with next to no noise, only a false null has a small p-value.
    true = analysis_of(analyse(means, 1e-8 * cov)).evidence.p > ALPHA
    rng, rows = np.random.default_rng(19), []
    for estimates in rng.multivariate_normal(means, cov, draws, method="cholesky"):
        estimated = cov if np.isinf(df) else cov * rng.chisquare(df) / df
        ours = analysis_of(analyse(estimates, estimated))
        bh = ep.bh(gates_of(family).gated_p(ours.evidence.p), ALPHA)
        by = ep.by_plus(ours.evidence.p, family, ALPHA).mask
        found = [np.sum(mask & ~true) for mask in (ours.mask, by, bh)]
        proportion = np.sum(ours.mask & true) / max(ours.mask.sum(), 1)
        rows.append([*found, proportion, ours.suite.scaled_e(true) if true.any() else 0.0])
    return np.array(rows)


def power(draws):
    table("family", "means", "BH finds", "calibrated / BH", "BY+ / BH", "FDR", "mean of α·e")
    for name, (family, parameters), cov, df, patterns in designs():
        for pattern, means in patterns.items():
            results = simulate(family, parameters, np.ravel(means).astype(float), cov, df, draws)
            ours, by, bh, *errors = results.T
            ratios = ["", ""]
            if bh.any():
                ratio = ours.mean() / bh.mean()
                error = sem(ours - ratio * bh) / bh.mean()
                ratios = [f"{ratio:.3f} ± {error:.3f}", f"{by.mean() / bh.mean():.2f}"]
            rates = (f"{each.mean():.3f} ± {sem(each):.3f}" for each in errors)
            row(name, pattern, f"{bh.mean():.2f}", *ratios, *rates)


def speed():
    rng = np.random.default_rng(100)
    samples = workloads.one_way("ramp", 20, rng)
    unit = np.median([timed(lambda: tukey_hsd(*samples).pvalue)[1] for _ in range(3)])
    table("40 hypotheses", "longest of 3, in seconds", "`tukey_hsd` on 20 groups", "ratio")
    for name, declare, arguments in [
        ("3 × 3 × 4 factorial", factorial, (3, 3, 4)),
        ("2 × 35 factorial", factorial, (2, 35)),
        ("the best of 40", best, ([f"g{i}" for i in range(40)],)),
    ]:
        times = []
        for spread in (1.5, 2, 3):
            (family, parameters), declaring = timed(declare, *arguments)
            estimates = dict(zip(parameters, rng.normal(0, spread, len(parameters)), strict=True))
            _, testing = timed(ep.contrasts, family, estimates, np.eye(len(parameters)), 100)
            times.append(declaring + testing)
        row(name, *(f"{cell:.2f}" for cell in (max(times), unit, max(times) / unit)))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ep.EpartitionWarning)
    power(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
    speed()
