"""What every algorithm offers, and the bisection of sizes that many of them share.

A search settles one claim, with a proof or a witness.
"""

import copy
import heapq
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Self, TypeVar

import numpy as np

from epartition._numeric import TOLERANCE, Indices, Mask, at_most
from epartition.engine.budget import Budget
from epartition.solver.space import Space
from epartition.spec.gates import NO_GATES
from epartition.suites.shapes import BaseSuite

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Claim:
    """``α·e_S ≥ |chosen ∩ S| / total`` for every possible S.

    With ``total = |chosen|`` it says that `chosen` is admissible. With a larger total it is a
    necessary condition for any admissible set of that size to hold `chosen`.
    """

    chosen: Mask
    total: float

    @classmethod
    def of(cls, members: Indices, size: int, total: int | None = None) -> "Claim":
        """Make the claim for the hypotheses at these positions in a family of `size`."""
        chosen = np.zeros(size, dtype=bool)
        chosen[members] = True
        return cls(chosen, len(members) if total is None else total)

    @property
    def price(self) -> float:
        """The scaled e-value that each chosen hypothesis in S calls for, less the tolerance."""
        return (1 - TOLERANCE) / self.total


@dataclass(frozen=True, eq=False)
class Witness:
    """A set S and its scaled e-value ``α·e_S``; not `firm` if that may be a loose lower bound."""

    true: Mask
    scaled_e: float
    firm: bool = True

    def breaks(self, claim: Claim) -> bool:
        """Tell whether this set breaks the claim's inequality."""
        return not at_most(np.count_nonzero(self.true & claim.chosen) / claim.total, self.scaled_e)

    def leaves_unbroken(self, chain: Indices, lengths: Indices) -> Mask:
        """Mark the prefixes of `chain`, given by their `lengths`, that this set does not break."""
        return at_most(self.true[chain].cumsum()[lengths - 1] / lengths, self.scaled_e)


class Search(ABC):
    """An algorithm for one suite on one family. It keeps nothing from one claim to the next.

    Attributes
    ----------
    effort : float
        The work with which a first attempt at a claim is worth making.
    gates : Gates
        A claim takes no account of them, but every question that looks for a set obeys them.
    """

    effort: float = 50_000
    gates = NO_GATES

    def __init__(self, suite: BaseSuite, space: Space) -> None:
        self.suite, self.space = suite, space

    @abstractmethod
    def relax(self, claim: Claim) -> Witness | None:
        """Try to prove the claim in polynomial time, free of charge.

        None is a proof. Anything else is what stood in the way, and need not be a possible set.
        """

    @abstractmethod
    def refute(self, claim: Claim, budget: Budget) -> Witness | None:
        """Return a possible set that breaks the claim, or None if there is none.

        Raises `Exhausted` if the budget ends first.
        """

    def with_suite(self, suite: Any) -> Self:
        """Return the same algorithm for a like suite whose e-values are no smaller."""
        other = copy.copy(self)
        other.suite = suite
        return other

    def longest_relaxed(self, chain: Indices, lengths: Indices) -> int:
        """Return the longest prefix of `chain`, of the ascending `lengths`, that `relax` proves."""
        while len(lengths):
            relaxed = self.relax(Claim.of(chain[: lengths[-1]], self.space.size))
            if relaxed is None:
                return int(lengths[-1])
            lengths = lengths[:-1][relaxed.leaves_unbroken(chain, lengths[:-1])]
        return 0

    def witness(self, true: Mask) -> Witness:
        """Evaluate the suite at one set."""
        return Witness(true, self.suite.scaled_e(true))


class ExactSearch(Search):
    """A search whose polynomial step already settles every claim, so that it needs no budget."""

    def refute(self, claim: Claim, budget: Budget) -> Witness | None:
        """Settle the claim."""
        return self.relax(claim)


class Probe(NamedTuple, Generic[T]):
    """A look at one stretch: no slack in it is below `bound`, and `example` has `slack`.

    A set's slack is its scaled e-value less what the claim calls for. A witness's is negative.
    """

    bound: float
    slack: float
    example: T


def find_violation(first: int, last: int, probe: Callable[[int, int], Probe[T]]) -> T | None:
    """Return an example with negative slack, or None if ``first … last`` holds none.

    The example is at least half as bad as the worst, since bad witnesses refute the most. On a
    stretch of one, `probe` must be exact.
    """
    worst: Probe[T] | None = None
    queue: list[tuple[float, int, int]] = []
    stretches = [(first, last)] if first <= last else []
    while stretches:
        for low, high in stretches:
            found = probe(low, high)
            if found.slack < (0 if worst is None else worst.slack):
                worst = found
            if found.bound < 0 and low < high:
                heapq.heappush(queue, (found.bound, low, high))
        if not queue or (worst is not None and worst.slack <= queue[0][0] / 2):
            break
        _, low, high = heapq.heappop(queue)
        middle = (low + high) // 2
        stretches = [(low, middle), (middle + 1, high)]
    return None if worst is None else worst.example
