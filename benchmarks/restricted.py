"""All pairs of 20 to 100 groups, on the standard workloads."""

import itertools
import resource

import numpy as np
from scipy.stats import tukey_hsd

import epartition as ep

import milp_baseline
import workloads
from timing import agree, row, table, timed

MILP_SECONDS = 60  # a baseline that is stopped counts as this long, which understates the ratio


def layouts(groups, seeds):
    for pattern, seed in itertools.product(workloads.PATTERNS, range(100, 100 + seeds)):
        yield pattern, workloads.one_way(pattern, groups, np.random.default_rng([seed, groups]))


def pairwise(samples, method=None):
    return timed(ep.pairwise, workloads.frame(samples), "y", "group", method=method)


def tukey(samples):
    return timed(lambda: tukey_hsd(*samples).pvalue)[1]


def against_milp():
    table("20 groups", "median seconds", "MILP", "ratio of medians", "median ratio", "MILP stopped")
    for method in workloads.METHODS:
        times, stopped = [], 0
        for _, samples in layouts(20, seeds=3):
            result, ours = pairwise(samples, method)
            suite, building = timed(workloads.suite, method, samples)
            length, theirs = timed(milp_baseline.longest_prefix, suite, 20, MILP_SECONDS)
            agree(len(result.rejected), len(result.rejected) if length is None else length)
            times.append((ours, building + theirs))
            stopped += length is None
        (ours, theirs), ratios = np.median(times, axis=0), [b / a for a, b in times]
        cells = f"{ours:.3f}", f"{theirs:.1f}", f"{theirs / ours:.0f}", f"{np.median(ratios):.0f}"
        row(method, *cells, f"{stopped} of {len(times)}")


def exactness():
    table("groups", "method", "exact", "median seconds", "longest")
    for (groups, seeds), method in itertools.product([(20, 15), (30, 6)], workloads.METHODS):
        results, times = zip(*(pairwise(x, method) for _, x in layouts(groups, seeds)), strict=True)
        exact = f"{sum(result.exact for result in results)} of {len(results)}"
        row(groups, method, exact, f"{np.median(times):.2f}", f"{max(times):.1f}")


def against_tukey():
    table("20 groups, whole call", "median seconds", "`tukey_hsd`", "median ratio", "least ratio")
    times = np.array([(pairwise(x)[1], tukey(x)) for _, x in layouts(20, seeds=2)])
    ratios = times[:, 1] / times[:, 0]
    medians = (f"{x:.2f}" for x in np.median(times, axis=0))
    row("default", *medians, f"{np.median(ratios):.1f}", f"{ratios.min():.1f}")


def large():
    unit = np.median([tukey(x) for _, x in layouts(10, seeds=2)])
    print(f"\nSciPy's Tukey at 10 groups: {unit:.2f} s")
    table("groups", "exact", "longest / Tukey", "true discoveries", "BH's", "gap: mean, most", "MB")
    for groups, seeds in [(50, 3), (100, 2)]:
        rows = []
        for pattern, samples in layouts(groups, seeds):
            result, seconds = pairwise(samples)
            false = [a != b for a, b in itertools.combinations(workloads.means(pattern, groups), 2)]
            found = result.mask[false].sum(), ep.bh(result.table()["p"])[false].sum()
            rows.append((result.exact, seconds, *found, result.upper_bound - result.mask.sum()))
        exact, seconds, ours, bh, gap = np.transpose(rows)
        row(
            groups,
            f"{exact.sum():.0f} of {len(rows)}",
            f"{seconds.max() / unit:.0f}",
            f"{ours.mean():.0f}",
            f"{bh.mean():.0f}",
            f"{gap.mean():.1f}, {gap.max():.0f}",
            f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f}",
        )


def main():
    for _, samples in layouts(14, seeds=1):  # so that every kernel is loaded
        pairwise(samples)
    for benchmark in (exactness, against_tukey, against_milp, large):
        benchmark()


if __name__ == "__main__":
    main()
