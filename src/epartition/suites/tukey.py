"""tukey+: a max-t test of each possible null set. docs/mathematics.md proves its bounds."""

import copy
import functools
from collections.abc import Callable
from typing import Self

import numpy as np

from epartition._numeric import Floats, Indices, Mask
from epartition.evidence.law import ExactT, JointLaw
from epartition.spec.declarations import Equalities
from epartition.spec.family import Family, declaration
from epartition.spec.geometry import Kind, as_contrasts
from epartition.suites.calibration import complete_null as tails
from epartition.suites.calibration.weights import assumptions_of
from epartition.suites.holm import SignedHolmPlus
from epartition.suites.shapes import Familywise, Rows

_RANGE = "the studentized range's"
_SAFETY = 1 + tails.MARGIN / 2  # covers the integrals' error, and keeps what the max|t| test finds


class TukeyPlus(Familywise):
    """P_s(i) bounds the chance that the largest of s null statistics reaches that of i.

    It is Šidák's bound for a two-sided equality and Bonferroni's for any other null, unless the
    range of the means or Dunnett's tail gives less. `bound` says whose it is, in print.
    """

    _multiples: Callable[[Indices | int], Floats] | None = None
    _fewest = 1  # a smaller null set is bounded as one of this size

    def __init__(self, law: ExactT | JointLaw, alpha: float, score: Floats | None = None) -> None:
        self.p, self.alpha, self.assumptions = law.p, alpha, assumptions_of(law)
        self.score = -self.p if score is None else score
        self._two_sided = _two_sided_equalities(law)
        self.keeps_order = bool(self._two_sided.all() or not self._two_sided.any())
        self.bound = "Šidák's" if self._two_sided.all() else "Bonferroni's"
        if not self.keeps_order:
            self.bound = "Šidák's and Bonferroni's"
        if isinstance(law, ExactT) and np.ptp(law.kinds) == 0 and law.kinds[0] <= Kind.ONE_SIDED:
            self._use_correlations(law, sides=2 if self._two_sided[0] else 1)
        self.title = f"tukey+ (closed max-t tests, by {self.bound} bound)"

    def _use_correlations(self, law: ExactT, sides: int) -> None:
        design = law.coefficients, law.covariance
        if sides == 2 and (blocks := tails.complete_blocks(*design)) is not None:
            cells, largest = int(blocks.sum()), int(blocks.max())
            self._multiples = functools.partial(tails.range_multiples, cells, largest)
            self.bound, self._fewest = _RANGE, len(self.p)
        elif (loadings := tails.control_loadings(*design, sides)) is not None:
            self._multiples = functools.partial(_row, tails.dunnett_multiples(loadings, sides))
            self.bound = "Dunnett's"
        else:
            return
        self._weights = tails.studentizing_weights(law.strength, law.df, sides)

    def within(self, family: Family) -> Self:
        """Use the range's bound for smaller sets only if the true pairs must form cliques."""
        if self.bound != _RANGE:
            return self
        twin = copy.copy(self)
        if isinstance(declaration(family), Equalities) or not as_contrasts(family).constants.any():
            twin._fewest = 1
        return twin

    def unrestricted(self) -> Self:
        """Forget that equality is transitive."""
        twin = copy.copy(self)
        twin._fewest = len(self.p) if self.bound == _RANGE else 1
        return twin

    def local_p(self, sizes: Indices | int, rows: Rows = slice(None)) -> Floats:
        """Take the least of the bounds that hold."""
        p = self.p[rows]
        with np.errstate(divide="ignore"):
            bound = np.where(self._two_sided[rows], -np.expm1(sizes * np.log1p(-p)), sizes * p)
        if self._multiples is not None:
            multiples = self._multiples(np.maximum(sizes, self._fewest))
            multiple = np.einsum("...x,...x->...", self._weights[rows], multiples)
            bound = np.minimum(bound, p * multiple * _SAFETY)
        return np.asarray(np.minimum(bound, 1.0))


class SignedTukeyPlus(SignedHolmPlus):
    """holm+ for signs, unless the test of max|t| over all the pairs gives less."""

    def __init__(self, law: ExactT, alpha: float, score: Floats | None = None) -> None:
        super().__init__(law.p, alpha, score)
        self.assumptions = assumptions_of(law)
        unsigned = TukeyPlus(law, alpha, score)
        self.title = unsigned.title.replace("tukey+", "tukey+ for signs")
        self._single_step = np.where(self.p < 1, unsigned.local_p(len(self.p)), np.inf)

    def local_p(self, sizes: Indices | int, rows: Rows = slice(None)) -> Floats:
        """Take the lesser of the two bounds."""
        return np.asarray(np.minimum(super().local_p(sizes, rows), self._single_step[rows]))


def _two_sided_equalities(law: ExactT | JointLaw) -> Mask:
    if isinstance(law, ExactT):
        return np.asarray(law.kinds == Kind.EQUALITY)
    plain = (law.sizes == 1) & ~law.one_sided
    return np.array([isinstance(tree, int) and plain[tree] for tree in law.trees])


def _row(table: Floats, sizes: Indices | int) -> Floats:
    return table[sizes - 1]
