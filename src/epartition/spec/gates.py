"""Gates: "report j only together with i". They limit the report, and say nothing of the truth."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeVar

import numpy as np

from epartition._checks import Name, unknown_name
from epartition._numeric import Floats, Indices, Mask
from epartition.errors import InputError
from epartition.spec.wording import joined

MOST_GATES = 200_000

_Array = TypeVar("_Array", Floats, Mask)


class Gates:
    """Which hypotheses may be reported only together with which others. It is false if none.

    Attributes
    ----------
    required : dict
        For the position of each gated hypothesis, the positions that it requires directly.
    """

    def __init__(self, required: Mapping[int, Sequence[int]]) -> None:
        """Raise `graphlib.CycleError` if a hypothesis requires itself, directly or not."""
        self.required = {j: tuple(required[j]) for j in sorted(required) if required[j]}
        self._depth: dict[int, int] = {}
        for j in TopologicalSorter(self.required).static_order():
            self._depth[j] = 1 + max((self._depth[i] for i in self.required.get(j, ())), default=-1)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.required,)

    def __bool__(self) -> bool:
        return bool(self.required)

    @cached_property
    def edges(self) -> Indices:
        """One row (j, i) for each gate "j requires i"."""
        rows = [(j, i) for j, own in self.required.items() for i in own]
        return np.array(rows, dtype=np.intp).reshape(-1, 2)

    def depths(self, size: int) -> Indices:
        """Return the longest chain of gates before each hypothesis, by which ties are ordered."""
        depths = np.zeros(size, dtype=np.intp)
        depths[list(self._depth)] = list(self._depth.values())
        return depths

    def gated_p(self, p: Floats) -> Floats:
        """Raise each p-value to the largest among all that it requires, along the last axis."""
        return self._carry(np.maximum, p)

    def gated_score(self, score: Floats) -> Floats:
        """Lower each score to the least among all that it requires, along the last axis."""
        return self._carry(np.minimum, score)

    def passable(self, chosen: Mask) -> Mask:
        """Return the largest subset in which no gate is shut."""
        return self._carry(np.logical_and, chosen)

    def with_required(self, chosen: Mask) -> Mask:
        """Return the least superset in which no gate is shut."""
        whole = chosen.copy()
        for gated, required, starts in reversed(self._layers):
            whole[required[whole[gated].repeat(np.diff(starts, append=len(required)))]] = True
        return whole

    def shut(self, chosen: Mask, among: Mask | None = None) -> dict[int, list[int]]:
        """Map each member with a shut gate to what it directly requires, and `chosen` lacks.

        With `among`, do so for those hypotheses in place of the members.
        """
        gated, required = self.edges.T
        lacking: dict[int, list[int]] = {}
        asked = chosen if among is None else among
        for j, i in self.edges[asked[gated] & ~chosen[required]].tolist():
            lacking.setdefault(j, []).append(i)
        return lacking

    def _carry(self, weakest: np.ufunc, values: _Array) -> _Array:
        carried = values.copy() if self else values
        for gated, required, starts in self._layers:
            before = weakest.reduceat(carried[..., required], starts, axis=-1)
            carried[..., gated] = weakest(carried[..., gated], before)
        return carried

    @cached_property
    def _layers(self) -> list[tuple[Indices, Indices, Indices]]:
        """By depth: the gated hypotheses, what they require, and where each one's share starts."""
        by_depth: dict[int, list[int]] = {}
        for j in self.required:
            by_depth.setdefault(self._depth[j], []).append(j)
        layers = []
        for _, gated in sorted(by_depth.items()):
            shares = [self.required[j] for j in gated]
            starts = np.cumsum([0, *map(len, shares[:-1])])
            layers.append((np.array(gated), np.array([i for own in shares for i in own]), starts))
        return layers


NO_GATES = Gates({})


def read_gates(requires: Any, positions: Mapping[Name, int]) -> Gates:
    """Read a mapping from each name to those that it requires, or a DAG of parents and children."""
    requires = getattr(requires, "pred", requires)  # of a networkx DiGraph
    if not isinstance(requires, Mapping):
        raise InputError(
            "requires must say for each gated hypothesis which others it needs, as in "
            f"secondary = ['primary']; got a value of type {type(requires).__name__}"
        )

    def position(name: Any) -> int:
        if not _is_name(name, positions):
            raise InputError(f"in requires: {unknown_name('hypothesis', name, positions)}")
        return positions[name]

    required: dict[int, list[int]] = {}
    for name, given in requires.items():
        single = _is_name(given, positions) or isinstance(given, str) or not np.iterable(given)
        required[position(name)] = sorted(set(map(position, [given] if single else given)))
    if sum(map(len, required.values())) > MOST_GATES:
        raise InputError(f"a family may have at most {MOST_GATES:,} gates; declare fewer")
    try:
        return Gates(required)
    except CycleError as error:
        names = list(positions)
        cycle = joined([repr(names[i]) for i in reversed(error.args[1])], " requires ")
        raise InputError(f"the gates form a cycle: {cycle}; remove one of them") from None


def _is_name(value: Any, positions: Mapping[Name, int]) -> bool:
    try:
        return value in positions
    except TypeError:
        return False
