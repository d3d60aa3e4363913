"""Branch and bound over any family, for any suite that can bound a partial assignment."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from epartition._numeric import Indices, Mask
from epartition.engine.budget import Budget, Exhausted
from epartition.engine.search import Claim, Search, Witness
from epartition.solver.space import FALSE, OPEN, TRUE, Part, Space, State
from epartition.suites.shapes import BaseSuite


class BranchAndBound(Search):
    """Depth first: bound the node, try the set that spoils the bound, branch on one hypothesis.

    Attributes
    ----------
    node_effort : float
        The work to charge for one bound.
    """

    node_effort: float

    def __init__(self, suite: BaseSuite, space: Space) -> None:
        super().__init__(suite, space)
        self._part_of: dict[int, Part] = {
            member: part for part in space.parts for member in part.members.tolist()
        }

    @abstractmethod
    def likeliest_witness(self, claim: Claim, state: State) -> Mask | None:
        """Return None if no null set that agrees with `state` breaks the claim.

        Otherwise return the likeliest such set, be it possible or not.
        """

    def relax(self, claim: Claim) -> Witness | None:
        """Bound the root."""
        true = self.likeliest_witness(claim, np.full(self.space.size, OPEN, dtype=np.int8))
        return None if true is None else self._as_witness(true)

    def _as_witness(self, true: Mask) -> Witness:
        """Evaluate a candidate that may be impossible."""
        return self.witness(true)

    def refute(self, claim: Claim, budget: Budget) -> Witness | None:
        """Search the tree."""
        stack: list[tuple[State, Part | None]] = [(np.full(self.space.size, OPEN, np.int8), None)]
        while stack:
            state, changed = stack.pop()
            budget.spend(self.node_effort)
            if changed is not None and not propagate(changed, state, budget):
                continue
            true = self.likeliest_witness(claim, state)
            if true is None:
                continue
            offender = first_offender(self.space.parts, true, budget)
            if offender is None and true.any():
                budget.spend(self.suite.effort)
                if (witness := self.witness(true)).breaks(claim):
                    return witness
            choices = np.arange(len(state)) if offender is None else offender.members
            choices = choices[state[choices] == OPEN]
            if len(choices):
                pick = self._pick(claim, true, choices)
                for value in (FALSE, TRUE) if true[pick] else (TRUE, FALSE):
                    stack.append((assign(state, pick, value), self._part_of.get(pick)))
        return None

    def _pick(self, claim: Claim, true: Mask, choices: Indices) -> int:
        """Prefer the strongest of the chosen and true hypotheses, which prunes the most."""
        strength = np.zeros(len(true)) if self.suite.score is None else self.suite.score
        order = np.lexsort((strength[choices], claim.chosen[choices], true[choices]))
        return int(choices[order[-1]])


def assign(state: State, member: int, value: int) -> State:
    """Return a copy of `state` with one hypothesis decided."""
    child = state.copy()
    child[member] = value
    return child


def propagate(part: Part, state: State, budget: Budget) -> bool:
    """Fill into `state` what `part` forces; return whether it can still be met."""
    budget.spend(part.effort)
    forced = part.metered(budget).propagate(state[part.members])
    if forced is not None:
        state[part.members] = forced
    return forced is not None


def first_offender(parts: Sequence[Part], true: Mask, budget: Budget) -> Part | None:
    """Return a part in which `true` is impossible, or None if it is proven possible.

    Raises `Exhausted` if the solver gives up: such a set neither proves nor refutes a claim.
    """
    for part in parts:
        budget.spend(part.effort)
        possible = part.metered(budget).decide(true[part.members])
        if possible is None:
            raise Exhausted
        if not possible:
            return part
    return None
