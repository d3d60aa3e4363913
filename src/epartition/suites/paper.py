"""The suites of Goeman, de Heide and Solari's paper: eBH+, BY+ and Su+."""

import bisect
import math

import numpy as np

from epartition._numeric import TOLERANCE, Floats, ceiling, harmonic
from epartition.suites.shapes import Mean, Simes, Symmetric


class EBHPlus(Mean):
    """``e_S = mean of e_i over S``, which is an e-value under any dependence."""

    title = "eBH+"
    assumptions = ("each e-value is valid; any dependence between them is allowed",)

    def __init__(self, e: Floats, alpha: float, score: Floats | None = None) -> None:
        self.values, self.alpha = e, alpha
        self.score = e if score is None else score

    def columns(self) -> dict[str, Floats]:
        """Show the e-values."""
        return {"e": self.values}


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


class SuPlus(Simes):
    """``α·e_S = min(1, α·l_α / Simes(S))``, valid under PRDN."""

    title = "Su+"
    assumptions = (
        "each p-value is valid",
        "the p-values of the true hypotheses are positively regression dependent (PRDN), "
        "which is not known to hold for all-pairs tests",
    )

    def __init__(self, p: Floats, alpha: float, score: Floats | None = None) -> None:
        self.values, self.alpha, self.scale = p, alpha, su_threshold(alpha)
        self.score = -p if score is None else score


def su_threshold(alpha: float) -> float:
    """Return ``α·l_α``, the threshold q at which BH has FDR ``q − q·log q = α`` under PRDN."""
    from scipy.special import lambertw

    if alpha == 1:  # the branch point, where lambertw gives NaN
        return 1.0
    return -alpha / float(lambertw(-alpha / math.e, -1, tol=1e-14).real)
