"""The calibrated suite's weights: a gain where the cost is affordable, and a reserve.

How a cost is found depends on the law of the statistics, and is left to the subclasses.
"""

import copy
from typing import Any, Self

import numpy as np

from epartition._numeric import TOLERANCE, Floats, Indices, Mask, at_most
from epartition.evidence.law import ExactT, JointLaw
from epartition.suites.paper import grid_weights
from epartition.suites.shapes import Additive

BASE_SHARE = 0.9
"""A hypothesis weighs 1 / (BH's count at this share of alpha), or less if it enters later."""

RESERVE = 0.25
"""The share of what a small null set saves that goes to rewarding very small p-values."""


class CalibratedWeights(Additive):
    """All of a calibrated suite but its costs. A subclass sets `title`, `score` and the costs.

    Parameters
    ----------
    p : ndarray
        The p-values from which q-values and gains are worked out, here and inside the costs.
    alpha : float
    reserve_p : ndarray, optional
        The p-values that the reserve rewards, which must be valid; by default `p`.
    also_true : int
        How many nulls outside the family are true as well, and take their share of alpha.
    base_share, reserve : float
        The suite's two constants. Any values in (0, 1) give a valid suite.

    Attributes
    ----------
    q, gain : ndarray
        Each hypothesis's q-value (inf if it never enters), and its weight where affordable.
    base : float
        The least threshold at which a gain is counted.
    cost, least_cost : ndarray
        Bounds on each cost from above and from below. The guarantee rests on the first alone.
    """

    inherits_strength = False
    eligible: Mask
    cost: Floats
    least_cost: Floats

    def __init__(
        self,
        p: Floats,
        alpha: float,
        *,
        reserve_p: Floats | None = None,
        also_true: int = 0,
        base_share: float = BASE_SHARE,
        reserve: float = RESERVE,
    ) -> None:
        self.p, self.alpha, self.base = p, alpha, base_share * alpha
        self._reserve_p = p if reserve_p is None else reserve_p
        self._reserve, self._also_true = reserve, also_true
        self.eligible = at_most(p, alpha)
        self.q = q_values(p, alpha)
        counts = step_up_count(p, np.maximum(self.q, self.base), alpha)
        self.gain = 1 / np.maximum(counts, 1)

    @property
    def allowances(self) -> Floats:
        """What a hypothesis may cost at each size of the null set, from the largest size down."""
        return np.asarray(self._allowance(np.arange(len(self.p), 0, -1)))

    def weights(self, size: int) -> Floats:
        """Return the gain of each hypothesis whose cost this size affords, plus the reserve."""
        m = len(self.p)
        weights = np.where(self.cost <= self._allowance(size), self.gain, 0.0)
        if size < m:
            weights += grid_weights(self._reserve_p, self._reserved(size) * m, m)
        return np.where(self.eligible, np.minimum(weights, 1.0), 0.0)

    def optimistic(self) -> Self:
        """Return a twin with the least costs. It proves nothing, but bounds what could be."""
        affording = np.searchsorted(self.allowances, [self.least_cost, self.cost])
        if np.array_equal(*affording):
            return self
        twin = copy.copy(self)
        twin.cost = self.least_cost
        return twin

    def _q_and_gain(self, own: Floats, p: Floats) -> tuple[Floats, Floats]:
        """Return the q-value and the gain of each p-value in `own`, among its row of `p`.

        A row holds at least those of the family's p-values that are at most alpha.
        """
        ascending = np.sort(p, axis=1)
        entries = sorted_q_values(ascending, self.alpha, len(self.p))
        q = entries[np.arange(len(own)), np.count_nonzero(ascending < own[:, np.newaxis], axis=1)]
        return q, 1 / at_most(entries, np.maximum(q, self.base)[:, np.newaxis]).sum(axis=1)

    def _mean_gain(self, i: int, own: Floats, p: Floats, chances: Floats) -> float:
        """Average ``gain · 1{q ≤ the observed q}`` over ways that the data could have been."""
        q, gain = self._q_and_gain(own, p)
        return float(chances @ (gain * at_most(q, self.q[i])))

    def _reserved(self, size: Any) -> Any:
        true, most = size + self._also_true, len(self.p) + self._also_true
        return self.alpha * self._reserve * (1 / true - 1 / most)

    def _allowance(self, size: Any) -> Any:
        return self.alpha / (size + self._also_true) - self._reserved(size)


def assumptions_of(law: ExactT | JointLaw) -> tuple[str, ...]:
    """Return what calibrating on this law takes for granted, beyond each test's being valid."""
    if not law.approximate:
        return ()
    return (
        "the tests' normal scores are close to jointly normal, with the estimated correlations",
    )


def sorted_q_values(ascending: Floats, alpha: float, m: int | None = None) -> Floats:
    """Return the q-value of each sorted p-value, along the last axis; inf past alpha.

    Given the family's size `m`, the p-values past alpha may be left out.
    """
    ranks = np.arange(1, ascending.shape[-1] + 1)
    ratios = np.where(at_most(ascending, alpha), ascending * ((m or len(ranks)) / ranks), np.inf)
    return np.minimum.accumulate(ratios[..., ::-1], axis=-1)[..., ::-1]


def q_values(p: Floats, alpha: float) -> Floats:
    """Return the least threshold of BH's rule, stopped at p = alpha, at which each one enters."""
    order = np.argsort(p)
    q = np.empty_like(p)
    q[order] = sorted_q_values(p[order], alpha)
    return q


def step_up_count(p: Floats, thresholds: Floats, alpha: float) -> Indices:
    """Return n: how many hypotheses have entered at each of the `thresholds`."""
    q = sorted_q_values(np.sort(p), alpha)
    return np.searchsorted(q[np.isfinite(q)] * (1 - TOLERANCE), thresholds, side="right")
