"""Wilcoxon's signed-rank test. Differences of zero are left out, and ties share their ranks."""

import functools
import math

import numpy as np
from scipy.special import log_ndtr

from epartition._numeric import Floats

EXACT_LIMIT = 200
"""Of the differences, for an exact p-value."""

_DIGITS = 12  # of the larger value, to which a difference is known


def differences(first: Floats, second: Floats) -> Floats:
    """Subtract, and round off the binary noise that would tell 0.3 - 0.1 from 0.5 - 0.3."""
    largest = np.maximum(np.maximum(np.abs(first), np.abs(second)), 1e-280)
    scale = 10.0 ** (_DIGITS - np.floor(np.log10(largest)))
    return np.asarray(np.round((first - second) * scale) / scale)


def signed_ranks(values: Floats) -> Floats:
    """Return twice the midrank of each size among those that are not 0, with the value's sign."""
    sizes = np.sort(np.abs(values[values != 0]))
    below, up_to = (np.searchsorted(sizes, np.abs(values), side) for side in ("left", "right"))
    return np.asarray(np.sign(values) * (below + up_to + 1))


def wilcoxon(values: Floats, *, one_sided: bool = False) -> tuple[float, str]:
    """Return log p for these differences, and whether p is "exact" or "approximate".

    A one-sided test looks for positive ones.
    """
    ranks = signed_ranks(values[values != 0])
    observed = ranks.sum() if one_sided else abs(ranks.sum())
    if len(ranks) <= EXACT_LIMIT:
        sizes = tuple(np.sort(np.abs(ranks)).astype(int).tolist())
        tails = np.append(exact_tails(sizes), 0.0)
        if one_sided and observed <= 0:  # the law is symmetric
            return math.log1p(-tails[1 - int(observed)] / 2), "exact"
        return math.log(tails[int(observed)] / (2 if one_sided else 1)), "exact"
    # The continuity correction is half of the step that the least rank makes.
    z = (observed - np.abs(ranks).min()) / np.linalg.norm(ranks)
    return min(0.0, math.log(1 if one_sided else 2) + float(log_ndtr(-z))), "approximate"


@functools.lru_cache(maxsize=64)
def exact_tails(sizes: tuple[int, ...]) -> Floats:
    """Return ``P(|sum| ≥ s)`` for each s, when each of the `sizes` gets a random sign."""
    total = sum(sizes)
    chances, filled = np.zeros(total + 1), 1
    chances[0] = 1.0
    for size in sizes:
        chances[size : size + filled] += chances[:filled].copy()
        filled += size
    folded = np.bincount(np.abs(2 * np.arange(total + 1) - total), weights=chances)
    tails = np.cumsum(folded[::-1])[::-1]
    return tails / float(tails[0])
