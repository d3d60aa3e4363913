"""Searches for `Thresholded` suites, whose weights can rise with the size of the null set."""

from collections.abc import Callable

import numpy as np

from epartition._numeric import TOLERANCE, Floats, Indices
from epartition.engine.additive.tree import AdditiveSearch
from epartition.engine.budget import Budget
from epartition.engine.mean_pool import Tails
from epartition.engine.ranking import Ranking
from epartition.engine.search import Claim, Search, Witness
from epartition.engine.shortcuts import Shortcut
from epartition.solver.space import Space
from epartition.suites.shapes import Additive, Thresholded


def worst_of_each_size(
    suite: Thresholded, inside: Floats, outside: Floats, price: float
) -> tuple[Indices, Floats, Floats]:
    """Return for each size the chosen members, the scaled e-value and the slack of the worst set.

    `inside` and `outside` hold the ascending values of the chosen hypotheses and of the others.
    Any set may be formed, so it takes the cheapest: the chosen ones with no weight come first, and
    the others with weight last.
    """
    sizes = suite.sizes
    limits = np.nan_to_num(suite.thresholds[sizes], nan=-1.0) / (1 - TOLERANCE)
    weights = suite.heights(sizes)
    heavy_in, heavy_out = (np.searchsorted(values, limits, "right") for values in (inside, outside))
    light_in, light_out = len(inside) - heavy_in, len(outside) - heavy_out
    ahead = light_in + np.where(weights < price, 0, light_out)
    heavy_chosen = np.clip(sizes - ahead, 0, heavy_in)
    chosen = np.minimum(sizes, light_in) + heavy_chosen
    scaled_e = weights * (heavy_chosen + np.maximum(sizes - chosen - light_out, 0))
    return chosen, scaled_e, scaled_e - price * chosen


class ThresholdShortcut(Shortcut):
    """For a family that nothing restricts: looks at every size at once."""

    suite: Thresholded

    def _worst(self, inside: Floats, outside: Floats, price: float, last: int) -> Tails | None:
        ascending = np.sort(inside), np.sort(outside)
        chosen, scaled_e, slack = worst_of_each_size(self.suite, *ascending, price)
        if slack[worst := int(slack.argmin())] >= 0:
            return None
        return Tails(int(chosen[worst]), int(self.suite.sizes[worst]), float(scaled_e[worst]))


class _Floor(Additive):
    """The least weights over some sizes. Below those, no set can break a claim."""

    def __init__(self, suite: Thresholded, sizes: Indices) -> None:
        self.alpha, self.score, self._smallest = suite.alpha, suite.score, int(sizes[0])
        lowest = sizes[np.nan_to_num(suite.thresholds[sizes], nan=-1.0).argmin()]
        self._weights: Floats = np.minimum(suite.weights(int(lowest)), suite.heights(sizes).min())

    def weights(self, size: int) -> Floats:
        return self._weights if size >= self._smallest else np.ones_like(self._weights)


class ThresholdSearch(Search):
    """Searches a stretch of sizes under its least weights, and halves it if that is too rough."""

    suite: Thresholded

    def __init__(
        self,
        suite: Thresholded,
        space: Space,
        ranking: Ranking,
        additive: Callable[[Additive], AdditiveSearch],
    ) -> None:
        super().__init__(suite, space)
        self._relaxed, self._additive = ThresholdShortcut(suite, space, ranking), additive
        self.effort = 100_000 + 200 * space.size

    def relax(self, claim: Claim) -> Witness | None:
        """Use only the sizes that are possible, and none of the other logic."""
        return self._relaxed.relax(claim)

    def refute(self, claim: Claim, budget: Budget) -> Witness | None:
        """Search the sizes that the relaxation leaves open."""
        suite = self.suite
        ascending = (np.sort(suite.values[rows]) for rows in (claim.chosen, ~claim.chosen))
        slack = worst_of_each_size(suite, next(ascending), next(ascending), claim.price)[2]
        if not len(open_sizes := suite.sizes[slack < 0]):
            return None
        search, stretches = self._additive(_Floor(suite, open_sizes)), [open_sizes]
        while stretches:
            sizes = stretches.pop()
            budget.spend(100 + self.space.size)
            found = search.with_suite(_Floor(suite, sizes)).among(sizes).refute(claim, budget)
            if found is None:
                continue
            if (witness := self.witness(found.true)).breaks(claim):
                return witness
            if len(sizes) == 1:  # here the floor is the suite itself, but for rounding
                return found
            stretches += np.array_split(sizes, 2)
        return None
