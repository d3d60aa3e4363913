"""Estimates with known standard errors, for hypotheses about one parameter each."""

from typing import Any

import numpy as np

from epartition._checks import as_floats, listing, require
from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.evidence.core import Evidence, Marginals
from epartition.evidence.premises import point_out_contradictions
from epartition.spec.family import Family
from epartition.spec.geometry import as_regions


def marginal_evidence(family: Family, estimates: Any, se: Any, notes: Notes) -> Evidence:
    """Match estimates and standard errors to the family's parameters."""
    regions = as_regions(family)
    parameters = [region.parameter for region in regions]
    centres = as_floats("estimate", estimates, parameters)
    errors = as_floats("standard error", se, parameters)
    require(~np.isinf(centres), "an estimate must be finite", centres, parameters)
    usable = ~(np.isinf(errors) | (errors <= 0))
    require(usable, "a standard error must be positive and finite", errors, parameters)
    if missing := [parameters[i] for i in np.flatnonzero(np.isnan(centres) | np.isnan(errors))]:
        notes.add(
            f"The estimate or its error is missing for {listing(missing)}: no evidence (e = 0)."
        )

    def at_worst(places: list[int], weights: Floats) -> tuple[float, float, float]:
        """Take the largest standard error that any dependence could give."""
        return float(weights @ centres[places]), float(np.abs(weights) @ errors[places]), np.inf

    point_out_contradictions(family, parameters, at_worst, notes)
    return Evidence(family, marginals=Marginals(regions, centres, errors))
