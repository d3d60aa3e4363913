"""From a fractional null set on a graph of inequalities to a cheap order of its vertices."""

import numpy as np

from epartition._numeric import Floats, Indices, Mask
from epartition.engine.additive.stretch import Stretch
from epartition.engine.budget import Budget
from epartition.solver.orders import OrderPart

_MOVES = 2  # of the tabu search, for each vertex


def cheap_order(part: OrderPart, x: Floats, stretch: Stretch, budget: Budget) -> Mask:
    """Return the pattern of a cheap order near `x`, whose size suits the stretch if it can."""
    first, second = part.edges.T
    margins = np.bincount(first, 0.5 - x, part.order) - np.bincount(second, 0.5 - x, part.order)
    ascending = np.argsort(margins, kind="stable")
    budget.spend(_MOVES * part.order * (60 + part.order**2 / 25))
    return part.pattern_of(np.argsort(_improved(part, ascending, stretch)))


def _improved(part: OrderPart, ascending: Indices, stretch: Stretch) -> Indices:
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
    for move in range(_MOVES * order):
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
