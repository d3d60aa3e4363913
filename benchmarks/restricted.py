"""All pairs of 20 to 200 groups, on the standard workloads and on a variety trial."""

import itertools
import resource

import numpy as np
from scipy.stats import tukey_hsd

import epartition as ep
from epartition.api.result import analysis_of

import milp_baseline
import workloads
from timing import agree, row, table, timed

PATTERNS = (*workloads.PATTERNS, "normal")
MILP_SECONDS = 30  # a baseline that is stopped counts as this long, which understates the ratio


def layouts(groups, seeds):
    for pattern, seed in itertools.product(PATTERNS, range(100, 100 + seeds)):
        yield pattern, workloads.one_way(pattern, groups, np.random.default_rng([seed, groups]))


def pairwise(samples, method=None, **options):
    return timed(ep.pairwise, workloads.frame(samples), "y", "group", method=method, **options)


def tukey(samples):
    return timed(lambda: tukey_hsd(*samples).pvalue)[1]


def against_milp():
    table("20 groups", "median seconds", "MILP", "ratio of medians", "median ratio", "MILP stopped")
    for method in workloads.METHODS:
        times, stopped = [], 0
        for _, samples in layouts(20, seeds=1):
            result, ours = pairwise(samples, method)
            building = timed(workloads.suite, method, samples)[1]
            suite = analysis_of(result).suite  # with the costs that the search has refined
            length, theirs = timed(milp_baseline.longest_prefix, suite, 20, MILP_SECONDS)
            agree(len(result.rejected), len(result.rejected) if length is None else length)
            times.append((ours, building + theirs))
            stopped += length is None
        (ours, theirs), ratios = np.median(times, axis=0), [b / a for a, b in times]
        cells = f"{ours:.3f}", f"{theirs:.1f}", f"{theirs / ours:.0f}", f"{np.median(ratios):.0f}"
        row(method, *cells, f"{stopped} of {len(times)}")


def exactness():
    table("groups", "method", "exact", "median seconds", "longest")
    claims = [(method, False) for method in workloads.METHODS] + [("calibrated", True)]
    for (groups, seeds), (method, signs) in itertools.product([(20, 12), (30, 4)], claims):
        runs = [pairwise(x, method, signs=signs) for _, x in layouts(groups, seeds)]
        results, times = zip(*runs, strict=True)
        exact = f"{sum(result.exact for result in results)} of {len(results)}"
        name = method + ", with signs" * signs
        row(groups, name, exact, f"{np.median(times):.2f}", f"{max(times):.1f}")


def against_tukey():
    table("groups", "exact", "median seconds", "`tukey_hsd`", "median ratio", "largest ratio")
    for groups in (20, 50):
        # SciPy is slow, so it is timed on the first draw of each workload alone.
        theirs = {pattern: tukey(x) for pattern, x in layouts(groups, seeds=1)}
        runs = [(*pairwise(x), theirs[pattern]) for pattern, x in layouts(groups, seeds=4)]
        exact = f"{sum(result.exact for result, _, _ in runs)} of {len(runs)}"
        times = np.array([run[1:] for run in runs])
        medians, ratios = (f"{x:.2f}" for x in np.median(times, axis=0)), times[:, 0] / times[:, 1]
        row(groups, exact, *medians, f"{np.median(ratios):.3f}", f"{ratios.max():.2f}")


def large():
    gaps, times = ("gap", "largest gap"), ("median seconds", "longest")
    table("groups", "exact", *gaps, *times, "true discoveries", "BH's", "draws below BH", "MB")
    for groups, seeds in [(100, 2), (200, 1)]:
        rows = []
        for pattern, samples in layouts(groups, seeds):
            result, seconds = pairwise(samples)
            # The means of a variety trial all differ, as those of a ramp do.
            means = workloads.means("ramp" if pattern == "normal" else pattern, groups)
            false = [a != b for a, b in itertools.combinations(means, 2)]
            found = result.mask[false].sum(), ep.bh(result.table()["p"])[false].sum()
            rows.append((seconds, *found, result.mask.sum(), result.upper_bound))
        seconds, ours, bh, rejected, upper = np.transpose(rows)
        row(
            groups,
            f"{np.count_nonzero(upper == rejected)} of {len(rows)}",
            f"{upper.sum() / rejected.sum() - 1:.2%}",
            f"{((upper - rejected) / np.maximum(rejected, 1)).max():.1%}",
            f"{np.median(seconds):.0f}",
            f"{seconds.max():.0f}",
            f"{ours.mean():,.0f}",
            f"{bh.mean():,.0f}",
            np.count_nonzero(ours < bh),
            f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f}",
        )


def main():
    for _, samples in layouts(22, seeds=1):  # so that every kernel is loaded
        pairwise(samples)
    for benchmark in (exactness, against_tukey, against_milp, large):
        benchmark()


if __name__ == "__main__":
    main()
