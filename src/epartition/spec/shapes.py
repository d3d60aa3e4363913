"""A family's hypotheses as numbers, for the suites that need a particular shape."""

from typing import NamedTuple

import numpy as np

from epartition._checks import Name, listing
from epartition._numeric import Floats
from epartition.errors import InputError
from epartition.spec.declarations import Equalities
from epartition.spec.family import Family, declaration


class Contrasts(NamedTuple):
    """Hypothesis i says ``coefficients[i] @ parameters == constants[i]``."""

    parameters: tuple[Name, ...]
    coefficients: Floats
    constants: Floats


def has_contrasts(family: Family) -> bool:
    """Tell whether every hypothesis is one linear equality."""
    return isinstance(declaration(family), Equalities)


def as_contrasts(family: Family) -> Contrasts:
    """Return the hypotheses as linear equalities, or name one that is not."""
    declared = declaration(family)
    if not isinstance(declared, Equalities):
        raise InputError(f"{listing(declared.labels[:1])} has no formula; use by_plus")
    coefficients = np.zeros((len(family), len(declared.groups)))
    np.put_along_axis(coefficients, declared.edges, np.array([[1.0, -1.0]]), axis=1)
    return Contrasts(declared.groups, coefficients, np.zeros(len(family)))
