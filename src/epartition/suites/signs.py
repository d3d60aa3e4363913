"""Suites for claims of sign. A null set holds the pairs whose observed sign is wrong, or is 0.

Each of the m pairs has two one-sided nulls, and only the one that its estimate speaks against can
have weight. If s of those are true, then at most m + s of all 2m are, and they share alpha.
"""

import numpy as np

from epartition._numeric import Floats
from epartition.evidence.law import ExactT
from epartition.suites.calibrated import check_level
from epartition.suites.calibration.integrated import IntegratedWeights
from epartition.suites.calibration.weights import assumptions_of
from epartition.suites.paper import BYPlus


class SignedCalibrated(IntegratedWeights):
    """The calibrated suite in which a pair pays for its observed tail alone."""

    title = "e-Partitioning with the calibrated suite for signs"

    def __init__(self, law: ExactT, alpha: float, score: Floats | None = None) -> None:
        check_level(alpha)
        super().__init__(law.p, alpha, reserve_p=law.p / 2, also_true=len(law.t))
        self.assumptions = assumptions_of(law)
        self.eligible &= law.t != 0
        self.score = law.score if score is None else score
        self.integrate(law, signed=True)


class SignedBYPlus(BYPlus):
    """BY+ on the one-sided nulls, from two-sided p-values. An estimate of 0 is no evidence."""

    title = "BY+ for signs"

    def __init__(self, p: Floats, alpha: float, score: Floats | None = None) -> None:
        super().__init__(np.where(p < 1, p / 2, 1.0), alpha, score)

    def weigh(self, size: int, values: Floats) -> Floats:
        """Count the m nulls that are true beside those of the set."""
        return super().weigh(size + len(self.values), values)
