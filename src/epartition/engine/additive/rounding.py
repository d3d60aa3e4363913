"""From a fractional null set on a graph of equalities to a cheap partition of its vertices."""

import numpy as np

from epartition._jit import interruptible, kernel
from epartition._numeric import Floats, Indices, Mask


@interruptible
@kernel
def cheap_partition(edges: Indices, order: int, x: Floats, costs: Floats, least_size: int) -> Mask:
    """Return the edges inside the blocks of a partition of low cost with `least_size` or more."""
    cost, linked, pull = (
        np.zeros((order, order)),
        np.zeros((order, order)),
        np.zeros((order, order)),
    )
    for e in range(len(edges)):
        u, v = edges[e]
        cost[u, v] = cost[v, u] = costs[e]
        linked[u, v] = linked[v, u] = 1.0
        pull[u, v] = pull[v, u] = x[e] - 0.5
    block = _improve(np.arange(order), -pull, linked, 0, 2 * order)
    block = _improve(block, cost, linked, least_size, 4 * order)
    inside: Mask = block[edges[:, 0]] == block[edges[:, 1]]
    return inside


@kernel
def _improve(block: Indices, cost: Floats, linked: Floats, least_size: int, moves: int) -> Indices:
    """Tabu search that moves one vertex at a time; return the cheapest large enough partition.

    A shortfall in size is fined, more while it lasts and less once it is made up, so the search
    weaves along the border where the cheapest partitions lie.
    """
    order, block = len(block), block.copy()
    to_cost, to_size = np.zeros((order, order)), np.zeros((order, order))  # [block, vertex]
    members = np.zeros(order, dtype=np.intp)
    total = size = 0.0
    for v in range(order):
        total, size = total + to_cost[block[v], v], size + to_size[block[v], v]
        to_cost[block[v]] += cost[v]
        to_size[block[v]] += linked[v]
        members[block[v]] += 1

    best, best_total = block.copy(), total if size >= least_size else np.inf
    fine, resting = -cost.min() + 1e-12, np.zeros(order, dtype=np.intp)
    for move in range(moves):
        vertex, target, lowest, spare = -1, -1, np.inf, members.argmin()
        for b in range(order):
            if members[b] == 0 and b != spare:
                continue
            for v in range(order):
                home = block[v]
                if resting[v] > move or b == home or members[b] + members[home] == 1:
                    continue
                shortfall = least_size - size - to_size[b, v] + to_size[home, v]
                value = to_cost[b, v] - to_cost[home, v] + fine * max(shortfall, 0.0)
                if value < lowest:
                    vertex, target, lowest = v, b, value
        if vertex < 0:
            continue
        home, block[vertex], resting[vertex] = block[vertex], target, move + 3 + move % 5
        total += to_cost[target, vertex] - to_cost[home, vertex]
        size += to_size[target, vertex] - to_size[home, vertex]
        for b, sign in ((home, -1), (target, 1)):
            to_cost[b] += sign * cost[vertex]
            to_size[b] += sign * linked[vertex]
            members[b] += sign
        fine *= 1.3 if size < least_size else 0.8
        if size >= least_size and total < best_total:
            best, best_total = block.copy(), total
    return best
