"""The costs of one claim over a stretch of sizes, as a mixture of those at its two ends."""

from typing import NamedTuple

import numpy as np

from epartition._numeric import Floats, Indices


class Stretch(NamedTuple):
    """It guides the search for prices and witnesses. No proof rests on the mixture.

    Attributes
    ----------
    costs : ndarray
        The cost of each hypothesis at the largest size, which is its least.
    surcharges : ndarray
        How much more each costs at the smallest size.
    unit : float
        The size of a typical cost.
    """

    smallest: int
    largest: int
    costs: Floats
    surcharges: Floats
    unit: float

    @property
    def span(self) -> float:
        """The distance between the ends, kept above 0 so that one may divide by it."""
        return max(float(self.largest - self.smallest), 1e-3)

    def share_of_small_end(self, size: float) -> float:
        """Return 1 at the smallest size, 0 at the largest, and the proportion in between."""
        return min(max((self.largest - size) / self.span, 0.0), 1.0)

    def cost_of(self, x: Floats) -> float:
        """Return the least that a mixture of sets can cost if its mean is `x`."""
        surcharged = np.maximum(x + (self.share_of_small_end(float(x.sum())) - 1), 0.0)
        return float((self.costs * x + self.surcharges * surcharged).sum())

    def within(self, members: Indices, x: Floats) -> "Stretch":
        """Return what is left to these hypotheses if all the others stay as they are in `x`."""
        others = int(x.sum() - x[members].sum() + 1e-6)
        costs, surcharges = self.costs[members], self.surcharges[members]
        return Stretch(self.smallest - others, self.largest - others, costs, surcharges, self.unit)
