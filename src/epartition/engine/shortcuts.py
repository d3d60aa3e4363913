"""Polynomial searches for families that nothing restricts.

Swapping a hypothesis for a weaker one never raises the e-value of these suites. So the worst null
set holds the weakest chosen hypotheses and the weakest of the others, and only two counts are
left to search.
"""

import contextlib
import functools
from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from epartition._numeric import TOLERANCE, Floats, Indices, Mask
from epartition.engine.mean_pool import MeanPool, NeedsFullOrder, Tails
from epartition.engine.ranking import Ranking, unsplit_lengths
from epartition.engine.search import Claim, ExactSearch, Probe, Witness, find_violation
from epartition.engine.simes import SimesPool
from epartition.solver.space import Space
from epartition.suites.shapes import Mean, Simes, Symmetric, Thresholded

_PARTLY_SORTED_FROM = 20_000  # values; of so many, a suite of means first sorts the strongest third


class Shortcut(ExactSearch):
    """Works on the values in the order `ranking`, strongest first whatever the gates."""

    suite: Symmetric | Simes | Thresholded

    def __init__(
        self, suite: Symmetric | Simes | Thresholded, space: Space, ranking: Ranking
    ) -> None:
        super().__init__(suite, space)
        self._ranking = ranking

    @functools.cached_property
    def _ranked(self) -> Floats:
        values = self.suite.values
        return self._ranking.scores if values is self.suite.score else values[self._ranking.order]

    @abstractmethod
    def _worst(self, inside: Floats, outside: Floats, price: float, last: int) -> Tails | None:
        """Return a set that breaks the claim. `last` is the size of the previous one, or 0."""

    def _fillers(self, chosen: Mask) -> Mask:
        """Mark the hypotheses whose weakest make up the rest of a `Tails`."""
        return ~chosen

    def relax(self, claim: Claim) -> Witness | None:
        """Settle the claim."""
        chosen = claim.chosen[self._ranking.order]
        tails = self._worst(self._ranked[chosen], self._ranked[~chosen], claim.price, 0)
        if tails is None:
            return None
        taken = np.zeros_like(chosen)
        taken[np.flatnonzero(chosen)[::-1][: tails.chosen]] = True
        rest = np.flatnonzero(self._fillers(chosen) & ~taken)
        taken[rest[::-1][: tails.size - tails.chosen]] = True
        true = np.empty_like(taken)
        true[self._ranking.order] = taken
        return Witness(true, tails.scaled_e)

    def longest_relaxed(self, chain: Indices, lengths: Indices) -> int:
        """Take the quick way if `chain` is the ranking itself."""
        if np.array_equal(chain, self._ranking.order):
            return self.longest_ranked(lengths)
        if self.gates:  # no set is longer than the longest prefix by own strength
            lengths = lengths[lengths <= self.longest_ranked(np.arange(1, len(chain) + 1))]
        return super().longest_relaxed(chain, lengths)

    def strongest_first(self, chain: Indices) -> Indices:
        """Undo what the gates have done to the order of `chain`."""
        return self._ranking.sort(chain) if self.gates else chain

    def longest_unsplit(self) -> int:
        """Return the longest admissible prefix of the ranking that splits no equal scores."""
        return self.longest_ranked(self._ranking.unsplit_lengths())

    def longest_ranked(self, lengths: Indices) -> int:
        """Return the longest admissible prefix of the ranking, without ever building a set."""
        last = 0
        while len(lengths):
            length, ranked = int(lengths[-1]), self._ranked
            tails = self._worst(ranked[:length], ranked[length:], (1 - TOLERANCE) / length, last)
            if tails is None:
                return length
            lengths = lengths[: lengths.searchsorted(tails.longest_unbroken_below(length), "right")]
            last = tails.size
        return 0


class AdditiveShortcut(Shortcut):
    """For `Symmetric` suites: bounds a stretch of sizes with the weights of its largest."""

    suite: Symmetric

    def _worst(self, inside: Floats, outside: Floats, price: float, last: int) -> Tails | None:
        probe = functools.partial(self._probe, inside, outside, price)
        if last and (again := probe(last, last)).slack < 0:
            return again.example
        return find_violation(1, self.space.size, probe)

    def _probe(
        self, inside: Floats, outside: Floats, price: float, low: int, high: int
    ) -> Probe[Tails]:
        weigh = functools.partial(self.suite.weigh, high)
        r, others = len(inside), len(outside)
        negative_cost = _first(0, r, lambda a: weigh(inside[r - 1 - a]) >= price)
        size = min(max(negative_cost, low), high)
        # `a` of the `size` cheapest are chosen: the next chosen costs more than the last other.
        a = _first(
            max(0, size - others),
            min(r, size),
            lambda a: weigh(inside[r - 1 - a]) - price >= weigh(outside[others - size + a]),
        )
        tails = inside[r - a :], outside[others - size + a :]
        bound = scaled_e = sum(self.suite.total(high, tail) for tail in tails)
        if size < high and bound < a * price:
            scaled_e = sum(self.suite.total(size, tail) for tail in tails)
        return Probe(bound - a * price, scaled_e - a * price, Tails(a, size, scaled_e))


class MeanShortcut(Shortcut):
    """For `Mean` suites: `MeanPool` does the work."""

    suite: Mean

    def longest_unsplit(self) -> int:
        """Leave the weak values of a large family unsorted, unless their order may matter."""
        size = self.space.size
        plain = self.suite.values is self.suite.score and self.suite.eligible is None
        if plain and size >= _PARTLY_SORTED_FROM:
            strongest, rest = self._ranking.split(1 / 3)
            with contextlib.suppress(NeedsFullOrder):
                pool = MeanPool(strongest, self.suite.alpha, size, (size - len(strongest), rest))
                return pool.longest_prefix(unsplit_lengths(strongest))
        return super().longest_unsplit()

    def longest_ranked(self, lengths: Indices) -> int:
        """Return the longest admissible prefix of the ranking, without ever building a set."""
        return MeanPool(self._ranked, self.suite.alpha, self.space.size).longest_prefix(lengths)

    def _worst(self, inside: Floats, outside: Floats, price: float, last: int) -> Tails | None:
        return MeanPool(outside, self.suite.alpha, self.space.size).worst_with(inside, price)


class SimesShortcut(Shortcut):
    """For `Simes` suites: bounds a stretch of counts of chosen hypotheses with its smallest."""

    suite: Simes

    @functools.cached_property
    def _pool(self) -> SimesPool:
        return SimesPool(self._ranked)

    def _fillers(self, chosen: Mask) -> Mask:
        return np.ones_like(chosen)

    def _worst(self, inside: Floats, outside: Floats, price: float, last: int) -> Tails | None:
        @functools.cache
        def weakest(count: int) -> Tails:
            simes, size = self._pool.best_superset(inside[len(inside) - count :])
            return Tails(count, size, self.suite.scaled_e_at(simes))

        def probe(low: int, high: int) -> Probe[Tails]:
            tails = weakest(low)
            return Probe(tails.scaled_e - high * price, tails.scaled_e - low * price, tails)

        return find_violation(1, len(inside), probe)


def _first(start: int, stop: int, holds: Callable[[Indices], Mask]) -> int:
    """Return the first of ``start … stop - 1`` from which on `holds` is true, else `stop`."""
    while start < stop:
        tried = np.arange(start, stop, 1 + (stop - start) // 128)
        failed = len(tried) - int(np.count_nonzero(holds(tried)))
        if failed < len(tried):
            stop = int(tried[failed])
        if failed:
            start = int(tried[failed - 1]) + 1
    return stop
