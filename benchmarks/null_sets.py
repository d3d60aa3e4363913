"""Count the null sets of ``x <= y`` over all ordered pairs of six parameters, in two ways.

The baseline is a plain z3 loop that blocks one model at a time.
"""

from itertools import permutations

import z3

from epartition import Family

from timing import agree, row, table, timed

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


def main():
    agree(by_epartition(3), by_blocking(3))  # so that neither pays for its imports
    count, ours = timed(by_epartition, PARAMETERS)
    expected, plain = timed(by_blocking, PARAMETERS)
    agree(count, expected)
    table("null sets", "`Family.count`, seconds", "z3 loop", "ratio")
    row(f"{count:,}", f"{ours:.2f}", f"{plain:.1f}", f"{plain / ours:.1f}")


if __name__ == "__main__":
    main()
