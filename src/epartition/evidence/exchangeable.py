"""The law of rank statistics, given all but which of two groups each of their values is in."""

import copy
import math
from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr

from epartition._numeric import Floats, Indices, Mask, data_generator
from epartition.estimates.pairs import Pairs

MOST_LISTED = 20_000
"""Rearrangements of one pair. If there are more, some are drawn at random."""


class Rearrangements(NamedTuple):
    """Permutations of a pair's values, one in each row, and what each weighs in an average.

    Either they are all the ways, or the observed one and a random sample. A sample leans towards
    the tails, and each weight is then a likelihood ratio over the number of rows.
    """

    ways: Mask
    weights: Floats


class Exchangeable(ABC):
    """Under a pair's null, every permutation of its values, or *way*, is equally likely.

    Attributes
    ----------
    p : ndarray
        Valid p-values.
    ends : ndarray of int, shape (m, 2)
        Each pair's groups, in the order of their names: that of the rows must leave no trace.
    seed : int
    """

    def __init__(self, pairs: Pairs, p: Floats, ranks: Floats) -> None:
        """Keep the `ranks` by group, free of the order of the rows, to seed the draws."""
        ends, texts = np.column_stack([pairs.first, pairs.second]), list(map(str, pairs.groups))
        turned = np.array([[texts[u] > texts[v]] for u, v in ends.tolist()])
        self.p, self.ends, self.seed = p, np.where(turned, ends[:, ::-1], ends), 0
        self._texts, self._ranks_by_group = texts, ranks

    def seeded(self, seed: int) -> Self:
        """Return the same law, sampled with this seed."""
        twin = copy.copy(self)
        twin.seed = seed
        return twin

    def is_sampled(self, i: int) -> bool:
        """Tell whether pair i has too many permutations to list."""
        return self.log_count(i) > math.log(MOST_LISTED + 0.5)

    def generator(self, i: int, purpose: str) -> np.random.Generator:
        """Return the draws of pair i for one purpose."""
        name = [purpose, *(self._texts[end] for end in self.ends[i])]
        return data_generator(self.seed, name, self._ranks_by_group)

    def neighbours(self, i: int) -> Indices:
        """Return the pairs that share a group with pair i, itself among them."""
        return np.flatnonzero(np.isin(self.ends, self.ends[i]).any(axis=1))

    def approximate_p(self, i: int, ways: Mask, pairs: Indices) -> Floats:
        """Return the approximate p-value of each of `pairs`, for each permutation of pair i.

        It is the p-value of untied data at the same standardised statistic: exact without ties,
        quick with them, and one and the same function for the observed data and for all others.
        """
        a, b = self.ends[i].tolist()
        columns = np.empty((len(ways), len(pairs)))
        for place, (u, v) in enumerate(self.ends[pairs].tolist()):
            moved, other = (u, v) if u in (a, b) else (v, u)
            if other in (a, b):
                columns[:, place] = self._own_p(a, b, ways)
            else:
                columns[:, place] = self._other_p(a, b, ways if moved == a else ~ways, other)
        return columns

    @abstractmethod
    def one_sided(self, above: int, below: int) -> tuple[float, str]:
        """Test whether one group lies `above` another. Return log p, and how exact it is."""

    @abstractmethod
    def log_count(self, i: int) -> float:
        """Return the log of the number of pair i's permutations."""

    @abstractmethod
    def units(self, i: int) -> int:
        """Return the length of a row of pair i's ways."""

    @abstractmethod
    def observed(self, i: int) -> Mask:
        """Return the observed way, as one row."""

    @abstractmethod
    def rearrangements(self, i: int, lean: float) -> Rearrangements:
        """List the ways of pair i, or draw some that lie about `lean` standard deviations out."""

    @abstractmethod
    def _own_p(self, a: int, b: int, ways: Mask) -> Floats: ...

    @abstractmethod
    def _other_p(self, a: int, b: int, ways: Mask, other: int) -> Floats:
        """Compare what each way marks among the values of a and b with another group."""


def by_name(pairs: Pairs) -> Indices:
    """Return the groups in the order of their names, in which that of the rows has no part."""
    return np.argsort(list(map(str, pairs.groups)), kind="stable")


def number_of_draws(units: int) -> int:
    """Return how many ways to draw. It depends on the design alone, as validity requires."""
    return int(np.clip(100_000 // units, 500, 4_000))


def with_observed(observed_ratio: Floats, observed: Mask, drawn: Rearrangements) -> Rearrangements:
    """Count the observed way among the drawn ones; without it the cost would be too low."""
    ratios = np.append(observed_ratio, drawn.weights)
    return Rearrangements(np.vstack([observed, drawn.ways]), ratios / len(ratios))


def untied_p(
    statistics: Floats, continuity: Floats, stretch: Floats, tails: Floats | None, sd: float
) -> Floats:
    """Read p-values off the exact `tails` of untied data, or else off the normal curve.

    Ties shrink a statistic's spread, which `stretch` undoes. They also make it move in larger
    steps, for which `continuity` is taken off. Without that, the gains would count on
    pairs whose exact p-value is above alpha, and heavy ties would cost a third of the power.
    """
    corrected = np.maximum(np.abs(statistics) - continuity, 0) * stretch
    if tails is None:
        return np.asarray(2 * ndtr(-np.maximum(corrected - 1, 0) / sd))
    attained = np.flatnonzero(np.diff(tails, append=0.0))
    return np.asarray(np.interp(corrected, attained, tails[attained]))
