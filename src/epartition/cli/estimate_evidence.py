"""Evidence from a table of estimates, with its degrees of freedom and any covariance file."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from epartition._checks import as_floats, check_distinct, require
from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.engine.select import check_size
from epartition.errors import InputError
from epartition.evidence.contrasts import contrast_evidence
from epartition.evidence.core import Evidence
from epartition.evidence.marginals import marginal_evidence
from epartition.read.reading import Reading
from epartition.spec.family import Family
from epartition.spec.geometry import as_regions, has_contrasts

if TYPE_CHECKING:
    from epartition.read.value_files import ValueColumns

_NEARLY_NORMAL = 1_000  # degrees of freedom


def joint_evidence(
    family: Family,
    table: "ValueColumns",
    cov: str | None,
    df: float | None,
    how: Reading,
    notes: Notes,
) -> Evidence:
    """Test the family's contrasts. The estimates are uncorrelated unless a `cov` file is given."""
    from epartition.read.matrix_files import load_covariance

    check_size(len(family))
    check_distinct("parameter", parameters := table.values.index.tolist())
    if df is not None and not df >= 1:
        raise InputError(f"--df must be at least 1, or left out for known variances; got {df:g}")
    if cov is None:
        notes.add("The estimates are taken to be uncorrelated; --cov gives their covariances.")
        covariance = _uncorrelated(table.se)
    else:
        # The sheet, the header's row and the orientation are those of the other file.
        shared = Reading(encoding=how.encoding, decimal=how.decimal, missing=how.missing)
        covariance = load_covariance(cov, parameters, table.se, shared, notes)
    listed = _degrees_of_freedom(table)
    if df is not None and (listed != df).any():
        notes.warn(f"The table's degrees of freedom were set aside for --df {df:g}.")
    if df is not None or not len(listed):
        return contrast_evidence(family, table.values, covariance, df, notes)
    least = float(listed.min())
    found = contrast_evidence(family, table.values, covariance, least, notes)
    if least == listed.max():
        notes.add(f"The table gives the degrees of freedom: {least:g}.")
        return found
    notes.warn(
        f"The table's degrees of freedom run from {least:g} to {listed.max():g}, so its standard "
        "errors do not share one variance estimate. The least was used for all, and the guarantee "
        "is approximate. For an exact one, give p-values."
    )
    return replace(found, approximate=True)


def separate_evidence(family: Family, table: "ValueColumns", notes: Notes) -> Evidence:
    """Take each estimate alone, as normal with a known standard error."""
    _check_intervals(family)
    if len(listed := _degrees_of_freedom(table)) and np.isfinite(least := listed.min()):
        (notes.warn if least < _NEARLY_NORMAL else notes.add)(
            f"The table has as few as {least:g} degrees of freedom, but the interval suite takes "
            "the standard errors as known, which overstates the evidence. --method calibrated "
            "uses the degrees of freedom; so do p-values."
        )
    return marginal_evidence(family, table.values, table.se, notes)


def _degrees_of_freedom(table: "ValueColumns") -> Floats:
    if table.df is None:
        return np.empty(0)
    listed = as_floats("df", table.df)
    require(~(listed < 1), "degrees of freedom must be at least 1", listed, list(table.df.index))
    return listed[~np.isnan(listed)]


def _uncorrelated(se: Any) -> Any:
    errors = as_floats("standard error", se)
    require(errors > 0, "a standard error must be positive", errors, list(se.index))
    with np.errstate(over="ignore"):
        return np.diag(errors**2)


def _check_intervals(family: Family) -> None:
    """Put the remedy in the command line's terms, where the calibrated suite would work."""
    try:
        as_regions(family)
    except InputError:
        if not has_contrasts(family):
            raise
        raise InputError(
            "the interval suite needs each hypothesis to be about one parameter. Use --method "
            "calibrated, with --cov if the estimates are correlated, or give p-values"
        ) from None
