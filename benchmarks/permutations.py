"""Rank tests with the calibrated suite, whose costs come from permutations."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.stats import tukey_hsd

import epartition as ep

import workloads
from timing import row, table, timed

GROUPS = 10


def seconds(pattern, size, blocked):
    """Time one analysis of `size` observations in each group, or of as many blocks."""
    rng = np.random.default_rng(100)
    centres = workloads.means(pattern, GROUPS)[:, np.newaxis] / np.sqrt(size)
    frame = workloads.frame(centres + rng.standard_normal((GROUPS, size)))
    frame["block"], blocks = np.tile(np.arange(size), GROUPS), "block" if blocked else None
    return timed(ep.pairwise, frame, "y", "group", test="rank", method="calibrated", blocks=blocks)[
        1
    ]


def any_rejection(seed):
    """Six disjoint pairs of equal groups, for which the FDR is the chance of any rejection."""
    data = dict(enumerate(np.random.default_rng((45, seed)).standard_normal((12, 45))))
    pairs = [(first, first + 1) for first in range(0, 12, 2)]
    return ep.pairwise(data, wide=True, pairs=pairs, test="rank", method="calibrated").mask.any()


def level(replicates=10_000):
    table("design", "FDR with the default seed")
    with ProcessPoolExecutor() as pool:
        share = np.mean(list(pool.map(any_rejection, range(replicates), chunksize=100)))
    row(
        "six disjoint pairs of 45", f"{share:.3f} ± {np.sqrt(share * (1 - share) / replicates):.3f}"
    )


def main():
    samples = workloads.one_way("ramp", 20, np.random.default_rng(100))
    unit = np.median([timed(lambda: tukey_hsd(*samples).pvalue)[1] for _ in range(3)])
    table("design", "median seconds", "longest", "`tukey_hsd` on 20 groups", "largest ratio")
    for name, size, blocked in [("10 groups of 20", 20, False), ("10 in 100 blocks", 100, True)]:
        seconds("three", size, blocked)  # so that every kernel is loaded
        times = [seconds(pattern, size, blocked) for pattern in workloads.PATTERNS]
        cells = np.median(times), max(times), unit, max(times) / unit
        row(name, *(f"{cell:.2f}" for cell in cells))


if __name__ == "__main__":
    main()
    level()
