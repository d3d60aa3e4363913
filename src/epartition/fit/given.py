"""Estimates, their covariance and its degrees of freedom, as given or from a fitted model."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from epartition._checks import Name, as_floats, is_number, labels_of, listing, require, unknown_name
from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.errors import InputError
from epartition.fit.foreign.ordinary import least_squares_of, penalised
from epartition.fit.model import Fit, FixedDf

_ROUNDING = 1e-8  # relative; what printing or inverting a matrix may have done to it


def given_fit(
    parameters: Sequence[Name], estimates: Any, cov: Any, df: float | None, notes: Notes
) -> tuple[Fit, Floats]:
    """Return the fit, and the functions that pick the `parameters` out of its coefficients."""
    model = None
    if hasattr(estimates, "cov_params"):
        if cov is not None or df is not None:
            raise InputError("a fitted model brings its own cov and df; leave both out")
        model = least_squares_of(estimates, notes)
        estimates = dict(zip(estimates.model.exog_names, model.coefficients.tolist(), strict=True))
        cov, df = model.scale**2 * model.covariance, float(model.df(np.ones((1, 1)), np.eye(1))[0])
    elif hasattr(estimates, "params") and hasattr(estimates, "model"):
        raise penalised()
    elif cov is None:
        raise InputError("cov is missing; give the estimates' covariance, or a fitted OLS model")
    if not (df is None or (is_number(df) and df >= 1)):
        raise InputError(f"df must be at least 1, or None for a known covariance; got {df!r}")

    labels = labels_of(estimates) or list(parameters)
    values = as_floats("estimate", estimates, labels)
    place = {label: i for i, label in enumerate(labels)}
    for parameter in parameters:
        if parameter not in place:
            raise InputError(
                f"an estimate is missing: {unknown_name('parameter', parameter, labels)}"
            )
    used = [place[parameter] for parameter in parameters]
    require(np.isfinite(values[used]), "an estimate must be finite", values[used], parameters)
    picks = np.zeros((len(used), len(labels)))
    picks[np.arange(len(used)), used] = 1.0
    covariance = _checked(_as_matrix(cov, labels)[np.ix_(used, used)], parameters)
    assumptions = (
        "the estimates are jointly normal with known correlations",
        "their variances are known"
        if df in (None, math.inf)
        else "one independent variance estimate studentizes them all",
    )
    fit = Fit(
        values[used] @ picks,
        picks.T @ covariance @ picks,
        FixedDf(float(df or math.inf)),
        assumptions,
        null_space=None if model is None else model.null_space,
        column_lengths=1.0 if model is None else model.column_lengths,
    )
    return fit, picks


def _as_matrix(cov: Any, labels: list[Name]) -> Floats:
    if hasattr(cov, "columns"):
        absent = [name for name in labels if name not in cov.index or name not in cov.columns]
        if absent:
            raise InputError(
                f"cov needs a row and a column for each estimate; not {listing(absent)}"
            )
        cov = cov.loc[labels, labels]
    try:
        matrix = np.array(cov, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("cov must be a square matrix of numbers") from None
    if matrix.shape != (len(labels), len(labels)):
        raise InputError(
            f"cov must be {len(labels)} × {len(labels)}, a row and a column for each of "
            f"{listing(labels)}; got shape {matrix.shape}"
        )
    return matrix


def _checked(covariance: Floats, parameters: Sequence[Name]) -> Floats:
    variances = np.diag(covariance)
    usable = np.isfinite(covariance).all(axis=1) & (variances >= 0)
    require(usable, "cov must be finite, with no negative variance", variances, parameters)
    scale = np.sqrt(np.where(variances > 0, variances, 1.0))
    correlation = covariance / np.outer(scale, scale)
    if len(uneven := np.argwhere(np.abs(correlation - correlation.T) > _ROUNDING)):
        raise InputError(
            f"cov must be symmetric; it is not at {listing(parameters[i] for i in uneven[0])}"
        )
    if np.linalg.eigvalsh(correlation)[0] < -_ROUNDING:
        raise InputError("cov must be positive semi-definite, as every covariance matrix is")
    return (covariance + covariance.T) / 2
