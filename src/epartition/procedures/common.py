"""What the procedures share: reading evidence, and turning a suite into a result."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from epartition._checks import Name, as_floats, labels_of, listing, require
from epartition._numeric import Floats
from epartition.engine.outcome import solve
from epartition.engine.result import Result
from epartition.errors import InputError
from epartition.io.report import Report
from epartition.spec.family import Family, declaration, numbered, summary
from epartition.suites.shapes import BaseSuite

Values = Any
"""A sequence in the family's order, or a mapping or Series by name."""


class Evidence(NamedTuple):
    """One value for each hypothesis of the family, with none missing."""

    values: Floats
    family: Family
    notes: tuple[str, ...]


def check_family(family: Family) -> Family:
    """Refuse anything but a `Family`, such as a level passed in its place."""
    if not isinstance(family, Family):
        raise InputError(
            f"family must be a Family, such as Family.free(names); got {type(family).__name__}"
        )
    return family


def read_values(
    kind: Literal["e", "p"], given: Values, names: Sequence[Name] | None = None
) -> tuple[Floats, tuple[str, ...]]:
    """Check e- or p-values, and count each missing one as no evidence, with a note."""
    values = as_floats(f"{kind}-value", given, names)
    names = names or labels_of(given) or range(len(values))
    most = np.inf if kind == "e" else 1
    if values.min(initial=0) >= 0 and values.max(initial=0) <= most:  # which NaN would fail
        return values, ()
    rule = "an e-value cannot be negative" if kind == "e" else "a p-value must lie in [0, 1]"
    require(~((values < 0) | (values > most)), rule, values, names)
    missing = np.flatnonzero(np.isnan(values))
    values[missing] = nothing = 0 if kind == "e" else 1
    return values, (
        f"The {kind}-value is missing for {listing(names[i] for i in missing.tolist())}: kept in "
        f"the family as no evidence ({kind} = {nothing}).",
    )


def read_evidence(kind: Literal["e", "p"], given: Values, family: Family | None) -> Evidence:
    """Match e- or p-values to a family; with none, to a free one of their own names."""
    values, notes = read_values(kind, given, None if family is None else check_family(family).names)
    if not len(values):
        raise InputError(f"there are no {kind}-values; a procedure needs at least one")
    if family is None:
        labels = labels_of(given)
        family = numbered(len(values)) if labels is None else Family.free(labels)
    return Evidence(values, family, notes)


def conclude(
    suite: BaseSuite,
    family: Family,
    budget: float | None,
    columns: Mapping[str, Floats],
    notes: tuple[str, ...] = (),
) -> Result:
    """Run the engine and attach what the display needs."""
    outcome = solve(suite, family, budget)
    assumptions = (*suite.assumptions, *declaration(family).premises)
    return Result(outcome, Report(suite.title, summary(family), assumptions, columns, notes))
