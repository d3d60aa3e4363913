"""The longest admissible prefix and the post hoc questions, written once for every search."""

import bisect
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from epartition._numeric import Indices, Mask
from epartition.engine.budget import Budget, Exhausted
from epartition.engine.search import Claim, ExactSearch, Search, Witness
from epartition.engine.sharpening import Sharpening
from epartition.engine.shortcuts import Shortcut

_LEAST_ALPHA = 1e-308
_STEP_EFFORT = 50
_MOST_KEPT = 8  # witnesses that `admissible_sets` tries before it searches

_GROWTH = 4  # of the work allowed for one attempt, from each pass to the next


class Prefix(NamedTuple):
    """The longest `length` that is proven, by `search`, and the longest that is not refuted."""

    length: int
    upper_bound: int
    search: Search


def longest_prefix(search: Search, chain: Indices, lengths: Indices, budget: Budget) -> Prefix:
    """Search the prefixes of `chain` that have one of the ascending `lengths`.

    Admissibility is not monotone in the length. Halving only decides the order of the attempts: a
    length is dropped when a witness breaks it or a longer one is proven, and never otherwise. A
    witness that is not firm ends the attempts at a length, but leaves it in the upper bound.
    """
    proven = search.longest_relaxed(chain, lengths)
    if isinstance(search, ExactSearch) and search.suite.optimistic() is search.suite:
        return Prefix(proven, proven, search)
    sharpening, effort = Sharpening(search), search.effort
    doubtful = unrefuted = lengths[lengths > proven]
    while len(doubtful):
        if len(doubtful) == 1:  # there is nothing else to save work for
            effort = budget.left
        last_pass = budget.left <= effort
        stuck: list[int] = []
        while (length := _next_attempt(doubtful, stuck)) is not None:
            claim = Claim.of(chain[:length], search.space.size)
            try:
                witness = sharpening.refute(claim, budget, effort)
            except Exhausted:
                stuck.append(length)
                continue
            if witness is None:
                proven, doubtful = length, doubtful[doubtful > length]
                continue
            doubtful = doubtful[doubtful != length]
            if witness.firm:
                unrefuted = unrefuted[witness.leaves_unbroken(chain, unrefuted)]
                unrefuted = unrefuted[unrefuted != length]
                doubtful = doubtful[witness.leaves_unbroken(chain, doubtful)]
        if last_pass:
            break
        effort *= _GROWTH
    return Prefix(proven, int(unrefuted.max(initial=proven)), sharpening.search)


def _next_attempt(doubtful: Indices, stuck: list[int]) -> int | None:
    """Close in on the hard lengths: from below for a longer set, then from above for the bound."""
    hard = doubtful[np.isin(doubtful, stuck)]
    sides = (
        [doubtful[doubtful < hard[0]], doubtful[doubtful > hard[-1]]] if len(hard) else [doubtful]
    )
    for side in sides:
        if len(side):
            return int(side[len(side) // 2])
    return None


def settle(search: Search, claim: Claim, budget: Budget) -> Witness | None:
    """Like `Search.refute`, but what the relaxation proves is proven even with no budget left."""
    try:
        return Sharpening(search).refute(claim, budget)
    except Exhausted:
        if search.relax(claim) is None:
            return None
        raise


def singletons(search: Search, ranking: Indices, budget: Budget) -> tuple[Indices, int]:
    """Return the hypotheses that are admissible alone, and how many more stay undecided.

    One is left out if it requires another that is.
    """
    proven, doubtful = _admissible_alone(search, ranking, budget)
    passed, at_best = search.gates.passable(proven), search.gates.passable(proven | doubtful)
    return ranking[passed[ranking]], int(np.count_nonzero(at_best & ~passed))


def _admissible_alone(search: Search, ranking: Indices, budget: Budget) -> tuple[Mask, Mask]:
    size = search.space.size
    proven, doubtful = np.zeros(size, dtype=bool), np.zeros(size, dtype=bool)
    if isinstance(search, Shortcut):
        # Here, if a hypothesis is admissible alone then so is every stronger one.
        order = search.strongest_first(ranking)

        def fails(place: int) -> bool:
            return search.relax(Claim.of(order[place : place + 1], size)) is not None

        proven[order[: bisect.bisect(range(len(order)), False, key=fails)]] = True
        return proven, doubtful

    doubtful[ranking] = True
    effort, last_pass = search.effort, False
    while doubtful.any() and not last_pass:
        last_pass = budget.left <= effort
        for i in ranking[doubtful[ranking]][::-1]:
            if not doubtful[i]:
                continue
            try:
                with budget.capped(effort):
                    witness = settle(search, Claim.of(np.array([i]), size), budget)
            except Exhausted:
                continue
            proven[i], doubtful[i] = witness is None, False
            if witness is not None:  # its scaled e-value is below 1, which breaks each member
                doubtful &= ~witness.true
        effort *= 4
    return proven, doubtful


def least_alpha(search_at: Callable[[float], Search], claim: Claim, budget: Budget) -> float:
    """Return the largest ratio of ``|R ∩ S| / |R|`` to e_S. Raises `Exhausted` if unsure.

    Each witness gives a level that is needed; one that is also enough is the answer.
    """

    def needed(alpha: float) -> float | None:
        witness = settle(search_at(alpha), claim, budget)
        if witness is None:
            return None
        share = int(np.count_nonzero(witness.true & claim.chosen)) / claim.total
        return alpha * (share / witness.scaled_e) if witness.scaled_e else math.inf

    enough, alpha = math.inf, 1.0
    while (low := needed(alpha)) is None:
        if alpha == _LEAST_ALPHA:
            return 0.0
        enough, alpha = alpha, max(alpha * alpha / 16, _LEAST_ALPHA)
    while low < math.inf and (higher := needed(low)) is not None:
        # A search returns any witness, not the worst, so a bolder try keeps the steps few.
        bolder = min(4 * higher, math.sqrt(higher) * math.sqrt(enough))
        beyond = needed(bolder) if bolder < math.inf else None
        low, enough = (higher, bolder) if beyond is None else (beyond, enough)
    return low


def admissible_sets(search: Search, ranking: Indices, first: int, work: int) -> Iterator[Indices]:
    """Yield every non-empty admissible set: those of size `first`, then smaller, then larger.

    Each may take `work`; beyond that, `Exhausted` is raised.
    """
    witnesses: list[Witness] = []
    budget, size = Budget(work), search.space.size

    def holds(members: list[int], total: int) -> bool:
        claim = Claim.of(np.array(members), size, total)
        budget.spend(_STEP_EFFORT + size / 10)
        if any(witness.breaks(claim) for witness in witnesses):
            return False
        witness = settle(search, claim, budget)
        if witness is not None:
            witnesses[:] = [witness, *witnesses[: _MOST_KEPT - 1]]
        return witness is None

    def holds_with_gates(members: list[int], total: int) -> bool:
        if set(search.gates.required.get(members[-1], ())).issubset(members):
            return holds(members, total)
        budget.spend(1 + len(members) / 10)
        return False

    for total in (*range(first, 0, -1), *range(first + 1, len(ranking) + 1)):
        # With the total fixed, a subset of a set that holds also holds: extend depth first.
        # In the ranking, a hypothesis stands behind all that it requires.
        affordable = Claim.of(ranking[[holds([i], total) for i in ranking.tolist()]], size).chosen
        candidates = ranking[search.gates.passable(affordable)[ranking]].tolist()
        stack: list[tuple[list[int], int]] = [([], 0)]
        while stack:
            members, place = stack.pop()
            if len(members) == total:
                yield np.array(members)
                budget = Budget(work)
            elif len(members) + len(candidates) - place >= total:
                stack.append((members, place + 1))
                if holds_with_gates(longer := [*members, candidates[place]], total):
                    stack.append((longer, place + 1))
