"""The Mann–Whitney test of two groups, exact under ties where that is affordable."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, logsumexp

from epartition._numeric import Floats, Indices

EXACT_LIMIT = 5_000
"""Of the smaller group's size times the pair's, for an exact p-value: 50 against 50."""

_FEW = 10  # values outside the commonest one, expected in the smaller group
_TOO_THIN = 0.2  # the log of the factor by which skewness raises the tail, in Cramér's expansion


def signs_against(values: Floats, ascending: Floats) -> Floats:
    """Return for each value how many of `ascending` lie below it, less how many lie above."""
    below, up_to = np.searchsorted(ascending, values), np.searchsorted(ascending, values, "right")
    return (below + up_to - len(ascending)).astype(np.float64)


def mann_whitney(x: Floats, y: Floats, *, one_sided: bool = False) -> tuple[float, str]:
    """Return log p, and whether p is "exact", "conservative" or "approximate".

    A one-sided test looks for `x` above `y`.
    """
    if len(x) > len(y):
        x, y = (-y, -x) if one_sided else (y, x)
    n, total = len(x), len(x) + len(y)
    values, counts, scores = _scores([x, y])
    observed = int(scores[np.searchsorted(values, x)].sum())
    if n * total <= EXACT_LIMIT and one_sided:
        tails = _upper_tails(_exact_counts(tuple(counts.tolist()), n))
        return math.log(tails[n * total + observed]), "exact"
    if n * total <= EXACT_LIMIT:
        return math.log(exact_tails(tuple(counts.tolist()), n)[abs(observed)]), "exact"
    if len(scores) == 1 or (observed == 0 and not one_sided):
        return 0.0, "exact"
    side, log_sides = (1, 0.0) if one_sided else (np.sign(observed), math.log(2))
    shares, spread = counts / total, scores.astype(float)
    variance = n * (total - n) / (total - 1) * float(shares @ spread**2)
    # The continuity correction is half of the least step between two scores.
    z = (side * observed - np.diff(scores).min() / 2) / math.sqrt(variance)
    third = n * (total - n) * (total - 2 * n) / ((total - 1) * (total - 2)) * (shares @ spread**3)
    skew = side * third / variance**1.5
    few = n * (1 - counts.max() / total) < _FEW and counts.max() > total / 2
    if few or skew * max(z, 0.0) ** 3 / 6 > _TOO_THIN:
        # Few values decide the test, or ties make it lopsided: the normal tail would be too thin.
        bound = _chernoff(scores * side, counts, n, side * observed)
        return min(0.0, log_sides + bound), "conservative"
    return min(0.0, log_sides + float(log_ndtr(-z))), "approximate"


def _scores(samples: Sequence[Floats]) -> tuple[Floats, Indices, Indices]:
    """Return the distinct values, their counts, and their midranks, centred and doubled."""
    values, counts = np.unique(np.concatenate(samples), return_counts=True)
    return values, counts, _doubled_midranks(counts)


def _doubled_midranks(counts: Indices) -> Indices:
    return 2 * np.cumsum(counts) - counts - int(counts.sum())


@functools.lru_cache(maxsize=64)
def exact_tails(counts: tuple[int, ...], n: int) -> Floats:
    """Return ``P(|sum of n scores| ≥ s)`` for each s, over all ways to draw the n."""
    ways = _exact_counts(counts, n)
    return _upper_tails(np.bincount(np.abs(np.arange(len(ways)) - len(ways) // 2), weights=ways))


def _upper_tails(ways: NDArray[Any]) -> Floats:
    tails = np.cumsum(ways[::-1])[::-1]
    return np.asarray(tails / tails[0], dtype=np.float64)


@functools.lru_cache(maxsize=64)
def _exact_counts(counts: tuple[int, ...], n: int) -> Floats:
    """Count the draws of n scores that have each sum, from minus n times their number."""
    total = sum(counts)
    reach = n * total
    # ways[j, s]: the draws of j of the scores so far that sum to s, each raised by `total`.
    ways = np.zeros((n + 1, 2 * reach + 1))
    ways[0, 0] = 1.0
    for score in np.repeat(_doubled_midranks(np.array(counts)) + total, counts).tolist():
        filled = (n - 1) * score + 1  # the scores ascend, so no earlier sum is larger
        ways[1:, score : score + filled] += ways[:-1, :filled].copy()
    return np.array(ways[n])


def _chernoff(scores: Indices, counts: Indices, n: int, observed: int) -> float:
    """Return the log of a bound on ``P(sum of n scores ≥ observed)``.

    It holds for draws with replacement at any tilt, and so without (Hoeffding 1963, theorem 4).
    """
    tilts = np.geomspace(0.01, 100, 100) / np.abs(scores).max()
    shares = counts / counts.sum()
    return float(min(n * logsumexp(tilt * scores, b=shares) - tilt * observed for tilt in tilts))
