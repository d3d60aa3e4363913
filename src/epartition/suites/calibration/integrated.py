"""Calibrated weights whose costs are integrals, bounded roughly at first and closely on demand."""

import copy
import functools
from collections.abc import Callable
from typing import Self

import numpy as np

from epartition._numeric import Floats, Mask
from epartition.evidence.law import ExactT
from epartition.suites.calibration.cost import COMPILE_FROM, cost_bounds
from epartition.suites.calibration.weights import CalibratedWeights

_NEARBY = 1.15  # the sizes within this factor of a witness's are likely to decide the answer too
_CLOSE, _FINEST = 2e-3, 1e-7  # the precision of the costs near a witness, and of its own
_STEP = 4  # by which one refinement improves the precision near a witness


class IntegratedWeights(CalibratedWeights):
    """A subclass calls `integrate` once it has settled which hypotheses are eligible."""

    def integrate(self, law: ExactT, *, signed: bool = False) -> None:
        """Bound the costs under this law; with `signed`, those of the observed tails alone."""
        self._bounds = functools.partial(
            cost_bounds, law, alpha=self.alpha, base=self.base, signed=signed
        )
        q = np.where(self.eligible, self.q, np.inf)
        self.least_cost, self.cost = self._bounds(q, allowances=self.allowances)

    def sharpened(self, true: Mask, charge: Callable[[float], None]) -> Self:
        """Refine the costs of this set's members that are in doubt at its very size."""
        twin = copy.copy(self)
        twin._refine(true, self.allowances[[-np.count_nonzero(true)]], _FINEST, charge)
        return twin

    def sharpened_near(self, true: Mask, charge: Callable[[float], None]) -> Self:
        """Refine, by one step, all costs that are in doubt at sizes near this set's."""
        if len(true) < COMPILE_FROM:  # here a search takes no longer than a cost
            return self
        twin, size = copy.copy(self), int(np.count_nonzero(true))
        sizes = np.arange(len(true), 0, -1)
        allowances = self.allowances[(size <= sizes * _NEARBY) & (sizes <= size * _NEARBY)]
        rough = self._in_doubt(allowances) & (self.cost > self.least_cost * (1 + 2 * _CLOSE))
        if not rough.any():
            return self
        precision = max(np.median(1 - self.least_cost[rough] / self.cost[rough]) / _STEP, _CLOSE)
        rough &= self.cost > self.least_cost * (1 + 2 * precision)
        twin._refine(rough, allowances, float(precision), charge)
        return twin

    def _in_doubt(self, allowances: Floats) -> Mask:
        """Mark the costs that have one of the ascending `allowances` between their bounds."""
        return np.asarray(np.less(*np.searchsorted(allowances, [self.least_cost, self.cost])))

    def _refine(
        self, wanted: Mask, allowances: Floats, precision: float, charge: Callable[[float], None]
    ) -> None:
        """Narrow the bounds of those `wanted` that are in doubt at these `allowances`."""
        wanted = wanted & self._in_doubt(allowances)
        q = np.where(wanted, self.q, np.inf)
        lower, upper = self._bounds(q, allowances=allowances, precision=precision, charge=charge)
        self.cost = np.minimum(self.cost, upper)
        self.least_cost = np.where(wanted, np.maximum(self.least_cost, lower), self.least_cost)
