"""The calibrated suite: conditional calibration joined to partitioning.

docs/mathematics.md has the construction and its proof.
"""

import numpy as np

from epartition._numeric import Floats
from epartition.errors import InputError
from epartition.evidence.exchangeable import Exchangeable
from epartition.evidence.law import ExactT, JointLaw
from epartition.spec.family import Family, gates_of
from epartition.suites.calibration.complete_null import max_t_test
from epartition.suites.calibration.integrated import IntegratedWeights
from epartition.suites.calibration.permuted import Permuted
from epartition.suites.calibration.sampled import Sampled
from epartition.suites.calibration.weights import BASE_SHARE, RESERVE, assumptions_of
from epartition.suites.shapes import BaseSuite

LEAST_ALPHA = 1e-20


class Calibrated(IntegratedWeights):
    """The default suite for hypotheses that are each about one linear contrast.

    Parameters
    ----------
    law : ExactT
    alpha : float
    score : ndarray, optional
        The ranking; by default that of the p-values.
    base_share, reserve : float
        The suite's two constants. Any values in (0, 1) give a valid suite.
    """

    title = "e-Partitioning with the calibrated suite"

    def __init__(
        self,
        law: ExactT,
        alpha: float,
        score: Floats | None = None,
        *,
        base_share: float = BASE_SHARE,
        reserve: float = RESERVE,
    ) -> None:
        check_level(alpha)
        self._law, self.assumptions = law, assumptions_of(law)
        # The proof covers the inside of a null only if an estimate there has no weight.
        outside = law.strength >= 0
        super().__init__(
            np.where(outside, law.p, 1.0), alpha, base_share=base_share, reserve=reserve
        )
        self.eligible &= outside
        self.score = law.score if score is None else score
        if law.max_t and law.sides is None:
            largest = float(law.strength.max())
            test, rejects = max_t_test(largest, law.coefficients, law.covariance, law.df, alpha)
            self.complete = float(rejects)
            self.title += f" ({test} for the complete null)"
        self.integrate(law)

    def within(self, family: Family) -> BaseSuite:
        """Under gates several p-values follow one statistic, which the integrals do not allow."""
        if not (gates := gates_of(family)):
            return self
        return Sampled(JointLaw.of(self._law), self.alpha, self.score, gates)


def calibrated(
    law: ExactT | JointLaw | Exchangeable, alpha: float, score: Floats | None
) -> BaseSuite:
    """Return the calibrated suite that suits the law of the statistics."""
    if isinstance(law, Exchangeable):
        return Permuted(law, alpha, score)
    return (
        Sampled(law, alpha, score) if isinstance(law, JointLaw) else Calibrated(law, alpha, score)
    )


def check_level(alpha: float) -> None:
    """Refuse a level that is too small for the cost integrals."""
    if alpha < LEAST_ALPHA:
        raise InputError(
            f"the calibrated suite's integrals hold for alpha down to {LEAST_ALPHA:g}; got "
            f"{alpha!r}. Use BY+"
        )
