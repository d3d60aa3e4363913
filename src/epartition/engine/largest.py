"""The extremes of the admissible collection: its largest set, and its most mistaken one.

A MILP proposes sets with the properties that are asked for, and each witness becomes a cut.
"""

import bisect
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from epartition._numeric import TOLERANCE, Floats, Indices, Mask
from epartition.engine.budget import Budget, Exhausted
from epartition.engine.questions import longest_prefix, settle
from epartition.engine.search import Claim, Search
from epartition.engine.shortcuts import Shortcut

if TYPE_CHECKING:
    from epartition.engine.outcome import Outcome

_MOST_NODES = 2000  # of one MILP, which cannot be interrupted
_NODE_EFFORT = 300
_INFEASIBLE = 2

Quota = tuple[Mask, Floats]
"""Some hypotheses of the family, and how many of them a set of each size may hold at most."""

_TIE_WORK = 1_000_000  # for what is only a remark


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

    The rest of `chain` stands in the order of the ranking, so that its prefixes are a good start.
    `known` is such a set that is already proven admissible.
    """
    if search.gates:
        needed = search.gates.with_required(Claim.of(chain[:required], search.space.size).chosen)
        allowed = search.gates.passable(Claim.of(chain, search.space.size).chosen)
        if (required := int(needed.sum())) > most or not allowed[needed].all():
            return Largest(None, 0)
        chain = np.append(chain[needed[chain]], chain[(allowed & ~needed)[chain]])
    most = min(most, len(chain))
    best = chain[:0] if known is None and not required else known
    lengths = np.arange(required if best is None else len(best) + 1, most + 1)
    with budget.capped(budget.left / 2):
        if length := longest_prefix(search, chain, lengths, budget).length:
            best = chain[:length]
    length = 0 if best is None else len(best)
    if isinstance(search, Shortcut):  # a stronger hypothesis can always replace a weaker one
        if not search.gates:
            return Largest(best, length)
        first, (chain, most) = chain[:required], _affordable(search, chain, most)
        if not np.array_equal(first, chain[:required]):
            return Largest(None, 0)

    proposer = Proposer(search, chain, required)
    try:
        sizes = np.arange(required, most + 1)
        while (found := proposer.find(sizes[sizes > length], budget)) is not None:
            best, length = found, len(found)
    except Exhausted:
        return Largest(best, most)
    return Largest(best, length)


def _affordable(search: Shortcut, chain: Indices, most: int) -> tuple[Indices, int]:
    """Drop those too weak for any set of up to `most`, and what they gate; lower `most` to suit."""
    size = search.space.size

    def too_weak(member: int) -> bool:
        return search.relax(Claim.of(np.array([member]), size, most)) is not None

    while True:
        order = search.strongest_first(chain)
        most = search.longest_relaxed(order, np.arange(1, min(most, len(order)) + 1))
        strong = order[: bisect.bisect(order, False, key=too_weak) if most else 0]
        kept = chain[search.gates.passable(Claim.of(strong, size).chosen)[chain]]
        if len(kept) == len(chain):
            return chain, most
        chain = kept


def worst_proportion(search: Search, chain: Indices, true: Mask, budget: Budget) -> float:
    """Return the largest share of `true` hypotheses in any admissible subset of `chain`.

    Raises `Exhausted` if the budget ends first.
    """
    if not true[chain].any():
        return 0.0
    # The true null set is itself a cut, and mostly one that allows no mistake at all.
    sizes = np.arange(1, len(chain) + 1)
    most = np.floor(min(1.0, search.suite.optimistic().scaled_e(true)) * sizes / (1 - TOLERANCE))
    proposer, wrong, total = Proposer(search, chain), 0, 1
    while True:
        least = wrong * sizes // total + 1
        fit = least <= most
        found = proposer.find(
            sizes[fit], budget, (true, most[fit]), (~true, 1.0 * (sizes - least)[fit])
        )
        if found is None:
            return wrong / total
        wrong, total = int(true[found].sum()), len(found)


class Proposer:
    """Finds admissible subsets of `chain` that hold its first `required`. It keeps its cuts.

    No gate of `chain` itself may be shut.
    """

    def __init__(self, search: Search, chain: Indices, required: int = 0) -> None:
        self._search, self._chain, self._required = search, chain, required
        self._cuts: list[tuple[Mask, float]] = []
        place = np.full(search.space.size, -1)
        place[chain] = np.arange(len(chain))
        gates = place[search.gates.edges]
        self._gates = gates[gates[:, 0] >= 0]

    def find(self, sizes: Indices, budget: Budget, *quotas: Quota) -> Indices | None:
        """Return an admissible set of one of the `sizes`, or None if there is none."""
        while len(sizes):
            cuts = [
                (true, np.floor(scaled_e * sizes / (1 - TOLERANCE)))
                for true, scaled_e in self._cuts
            ]
            proposal = self._propose(sizes, [*quotas, *cuts], budget)
            if proposal is None:
                break
            witness = settle(self._search, Claim.of(proposal, self._search.space.size), budget)
            if witness is None:
                return proposal
            self._cuts.append((witness.true, witness.scaled_e))
        return None

    def _propose(self, sizes: Indices, quotas: list[Quota], budget: Budget) -> Indices | None:
        """Return a set of one of the `sizes` that keeps the quotas, or None if there is none.

        The variables are one indicator for each hypothesis and one for each size. A quota is a
        whole number of members, so the solver's own tolerances decide nothing.
        """
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        chain = self._chain
        n, width = len(chain), len(chain) + len(sizes)
        gates = self._gates
        budget.spend(3000 + 3 * width * (len(quotas) + 2) + len(gates) * width / 2)
        node_effort = _NODE_EFFORT + 20 * len(gates)
        rows = [
            np.append(np.zeros(n), np.ones(len(sizes))),
            np.append(np.ones(n), -sizes),
            *(np.append(members[chain], -most) for members, most in quotas),
        ]
        upper = np.append(1.0, np.zeros(len(rows) - 1))
        lower = np.append([1.0, 0.0], np.full(len(quotas), -np.inf))
        signs, starts = np.tile([1.0, -1.0], len(gates)), np.arange(0, gates.size + 1, 2)
        gated_less_required = csr_array((signs, gates.ravel(), starts), shape=(len(gates), width))
        nodes = int(min(_MOST_NODES * _NODE_EFFORT, budget.left) / node_effort)
        if not nodes:
            raise Exhausted
        # Prefer the strongest hypotheses. Any feasible set is progress, so the best is not asked.
        answer = milp(
            np.append(np.arange(1.0, n + 1), np.zeros(len(sizes))),
            constraints=[
                LinearConstraint(np.array(rows), lower, upper),
                LinearConstraint(gated_less_required, ub=0),
            ],
            integrality=np.ones(width, dtype=np.intp),
            bounds=Bounds(np.arange(width) < self._required, 1),
            options={"node_limit": nodes, "mip_rel_gap": 0.2, "presolve": False},
        )
        if answer.status == _INFEASIBLE:
            return None
        budget.spend(node_effort * min(answer.mip_node_count or 0, nodes))
        if answer.x is None:
            raise Exhausted
        return chain[answer.x[:n] > 0.5]


def length_with_split_tie(outcome: "Outcome") -> int:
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
    order, budget = outcome.ranking.order, Budget(min(outcome.budget, _TIE_WORK))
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
