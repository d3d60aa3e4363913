"""BH's step-up rule as a function of its threshold, never going past a raw p-value of alpha."""

import numpy as np

from epartition._numeric import TOLERANCE, Floats, Indices, at_most


def sorted_q_values(ascending: Floats, alpha: float, m: int | None = None) -> Floats:
    """Return the q-value of each sorted p-value, along the last axis; inf past alpha.

    Given the family's size `m`, the p-values past alpha may be left out.
    """
    ranks = np.arange(1, ascending.shape[-1] + 1)
    ratios = np.where(at_most(ascending, alpha), ascending * ((m or len(ranks)) / ranks), np.inf)
    return np.minimum.accumulate(ratios[..., ::-1], axis=-1)[..., ::-1]


def q_values(p: Floats, alpha: float) -> Floats:
    """Return the least threshold of the rule at which each hypothesis enters."""
    order = np.argsort(p)
    q = np.empty_like(p)
    q[order] = sorted_q_values(p[order], alpha)
    return q


def step_up_count(p: Floats, thresholds: Floats, alpha: float) -> Indices:
    """Return n: how many hypotheses have entered at each of the `thresholds`."""
    q = sorted_q_values(np.sort(p), alpha)
    return np.searchsorted(q[np.isfinite(q)] * (1 - TOLERANCE), thresholds, side="right")
