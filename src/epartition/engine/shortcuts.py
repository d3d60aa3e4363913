"""Polynomial searches for families that nothing restricts.

Swapping a hypothesis for a weaker one never raises the e-value of these suites. So the worst null
set holds the weakest chosen hypotheses and the weakest of the others, and only two counts are
left to search.
"""

import functools
from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epartition._numeric import TOLERANCE, Floats, Indices, Mask
from epartition.engine.ranges import Probe, find_violation
from epartition.engine.ranking import Ranking
from epartition.engine.search import Claim, ExactSearch, Witness
from epartition.engine.simes import SimesPool
from epartition.solver.space import Space
from epartition.suites.shapes import Mean, Simes, Symmetric

_GLANCE = 256  # counts of chosen hypotheses that are tried at a time
_CLEAR = 1e-8  # relative; a violation this large is not the rounding of a running sum


class Tails(NamedTuple):
    """A null set of `size` that holds the `chosen` weakest of the claim, and its scaled e-value."""

    chosen: int
    size: int
    scaled_e: float


class Shortcut(ExactSearch):
    """Works on the values in the order `ranking`, strongest first."""

    def __init__(self, suite: Symmetric | Simes, space: Space, ranking: Ranking) -> None:
        super().__init__(suite, space)
        self._ranking = ranking
        self._ranked = (
            ranking.scores if suite.values is suite.score else suite.values[ranking.order]
        )

    @abstractmethod
    def _worst(self, inside: Floats, outside: Floats, price: float, last: int) -> Tails | None:
        """Return a set that breaks the claim. `last` is the size of the previous one, or 0."""

    def _worst_for_prefix(self, r: int, last: int) -> Tails | None:
        return self._worst(self._ranked[:r], self._ranked[r:], (1 - TOLERANCE) / r, last)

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
        return super().longest_relaxed(chain, lengths)

    def longest_ranked(self, lengths: Indices) -> int:
        """Return the longest admissible prefix of the ranking, without ever building a set."""
        place, last = len(lengths) - 1, 0
        while place >= 0:
            r = int(lengths[place])
            tails = self._worst_for_prefix(r, last)
            if tails is None:
                return r
            # The same set holds all but r - chosen of any shorter prefix, and breaks it if long.
            unbroken = (r - tails.chosen) / max(1 - tails.scaled_e - 2 * TOLERANCE, 1e-300)
            place = min(place, int(np.searchsorted(lengths, int(min(unbroken, r)), "right"))) - 1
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
    """For `Mean` suites: a set falls short of a mean most when it holds every value below it."""

    suite: Mean

    @functools.cached_property
    def _sums(self) -> Floats:
        return self._running(self._ranked)

    def _running(self, ranked: Floats) -> Floats:
        """Sum from the weakest up. A value at the cap lifts any scaled e-value to 1 by itself."""
        sums, cap = np.zeros(len(ranked) + 1), self.space.size / self.suite.alpha
        np.minimum(ranked[::-1], cap, out=sums[1:])
        with np.errstate(over="ignore"):
            return np.cumsum(sums, out=sums)

    def _worst(self, inside: Floats, outside: Floats, price: float, last: int) -> Tails | None:
        return self._of_all(inside, outside, self._running(outside), price)

    def _worst_for_prefix(self, r: int, last: int) -> Tails | None:
        outside, price, sums = self._ranked[r:], (1 - TOLERANCE) / r, self._sums
        # A witness is usually found by closing in on the worst of a few counts.
        low, high = 1, r
        while high - low > 2 and np.isfinite(sums[-1]):
            step = 1 + (high - low) // _GLANCE
            counts = np.arange(high, low - 1, -step)[::-1]
            held = sums[len(outside) + counts] - sums[len(outside)]
            tails = self._of_some(counts, held, outside, sums, price)
            if (scaled_e := tails.scaled_e * (1 + _CLEAR)) < tails.chosen * price:
                return tails._replace(scaled_e=scaled_e)
            low, high = max(1, tails.chosen - step), min(r, tails.chosen + step)
        return self._of_all(self._ranked[:r], outside, sums, price)

    def _of_all(self, inside: Floats, outside: Floats, sums: Floats, price: float) -> Tails | None:
        counts, held = np.arange(1, len(inside) + 1), self._running(inside)[1:]
        tails = self._of_some(counts, held, outside, sums, price)
        return tails if tails.scaled_e < tails.chosen * price else None

    def _of_some(
        self, counts: Indices, held: Floats, outside: Floats, sums: Floats, price: float
    ) -> Tails:
        """Compare sets of `counts` chosen values that sum to `held`; `sums` runs over `outside`."""
        due, alpha = counts * price, self.suite.alpha
        with np.errstate(over="ignore"):
            others = np.searchsorted(outside[::-1], due / alpha)
            scaled_e_values = (held + sums[others]) / (counts + others) * alpha
        worst = int((scaled_e_values / due).argmin())
        return Tails(
            int(counts[worst]), int(counts[worst] + others[worst]), float(scaled_e_values[worst])
        )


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
