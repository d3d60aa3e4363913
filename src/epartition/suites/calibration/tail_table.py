"""Two-sided p-values bounded from both sides by a table, which is far quicker than the t CDF."""

import functools
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from epartition._numeric import Floats
from epartition.evidence.contrasts import p_value

_KNOTS = 4096
_ROUNDING = 1e-12


class TailTable(NamedTuple):
    """The p-value at knots of |t| that are evenly spaced in ``log(1 + |t|)``.

    The p-value is convex in |t|, so interpolating it gives an upper bound, and that times `shrink`
    a lower bound. Before the first knot it exceeds alpha; after the last it lies in ``[0, p[-1]]``.
    """

    t: Floats
    p: Floats
    shrink: float

    def upper(self, t: Floats) -> Floats:
        """Bound p-values from above."""
        return np.interp(t, self.t, self.p, left=1.0)

    def lower(self, t: Floats) -> Floats:
        """Bound p-values from below; 1 stands for any that exceeds alpha."""
        return np.interp(t, self.t, self.p * self.shrink, left=1.0, right=0.0)


def critical_value(p: Floats | float, df: float) -> Floats:
    """Return the |t| whose two-sided p-value is `p`."""
    return np.asarray(np.abs(stdtrit(df, np.divide(p, 2))), dtype=np.float64)


@functools.lru_cache(maxsize=64)
def tail_table(df: float, alpha: float, least: float) -> TailTable:
    """Tabulate p-values from a little above `alpha` down to `least`."""
    ends = np.log1p(critical_value(np.array([min(1.0, alpha * 1.001), least]), df))
    t = np.expm1(np.linspace(ends[0], ends[1], _KNOTS))
    p = p_value(t, df) * (1 + _ROUNDING)
    # A chord's excess over a convex function is concave, so at most twice what it is midway.
    excess = (p[:-1] + p[1:]) / 2 - p_value((t[:-1] + t[1:]) / 2, df)
    return TailTable(t, p, 1 - 2 * float(np.max(excess / p[1:])) - _ROUNDING)
