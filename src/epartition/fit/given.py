"""Estimates, their covariance and its degrees of freedom, as given or from a fitted model."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from epartition._checks import (
    Name,
    as_floats,
    check_distinct,
    labels_of,
    listing,
    require,
    unknown_name,
)
from epartition._notes import Notes
from epartition._numeric import ROUNDING, Floats
from epartition.errors import InputError
from epartition.fit.column_space import column_space
from epartition.fit.design import FittedRows
from epartition.fit.least_squares import (
    EQUAL_VARIANCES,
    check_residual_df,
    fit_least_squares,
    residual_sd,
)
from epartition.fit.model import Fit, FixedDf

LEAST_SQUARES = ("OLS", "WLS", "GLS")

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

    labels = labels_of(estimates) or list(parameters)
    values = as_floats("estimate", estimates, labels)
    place = _places(labels)
    for parameter in parameters:
        if parameter not in place:
            raise InputError(
                f"an estimate is missing: {unknown_name('parameter', parameter, labels)}"
            )
    used = [place[parameter] for parameter in parameters]
    require(np.isfinite(values[used]), "an estimate must be finite", values[used], parameters)
    picks = np.zeros((len(used), len(labels)))
    picks[np.arange(len(used)), used] = 1.0
    matrix, order = _as_matrix(cov, labels)
    covariance = _checked(matrix[np.ix_(used, used)], parameters)
    if labels_of(estimates) is None and order is not None and order != sorted(order):
        notes.warn(
            f"The estimates have no labels, so they were read as {listing(labels)}, though cov "
            "lists them in another order. Give them by name."
        )
    elif model is None and order is None and (covariance != matrix[: len(used), : len(used)]).any():
        notes.add(f"cov has no labels, so it was read in the estimates' order: {listing(labels)}.")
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


def _places(labels: Sequence[Name]) -> dict[Name, int]:
    """Find each label by itself, or else by its text, which is all that a formula knows of it."""
    places = {label: i for i, label in enumerate(labels)}
    return {str(label): i for label, i in places.items()} | places


def _as_matrix(cov: Any, labels: list[Name]) -> tuple[Floats, list[int] | None]:
    """Return the covariance in the order of `labels`, and their places in it if it has labels."""
    rows = columns = None
    if isinstance(cov, Mapping) and all(isinstance(row, Mapping) for row in cov.values()):
        headings = list(dict.fromkeys(name for row in cov.values() for name in row))
        rows, columns = _positions(list(cov), labels), _positions(headings, labels)
        cov = [[row.get(name, np.nan) for name in headings] for row in cov.values()]
    elif hasattr(cov, "columns"):
        if len(cov.columns) == len(cov) + 1 and cov.dtypes.iloc[0].kind == "O":
            cov = cov.set_index(cov.columns[0])
        rows, columns = _positions(list(cov.index), labels), _positions(list(cov.columns), labels)
    try:
        matrix = np.array(cov, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("cov must be a square matrix of numbers") from None
    if (order := columns or rows) and ((rows and columns) or len(matrix) == len(matrix.T)):
        return matrix[np.ix_(rows or order, order)], order
    if matrix.shape != (len(labels), len(labels)):
        raise InputError(
            f"cov must be {len(labels)} × {len(labels)}, a row and a column for each of "
            f"{listing(labels)}; got shape {matrix.shape}"
        )
    return matrix, None


def _positions(headings: list[Name], labels: list[Name]) -> list[int] | None:
    """Return the place of each label among the headings; None if those only count up."""
    place = _places(headings)
    found = [place.get(label, place.get(str(label))) for label in labels]
    if None not in found:
        check_distinct("label of cov", headings)
        return [at for at in found if at is not None]
    counted = [str(heading).lstrip("VX") for heading in headings]  # R heads columns V1 or X1
    if any(counted == [str(first + i) for i in range(len(counted))] for first in (0, 1)):
        return None
    absent = [label for label, at in zip(labels, found, strict=True) if at is None]
    raise InputError(f"cov needs a row and a column for each estimate; not {listing(absent)}")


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


def kind_of(result: Any) -> str:
    """Name the class of a result's model."""
    return type(getattr(result, "model", result)).__name__


def penalised() -> InputError:
    """Return the error for a fit that was shrunk, or whose terms were picked by the data."""
    return InputError(
        "this fit is regularised, so the data chose or shrank its coefficients and their t tests "
        "are not valid; fit a model that was chosen beforehand, with .fit()"
    )


def least_squares_of(result: Any, notes: Notes) -> Fit:
    """Return the fit, worked out afresh: statsmodels' rank depends on the units of the columns."""
    if kind_of(result) not in LEAST_SQUARES or result.cov_type != "nonrobust":
        raise InputError(
            "the calibrated suite needs a least-squares fit with its ordinary covariance; got "
            f"{kind_of(result)} with cov_type={getattr(result, 'cov_type', None)!r}. Pass it to "
            "marginal_means first, or use by_plus on its p-values"
        )
    if getattr(result, "regularized", False):
        raise penalised()
    model = result.model
    if model.wexog is None:
        return _from_estimates(result, notes)
    if zeros := np.count_nonzero(np.asarray(getattr(model, "weights", 1.0)) <= 0):
        raise InputError(
            f"{zeros:,} rows have a weight of zero, yet the fit counts them as observations, which "
            "makes its standard errors too small; drop those rows and fit again"
        )
    return fit_least_squares(column_space(model.wexog), np.ravel(model.wendog))[0]


def _from_estimates(result: Any, notes: Notes) -> Fit:
    """Take a fit whose data were removed at its word, as far as that can be checked."""
    check_residual_df(int(result.df_resid))
    coefficients, covariance = np.asarray(result.params), np.asarray(result.normalized_cov_params)
    sigma, units = float(np.sqrt(result.scale)), np.sqrt(np.diag(covariance))
    if (
        result.model.rank < len(coefficients)
        or not units.all()
        or np.linalg.eigvalsh(covariance / np.outer(units, units))[0] < 1e-13
    ):
        raise InputError(
            "the model cannot estimate all its coefficients, and its data were removed, so there "
            "is no telling which contrasts it can; fit it again without remove_data()"
        )
    residual_sd(np.array([sigma]), 1, 100 * ROUNDING * float(np.abs(coefficients / units).max()))
    if kind_of(result) == "WLS":
        notes.warn(
            "The fit's data were removed, so its weights cannot be checked. If any was zero, the "
            "standard errors are too small: drop those rows and fit again."
        )
    return Fit(coefficients, covariance, FixedDf(float(result.df_resid)), (EQUAL_VARIANCES,), sigma)


def residual_df(fit: Fit, rows: FittedRows) -> float:
    """Return the observations less the coefficients, or what the random effects leave of them."""
    if rows.random and rows.distribution == "normal":
        return float(np.sum(np.square(rows.residuals / fit.components[-1].sd)))
    counts = np.ones(len(rows.response)) if rows.frequencies is None else rows.frequencies
    lost = fit.null_space if fit.unbounded is None else fit.unbounded
    rank = len(fit.coefficients) - (0 if lost is None else lost.shape[1])
    return float(counts.sum(where=True if rows.separated is None else ~rows.separated)) - rank
