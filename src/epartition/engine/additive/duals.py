"""A linear relaxation of the family's clauses, solved just well enough to give a bound.

For any prices y ≥ 0 on the clauses, a set that satisfies them costs at least ``offset + Σ reduced``
over its members. So a poor solution of the linear programme weakens the bound but cannot break it.
The prices come from coordinate ascent on the dual of a proximal step, as in Hildreth's method; for
all pairs the clauses are the triangle inequalities of clique partitioning.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epartition._jit import interruptible, kernel
from epartition._numeric import Floats, Indices
from epartition.solver.space import FALSE, OPEN, TRUE, Clauses, State

_ROUNDING = 1e-13  # of the prices' sum: taken off the bound, for the error of adding them up
_FIXED = 1e30  # holds a decided hypothesis in place

# Tuned on the standard workloads at 20 and 30 groups. They change the speed, never an answer.
_MOST_ROUNDS, _CENTRES, _SWEEPS = 20, 2, 5
_FIRST_STEP, _STEP_GROWTH, _LARGEST_STEP = 2.0, 1.3, 60.0
_CLOSE, _ROOM = 0.7, 0.1


class Prices(NamedTuple):
    """Where the ascent stands: the clauses that have a price, and a fractional null set.

    `extra` prices two more rules: the least size, and "some member has a negative cost". The
    second keeps harmless sets of cost 0 from holding the bound just below 0.
    """

    priced: Indices
    values: Floats
    extra: Floats
    x: Floats

    @classmethod
    def none(cls, size: int) -> "Prices":
        """Start from nothing."""
        return cls(np.empty(0, dtype=np.intp), np.empty(0), np.zeros(2), np.zeros(size))


def reduce_costs(
    clauses: Clauses, prices: Prices, costs: Floats, negative_cost: Floats
) -> tuple[float, Floats]:
    """Return the offset and the reduced costs that these prices prove."""
    offset, reduced = interruptible(_apply)(
        clauses, prices.priced, prices.values, costs - prices.extra[1] * negative_cost
    )
    total = prices.values.sum() + prices.extra[1] * negative_cost.sum()
    return offset + prices.extra[1] - _ROUNDING * total, reduced


@kernel
def _apply(
    clauses: Clauses, priced: Indices, values: Floats, costs: Floats
) -> tuple[float, Floats]:
    offset, reduced = 0.0, costs.copy()
    for place, row in enumerate(priced):
        value = values[place]
        offset += value
        for literal in clauses[row]:
            if literal > 0:
                reduced[literal - 1] -= value
            elif literal < 0:
                reduced[-literal - 1] += value
                offset -= value
    return offset, reduced


@interruptible
@kernel
def ascend(
    clauses: Clauses,
    prices: Prices,
    costs: Floats,
    negative_cost: Floats,
    state: State,
    least_size: int,
    unit: float,
    work: float,
) -> tuple[Prices, float]:
    """Improve the prices until they prove a bound of 0, clearly cannot, or have taken `work`.

    `unit` is the size of a typical cost. Return the prices and the work spent.
    """
    priced, values, extra, x = prices.priced, prices.values, prices.extra.copy(), prices.x.copy()
    spent, best, stalled, step = 0.0, -np.inf, 0, _FIRST_STEP
    for turn in range(_MOST_ROUNDS):
        priced, values = _add_violated_clauses(clauses, priced, values, x)
        offset, reduced = _apply(
            clauses, priced, values, costs - extra[0] - extra[1] * negative_cost
        )
        bound = offset + extra[0] * least_size + extra[1]
        for i in range(len(x)):
            if state[i] == TRUE or (state[i] != FALSE and reduced[i] < 0):
                bound += reduced[i]
        value, best = (costs * x).sum(), max(best, bound)
        # With the fractional set below 0 and the bound close under it, only branching can help.
        stalled = stalled + 1 if turn >= 2 and value < 0 and best > value * (1 + _CLOSE) else 0
        if bound > 0 or stalled >= 2 or spent > work:
            break
        spent += 5 + len(clauses) / 250 + (len(priced) + len(x)) * _CENTRES * _SWEEPS / 60
        _descend(
            clauses[priced],
            values,
            extra,
            x,
            reduced,
            negative_cost,
            state,
            least_size,
            step / unit,
        )
        step = min(step * _STEP_GROWTH, _LARGEST_STEP)
    kept = values > 0
    return Prices(priced[kept], values[kept], extra, x), spent


@kernel
def _descend(
    rows: Clauses,
    values: Floats,
    extra: Floats,
    x: Floats,
    reduced: Floats,
    negative_cost: Floats,
    state: State,
    least_size: int,
    step: float,
) -> None:
    """Take proximal steps from `x` under these clauses, updating it and the prices in place."""
    m = len(x)
    # Literal ±(i + 1) finds its unclipped truth value at ``m ± (i + 1)``; the padding finds 0 at m.
    places, push = (rows + m).astype(np.uint32), np.full(2 * m + 1, -_FIXED)
    moved, ones = push[m + 1 :], np.ones(m)
    for i in range(m):
        moved[i] = x[i] - step * reduced[i] if state[i] == OPEN else (2 * state[i] - 1) * _FIXED
    values *= step
    extra *= step
    for _ in range(_CENTRES):
        for _ in range(_SWEEPS):
            _sweep(places, values, push)
            extra[0] += _reprice_minimum(moved, ones, least_size, extra[0])
            extra[1] += _reprice_minimum(moved, negative_cost, 1, extra[1])
        for i in range(m):
            centre = min(max(moved[i], 0.0), 1.0)
            moved[i] += centre - x[i]
            x[i] = centre
    values /= step
    extra /= step


@kernel
def _sweep(places: NDArray[np.uint32], values: Floats, push: Floats) -> None:
    """Raise or lower the price of each clause in turn, toward where it is just met."""
    m, width = len(push) // 2, places.shape[1]
    for i in range(m):
        push[i] = 1 - push[2 * m - i]
    for row in range(len(places)):
        shortfall = 1.0
        for k in range(width):
            shortfall -= min(max(push[places[row, k]], 0.0), 1.0)
        change = max(shortfall / width, -values[row])
        if change != 0.0:
            values[row] += change
            for k in range(width):
                push[places[row, k]] += change
                push[np.uint32(2 * m) - places[row, k]] -= change


@kernel
def _reprice_minimum(pushed: Floats, weights: Floats, least: int, price: float) -> float:
    """Push the variables toward ``weights·x ≥ least``; return the change in its price."""
    total, count = 0.0, 1.0
    for i in range(len(pushed)):
        total += weights[i] * min(max(pushed[i], 0.0), 1.0)
        count += weights[i] * (abs(pushed[i] - 0.5) < 1.0)
    change = min(max((least - total) / count, -price, -0.5), 0.5)
    if change != 0.0:
        for i in range(len(pushed)):
            pushed[i] += change * weights[i]
    return change


@kernel
def _add_violated_clauses(
    clauses: Clauses, old: Indices, prices: Floats, x: Floats
) -> tuple[Indices, Floats]:
    """Add the clauses that `x` breaks, and drop those that have no price and room to spare."""
    m = len(x)
    truth = np.concatenate((1 - x[::-1], np.zeros(1), x))
    priced, values = np.empty(len(clauses), dtype=np.intp), np.empty(len(clauses))
    count, place = 0, 0
    for row in range(len(clauses)):
        total = 0.0
        for k in range(clauses.shape[1]):
            total += truth[np.uint32(clauses[row, k] + m)]
        if place < len(old) and old[place] == row:
            if prices[place] > 0 or total < 1 + _ROOM:
                priced[count], values[count] = row, prices[place]
                count += 1
            place += 1
        elif total < 1 - 1e-4:
            priced[count], values[count] = row, 0.0
            count += 1
    return priced[:count].copy(), values[:count].copy()
