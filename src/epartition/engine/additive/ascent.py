"""The compiled steps of `duals`: find broken clauses, move the prices, and add them up.

A clause is a row of *places*. With m hypotheses, "i is true" has the place ``m + 1 + i``, "i is
false" the place ``m - 1 - i``, and padding the place m. An array over places holds truth values.
"""

import numpy as np
from numpy.typing import NDArray

from epartition._jit import interruptible, kernel, subroutine
from epartition._numeric import Floats, Indices, Mask

Places = NDArray[np.uint32]

SIZE, NEGATIVE, SMALL_END = range(3)
"""Where `descend` keeps the prices of the two rules on counts, and the share of the small end."""

_CENTRES, _SWEEPS = 2, 5
_GAIN = 0.5  # more than a third of a triangle's shortfall, as some of its values are mostly clipped


@interruptible
@kernel
def mark_most_broken(
    clauses: Places, truth: Floats, priced: Mask, least_sum: Floats, worst_clause: Indices
) -> None:
    """Record for each place the unpriced clause whose sum is furthest below `least_sum` there."""
    width = clauses.shape[1]
    for row in range(clauses.shape[0]):
        total = truth[clauses[row, 0]] + truth[clauses[row, 1]] + truth[clauses[row, 2]]
        for k in range(3, width):
            total += truth[clauses[row, k]]
        if total < 0.999 and not priced[row]:
            total += (row * 40503 & 65535) * 1e-7  # spreads ties evenly over the clauses
            for k in range(width):
                place = clauses[row, k]
                if total < least_sum[place]:
                    least_sum[place], worst_clause[place] = total, row


@interruptible
@kernel
def descend(
    clauses: Places,
    prices: Floats,
    pushed: Floats,
    x: Floats,
    surcharges: Floats,
    most_surcharges: Floats,
    negative: Floats,
    rules: Floats,
    largest: float,
    span: float,
    small_end: float,
) -> None:
    """Take proximal steps from `x`, and update it and all the prices in place.

    `pushed` holds the truth values, and `small_end` the share of the small end, to which the
    present prices push; neither is clipped to [0, 1]. Prices are in units of the step.
    """
    m = x.shape[0]
    for _ in range(_CENTRES):
        for _ in range(_SWEEPS):
            for i in range(m):
                pushed[m - 1 - i] = 1.0 - pushed[m + 1 + i]
            _reprice_clauses(clauses, prices, pushed)

            size, negatives, movable, movable_negatives = 0.0, 0.0, 1.0 + span, 1.0
            for i in range(m):
                if most_surcharges[i] > 0.0:
                    excess = _clip(pushed[m + 1 + i], 0.0, 1.0) + _clip(small_end, 0.0, 1.0) - 1.0
                    change = _clip(excess / 2, -surcharges[i], most_surcharges[i] - surcharges[i])
                    surcharges[i] += change
                    pushed[m + 1 + i] -= change
                    small_end -= change / span
                value = _clip(pushed[m + 1 + i], 0.0, 1.0)
                is_movable = 1.0 if abs(pushed[m + 1 + i] - 0.5) < 1.0 else 0.0
                size, negatives = size + value, negatives + value * negative[i]
                movable += is_movable
                movable_negatives += is_movable * negative[i]

            size += span * _clip(small_end, 0.0, 1.0)
            for_size = _price_change((largest - size) / movable, rules[SIZE])
            for_negative = _price_change((1.0 - negatives) / movable_negatives, rules[NEGATIVE])
            rules[SIZE] += for_size
            rules[NEGATIVE] += for_negative
            small_end += for_size
            for i in range(m):
                pushed[m + 1 + i] += for_size + for_negative * negative[i]

        for i in range(m):
            centre = _clip(pushed[m + 1 + i], 0.0, 1.0)
            pushed[m + 1 + i] += centre - x[i]
            x[i] = centre
        centre = _clip(small_end, 0.0, 1.0)
        small_end += centre - rules[SMALL_END]
        rules[SMALL_END] = centre


@subroutine
def _reprice_clauses(clauses: Places, prices: Floats, pushed: Floats) -> None:
    """Raise or lower the price of each clause in turn, toward where it is just met."""
    width, mirror = clauses.shape[1], np.uint64(pushed.shape[0] - 1)
    if width == 3:  # the same as below, unrolled for triangles
        for row in range(clauses.shape[0]):
            a, b, c = clauses[row, 0], clauses[row, 1], clauses[row, 2]
            total = _clip(pushed[a], 0.0, 1.0) + _clip(pushed[b], 0.0, 1.0)
            change = _clip((1.0 - total - _clip(pushed[c], 0.0, 1.0)) * _GAIN, -prices[row], 1.0)
            prices[row] += change
            pushed[a] += change
            pushed[b] += change
            pushed[c] += change
            pushed[mirror - a] -= change
            pushed[mirror - b] -= change
            pushed[mirror - c] -= change
        return
    for row in range(clauses.shape[0]):
        shortfall = 1.0
        for k in range(width):
            shortfall -= _clip(pushed[clauses[row, k]], 0.0, 1.0)
        change = _clip(shortfall / width, -prices[row], 1.0)
        prices[row] += change
        for k in range(width):
            pushed[clauses[row, k]] += change
            pushed[mirror - clauses[row, k]] -= change


@subroutine
def _price_change(wanted: float, price: float) -> float:
    return _clip(wanted, -_clip(price, 0.0, 0.5), 0.5)


@subroutine
def _clip(value: float, low: float, high: float) -> float:
    value = value if value > low else low
    return value if value < high else high
