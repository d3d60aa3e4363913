"""eBH+: the mean of the e-values in the null set."""

import numpy as np

from epartition._numeric import Floats
from epartition.suites.shapes import Mean

PRIOR_VARIANCE = 9.0
"""g: the variance, in squared standard errors, of the effects that a mixture e-value expects."""


class EBHPlus(Mean):
    """``e_S = mean of e_i over S``, which is an e-value under any dependence."""

    method = "ebh+"
    title = "eBH+"
    assumptions = ("each e-value is valid; any dependence between them is allowed",)

    def __init__(self, e: Floats, alpha: float, score: Floats | None = None) -> None:
        self.values, self.alpha = e, alpha
        self.score = e if score is None else score


def t_evalues(t: Floats, df: float, g: float = PRIOR_VARIANCE) -> Floats:
    """Return the Bayes factors of t statistics under a normal prior of variance `g`."""
    with np.errstate(over="ignore"):
        # (1 + t²/ν) / (1 + t²/(ν(1+g))), arranged so that a huge t gives its limit, 1 + g
        ratio = 1 + g - g / (1 + np.square(t) / (df * (1 + g)))
        return np.asarray(np.exp((df + 1) / 2 * np.log(ratio) - np.log1p(g) / 2))
