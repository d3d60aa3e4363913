"""The interval suite: each parameter is tested against the values that the null set leaves it."""

import copy
from typing import Self

import numpy as np
from scipy.special import log_ndtr

from epartition._numeric import Floats, Mask
from epartition.errors import UndecidedError
from epartition.evidence.contrasts import PRIOR_VARIANCE
from epartition.evidence.core import Marginals
from epartition.spec.geometry import Region
from epartition.suites.shapes import Averaged, Block

_MOST_SUBSETS = 4096


class Intervals(Averaged):
    """The mean, over the parameters with a true hypothesis, of their least possible e-value.

    A missing estimate is no evidence.
    """

    title = "e-Partitioning with the interval suite"
    assumptions = (
        "each estimate is normal around its parameter, with the stated standard error taken as "
        "known; any dependence between the estimates is allowed",
    )

    def __init__(self, marginals: Marginals, alpha: float, score: Floats | None = None) -> None:
        regions = marginals.regions
        self.alpha, self.effort = alpha, 1 + len(regions) // 4
        self._lines = [_Line(*given, PRIOR_VARIANCE) for given in zip(*marginals, strict=True)]
        self.blocks = tuple(line.block(use_false=True) for line in self._lines)
        self.evalues = np.empty(sum(len(region.members) for region in regions))
        for line in self._lines:
            truth = line.region.truth
            self.evalues[line.region.members] = [line.evalue(row, row) for row in truth]
        self.score = self.evalues if score is None else score

    def columns(self) -> dict[str, Floats]:
        """Show the e-value of each hypothesis alone."""
        return {"e": self.evalues}

    def unrestricted(self) -> Self:
        """Return the intersection version, in which a false hypothesis says nothing."""
        other = copy.copy(self)
        other.blocks = tuple(line.block(use_false=False) for line in self._lines)
        return other


class _Line:
    """One parameter: the pieces into which its hypotheses cut the line, and its estimate."""

    def __init__(self, region: Region, estimate: float, se: float, g: float) -> None:
        self.region, self._g = region, g
        self._missing = bool(np.isnan(estimate) or np.isnan(se))
        with np.errstate(over="ignore"):
            self._z_low = (estimate - region.upper) / se
            self._z_high = (estimate - region.lower) / se

    def block(self, *, use_false: bool) -> Block:
        """List the patterns of this parameter's hypotheses, each with its e-value."""
        truth = self.region.truth
        patterns = np.unique(truth.T, axis=0) if use_false else _subsets(truth.T)
        evalues = []
        for pattern in patterns:
            intersection = truth[pattern].all(axis=0)
            cut = truth[~pattern].any(axis=0) if use_false else np.zeros_like(intersection)
            evalues.append(self.evalue(intersection, intersection & ~cut))
        return Block(self.region.members, patterns, np.array(evalues))

    def evalue(self, intersection: Mask, allowed: Mask) -> float:
        """Return the least e-value on `allowed`, each suited to its piece of `intersection`."""
        if self._missing:
            return 0.0 if allowed.any() else np.inf
        to_minus_infinity = np.logical_and.accumulate(intersection)
        to_plus_infinity = np.logical_and.accumulate(intersection[::-1])[::-1]
        # E⁺ rises with z and E⁻ falls; their mean is least at the z nearest to 0.
        evalues = np.select(
            [to_minus_infinity == to_plus_infinity, to_minus_infinity],
            [self._two_sided(np.clip(0.0, self._z_low, self._z_high)), self._upward(self._z_low)],
            self._upward(-self._z_high),
        )
        return float(evalues[allowed].min(initial=np.inf))

    def _two_sided(self, z: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(self._log_two_sided(z))

    def _upward(self, z: Floats) -> Floats:
        # Far below 0 the two logarithms cancel to noise; E⁺ is tiny there and 0 is a safe value.
        kept = np.maximum(z, -1e3)
        with np.errstate(over="ignore"):
            tail = log_ndtr(kept * np.sqrt(self._g / (1 + self._g)))
            return np.where(z < kept, 0.0, 2 * np.exp(self._log_two_sided(kept) + tail))

    def _log_two_sided(self, z: Floats) -> Floats:
        return self._g * np.square(z) / (2 * (1 + self._g)) - float(np.log1p(self._g)) / 2


def _subsets(patterns: Mask) -> Mask:
    """Return every pattern that is a subset of one of the rows."""
    found = np.unique(patterns, axis=0)
    for column in range(found.shape[1]):
        without = found.copy()
        without[:, column] = False
        found = np.unique(np.vstack([found, without]), axis=0)
        if len(found) > _MOST_SUBSETS:
            raise UndecidedError(
                f"without its logic, one parameter has over {_MOST_SUBSETS:,} patterns to try"
            )
    return found
