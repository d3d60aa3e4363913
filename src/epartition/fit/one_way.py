"""The linear model with one mean for each group."""

import numpy as np

from epartition._interface import option
from epartition.errors import InputError
from epartition.fit.model import Fit, FixedDf, GroupFit
from epartition.fit.omnibus import f_test
from epartition.read.summaries import Summary

EQUAL_VARIANCES = "the errors are independent and normal, with the same variance in every group"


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
