"""Group summaries, and the linear model with one mean for each group."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from epartition._checks import Name, as_floats, is_number, labels_of, require
from epartition._numeric import Floats
from epartition.errors import InputError

ROUNDING = 2 * float(np.finfo(float).eps)
"""Variation below this share of the values is the noise of their binary representation."""


class Summary(NamedTuple):
    """Each group's size, mean and standard deviation, which is 0 for a group of one.

    A mean is ``origin + offset``, which keeps the small differences between large values.
    """

    sizes: Floats
    origin: float
    offsets: Floats
    sds: Floats


class Fit(NamedTuple):
    """A fitted linear model, as far as it concerns the groups."""

    residuals: Summary
    """Of these only the sizes and standard deviations are used."""
    means: Floats
    """NaN where one cannot be estimated."""
    effects: Floats
    """The means up to a constant, for taking differences."""
    covariance: Floats
    """Of the means, in units of the error variance."""
    sigma: float
    df: float
    f: float
    f_df: float


def summarise(samples: Sequence[Floats]) -> Summary:
    """Return the summary of each group's values."""
    anchors = np.array([sample[len(sample) // 2] for sample in samples])
    origin = float(anchors[np.abs(anchors).argmin()])
    shifts, sds = np.array(
        [_moments(sample - anchor) for sample, anchor in zip(samples, anchors, strict=True)]
    ).T
    sds[sds <= ROUNDING * np.abs(anchors)] = 0.0
    sizes = np.array([len(sample) for sample in samples], dtype=np.float64)
    return Summary(sizes, origin, anchors - origin + shifts, sds)


def _moments(values: Floats) -> tuple[float, float]:
    unit = float(np.abs(values).max())  # so that squares neither overflow nor vanish
    if unit == 0:
        return 0.0, 0.0
    scaled = values / unit
    return unit * float(scaled.mean()), unit * float(scaled.std(ddof=1))


def read_summary(means: Any, sds: Any, sizes: Any) -> tuple[tuple[Name, ...], Summary]:
    """Check summary statistics, and match them by group."""
    centres = as_floats("mean", means)
    groups = tuple(labels_of(means) or labels_of(sds) or labels_of(sizes) or range(len(centres)))
    if len(groups) != len(centres):
        centres = as_floats("mean", means, groups)  # which says what is amiss
    sds, sizes = ([each] * len(groups) if is_number(each) else each for each in (sds, sizes))
    spreads, counts = as_floats("standard deviation", sds, groups), as_floats("size", sizes, groups)
    require(np.abs(centres) <= 1e300, "a mean must be a finite number", centres, groups)
    whole = np.isfinite(counts) & (counts >= 1) & (counts == np.round(counts))
    require(whole, "a size must be a whole number, at least 1", counts, groups)
    spreads[(counts == 1) & np.isnan(spreads)] = 0.0
    usable = (spreads >= 0) & (spreads <= 1e300)
    require(usable, "a standard deviation must be finite and not negative", spreads, groups)
    return groups, Summary(counts, 0.0, centres, np.where(counts > 1, spreads, 0.0))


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
            "need variation within the groups. Check the response, or use test='rank'"
        )


def pooled_sd(summary: Summary) -> float:
    """Return the root of the variances' mean, weighted by their degrees of freedom."""
    unit, df = summary.sds.max(), summary.sizes - 1
    return float(unit * np.sqrt(df @ (summary.sds / unit) ** 2 / df.sum()))


def fit_one_way(summary: Summary) -> Fit:
    """Fit a mean for each group and one variance."""
    check_variation(summary)
    sizes, origin, offsets, _ = summary
    sigma, k, n = pooled_sd(summary), len(sizes), float(sizes.sum())
    with np.errstate(over="ignore"):
        f = float(sizes @ ((offsets - sizes / n @ offsets) / sigma) ** 2) / (k - 1)
    return Fit(summary, origin + offsets, offsets, np.diag(1 / sizes), sigma, n - k, f, k - 1)
