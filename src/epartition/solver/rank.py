"""Linear equalities, decided by exact rank.

The equalities that hold leave an affine space. Finitely many proper subspaces never cover it, so
all the others can fail at once, unless they follow from those that hold.
"""

import copy
import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import count
from typing import Self

from epartition.solver.decider import Answer, Decider, elements
from epartition.solver.echelon import Echelon, equation
from epartition.solver.formulas import (
    AllOf,
    Comparison,
    Formula,
    Point,
    comparisons,
    negate,
    operands_of,
    value_at,
)
from epartition.solver.work import Meter

_MOST_REMEMBERED = 20_000
_MOST_TRIED = 100


def _is_equalities(formula: Formula) -> bool:
    return all(isinstance(f, Comparison) and f.sign == "==" for f in operands_of(AllOf, formula))


def covers(statements: Sequence[Formula]) -> bool:
    """Tell whether each statement is a system of equalities, or the negation of one."""
    return all(_is_equalities(each) or _is_equalities(negate(each)) for each in statements)


class RankDecider(Decider):
    """Decides statements that `covers` accepts."""

    def __init__(self, statements: Sequence[Formula], size: int) -> None:
        super().__init__(statements, size)
        self._negated = sum(1 << i for i, each in enumerate(statements) if not _is_equalities(each))
        self._systems = [comparisons([each]) for each in statements]
        self._rows = [[equation(c.direction, c.cut) for c in system] for system in self._systems]
        self._closures: dict[int, int | None] = {}
        self.effort = 20 + 3 * sum(len(row) for rows in self._rows for row in rows)
        self._meter = Meter(math.inf)

    def metered(self, meter: Meter) -> Self:
        """Return a twin that remembers nothing, and charges for its eliminations."""
        twin = copy.copy(self)
        twin._meter, twin._closures = meter, {}
        return twin

    def decide(self, true: int, false: int) -> Answer:
        """Decide whether the statements in `true` can hold while those in `false` fail."""
        held, broken = self._read(true, false)
        implied = self._closure(held)
        if implied is None:
            return Answer(clash=held)
        if wrong := implied & broken:
            return Answer(clash=held | wrong & -wrong)
        return Answer(witness=(implied ^ self._negated) & ~self.rules)

    def count_independent(self, enough: int) -> int:
        """Count, up to `enough`, some systems whose rows are all linearly independent."""
        echelon, found = Echelon(), 0
        for rows in [] if self.rules else sorted(filter(None, self._rows), key=len)[:_MOST_TRIED]:
            if found < enough and (larger := echelon.extended(rows)) is not None:
                echelon, found = larger, found + 1
        return found

    def point(self, true: int, false: int) -> Point | None:
        """Return a solution of the equalities that hold, at which none of the others does."""
        held, broken = self._read(true, false)
        if (echelon := self._eliminate(held)) is None:
            return None
        avoided = [self._systems[i] for i in elements(broken)]
        parameters = sorted({p for c in comparisons(self.statements) for p, _ in c.direction})
        # Small values read best, so they go first. Along the powers of distinct bases, an
        # equality that does not always hold has fewer solutions than terms: the loop ends.
        for power in count():
            values = {p: (j + 2) ** power if power else j for j, p in enumerate(parameters)}
            point = echelon.solve({p: Fraction(value) for p, value in values.items()})
            if all(any(value_at(c.direction, point) != c.cut for c in each) for each in avoided):
                break
        return point

    def _read(self, true: int, false: int) -> tuple[int, int]:
        """Return the systems that are claimed to hold, and those claimed not to."""
        swapped = (true | false) & self._negated
        return true ^ swapped, false ^ swapped

    def _eliminate(self, held: int) -> Echelon | None:
        """Return the rows that are held; None if they contradict one another."""
        echelon = Echelon(self._meter.charge, free=self.effort)
        contradicted = any(echelon.add(row) for i in elements(held) for row in self._rows[i])
        return None if contradicted else echelon

    def _closure(self, held: int) -> int | None:
        """Return the systems that follow from those held; None if these have no solution."""
        implied = self._closures.get(held, -1)
        if implied != -1:
            return implied
        implied = None
        if (echelon := self._eliminate(held)) is not None:
            implied = held
            for i, rows in enumerate(self._rows):
                if not held >> i & 1 and not any(map(echelon.reduce, rows)):
                    implied |= 1 << i
        if len(self._closures) < _MOST_REMEMBERED:
            self._closures[held] = implied
        return implied
