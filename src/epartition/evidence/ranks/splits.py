"""The ways to split the pooled values of two independent groups."""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from epartition._numeric import Floats, Mask
from epartition.estimates.pairs import Pairs
from epartition.evidence.exchangeable import (
    Exchangeable,
    Rearrangements,
    by_name,
    number_of_draws,
    untied_p,
    with_observed,
)
from epartition.evidence.ranks.mann_whitney import (
    EXACT_LIMIT,
    exact_tails,
    mann_whitney,
    signs_against,
)

_CONTINUITY = 0.75  # for each further value in a typical tie; chosen by simulation, as any is valid


class Splits(Exchangeable):
    """A way marks those of the pair's sorted values that go to its first group."""

    def __init__(self, samples: Sequence[Floats], pairs: Pairs, p: Floats) -> None:
        values = np.concatenate([samples[group] for group in by_name(pairs)])
        super().__init__(pairs, p, signs_against(values, np.sort(values)))
        self._samples = samples

    @functools.cached_property
    def _has_ties(self) -> bool:
        return len(np.unique(np.concatenate(self._samples))) < sum(map(len, self._samples))

    def units(self, i: int) -> int:
        """Count the pair's values."""
        return sum(len(self._samples[end]) for end in self.ends[i])

    def log_count(self, i: int) -> float:
        """Count the splits."""
        first, second = (len(self._samples[end]) for end in self.ends[i])
        return math.lgamma(first + second + 1) - math.lgamma(first + 1) - math.lgamma(second + 1)

    def one_sided(self, above: int, below: int) -> tuple[float, str]:
        """Make the Mann–Whitney test."""
        return mann_whitney(self._samples[above], self._samples[below], one_sided=True)

    def observed(self, i: int) -> Mask:
        """Mark the first group's values. Among equal values the marks fall by lot."""
        first, second = (self._samples[end] for end in self.ends[i])
        lots = self.generator(i, "ties").random(self.units(i))
        return np.lexsort((lots, np.append(first, second)))[np.newaxis] < len(first)

    def rearrangements(self, i: int, lean: float) -> Rearrangements:
        """List the splits, or draw some."""
        pool, size = self._pool(*self.ends[i]), len(self._samples[self.ends[i, 0]])
        if not self.is_sampled(i):
            return _all_splits(len(pool), size)
        scores, observed = signs_against(pool, pool), self.observed(i)
        drawn = _draw(scores, size, lean, self.generator(i, "ways"))
        return with_observed(_ratios(observed, scores, size, lean), observed, drawn)

    def _pool(self, a: int, b: int) -> Floats:
        return np.sort(np.append(self._samples[a], self._samples[b]))

    def _own_p(self, a: int, b: int, ways: Mask) -> Floats:
        pool, size = self._pool(a, b), len(self._samples[a])
        cubes = np.sum(np.unique(pool, return_counts=True)[1].astype(np.float64) ** 3)
        return _approximate_p(ways @ signs_against(pool, pool), size, len(pool) - size, cubes)

    def _other_p(self, a: int, b: int, ways: Mask, other: int) -> Floats:
        pool, fixed, size = self._pool(a, b), self._samples[other], int(ways[0].sum())
        cubes: Floats | float = float(size + len(fixed))
        if self._has_ties:
            values, starts = np.unique(pool, return_index=True)
            equal = np.searchsorted(fixed, values, "right") - np.searchsorted(fixed, values)
            counts = np.add.reduceat(ways, starts, axis=1, dtype=np.float64) + equal
            own = np.unique(fixed, return_counts=True)[1]
            cubes = (
                np.einsum("ij,ij,ij->i", counts, counts, counts) + np.sum(own**3) - np.sum(equal**3)
            )
        return _approximate_p(ways @ signs_against(pool, fixed), size, len(fixed), cubes)


def _approximate_p(statistics: Floats, first: int, second: int, cubes: Floats | float) -> Floats:
    """Return the approximate p-value; `cubes` sums the cube of each distinct value's count."""
    size, total = min(first, second), first + second
    stretch = np.sqrt((total**3 - total) / np.maximum(total**3 - cubes, 1))
    tails = exact_tails((1,) * total, size) if size * total <= EXACT_LIMIT else None
    sd = math.sqrt(first * second * (total + 1) / 3)
    tie_size = np.sqrt(cubes / np.float64(total))
    return untied_p(statistics, _CONTINUITY * (tie_size - 1), stretch, tails, sd)


@functools.lru_cache(maxsize=8)
def _all_splits(total: int, size: int) -> Rearrangements:
    fewer = min(size, total - size)
    chosen = np.array(list(itertools.combinations(range(total), fewer)))
    ways = np.zeros((len(chosen), total), dtype=bool)
    np.put_along_axis(ways, chosen, True, axis=1)
    return Rearrangements(ways if fewer == size else ~ways, np.full(len(ways), 1 / len(ways)))


def _odds_factors(scores: Floats, size: int, lean: float) -> Floats:
    """Return by how much each value's odds of being picked are raised, given those after it."""
    total = len(scores)
    sd = math.sqrt(size * (total - size) / (total - 1) * float(np.mean(scores**2))) or 1.0
    later = (scores.sum() - scores.cumsum()) / np.maximum(np.arange(total)[::-1], 1)
    return np.asarray(np.exp(lean / sd * (scores - later)))


def _draw(scores: Floats, size: int, lean: float, rng: np.random.Generator) -> Rearrangements:
    """Pick the values in turn, leaning up or down. The weights are the bare likelihood ratios."""
    total = len(scores)
    count = number_of_draws(total)
    directions, needed = rng.choice([-1.0, 1.0], count), np.full(count, size)
    ways = np.empty((count, total), dtype=bool)
    for place, factor in enumerate(_odds_factors(scores, size, lean)):
        odds = needed * factor**directions
        ways[:, place] = rng.random(count) * (odds + (total - place - needed)) < odds
        needed -= ways[:, place]
    return Rearrangements(ways, _ratios(ways, scores, size, lean))


def _ratios(ways: Mask, scores: Floats, size: int, lean: float) -> Floats:
    """Return each way's chance under the null, over its chance of being drawn."""
    left = np.arange(len(scores), 0, -1)
    share = (size - ways.cumsum(axis=1) + ways) / left
    factors = _odds_factors(scores, size, lean)
    up, down = (
        ways @ np.log(f) - np.log1p(share * (f - 1)).sum(axis=1) for f in (factors, 1 / factors)
    )
    return np.asarray(2 * np.exp(-np.logaddexp(up, down)))
