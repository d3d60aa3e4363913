"""A formula as plain data, and the algebra of its terms."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from epartition._checks import Name
from epartition.errors import InputError

MOST_TERMS = 256


@dataclass(frozen=True)
class Expression:
    """A column, a number, or an operator or a function with its arguments.

    Attributes
    ----------
    kind : str
        "column", "number", or the operator or the function's name.
    value : Any
        The column's name, or the number.
    text, start
        How it was spelt, and where.
    """

    kind: str
    value: Any = None
    arguments: tuple["Expression", ...] = ()
    text: str = field(default="", compare=False)
    start: int = field(default=0, compare=False)

    @property
    def columns(self) -> list[Name]:
        """The columns that it reads."""
        return [self.value] if self.kind == "column" else columns_of(self.arguments)


Term = tuple[Expression, ...]
"""The variables that interact. The intercept has none."""


class RandomEffects(NamedTuple):
    """``(effects | grouping)``, for one combination of grouping columns."""

    effects: tuple[Term, ...]
    grouping: Term


class Formula(NamedTuple):
    """A whole model. Its terms stand in order of degree, the intercept first."""

    text: str
    response: Expression
    fixed: tuple[Term, ...]
    random: tuple[RandomEffects, ...]
    offsets: tuple[Expression, ...]

    @property
    def columns(self) -> list[Name]:
        """Every column that the model reads."""
        random = [term for each in self.random for term in (*each.effects, each.grouping)]
        return columns_of([self.response, *self.offsets, *variables_of([*self.fixed, *random])])


def columns_of(expressions: Iterable[Expression]) -> list[Name]:
    """Return the columns that these expressions read, each once."""
    return list(dict.fromkeys(column for each in expressions for column in each.columns))


def variables_of(terms: Iterable[Term]) -> Term:
    """Return the variables of these terms, each once."""
    return tuple(dict.fromkeys(itertools.chain.from_iterable(terms)))


def name_of(term: Term) -> str:
    """Spell a term as a table of results does."""
    return ":".join(variable.text for variable in term) or "intercept"


def union(terms: Iterable[Term]) -> list[Term]:
    """Return each term once, whatever the order of its variables: ``a + b``."""
    distinct: dict[frozenset[Expression], Term] = {}
    for term in terms:
        distinct.setdefault(frozenset(term), term)
        if len(distinct) > MOST_TERMS:
            raise InputError(
                f"a formula may expand to at most {MOST_TERMS} terms, and this has more; leave out "
                "the higher interactions, as (a + b + c)^2 does"
            )
    return list(distinct.values())


def without(terms: list[Term], removed: list[Term]) -> list[Term]:
    """Return ``terms - removed``."""
    unwanted = set(map(frozenset, removed))
    return [term for term in terms if frozenset(term) not in unwanted]


def interact(left: list[Term], right: list[Term]) -> list[Term]:
    """Return ``left:right``."""
    return union(map(variables_of, itertools.product(left, right)))


def cross(left: list[Term], right: list[Term]) -> list[Term]:
    """Return ``left * right``."""
    return union([*left, *right, *interact(left, right)])


def nest(outer: list[Term], inner: list[Term]) -> list[Term]:
    """Return ``outer / inner``."""
    return union([*outer, *interact([variables_of(outer)], inner)])


def power(terms: list[Term], degree: int) -> list[Term]:
    """Return ``terms^degree``."""
    crossed = terms
    for _ in range(min(degree, len(terms)) - 1):
        if len(further := cross(crossed, terms)) == len(crossed):
            break
        crossed = further
    return crossed
