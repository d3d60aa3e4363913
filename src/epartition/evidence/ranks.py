"""Mann–Whitney tests of the pairs.

Each hypothesis says that two groups have the same distribution. That is transitive, so the logic
of equalities applies. "Neither group tends to be larger" is not transitive, and is not tested.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr, logsumexp

from epartition._notes import Notes
from epartition._numeric import Floats, Indices, blank
from epartition.errors import InputError
from epartition.estimates.pairs import Pairs
from epartition.evidence.core import Evidence, Groups
from epartition.fit.omnibus import Omnibus
from epartition.read.summaries import summarise

EXACT_LIMIT = 5_000
"""Of the smaller group's size times the pair's, for an exact p-value: 50 against 50."""

_FEW = 10  # values outside the commonest one, expected in the smaller group
_TOO_THIN = 0.2  # the log of the factor by which skewness raises the tail, in Cramér's expansion


def rank_tests(samples: Sequence[Floats], pairs: Pairs, notes: Notes) -> Evidence:
    """Test each pair on its own ranks."""
    omnibus = _kruskal_wallis(samples)
    ends = zip(pairs.first, pairs.second, strict=True)
    logs, kinds = zip(*(mann_whitney(samples[u], samples[v]) for u, v in ends), strict=True)
    summary, medians = summarise(samples), np.array([np.median(sample) for sample in samples])
    k, m = len(samples), len(logs)
    assumptions = [
        "the observations are independent",
        "each hypothesis is that two groups have the same distribution, not only the same median",
    ]
    if "approximate" in kinds:
        assumptions.append("the normal approximation, used for large groups, is accurate")
    means = summary.origin + summary.offsets
    return Evidence(
        pairs.family,
        estimate=pairs.differences(medians),
        se=blank(m),
        t=blank(m),
        df=blank(m),
        p=np.exp(logs),
        score=np.abs(logs),
        tests=f"two-sided Mann–Whitney tests ({' or '.join(sorted(set(kinds)))} p-values)",
        assumptions=tuple(assumptions),
        pairs=pairs,
        groups=Groups(summary.sizes, means, blank(k), blank(k), medians, omnibus, "median"),
    )


def mann_whitney(x: Floats, y: Floats) -> tuple[float, str]:
    """Return log p, and whether p is "exact", "conservative" or "approximate"."""
    x, y = (x, y) if len(x) <= len(y) else (y, x)
    n, total = len(x), len(x) + len(y)
    values, counts, scores = _scores([x, y])
    observed = int(scores[np.searchsorted(values, x)].sum())
    if n * total <= EXACT_LIMIT:
        return math.log(_exact_tails(tuple(counts.tolist()), n)[abs(observed)]), "exact"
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
def _exact_tails(counts: tuple[int, ...], n: int) -> Floats:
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


def _kruskal_wallis(samples: Sequence[Floats]) -> Omnibus:
    from scipy.stats import kruskal

    if np.ptp(np.concatenate(samples)) == 0:
        raise InputError("all values are equal, so there is nothing to rank; check the response")
    if all(len(sample) == 1 for sample in samples):
        raise InputError("every group has one observation; the data need replicates")
    h, p = kruskal(*samples)
    return Omnibus("Kruskal–Wallis", float(h), len(samples) - 1.0, math.nan, float(p))
