"""The adapter for z3, which decides any statements in exact rational arithmetic.

Importing this module loads z3. The questions go through z3's C interface, because its Python
wrappers take longer than the answers do.
"""

import threading
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

import z3

from epartition.solver.decider import Answer, Decider, elements
from epartition.solver.formulas import AllOf, Comparison, Formula, Point, Truth, comparisons

RESOURCE_LIMIT = 5_000_000
"""z3's own count of steps for one question. Unlike seconds, it is the same on every machine."""

# One context of our own leaves other users of z3 undisturbed. It serves one thread at a time,
# but the garbage collector may release its objects from any.
_CONTEXT = z3.Context()
_LOCK = threading.RLock()
z3.Z3_enable_concurrent_dec_ref(_CONTEXT.ref())


class SmtDecider(Decider):
    """Decides any statements. In z3, statement i is ``s<i>`` and parameter p is ``x<p>``."""

    def __init__(self, statements: Sequence[Formula], size: int) -> None:
        super().__init__(statements, size)
        found = comparisons(statements)
        self._parameters = sorted({p for comparison in found for p, _ in comparison.direction})
        self.effort = 150 + 5 * (len(statements) + len(found))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.statements, self.size)

    @cached_property
    def _solver(self) -> Any:
        lines = [f"(declare-const x{parameter} Real)" for parameter in self._parameters]
        lines += [f"(declare-const s{i} Bool)" for i in range(len(self.statements))]
        lines += [f"(assert (= s{i} {_written(each)}))" for i, each in enumerate(self.statements)]
        solver = z3.SimpleSolver(ctx=_CONTEXT)
        # Left to itself z3 catches Ctrl-C, and reports it as one more undecided question.
        solver.set(rlimit=RESOURCE_LIMIT, ctrl_c=False)
        solver.from_string("\n".join(lines))
        return solver

    @cached_property
    def _literals(self) -> list[tuple[Any, Any]]:
        """For each statement, the claims that it is false and that it is true."""
        flags = (z3.Bool(f"s{i}", _CONTEXT) for i in range(len(self.statements)))
        return [(z3.Not(flag), flag) for flag in flags]

    @cached_property
    def _statement_of(self) -> dict[int, int]:
        return {claim.get_id(): i for i, pair in enumerate(self._literals) for claim in pair}

    @cached_property
    def _pattern(self) -> Any:
        """The hypotheses as the bits of one term, so that a witness is read in one call."""
        zero, one = z3.BitVecVal(0, 1, _CONTEXT), z3.BitVecVal(1, 1, _CONTEXT)
        terms = [zero, *(z3.If(flag, one, zero) for _, flag in self._literals[: self.size][::-1])]
        while len(terms) > 1:  # pairwise, to keep the term shallow
            pairs = (terms[start : start + 2] for start in range(0, len(terms), 2))
            terms = [z3.Concat(pair) if len(pair) == 2 else pair[0] for pair in pairs]
        return terms[0]

    def _check(self, true: int, false: int) -> int:
        claims = [self._literals[i][true >> i & 1].ast for i in elements(true | false)]
        array = (z3.Ast * len(claims))(*claims)
        solver = self._solver.solver
        return int(z3.Z3_solver_check_assumptions(_CONTEXT.ref(), solver, len(claims), array))

    def decide(self, true: int, false: int) -> Answer:
        """Decide whether the statements in `true` can hold while those in `false` fail."""
        with _LOCK:
            outcome = self._check(true, false)
            if outcome == z3.Z3_L_TRUE:
                pattern = self._solver.model().eval(self._pattern, model_completion=True)
                return Answer(witness=int(pattern.as_binary_string(), 2))
            if outcome == z3.Z3_L_FALSE:
                core = {self._statement_of[claim.get_id()] for claim in self._solver.unsat_core()}
                return Answer(clash=sum(1 << i for i in core))
            return Answer()

    def point(self, true: int, false: int) -> Point | None:
        """Return parameter values that meet claims not refuted; None if z3 ran out of steps."""
        with _LOCK:
            if self._check(true, false) != z3.Z3_L_TRUE:
                return None
            model = self._solver.model()
            return {
                p: _read_number(model.eval(z3.Real(f"x{p}", _CONTEXT), model_completion=True))
                for p in self._parameters
            }


def _written(formula: Formula) -> str:
    """Write a formula in SMT-LIB. No text of the user's goes in: only numbers."""
    if isinstance(formula, Truth):
        return f"s{formula.hypothesis}" if formula.value else f"(not s{formula.hypothesis})"
    if isinstance(formula, Comparison):
        terms = " ".join(f"(* {_numeral(value)} x{p})" for p, value in formula.direction)
        sign = {"==": "=", "!=": "distinct"}.get(formula.sign, formula.sign)
        return f"({sign} (+ 0.0 {terms}) {_numeral(formula.cut)})"
    operands = " ".join(map(_written, formula.operands))
    return f"(and true {operands})" if isinstance(formula, AllOf) else f"(or false {operands})"


def _numeral(value: Fraction | int) -> str:
    size = f"(/ {abs(value.numerator)}.0 {value.denominator}.0)"
    return f"(- {size})" if value < 0 else size


def _read_number(value: Any) -> Fraction:
    # Decimal reads any number of digits, where int stops at a few thousand.
    top, bottom = (Decimal(side.as_string()) for side in (value.numerator(), value.denominator()))
    return Fraction(int(top), int(bottom))
