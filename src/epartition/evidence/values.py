"""e-values and p-values that the user brings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from epartition._checks import Name, as_floats, labels_of, listing, require
from epartition._notes import Notes
from epartition._numeric import Floats, Mask, blank
from epartition.errors import InputError
from epartition.estimates.pairs import choose_pairs
from epartition.evidence.arranging import positions
from epartition.evidence.core import Evidence
from epartition.read.matrix import read_matrix
from epartition.spec.family import Family, check_family, numbered

Values = Any
"""A sequence in the family's order, or a mapping or Series by name."""


def read_values(
    kind: str, given: Values, notes: Notes, names: Sequence[Name] | None = None
) -> Floats:
    """Check values of the `kind` "e" or "p", and count each missing one as no evidence."""
    return _values_and_gaps(kind, given, notes, names)[0]


def _values_and_gaps(
    kind: str, given: Values, notes: Notes, names: Sequence[Name] | None
) -> tuple[Floats, Mask | None]:
    values = as_floats(f"{kind}-value", given, names)
    names = names or labels_of(given) or range(len(values))
    most = np.inf if kind == "e" else 1
    if values.min(initial=0) >= 0 and values.max(initial=0) <= most:  # which NaN would fail
        return values, None
    rule = "an e-value cannot be negative" if kind == "e" else "a p-value must lie in [0, 1]"
    require(~((values < 0) | (values > most)), rule, values, names)
    missing = np.flatnonzero(gaps := np.isnan(values))
    values[missing] = nothing = 0 if kind == "e" else 1
    notes.add(
        f"The {kind}-value is missing for {listing(names[i] for i in missing.tolist())}: kept in "
        f"the family as no evidence ({kind} = {nothing})."
    )
    return values, gaps


def value_evidence(kind: str, given: Values, family: Family | None, notes: Notes) -> Evidence:
    """Match e- or p-values to a family; with none, to a free one of their own names."""
    names = None if family is None else check_family(family).names
    values, gaps = _values_and_gaps(kind, given, notes, names)
    if not len(values):
        raise InputError(f"there are no {kind}-values; a procedure needs at least one")
    if family is None:
        labels = labels_of(given)
        family = numbered(len(values)) if labels is None else Family.free(labels)
    e, p = (values, None) if kind == "e" else (None, values)
    return Evidence(family, e=e, p=p, untested=gaps)


def matrix_evidence(matrix: Any, order: Any, notes: Notes) -> Evidence:
    """Take a square matrix of p-values as evidence on all pairs of its groups."""
    groups, values = read_matrix(matrix, notes)
    places = positions(order, groups)
    pairs, values = choose_pairs(tuple(groups[i] for i in places)), values[np.ix_(places, places)]
    nothing = blank(len(pairs.family))
    return replace(
        value_evidence("p", values[pairs.first, pairs.second], pairs.family, notes),
        estimate=nothing,
        se=nothing,
        t=nothing,
        df=nothing,
        tests="the given unadjusted p-values",
        assumptions=(
            "each p-value tests an equality, so that a = b and b = c imply a = c",
            "each p-value is valid whatever the other groups do (Dunn's and Conover's are not)",
        ),
        pairs=pairs,
    )
