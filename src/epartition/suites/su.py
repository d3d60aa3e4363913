"""Su+: the Simes p-value of the null set, calibrated to an e-value."""

import math

from epartition._numeric import Floats
from epartition.suites.shapes import Simes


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
