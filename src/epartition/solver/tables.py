"""Statements with so few distinct cases that all can be listed: one direction, a little logic."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from epartition._numeric import Indices, Mask
from epartition.solver.consequences import implied_clauses
from epartition.solver.decider import Answer, Decider, to_bits, to_mask
from epartition.solver.formulas import (
    OPERATORS,
    AllOf,
    Comparison,
    Formula,
    Point,
    Truth,
    comparisons,
)
from epartition.solver.space import FALSE, OPEN, TRUE, Clauses, Part, State

_MOST_CASES = 1 << 16
_MOST_CELLS = 50_000_000


class Cases:
    """Each piece of the line with each choice of the hypotheses that have no formula.

    The cuts c₀ < c₁ < … give the pieces (-∞, c₀), {c₀}, (c₀, c₁), {c₁}, …, numbered from 0.
    No statement changes its value within a piece.
    """

    def __init__(self, statements: Sequence[Formula], size: int) -> None:
        self._statements = statements
        found = comparisons(statements)
        self.directions = {comparison.direction for comparison in found}
        self.cuts = sorted({comparison.cut for comparison in found})
        self._piece_of = {cut: 2 * place + 1 for place, cut in enumerate(self.cuts)}
        self._unstated = [i for i in range(size) if isinstance(statements[i], Truth)]
        self.count = (2 * len(self.cuts) + 1) << len(self._unstated)

    @property
    def listable(self) -> bool:
        """Whether the statements share one direction, and their table is of a modest size."""
        small = self.count <= _MOST_CASES and self.count * len(self._statements) <= _MOST_CELLS
        return small and len(self.directions) <= 1

    def truth(self) -> Mask:
        """Return the value of each statement (a row) in each case (a column)."""
        case = np.arange(self.count)
        piece = case >> len(self._unstated)
        truth = np.empty((len(self._statements), self.count), dtype=bool)
        for bit, statement in enumerate(self._unstated):
            truth[statement] = case >> bit & 1
        for statement, formula in enumerate(self._statements):
            truth[statement] = self._evaluate(formula, piece, truth)
        return truth

    def _evaluate(self, formula: Formula, piece: Indices, truth: Mask) -> Mask:
        if isinstance(formula, Comparison):
            return np.asarray(OPERATORS[formula.sign](piece, self._piece_of[formula.cut]))
        if isinstance(formula, Truth):
            return np.asarray(truth[formula.hypothesis] == formula.value)
        every = isinstance(formula, AllOf)
        result = np.full(self.count, every)
        for operand in formula.operands:
            value = self._evaluate(operand, piece, truth)
            result = result & value if every else result | value
        return result

    def point(self, case: int) -> Point:
        """Return parameter values within a case."""
        if not self.cuts:
            return {}
        place, on_cut = divmod(case >> len(self._unstated), 2)
        ends = [self.cuts[0] - 2, *self.cuts, self.cuts[-1] + 2]
        value = self.cuts[place] if on_cut else (ends[place] + ends[place + 1]) / 2
        (((first, coefficient), *rest),) = self.directions
        return {first: value / coefficient} | {parameter: Fraction(0) for parameter, _ in rest}


class TableDecider(Decider):
    """Decides statements by looking through their cases."""

    def __init__(self, statements: Sequence[Formula], size: int, cases: Cases) -> None:
        super().__init__(statements, size)
        self._cases, self._truth = cases, cases.truth()
        self.effort = 20 + self._truth.size // 1000

    def _meeting(self, true: int, false: int) -> Indices:
        holding, failing = (self._truth[to_mask(bits, len(self._truth))] for bits in (true, false))
        return np.flatnonzero(holding.all(axis=0) & ~failing.any(axis=0))

    def decide(self, true: int, false: int) -> Answer:
        """Decide whether the statements in `true` can hold while those in `false` fail."""
        cases = self._meeting(true, false)
        if not len(cases):
            return Answer(clash=true | false)
        return Answer(witness=to_bits(self._truth[: self.size, cases[0]]))

    def point(self, true: int, false: int) -> Point:
        """Return parameter values that meet claims not refuted."""
        return self._cases.point(int(self._meeting(true, false)[0]))

    def patterns(self) -> Mask:
        """Return the distinct patterns that the rules allow, as rows."""
        rows = self._truth[: self.size, self._meeting(self.rules, 0)].T
        return np.array(list({row.tobytes(): row for row in rows}.values()))


class TablePart(Part):
    """A part whose patterns are all known."""

    def __init__(self, members: Indices, rows: Mask) -> None:
        self.members, self._rows = members, rows
        rows.setflags(write=False)
        self._columns = np.ascontiguousarray(rows.T)
        self.effort = 20 + rows.size // 2000

    def patterns(self) -> Iterator[Mask]:
        """Yield every possible pattern once."""
        return iter(self._rows)

    def count_within(self, work: float) -> int:
        """Return the number of possible patterns, which costs nothing."""
        return len(self._rows)

    def table(self, work: float) -> Mask | None:
        """Return the possible patterns as rows, at one unit of work each."""
        return self._rows if len(self._rows) <= work else None

    def is_possible(self, pattern: Mask) -> bool:
        """Look the pattern up."""
        return bool((self._columns == pattern[:, None]).all(axis=0).any())

    def propagate(self, state: State) -> State | None:
        """Fill in whatever all the patterns that meet `state` agree on."""
        meeting = self._columns[state == TRUE].all(axis=0)
        meeting &= ~self._columns[state == FALSE].any(axis=0)
        if not meeting.any():
            return None
        left = self._columns.compress(meeting, axis=1)
        forced = np.full_like(state, OPEN)
        forced[left.all(axis=1)] = TRUE
        forced[~left.any(axis=1)] = FALSE
        return forced

    def clauses(self) -> Clauses:
        """Return the clauses of up to three members that a bounded search finds."""
        return self._clauses

    @cached_property
    def _clauses(self) -> Clauses:
        return implied_clauses(self)

    def sizes(self) -> Mask:
        """Mark exactly the sizes that the patterns have."""
        return np.bincount(self._rows.sum(axis=1), minlength=len(self.members) + 1) > 0

    def sizes_within(self, work: float) -> Mask:
        """Mark exactly the sizes that the patterns have, which costs next to nothing."""
        return self.sizes()
