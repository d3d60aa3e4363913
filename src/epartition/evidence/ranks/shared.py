"""What the rank tests have in common, with blocks and without."""

from collections.abc import Sequence

import numpy as np

from epartition._numeric import Floats, blank
from epartition.errors import InputError
from epartition.estimates.pairs import Pairs
from epartition.evidence.core import Evidence, Groups
from epartition.fit.omnibus import Omnibus
from epartition.read.summaries import summarise


def check_rankable(samples: Sequence[Floats]) -> None:
    """Refuse data that hold nothing to rank."""
    if np.ptp(np.concatenate(samples)) == 0:
        raise InputError("all values are equal, so there is nothing to rank; check the response")
    if all(len(sample) == 1 for sample in samples):
        raise InputError("every group has one observation; the data need replicates")


def rank_evidence(
    samples: Sequence[Floats], pairs: Pairs, log_p: Floats, mean_rank: Floats, omnibus: Omnibus
) -> Evidence:
    """Return the p-values, medians and mean ranks. Each test adds its own law and wording."""
    summary, medians = summarise(samples), np.array([np.median(sample) for sample in samples])
    means, k, m = summary.origin + summary.offsets, len(samples), len(log_p)
    groups = Groups(summary.sizes, means, blank(k), blank(k), medians, omnibus, "median", mean_rank)
    return Evidence(
        pairs.family,
        estimate=pairs.differences(medians),
        se=blank(m),
        t=blank(m),
        df=blank(m),
        p=np.exp(log_p),
        score=np.abs(log_p),
        pairs=pairs,
        groups=groups,
        kind="rank",
    )
