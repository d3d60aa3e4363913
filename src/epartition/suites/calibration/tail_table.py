"""Two-sided p-values bounded from both sides by a table, which is far quicker than the t CDF."""

import functools
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from epartition._numeric import Floats
from epartition.evidence.contrasts import p_value

_PIECES = 4096
_NODES = np.linspace(0, 1, 4)
_CHECKS = np.array([0.127, 0.5, 0.873])  # where the error of a cubic through the nodes peaks
_SAFETY = 2
_ROUNDING = 1e-12


class TailTable(NamedTuple):
    """The p-value as a cubic on each of many pieces that are equally long in ``log(1 + t)``.

    The cubics bound it from above, and times `shrink` from below. The two are closer than the
    tolerance for ties, so that the table can tell a tie from a near miss.

    Attributes
    ----------
    first, last : float
        Before the first t no hypothesis can enter; after the last, p lies in ``[0, least]``.
    density : float
        The number of pieces in one unit of ``log(1 + t)``.
    cubics : ndarray, shape (4, pieces)
        The coefficients of the powers of the share of its piece at which t lies, lowest first.
    """

    first: float
    last: float
    density: float
    cubics: Floats
    least: float
    shrink: float

    def upper(self, t: Floats, factor: Floats) -> Floats:
        """Bound `factor` times the p-values from above; 1 stands for any that cannot enter."""
        p = np.where(t > self.last, self.least, factor * self._interpolate(t))
        return np.where(t < self.first, 1.0, p)

    def lower(self, t: Floats, factor: Floats) -> Floats:
        """Bound the same from below."""
        p = np.where(t > self.last, 0.0, self._interpolate(t))
        return np.where(t < self.first, 1.0, factor * self.shrink * p)

    def _interpolate(self, t: Floats) -> Floats:
        place = (np.log1p(t.clip(self.first, self.last)) - np.log1p(self.first)) * self.density
        piece = np.minimum(place.astype(np.intp), _PIECES - 1)
        share, (a, b, c, d) = place - piece, self.cubics.take(piece, axis=1)
        return np.asarray(a + share * (b + share * (c + share * d)))


def critical_value(p: Floats | float, df: float) -> Floats:
    """Return the |t| whose two-sided p-value is `p`."""
    return np.asarray(np.abs(stdtrit(df, np.divide(p, 2))), dtype=np.float64)


@functools.lru_cache(maxsize=64)
def tail_table(df: float, most: float, least: float) -> TailTable:
    """Tabulate p-values from a little above `most` down to `least`."""
    first = float(critical_value(most * 1.001, df)) if most * 1.001 < 1 else 0.0
    last = float(critical_value(least, df))
    density = _PIECES / float(np.log1p(last) - np.log1p(first))

    def exact(shares: Floats) -> Floats:
        places = np.add.outer(shares, np.arange(_PIECES))
        return p_value(np.expm1(np.log1p(first) + places / density), df)

    cubics = np.linalg.solve(np.vander(_NODES, increasing=True), exact(_NODES)).astype(np.float64)
    ratios = np.vander(_CHECKS, len(_NODES), increasing=True) @ cubics / exact(_CHECKS)
    error = _SAFETY * float(np.abs(ratios - 1).max()) + _ROUNDING
    cubics /= 1 - error
    return TailTable(first, last, density, cubics, float(cubics[:, -1].sum()), 1 - 2 * error)
