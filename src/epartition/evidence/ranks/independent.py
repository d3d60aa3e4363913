"""Mann–Whitney tests of the pairs, with Kruskal and Wallis's test of all groups."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.estimates.pairs import Pairs
from epartition.evidence.core import Evidence
from epartition.evidence.ranks.mann_whitney import mann_whitney, signs_against
from epartition.evidence.ranks.shared import check_rankable, rank_evidence
from epartition.evidence.ranks.splits import Splits
from epartition.fit.omnibus import Omnibus


def rank_tests(samples: Sequence[Floats], pairs: Pairs, notes: Notes) -> Evidence:
    """Test each pair on its own ranks."""
    check_rankable(samples)
    ends = [(samples[u], samples[v]) for u, v in zip(pairs.first, pairs.second, strict=True)]
    logs, kinds = zip(*(mann_whitney(x, y) for x, y in ends), strict=True)
    pooled = np.sort(np.concatenate(samples))
    mean_rank = np.array([signs_against(x, pooled).mean() + len(pooled) + 1 for x in samples]) / 2
    sizes, p = np.array([len(sample) for sample in samples]), np.exp(logs)
    first, second = sizes[pairs.first], sizes[pairs.second]
    splits = gammaln(first + second + 1) - gammaln(first + 1) - gammaln(second + 1)
    return replace(
        rank_evidence(samples, pairs, np.array(logs), mean_rank, _kruskal_wallis(samples)),
        least_p=np.minimum(np.where(first == second, 2, 1) * np.exp(-splits), p),
        law=Splits(samples, pairs, p),
        superiority=np.array([signs_against(x, y).mean() / len(y) + 1 for x, y in ends]) / 2,
        tests=f"two-sided Mann–Whitney tests ({' or '.join(sorted(set(kinds)))} p-values)",
        assumptions=(
            "the observations are independent",
            "each hypothesis is that two groups have the same distribution, not only the same "
            "median",
            *["the normal approximation, used for large groups, is accurate"]
            * ("approximate" in kinds),
        ),
    )


def _kruskal_wallis(samples: Sequence[Floats]) -> Omnibus:
    from scipy.stats import kruskal

    h, p = kruskal(*samples)
    return Omnibus("Kruskal–Wallis", float(h), len(samples) - 1.0, math.nan, float(p))
