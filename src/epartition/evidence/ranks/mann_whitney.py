"""The Mann–Whitney test of two groups, exact under ties where that is affordable."""

import functools
import math
from collections.abc import Sequence

import numpy as np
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


def mann_whitney(x: Floats, y: Floats) -> tuple[float, str]:
    """Return log p, and whether p is "exact", "conservative" or "approximate"."""
    x, y = (x, y) if len(x) <= len(y) else (y, x)
    n, total = len(x), len(x) + len(y)
    values, counts, scores = _scores([x, y])
    observed = int(scores[np.searchsorted(values, x)].sum())
    if n * total <= EXACT_LIMIT:
        return math.log(exact_tails(tuple(counts.tolist()), n)[abs(observed)]), "exact"
    if observed == 0:
        return 0.0, "exact"
    shares, spread = counts / total, scores.astype(float)
    variance = n * (total - n) / (total - 1) * float(shares @ spread**2)
    # The continuity correction is half of the least step between two scores.
    z = max(0.0, abs(observed) - np.diff(scores).min() / 2) / math.sqrt(variance)
    third = n * (total - n) * (total - 2 * n) / ((total - 1) * (total - 2)) * (shares @ spread**3)
    skew = np.sign(observed) * third / variance**1.5
    few = n * (1 - counts.max() / total) < _FEW and counts.max() > total / 2
    if few or skew * z**3 / 6 > _TOO_THIN:
        # Few values decide the test, or ties make it lopsided: the normal tail would be too thin.
        return _chernoff(scores * np.sign(observed), counts, n, abs(observed)), "conservative"
    return min(0.0, math.log(2) + float(log_ndtr(-z))), "approximate"


def _scores(samples: Sequence[Floats]) -> tuple[Floats, Indices, Indices]:
    """Return the distinct values, their counts, and their midranks, centred and doubled."""
    values, counts = np.unique(np.concatenate(samples), return_counts=True)
    return values, counts, _doubled_midranks(counts)


def _doubled_midranks(counts: Indices) -> Indices:
    return 2 * np.cumsum(counts) - counts - int(counts.sum())


@functools.lru_cache(maxsize=64)
def exact_tails(counts: tuple[int, ...], n: int) -> Floats:
    """Return ``P(|sum of n scores| ≥ s)`` for each s, over all ways to draw the n."""
    total = sum(counts)
    reach = n * total
    # ways[j, s]: the draws of j of the scores so far that sum to s, each raised by `total`.
    ways = np.zeros((n + 1, 2 * reach + 1))
    ways[0, 0] = 1.0
    for score in np.repeat(_doubled_midranks(np.array(counts)) + total, counts).tolist():
        filled = (n - 1) * score + 1  # the scores ascend, so no earlier sum is larger
        ways[1:, score : score + filled] += ways[:-1, :filled].copy()
    folded = np.bincount(np.abs(np.arange(-reach, reach + 1)), weights=ways[n])
    tails = np.cumsum(folded[::-1])[::-1]
    return tails / float(tails[0])


def _chernoff(scores: Indices, counts: Indices, n: int, observed: int) -> float:
    """Return the log of twice a bound on ``P(sum of n scores ≥ observed)``.

    It holds for draws with replacement at any tilt, and so without (Hoeffding 1963, theorem 4).
    """
    tilts = np.geomspace(0.01, 100, 100) / np.abs(scores).max()
    shares = counts / counts.sum()
    least = min(n * float(logsumexp(tilt * scores, b=shares)) - tilt * observed for tilt in tilts)
    return min(0.0, math.log(2) + float(least))
