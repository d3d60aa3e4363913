"""The forms in which a family is stored. Each derives what it needs once, and only when asked."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from epartition._checks import Name
from epartition._numeric import Indices, Mask
from epartition.solver import combine
from epartition.solver.equalities import classes, equality_parts
from epartition.solver.formulas import compare, comparisons
from epartition.solver.space import Space
from epartition.solver.system import System
from epartition.spec.wording import count_sentence, joined

_SUMMARY_WORK = 500_000
_RULES_QUOTED = 6


@dataclass(frozen=True, eq=False)
class Declaration(ABC):
    """Named hypotheses, and whatever restricts them."""

    labels: Sequence[Name]

    def __reduce__(self) -> tuple[Any, ...]:
        # What was derived can be large, and is cheaper to derive again than to send.
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def names(self) -> tuple[Name, ...]:
        """The labels as a tuple; until it is asked for, a range of them takes no room."""
        return tuple(self.labels)

    @cached_property
    def positions(self) -> dict[Name, int]:
        """The position of each name."""
        return {name: position for position, name in enumerate(self.labels)}

    @cached_property
    def space(self) -> Space:
        """The possible null sets."""
        return self._solve()

    @abstractmethod
    def _solve(self) -> Space: ...

    @cached_property
    def summary(self) -> str:
        """One sentence on the size of the family and of its space."""
        possible = combine.count(self.space, _SUMMARY_WORK)
        return count_sentence(len(self.labels), possible, decided=self.space.decided)

    @property
    def premises(self) -> tuple[str, ...]:
        """What the user has asserted, and the guarantee therefore rests on."""
        return ()

    def describe(self, true: Mask) -> str:
        """Put a null set into words."""
        names = [self.labels[position] for position in np.flatnonzero(true).tolist()]
        if not names:
            return "every hypothesis is false"
        verb = "is" if len(names) == 1 else "are"
        return f"{joined(names)} {verb} true" + ("" if true.all() else "; the rest are false")


class Unrestricted(Declaration):
    """Hypotheses of which nothing is known but their names."""

    def _solve(self) -> Space:
        return Space(len(self.labels))


@dataclass(frozen=True, eq=False)
class Model(Declaration):
    """Any hypotheses and rules.

    `texts` holds what was written for each item of the system: the hypotheses (empty for one
    with no formula), then `assumed` assumptions, then the relations.
    """

    parameters: tuple[Name, ...]
    system: System
    texts: tuple[str, ...]
    assumed: int

    def _solve(self) -> Space:
        return self.system.space()

    @property
    def premises(self) -> tuple[str, ...]:
        """The assumptions and the relations, of which the first few are quoted."""
        rules = self.texts[len(self.labels) :]
        return (f"the model's rules hold: {joined(rules, most=_RULES_QUOTED)}",) if rules else ()

    def rules_among(self, items: list[int]) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Return the texts of the assumptions, and of the relations, among these items."""
        start, split = len(self.labels), len(self.labels) + self.assumed
        assumptions = tuple(self.texts[item] for item in items if start <= item < split)
        return assumptions, tuple(self.texts[item] for item in items if item >= split)

    def untested_parameters(self) -> list[Name]:
        """Return the parameters that no hypothesis depends on."""
        tested = {p for each in comparisons(self.system.hypotheses) for p, _ in each.direction}
        return [name for p, name in enumerate(self.parameters) if p not in tested]


@dataclass(frozen=True, eq=False)
class Equalities(Declaration):
    """Hypotheses that each say two groups are equal; `edges` holds their positions in `groups`."""

    groups: tuple[Name, ...]
    edges: Indices

    def _solve(self) -> Space:
        size = len(self.edges)
        return Space(size, tuple(equality_parts(np.arange(size), self.edges)))

    @cached_property
    def model(self) -> Model:
        """The same hypotheses, written out as formulas."""
        pairs = self.edges.tolist()
        system = System(tuple(compare({u: 1, v: -1}, "==", 0) for u, v in pairs))
        texts = tuple(f"{self.groups[u]} == {self.groups[v]}" for u, v in pairs)
        return Model(self.labels, self.groups, system, texts, 0)

    def describe(self, true: Mask) -> str:
        """Name the groups that are equal."""
        label = classes(len(self.groups), *self.edges[true].T)
        blocks: dict[int, list[Name]] = {}
        for group, block in zip(self.groups, label.tolist(), strict=True):
            blocks.setdefault(block, []).append(group)
        equal = [joined(block, " = ") for block in blocks.values() if len(block) > 1]
        if not equal:
            return "every compared pair differs"
        return joined(equal, "; ") + ("" if true.all() else "; the rest differ")
