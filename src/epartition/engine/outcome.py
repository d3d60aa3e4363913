"""Run a suite on a family: the reported set, and what later questions need."""

from dataclasses import dataclass

import numpy as np

from epartition._numeric import Indices, at_most
from epartition.engine.budget import Budget, check_budget, default_budget
from epartition.engine.familywise import Adjusted, ClosedTesting
from epartition.engine.largest import largest_set
from epartition.engine.questions import longest_prefix
from epartition.engine.ranking import Ranking, rank
from epartition.engine.search import Claim, Search
from epartition.engine.select import check_size, select
from epartition.engine.shortcuts import Shortcut
from epartition.solver.space import Space
from epartition.spec.family import Family, gates_of, null_space
from epartition.suites.closed_bh.suite import BHPlus
from epartition.suites.shapes import BaseSuite, Familywise

_ADJUSTING = 3_000_000  # the work for the adjusted p-values of closed testing
_MOST_ADJUSTED_EXACTLY = 1_000  # hypotheses; of more, many would stay bounds anyway


@dataclass(frozen=True, eq=False)
class Outcome:
    """The hypotheses that may be reported, strongest first, and those of them that are."""

    family: Family
    search: Search
    budget: int
    ranking: Ranking
    rejected: Indices
    upper_bound: int

    @property
    def candidates(self) -> Indices:
        """The ranking, without the hypotheses that are known to be in no admissible set."""
        order, search = self.ranking.order, self.search
        return order[~search.retained[order]] if isinstance(search, ClosedTesting) else order


def solve(
    suite: BaseSuite, family: Family, budget: float | None = None, space: Space | None = None
) -> Outcome:
    """Find the set to report; over `space` if given, else over the family's own null sets."""
    work = check_budget(budget, default_budget(len(family)))
    space = null_space(family) if space is None else space
    ranking = rank(suite, space, gates_of(family))
    if isinstance(suite, Familywise):
        return _close(suite, family, space, ranking, work)
    search = select(suite, space, ranking, work)
    with Budget(work) as meter:
        if (own := suite.own_set) is not None:
            rejected, upper_bound = own, len(own)
        elif suite.score is None:
            members, upper_bound = largest_set(search, ranking.order, 0, space.size, meter)
            rejected = ranking.top(0) if members is None else members
        elif isinstance(search, Shortcut) and not ranking.gates:
            upper_bound = search.longest_unsplit()
            rejected = ranking.top(upper_bound)
        else:
            lengths = ranking.unsplit_lengths()
            length, upper_bound, search = longest_prefix(search, ranking.order, lengths, meter)
            rejected = ranking.top(length)
    return Outcome(family, search, work, ranking, rejected, upper_bound)


def _close(suite: Familywise, family: Family, space: Space, ranking: Ranking, work: int) -> Outcome:
    """Report all that closed testing rejects, which need be no prefix, unless a gate is shut."""
    if space.parts:
        check_size(space.size)
    with Budget(work) as meter:
        search = ClosedTesting(suite, space, ranking).decided(meter)
    reported = ranking.gates.passable(search.rejected)
    strongest = ranking.top(int(np.count_nonzero(reported)))  # quicker than sorting them by a key
    rejected = strongest if reported[strongest].all() else ranking.sort(np.flatnonzero(reported))
    upper_bound = int(np.count_nonzero(ranking.gates.passable(~search.retained)))
    return Outcome(family, search, work, ranking, rejected, upper_bound)


def adjusted_p(outcome: Outcome, budget: float | None = None) -> Adjusted:
    """Return the least level at which closed testing, or BH+, would report each hypothesis."""
    search, suite, size = outcome.search, outcome.search.suite, len(outcome.family)
    if isinstance(search, ClosedTesting):
        # They are shown unasked, so of a default budget they take only a part.
        part = _ADJUSTING if size <= _MOST_ADJUSTED_EXACTLY else _ADJUSTING // 3
        part = min(outcome.budget, part) + max(outcome.budget - default_budget(size), 0)
        with Budget(check_budget(budget, part)) as meter:
            own, is_bound = search.adjusted(meter)
        p = search.gates.gated_p(own)
        is_bound = p > search.gates.gated_p(np.where(is_bound, -1.0, own))
    else:
        assert isinstance(suite, BHPlus)
        p, is_bound = suite.adjusted_p(check_budget(budget, outcome.budget))
    reported = Claim.of(outcome.rejected, size).chosen
    # The report stands: neither rounding nor a second search may contradict it.
    disputed = ~reported & at_most(p, suite.alpha)
    p = np.where(reported, np.minimum(p, suite.alpha), p)
    p[disputed] = min(suite.alpha * (1 + 1e-9), 1.0)
    return Adjusted(p, is_bound | disputed)
