"""The adapter for z3, which decides any statements in exact rational arithmetic.

Importing this module loads z3. The questions go through z3's C interface, because its Python
wrappers take longer than the answers do.
"""

import math
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import z3

from epartition.solver.decider import Answer, Decider, elements
from epartition.solver.formulas import AllOf, Comparison, Formula, Point, Truth, comparisons
from epartition.solver.work import Meter

RESOURCE_LIMIT = 5_000_000
"""z3's own count of steps for one question. Unlike seconds, it is the same on every machine."""

_QUESTION_WORK = 3_000_000  # the most for one question, where steps are dear
_UNWATCHED_WORK = 200_000  # a question that takes more goes on where Ctrl-C can reach it
_MOST_EASY = 24  # statements and comparisons, with short numbers, that are never worth metering
_EASY_STEP = 4
_LOCK = threading.RLock()


def _new_context() -> Any:
    """Return a context that serves one thread at a time, but may release objects from any."""
    context = z3.Context()
    z3.Z3_enable_concurrent_dec_ref(context.ref())
    return context


_SHARED_CONTEXT = _new_context()  # our own, which leaves other users of z3 undisturbed


def _step_effort(found: Sequence[Comparison], parameters: int) -> float:
    """Return the work of one of z3's steps, which grows with the length of its exact fractions."""
    largest = max((abs(value) for each in found for _, value in each.direction), default=1)
    cuts = max((abs(each.cut.numerator) * each.cut.denominator for each in found), default=0)
    if largest == 1 and cuts.bit_length() < 32:
        return 0.25
    bits = largest.bit_length() * min(parameters, 16) + cuts.bit_length()
    return 3 + bits * bits // 5000


class SmtDecider(Decider):
    """Decides any statements. In z3, statement i is ``s<i>`` and parameter p is ``x<p>``."""

    def __init__(self, statements: Sequence[Formula], size: int) -> None:
        super().__init__(statements, size)
        found = comparisons(statements)
        self._parameters = sorted({p for comparison in found for p, _ in comparison.direction})
        self.effort = 150 + 5 * (len(statements) + len(found))
        self._step_effort = _step_effort(found, len(self._parameters))
        self._easy = len(statements) + len(found) <= _MOST_EASY and self._step_effort <= _EASY_STEP
        self._context, self._most_steps = _SHARED_CONTEXT, 0
        self._meter: Meter | None = None

    def metered(self, meter: Meter) -> Self:
        """Return a twin in the meter's own context: z3's steps depend on all that one has held."""
        if self._easy:
            return self
        twin = type(self)(self.statements, self.size)
        twin._context, twin._meter = meter.keep(z3.Context, _new_context), meter
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.statements, self.size)

    @cached_property
    def _solver(self) -> Any:
        lines = [f"(declare-const x{parameter} Real)" for parameter in self._parameters]
        lines += [f"(declare-const s{i} Bool)" for i in range(len(self.statements))]
        lines += [f"(assert (= s{i} {_written(each)}))" for i, each in enumerate(self.statements)]
        solver = z3.SimpleSolver(ctx=self._context)
        # Left to itself z3 catches Ctrl-C, and reports it as one more undecided question.
        solver.set(ctrl_c=False)
        solver.from_string("\n".join(lines))
        return solver

    @cached_property
    def _literals(self) -> list[tuple[Any, Any]]:
        """For each statement, the claims that it is false and that it is true."""
        flags = (z3.Bool(f"s{i}", self._context) for i in range(len(self.statements)))
        return [(z3.Not(flag), flag) for flag in flags]

    @cached_property
    def _statement_of(self) -> dict[int, int]:
        return {claim.get_id(): i for i, pair in enumerate(self._literals) for claim in pair}

    @cached_property
    def _pattern(self) -> Any:
        """The hypotheses as the bits of one term, so that a witness is read in one call."""
        zero, one = z3.BitVecVal(0, 1, self._context), z3.BitVecVal(1, 1, self._context)
        terms = [zero, *(z3.If(flag, one, zero) for _, flag in self._literals[: self.size][::-1])]
        while len(terms) > 1:  # pairwise, to keep the term shallow
            pairs = (terms[start : start + 2] for start in range(0, len(terms), 2))
            terms = [z3.Concat(pair) if len(pair) == 2 else pair[0] for pair in pairs]
        return terms[0]

    def _check(self, true: int, false: int) -> int:
        """Ask z3, and charge the steps that it took."""
        claims = [self._literals[i][true >> i & 1].ast for i in elements(true | false)]
        array = (z3.Ast * len(claims))(*claims)
        if self._meter is None:
            return self._check_within(array, math.inf)
        before = self._steps_taken()
        outcome = self._check_within(array, self._meter.left + self.effort)
        steps = (self._steps_taken() - before) % 2**32  # some versions count in 32 bits
        self._meter.charge(max(steps * self._step_effort - self.effort, 0))
        return outcome

    def _check_within(self, claims: Any, work: float) -> int:
        """Ask briefly. If that fails, ask at length from a thread, as z3 holds up Ctrl-C."""
        steps = min(int(min(work, _QUESTION_WORK) / self._step_effort) + 1, RESOURCE_LIMIT)
        brief = min(int(_UNWATCHED_WORK / self._step_effort) + 1, steps)
        outcome = self._run(claims, brief)
        if outcome != z3.Z3_L_UNDEF or brief == steps:
            return outcome
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(self._run, claims, steps - brief)
            try:
                return running.result()
            finally:
                while not running.done():
                    z3.Z3_solver_interrupt(self._context.ref(), self._solver.solver)
                    wait([running], timeout=0.01)

    def _run(self, claims: Any, steps: int) -> int:
        solver, context = self._solver, self._context.ref()
        if steps != self._most_steps:
            solver.set(rlimit=steps)
            self._most_steps = steps
        return int(z3.Z3_solver_check_assumptions(context, solver.solver, len(claims), claims))

    def _steps_taken(self) -> int:
        statistics = self._solver.statistics()
        context, table = self._context.ref(), statistics.stats
        for place in reversed(range(len(statistics))):
            if z3.Z3_stats_get_key(context, table, place) == "rlimit count":
                whole = z3.Z3_stats_is_uint(context, table, place)
                read = z3.Z3_stats_get_uint_value if whole else z3.Z3_stats_get_double_value
                return int(read(context, table, place))
        return 0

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
                p: _read_number(model.eval(z3.Real(f"x{p}", self._context), model_completion=True))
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
