"""The compiled twin of `segments.integrand_bounds`; see there for what is bounded and why."""

import numpy as np

from epartition._jit import interruptible, kernel
from epartition._numeric import TOLERANCE, Floats, Indices
from epartition.suites.calibration.segments import Paths, Segments
from epartition.suites.calibration.tail_table import TailTable

_TIE = 1 - TOLERANCE


@interruptible
@kernel
def integrand_bounds(
    paths: Paths, table: TailTable, alpha: float, base: float, segments: Segments
) -> tuple[Floats, Floats]:
    """Bound ``g(x)·1{q(x) ≤ q}`` on each segment."""
    m = paths.rho.shape[1]
    lower, upper = np.zeros(len(segments.path)), np.zeros(len(segments.path))
    least, most, p_low, p_high = np.empty(m), np.empty(m), np.empty(m), np.empty(m)
    for segment, path in enumerate(segments.path):
        start, stop, q = segments.start[segment], segments.stop[segment], paths.q[path]
        near = np.hypot(1.0, start / np.sqrt(paths.df))
        far = np.hypot(1.0, stop / np.sqrt(paths.df))
        for j in range(m):
            rising, falling = paths.rising[path, j], paths.falling[path, j]
            rho = paths.rho[path, j] * segments.sign[segment]
            low, high = min(rho * start, rho * stop), max(rho * start, rho * stop)
            lows = min(rising * near, rising * far) + low, min(falling * near, falling * far) - high
            tops = max(rising * near, rising * far) + high, max(falling * near, falling * far) - low
            least[j] = min(lows) if paths.needs_both[j] else max(lows)
            most[j] = min(tops) if paths.needs_both[j] else max(tops)

        own = paths.own[path]
        own_low = _sorted_tails(most, own, table, paths.factor, table.shrink, 0.0, p_low)
        q_low = _q_value(p_low, own_low, alpha)
        if q_low * _TIE > q:
            continue
        own_high = _sorted_tails(least, own, table, paths.factor, 1.0, table.least, p_high)
        q_high = _q_value(p_high, own_high, alpha)

        fewest = int(np.searchsorted(p_high, own_low)) + 1
        while fewest < m and p_low[fewest - 1] * (m / fewest) * _TIE > q_high:
            fewest += 1
        fewest = max(fewest, _count(p_high, base, alpha))
        upper[segment] = 1 / fewest
        if q_high * _TIE <= q:
            lower[segment] = 1 / max(fewest, _count(p_low, max(q_high, base) / _TIE, alpha))
    return lower, upper


@kernel
def _sorted_tails(
    t: Floats, own: int, table: TailTable, factor: Floats, shrink: float, beyond: float, out: Floats
) -> float:
    """Write the interpolated p-values of `t`, times `factor`, sorted; return that of ``t[own]``."""
    cubics, last, origin = table.cubics, table.cubics.shape[1], np.log(1 + table.first)
    # A counting sort on runs of pieces leaves very little for the insertion sort that ends it.
    coarse = 0
    while (last >> coarse) > len(t):
        coarse += 1
    starts: Indices = np.zeros((last >> coarse) + 2, dtype=np.intp)
    bins, found = np.empty(len(t), dtype=np.intp), np.empty(len(t))
    count, strong, own_p = 0, 0, 1.0
    for j, value in enumerate(t):
        if value < table.first:
            continue
        if value > table.last:
            p, strong = beyond, strong + 1
        else:
            position = (np.log(1 + value) - origin) * table.density
            k = min(max(int(position), 0), last - 1)
            share = position - k
            p = cubics[1, k] + share * (cubics[2, k] + share * cubics[3, k])
            p = factor[j] * shrink * (cubics[0, k] + share * p)
            bins[count], found[count] = (last - k) >> coarse, p
            starts[bins[count] + 1] += 1
            count += 1
        if j == own:
            own_p = p
    out[:strong], out[strong + count :] = beyond, 1.0
    starts[0] = strong
    starts = starts.cumsum()
    for j in range(count):
        out[starts[bins[j]]] = found[j]
        starts[bins[j]] += 1
    for j in range(1, strong + count):
        p, place = out[j], j
        while place > 0 and out[place - 1] > p:
            out[place] = out[place - 1]
            place -= 1
        out[place] = p
    return own_p


@kernel
def _q_value(ascending: Floats, p: float, alpha: float) -> float:
    m, q = len(ascending), np.inf
    for r in range(int(np.searchsorted(ascending, p)), m):
        if ascending[r] * _TIE > alpha:
            break
        q = min(q, ascending[r] * (m / (r + 1)))
    return q


@kernel
def _count(ascending: Floats, q: float, alpha: float) -> int:
    m, r = len(ascending), int(np.searchsorted(ascending, alpha / _TIE, side="right"))
    while r > 0 and ascending[r - 1] * (m / r) > q:
        r -= 1
    return r
