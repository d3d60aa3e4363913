"""Mann–Whitney tests of the pairs, with Kruskal and Wallis's test of all groups."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln

from epartition._notes import Notes
from epartition._numeric import Floats, blank
from epartition.errors import InputError
from epartition.estimates.pairs import Pairs
from epartition.evidence.core import Evidence, Groups
from epartition.evidence.ranks.mann_whitney import mann_whitney, signs_against
from epartition.evidence.ranks.splits import Splits
from epartition.fit.omnibus import Omnibus
from epartition.read.summaries import summarise


def rank_tests(samples: Sequence[Floats], pairs: Pairs, notes: Notes) -> Evidence:
    """Test each pair on its own ranks."""
    check_variation(samples)
    ends = [(samples[u], samples[v]) for u, v in zip(pairs.first, pairs.second, strict=True)]
    logs, kinds = zip(*(mann_whitney(x, y) for x, y in ends), strict=True)
    pooled = np.sort(np.concatenate(samples))
    mean_rank = np.array([signs_against(x, pooled).mean() + len(pooled) + 1 for x in samples]) / 2
    groups = groups_of(samples, mean_rank, _kruskal_wallis(samples))
    first, second, m = groups.n[pairs.first], groups.n[pairs.second], len(logs)
    splits = gammaln(first + second + 1) - gammaln(first + 1) - gammaln(second + 1)
    return Evidence(
        pairs.family,
        estimate=pairs.differences(groups.median),
        se=blank(m),
        t=blank(m),
        df=blank(m),
        p=np.exp(logs),
        least_p=np.minimum(np.where(first == second, 2, 1) * np.exp(-splits), np.exp(logs)),
        score=np.abs(logs),
        law=Splits(samples, pairs, np.exp(logs)),
        superiority=np.array([signs_against(x, y).mean() / len(y) + 1 for x, y in ends]) / 2,
        tests=f"two-sided Mann–Whitney tests ({' or '.join(sorted(set(kinds)))} p-values)",
        assumptions=(
            "the observations are independent",
            "each hypothesis is that two groups have the same distribution, not only the same "
            "median",
            *["the normal approximation, used for large groups, is accurate"]
            * ("approximate" in kinds),
        ),
        pairs=pairs,
        groups=groups,
    )


def groups_of(samples: Sequence[Floats], mean_rank: Floats, omnibus: Omnibus) -> Groups:
    """Summarise the groups as a rank test shows them."""
    summary, medians = summarise(samples), np.array([np.median(sample) for sample in samples])
    means, nothing = summary.origin + summary.offsets, blank(len(samples))
    return Groups(summary.sizes, means, nothing, nothing, medians, omnibus, "median", mean_rank)


def check_variation(samples: Sequence[Floats]) -> None:
    """Refuse data that hold nothing to rank."""
    if np.ptp(np.concatenate(samples)) == 0:
        raise InputError("all values are equal, so there is nothing to rank; check the response")
    if all(len(sample) == 1 for sample in samples):
        raise InputError("every group has one observation; the data need replicates")


def _kruskal_wallis(samples: Sequence[Floats]) -> Omnibus:
    from scipy.stats import kruskal

    h, p = kruskal(*samples)
    return Omnibus("Kruskal–Wallis", float(h), len(samples) - 1.0, math.nan, float(p))
