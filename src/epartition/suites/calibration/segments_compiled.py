"""Bounds on the mean of the cost integrand over each segment, for large families.

It bounds what `segments.integrand_bounds` does, in far fewer steps. Only the p-values near the
step-up thresholds are sorted; the stronger ones are just counted. And the own p-value, which moves
much faster than the others, is integrated over exactly, so that long segments are enough.

Leave the own hypothesis out, and let N(Q) be BH's count at threshold Q with a p-value of 0 in its
place. With an own p-value of u, the q-value is the least Q with ``u ≤ Q·N(Q)/m``, and the count is
N there. The *ratio* of count n is m/n times the (n - 1)-th of the other p-values, and its *entry*
is the least ratio from n on: the threshold at which N reaches n.
"""

import numpy as np

from epartition._jit import interruptible, kernel, subroutine
from epartition._numeric import TOLERANCE, Floats, Indices, Mask
from epartition.evidence.contrasts import p_value
from epartition.suites.calibration.segments import Paths, Segments, scale
from epartition.suites.calibration.tail_table import TailTable

_TIE = 1 - TOLERANCE
_PAST_TIE, _FAR_PAST_TIE = 1 + 2 * TOLERANCE, 1 + 8 * TOLERANCE
_ROUNDING = 1e-12  # of a p-value
_NEARLY = 0.97  # a count that is only a starting point may fall short by this factor


def integrand_bounds(
    paths: Paths, table: TailTable, alpha: float, base: float, segments: Segments
) -> tuple[Floats, Floats]:
    """Bound the mean of ``g(x)·1{q(x) ≤ q}`` on each segment, from below and from above."""
    m, x = paths.rho.shape[1], np.array([segments.start, segments.stop])
    stretch, bounds = scale(x, paths.df), np.empty_like(x)
    knots = np.expm1(np.log1p(table.first) + np.arange(table.cubics.shape[1]) / table.density)
    _bound_segments(
        (paths.rising, paths.falling, paths.rho, paths.factor, paths.needs_both),
        (segments.path, paths.own[segments.path], paths.q[segments.path]),
        (x * segments.sign, stretch, _own_p_values(paths, segments.path, x, stretch)),
        (knots, table.cubics, table.last, table.density, table.least, table.shrink),
        (float(alpha), float(base), float(paths.factor.min()), float(paths.factor.max())),
        (np.empty((2, m)), np.empty((3, m + 2)), np.empty(2 * m + 2, dtype=np.intp)),
        bounds,
    )
    return bounds[0], bounds[1]


def _own_p_values(paths: Paths, path: Indices, x: Floats, stretch: Floats) -> Floats:
    """Return four rows: the ranges of own p-values to average over, for each of the two bounds.

    The own p-value is uniform on its range, except where a null's other end can decide it. There
    each bound takes its own extreme. The integrand falls with the p-value, so that widening a range
    to the safe side is harmless.
    """
    own = paths.own[path]
    other_end = (paths.rising[path, own] + paths.falling[path, own]) * stretch
    weakest = np.minimum(x[0], other_end.min(axis=0) - x[1])
    strongest = np.minimum(x[1], other_end.max(axis=0) - x[0])
    needs_both = paths.needs_both[own]
    ends = np.where(needs_both, [weakest, strongest], x)
    most, least = np.where(ends < 0, 1.0, paths.factor[own] * p_value(ends, paths.df))
    return np.array(
        [
            np.where(needs_both, most, least),
            most * (1 + _ROUNDING),
            least * (1 - _ROUNDING),
            np.where(needs_both, least, most),
        ]
    )


Table = tuple[Floats, Floats, float, float, float, float]


@interruptible
@kernel
def _bound_segments(
    forms: tuple[Floats, Floats, Floats, Floats, Mask],
    rows: tuple[Indices, Indices, Floats],
    ends: tuple[Floats, Floats, Floats],
    table: Table,
    constants: tuple[float, float, float, float],
    scratch: tuple[Floats, Floats, Indices],
    bounds: Floats,
) -> None:
    rising, falling, rho, factor, needs_both = forms
    paths, owns, qs = rows
    x, stretch, own_p = ends
    least_p, shrink = table[4], table[5]
    alpha, base, least_factor, most_factor = constants
    strengths, sorted_rows, bins = scratch
    weakest, strongest, m = strengths[0], strengths[1], rho.shape[1]
    ratios, earliest, latest = sorted_rows[0], sorted_rows[1], sorted_rows[2]
    for s in range(paths.shape[0]):
        path, q, start, stop = paths[s], qs[s], x[0, s], x[1, s]
        near, far = stretch[0, s], stretch[1, s]
        for j in range(m):
            low = _min(rho[path, j] * start, rho[path, j] * stop)
            high = _max(rho[path, j] * start, rho[path, j] * stop)
            up, down = rising[path, j], falling[path, j]
            one, other = _min(up * near, up * far) + low, _min(down * near, down * far) - high
            weakest[j] = _min(one, other) if needs_both[j] else _max(one, other)
            one, other = _max(up * near, up * far) + high, _max(down * near, down * far) - low
            strongest[j] = _min(one, other) if needs_both[j] else _max(one, other)
        weakest[owns[s]] = strongest[owns[s]] = np.nan  # which fails every comparison

        strong, entering = _surely_entering(weakest, _min(q, base), alpha, most_factor, table)
        if own_p[1, s] <= entering:
            q = base
        weak = _never_entering(strongest, _max(q, base), alpha, least_factor, table)
        window = weak, strong, alpha
        early = _sort_ratios(strongest, factor, table, shrink, 0.0, window, ratios, earliest, bins)
        late = _sort_ratios(weakest, factor, table, 1.0, least_p, window, latest, earliest, bins)
        _write_entries(ratios, early, earliest)
        _write_entries(latest, late, latest)

        # The count is at least n once u exceeds (n - 1)/m times the latest entry of n. And it is
        # one whose least ratio lies within the q-value.
        u, total = own_p[2, s], 0.0
        cut = _min(alpha, q * _count_at(earliest, early, q * _PAST_TIE) / m) * _PAST_TIE
        n = fewest = _count_at(latest, late, base)
        while u < _min(own_p[3, s], cut):
            fewest = fewest if fewest > n else n
            while early[0] < fewest < early[1] and ratios[fewest] > latest[n + 1] * _PAST_TIE:
                fewest += 1
            end = _max(u, _min(_min(own_p[3, s], cut), latest[n + 1] * n / m))
            total, u, n = total + (end - u) / fewest, end, n + 1
        bounds[1, s] = total / (own_p[3, s] - own_p[2, s])

        # The count is at most `most` while the q-value surely lies before the next one's entry.
        u, total = own_p[0, s], 0.0
        cut = _min(alpha, q * _count_at(latest, late, q / _TIE) / m) / _TIE
        n, most = late[0], _count_at(earliest, early, base * _PAST_TIE)
        while u < _min(own_p[1, s], cut):
            before_next = earliest[most + 1] / _PAST_TIE
            while latest[n + 1] < before_next:
                n += 1
            end = _max(u, _min(_min(own_p[1, s], cut), before_next * n / m))
            total, u, most = total + (end - u) / most, end, most + 1
        bounds[0, s] = total / (own_p[1, s] - own_p[0, s])


@subroutine
def _surely_entering(
    weakest: Floats, threshold: float, alpha: float, factor: float, table: Table
) -> tuple[float, float]:
    """Return a strength from which on, and a p-value up to which, all enter at `threshold`."""
    knots, m = table[0], weakest.shape[0]
    count, found, strong, entering = np.inf, 0.0, np.inf, 0.0
    while found < count:
        count = _max(1.0, _NEARLY * found) if found > 0 else 1.0 * m
        entering = _min(alpha, threshold * count / m)
        knot = _first_knot_at_most(table[1], entering / factor) + 1
        strong = knots[knot] if knot < knots.shape[0] else np.inf
        found = _count_from(weakest, strong)
    return strong, entering


@subroutine
def _never_entering(
    strongest: Floats, threshold: float, alpha: float, factor: float, table: Table
) -> float:
    """Return a strength below which none can enter at `threshold`."""
    knots, m = table[0], strongest.shape[0]
    count, found, weak = np.inf, 1.0 * m, -np.inf
    while found < _NEARLY * count:
        count = found
        entering = _min(alpha, threshold * count / m) * _FAR_PAST_TIE
        knot = _first_knot_at_most(table[1], entering / (factor * table[5])) - 2
        weak = -np.inf if entering >= 1 else knots[knot if knot > 0 else 0]
        found = _count_from(strongest, weak)
    return weak


@subroutine
def _sort_ratios(
    strengths: Floats,
    factor: Floats,
    table: Table,
    shrink: float,
    beyond: float,
    window: tuple[float, float, float],
    ratios: Floats,
    found: Floats,
    bins: Indices,
) -> tuple[int, int]:
    """Write the ratio of each count in the window; return the count before it, and the last."""
    knots, cubics, last, density, _, _ = table
    weak, strong, alpha = window
    m, inside, before = strengths.shape[0], 0, 1
    for j in range(m):
        bins[inside] = j
        inside += (strengths[j] >= weak) & (strengths[j] < strong)
        before += strengths[j] >= strong

    kept, largest, origin = 0, 1e-300, np.log(1 + knots[0])
    for place in range(inside):
        t = strengths[bins[place]]
        p = 1.0 if t < knots[0] else beyond
        if knots[0] <= t <= last:
            position = (np.log(1 + t) - origin) * density
            k = np.intp(_min(position, knots.shape[0] - 1.0))
            p = cubics[1, k] + (position - k) * (cubics[2, k] + (position - k) * cubics[3, k])
            p = factor[bins[place]] * shrink * (cubics[0, k] + (position - k) * p)
        if p * _TIE <= alpha:
            found[kept], kept, largest = p, kept + 1, _max(largest, p)

    # A counting sort leaves very little for the insertion sort that ends it.
    per_unit = 2 * kept / largest
    for b in range(2 * kept + 2):
        bins[b] = 0 if b else before + 1
    for place in range(kept):
        bins[np.intp(found[place] * per_unit) + 1] += 1
    for b in range(2 * kept + 1):
        bins[b + 1] += bins[b]
    for place in range(kept):
        k = np.intp(found[place] * per_unit)
        ratios[bins[k]] = found[place]
        bins[k] += 1
    for n in range(before + 1, before + kept + 1):
        p, slot = ratios[n], n
        while slot > before + 1 and ratios[slot - 1] > p:
            ratios[slot], slot = ratios[slot - 1], slot - 1
        ratios[slot] = p
    for n in range(before + 1, before + kept + 1):
        ratios[n] *= m / n
    return before, before + kept


@subroutine
def _write_entries(ratios: Floats, counts: tuple[int, int], entries: Floats) -> None:
    entries[counts[1] + 1] = np.inf
    for n in range(counts[1], counts[0], -1):
        entries[n] = _min(ratios[n], entries[n + 1])


@subroutine
def _count_at(entries: Floats, counts: tuple[int, int], threshold: float) -> int:
    n = counts[0]
    while n < counts[1] and entries[n + 1] <= threshold:
        n += 1
    return n


@subroutine
def _count_from(strengths: Floats, bar: float) -> float:
    """Count the own hypothesis, and the others that are at least this strong."""
    count = 1
    for j in range(strengths.shape[0]):
        count += strengths[j] >= bar
    return float(count)


@subroutine
def _first_knot_at_most(cubics: Floats, p: float) -> int:
    low, high = 0, cubics.shape[1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if cubics[0, middle] <= p else (middle + 1, high)
    return low


@subroutine
def _min(a: float, b: float) -> float:
    return a if a < b else b


@subroutine
def _max(a: float, b: float) -> float:
    return a if a > b else b
