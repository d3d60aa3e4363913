"""Hypotheses and rules as formulas: their space, the points that realise a pattern, conflicts."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from epartition._numeric import Mask
from epartition.solver.decider import Answer, elements, to_bits
from epartition.solver.echelon import Echelon, equation
from epartition.solver.formulas import Formula, Point, comparisons, conjuncts, value_at
from epartition.solver.groups import Group, independent_groups
from epartition.solver.listing import QUICK
from epartition.solver.space import Space
from epartition.solver.work import Exhausted, Meter

_SPARE_WORK = 10 * QUICK  # for the shortcuts of all the parts together
_CONFLICT_WORK = 10_000_000


@dataclass(frozen=True, eq=False)
class System:
    """Hypotheses, and the rules that every null set must respect.

    Hypothesis i with no formula is ``Truth(i)``. An *item* is the position of a hypothesis or,
    counting on, of a rule.
    """

    hypotheses: tuple[Formula, ...]
    rules: tuple[Formula, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.hypotheses, self.rules)

    @cached_property
    def _groups(self) -> list[Group]:
        size = len(self.hypotheses)
        formulas, sources = list(self.hypotheses), list(range(size))
        for item, rule in enumerate(self.rules, start=size):
            # "a >= 0 and b >= 0" must not tie a to b.
            pieces = conjuncts(rule)
            formulas += pieces
            sources += [item] * len(pieces)
        return [
            Group([formulas[i] for i in group], [sources[i] for i in group], size)
            for group in independent_groups(formulas)
        ]

    @cached_property
    def _places(self) -> dict[int, list[tuple[Group, int]]]:
        """For each item, the statements that it became."""
        places = defaultdict(list)
        for group in self._groups:
            for statement, item in enumerate(group.sources):
                places[item].append((group, statement))
        return places

    def space(self) -> Space:
        """Return the possible null sets. The rules must be free of contradiction."""
        several = sum(len(group.members) > 1 for group in self._groups)
        spare = min(QUICK, _SPARE_WORK / max(several, 1))
        parts = (part for group in self._groups for part in group.parts(spare))
        return Space(len(self.hypotheses), tuple(parts))

    def conflict(self, true: Mask | None = None) -> list[int] | None:
        """Return a minimal list of items that refutes a pattern; None if it is not refuted.

        With no pattern, look for a contradiction among the rules alone. If the work ends
        while a conflict is being cut down, it may keep items that it does not need.
        """
        with Meter(_CONFLICT_WORK) as meter:
            return self._conflict(true, meter)

    def _conflict(self, true: Mask | None, meter: Meter) -> list[int] | None:
        for group in self._groups:
            if true is None and not group.has_rules:
                continue
            clash = _decide(group, *_claims(group, true), meter).clash
            if clash is None:
                continue
            items = sorted({group.sources[statement] for statement in elements(clash)})
            if group.decider.minimal and all(len(self._places[item]) == 1 for item in items):
                return items
            return _shrink([], items, lambda items: self._refuted(items, true, meter))
        return None

    def _refuted(self, items: list[int], true: Mask | None, meter: Meter) -> bool:
        claims: dict[Group, list[int]] = defaultdict(lambda: [0, 0])
        for item in items:
            fails = true is not None and item < len(true) and not true[item]
            for group, statement in self._places[item]:
                claims[group][fails] |= 1 << statement
        return any(
            _decide(group, held, failed, meter).clash is not None
            for group, (held, failed) in claims.items()
        )

    def point(self, true: Mask) -> Point | None:
        """Return parameter values that realise a pattern not refuted; None if undecided."""
        found: list[tuple[Group, Point]] = []
        for group in self._groups:
            if (own := group.decider.point(*_claims(group, true))) is None:
                return None
            found.append((group, own))
        merged = {parameter: value for _, own in found for parameter, value in own.items()}
        if len(merged) == sum(len(own) for _, own in found):
            return merged
        # Groups may share parameters, but their directions are independent: all can keep the
        # values that they have at their own group's point.
        echelon = Echelon()
        for group, own in found:
            for direction in {comparison.direction for comparison in comparisons(group.statements)}:
                echelon.add(equation(direction, value_at(direction, own)))
        return echelon.solve(merged)


def _decide(group: Group, true: int, false: int, meter: Meter) -> Answer:
    """Put claims to a group. They stay undecided if the work ends first."""
    with suppress(Exhausted):
        return meter.keep(group, lambda: group.decider.metered(meter)).decide(true, false)
    return Answer()


def _claims(group: Group, true: Mask | None) -> tuple[int, int]:
    """Return the statements claimed true and those claimed false."""
    if true is None:
        return group.decider.rules, 0
    own = true[group.members]
    return group.decider.rules | to_bits(own), to_bits(~own)


def _shrink(
    kept: list[int], items: Sequence[int], refuted: Callable[[list[int]], bool]
) -> list[int]:
    """Return a minimal part of `items` that is refuted with `kept`, which alone is not.

    Halving finds a small conflict among many items with few questions (Junker's QuickXplain).
    """
    if len(items) <= 1:
        return list(items)
    early, late = items[: len(items) // 2], items[len(items) // 2 :]
    if refuted([*kept, *early]):
        return _shrink(kept, early, refuted)
    needed = _shrink([*kept, *early], late, refuted)
    if refuted([*kept, *needed]):
        return needed
    return _shrink([*kept, *needed], early, refuted) + needed
