"""Whether the rule that equal evidence stays together has cost any rejections."""

import numpy as np

from epartition.engine.budget import Budget, Exhausted
from epartition.engine.largest import largest_set
from epartition.engine.outcome import Outcome
from epartition.engine.questions import settle
from epartition.engine.search import Claim
from epartition.engine.shortcuts import Shortcut

_MOST_WORK = 1_000_000  # for what is only a remark


def length_with_split_tie(outcome: Outcome) -> int:
    """Return the size of a larger admissible prefix that splits a tie; 0 if none was found."""
    search, reported = outcome.search, len(outcome.rejected)
    if search.suite.score is None:
        return 0
    ends = outcome.ranking.unsplit_lengths()
    starts = np.append(0, ends[:-1])[: len(ends)]
    tied = (ends - starts > 1) & (starts >= reported)
    if not tied.any():
        return 0
    if isinstance(search, Shortcut) and not search.gates:  # then any split of a tie will do
        return search.longest_ranked(np.arange(reported + 1, ends[tied][-1]))
    order, budget = outcome.ranking.order, Budget(min(outcome.budget, _MOST_WORK))
    try:
        for start, end in zip(starts[tied].tolist(), ends[tied].tolist(), strict=True):
            budget.spend(search.effort / 4)
            # What is stronger than the tie must be affordable even in the largest such set.
            stronger = Claim.of(order[:start], search.space.size, end - 1)
            if start == 0 or settle(search, stronger, budget) is None:
                found = largest_set(search, order[:end], start, end - 1, budget).members
                if found is not None and len(found) > reported:
                    return len(found)
    except Exhausted:
        pass
    return 0
