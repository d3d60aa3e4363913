"""The definition, vectorised: hold every possible null set and its scaled e-value."""

import math
from typing import Self

import numpy as np

from epartition._numeric import Mask
from epartition.engine.search import Claim, ExactSearch, Witness
from epartition.solver.space import Space
from epartition.suites.shapes import BaseSuite

MOST_ENTRIES = 1 << 25
"""The size of a table of null sets that stays within about 200 MB."""

MOST_LISTING_WORK = 2_000_000
"""The work beyond which a part is searched, not listed."""


class Enumeration(ExactSearch):
    """Checks a claim against all null sets with one matrix product."""

    def __init__(self, suite: BaseSuite, space: Space, sets: Mask) -> None:
        super().__init__(suite, space)
        self._sets, self._scaled_e_values = sets, suite.scaled_e_values(sets)
        can_break = ~(self._scaled_e_values >= 1)  # written so that a NaN could prove nothing
        self._sets, self._scaled_e_values = sets[can_break], self._scaled_e_values[can_break]
        self._counter = self._sets.astype(np.float32)  # exact for counts, and BLAS multiplies it

    def with_suite(self, suite: BaseSuite) -> Self:
        """Evaluate again the sets that could break a claim."""
        other = type(self)(suite, self.space, self._sets)
        other.gates = self.gates
        return other

    def relax(self, claim: Claim) -> Witness | None:
        """Return the null set that breaks the claim by the most."""
        if not len(self._sets):
            return None
        counts = (self._counter @ claim.chosen.astype(np.float32)).astype(np.float64)
        slack = self._scaled_e_values - counts * claim.price
        worst = int(slack.argmin())
        return (
            None
            if slack[worst] >= 0
            else Witness(self._sets[worst], float(self._scaled_e_values[worst]))
        )


def list_null_sets(space: Space, most: float, work: float) -> Mask | None:
    """Return the possible null sets as rows; None if that takes over `most` rows or `work`."""
    free = space.free
    if len(free) + len(space.parts) > 64 or 2 ** len(free) > most:
        return None
    factors = [(np.array([i]), np.array([[False], [True]])) for i in free]
    for part in space.parts:
        share = work / len(space.parts)
        table = part.table(min(share, most) if part.complete else share)
        if table is None:
            return None
        factors.append((part.members, table))
        if math.prod(len(table) for _, table in factors) > most:
            return None
    sets = np.zeros((1, space.size), dtype=bool)
    for members, table in factors:
        earlier = len(sets)
        sets = np.tile(sets, (len(table), 1))
        sets[:, members] = np.repeat(table, earlier, axis=0)
    return sets[sets.any(axis=1)]
