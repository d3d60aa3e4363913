"""The extremes of the admissible collection: its largest set, and its most mistaken one."""

import bisect
from typing import NamedTuple

import numpy as np

from epartition._numeric import TOLERANCE, Indices, Mask
from epartition.engine.budget import Budget, Exhausted
from epartition.engine.prefix import longest_prefix
from epartition.engine.proposals import Proposer
from epartition.engine.search import Claim, Search
from epartition.engine.shortcuts import Shortcut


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
