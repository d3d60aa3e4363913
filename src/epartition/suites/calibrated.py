"""The calibrated suite: conditional calibration joined to partitioning.

docs/mathematics.md has the construction and its proof.
"""

from typing import Any

import numpy as np

from epartition._numeric import Floats, at_most
from epartition.errors import InputError
from epartition.evidence.contrasts import p_value
from epartition.evidence.core import ExactT
from epartition.suites.by import grid_weights
from epartition.suites.calibration.complete_null import max_t_test
from epartition.suites.calibration.cost import cost_bounds
from epartition.suites.calibration.step_up import q_values, step_up_count
from epartition.suites.shapes import Additive

BASE_SHARE = 0.9
"""A hypothesis weighs 1 / (BH's count at this share of alpha), or less if it enters later."""

RESERVE = 0.25
"""The share of what a small null set saves that goes to rewarding very small p-values."""

LEAST_ALPHA = 1e-20


class Calibrated(Additive):
    """The default suite for hypotheses that each set one linear contrast to a constant.

    Parameters
    ----------
    law : ExactT
    alpha : float
    score : ndarray, optional
        The ranking; by default ``|t|``.
    base_share, reserve : float
        The suite's two constants. Any values in (0, 1) give a valid suite.
    """

    def __init__(
        self,
        law: ExactT,
        alpha: float,
        score: Floats | None = None,
        *,
        base_share: float = BASE_SHARE,
        reserve: float = RESERVE,
    ) -> None:
        if alpha < LEAST_ALPHA:
            raise InputError(
                f"the calibrated suite's integrals hold for alpha down to {LEAST_ALPHA:g}; got "
                f"{alpha!r}. Use BY+"
            )
        self.alpha, self._reserve = alpha, reserve
        t, coefficients, covariance, df = law
        self.score = np.abs(t) if score is None else score
        self.p = p_value(t, df)
        self.eligible = at_most(self.p, alpha)
        self._m = m = len(t)

        test, rejects = max_t_test(float(np.abs(t).max()), coefficients, covariance, df, alpha)
        self.complete = float(rejects)
        self.title = f"e-Partitioning with the calibrated suite ({test} for the complete null)"

        q, base = q_values(self.p, alpha), base_share * alpha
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
