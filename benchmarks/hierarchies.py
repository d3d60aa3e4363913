"""Time and memory on trees, chains and DAGs, each in a fresh process."""

import json
import sys
import time

import numpy as np

import epartition as ep

import workloads
from timing import process, row, table

SHAPES = ("tree", "chain", "dag")


def measure(shape, size, seeds):
    """Run eBH+ and BY+ on each draw, and print each run's gap, rejections and CPU seconds."""
    runs = []
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        graph = workloads.hierarchy(shape, size, rng)
        e, p = workloads.hierarchy_evidence(graph, rng)
        for procedure, values in [(ep.ebh_plus, e), (ep.by_plus, p)]:
            start = time.process_time()
            result = procedure(values, ep.Family.from_implications(graph))
            str(result)
            found = len(result.rejected)
            runs.append((result.upper_bound - found, found, round(time.process_time() - start, 2)))
    print(json.dumps(runs))


def main():
    for shape in SHAPES:  # so that every kernel is compiled
        process(sys.executable, __file__, shape, "2000", "1")
    table("shape", "nodes", "exact", "largest gap", "median seconds", "longest", "MB")
    for shape in SHAPES:
        for size in (200, 2_000, 20_000):
            output, _, megabytes = process(sys.executable, __file__, shape, str(size), "2")
            gaps, found, seconds = np.array(json.loads(output)).T
            exact = f"{np.count_nonzero(gaps == 0)} of {len(gaps)}"
            gap = f"{(gaps / np.maximum(found, 1)).max():.1%}"
            times = f"{np.median(seconds):.1f}", f"{seconds.max():.1f}"
            row(shape, f"{size:,}", exact, gap, *times, f"{megabytes:.0f}")


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
    else:
        main()
