"""Why one null set is possible or not: a point that realises it, or a minimal conflict."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from epartition._checks import Name
from epartition._numeric import Mask
from epartition.spec.declarations import Declaration, Equalities, Model
from epartition.spec.wording import as_json, joined


@dataclass(frozen=True)
class Conflict:
    """Claims that cannot all hold, though they can once any one of them is dropped.

    Among hundreds of dense formulas the solver's work may end first, and leave more claims.

    Attributes
    ----------
    true, false : tuple
        The names of the hypotheses claimed true, and of those claimed false.
    assumptions, relations : tuple of str
        The rules of the model that take part, as they were written.
    """

    true: tuple[Name, ...]
    false: tuple[Name, ...]
    assumptions: tuple[str, ...]
    relations: tuple[str, ...]


@dataclass(frozen=True, repr=False)
class Explanation:
    """Whether exactly the hypotheses in `names` can be true, and why.

    Attributes
    ----------
    names : tuple
        The null set, in the family's order.
    conflict : Conflict or None
        What refutes it, if it is impossible.
    """

    names: tuple[Name, ...]
    conflict: Conflict | None
    _values: tuple[tuple[Name, Fraction], ...] | None = field(repr=False)
    _text: str = field(repr=False)

    @property
    def possible(self) -> bool:
        """False only if the null set is proven impossible."""
        return self.conflict is None

    @property
    def point(self) -> dict[Name, Fraction] | None:
        """Exact parameter values that realise the null set; None if impossible or undecided."""
        return None if self._values is None else dict(self._values)

    @property
    def decided(self) -> bool:
        """False if the null set counts as possible only because the solver ran out of steps."""
        return self.conflict is not None or self._values is not None

    def to_dict(self) -> dict[str, Any]:
        """Return data for strict JSON. Values are text such as "1/3", so that they stay exact."""
        point, conflict = self._values, self.conflict
        return {
            "names": as_json(self.names),
            "possible": self.possible,
            "decided": self.decided,
            "point": None if point is None else {str(p): _exactly(value) for p, value in point},
            "conflict": conflict and {key: as_json(each) for key, each in vars(conflict).items()},
        }

    def __bool__(self) -> bool:
        return self.possible

    def __repr__(self) -> str:
        return self._text


def explain(declared: Declaration, true: Mask) -> Explanation:
    """Find a point that realises a null set, or a minimal conflict that refutes it."""
    names = tuple(declared.labels[i] for i in np.flatnonzero(true).tolist())
    model = declared.model if isinstance(declared, Equalities) else declared
    if not isinstance(model, Model):
        return Explanation(names, None, (), f"Possible: {declared.describe(true)}.")
    if (items := model.system.conflict(true)) is not None:
        return _refuted(model, names, true, items)
    point = model.system.point(true)
    if point is None:
        text = "Undecided: the solver ran out of steps, so this null set counts as possible."
        return Explanation(names, None, None, text)
    values = tuple((name, point.get(p, Fraction(0))) for p, name in enumerate(model.parameters))
    text = f"Possible: {declared.describe(true)}."
    if stated := statements(declared, np.flatnonzero(true).tolist()):
        text += "\nThe nulls that are true:\n  " + joined(stated, "\n  ")
    if values:
        text += f"\nFor example at {joined([f'{p} = {_exactly(value)}' for p, value in values])}."
    return Explanation(names, None, values, text)


def statements(declared: Declaration, positions: Iterable[int]) -> tuple[str, ...]:
    """Spell out the nulls that have a formula, since a name may suggest the opposite."""
    if not isinstance(declared, Model):
        return ()
    return tuple(
        f"{declared.labels[i]}: {declared.texts[i]}" for i in positions if declared.texts[i]
    )


def _refuted(model: Model, names: tuple[Name, ...], true: Mask, items: list[int]) -> Explanation:
    hypotheses = [item for item in items if item < len(true)]
    assumptions, relations = model.rules_among(items)
    conflict = Conflict(
        tuple(model.labels[i] for i in hypotheses if true[i]),
        tuple(model.labels[i] for i in hypotheses if not true[i]),
        assumptions,
        relations,
    )
    lines = [
        f"the null {model.labels[i]} is {'true' if true[i] else 'false'}"
        + (f"  ({model.texts[i]})" if model.texts[i] else "")
        for i in hypotheses
    ]
    lines += [f"the assumption {text}" for text in assumptions]
    lines += [f"the relation {text}" for text in relations]
    heading = "This cannot hold" if len(lines) == 1 else "These cannot hold together"
    text = f"Impossible. {heading}:\n  " + joined(lines, "\n  ")
    return Explanation(names, conflict, None, text)


def _exactly(value: Fraction) -> str:
    """Write a number as a short decimal if it is one, and as a fraction otherwise."""
    # Decimal writes any number of digits, where int stops at a few thousand.
    top, bottom = Decimal(value.numerator), Decimal(value.denominator)
    for places in range(7):
        if (scaled := value * 10**places).denominator == 1:
            return f"{Decimal(f'{Decimal(scaled.numerator)}e-{places}'):f}"
    return f"{top}/{bottom}"
