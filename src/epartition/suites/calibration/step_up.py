"""BH's step-up rule as a function of its level, never going past a raw p-value of alpha."""

import numpy as np

from epartition._numeric import TOLERANCE, Floats, Indices, at_most


def sorted_entry_levels(ascending: Floats, alpha: float) -> Floats:
    """Return the level at which each sorted p-value enters, along the last axis; inf past alpha."""
    m = ascending.shape[-1]
    ratios = np.where(at_most(ascending, alpha), ascending * (m / np.arange(1, m + 1)), np.inf)
    return np.minimum.accumulate(ratios[..., ::-1], axis=-1)[..., ::-1]


def entry_levels(p: Floats, alpha: float) -> Floats:
    """Return q: the level at which each hypothesis enters."""
    order = np.argsort(p)
    q = np.empty_like(p)
    q[order] = sorted_entry_levels(p[order], alpha)
    return q


def step_up_count(p: Floats, levels: Floats, alpha: float) -> Indices:
    """Return n: how many hypotheses have entered at each of the `levels`."""
    q = sorted_entry_levels(np.sort(p), alpha)
    return np.searchsorted(q[np.isfinite(q)] * (1 - TOLERANCE), levels, side="right")
