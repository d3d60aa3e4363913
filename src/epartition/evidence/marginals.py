"""Estimates with known standard errors, for hypotheses about one parameter each."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from epartition._checks import as_floats, listing, require
from epartition._interface import either
from epartition._notes import Notes
from epartition._numeric import Floats, blank
from epartition.evidence.contrasts import point_out_claims, range_of_df
from epartition.evidence.core import Evidence, Marginals
from epartition.evidence.premises import point_out_contradictions
from epartition.spec.family import Family
from epartition.spec.geometry import as_regions

_NEARLY_NORMAL = 1_000  # degrees of freedom


def marginal_evidence(
    family: Family, estimates: Any, se: Any, notes: Notes, df: Any = None
) -> Evidence:
    """Match estimates and standard errors to the family's parameters. `df` is only checked."""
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
    if (least := range_of_df(df, estimates)[0]) is not None and np.isfinite(least):
        (notes.warn if least < _NEARLY_NORMAL else notes.add)(
            f"The estimates have as few as {least:g} degrees of freedom, but the interval suite "
            "takes the standard errors as known, which overstates the evidence. "
            f"{either('contrasts', '--method calibrated')} uses the degrees of freedom; so do "
            "p-values."
        )

    def at_worst(places: list[int], weights: Floats) -> tuple[float, float, float]:
        """Take the largest standard error that any dependence could give."""
        return float(weights @ centres[places]), float(np.abs(weights) @ errors[places]), np.inf

    point_out_contradictions(family, parameters, at_worst, notes)
    marginals = Marginals(regions, centres, errors)
    point_out_claims(family, _one_sided_p(marginals, len(family)), notes)
    return Evidence(family, marginals=marginals)


def _one_sided_p(marginals: Marginals, size: int) -> Floats:
    """Return Φ of how deep each estimate lies inside its null; NaN for a null of points alone."""
    p = blank(size)
    for region, estimate, se in zip(*marginals, strict=True):
        with np.errstate(over="ignore"):
            away = np.abs(np.clip(estimate, region.lower, region.upper) - estimate) / se
        to_null, to_rest = (
            np.where(side, away, np.inf).min(axis=1) for side in (region.truth, ~region.truth)
        )
        has_inside = region.truth[:, ::2].any(axis=1)
        p[region.members] = np.where(has_inside, ndtr(np.where(to_null, -to_null, to_rest)), np.nan)
    return p
