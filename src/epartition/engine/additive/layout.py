"""A family as the additive search sees it. Nothing here depends on the suite or on a claim."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from epartition._numeric import Floats, Mask
from epartition.engine.additive.cheapest import Cheapest, listed_parts
from epartition.solver.combine import size_superset
from epartition.solver.implications import ImplicationPart
from epartition.solver.space import Clauses, Part, Space, State

if TYPE_CHECKING:
    from epartition.engine.additive.duals import Relaxation
    from epartition.engine.additive.forest import Forest


class Layout:
    """The parts that are listed, and the large ones, which `tables` marks with None.

    Attributes
    ----------
    large : list of Part
    owner : ndarray of int
        The place in `large` of each hypothesis's part, or -1.
    sizes : ndarray of int
        At least every positive size that a null set can have, ascending.
    knapsack_effort : float
        The work to charge for one call of `cheapest`.
    """

    def __init__(self, space: Space, tables: Sequence[Mask | None]) -> None:
        self._space = space
        paired = list(zip(space.parts, tables, strict=True))
        self._listed = listed_parts([(p.members, t) for p, t in paired if t is not None])
        self.large = [part for part, table in paired if table is None]
        self.owner = np.full(space.size, -1)
        for number, part in enumerate(self.large):
            self.owner[part.members] = number
        self._loose = self.owner >= 0
        self._loose[space.free] = True
        self.sizes = size_superset(space)
        self.knapsack_effort = 40 + space.size / 30
        for each in self._listed:
            self.knapsack_effort += 15 + each.table.size / 2000 + len(each.sizes) * space.size / 200

    def cheapest(self, costs: Floats, state: State) -> Cheapest:
        """Find the cheapest sets that agree with `state`, ignoring the large parts' logic."""
        return Cheapest(costs, state, self._loose, self._listed)

    @functools.cached_property
    def all_can_be_true(self) -> bool | None:
        """Whether the complete null is possible; None if the solver gives up."""
        return self._space.decide(np.ones(self._space.size, dtype=bool))

    @functools.cached_property
    def relaxation(self) -> "Relaxation":
        """The linear programme for the large parts' clauses. Asking for it loads numba."""
        from epartition.engine.additive.duals import Relaxation

        return Relaxation([_renumbered_clauses(part) for part in self.large], self._space.size)

    @functools.cached_property
    def forest(self) -> "Forest":
        """The family as a forest, if all its parts are trees. Asking for it loads numba."""
        from epartition.engine.additive.forest import Forest

        trees = [part for part in self._space.parts if isinstance(part, ImplicationPart)]
        return Forest(trees, self._space.size)


def _renumbered_clauses(part: Part) -> Clauses:
    """Return a part's clauses in terms of the family's positions."""
    literals = np.concatenate([[0], part.members + 1, -part.members[::-1] - 1]).astype(np.int32)
    return literals[part.clauses()]
