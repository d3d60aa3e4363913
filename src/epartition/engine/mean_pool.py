"""The weakest null sets of a suite of means, when nothing restricts the family.

A set falls short of a mean most when it holds every value below that mean. So a witness with a
given count of chosen values holds the weakest of those, and all other values below what is due.
"""

import bisect
from typing import NamedTuple

import numpy as np

from epartition._numeric import TOLERANCE, Floats, Indices

_GLANCE = 256  # counts of chosen values that are tried at a time
_CLEAR = 1e-8  # relative; a violation this large is not the rounding of a running sum


class Tails(NamedTuple):
    """A null set of `size` that holds the `chosen` weakest of the claim, and its scaled e-value."""

    chosen: int
    size: int
    scaled_e: float

    def longest_unbroken_below(self, length: int) -> int:
        """Return a length such that this witness against a prefix breaks all those in between."""
        # The same set holds all but length - chosen of any shorter prefix.
        unbroken = (length - self.chosen) / max(1 - self.scaled_e - 2 * TOLERANCE, 1e-300)
        return int(min(unbroken, length - 1))


class NeedsFullOrder(Exception):
    """The answer may depend on the order of the values that were left unsorted."""


class MeanPool:
    """Some of a family's `size` values: those in `ranked`, strongest first, and weaker `unsorted`.

    Of the unsorted ones only the count and the sum are given. That mostly settles the longest
    prefix, because a witness holds all values that are small enough.
    """

    def __init__(
        self, ranked: Floats, alpha: float, size: int, unsorted: tuple[int, float] = (0, 0.0)
    ) -> None:
        self._ascending, self._alpha = ranked[::-1], alpha
        self._cap = size / alpha  # a value at the cap lifts any scaled e-value to 1 by itself
        self._unsorted, self._sums = unsorted[0], self._running(ranked, unsorted[1])

    def worst_with(self, inside: Floats, price: float, outside: int | None = None) -> Tails | None:
        """Return a witness made of the chosen values `inside` and the weakest `outside` here."""
        counts, held = np.arange(1, len(inside) + 1), self._running(inside, 0.0)[1:]
        available = len(self._ascending) if outside is None else outside
        # Chosen values that would reach their mean among zeros alone need no closer look.
        among_zeros = held / (counts + (available + self._unsorted))
        if not len(doubtful := np.flatnonzero(among_zeros < counts * price / self._alpha)):
            return None
        counts, held = counts[doubtful], held[doubtful]
        tails = self._worst_of(counts, held, available, price)
        if tails.scaled_e < tails.chosen * price:
            return tails
        if self._unsorted:
            self._rule_out_small_means(counts, held, price)
        return None

    def longest_prefix(self, lengths: Indices) -> int:
        """Return the longest admissible prefix among the ascending `lengths`, or 0.

        Admissibility is not monotone, so a length is dropped only when a witness breaks it. With
        unsorted values, the answer holds for all longer prefixes too.
        """
        if self._unsorted:
            self._rule_out_longer_prefixes()
        stretches = [(0, len(lengths) - 1)]
        while stretches:
            low, high = stretches.pop()
            if low > high:
                continue
            middle = (low + high + 1) // 2
            length = int(lengths[middle])
            tails = self._coarse_witness_search(length)
            if tails is None and low < high:
                stretches += [(low, middle - 1), (middle, high)]
                continue
            outside, price = len(self._ascending) - length, (1 - TOLERANCE) / length
            tails = tails or self.worst_with(self._ascending[outside:][::-1], price, outside)
            if tails is None:
                return length
            below = bisect.bisect(lengths, tails.longest_unbroken_below(length)) - 1
            above = max(bisect.bisect_left(lengths, _shortest_unbroken_above(tails)), middle + 1)
            stretches += [(low, below), (above, high)]
        return 0

    def _coarse_witness_search(self, length: int) -> Tails | None:
        """Look for a witness against a prefix by closing in on the worst of a few counts."""
        outside, price = len(self._ascending) - length, (1 - TOLERANCE) / length
        low, high, step = 1, length, 0
        while step != 1 and np.isfinite(self._sums[-1]):
            step = 1 + (high - low) // _GLANCE
            counts = np.arange(high, low - 1, -step)[::-1]
            held = self._sums[outside + counts] - self._sums[outside]
            tails = self._worst_of(counts, held, outside, price)
            if (scaled_e := tails.scaled_e * (1 + _CLEAR)) < tails.chosen * price:
                return tails._replace(scaled_e=scaled_e)
            low, high = max(1, tails.chosen - step), min(length, tails.chosen + step)
        return None

    def _worst_of(self, counts: Indices, held: Floats, outside: int, price: float) -> Tails:
        """Compare sets of `counts` chosen values that sum to `held`, with the weakest others."""
        due = counts * price
        with np.errstate(over="ignore"):
            others = self._ascending[:outside].searchsorted(due / self._alpha)
            sizes = counts + others + self._unsorted
            scaled_e_values = (held + self._sums[others]) / sizes * self._alpha
            worst = int((scaled_e_values / due).argmin())
        return Tails(int(counts[worst]), int(sizes[worst]), float(scaled_e_values[worst]))

    def _rule_out_longer_prefixes(self) -> None:
        """Show that no prefix is admissible that holds every sorted value."""
        if not (length := len(self._ascending)):
            raise NeedsFullOrder
        # The unsorted values are a null set themselves, which breaks all that hold enough of it.
        scaled_e = float(self._sums[0]) / self._unsorted * self._alpha
        unbroken = length / max(1 - scaled_e - _CLEAR, 1e-300)
        if (tails := self._coarse_witness_search(length)) is None or _shortest_unbroken_above(
            tails
        ) <= unbroken:
            raise NeedsFullOrder

    def _rule_out_small_means(self, counts: Indices, held: Floats, price: float) -> None:
        """Show that no witness leaves out some of the unsorted values.

        Their summed shortfall from a mean is convex in that mean, and 0 at 0. So below the least
        sorted value it lies under the chord from there.
        """
        least, means = self._ascending[0], counts * price / self._alpha
        if few := int(means.searchsorted(least)):
            shortfalls = means[:few] * (self._unsorted - self._sums[0] / least)
            if not np.all(held[:few] >= (counts[:few] * means[:few] + shortfalls) * (1 + _CLEAR)):
                raise NeedsFullOrder

    def _running(self, ranked: Floats, start: float) -> Floats:
        """Sum from the weakest up."""
        sums = np.empty(len(ranked) + 1)
        sums[0] = start
        np.minimum(ranked[::-1], self._cap, out=sums[1:])
        with np.errstate(over="ignore"):
            return np.cumsum(sums, out=sums)


def _shortest_unbroken_above(tails: Tails) -> float:
    """Return the length up to which longer prefixes fail too.

    As many of their weakest values, and as many others or all, have no larger a mean.
    """
    return tails.chosen * (1 - 2 * TOLERANCE) / max(tails.scaled_e, 1e-200)
