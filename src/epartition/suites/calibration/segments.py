"""Bounds on the cost integrand over segments of the path, for all segments at once.

`segments_compiled` does the same a segment at a time, and is quicker for large families.
"""

from typing import NamedTuple

import numpy as np

from epartition._numeric import Floats, Indices, at_most
from epartition.suites.calibration.step_up import sorted_q_values
from epartition.suites.calibration.tail_table import TailTable


class Paths(NamedTuple):
    """Row h: as ``t[own[h]]`` moves to x, the others move to ``fixed·scale(x) + rho·x``."""

    own: Indices
    fixed: Floats
    rho: Floats
    q: Floats
    df: float


class Segments(NamedTuple):
    """Stretches ``sign·[start, stop]`` of the paths in rows `path`, with ``0 ≤ start < stop``."""

    path: Indices
    sign: Floats
    start: Floats
    stop: Floats


def scale(x: Floats, df: float) -> Floats:
    """Return ``√(1 + x²/df)``, by which the fixed quantities are stretched."""
    return np.asarray(np.hypot(1.0, x / np.sqrt(df)))


def integrand_bounds(
    paths: Paths, table: TailTable, alpha: float, base: float, segments: Segments
) -> tuple[Floats, Floats]:
    """Bound ``g(x)·1{q(x) ≤ q}`` on each segment.

    The upper bound is proven. The lower one only tells when to stop refining, and gives ties
    the benefit of the doubt so that it can meet the upper one.
    """
    fixed, rho = paths.fixed[segments.path], paths.rho[segments.path] * segments.sign[:, np.newaxis]
    ends = np.stack([segments.start, segments.stop])[:, :, np.newaxis]
    stretched, moved = fixed * scale(ends, paths.df), rho * ends
    low = stretched.min(axis=0) + moved.min(axis=0)
    high = stretched.max(axis=0) + moved.max(axis=0)
    p_low = table.lower(np.maximum(-low, high))
    p_high = table.upper(np.maximum(np.maximum(low, -high), 0.0))

    rows, own = np.arange(len(segments.path)), paths.own[segments.path]
    own_low, own_high = p_low[rows, own, np.newaxis], p_high[rows, own, np.newaxis]
    p_low.sort(axis=1)
    p_high.sort(axis=1)
    entry_low, entry_high = sorted_q_values(p_low, alpha), sorted_q_values(p_high, alpha)
    q_low = entry_low[rows, (p_low < own_low).sum(axis=1)]
    q_high = entry_high[rows, (p_high < own_high).sum(axis=1)]

    # The hypothesis enters with the r-th p-value, for an r at or past its own rank at which
    # m·p_(r)/r is its q. The count is at least the first r that could be that one.
    m = p_low.shape[1]
    ranks = np.arange(1, m + 1)
    could_be = (p_high >= own_low) & at_most(p_low * (m / ranks), q_high[:, np.newaxis])
    fewest = np.maximum(could_be.argmax(axis=1) + 1, (entry_high <= base).sum(axis=1))

    q = paths.q[segments.path]
    most = (entry_low <= np.maximum(np.minimum(q_high, q), base)[:, np.newaxis]).sum(axis=1)
    lower = np.where(q_high * table.shrink**2 <= q, 1 / np.maximum(most, fewest), 0.0)
    return lower, np.where(at_most(q_low, q), 1 / fewest, 0.0)
