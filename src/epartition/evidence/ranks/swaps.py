"""The ways to swap two groups' values within blocks."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epartition._numeric import Floats, Indices, Mask
from epartition.estimates.pairs import Pairs
from epartition.evidence.exchangeable import (
    Exchangeable,
    Rearrangements,
    by_name,
    number_of_draws,
    untied_p,
    with_observed,
)
from epartition.evidence.ranks.wilcoxon import (
    EXACT_LIMIT,
    differences,
    exact_tails,
    signed_ranks,
    wilcoxon,
)

_CONTINUITY = 0.4  # for each further value in a typical tie; chosen by simulation, as any is valid


class Swaps(Exchangeable):
    """A way marks the blocks in which the first group has the larger of the pair's two values.

    The blocks stand in an order that neither a swap nor the order of the rows can change.
    """

    def __init__(self, table: Floats, pairs: Pairs, p: Floats) -> None:
        self._table, self._by_name = table, by_name(pairs)
        ranks = np.searchsorted(np.sort(table, axis=None), table[:, self._by_name])
        super().__init__(pairs, p, ranks[np.lexsort(ranks.T)].astype(np.float64))

    def units(self, i: int) -> int:
        """Count the blocks."""
        return len(self._table)

    def log_count(self, i: int) -> float:
        """Count the swaps."""
        return len(self._table) * math.log(2)

    def one_sided(self, above: int, below: int) -> tuple[float, str]:
        """Make the signed-rank test."""
        return wilcoxon(differences(self._table[:, above], self._table[:, below]), one_sided=True)

    def observed(self, i: int) -> Mask:
        """Mark where the first group is ahead."""
        a, b = self.ends[i]
        blocks = self._table[self._order(a, b)]
        return np.asarray(blocks[np.newaxis, :, a] > blocks[:, b])

    def rearrangements(self, i: int, lean: float) -> Rearrangements:
        """List the swaps, or draw some."""
        count = len(self._table)
        if not self.is_sampled(i):
            ways = (np.arange(2**count)[:, np.newaxis] >> np.arange(count) & 1).astype(bool)
            return Rearrangements(ways, np.full(len(ways), 1 / len(ways)))
        ranks = self._ranks(*self.ends[i])
        tilts = lean * ranks / (np.linalg.norm(ranks) or 1.0)
        rng, size = self.generator(i, "ways"), number_of_draws(count)
        ahead = rng.random((size, count)) * (1 + np.exp(-2 * tilts)) < 1
        ways, observed = ahead ^ (rng.random((size, 1)) < 0.5), self.observed(i)
        drawn = Rearrangements(ways, _ratios(ways, tilts))
        return with_observed(_ratios(observed, tilts), observed, drawn)

    def _order(self, a: int, b: int) -> Indices:
        ends = np.sort(self._table[:, [a, b]], axis=1)
        others = self._table[:, [group for group in self._by_name if group not in (a, b)]]
        return np.lexsort(np.hstack([others, ends]).T)

    def _extremes(self, a: int, b: int) -> tuple[Floats, Floats, Floats]:
        """Return the blocks in their order, and the larger and the smaller value of each."""
        blocks = self._table[self._order(a, b)]
        return (
            blocks,
            np.maximum(blocks[:, a], blocks[:, b]),
            np.minimum(blocks[:, a], blocks[:, b]),
        )

    def _ranks(self, a: int, b: int) -> Floats:
        return signed_ranks(differences(*self._extremes(a, b)[1:]))

    def _own_p(self, a: int, b: int, ways: Mask) -> Floats:
        ranks = self._ranks(a, b)
        each = np.ones(len(ways))
        counts = each * np.count_nonzero(ranks)
        return _approximate_p(2 * (ways @ ranks) - ranks.sum(), each * (ranks @ ranks), counts)

    def _other_p(self, a: int, b: int, ways: Mask, other: int) -> Floats:
        """Rank each way's differences by counting, since all come from one list of candidates."""
        blocks, larger, smaller = self._extremes(a, b)
        candidates = np.concatenate(
            [differences(end, blocks[:, other]) for end in (larger, smaller)]
        )
        order = np.argsort(np.abs(candidates))[np.count_nonzero(candidates == 0) :]
        if not len(order):
            return np.ones(len(ways))
        # A row for each candidate, by size. Narrow types are several times quicker, and exact.
        whole, real = (
            (np.int16, np.float32) if len(blocks) <= EXACT_LIMIT else (np.int32, np.float64)
        )
        taken = np.vstack([ways.T, ~ways.T])[order]
        counted = np.zeros((len(order) + 1, len(ways)), dtype=whole)
        np.cumsum(taken, axis=0, dtype=whole, out=counted[1:])
        sizes = np.abs(candidates[order])
        below, up_to = np.searchsorted(sizes, sizes), np.searchsorted(sizes, sizes, "right")
        ranks = ((counted[below] + counted[up_to] + 1) * taken).astype(real)
        statistics = np.sign(candidates[order]).astype(real) @ ranks
        squares = np.einsum("ij,ij->j", ranks, ranks)
        return _approximate_p(
            statistics.astype(np.float64), squares.astype(np.float64), counted[-1]
        )


def _approximate_p(statistics: Floats, squares: Floats, counts: NDArray[Any]) -> Floats:
    """Return the approximate p-value of sums of doubled ranks of `counts` non-zero differences."""
    p = np.ones(len(statistics))
    for count in np.unique(counts[counts > 0]).astype(int).tolist():
        rows, untied = counts == count, count * (count + 1) * (2 * count + 1) // 6
        tie_size = np.sqrt(1 + 3 * (4 * untied - squares[rows]) / count)
        continuity = _CONTINUITY * (tie_size - 1)
        stretch = np.sqrt(4 * untied / squares[rows])
        tails = _untied_tails(count) if count <= EXACT_LIMIT else None
        p[rows] = untied_p(statistics[rows] / 2, continuity, stretch, tails, math.sqrt(untied))
    return p


@functools.lru_cache(maxsize=EXACT_LIMIT)
def _untied_tails(count: int) -> Floats:
    return exact_tails(tuple(range(1, count + 1)))


def _ratios(ways: Mask, tilts: Floats) -> Floats:
    """Return each way's chance under the null, over its chance of being drawn."""
    tilted = 2 * (ways @ tilts) - tilts.sum()
    return np.asarray(
        np.exp(np.log(np.cosh(tilts)).sum() + np.log(2) - np.logaddexp(tilted, -tilted))
    )
