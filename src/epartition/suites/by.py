"""BY+: p-values turned into e-values on the harmonic grid of the null set's own size."""

import bisect

import numpy as np

from epartition._numeric import TOLERANCE, Floats, ceiling, harmonic
from epartition.suites.shapes import Symmetric


class BYPlus(Symmetric):
    """``α·e_S = Σ 1{h_s·p_i ≤ α} / max(1, ⌈s·h_s·p_i/α⌉)``, valid under any dependence."""

    title = "BY+"
    assumptions = ("each p-value is valid; any dependence between them is allowed",)

    def __init__(self, p: Floats, alpha: float, score: Floats | None = None) -> None:
        self.values, self.alpha = p, alpha
        self.score = -p if score is None else score

    def weigh(self, size: int, values: Floats) -> Floats:
        """Spend all of alpha on a grid with `size` steps."""
        return grid_weights(values, self.alpha, size)

    def total(self, size: int, ranked: Floats) -> float:
        """Skip the p-values that are too large to have weight, which are most of them."""
        last = self.alpha / harmonic(size) * (1 + 2 * TOLERANCE)
        return super().total(size, ranked[: bisect.bisect(ranked, last)])


def grid_weights(p: Floats, spent: float, steps: int) -> Floats:
    """Return ``1{j ≤ steps} / j`` with ``j = max(1, ⌈steps·h_steps·p/spent⌉)``.

    For a valid p-value its expectation is at most ``spent / steps``.
    """
    with np.errstate(over="ignore"):
        step = ceiling(p * (steps * harmonic(steps)) / spent)
    return np.where(step <= steps, 1 / step, 0.0)
