"""The calibrated suite: conditional calibration joined to partitioning.

docs/mathematics.md has the construction and its proof.
"""

from typing import Any

import numpy as np

from epartition._numeric import Floats, at_most
from epartition.errors import InputError
from epartition.suites.by import grid_weights
from epartition.suites.calibration.complete_null import max_t_test
from epartition.suites.calibration.cost import cost_bounds
from epartition.suites.calibration.step_up import entry_levels, step_up_count
from epartition.suites.calibration.tails import p_value
from epartition.suites.shapes import Additive

BASE_LEVEL = 0.9
"""A hypothesis weighs 1 / (BH's count at this share of alpha), or less if it enters later."""

RESERVE = 0.25
"""The share of what a small null set saves that goes to rewarding very small p-values."""

LEAST_ALPHA = 1e-20


class Calibrated(Additive):
    """The default suite for hypotheses that each set one linear contrast to a constant.

    Parameters
    ----------
    t : ndarray, shape (m,)
        The contrasts' statistics, studentized by one variance estimate.
    coefficients : ndarray, shape (m, k)
        The contrasts, over k parameters.
    covariance : ndarray, shape (k, k)
        Of the parameters' estimates, up to a factor.
    df : float
        The variance estimate's degrees of freedom, at least 1; inf for a known variance.
    alpha : float
    base_level, reserve : float
        The suite's two constants. Any values in (0, 1) give a valid suite.
    """

    method = "calibrated"

    def __init__(
        self,
        t: Floats,
        coefficients: Floats,
        covariance: Floats,
        df: float,
        alpha: float,
        *,
        base_level: float = BASE_LEVEL,
        reserve: float = RESERVE,
    ) -> None:
        if alpha < LEAST_ALPHA:
            raise InputError(
                f"the calibrated suite's integrals hold for alpha down to {LEAST_ALPHA:g}; got "
                f"{alpha!r}. Use BY+"
            )
        self.alpha, self._reserve = alpha, reserve
        self.score = np.abs(t)
        self.p = p_value(t, df)
        self.eligible = at_most(self.p, alpha)
        self._m = m = len(t)

        test, rejects = max_t_test(float(self.score.max()), coefficients, covariance, df, alpha)
        self.complete = float(rejects)
        self.title = f"e-Partitioning with the calibrated suite ({test} for the complete null)"
        self.assumptions = (
            "the estimates are jointly normal with known correlations",
            "their variances are known"
            if np.isinf(df)
            else "one independent variance estimate studentizes them all",
        )

        q, base = entry_levels(self.p, alpha), base_level * alpha
        counts = step_up_count(self.p, np.maximum(q, base), alpha)
        self._gain = np.where(self.eligible, 1 / np.maximum(counts, 1), 0.0)
        allowances = self._allowance(np.arange(m, 0, -1))
        self.cost = cost_bounds(t, q, coefficients, covariance, df, alpha, base, allowances)

    def weights(self, size: int) -> Floats:
        """Return the gain of each hypothesis whose cost this size affords, plus the reserve."""
        weights = np.where(self.cost <= self._allowance(size), self._gain, 0.0)
        if size < self._m:
            spent = self._reserved(size) * self._m
            weights += np.where(self._gain > 0, grid_weights(self.p, spent, self._m), 0.0)
        return np.minimum(weights, 1.0)

    def _reserved(self, size: Any) -> Any:
        return self.alpha * self._reserve * (1 / size - 1 / self._m)

    def _allowance(self, size: Any) -> Any:
        return self.alpha / size - self._reserved(size)
