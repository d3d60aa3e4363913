"""Reading expressions into formulas, by recursive descent. Nothing is ever evaluated as Python.

From the loosest binding to the tightest: ``or``, ``and``, ``not``, comparisons, ``+ -``, ``* /``,
signs. Brackets may hold a number or a statement, so each step checks which it was given.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from epartition._checks import unknown_name
from epartition._tokens import Token
from epartition.solver.formulas import (
    OPERATORS,
    AllOf,
    AnyOf,
    Formula,
    Truth,
    compare,
    comparisons,
    join,
    negate,
)
from epartition.spec.tokens import BACKTICKS, LINEAR, Source

MOST_ABSOLUTES = 8
"""In one comparison, whose cases double with each."""
MOST_TERMS = 100_000
"""In one expression, once its absolute values are written out as cases."""
LONGEST_NUMBER = 4_000
"""In bits, for the results of arithmetic: about 1,200 digits."""

# As parameters these would be accepted, and mean something other than what was intended.
_MISLEADING = {"inf", "infinity", "nan", "true", "false"}


Rational = Fraction | int


@dataclass
class Quantity:
    """``constant + Σ terms[p]·parameter p + Σ weight·abs(inner)``, built up in place."""

    constant: Rational = 0
    terms: dict[int, Rational] = field(default_factory=dict)
    absolutes: list[tuple[Rational, "Quantity"]] = field(default_factory=list)

    @property
    def is_constant(self) -> bool:
        """Whether no parameter takes part."""
        return not self.terms and not self.absolutes

    def add(self, other: "Quantity", weight: Rational = 1) -> "Quantity":
        """Add a multiple of another quantity to this one, and return this one."""
        self.constant += weight * other.constant
        for parameter, value in other.terms.items():
            self.terms[parameter] = self.terms.get(parameter, 0) + weight * value
        self.absolutes += [(weight * own, inner) for own, inner in other.absolutes]
        return self

    def count_absolutes(self) -> int:
        """Count the absolute values, nested ones included."""
        return sum(1 + inner.count_absolutes() for _, inner in self.absolutes)

    def count_terms(self) -> int:
        """Count the terms, those within absolute values included."""
        return 1 + len(self.terms) + sum(inner.count_terms() for _, inner in self.absolutes)

    def count_cases(self) -> int:
        """Count the linear comparisons that `versus_zero` gives, without forming them."""
        if not self.absolutes:
            return 1
        *others, (_, inner) = self.absolutes
        return 2 * (
            inner.count_cases() + Quantity(absolutes=others + inner.absolutes).count_cases()
        )

    def versus_zero(self, sign: str) -> Formula:
        """Return ``self <sign> 0``, with one case for each sign of each absolute value."""
        if not self.absolutes:
            return compare(self.terms, sign, -self.constant)
        *others, (weight, inner) = self.absolutes
        upward = inner.versus_zero(">=")
        cases = []
        for condition, signed in ((upward, weight), (negate(upward), -weight)):
            opened = Quantity(self.constant, dict(self.terms), list(others)).add(inner, signed)
            cases.append(join(AllOf, [condition, opened.versus_zero(sign)]))
        return join(AnyOf, cases)


def length(value: Rational) -> int:
    """Return the bits of the longer of a number's numerator and denominator."""
    return max(value.numerator.bit_length(), value.denominator.bit_length())


_Value = Formula | Quantity


def parse_formula(source: Source, parameters: dict[str, int]) -> Formula:
    """Read a statement about parameters, adding new ones to `parameters` as they appear."""
    return _Parser(source, parameters).parse()


def parse_relation(source: Source, hypotheses: Mapping[str, int]) -> Formula:
    """Read a statement about the hypotheses, which are given with their positions."""
    return _RelationParser(source, hypotheses).parse()


class _Parser:
    def __init__(self, source: Source, parameters: dict[str, int]) -> None:
        self._source, self._parameters = source, parameters
        self._terms = 0

    def parse(self) -> Formula:
        formula = self._or()
        self._expect("end")
        return self._statement(formula)

    def _expect(self, kind: str) -> None:
        if not self._source.accept(kind):
            token = self._source.next
            raise self._source.mistake(token, *_misplaced(self._source.last, token, kind))

    def _statement(self, value: _Value) -> Formula:
        if isinstance(value, Quantity):
            remedy = (
                "compare the number with something, as in a == b or a <= 0; logic between "
                "hypotheses belongs in relations"
            )
            raise self._source.mistake(self._source.next, "a comparison is missing", remedy)
        return value

    def _quantity(self, value: _Value, at: Token) -> Quantity:
        if not isinstance(value, Quantity):
            problem = f"{at.text!r} needs a number, and got a statement"
            raise self._source.mistake(at, problem, "join statements with and, or, not")
        return value

    def _or(self) -> _Value:
        return self._joined("or", AnyOf, self._and)

    def _and(self) -> _Value:
        return self._joined("and", AllOf, self._not)

    def _joined(
        self, word: str, kind: type[AllOf] | type[AnyOf], operand: Callable[[], _Value]
    ) -> _Value:
        value = operand()
        if self._source.next.kind != word:
            return value
        operands = [self._statement(value)]
        while self._source.accept(word):
            operands.append(self._statement(operand()))
        return join(kind, operands)

    def _not(self) -> _Value:
        count = 0
        while self._source.accept("not"):
            count += 1
        value = self._comparison()
        if count:
            value = self._statement(value)
            return negate(value) if count % 2 else value
        return value

    def _comparison(self) -> _Value:
        start, left, links = self._source.next, self._sum(), []
        while sign := self._source.accept(*OPERATORS):
            difference = Quantity().add(self._quantity(left, sign))
            following, left = self._source.next, self._quantity(self._sum(), sign)
            if difference.add(left, -1).is_constant and not self._source.bare_number:
                self._source.bare_number = start.text if start.kind == "number" else "30"
            links.append(self._versus_zero(difference, sign))
            start = following
        return join(AllOf, links) if links else left

    def _versus_zero(self, difference: Quantity, sign: Token) -> Formula:
        if difference.count_absolutes() > MOST_ABSOLUTES:
            problem = f"one comparison may hold at most {MOST_ABSOLUTES} absolute values"
            raise self._source.mistake(sign, problem, "split it up")
        self._charge(difference.count_cases() * difference.count_terms(), sign)
        formula = difference.versus_zero(sign.text)
        for each in comparisons([formula]):
            self._check_lengths([each.cut, each.scale, *(c for _, c in each.direction)], sign)
        return formula

    def _charge(self, terms: int, at: Token) -> None:
        self._terms += terms
        if self._terms > MOST_TERMS:
            problem = f"written out, the expression passes the limit of {MOST_TERMS:,} terms"
            raise self._source.mistake(at, problem, "split it up")

    def _check_lengths(self, numbers: list[Rational], at: Token) -> None:
        if max(map(length, numbers)) > LONGEST_NUMBER:
            problem = f"the arithmetic passes the limit of {LONGEST_NUMBER:,} bits for a number"
            raise self._source.mistake(at, problem, "round or rescale the numbers")

    def _sum(self) -> _Value:
        total = self._product()
        while sign := self._source.accept("+", "-"):
            total, term = self._quantity(total, sign), self._quantity(self._product(), sign)
            total.add(term, 1 if sign.kind == "+" else -1)
            self._check_lengths([total.constant, *(total.terms[p] for p in term.terms)], sign)
        return total

    def _product(self) -> _Value:
        value = self._signed()
        while sign := self._source.accept("*", "/"):
            left, right = self._quantity(value, sign), self._quantity(self._signed(), sign)
            if sign.kind == "*" and left.is_constant:
                left, right = right, left
            if not right.is_constant:
                action = "a product of" if sign.kind == "*" else "division by"
                raise self._source.mistake(sign, f"{action} parameters is non-linear", LINEAR)
            if sign.kind == "/" and not right.constant:
                raise self._source.mistake(sign, "division by zero", "correct the divisor")
            self._charge(left.count_terms(), sign)
            weight = right.constant if sign.kind == "*" else Fraction(1, right.constant)
            value = Quantity().add(left, weight)
            weights = [own for own, _ in value.absolutes]
            self._check_lengths([value.constant, *value.terms.values(), *weights], sign)
        return value

    def _signed(self) -> _Value:
        weight, last = 1, None
        while sign := self._source.accept("+", "-"):
            weight, last = weight * (1 if sign.kind == "+" else -1), sign
        value = self._atom()
        return Quantity().add(self._quantity(value, last), weight) if last else value

    def _atom(self) -> _Value:
        if self._source.accept("("):
            return self._inside(")")
        token = self._source.accept("number", "name", "quoted")
        if token is None:
            token = self._source.next
            found = "the end" if token.kind == "end" else repr(token.text)
            problem = f"expected a name, a number or '(', and found {found}"
            raise self._source.mistake(token, problem, "complete the expression")
        return (
            self._call(token)
            if token.kind == "name" and self._source.accept("(")
            else self._leaf(token)
        )

    def _inside(self, closing: str, *, statement: bool = False) -> _Value:
        with self._source.deeper():
            value = self._or()
        if statement and self._source.next.kind == closing:
            self._statement(value)  # while an error would still point within the brackets
        self._expect(closing)
        return value

    def _call(self, function: Token) -> _Value:
        if function.text == "implies":
            cause, effect = (self._statement(self._inside(end, statement=True)) for end in ",)")
            return join(AnyOf, [negate(cause), effect])
        if function.text != "abs":
            remedy = f"the only functions are abs(x) and implies(A, B), and {LINEAR}"
            raise self._source.mistake(function, f"unknown function {function.text!r}", remedy)
        inner = self._quantity(self._inside(")"), function)
        if inner.is_constant:
            return Quantity(max(inner.constant, -inner.constant))
        return Quantity(absolutes=[(1, inner)])

    def _leaf(self, token: Token) -> _Value:
        if token.kind == "number":
            return Quantity(self._source.number(token))
        if token.kind == "name" and token.text.lower() in _MISLEADING:
            remedy = f"leave out an infinite bound; for a parameter, write `{token.text}`"
            raise self._source.mistake(token, f"{token.text!r} is not a finite number", remedy)
        return Quantity(0, {self._parameters.setdefault(token.text, len(self._parameters)): 1})


class _RelationParser(_Parser):
    def __init__(self, source: Source, hypotheses: Mapping[str, int]) -> None:
        super().__init__(source, {})
        self._hypotheses = hypotheses

    def parse(self) -> Formula:
        for token in self._source.tokens():
            if token.kind in (*OPERATORS, "+", "-", "*", "/"):
                problem = f"a relation joins names of hypotheses, so {token.text!r} has no place"
                remedy = (
                    f"use and, or, not, implies(A, B); restrict parameters with assume; {BACKTICKS}"
                )
                raise self._source.mistake(token, problem, remedy)
        return super().parse()

    def _leaf(self, token: Token) -> _Value:
        if token.text not in self._hypotheses:
            error = unknown_name("hypothesis", token.text, self._hypotheses)
            problem, _, remedy = str(error).partition("; ")
            raise self._source.mistake(token, problem, remedy)
        return Truth(self._hypotheses[token.text])


def _misplaced(previous: Token, token: Token, expected: str) -> tuple[str, str]:
    """Say what is wrong with finding `token` after a complete operand, and what would help."""
    if expected == "," and token.kind in (")", "end"):
        return "implies needs two statements", "write implies(A, B)"
    if token.kind == "end":
        return "a bracket is not closed", "add ')'"
    if token.kind == ")":
        return "this bracket was never opened", "remove it, or add '('"
    if token.kind == ",":
        return "unexpected ','", "write decimals with a point, and join statements with and"
    if token.text.lower() in ("and", "or", "not") and token.kind == "name":
        return f"unexpected {token.text!r}", f"write {token.text.lower()} in lower case"
    if token.text == "implies":
        return "implies is a function", "write implies(A, B)"
    problem = f"an operator is missing before {token.text!r}"
    if previous.kind == "number" and token.kind != "number":
        return problem, f"write a product with *, as in 2*a, and {BACKTICKS}"
    return problem, f"add one, or {BACKTICKS}"
