"""What any set R is worth: its level, and how many of it are true discoveries.

Both come from L(k), the least ``α·e_S`` of a possible S that has k members in R. Any lower bound
on L gives a level that is too high and a count that is too low, which is safe.
"""

import bisect
import contextlib
import heapq
import math
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from epartition._numeric import TOLERANCE, Floats, Mask
from epartition.engine.bounds import FloorSearch
from epartition.engine.branch import first_offender
from epartition.engine.budget import Budget, Exhausted
from epartition.engine.enumeration import MOST_ENTRIES, MOST_LISTING_WORK, list_null_sets
from epartition.engine.familywise import ClosedTesting
from epartition.engine.questions import least_alpha, settle
from epartition.engine.search import Claim, Search
from epartition.engine.simes import SimesPool
from epartition.solver.combine import size_superset
from epartition.solver.space import Space
from epartition.suites.shapes import (
    Additive,
    Averaged,
    BaseSuite,
    Bounded,
    Mean,
    Simes,
    Thresholded,
)

QUICK = 1_200_000
"""The work for what is told without being asked."""

_ONE = 1 - TOLERANCE  # a scaled e-value below this is below 1
_ROW_EFFORT = 9  # beside its e-value; `QUICK` then lists all pairs of 10 groups
_CLOSE_ENOUGH = 1.02  # the ratio at which the search for an upper bound on a level stops

_Number = TypeVar("_Number", int, float)


class Estimate(NamedTuple, Generic[_Number]):
    """A value; unless it is `exact`, a bound on its safe side."""

    value: _Number
    exact: bool


def free_level(
    search_at: Callable[[float], Search], chosen: Mask, budget: Budget
) -> Estimate[float]:
    """Return the least level at which a suite that is free of alpha admits the chosen set."""
    claim = Claim(chosen, int(chosen.sum()))
    with contextlib.suppress(Exhausted):
        return Estimate(least_alpha(search_at, claim, budget), True)
    least = _least_proven(lambda level: search_at(level).relax(claim) is None, 1e-300, 1e300)
    return Estimate(least, False)


def fixed_level(search: Search, chosen: Mask, admissible: bool, budget: Budget) -> Estimate[float]:
    """Return ``α·max k / (r·L(k))``, with L capped at 1. The set may be known to be `admissible`.

    That maximum times r is the least total for which the claim holds. Each witness shows that a
    larger total is needed, and the cap that it is at least the largest k.
    """
    count, alpha = int(chosen.sum()), search.suite.alpha
    total, enough = float(count), count if admissible else math.inf
    try:
        with budget.capped(budget.left * 0.75):
            total, sure = _most_true_together(search.space, chosen, budget)
            while 0 < total < enough and (witness := settle(search, Claim(chosen, total), budget)):
                if not witness.firm:
                    raise Exhausted
                wrong = int(np.count_nonzero(witness.true & chosen))
                total, sure = wrong / witness.scaled_e if witness.scaled_e else math.inf, True
        return Estimate(alpha * (total / count), sure or _possible(search.space, chosen, budget))
    except Exhausted:
        least = _least_proven(
            lambda t: _holds(search, Claim(chosen, t), budget), total, 1e6 * total
        )
        return Estimate(alpha * (min(least, enough) / count), False)


def _most_true_together(space: Space, chosen: Mask, budget: Budget) -> Estimate[int]:
    """Bound the largest k, exactly if the parts that cannot be wholly true can be listed."""
    most = int(chosen.sum())
    for part in space.parts:
        whole = Space(space.size, (part,))
        if _possible(whole, np.ones_like(chosen), budget):
            continue
        if (table := part.table(min(budget.left, MOST_LISTING_WORK) / len(space.parts))) is None:
            return Estimate(int(chosen.sum()), False)
        own = chosen[part.members]
        most -= int(own.sum() - table[:, own].sum(axis=1).max())
    return Estimate(most, True)


def _possible(space: Space, true: Mask, budget: Budget) -> bool:
    """Tell whether this set is proven to be possible."""
    with contextlib.suppress(Exhausted):
        return first_offender(space.parts, true, budget) is None
    return False


def _holds(search: Search, claim: Claim, budget: Budget) -> bool:
    """Tell whether a share of the work that is left proves the claim."""
    with contextlib.suppress(Exhausted), budget.capped(budget.left / 4):
        return settle(search, claim, budget) is None
    return False


def _least_proven(proves: Callable[[float], bool], low: float, high: float) -> float:
    """Bisect for a small value that is proven to be enough; inf if not even `high` is."""
    if proves(low):
        return low
    if not proves(high):
        return math.inf
    while high > _CLOSE_ENOUGH * low:
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (low, middle) if proves(middle) else (middle, high)
    return high


def true_discoveries(search: Search, chosen: Mask, budget: Budget) -> Estimate[int]:
    """Return ``r − max{k : L(k) < 1}``."""
    doubtful = chosen & ~search.rejected if isinstance(search, ClosedTesting) else chosen
    if not (size := int(doubtful.sum())):
        return Estimate(int(chosen.sum()), True)
    most, exact = _most_unrefuted(search.suite, search.space, doubtful, budget)
    if most == size and not exact:  # the logic may still show that not all of them are true
        with contextlib.suppress(Exhausted):
            if (witness := settle(search, Claim(doubtful, size), budget)) is None:
                most, exact = size - 1, size == 1
            else:
                exact = witness.firm and bool(witness.true[doubtful].all())
    return Estimate(int(chosen.sum()) - most, exact)


def _most_unrefuted(suite: BaseSuite, space: Space, chosen: Mask, budget: Budget) -> Estimate[int]:
    """Bound the largest k with ``L(k) < 1``, by the best method that the budget affords."""
    sets = None
    if space.parts or isinstance(suite, Bounded):
        most_sets = min(budget.left / (_ROW_EFFORT + suite.effort), MOST_ENTRIES / space.size)
        sets = list_null_sets(space, most_sets, min(budget.left, MOST_LISTING_WORK))
    if sets is None and isinstance(suite, Bounded):
        return _by_branching(suite, space, chosen, budget)
    while True:
        if sets is not None:
            most, true = _among_listed(suite, sets, chosen)
        elif isinstance(suite, Additive) and not isinstance(suite, Mean):
            most, true = _of_sums(suite, space, chosen, budget)
        else:
            most = _ignoring_the_logic(suite, chosen)
            return Estimate(most, not (space.parts and most))
        if not most or true is None:
            return Estimate(most, not most)
        if suite.optimistic().scaled_e(true) < _ONE:
            return Estimate(most, _possible(space, true, budget))
        # Only the loose bounds on this set's e-value have kept it below 1.
        suite = suite.sharpened(true, budget.spend_what_is_left_of) if budget.left else suite
        budget.spend_what_is_left_of(1000 if sets is None else 1000 + sets.size / 100)
        if suite.scaled_e(true) < _ONE <= suite.optimistic().scaled_e(true):
            return Estimate(most, False)


def _among_listed(suite: BaseSuite, sets: Mask, chosen: Mask) -> tuple[int, Mask | None]:
    """Return the largest k with ``L(k) < 1``, and a set that has it."""
    scaled_e = suite.scaled_e_values(sets)
    counts = np.where(scaled_e >= _ONE, 0, sets[:, chosen].sum(axis=1))
    if not (most := int(counts.max(initial=0))):
        return 0, None
    return most, sets[np.where(counts == most, scaled_e, np.inf).argmin()]


def _of_sums(
    suite: Additive, space: Space, chosen: Mask, budget: Budget
) -> tuple[int, Mask | None]:
    """Like `_among_listed`, over all sets of the possible sizes. The set is None if work ends.

    A stretch of sizes is bounded with the weights of its largest, and the worst one is halved.
    """
    sizes = size_superset(space) if space.parts else np.arange(1, space.size + 1)
    if suite.complete is not None and space.size in sizes:
        if suite.complete < _ONE:
            return int(chosen.sum()), np.ones_like(chosen)
        sizes = sizes[:-1]

    def stretch(low: int, high: int) -> tuple[int, int, int]:
        budget.spend_what_is_left_of(50 + space.size / 30)
        weights = suite.weights(int(sizes[high]))
        inside, outside = (np.append(0, np.sort(weights[s]).cumsum()) for s in (chosen, ~chosen))
        counts = np.arange(max(0, sizes[low] - len(outside) + 1), min(sizes[high] + 1, len(inside)))
        cheap = inside[counts] + outside[np.maximum(sizes[low] - counts, 0)] < _ONE
        return -int(counts[cheap].max(initial=0)), high - low, low

    queue = [stretch(0, len(sizes) - 1)] if len(sizes) else [(0, 0, 0)]
    while queue[0][0] and queue[0][1] and budget.left:
        _, width, low = heapq.heappop(queue)
        heapq.heappush(queue, stretch(low, low + width // 2))
        heapq.heappush(queue, stretch(low + width // 2 + 1, low + width))
    most, width, low = -queue[0][0], *queue[0][1:]
    if width or not most:
        return most, None
    # Of equal weights the weakest are taken, which are the likeliest to be possible together.
    score = np.zeros(space.size) if suite.score is None else suite.score
    order = np.lexsort((score, suite.weights(size := int(sizes[low]))))
    members = np.append(order[chosen[order]][:most], order[~chosen[order]][: size - most])
    return most, Claim.of(members, space.size).chosen


def _ignoring_the_logic(suite: BaseSuite, chosen: Mask) -> int:
    """Return the largest k with ``L(k) < 1`` if any set may be formed."""
    if isinstance(suite, Mean):  # α·e_S is below 1 if the sum of α·e_i - 1 is negative
        with np.errstate(over="ignore"):
            excess = np.minimum(suite.values * suite.alpha, len(chosen) + 1) - _ONE
        slack = np.minimum(excess[~chosen], 0).sum()
        return _last(np.sort(excess[chosen]).cumsum() + slack < 0)
    if isinstance(suite, Averaged):
        return _last(_least_excess(suite, chosen)[1:] < 0)
    if isinstance(suite, Simes):
        pool, inside = SimesPool(np.sort(suite.values)), np.sort(suite.values[chosen])

        def reaches_one(count: int) -> bool:
            return suite.scaled_e_at(pool.best_superset(inside[-count:])[0]) >= _ONE

        return bisect.bisect(range(1, len(inside) + 1), False, key=reaches_one)
    assert isinstance(suite, Thresholded)
    sizes, limits = suite.sizes, np.nan_to_num(suite.thresholds[suite.sizes], nan=-1.0) / _ONE
    heavy, heavy_chosen = (
        np.searchsorted(np.sort(values), limits, "right")
        for values in (suite.values, suite.values[chosen])
    )
    affordable = np.ceil(_ONE / suite.heights(sizes)) - 1
    counts = np.minimum(sizes, chosen.sum() - np.maximum(heavy_chosen - affordable, 0))
    return int(counts[sizes <= len(chosen) - heavy + affordable].max(initial=0))


def _least_excess(suite: Averaged, chosen: Mask) -> Floats:
    """Return, for each k, the least sum of ``α·e - 1`` over the blocks that take part."""
    least = np.append(0.0, np.full(int(chosen.sum()), np.inf))
    for block in suite.blocks:
        excess = np.minimum(block.evalues, (len(chosen) + 1) / suite.alpha) * suite.alpha - _ONE
        before, least = least, np.full_like(least, np.inf)
        for pattern, own in zip(block.patterns, excess, strict=True):
            k = int(np.count_nonzero(pattern & chosen[block.members]))
            added = own if pattern.any() else 0.0
            np.minimum(least[k:], before[: len(before) - k] + added, out=least[k:])
    return least


class _Allowing(Bounded):
    """Stands for a suite, with `share` in place of each scaled e-value that is below 1."""

    def __init__(self, suite: Bounded, share: float) -> None:
        self._suite, self._share = suite, share
        self.score, self.effort = suite.score, suite.effort

    def scaled_e(self, true: Mask) -> float:
        return 1.0 if self._suite.scaled_e(true) >= _ONE else self._share

    def floor(self, inside: Mask, undecided: Mask) -> float:
        return 1.0 if self._suite.floor(inside, undecided) >= _ONE else self._share


def _by_branching(suite: Bounded, space: Space, chosen: Mask, budget: Budget) -> Estimate[int]:
    """Raise k until the set is admissible once each set below 1 may hold k of its members."""
    most, claim = 0, Claim(chosen, count := int(chosen.sum()))
    try:
        while witness := settle(FloorSearch(_Allowing(suite, most / count), space), claim, budget):
            most = int(np.count_nonzero(witness.true & chosen))
    except Exhausted:
        return Estimate(count, False)
    return Estimate(most, True)


def _last(marked: Mask) -> int:
    """Return the place of the last mark, counting from 1; 0 if there is none."""
    return int(np.flatnonzero(marked).max(initial=-1)) + 1
