"""The largest Simes p-value among the supersets of a set.

Let H_s be the Simes p-value of the s largest p-values, and ``c = min p_(k)/k`` over a set I. Filled
up to size s with the largest other p-values, I has the Simes p-value ``min(H_s, s·c)``, and no
superset of that size has more. This is the fact behind Hommel's procedure.
"""

import bisect

import numpy as np

from epartition._numeric import Floats


class SimesPool:
    """The ascending p-values from which supersets are drawn."""

    def __init__(self, ascending: Floats) -> None:
        self._ranks = np.arange(1.0, len(ascending) + 1)
        self._top = _top_simes(ascending)

    def best_superset(self, ascending: Floats) -> tuple[float, int]:
        """Return the largest Simes p-value of a superset of these members, and its size."""
        least, top = len(ascending), self._top
        slope = float((ascending / self._ranks[:least]).min())
        # H_s falls and s·c rises, so the best size is next to where they cross.
        past = bisect.bisect(range(len(top)), False, least, key=lambda s: s * slope >= top[s])
        sizes = [size for size in (past - 1, past) if least <= size < len(top)]
        return max((min(float(top[size]), size * slope), size) for size in sizes)


def _top_simes(ascending: Floats) -> Floats:
    """Return H_s for s from 0 to m, in about linear time.

    H_s / s is the least slope from the point (m - s, 0) to a later point (rank, p-value), and that
    line touches the lower convex hull of the points.
    """
    from scipy.optimize import isotonic_regression

    top = np.zeros(len(ascending) + 1)
    top[0] = 1.0
    p = ascending[np.searchsorted(ascending, 0.0, side="right") :]
    if len(p) < 2:
        top[1 : len(p) + 1] = p
        return top
    corners = np.asarray(isotonic_regression(np.diff(p)).blocks)
    with np.errstate(divide="ignore", over="ignore"):
        run = p[corners[:-1]] / np.diff(p[corners]) * np.diff(corners)
    # The hull's edge after a corner meets 0 at rank + 1 - run; starts up to there touch the corner.
    last_start = np.clip(np.floor(corners[:-1] + 1 - run), -1, corners[:-1]).astype(np.intp)
    touches = np.repeat(corners, np.diff([-1, *np.maximum.accumulate(last_start), len(p) - 1]))
    starts = np.arange(len(p))
    simes = p[touches] * ((len(p) - starts) / (touches + 1 - starts))
    top[1 : len(p) + 1] = np.minimum.accumulate(simes[::-1])
    return top
