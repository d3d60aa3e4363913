"""The array types and the one tolerance that every stage shares."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

TOLERANCE = 1e-10
"""Relative: values this close count as equal, so that rounding never decides an exact tie."""

ROUNDING = 2 * float(np.finfo(float).eps)
"""Variation below this share of the values is the noise of their binary representation."""


def at_most(left: Floats | float, right: Floats | float) -> Mask:
    """Return ``left <= right`` for non-negative values, letting ties pass."""
    return np.less_equal(left * (1 - TOLERANCE), right)


def ceiling(values: Floats) -> Floats:
    """Return ``max(1, ⌈values⌉)``, where a value that ties with an integer is that integer."""
    return np.maximum(1.0, np.ceil(values * (1 - TOLERANCE)))


def harmonic(n: int) -> float:
    """Return ``1 + 1/2 + … + 1/n``."""
    from scipy.special import digamma

    return float(digamma(n + 1) + np.euler_gamma)


def blank(size: int) -> Floats:
    """Return a column of NaN, for a statistic that has no meaning."""
    return np.full(size, np.nan)
