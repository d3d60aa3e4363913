"""The calibrated suite with other constants and other tests of the complete null.

Every variant keeps the proof. Its true discoveries and the size of its FWER set are shown over the
default's, on the same draws.
Run: python benchmarks/constants.py [REPLICATES [SEED]]
"""

import copy
import itertools
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.stats import f_oneway, studentized_range

import epartition as ep
from epartition.engine.budget import Budget
from epartition.engine.outcome import solve
from epartition.engine.questions import singletons
from epartition.suites.calibration.complete_null import max_t_test

import workloads
from timing import row, table

GROUPS = (4, 6, 8)
CONSTANTS = [{"base_share": x} for x in (0.8, 0.95)] + [{"reserve": x} for x in (0.1, 0.5)]


def variants(samples):
    default = workloads.suite("calibrated", samples)
    yield "default", default
    for constants in CONSTANTS:
        ((name, value),) = constants.items()
        yield f"{name} = {value}", workloads.suite("calibrated", samples, **constants)
    t, contrasts, df = workloads.pair_statistics(samples)
    f_p = f_oneway(*samples).pvalue
    tukey = max_t_test(np.abs(t).max(), contrasts, np.eye(len(samples)), df, 0.04)[1]
    for name, complete in [
        ("complete null: the sum of weights", None),
        ("complete null: F test", float(f_p <= 0.05)),
        ("complete null: Tukey at 0.04 or F at 0.01", float(tukey or f_p <= 0.01)),
    ]:
        other = copy.copy(default)
        other.complete = complete
        yield name, other


def measure(pattern, groups, replicates, seed):
    """Return, by variant: true discoveries, FWER rejections, and draws below Tukey and BH."""
    family, totals = ep.Family.all_pairs(range(groups)), defaultdict(float)
    means = workloads.means(pattern, groups)
    false = np.array([a != b for a, b in itertools.combinations(means, 2)])
    critical = studentized_range.isf(0.05, groups, groups * (workloads.PER_GROUP - 1)) / np.sqrt(2)
    for replicate in range(replicates):
        samples = workloads.one_way(pattern, groups, np.random.default_rng([seed, replicate]))
        for name, suite in variants(samples):
            found = solve(suite, family)
            alone = singletons(found.search, found.ranking.order, Budget(found.budget))[0]
            rivals = (suite.score >= critical).sum(), ep.bh(suite.p).sum()
            below = [len(found.rejected) < count for count in rivals]
            totals[name] += np.array([false[found.rejected].sum(), len(alone), *below]) / replicates
    scale = [*totals["default"][:2], 1, 1]
    return {name: total / scale for name, total in totals.items()}


def main(replicates=600, seed=3):
    cases = [(*case, replicates, seed) for case in itertools.product(workloads.PATTERNS, GROUPS)]
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(measure, *zip(*cases, strict=True)))
    table("variant", *workloads.PATTERNS, "FWER set", "fewer than Tukey", "fewer than BH")
    for name in results[0]:
        values = np.reshape([each[name] for each in results], (-1, len(GROUPS), 4)).mean(axis=1)
        alone, *below = values.mean(axis=0)[1:]
        ratios = (f"{ratio:.3f}" for ratio in (*values[:, 0], alone))
        row(name, *ratios, *(f"{share:.1%}" for share in below))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
