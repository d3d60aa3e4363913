"""Least squares, on any design and on the summaries of a one-way layout."""

from typing import TYPE_CHECKING

import numpy as np

from epartition._interface import option
from epartition._numeric import ROUNDING, Floats
from epartition.errors import InputError
from epartition.fit.model import Fit, FixedDf, GroupFit
from epartition.fit.omnibus import f_test
from epartition.read.summaries import Summary

if TYPE_CHECKING:
    from epartition.fit.column_space import ColumnSpace

EQUAL_VARIANCES = "the errors are independent and normal, with the same variance in every group"


def fit_least_squares(
    space: "ColumnSpace", response: Floats, origin: float = 0.0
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


def check_variation(summary: Summary) -> None:
    """Refuse groups that say nothing about the size of the errors."""
    if np.all(summary.sizes == 1):
        raise InputError(
            "every group has one observation, so there are no residual degrees of freedom to "
            "estimate the variance; the data need replicates"
        )
    if not summary.sds.any():
        raise InputError(
            "the residual variance is zero, as all values within each group are equal; t tests "
            f"need variation within the groups. Check the response, or use {option('test', 'rank')}"
        )


def pooled_sd(summary: Summary) -> float:
    """Return the root of the variances' mean, weighted by their degrees of freedom."""
    unit, df = summary.sds.max(), summary.sizes - 1
    return float(unit * np.sqrt(df @ (summary.sds / unit) ** 2 / df.sum()))


def fit_one_way(summary: Summary) -> GroupFit:
    """Fit a mean for each group and one variance."""
    check_variation(summary)
    sizes, origin, offsets, _ = summary
    sigma, k, n = pooled_sd(summary), len(sizes), float(sizes.sum())
    with np.errstate(over="ignore"):
        f = float(sizes @ ((offsets - sizes / n @ offsets) / sigma) ** 2) / (k - 1)
    fit = Fit(offsets, np.diag(1 / sizes), FixedDf(n - k), (EQUAL_VARIANCES,), sigma, origin)
    return GroupFit(fit, np.eye(k), summary, f_test("ANOVA", f, k - 1, n - k))
