"""The calibrated suite for joint and composite nulls, and under gates: a cost is an average.

Each piece of a hypothesis is moved in turn to many points of its tail, with all that is
independent of it held fixed. docs/mathematics.md has the proof.
"""

import functools
from typing import Self

import numpy as np
from scipy.special import betainccinv, betaincinv, chdtri, ndtri

from epartition._interface import option
from epartition._numeric import TOLERANCE, Floats, at_most, data_generator
from epartition._progress import Progress
from epartition.errors import MethodError
from epartition.evidence.law import JointLaw
from epartition.spec.family import Family, gates_of
from epartition.spec.gates import NO_GATES, Gates
from epartition.suites.calibration.weights import CalibratedWeights, assumptions_of

WAYS = 400
"""For each piece, the observed one included. It must be even, as signs alternate among them."""

MOST_CONTRASTS = 2_000

_LARGEST_T = 1e100  # a statistic beyond it is clipped, so that sums of squares stay finite


class Sampled(CalibratedWeights):
    """Under gates, q and the gain set a hypothesis's own p-value among the others' gated ones.

    So one that cannot be reported, as its gate is shut, still lends weight to a null set.
    """

    title = "e-Partitioning with the calibrated suite, by sampling"

    def __init__(
        self, law: JointLaw, alpha: float, score: Floats | None = None, gates: Gates = NO_GATES
    ) -> None:
        check_contrast_count(len(law.t))
        self._law, self._gates, p = law, gates, _multiplied_p(law, law.t, alpha)
        own = np.minimum(law.combined(p), 1.0)
        super().__init__(gates.gated_p(own), alpha, reserve_p=own)
        self.score = -law.p if score is None else score
        self.assumptions = assumptions_of(law)
        if (law.sizes > 1).any():
            self.assumptions += (f"the draws' seed, {law.seed}, was not picked by its result",)
        # A piece can pay for its hypothesis if it speaks against it, and no less than the whole.
        self._pays = (p < 1) & at_most(p, own[law.owners])
        self.eligible = at_most(own, alpha) & (own < 1)
        # Those that a gate holds back are ranked as if it were open.
        held = np.flatnonzero(self.eligible & (own < self.p))
        opened = np.where(held[:, np.newaxis] == np.arange(len(own)), own, self.p)
        self.q[held], self.gain[held] = self._q_and_gain(own[held], opened)

    def within(self, family: Family) -> Self:
        """Return the suite for the family's gates."""
        return type(self)(self._law, self.alpha, self.score, gates_of(family))

    def optimistic(self) -> Self:
        """Return the suite itself: an average is no bound, and is never refined."""
        return self

    @functools.cached_property
    def cost(self) -> Floats:  # type: ignore[override]
        """Of an "or", the largest of its parts' costs; of an "and", the least."""
        costs = np.full(len(self._pays), np.inf)
        moved = np.flatnonzero(self._pays & self.eligible[self._law.owners]).tolist()
        with Progress("Calibrating", len(moved)) as progress:
            for done, piece in enumerate(moved):
                costs[piece] = self._cost(piece) * (1 - TOLERANCE)
                progress.show(done)
        return self._law.combined(costs)

    def _cost(self, piece: int) -> float:
        """Return the piece's multiplier times its mean gain, where it pays for its hypothesis."""
        law, i = self._law, self._law.owners[piece]
        multiplier, t = law.multipliers[piece], np.clip(law.t, -_LARGEST_T, _LARGEST_T)
        sides = 2 if law.one_sided[piece] else 1
        tail = min(self.alpha / multiplier, 1 / sides)
        p, chances = _lattice(law.piece_p(t)[piece], tail, len(self.p))
        near = at_most(multiplier * p, self.q[i])  # no q-value is below its p-value
        near[0] = True
        lengths = _length(sides * p[near][1:], law.sizes[piece], law.df)
        moved = lengths[:, np.newaxis] * self._directions(piece)[near][1:]
        of_pieces = _multiplied_p(law, np.vstack([t, _along(law, t, piece, moved)]), self.alpha)
        own = np.minimum(law.combined(of_pieces), 1.0)
        counted = at_most(of_pieces[:, piece], own[:, i]) & at_most(own[:, i], self.alpha)
        opened = np.where(np.arange(len(self.p)) == i, own, self._gates.gated_p(own))[counted]
        gain = self._mean_gain(i, opened[:, i], opened, chances[near][counted])
        return float(multiplier * tail * gain)

    def _directions(self, piece: int) -> Floats:
        """Return a unit vector for each way: at random for F, and with alternate signs for t."""
        law, i = self._law, self._law.owners[piece]
        if law.sizes[piece] == 1:
            turns = (1.0 if law.one_sided[piece] else -1.0) ** np.arange(WAYS)
            return np.asarray(np.sign(law.t[law.starts[piece]]) * turns[:, np.newaxis])
        name = law.names[i], piece - int(np.searchsorted(law.owners, i))
        draws = data_generator(law.seed, name, np.sort(np.abs(law.t)))
        normal = draws.standard_normal((WAYS, law.sizes[piece]))
        return np.asarray(normal / np.linalg.norm(normal, axis=1, keepdims=True))


def check_contrast_count(count: int) -> None:
    """Refuse a family whose costs would take too long."""
    if count > MOST_CONTRASTS:
        raise MethodError(
            f"with joint nulls or gates, the calibrated suite takes up to {MOST_CONTRASTS:,} "
            f"contrasts, and this family holds {count:,}; use {option('method', 'by+')}"
        )


def _multiplied_p(law: JointLaw, t: Floats, alpha: float) -> Floats:
    """Return each piece's p-value times its multiplier.

    The p-value is 1 inside a null, and where even a normal tail would leave the product past alpha.
    """
    least = -ndtri(np.minimum(1.001 * alpha / law.multipliers, 0.5))
    return law.multipliers * law.piece_p(t, least)


def _lattice(observed: float, tail: float, m: int) -> tuple[Floats, Floats]:
    """Return p-values in the tail, from the observed one round in equal steps, and their chances.

    The steps are equal in ``log(p + tail/m)``, so that every cost from alpha/m to alpha is
    found about as closely. Any of the points would have given the same lattice.
    """
    shift, span = tail / m, np.log1p(m)
    places = (np.log1p(observed / shift) / span + np.arange(WAYS) / WAYS) % 1.0
    p = np.append(observed, shift * np.expm1(span * places[1:]))
    return p, (p + shift) / np.sum(p + shift)


def _length(p: Floats, size: int, df: float) -> Floats:
    """Return the length at which `size` uncorrelated t statistics have this p-value."""
    if np.isinf(df):
        squares = chdtri(size, p)
    else:
        with np.errstate(divide="ignore"):
            squares = df * betainccinv(size / 2, df / 2, p) / betaincinv(df / 2, size / 2, p)
    return np.asarray(np.minimum(np.sqrt(squares), _LARGEST_T))


def _along(law: JointLaw, t: Floats, piece: int, moved: Floats) -> Floats:
    """Return all the statistics, for each row of values to which those of a piece are moved."""
    own = slice(law.starts[piece], law.starts[piece] + law.sizes[piece])
    correlations = law.coefficients[own] @ law.covariance @ law.coefficients.T
    # The residual sum of squares gives up what the piece gains, so their total stays as it is.
    stretch = np.sqrt((1 + np.sum(moved**2, axis=1) / law.df) / (1 + t[own] @ t[own] / law.df))
    ways = np.outer(stretch, t - t[own] @ correlations) + moved @ correlations
    ways[:, own] = moved
    return np.asarray(ways)
