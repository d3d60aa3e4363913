"""From a fractional null set on a graph to a cheap partition, or order, of its vertices."""

import numpy as np

from epartition._jit import interruptible, kernel, subroutine
from epartition._numeric import Floats, Indices, Mask
from epartition.engine.additive.stretch import Stretch
from epartition.engine.budget import Budget
from epartition.solver.equalities import EqualityPart
from epartition.solver.orders import OrderPart
from epartition.solver.space import Part

_COST, _SURCHARGE, _SIZE = range(3)  # what an edge inside a block adds to the partition
_PARTITION_MOVES = 8  # of the tabu search, for each vertex

_ORDER_MOVES = 2  # of the tabu search, for each vertex


def rounded_to_possible(part: Part, x: Floats, stretch: Stretch, budget: Budget) -> Mask:
    """Return a cheap pattern near the fractional set `x`; a possible one, for parts it knows."""
    if isinstance(part, EqualityPart):
        budget.spend(100 + part.order**2 / 2)
        own = stretch.within(part.members, x)
        return _cheap_partition(part.edges, part.order, x[part.members], own)
    if isinstance(part, OrderPart):
        return cheap_order(part, x[part.members], stretch.within(part.members, x), budget)
    return x[part.members] > 0.5


def _cheap_partition(edges: Indices, order: int, x: Floats, stretch: Stretch) -> Mask:
    """Return the edges inside the blocks of a cheap partition whose size suits the stretch."""
    blocks = np.arange(order)
    nearest_to_x = Stretch(0, 0, 0.5 - x, np.zeros(len(x)), 1.0)
    for aim, moves in [(nearest_to_x, order), (stretch, _PARTITION_MOVES * order)]:
        terms = np.zeros((3, order, order))
        terms[:, edges[:, 0], edges[:, 1]] = aim.costs, aim.surcharges, np.ones(len(x))
        terms += terms.transpose(0, 2, 1)
        fine = 1e-12 - float(aim.costs.min(initial=0))
        joining, books = np.zeros_like(terms), np.zeros((3, order), dtype=np.intp)
        _improve_partition(
            blocks, terms, float(aim.smallest), aim.span, fine, moves, joining, books
        )
    return np.asarray(blocks[edges[:, 0]] == blocks[edges[:, 1]])


@interruptible
@kernel
def _improve_partition(
    best: Indices,
    terms: Floats,
    smallest: float,
    span: float,
    fine: float,
    moves: int,
    joining: Floats,
    books: Indices,
) -> None:
    """Move one vertex at a time, and leave in `best` the cheapest partition that is large enough.

    It is a tabu search. A shortfall in size is fined, more while it lasts and less once it is made
    up, so the search weaves along the border where the cheapest partitions lie. `joining` and
    `books` come as zeros; ``joining[:, b, v]`` then sums the edges between block b and vertex v.
    """
    order = best.shape[0]
    block, members, resting = books[0], books[1], books[2]
    cost = surcharge = size = 0.0
    for v in range(order):
        block[v] = b = best[v]
        members[b] += 1
        cost += joining[_COST, b, v]
        surcharge += joining[_SURCHARGE, b, v]
        size += joining[_SIZE, b, v]
        _count_in(joining, terms, b, v, 1.0)

    least = np.inf
    for move in range(moves):
        value = cost + surcharge * _share_of_small_end(size, smallest, span)
        if size >= smallest and value < least:
            least = value
            for v in range(order):
                best[v] = block[v]
        vertex, target, lowest, tried_empty = -1, -1, np.inf, False
        for b in range(order):
            if members[b] == 0 and tried_empty:
                continue
            tried_empty = tried_empty or members[b] == 0
            for v in range(order):
                home = block[v]
                if resting[v] > move or b == home or members[b] + members[home] == 1:
                    continue
                new_size = size + joining[_SIZE, b, v] - joining[_SIZE, home, v]
                value = surcharge + joining[_SURCHARGE, b, v] - joining[_SURCHARGE, home, v]
                value *= _share_of_small_end(new_size, smallest, span)
                value += joining[_COST, b, v] - joining[_COST, home, v]
                value += fine * (smallest - new_size) if new_size < smallest else 0.0
                if value < lowest:
                    vertex, target, lowest = v, b, value
        if vertex < 0:
            continue
        home = block[vertex]
        block[vertex], resting[vertex] = target, move + 3 + move % 5
        cost += joining[_COST, target, vertex] - joining[_COST, home, vertex]
        surcharge += joining[_SURCHARGE, target, vertex] - joining[_SURCHARGE, home, vertex]
        size += joining[_SIZE, target, vertex] - joining[_SIZE, home, vertex]
        members[home] -= 1
        members[target] += 1
        _count_in(joining, terms, home, vertex, -1.0)
        _count_in(joining, terms, target, vertex, 1.0)
        fine *= 1.3 if size < smallest else 0.8


@subroutine
def _count_in(joining: Floats, terms: Floats, block: int, vertex: int, sign: float) -> None:
    for kind in range(3):
        for other in range(terms.shape[1]):
            joining[kind, block, other] += sign * terms[kind, vertex, other]


@subroutine
def _share_of_small_end(size: float, smallest: float, span: float) -> float:
    share = 1.0 - (size - smallest) / span
    return 1.0 if share > 1.0 else share if share > 0.0 else 0.0


def cheap_order(part: OrderPart, x: Floats, stretch: Stretch, budget: Budget) -> Mask:
    """Return the pattern of a cheap order near `x`, whose size suits the stretch if it can."""
    first, second = part.edges.T
    margins = np.bincount(first, 0.5 - x, part.order) - np.bincount(second, 0.5 - x, part.order)
    ascending = np.argsort(margins, kind="stable")
    budget.spend(_ORDER_MOVES * part.order * (60 + part.order**2 / 25))
    return part.pattern_of(np.argsort(_improved_order(part, ascending, stretch)))


def _improved_order(part: OrderPart, ascending: Indices, stretch: Stretch) -> Indices:
    """Move one vertex at a time to another place, and return the cheapest large enough order.

    It is a tabu search. A shortfall in size is fined, more while it lasts and less once it is made
    up, so the search weaves along the border where the cheapest orders lie.
    """
    order, places = part.order, np.arange(part.order)
    terms = np.stack([stretch.costs, stretch.surcharges, np.ones(len(part.edges))])
    # What the cost, the surcharge and the size gain as the row's vertex rises past the column's.
    passing = np.zeros((3, order, order))
    passing[:, part.edges[:, 1], part.edges[:, 0]] = terms
    passing -= passing.transpose(0, 2, 1).copy()
    totals = terms @ part.pattern_of(np.argsort(ascending))
    best, least = (
        ascending,
        _value(totals, stretch, 0.0) if totals[2] >= stretch.smallest else np.inf,
    )
    fine, resting = 1e-12 - float(stretch.costs.min(initial=0)), np.zeros(order, dtype=np.intp)
    for move in range(_ORDER_MOVES * order):
        # Entry (i, j): the totals once the i-th lowest vertex has moved to place j.
        steps = passing[:, ascending][:, :, ascending]
        risen = steps.cumsum(axis=2)
        moved = risen - np.tril(steps) - risen[:, places, places, np.newaxis]
        moved += totals[:, np.newaxis, np.newaxis]
        values = _value(moved, stretch, fine)
        values[places, places] = values[resting[ascending] > move] = np.inf
        home, target = np.unravel_index(values.argmin(), values.shape)
        vertex, totals = ascending[home], moved[:, home, target]
        ascending = np.insert(np.delete(ascending, home), target, vertex)
        resting[vertex] = move + 3 + move % 5
        fine *= 1.3 if totals[2] < stretch.smallest else 0.8
        if totals[2] >= stretch.smallest and values[home, target] < least:
            best, least = ascending, values[home, target]
    return best


def _value(totals: Floats, stretch: Stretch, fine: float) -> Floats:
    """Price the cost, the surcharge and the size that lie along the first axis."""
    cost, surcharge, size = totals
    share = np.clip((stretch.largest - size) / stretch.span, 0.0, 1.0)
    return np.asarray(cost + surcharge * share + fine * np.maximum(stretch.smallest - size, 0.0))
