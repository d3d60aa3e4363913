"""Count the null sets of ``x <= y`` over all ordered pairs of six parameters, in two ways.

The baseline is a plain z3 loop that blocks one model at a time. Run: python benchmarks/null_sets.py
"""

import time
from itertools import permutations

import z3

from epartition.spec.family import Family

PARAMETERS = 6


def by_epartition(size):
    pairs = permutations(range(size), 2)
    return Family({f"{i} <= {j}": f"x{i} <= x{j}" for i, j in pairs}).count()


def by_blocking(size):
    x = [z3.Real(f"x{i}") for i in range(size)]
    flags = {(i, j): z3.Bool(f"h{i}_{j}") for i, j in permutations(range(size), 2)}
    solver = z3.Solver()
    solver.add([flag == (x[i] <= x[j]) for (i, j), flag in flags.items()])
    solver.add(z3.Or(list(flags.values())))
    count = 0
    while solver.check() == z3.sat:
        model = solver.model()
        solver.add(z3.Or([f != model.eval(f, model_completion=True) for f in flags.values()]))
        count += 1
    return count


def timed(counter):
    counter(3)  # so that neither pays for its imports
    start = time.process_time()
    count = counter(PARAMETERS)
    return count, time.process_time() - start


def main():
    (count, ours), (expected, plain) = timed(by_epartition), timed(by_blocking)
    if count != expected:
        raise SystemExit(f"the counts differ: {count} against {expected}")
    print("| method | null sets | CPU seconds | times faster |")
    print("|---|---|---|---|")
    print(f"| z3, blocking one model at a time | {expected:,} | {plain:.2f} | 1 |")
    print(f"| `Family.count` | {count:,} | {ours:.2f} | {plain / ours:.1f} (target: 5) |")


if __name__ == "__main__":
    main()
