"""The joint law of t and F statistics, and normal scores for those that only come near to it."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import betaln, chdtrc, erfc, fdtrc, log_ndtr, ndtri_exp, stdtr

from epartition._checks import Name
from epartition._numeric import Floats, Indices, Mask
from epartition.spec.geometry import Joined, Kind, Tree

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


@dataclass(frozen=True, eq=False)
class JointLaw:
    """The law of `ExactT`, for hypotheses of any shape: trees whose pieces have t or F tests.

    Attributes
    ----------
    trees : sequence of Tree
        The hypotheses. Their pieces are numbered in order, and none is shared.
    sizes : ndarray of int
        How many rows each piece has. Those of one piece are uncorrelated, and follow each other.
    one_sided : ndarray of bool
        The pieces whose only row speaks against them when it is positive.
    t, coefficients : ndarray
        Each row's t statistic, and its contrast, scaled to a variance of 1 under `covariance`. A
        piece with no test has one row, and 0 for both.
    names, seed
        Of the hypotheses, and from the user: with the statistics, they seed any draws.
    """

    trees: Sequence[Tree]
    sizes: Indices
    one_sided: Mask
    t: Floats
    coefficients: Floats
    covariance: Floats
    df: float
    approximate: bool = False
    names: Sequence[Name] = ()
    seed: int = 0

    @classmethod
    def of(cls, law: ExactT) -> Self:
        """Write single contrasts as pieces: an interval is an "and", and equivalence an "or"."""
        sizes = np.where(np.isin(law.kinds, [Kind.INTERVAL, Kind.EQUIVALENCE]), 2, 1)
        firsts = np.cumsum(sizes) - sizes
        trees = [
            at if size == 1 else Joined("and" if kind == Kind.INTERVAL else "or", (at, at + 1))
            for at, size, kind in zip(firsts.tolist(), sizes, law.kinds, strict=True)
        ]
        owner = np.repeat(np.arange(len(sizes)), sizes)
        end = np.arange(len(owner)) - firsts[owner]
        se = np.sqrt(np.einsum("ij,ij->i", law.coefficients @ law.covariance, law.coefficients))
        factors = np.where(end, -1.0, 1.0) / np.where(se > 0, se, np.inf)[owner]
        rows = law.coefficients[owner] * factors[:, np.newaxis]
        pieces = np.ones_like(owner), law.kinds[owner] != Kind.EQUALITY, law.ends[end, owner]
        return cls(trees, *pieces, rows, law.covariance, law.df, law.approximate)

    def seeded(self, seed: int) -> Self:
        """Return the same law, sampled with this seed."""
        return replace(self, seed=seed)

    @functools.cached_property
    def starts(self) -> Indices:
        """The first row of each piece."""
        return np.cumsum(self.sizes) - self.sizes

    @functools.cached_property
    def owners(self) -> Indices:
        """The hypothesis of each piece."""
        return owners_of(self.trees)

    @functools.cached_property
    def multipliers(self) -> Floats:
        """For each piece, the product of the numbers of parts in each "and" above it."""
        return np.array([factor for tree in self.trees for factor in _multipliers(tree)], float)

    @property
    def p(self) -> Floats:
        """The p-values."""
        return np.minimum(self.combined(self.multipliers * self.piece_p(self.t)), 1.0)

    def piece_p(self, t: Floats, least: Floats | float = -np.inf) -> Floats:
        """Return the p-value of each piece from the rows' statistics, along the last axis.

        It is 1 unless their length, or for a one-sided piece the statistic, is above `least`.
        """
        with np.errstate(over="ignore"):
            squares = np.add.reduceat(t**2, self.starts, axis=-1)
        lengths = np.where(self.one_sided, t[..., self.starts], np.sqrt(squares))
        p, far = np.ones(lengths.shape), lengths > least
        p[far] = f_tail(squares[far], np.broadcast_to(self.sizes, far.shape)[far], self.df)
        return np.where(self.one_sided & far, np.where(lengths > 0, p / 2, 1 - p / 2), p)

    def combined(self, of_pieces: Floats) -> Floats:
        """Give each hypothesis the largest value of an "or", and the least of an "and"."""
        return np.stack([_combined(tree, of_pieces) for tree in self.trees], axis=-1)


def _combined(tree: Tree, of_pieces: Floats) -> Floats:
    if not isinstance(tree, Joined):
        return of_pieces[..., tree]
    pick = np.maximum if tree.word == "or" else np.minimum
    return functools.reduce(pick, (_combined(part, of_pieces) for part in tree.parts))


def _multipliers(tree: Tree) -> list[int]:
    if not isinstance(tree, Joined):
        return [1]
    count = len(tree.parts) if tree.word == "and" else 1
    return [count * factor for part in tree.parts for factor in _multipliers(part)]


def owners_of(trees: Sequence[Tree]) -> Indices:
    """Return the position of the tree that holds each piece."""
    return np.repeat(np.arange(len(trees)), [len(_multipliers(tree)) for tree in trees])


def f_tail(squares: Floats, df1: Indices | int, df: float) -> Floats:
    """Return the chance that the squares of `df1` uncorrelated t statistics sum to more."""
    if np.isfinite(df):
        return np.asarray(fdtrc(df1, df, squares / df1))
    tails = np.asarray(erfc(np.sqrt(squares / 2)))  # for one, fifty times quicker than chdtrc
    df1, squares = np.broadcast_arrays(df1, squares)
    tails[df1 > 1] = chdtrc(df1[df1 > 1], squares[df1 > 1])
    return tails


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
