"""Families of effects: those of a factorial design, and each group against the mean of all."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from epartition._checks import Name, check_distinct, listing
from epartition.errors import InputError
from epartition.read.labels import MOST_GROUPS, combination_names
from epartition.spec.declarations import Declaration
from epartition.spec.graphs import read_names
from epartition.spec.models import declare
from epartition.spec.tokens import backticked

_Cells = Mapping[tuple[Name, ...], str]
"""The parameter of each combination of labels."""


def to_mean(groups: Iterable[Name]) -> Declaration:
    """Declare that each group equals the unweighted mean of them all."""
    labels = _read_labels("group", groups)
    mean = _mean_of(labels)
    return declare({f"{each} vs mean": f"{backticked(each)} == {mean}" for each in labels}, (), ())


def factorial(factors: Any) -> Declaration:
    """Declare each term of the ANOVA table absent, and each factor within each cell of the rest."""
    if not (isinstance(factors, Mapping) and len(factors) in (2, 3)):
        raise InputError(
            "a factorial needs the labels of two or three factors, as in "
            "{'dose': ['low', 'high'], 'sex': ['F', 'M']}"
        )
    names = list(map(str, factors))
    labels = [_read_labels(f"label of {name!r}", own) for name, own in factors.items()]
    if (count := math.prod(map(len, labels))) > MOST_GROUPS:
        raise InputError(f"a factorial may have at most {MOST_GROUPS:,} cells; got {count:,}")
    crossed = list(itertools.product(*labels))
    cells = dict(zip(crossed, combination_names(crossed), strict=True))
    places, effects = range(len(labels)), []
    for order in places:
        for term in itertools.combinations(places, order + 1):
            effects.append((":".join(names[f] for f in term), _no_effect(term, labels, cells)))
    for factor in places:
        strata = list(itertools.product(*labels[:factor], *labels[factor + 1 :]))
        for stratum, title in zip(strata, combination_names(strata), strict=True):
            within = [(label,) for label in stratum]
            null = _no_effect([factor], [*within[:factor], labels[factor], *within[factor:]], cells)
            effects.append((f"{names[factor]} | {title}", null))
    check_distinct("hypothesis", [name for name, _ in effects])
    return declare(dict(effects), (), ())


def _no_effect(term: Sequence[int], labels: Sequence[Sequence[Name]], cells: _Cells) -> str:
    """Say that the term's contrasts with the first labels are 0, on average over the others."""
    equalities = []
    for later in itertools.product(*(labels[factor][1:] for factor in term)):
        compared = list(labels)
        for factor, label in zip(term, later, strict=True):
            compared[factor] = label, labels[factor][0]
        sides: tuple[list[str], list[str]] = [], []
        for cell in itertools.product(*compared):
            sides[sum(cell[factor] == labels[factor][0] for factor in term) % 2].append(cells[cell])
        averaged = math.prod(len(own) for factor, own in enumerate(labels) if factor not in term)
        equalities.append(" == ".join(_mean_of(side, averaged) for side in sides))
    return " and ".join(equalities)


def _mean_of(parameters: Sequence[Name], divisor: int | None = None) -> str:
    total, divisor = " + ".join(map(backticked, parameters)), divisor or len(parameters)
    return total if divisor == 1 else f"({total})/{divisor}"


def _read_labels(kind: str, given: Iterable[Name]) -> tuple[Name, ...]:
    """Return labels that can each stand for a parameter."""
    labels = read_names(kind, given, most=MOST_GROUPS)
    if not 2 <= len(labels) <= MOST_GROUPS:
        raise InputError(f"expected from 2 to {MOST_GROUPS:,} labels; got {listing(labels)}")
    check_distinct(kind, list(map(str, labels)))
    if unfit := [label for label in labels if "`" in str(label) or not str(label).strip()]:
        raise InputError(f"a {kind} cannot be blank or hold a backtick; rename {listing(unfit)}")
    return labels
