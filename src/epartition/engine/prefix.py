"""The longest admissible prefix of a ranking, or as much of it as the budget can prove."""

from typing import NamedTuple

import numpy as np

from epartition._numeric import Indices
from epartition.engine.budget import Budget, Exhausted
from epartition.engine.search import Claim, ExactSearch, Search
from epartition.engine.sharpening import Sharpening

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
