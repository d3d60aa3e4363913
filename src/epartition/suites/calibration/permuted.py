"""The calibrated suite for rank tests: a cost is an average over rearrangements of a pair."""

import numpy as np
from scipy.special import ndtri

from epartition._interface import option
from epartition._numeric import Floats, at_most
from epartition._progress import Progress
from epartition.errors import MethodError
from epartition.evidence.exchangeable import Exchangeable
from epartition.suites.calibration.weights import CalibratedWeights

MOST_PAIRS = 2_000
MOST_UNITS = 20_000
"""Of a pair's values, or of the blocks."""

MOST_WORK = 5_000_000
"""Of the units of each pair times the pairs that share a group with it, summed over the pairs."""


class Permuted(CalibratedWeights):
    """Weights from approximate p-values, which the observed data and their rearrangements share."""

    title = "e-Partitioning with the calibrated suite, by permutation"

    def __init__(self, law: Exchangeable, alpha: float, score: Floats | None = None) -> None:
        m = len(law.p)
        _check_size(law)
        approximate = [law.approximate_p(i, law.observed(i), np.array([i]))[0, 0] for i in range(m)]
        super().__init__(np.array(approximate), alpha, reserve_p=law.p)
        self.eligible &= at_most(law.p, alpha)
        self.score = -law.p if score is None else score
        if any(map(law.is_sampled, range(m))):
            self.assumptions = (
                f"the permutations' seed, {law.seed}, was not picked by its result",
            )
        self.cost = self.least_cost = np.full(m, np.inf)
        with Progress("Permuting", m) as progress:
            for i in np.flatnonzero(self.eligible).tolist():
                self.cost[i] = self._cost(law, i)
                progress.show(i)

    def _cost(self, law: Exchangeable, i: int) -> float:
        """Average ``gain · 1{q ≤ the observed q}``."""
        m, alpha = len(self.p), self.alpha
        # The costs that decide anything lie between alpha/m and alpha, so the draws aim midway.
        ways, weights = law.rearrangements(i, lean=-float(ndtri(alpha / np.sqrt(m) / 2)))
        own = law.approximate_p(i, ways, np.array([i]))[:, 0]
        near = at_most(own, alpha) & at_most(own, self.q[i])  # no q-value is below its p-value
        ways, weights, own = ways[near], weights[near], own[near]
        moved = law.neighbours(i)
        still = np.delete(self.p, moved)
        still = np.tile(still[at_most(still, alpha)], (len(ways), 1))
        return self._mean_gain(
            i, own, np.hstack([law.approximate_p(i, ways, moved), still]), weights
        )


def _check_size(law: Exchangeable) -> None:
    m = len(law.p)
    units = [law.units(i) for i in range(m)]
    shares = np.bincount(law.ends.ravel())[law.ends].sum(axis=1) - 1
    if m > MOST_PAIRS or max(units) > MOST_UNITS or shares @ units > MOST_WORK:
        raise MethodError(
            f"calibration by permutation takes up to {MOST_PAIRS:,} pairs, {MOST_UNITS:,} values "
            f"or blocks in a pair, and {MOST_WORK:,} of those summed over all overlapping pairs; "
            f"these data have {m:,}, {max(units):,} and {shares @ units:,}. Use "
            f"{option('method', 'by+')}"
        )
