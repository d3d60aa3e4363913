"""The longest admissible prefix of a ranking, or as much of it as the budget can prove."""

import numpy as np

from epartition._numeric import Indices
from epartition.engine.budget import Budget, Exhausted
from epartition.engine.search import Claim, ExactSearch, Search

_GROWTH = 4  # of the work allowed for one attempt, from each pass to the next


def longest_prefix(
    search: Search, chain: Indices, lengths: Indices, budget: Budget
) -> tuple[int, int]:
    """Return the longest of the ascending `lengths` that is proven, and that is not refuted.

    Admissibility is not monotone in the length. Halving only decides the order of the attempts: a
    length is dropped when a witness breaks it or a longer one is proven, and never otherwise.
    """
    proven = search.longest_relaxed(chain, lengths)
    if isinstance(search, ExactSearch):
        return proven, proven
    doubtful, effort = lengths[lengths > proven], search.effort
    while len(doubtful):
        last_pass = budget.left <= effort
        stuck: list[int] = []
        while (length := _next_attempt(doubtful, stuck)) is not None:
            try:
                with budget.capped(effort):
                    witness = search.refute(Claim.of(chain[:length], search.space.size), budget)
            except Exhausted:
                stuck.append(length)
                continue
            if witness is None:
                proven, doubtful = length, doubtful[doubtful > length]
            else:
                doubtful = doubtful[witness.leaves_unbroken(chain, doubtful) & (doubtful != length)]
        if last_pass:
            break
        effort *= _GROWTH
    return proven, int(doubtful.max(initial=proven))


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
