"""Least squares on any design matrix."""

import numpy as np

from epartition._numeric import ROUNDING, Floats
from epartition.errors import InputError
from epartition.fit.column_space import ColumnSpace
from epartition.fit.model import Fit, FixedDf
from epartition.fit.one_way import EQUAL_VARIANCES


def fit_least_squares(
    space: ColumnSpace, response: Floats, origin: float = 0.0
) -> tuple[Fit, Floats]:
    """Return the fit of the response, measured from `origin`, and the residuals."""
    unit = float(np.abs(response - origin).max()) or 1.0
    scaled = (response - origin) / unit
    projection = space.basis.T @ scaled
    projection += space.basis.T @ (scaled - space.basis @ projection)  # mends a basis's rounding
    residuals, df = scaled - space.basis @ projection, len(response) - space.rank
    sigma = residual_sd(residuals, df, noise=ROUNDING * (abs(origin) / unit + 100))
    fit = Fit(
        coefficients=unit * (space.back @ projection),
        covariance=space.back @ space.back.T,
        df=FixedDf(float(df)),
        assumptions=(EQUAL_VARIANCES,),
        scale=unit * sigma,
        origin=origin,
        null_space=space.null_space,
        column_lengths=space.lengths,
    )
    return fit, unit * residuals


def residual_sd(residuals: Floats, df: int, noise: float) -> float:
    """Return the residual standard deviation, or refuse residuals that are only `noise`."""
    check_residual_df(df)
    if np.sqrt(np.mean(residuals**2)) <= noise:
        raise InputError(
            "the residual variance is zero, as the model fits the response exactly; check that no "
            "group, block or covariate is a copy of the response, and that it varies"
        )
    return float(np.sqrt(residuals @ residuals / df))


def check_residual_df(df: int) -> None:
    """Refuse a model that has used up its data."""
    if df < 1:
        raise InputError(
            "the model leaves no residual degrees of freedom to estimate the variance; use fewer "
            "blocks, covariates or interactions, or more observations"
        )
