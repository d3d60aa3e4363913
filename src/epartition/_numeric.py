"""The array types, the one tolerance and the one source of draws that every stage shares."""

import hashlib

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


def data_generator(seed: int, name: object, *statistics: Floats) -> np.random.Generator:
    """Return draws that vary with the data, and yet are the same in every run on them.

    A Monte Carlo test is valid on average over its draws. If one seed gave every user the same
    ones, their error would be a fixed bias. The `statistics` must not depend on the order of the
    rows; they are rounded, so that the last bits of a sum play no part.
    """
    digest = hashlib.sha256(f"{seed}\0{name}\0".encode(errors="backslashreplace"))
    for each in statistics:
        rounded = np.nan_to_num(np.round(np.clip(each, -1e300, 1e300), 6)) + 0.0  # which has no -0
        digest.update(rounded.astype("<f8").tobytes())
    return np.random.default_rng(int.from_bytes(digest.digest()))


def blank(size: int) -> Floats:
    """Return a column of NaN, for a statistic that has no meaning."""
    return np.full(size, np.nan)
