"""A statsmodels least-squares fit, if it is one whose t tests are exact."""

from typing import Any

import numpy as np

from epartition._notes import Notes
from epartition._numeric import ROUNDING
from epartition.errors import InputError
from epartition.fit.column_space import column_space
from epartition.fit.least_squares import check_residual_df, fit_least_squares, residual_sd
from epartition.fit.model import Fit, FixedDf
from epartition.fit.one_way import EQUAL_VARIANCES

LEAST_SQUARES = ("OLS", "WLS", "GLS")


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
            f"{kind_of(result)} with cov_type={getattr(result, 'cov_type', None)!r}. Use by_plus "
            "on its p-values, or marginal_means for a GLM or a mixed model"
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
