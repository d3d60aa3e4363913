"""The joint law of t statistics, and normal scores for statistics that only come near to it."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln, log_ndtr, ndtri_exp, stdtr

from epartition._numeric import Floats, Indices
from epartition.spec.geometry import Kind

_UNDERFLOW = 1e-300


class Sides(NamedTuple):
    """What a law needs besides when its hypotheses are not all equalities.

    Each end of a null has a t statistic, which is positive on the side that speaks against the
    null. The law's own `t` rises with the contrast, and `falling` falls with it. A one-sided null
    is turned so that it has the first, and its `falling` is -inf.
    """

    kinds: Indices
    falling: Floats


class ExactT(NamedTuple):
    """Contrasts of jointly normal estimates, studentized by one independent variance estimate."""

    t: Floats
    coefficients: Floats
    covariance: Floats
    """The covariance of the estimates, up to a factor."""
    df: float
    max_t: bool = True
    """Whether equalities have their complete null tested by max|t|, and not summed."""
    sides: Sides | None = None
    """None if every hypothesis is an equality."""
    approximate: bool = False
    """Whether the statistics are normal scores, which only come near to having this law."""

    @property
    def kinds(self) -> Indices:
        """The `Kind` of each hypothesis."""
        return np.full(len(self.t), Kind.EQUALITY) if self.sides is None else self.sides.kinds

    @property
    def ends(self) -> Floats:
        """Two rows: the statistics that rise with the contrasts, and those that fall."""
        return np.stack([self.t, -self.t if self.sides is None else self.sides.falling])

    @property
    def strength(self) -> Floats:
        """The statistic that decides: the larger of the two, or for equivalence the smaller."""
        ends = self.ends
        between = self.kinds == Kind.EQUIVALENCE
        return np.asarray(np.where(between, ends.min(axis=0), ends.max(axis=0)))

    @property
    def tails(self) -> Floats:
        """How many times the tail beyond `strength` each p-value is."""
        return np.where(np.isin(self.kinds, [Kind.EQUALITY, Kind.INTERVAL]), 2.0, 1.0)

    @property
    def p(self) -> Floats:
        """The p-values."""
        return np.asarray(np.minimum(self.tails * stdtr(self.df, -self.strength), 1.0))

    @property
    def score(self) -> Floats:
        """A ranking like that of the p-values, which goes on where they underflow."""
        tails = self.tails
        if np.all(tails == tails[0]):
            return self.strength
        return np.asarray(-np.log(tails) - log_tail(self.strength, self.df))


def approximate_law(
    t: Floats, df: Floats, coefficients: Floats, covariance: Floats, sides: Sides | None = None
) -> ExactT:
    """Treat the normal scores of t statistics as jointly normal, with the estimated correlations.

    A statistic that is NaN is no evidence, and stays so however the others move.
    """
    if (untested := np.isnan(t)).any():
        t, df = np.where(untested, 0.0, t), np.where(untested, np.inf, df)
        coefficients = np.where(untested[:, np.newaxis], 0.0, coefficients)
    if sides is not None:
        sides = Sides(sides.kinds, normal_scores(sides.falling, df))
    z = normal_scores(t, df)
    return ExactT(z, coefficients, covariance, np.inf, max_t=False, sides=sides, approximate=True)


def normal_scores(t: Floats, df: Floats) -> Floats:
    """Return the normal deviates that have the signs and the p-values of these t statistics."""
    return np.where(np.isinf(df), t, np.sign(t) * np.abs(ndtri_exp(log_tail(np.abs(t), df))))


def log_tail(t: Floats, df: Floats | float) -> Floats:
    """Return ``log P(T ≥ t)``; where that chance underflows, from the tail's leading term."""
    df = np.broadcast_to(df, t.shape)
    tail = stdtr(df, -t)
    logs = np.where(np.isinf(df), log_ndtr(-t), np.log(np.maximum(tail, _UNDERFLOW)))
    far = (tail < _UNDERFLOW) & np.isfinite(df)
    half, log_odds = df[far] / 2, 2 * np.log(t[far]) - np.log(df[far])
    kernel = np.logaddexp(0, -log_odds) / 2 - half * np.logaddexp(0, log_odds)
    logs[far] = np.minimum(logs[far], kernel - np.log(df[far]) - betaln(half, 0.5))
    return logs
