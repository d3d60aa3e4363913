"""The plain way to search all pairs: triangle constraints, and one HiGHS solve for each size and
prefix that the relaxation leaves open. It shares no code with the engine; the tests use it too.
"""

import itertools
import math
import time

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp


def triangles(groups):
    place = {pair: i for i, pair in enumerate(itertools.combinations(range(groups), 2))}
    columns = [
        np.roll([place[a, b], place[a, c], place[b, c]], turn)
        for a, b, c in itertools.combinations(range(groups), 3)
        for turn in range(3)
    ]
    rows = np.repeat(np.arange(len(columns)), 3)
    matrix = sparse.csr_array((np.tile([1, 1, -1], len(columns)), (rows, np.ravel(columns))))
    return LinearConstraint(matrix, -np.inf, 1)


def possible_sizes(groups):
    reach = [{0}]
    for n in range(1, groups + 1):
        reach.append({s + k * (k - 1) // 2 for k in range(1, n + 1) for s in reach[n - k]})
    return sorted(reach[-1] - {0})


def longest_prefix(suite, groups, seconds=math.inf):
    """Return the longest admissible length for an additive suite; None if `seconds` run out."""
    deadline = time.monotonic() + seconds
    order, m = np.argsort(-suite.score), len(suite.score)
    if suite.eligible is not None:
        order = order[suite.eligible[order]]
    rules, weights = triangles(groups), {s: suite.weights(s) for s in possible_sizes(groups)}
    witnesses = [(np.ones(m, dtype=bool), suite.scaled_e(np.ones(m, dtype=bool)))]
    del weights[m]
    for r in range(len(order), 0, -1):
        due = np.isin(np.arange(m), order[:r]) * (1 - 1e-10) / r
        if any(level < due[true].sum() for true, level in witnesses):
            continue
        for size, weight in weights.items():
            if np.sort(weight - due)[:size].sum() >= 0:
                continue
            # Scaled so that the solver's tolerances are far below any real cost. Only a set of
            # negative cost matters, and saying so lets HiGHS stop early.
            cost = (weight - due) * r * 1e4
            wanted = LinearConstraint([np.ones(m), cost], [size, -np.inf], [size, -1e-4])
            answer = milp(
                cost,
                constraints=[rules, wanted],
                integrality=np.ones(m),
                bounds=Bounds(0, 1),
                options={"time_limit": max(deadline - time.monotonic(), 0.01)},
            )
            if answer.status == 1:
                return None
            true = np.zeros(m, dtype=bool) if answer.x is None else answer.x > 0.5
            if weight[true].sum() < due[true].sum():
                witnesses.append((true, weight[true].sum()))
                break
        else:
            return r
    return 0
