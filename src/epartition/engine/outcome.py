"""Run a suite on a family: the reported set, and what later questions need."""

import itertools
from dataclasses import dataclass

import numpy as np

from epartition._numeric import Indices, at_most
from epartition.engine.budget import Budget, check_budget, default_budget
from epartition.engine.familywise import Adjusted, ClosedTesting
from epartition.engine.largest import largest_set
from epartition.engine.prefix import longest_prefix
from epartition.engine.ranking import Ranking, rank
from epartition.engine.search import Claim, Search
from epartition.engine.select import check_size, select
from epartition.engine.shortcuts import Shortcut
from epartition.read.labels import natural_key
from epartition.solver.space import Space
from epartition.spec.family import Family, gates_of, names_at, null_space
from epartition.suites.closed_bh.scans import least_levels
from epartition.suites.shapes import BaseSuite, Familywise, Thresholded

_ADJUSTING = 3_000_000  # of a default budget, the work that adjusted p-values may take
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
    rejected = ranking.sort(np.flatnonzero(ranking.gates.passable(search.rejected)))
    upper_bound = int(np.count_nonzero(ranking.gates.passable(~search.retained)))
    return Outcome(family, search, work, ranking, rejected, upper_bound)


def adjusted_p(outcome: Outcome, budget: float | None = None) -> Adjusted:
    """Return the least level at which closed testing, or BH+, would report each hypothesis."""
    search, suite, size = outcome.search, outcome.search.suite, len(outcome.family)
    beyond_default = max(outcome.budget - default_budget(size), 0)
    usual = _ADJUSTING if size <= _MOST_ADJUSTED_EXACTLY else _ADJUSTING // 3
    work = check_budget(budget, min(outcome.budget, usual) + beyond_default)
    reported = Claim.of(outcome.rejected, size).chosen
    if isinstance(search, ClosedTesting):
        with Budget(work) as meter:
            own, is_bound = search.adjusted(meter)
        p = search.gates.gated_p(own)
        is_bound = p > search.gates.gated_p(np.where(is_bound, -1.0, own))
    else:
        assert isinstance(suite, Thresholded)
        order, p, is_bound = _by_rank(outcome), np.empty(size), np.empty(size, dtype=bool)
        p[order], is_bound[order] = least_levels(suite.values[order], suite.sizes, work)
    # The report stands: neither rounding nor a second search may contradict it.
    disputed = ~reported & at_most(p, suite.alpha)
    p = np.where(reported, np.minimum(p, suite.alpha), p)
    p[disputed] = min(suite.alpha * (1 + 1e-9), 1.0)
    return Adjusted(p, is_bound | disputed)


def _by_rank(outcome: Outcome) -> Indices:
    """Order the hypotheses as BH+ rejects them: a tie goes by the ranking, and then by name."""
    order = outcome.ranking.order.copy()
    for start, end in itertools.pairwise([0, *outcome.ranking.unsplit_lengths().tolist()]):
        if end - start > 1:
            keys = list(map(natural_key, names_at(outcome.family, tied := order[start:end])))
            order[start:end] = tied[sorted(range(len(tied)), key=keys.__getitem__)]
    return order
