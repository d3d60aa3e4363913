"""Run a suite on a family: the reported set, and what later questions need."""

from dataclasses import dataclass

from epartition._numeric import Indices
from epartition.engine.budget import Budget, check_budget, default_budget
from epartition.engine.largest import largest_set
from epartition.engine.prefix import longest_prefix
from epartition.engine.ranking import Ranking
from epartition.engine.search import Search
from epartition.engine.select import select
from epartition.engine.shortcuts import Shortcut
from epartition.solver.space import Space
from epartition.spec.family import Family, null_space
from epartition.suites.shapes import BaseSuite


@dataclass(frozen=True, eq=False)
class Outcome:
    """The hypotheses that may be reported, strongest first, and those of them that are."""

    family: Family
    search: Search
    budget: int
    ranking: Ranking
    rejected: Indices
    upper_bound: int


def solve(
    suite: BaseSuite, family: Family, budget: float | None = None, space: Space | None = None
) -> Outcome:
    """Find the set to report; over `space` if given, else over the family's own null sets."""
    work = check_budget(budget, default_budget(len(family)))
    space = null_space(family) if space is None else space
    ranking = Ranking(suite, space.size)
    search = select(suite, space, ranking, work)
    with Budget(work) as meter:
        if (own := suite.own_set) is not None:
            rejected, upper_bound = own, len(own)
        elif suite.score is None:
            members, upper_bound = largest_set(search, ranking.order, 0, space.size, meter)
            rejected = ranking.top(0) if members is None else members
        elif isinstance(search, Shortcut):
            upper_bound = search.longest_unsplit()
            rejected = ranking.top(upper_bound)
        else:
            lengths = ranking.unsplit_lengths()
            length, upper_bound, search = longest_prefix(search, ranking.order, lengths, meter)
            rejected = ranking.top(length)
    return Outcome(family, search, work, ranking, rejected, upper_bound)
