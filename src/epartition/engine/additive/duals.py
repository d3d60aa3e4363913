"""A linear relaxation of the family's clauses, solved just well enough to give a bound.

For any prices y ≥ 0 on the clauses, a set that satisfies them costs at least ``offset + Σ reduced``
over its members. So a poor solution of the linear programme weakens the bound but cannot break it.
The prices come from coordinate ascent on the dual of a proximal step, as in Hildreth's method; for
all pairs the clauses are the triangle inequalities of clique partitioning.

One set of prices has to serve a whole stretch of sizes, over which the costs fall. So the programme
mixes the stretch's two ends: with a share z of the small end, a fractional set may be smaller in
proportion, and pays the small end's higher cost on ``max(0, x + z - 1)`` of each member.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epartition._numeric import Floats, Indices
from epartition.engine.additive import ascent
from epartition.engine.additive.stretch import Stretch
from epartition.engine.budget import Budget
from epartition.solver.space import FALSE, OPEN, TRUE, Clauses, State

_ROUNDING = 1e-13  # of the prices' sum: taken off the bound, for the error of adding them up
_FIXED = 1e30  # holds a decided hypothesis in place

# Tuned on the standard workloads at 20 to 100 groups. They change the speed, never an answer.
_MOST_ROUNDS = 30
_FIRST_STEP, _STEP_GROWTH, _LARGEST_STEP = 2.0, 1.3, 60.0
_CLOSE = 0.7  # relative: a bound this near to the fractional set's cost will not rise much more
_MARGIN = 0.1  # of the surcharges: the room that a bound needs to hold between the stretch's ends


class Prices(NamedTuple):
    """The multipliers of the programme's rules. Any that are not negative give a valid bound.

    Attributes
    ----------
    priced, clauses, values : ndarray
        The numbers of the clauses that have a price, those clauses, and their prices.
    surcharges : ndarray
        How much of the small end's higher cost each hypothesis is charged.
    size, negative : float
        The prices of two more rules: the least size, and "some member has a negative cost". The
        second keeps harmless sets of cost 0 from holding the bound just below 0.
    """

    priced: Indices
    clauses: ascent.Places
    values: Floats
    surcharges: Floats
    size: float
    negative: float


class Solution(NamedTuple):
    """Where the ascent stands: its prices, and a fractional null set `x` that costs `value`.

    Attributes
    ----------
    offset, shift
        What the prices prove: a witness whose size lies in the stretch costs at least
        ``offset + Σ (cost + shift)`` over its members.
    bound : float
        The least that this can be in a mixture of the stretch's ends.
    load : ndarray
        The summed prices of the clauses that each hypothesis is in.
    """

    prices: Prices
    x: Floats
    value: float
    offset: float
    shift: Floats
    bound: float
    load: Floats


class _Problem(NamedTuple):
    """One node's programme. `negative` is 1 for the members that can make a set a witness."""

    stretch: Stretch
    state: State
    negative: Floats


class Relaxation:
    """The linear programme for some batches of clauses on `size` hypotheses."""

    def __init__(self, batches: Sequence[Clauses], size: int) -> None:
        self._size = size
        width = max(3, *(batch.shape[1] for batch in batches))
        places = np.vstack([np.pad(each, [(0, 0), (0, width - each.shape[1])]) for each in batches])
        places += size
        self._clauses = places.view(np.uint32)

    def solve(
        self, stretch: Stretch, state: State, start: Solution | None, budget: Budget
    ) -> Solution:
        """Improve on `start` until the bound is above 0 with room to spare, or hardly rises."""
        m = self._size
        problem = _Problem(stretch, state, 1.0 * ((stretch.costs < 0) & (state != FALSE)))
        no_prices = Prices(np.arange(0), self._clauses[:0], np.empty(0), np.zeros(m), 0.0, 0.0)
        prices, x = (no_prices, np.zeros(m)) if start is None else (start.prices, start.x)
        solution = self._evaluate_dual_bound(problem, prices, x)
        best, stalled, step = solution.bound, 0, _FIRST_STEP
        for turn in range(_MOST_ROUNDS):
            if solution.bound > _MARGIN * solution.prices.surcharges.sum() or stalled >= 2:
                break
            entries = (len(solution.prices.priced) + m) * self._clauses.shape[1]
            budget.spend(200 + self._clauses.size / 900 + entries / 20)
            solution = self._evaluate_dual_bound(
                problem, *self._step(problem, solution, step / stretch.unit)
            )
            best = max(best, solution.bound)
            close = best > solution.value - _CLOSE * abs(solution.value)
            stalled = stalled + 1 if turn and close else 0
            step = min(step * _STEP_GROWTH, _LARGEST_STEP)
        return solution

    def _evaluate_dual_bound(self, problem: _Problem, prices: Prices, x: Floats) -> Solution:
        """Add up what the prices prove."""
        m, rows = self._size, prices.clauses
        stretch, state, negative = problem
        each = np.repeat(prices.values, rows.shape[1])
        paid = np.asarray(np.bincount(rows.ravel(), each, 2 * m + 1), dtype=np.float64)
        if_true, if_false = paid[m + 1 :], paid[m - 1 :: -1]
        shift = if_false - if_true - prices.negative * negative
        offset = float(prices.values.sum() - if_false.sum() + prices.negative)
        offset -= _ROUNDING * float(paid.sum() + prices.negative * negative.sum())

        prices = prices._replace(surcharges=np.minimum(prices.surcharges, stretch.surcharges))
        reduced = stretch.costs + shift + prices.surcharges - prices.size
        taken = (state == TRUE) | ((state == OPEN) & (reduced < 0))
        at_large_end = prices.size * stretch.largest - float(prices.surcharges.sum())
        bound = offset + (reduced * taken).sum() + min(prices.size * stretch.smallest, at_large_end)
        return Solution(prices, x, stretch.cost_of(x), offset, shift, bound, if_true + if_false)

    def _step(self, problem: _Problem, start: Solution, step: float) -> tuple[Prices, Floats]:
        """Return the prices and the fractional set after one round of the ascent."""
        m, x = self._size, start.x.copy()
        stretch, state, negative = problem
        old = self._with_broken_clauses(start.prices, x)
        reduced = stretch.costs + start.shift + old.surcharges - old.size
        pushed = np.full(2 * m + 1, -_FIXED)
        pushed[m + 1 :] = np.where(state == OPEN, x - step * reduced, (2 * state - 1) * _FIXED)
        share = stretch.share_of_small_end(float(x.sum()))
        values, surcharges = old.values * step, old.surcharges * step
        rules = np.array([old.size * step, old.negative * step, share])
        ascent.descend(
            old.clauses,
            values,
            pushed,
            x,
            surcharges,
            stretch.surcharges * step,
            negative,
            rules,
            float(stretch.largest),
            stretch.span,
            share + rules[ascent.SIZE] - surcharges.sum() / stretch.span,
        )
        for_size, for_negative, _ = rules / step
        values, surcharges = values / step, surcharges / step
        return Prices(old.priced, old.clauses, values, surcharges, for_size, for_negative), x

    def _with_broken_clauses(self, prices: Prices, x: Floats) -> Prices:
        """Drop the clauses that have no price, and add some of those that `x` breaks the most."""
        truth, kept = np.concatenate([1 - x[::-1], [0.0], x]), np.flatnonzero(prices.values > 0)
        priced = np.zeros(len(self._clauses), dtype=bool)
        priced[prices.priced[kept]] = True
        worst = np.full(len(truth), -1)
        ascent.mark_most_broken(self._clauses, truth, priced, np.full(len(truth), 2.0), worst)
        worst = np.sort(worst[worst >= 0])
        added = worst[np.diff(worst, prepend=-1) > 0]
        # Scattered, so that neighbours share no hypothesis and the processor can overlap them.
        added = added[np.argsort(added * 2654435761 & 0xFFFFFFFF)]
        return prices._replace(
            priced=np.append(prices.priced[kept], added),
            clauses=np.vstack([prices.clauses.take(kept, 0), self._clauses.take(added, 0)]),
            values=np.append(prices.values[kept], np.zeros(len(added))),
        )
