"""Run a suite on a family: the reported set, and what later questions need."""

from dataclasses import dataclass

import numpy as np

from epartition._numeric import Indices
from epartition.engine.budget import Budget, check_budget
from epartition.engine.largest import largest_set
from epartition.engine.prefix import longest_prefix, rank, unsplit_lengths
from epartition.engine.search import Search
from epartition.engine.select import select
from epartition.solver.space import Space
from epartition.spec.family import Family, null_space
from epartition.suites.shapes import BaseSuite


@dataclass(frozen=True, eq=False)
class Outcome:
    """The hypotheses that may be reported, strongest first, and those of them that are."""

    family: Family
    search: Search
    budget: int
    ranking: Indices
    rejected: Indices
    upper_bound: int


def solve(
    suite: BaseSuite, family: Family, budget: int | None = None, space: Space | None = None
) -> Outcome:
    """Find the set to report; over `space` if given, else over the family's own null sets."""
    work, space = check_budget(budget), null_space(family) if space is None else space
    ranking = np.arange(space.size) if suite.score is None else rank(suite.score)
    if suite.eligible is not None:
        ranking = ranking[suite.eligible[ranking]]
    search = select(suite, space, ranking, work)
    with Budget(work) as meter:
        if suite.score is None:
            members, upper_bound = largest_set(search, ranking, 0, len(ranking), meter)
            rejected = ranking[:0] if members is None else members
        else:
            lengths = unsplit_lengths(suite.score[ranking])
            length, upper_bound = longest_prefix(search, ranking, lengths, meter)
            rejected = ranking[:length]
    return Outcome(family, search, work, ranking, rejected, upper_bound)
