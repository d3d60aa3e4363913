"""A largest admissible set of any shape: a MILP proposes, and each witness becomes a cut."""

from typing import NamedTuple

import numpy as np

from epartition._numeric import TOLERANCE, Floats, Indices
from epartition.engine.budget import Budget, Exhausted
from epartition.engine.prefix import longest_prefix
from epartition.engine.questions import settle
from epartition.engine.search import Claim, Search, Witness
from epartition.engine.shortcuts import Shortcut

_MOST_NODES = 2000  # of one MILP, which cannot be interrupted
_NODE_EFFORT = 300
_INFEASIBLE = 2


class Largest(NamedTuple):
    """The largest set proven admissible (None if there is none), and a size that none exceeds."""

    members: Indices | None
    upper_bound: int

    @property
    def exact(self) -> bool:
        """Whether no larger set can be admissible."""
        return self.upper_bound <= (0 if self.members is None else len(self.members))


def largest_set(
    search: Search,
    chain: Indices,
    required: int,
    most: int,
    budget: Budget,
    known: Indices | None = None,
) -> Largest:
    """Search the sets of up to `most` of `chain` that hold its first `required`.

    The rest of `chain` stands strongest first, so that its prefixes are a good start. `known`
    is such a set that is already proven admissible.
    """
    most = min(most, len(chain))
    best = chain[:0] if known is None and not required else known
    lengths = np.arange(required if best is None else len(best) + 1, most + 1)
    with budget.capped(budget.left / 2):
        if length := longest_prefix(search, chain, lengths, budget)[0]:
            best = chain[:length]
    length = 0 if best is None else len(best)
    if isinstance(search, Shortcut):  # a stronger hypothesis can always replace a weaker one
        return Largest(best, length)

    cuts: list[Witness] = []
    try:
        while (least := max(length + 1, required)) <= most:
            proposal = _propose(chain, required, np.arange(least, most + 1), cuts, budget)
            if proposal is None:
                break
            witness = settle(search, Claim.of(proposal, search.space.size), budget)
            if witness is None:
                best, length = proposal, len(proposal)
            else:
                cuts.append(witness)
    except Exhausted:
        return Largest(best, most)
    return Largest(best, length)


def _propose(
    chain: Indices, required: int, sizes: Indices, cuts: list[Witness], budget: Budget
) -> Indices | None:
    """Return a set of one of the `sizes` that no cut breaks, or None if there is none.

    The variables are one indicator for each hypothesis and one for each size. A cut then allows a
    whole number of members, so the solver's own tolerances decide nothing.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    n, width = len(chain), len(chain) + len(sizes)
    budget.spend(3000 + 3 * width * (len(cuts) + 2))
    rows = [
        np.append(np.zeros(n), np.ones(len(sizes))),
        np.append(np.ones(n), -sizes),
        *(np.append(cut.true[chain], -_room(cut, sizes)) for cut in cuts),
    ]
    upper = np.append(1.0, np.zeros(len(rows) - 1))
    lower = np.append([1.0, 0.0], np.full(len(cuts), -np.inf))
    nodes = int(min(_MOST_NODES, budget.left / _NODE_EFFORT))
    if not nodes:
        raise Exhausted
    # Prefer the strongest hypotheses. Any feasible set is progress, so optimality is not asked.
    answer = milp(
        np.append(np.arange(1.0, n + 1), np.zeros(len(sizes))),
        constraints=LinearConstraint(np.array(rows), lower, upper),
        integrality=np.ones(width),
        bounds=Bounds(np.arange(width) < required, 1),
        options={"node_limit": nodes, "mip_rel_gap": 0.2},
    )
    if answer.status == _INFEASIBLE:
        return None
    budget.spend(_NODE_EFFORT * min(answer.mip_node_count or 0, nodes))
    if answer.x is None:
        raise Exhausted
    return chain[answer.x[:n] > 0.5]


def _room(cut: Witness, sizes: Indices) -> Floats:
    """Return how many members of the witness a set of each size may hold."""
    return np.floor(cut.level * sizes / (1 - TOLERANCE))
