"""Families over ordered groups: each against the one before, and polynomial trends."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from epartition._checks import Name, listing
from epartition._notes import warn
from epartition.errors import InputError
from epartition.spec.declarations import Declaration
from epartition.spec.graphs import named_edges
from epartition.spec.models import declare
from epartition.spec.tokens import backticked
from epartition.spec.wording import joined

MOST_IN_TRENDS = 20

_DEGREES = {1: "linear", 2: "quadratic", 3: "cubic", 4: "quartic"}


def in_order(what: str, labels: tuple[Name, ...]) -> str:
    """Return a title that shows the order, since sorted labels may be out of their true one."""
    return f"{what} {joined(labels, ', ', most=MOST_IN_TRENDS)}, in that order"


def consecutive(labels: tuple[Name, ...]) -> Declaration:
    """Declare that each group equals the one before it."""
    later = np.arange(1, len(labels))
    return named_edges(labels, np.column_stack([later, later - 1]))


def polynomial(labels: tuple[Name, ...]) -> Declaration:
    """Declare that each orthogonal polynomial trend is absent."""
    if len(labels) > MOST_IN_TRENDS:
        raise InputError(
            f"polynomial trends can be formed of at most {MOST_IN_TRENDS} groups, and there are "
            "more; fit poly(x, 2) in a formula instead"
        )
    if len({str(label) for label in labels}) < len(labels):
        raise InputError(f"some of the groups {listing(labels)} read the same; rename them")
    _point_out_uneven_steps(labels)
    hypotheses = {
        _DEGREES.get(degree, f"degree {degree}"): " ".join(
            f"{weight:+d} * {backticked(label)}" for weight, label in zip(row, labels, strict=True)
        ).removeprefix("+")
        + " == 0"
        for degree, row in enumerate(_orthogonal_polynomials(len(labels)), start=1)
    }
    return declare(hypotheses, (), ())


def _orthogonal_polynomials(size: int) -> Iterator[list[int]]:
    """Yield their values at equal steps, as the least whole numbers, by Chebyshev's recurrence."""
    steps = [Fraction(2 * i - size + 1, 2) for i in range(size)]
    before, current = [Fraction(1)] * size, steps
    for n in range(1, size):
        whole = [int(value * math.lcm(*(v.denominator for v in current))) for value in current]
        yield [value // math.gcd(*whole) for value in whole]
        share = Fraction(n * n * (size * size - n * n), 4 * (4 * n * n - 1))
        following = [x * p - share * q for x, p, q in zip(steps, current, before, strict=True)]
        before, current = current, following


def _point_out_uneven_steps(labels: tuple[Name, ...]) -> None:
    try:
        steps = np.diff([float(str(label)) for label in labels])
    except ValueError:
        return
    if not np.allclose(steps, steps[0]):
        warn(
            f"the groups {listing(labels)} are not equally spaced, but the trends take them so; "
            "they are trends in the groups' positions, not in their values"
        )
