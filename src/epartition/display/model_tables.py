"""The tables of a model: its analysis of variance, and its variance components."""

import numpy as np

from epartition.display.sections import Columns, Grid
from epartition.evidence.core import Evidence


def model_columns(evidence: Evidence) -> dict[str, Columns]:
    """Return the tables that the model has, unrounded, by name."""
    if evidence.groups is None:
        return {}
    name, *numbers = evidence.groups.omnibus
    keys = evidence.groups.omnibus._fields[1:]
    return {"anova": {"test": [name], **dict(zip(keys, np.array([numbers]).T, strict=True))}}


def model_grids(evidence: Evidence) -> list[Grid]:
    """Return the tables for print."""
    return []
