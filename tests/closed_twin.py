"""Closed testing by its definition, and each tail integrated afresh. It imports nothing of ours."""

import itertools

import numpy as np
from scipy import stats


def partitions(groups):
    if not groups:
        yield []
        return
    first, *rest = groups
    for blocks in partitions(rest):
        yield [[first], *blocks]
        for i, block in enumerate(blocks):
            yield [*blocks[:i], [first, *block], *blocks[i + 1 :]]


def partition_null_sets(k):
    """Return each non-empty set of equal pairs, by their places in the list of all pairs."""
    place = {pair: i for i, pair in enumerate(itertools.combinations(range(k), 2))}
    sets = (
        frozenset(place[pair] for block in blocks for pair in itertools.combinations(block, 2))
        for blocks in partitions(list(range(k)))
    )
    return [S for S in sets if S]


def adjusted(names, null_sets, local_p):
    """Return for each name the largest, over the sets that hold it, of the least local p."""
    sizes = {len(S) for S in null_sets}
    table = {size: {name: local_p(size, name) for name in names} for size in sizes}
    found = dict.fromkeys(names, 0.0)
    for S in null_sets:
        least = min(1.0, *(table[len(S)][name] for name in S))
        found.update({name: least for name in S if found[name] < least})
    return np.array(list(found.values()))


def legendre(low, high, count):
    x, weights = np.polynomial.legendre.leggauss(count)
    return low + (x + 1) * (high - low) / 2, weights * (high - low) / 2


_Z, _DZ = legendre(-9, 9, 120)
_UNIT, _DUNIT = legendre(0, 1, 80)


def scales(df):
    """Return a rule for the mean over the ratio of the estimated sd to the true one."""
    if np.isinf(df):
        return np.ones(1), np.ones(1)
    law = stats.chi(df, scale=df**-0.5)
    low, high = law.ppf(1e-16), law.isf(1e-16)
    u = low + (high - low) * _UNIT
    return u, (high - low) * _DUNIT * law.pdf(u)


def range_cdf(x, n):
    between = stats.norm.cdf(_Z + x[:, np.newaxis]) - stats.norm.cdf(_Z)
    return n * between ** (n - 1) @ (stats.norm.pdf(_Z) * _DZ)


def range_bound(t, df, cells, largest):
    """Return, as a function of the size, the bound for null sets that are unions of cliques."""
    u, weights = scales(df)
    counts = range(1, largest + 1)
    f = np.array([-np.log(range_cdf(np.sqrt(2) * abs(t) * u, n)) / n for n in counts])

    def bound(size):
        n = 1 + 2 * size / cells
        chords = [
            f[a - 1] + (f[b - 1] - f[a - 1]) * (n - a) / (b - a)
            for a, b in itertools.combinations(counts, 2)
            if a <= n <= b
        ]
        return -np.expm1(-cells * np.max(chords, axis=0)) @ weights

    return bound


def partition_tail(t, df, blocks):
    """Return the exact chance that a pair within a block of equally precise means reaches t."""
    u, weights = scales(df)
    return 1 - np.prod([range_cdf(np.sqrt(2) * t * u, n) for n in blocks], axis=0) @ weights


def dunnett_tail(t, df, loadings, sides):
    u, weights = scales(df)
    bound, inside = t * u[:, np.newaxis], 1.0
    for loading in loadings:
        law = stats.norm(loading * _Z, np.sqrt(1 - loading**2))
        inside = inside * (law.cdf(bound) - (law.cdf(-bound) if sides == 2 else 0))
    return 1 - weights @ inside @ (stats.norm.pdf(_Z) * _DZ)
