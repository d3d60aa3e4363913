"""The shapes that a suite can have. The engine picks its algorithm from these, never from a name.

Everything here speaks of the *scaled e-value* of a null set S, which is ``α·e_S``. It is only ever
compared with a proportion, so a suite may cap it, or any term of it, at 1.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from epartition._numeric import Floats, Indices, Mask, at_most
from epartition.spec.family import Family

Rows = Indices | slice | int
"""Some of the hypotheses, by position."""


class BaseSuite(ABC):
    """An e-value for every possible null set.

    Attributes
    ----------
    title : str
        The suite's name in print.
    assumptions : tuple of str
        What must hold, beyond what the evidence assumes, for every e_S to be an e-value.
    alpha : float
    alpha_free : bool
        Whether e_S is the same at every level.
    score : ndarray or None
        The strength of the evidence against each hypothesis, for the ranking.
    guide : ndarray or None
        Without a score, the order in which a search for a largest set tries them; larger first.
    eligible : ndarray of bool or None
        The hypotheses that may be reported; None for all.
    inherits_strength : bool
        Under gates, whether a hypothesis ranks as high as any whose falsehood makes it false too.
    effort : int
        The work to charge for the scaled e-value of one set.
    """

    title: str
    assumptions: tuple[str, ...] = ()
    alpha: float
    alpha_free: bool = False
    score: Floats | None = None
    guide: Floats | None = None
    eligible: Mask | None = None
    inherits_strength: bool = True
    effort: int = 1

    @abstractmethod
    def scaled_e(self, true: Mask) -> float:
        """Return ``α·e_S`` for the non-empty set marked by `true`."""

    def scaled_e_values(self, sets: Mask) -> Floats:
        """Return the scaled e-value of each row."""
        return np.array([self.scaled_e(row) for row in sets], dtype=np.float64)

    def at(self, alpha: float) -> Self:
        """Return the suite at another level; only if it is free of alpha, or `Familywise`."""
        other = copy.copy(self)
        other.alpha = alpha
        return other

    def optimistic(self) -> Self:
        """Return a twin with upper bounds on the e-values; itself if they are known exactly."""
        return self

    def sharpened(self, true: Mask, charge: Callable[[float], None]) -> Self:
        """Return a twin with closer bounds on this set's e-value, and `charge` the work done."""
        return self

    def sharpened_near(self, true: Mask, charge: Callable[[float], None]) -> Self:
        """Return a twin with closer bounds on the e-values of similar sets; itself if close."""
        return self

    def columns(self) -> dict[str, Floats]:
        """Return what the suite adds to the table of the hypotheses."""
        return {}

    @property
    def own_set(self) -> Indices | None:
        """The set that the suite is built to make admissible, if any, strongest first."""
        return None

    def within(self, family: Family) -> "BaseSuite":
        """Return the suite as it is for this family."""
        return self

    def unrestricted(self) -> Self:
        """Return the suite as it would be if it used no logic of the family."""
        return self


class Bounded(BaseSuite):
    """A suite with no structure but, perhaps, a lower bound over many sets at once."""

    has_floor: bool

    @abstractmethod
    def floor(self, inside: Mask, undecided: Mask) -> float:
        """Bound ``α·e_S`` for each possible S that holds `inside` and any of `undecided`."""


class Summed(BaseSuite):
    """Here ``α·e_S = Σ_{i∈S} w(|S|, i)``, with w non-negative.

    Attributes
    ----------
    complete : float or None
        The scaled e-value of the set of all hypotheses, where it does not follow the sum.
    """

    complete: float | None = None

    @abstractmethod
    def weights(self, size: int) -> Floats:
        """Return ``w(size, i)`` for every hypothesis, each at most 1."""

    def scaled_e(self, true: Mask) -> float:
        """Sum the weights of one set."""
        size = int(np.count_nonzero(true))
        if size == len(true) and self.complete is not None:
            return self.complete
        return float(self.weights(size)[true].sum())

    def scaled_e_values(self, sets: Mask) -> Floats:
        """Sum the weights of many sets, a size at a time."""
        sizes = sets.sum(axis=1)
        scaled_e_values = np.empty(len(sets))
        for size in np.unique(sizes).tolist():
            rows = sizes == size
            scaled_e_values[rows] = sets[rows] @ self.weights(size)
        if self.complete is not None:
            scaled_e_values[sizes == sets.shape[1]] = self.complete
        return scaled_e_values


class Additive(Summed):
    """A sum whose weights never rise with ``|S|``, so that the largest size bounds a range."""


class Familywise(Additive):
    """A level-α test of each null set, which makes the principle closed testing.

    A set S is rejected if some member i has ``P_|S|(i) ≤ α``. Then ``α·e_S`` is 1, and else 0.

    Attributes
    ----------
    keeps_order : bool
        Whether at every size P never rises with `score`.
    """

    score: Floats
    keeps_order: bool = True

    @abstractmethod
    def local_p(self, sizes: Indices | int, rows: Rows = slice(None)) -> Floats:
        """Return ``P_s(i)``, pairing the sizes with the hypotheses. It never falls as s rises."""

    def weights(self, size: int) -> Floats:
        """Mark with 1 the hypotheses that reject any set of this size in which they lie."""
        return at_most(self.local_p(size), self.alpha).astype(np.float64)

    def scaled_e(self, true: Mask) -> float:
        """Cap the sum, which as it stands is no e-value."""
        return min(1.0, super().scaled_e(true))

    def scaled_e_values(self, sets: Mask) -> Floats:
        """Cap the sums."""
        return np.minimum(1.0, super().scaled_e_values(sets))


class Thresholded(Summed):
    """In a set of size s, a p-value of at most a_s weighs ``α / (s·a_s)``, which may rise with s.

    Attributes
    ----------
    values : ndarray
        The p-values.
    sizes : ndarray of int
        At least every size that a null set can have, ascending.
    """

    values: Floats
    sizes: Indices

    @property
    @abstractmethod
    def thresholds(self) -> Floats:
        """For each size from 0, a_s; NaN where nothing has weight."""

    def heights(self, sizes: Indices | int) -> Floats:
        """Return the weight, at each of these sizes, of a p-value that has any."""
        return np.asarray(np.fmin(1.0, self.alpha / (sizes * self.thresholds[sizes])))

    def weights(self, size: int) -> Floats:
        """Weigh every hypothesis."""
        return np.where(at_most(self.values, self.thresholds[size]), self.heights(size), 0.0)


class Symmetric(Additive):
    """An additive suite in which a weight depends on one value, and never falls as `score` rises.

    Attributes
    ----------
    values : ndarray
        The evidence against each hypothesis.
    """

    values: Floats

    @abstractmethod
    def weigh(self, size: int, values: Floats) -> Floats:
        """Return the weights that these values have in a set of this size."""

    def total(self, size: int, ranked: Floats) -> float:
        """Sum the weights of values that stand strongest first."""
        return float(self.weigh(size, ranked).sum())

    def weights(self, size: int) -> Floats:
        """Weigh every hypothesis."""
        return self.weigh(size, self.values)


class Mean(Symmetric):
    """e_S is the mean of `values` over S."""

    alpha_free = True

    def weigh(self, size: int, values: Floats) -> Floats:
        """Return ``min(1, α·value/size)``."""
        with np.errstate(over="ignore"):
            return np.minimum(1.0, values / size * self.alpha)


class Simes(BaseSuite):
    """The scaled e-value is ``min(1, scale / Simes(S))`` for the p-values in `values`."""

    values: Floats
    scale: float
    effort = 10

    def scaled_e_at(self, simes: float) -> float:
        """Return the scaled e-value of a set with this Simes p-value."""
        return self.scale / max(simes, self.scale)

    def scaled_e(self, true: Mask) -> float:
        """Combine the p-values of one set."""
        return float(self.scaled_e_values(true[np.newaxis])[0])

    def scaled_e_values(self, sets: Mask) -> Floats:
        """Combine the p-values of many sets."""
        order = np.argsort(self.values)
        members = sets[:, order]
        ranks = members.cumsum(axis=1, dtype=np.int32)
        slopes = np.where(members, self.values[order] / np.maximum(ranks, 1), np.inf)
        return np.asarray(self.scale / np.maximum(slopes.min(axis=1) * ranks[:, -1], self.scale))


@dataclass(frozen=True, eq=False)
class Block:
    """Hypotheses that share an e-value: row j of `patterns` says which are true for `evalues[j]`.

    A pattern that is not listed cannot occur.
    """

    members: Indices
    patterns: Mask
    evalues: Floats


class Averaged(BaseSuite):
    """e_S is the mean e-value of the blocks in which some hypothesis is true."""

    blocks: tuple[Block, ...]
    alpha_free = True

    def weigh(self, size: int | Indices, evalues: Floats) -> Floats:
        """Return what blocks with these e-values add to ``α·e_S`` when `size` blocks take part."""
        with np.errstate(over="ignore"):
            return np.minimum(1.0, evalues * self.alpha / size)

    def scaled_e(self, true: Mask) -> float:
        """Average over the blocks of one set."""
        return float(self.scaled_e_values(true[np.newaxis])[0])

    def scaled_e_values(self, sets: Mask) -> Floats:
        """Average over the blocks of many sets."""
        parts = [sets[:, block.members] for block in self.blocks]
        sizes = np.sum([part.any(axis=1) for part in parts], axis=0)
        scaled_e_values = np.zeros(len(sets))
        for block, part in zip(self.blocks, parts, strict=True):
            evalues = np.full(len(sets), np.inf)
            for pattern, evalue in zip(block.patterns, block.evalues, strict=True):
                evalues[(part == pattern).all(axis=1)] = evalue
            scaled_e_values += np.where(part.any(axis=1), self.weigh(sizes, evalues), 0.0)
        return scaled_e_values
