"""Bounds on the cost integrand over segments of the path, for all segments at once.

`segments_compiled` does the same a segment at a time, and is quicker for large families.
"""

from typing import NamedTuple

import numpy as np

from epartition._numeric import Floats, Indices, Mask, at_most
from epartition.suites.calibration.tail_table import TailTable
from epartition.suites.calibration.weights import sorted_q_values


class Paths(NamedTuple):
    """Row h: as one end's statistic of hypothesis ``own[h]`` moves to x, all the others move.

    Those of the two ends of hypothesis j become ``rising·scale(x) + rho·x`` and
    ``falling·scale(x) - rho·x``. Its p-value is ``factor[j]`` times the two-sided one of the larger
    of these, or of the smaller if ``needs_both[j]``; it is 1 where that statistic is negative.
    """

    own: Indices
    rising: Floats
    falling: Floats
    rho: Floats
    q: Floats
    factor: Floats
    needs_both: Mask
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
    """Bound ``g(x)·1{q(x) ≤ q}`` on each segment, from below and from above. Ties pass."""
    weakest, strongest = _strength_bounds(paths, segments)
    p_low, p_high = table.lower(strongest, paths.factor), table.upper(weakest, paths.factor)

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
    most = at_most(entry_low, np.maximum(q_high, base)[:, np.newaxis]).sum(axis=1)
    lower = np.where(at_most(q_high, q), 1 / np.maximum(most, fewest), 0.0)
    return lower, np.where(at_most(q_low, q), 1 / fewest, 0.0)


def _strength_bounds(paths: Paths, segments: Segments) -> tuple[Floats, Floats]:
    """Bound the statistic that decides each hypothesis, on each segment."""
    x = np.stack([segments.start, segments.stop])[:, :, np.newaxis]
    stretch, moved = scale(x, paths.df), paths.rho[segments.path] * segments.sign[:, np.newaxis] * x
    rising, falling = paths.rising[segments.path] * stretch, paths.falling[segments.path] * stretch
    least, most = np.minimum(*moved), np.maximum(*moved)
    lows = np.minimum(*rising) + least, np.minimum(*falling) - most
    highs = np.maximum(*rising) + most, np.maximum(*falling) - least
    weakest, strongest = (
        np.where(paths.needs_both, np.minimum(*ends), np.maximum(*ends)) for ends in (lows, highs)
    )
    return weakest, strongest
