"""An additive suite on trees and chains of implications, settled with no branching."""

import functools
from typing import TYPE_CHECKING

import numpy as np

from epartition._numeric import Floats
from epartition.engine.additive.tree import AdditiveSearch
from epartition.engine.budget import Budget
from epartition.engine.search import Claim, Probe, Witness, find_violation
from epartition.solver.implications import ImplicationPart
from epartition.solver.space import Space
from epartition.suites.shapes import Additive

if TYPE_CHECKING:
    from epartition.engine.additive.forest import NullSet

_ROUNDING = 1e-12  # of the reward for all hypotheses, by which the gap is widened


def is_forest(space: Space) -> bool:
    """Tell whether every part is a tree of implications."""
    return all(isinstance(part, ImplicationPart) and part.is_tree for part in space.parts)


class ForestSearch(AdditiveSearch):
    """Bounds a stretch of sizes by a reward for each member, and closes the gap with tables."""

    def __init__(self, suite: Additive, space: Space) -> None:
        super().__init__(suite, space, [None] * len(space.parts))

    def refute(self, claim: Claim, budget: Budget) -> Witness | None:
        """Bisect the sizes."""
        probe = functools.partial(self._probe, claim, budget)
        smallest, largest = self._sizes[[0, -1]].tolist()
        return self._complete_null(claim) or find_violation(smallest, largest, probe)

    def _probe(self, claim: Claim, budget: Budget, low: int, high: int) -> Probe[Witness | None]:
        budget.spend(2 * self._layout.knapsack_effort)
        costs = self._costs(claim, high)
        bound, reward, nearest = self._best_reward(costs, low, high, budget)
        if bound >= 0:
            return Probe(bound, bound, None)
        if nearest.size <= self._sizes[-1]:
            found = self._appraised(claim, bound, nearest)
            if found.slack < 0 or (low < high and nearest.size <= high and nearest.cost < 0):
                return found  # tables could not prove this stretch
        gap = _ROUNDING * (1 + abs(reward) * len(costs)) - bound
        best = self._layout.forest.cheapest_of(range(low, high + 1), costs, reward, gap, budget)
        if best is None or best.cost >= 0:
            return Probe(0.0, 0.0, None)
        return self._appraised(claim, best.cost, best)

    def _best_reward(
        self, costs: Floats, low: int, high: int, budget: Budget
    ) -> tuple[float, float, "NullSet"]:
        """Follow the convex hull of the least cost at each size to its lowest point in a stretch.

        Returns the bound there, the hull's slope, and its first corner of at least `low` members.
        """
        from epartition.engine.additive.forest import NullSet

        left = NullSet(np.zeros(len(costs), dtype=bool), 0, 0.0)
        right = NullSet(~left.true, len(costs), float(costs.sum()))
        reward, first = 0.0, True
        while True:
            corner = self._layout.forest.cheapest_at(reward, costs, budget)
            end = low if reward > 0 else high
            bound = corner.cost + reward * (end - corner.size)
            if corner.size == end or (not reward and low <= corner.size <= high):
                return bound, reward, corner
            if bound >= 0 or not (first or left.size < corner.size < right.size):
                return bound, reward, right
            if corner.size < (low if reward >= 0 else high):
                left = corner
            else:
                right = corner
            reward, first = (right.cost - left.cost) / (right.size - left.size), False

    def _appraised(self, claim: Claim, bound: float, found: "NullSet") -> Probe[Witness | None]:
        witness = self.witness(found.true)
        demand = claim.price * np.count_nonzero(found.true & claim.chosen)
        return Probe(bound, witness.scaled_e - demand, witness)
