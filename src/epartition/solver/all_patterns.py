"""The adapter for python-constraint, which walks through the patterns. Importing it is slow."""

from collections.abc import Callable, Iterator
from typing import Any

import constraint

from epartition.solver.decider import Answer

Ask = Callable[[int, int, int], Answer]
"""Answers for the members claimed true, those claimed false, and the member claimed last."""


class _Feasible(constraint.Constraint):  # type: ignore[misc]
    """Refuses a partial assignment as soon as no pattern extends it."""

    def __init__(self, size: int, ask: Ask) -> None:
        self._ask = ask
        # For each depth: the members claimed true and false so far, and a pattern that fits.
        self._path: list[tuple[int, int, int | None]] = [(0, 0, None)] * (size + 1)

    def __call__(
        self, variables: Any, domains: Any, assignments: dict[int, int], forwardcheck: Any = False
    ) -> bool:
        depth, member = len(assignments), next(reversed(assignments))
        true, false, witness = self._path[depth - 1]
        if value := assignments[member]:
            true |= 1 << member
        else:
            false |= 1 << member
        if witness is None or witness >> member & 1 != value:
            witness, clash = self._ask(true, false, member)
            if clash is not None:
                return False
        self._path[depth] = true, false, witness
        return True


def solutions(size: int, ask: Ask) -> Iterator[list[int]]:
    """Yield the possible patterns lazily. No branch is a dead end, so each takes bounded work."""
    problem = constraint.Problem(constraint.OptimizedBacktrackingSolver(forwardcheck=False))
    problem.addVariables(range(size), [0, 1])
    problem.addConstraint(_Feasible(size, ask), list(range(size)))
    for solution in problem.getSolutionIter():
        yield [solution[member] for member in range(size)]
