"""The numbers within an expression: linear terms, with absolute values among them."""

from dataclasses import dataclass, field
from fractions import Fraction

from epartition.solver.formulas import AllOf, AnyOf, Formula, compare, join, negate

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
