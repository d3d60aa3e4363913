"""Signs that the errors do not have the one variance that a linear model assumes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import chdtrc

from epartition._checks import Name, listing
from epartition._notes import Notes
from epartition._numeric import Floats, Indices
from epartition.fit.design_checks import names_subjects
from epartition.fit.one_way import pooled_sd
from epartition.read.averaging import combination_codes
from epartition.read.summaries import Summary

if TYPE_CHECKING:
    from epartition.read.columns import Factor

# Variances are clearly unequal if they are far apart, and chance is a poor explanation for it.
_CLEAR_RATIO = 2.0  # of standard deviations
_CLEAR_P = 0.001

_LEAST_BLOCKS = 5  # complete ones, for any judgement of the differences' variances


def check_equal_variances(
    residuals: Summary, residual_df: float, groups: Sequence[Name], remedy: str, notes: Notes
) -> None:
    """Warn if the groups' residuals have clearly unequal variances, by Bartlett's test."""
    sizes, sds = residuals.sizes, residuals.sds
    judged = np.flatnonzero(sizes > 1)
    if len(judged) < 2:
        return
    low, high = judged[sds[judged].argmin()], judged[sds[judged].argmax()]
    if sds[high] <= _CLEAR_RATIO * sds[low]:
        return
    # Blocks and covariates take their degrees of freedom from all groups alike.
    df = (sizes[judged] - 1) * residual_df / np.sum(sizes - 1)
    # The floor keeps two or three values that tie after rounding from counting as proof.
    ratios = np.maximum(sds[judged] / pooled_sd(residuals), 0.1)
    correction = 1 + (np.sum(1 / df) - 1 / residual_df) / (3 * (len(df) - 1))
    bartlett = max(0.0, -2 * float(df @ np.log(ratios)) / correction)
    if chdtrc(len(df) - 1, bartlett) < _CLEAR_P:
        notes.warn(
            f"The variances are clearly unequal: the residual standard deviation is {sds[low]:.3g} "
            f"in {listing([groups[low]])} and {sds[high]:.3g} in {listing([groups[high]])}. The "
            f"guarantee assumes one variance. {remedy}"
        )


def check_paired_differences(
    name: Name, blocks: Indices, group: "Factor", residuals: Floats, remedy: str, notes: Notes
) -> None:
    """Warn if the differences between two groups within a block have clearly unequal variances."""
    k = len(group.labels)
    table = _complete_blocks(blocks, group.codes, k, residuals)
    if k < 3 or len(table) < _LEAST_BLOCKS or not np.ptp(table, axis=0).any():
        return
    covariance = np.cov(table - table.mean(axis=1, keepdims=True), rowvar=False)
    u, v = np.triu_indices(k, 1)
    variances = covariance[u, u] + covariance[v, v] - 2 * covariance[u, v]
    low, high = int(variances.argmin()), int(variances.argmax())
    if variances[high] <= _CLEAR_RATIO**2 * variances[low]:
        return
    if _sphericity_p(covariance, len(table) - 1) < _CLEAR_P:
        pairs = [f"{group.labels[u[i]]} vs {group.labels[v[i]]}" for i in (high, low)]
        notes.warn(
            f"The paired differences within each {listing([name])} have clearly unequal variances"
            f"{' (sphericity fails)' * names_subjects(name)}: they vary most in {pairs[0]!r} and "
            f"least in {pairs[1]!r}. The guarantee assumes one variance. Consider {remedy}."
        )


def _complete_blocks(blocks: Indices, groups: Indices, k: int, values: Floats) -> Floats:
    """Return a row of values for each block that holds every group exactly once."""
    both = combination_codes(blocks, groups)
    once = np.bincount(both)[both] == 1
    complete = (np.bincount(blocks) == k) & (np.bincount(blocks, once) == k)
    kept = np.flatnonzero(complete[blocks])
    return values[kept[np.argsort(both[kept])]].reshape(-1, k)


def _sphericity_p(covariance: Floats, df: int) -> float:
    """Return the p-value of Mauchly's test, or of John's where the blocks are too few for it."""
    roots = np.linalg.eigvalsh(covariance)[1:]  # the least belongs to the block's own mean
    d, shares = len(roots), np.maximum(roots / roots.mean(), 1e-12)
    if df >= 2 * d:
        statistic = -(df - (2 * d * d + d + 2) / (6 * d)) * np.log(shares).sum()
    else:
        statistic = df / 2 * np.sum((shares - 1) ** 2)
    return float(chdtrc(d * (d + 1) / 2 - 1, max(statistic, 0.0)))
