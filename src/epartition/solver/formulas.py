"""The solver's input language: Boolean combinations of exact linear comparisons.

Parameters and hypotheses are numbers here. Negation is pushed down to the leaves at once, so
there is no node for it.
"""

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

Direction = tuple[tuple[int, int], ...]
"""(parameter, coefficient) pairs: ascending, coprime, and with a positive first coefficient."""

Point = dict[int, Fraction]
"""A value for each parameter."""

OPERATORS: Mapping[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
}
_OPPOSITE = {"==": "!=", "!=": "==", "<=": ">", ">": "<=", ">=": "<", "<": ">="}
_MIRRORED = {"==": "==", "!=": "!=", "<=": ">=", ">=": "<=", "<": ">", ">": "<"}


@dataclass(frozen=True, slots=True)
class Comparison:
    """``direction · parameters <sign> cut``. Multiplied by `scale`, it is what the user wrote."""

    direction: Direction
    sign: str
    cut: Fraction
    scale: Fraction


@dataclass(frozen=True, slots=True)
class Truth:
    """The hypothesis at this position has this value."""

    hypothesis: int
    value: bool = True


@dataclass(frozen=True, slots=True)
class AllOf:
    """Every operand holds; with none, it is true."""

    operands: tuple["Formula", ...]


@dataclass(frozen=True, slots=True)
class AnyOf:
    """Some operand holds; with none, it is false."""

    operands: tuple["Formula", ...]


Leaf = Comparison | Truth
Formula = Comparison | Truth | AllOf | AnyOf


def compare(terms: Mapping[int, Fraction | int], sign: str, bound: Fraction | int) -> Formula:
    """Return ``Σ terms[p]·parameter p <sign> bound`` in its normal form."""
    ordered = sorted((parameter, value) for parameter, value in terms.items() if value)
    if not ordered:
        return AllOf(()) if OPERATORS[sign](0, bound) else AnyOf(())
    multiple = math.lcm(*(value.denominator for _, value in ordered))
    divisor = math.gcd(*(value.numerator for _, value in ordered))
    if ordered[0][1] < 0:
        divisor, sign = -divisor, _MIRRORED[sign]
    direction = tuple((parameter, value * multiple // divisor) for parameter, value in ordered)
    cut = Fraction(bound * multiple, divisor)
    return Comparison(direction, sign, cut, Fraction(divisor, multiple))


def join(kind: type[AllOf] | type[AnyOf], operands: Iterable[Formula]) -> Formula:
    """Join formulas with "and" or "or", without needless nesting."""
    flat = tuple(piece for operand in operands for piece in operands_of(kind, operand))
    return flat[0] if len(flat) == 1 else kind(flat)


def operands_of(kind: type[AllOf] | type[AnyOf], formula: Formula) -> tuple[Formula, ...]:
    """Read any formula as an "and" or as an "or", if need be of one operand."""
    return formula.operands if isinstance(formula, kind) else (formula,)


def negate(formula: Formula) -> Formula:
    """Return the formula that holds exactly where this one does not."""
    if isinstance(formula, Comparison):
        return replace(formula, sign=_OPPOSITE[formula.sign])
    if isinstance(formula, Truth):
        return Truth(formula.hypothesis, not formula.value)
    dual = AnyOf if isinstance(formula, AllOf) else AllOf
    return dual(tuple(map(negate, formula.operands)))


def conjuncts(formula: Formula) -> list[Formula]:
    """Cut a formula into smaller ones that together say the same."""
    match formula:
        case AllOf(operands):
            return [piece for operand in operands for piece in conjuncts(operand)]
        case AnyOf((Truth() as single, AllOf(several)) | (AllOf(several), Truth() as single)):
            return [join(AnyOf, [single, operand]) for operand in several]
    return [formula]


def leaves(formula: Formula) -> Iterator[Leaf]:
    """Yield the comparisons and the references to hypotheses."""
    if isinstance(formula, Leaf):
        yield formula
    else:
        for operand in formula.operands:
            yield from leaves(operand)


def comparisons(formulas: Iterable[Formula]) -> list[Comparison]:
    """Return every comparison in these formulas."""
    found = (leaf for formula in formulas for leaf in leaves(formula))
    return [leaf for leaf in found if isinstance(leaf, Comparison)]


def renumber(formula: Formula, position: Mapping[int, int]) -> Formula:
    """Refer to each hypothesis by its new position."""
    if isinstance(formula, Comparison):
        return formula
    if isinstance(formula, Truth):
        return Truth(position[formula.hypothesis], formula.value)
    return type(formula)(tuple(renumber(operand, position) for operand in formula.operands))


def value_at(direction: Direction, point: Point) -> Fraction:
    """Return ``direction · point``."""
    return sum((coefficient * point[p] for p, coefficient in direction), Fraction(0))
