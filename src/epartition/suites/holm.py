"""holm+: Bonferroni's test of each possible null set."""

import numpy as np

from epartition._numeric import Floats, Indices
from epartition.suites.shapes import Familywise, Rows


class HolmPlus(Familywise):
    """``P_s(i) = s·p_i``, valid under any dependence."""

    title = "holm+ (closed Bonferroni tests)"
    assumptions: tuple[str, ...] = (
        "each p-value is valid; any dependence between them is allowed",
    )

    def __init__(self, p: Floats, alpha: float, score: Floats | None = None) -> None:
        self.p, self.alpha = p, alpha
        self.score = -p if score is None else score

    def local_p(self, sizes: Indices | int, rows: Rows = slice(None)) -> Floats:
        """Apply Bonferroni's inequality."""
        return np.asarray(np.minimum(sizes * self.p[rows], 1.0))


class SignedHolmPlus(HolmPlus):
    """holm+ on the one-sided nulls, of which m more are true than a null set of signs holds."""

    title = "holm+ for signs (closed Bonferroni tests)"

    def local_p(self, sizes: Indices | int, rows: Rows = slice(None)) -> Floats:
        """Halve the two-sided p-values. An estimate of 0 has no sign to claim, at any level."""
        p = self.p[rows]
        return np.where(p < 1, np.minimum((len(self.p) + sizes) * p / 2, 1.0), np.inf)
