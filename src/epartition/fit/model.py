"""What every kind of model hands on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from epartition._numeric import Floats, Indices, Mask
from epartition.fit.omnibus import Omnibus
from epartition.read.summaries import Summary

if TYPE_CHECKING:
    from epartition.fit.robust import Sandwich
    from epartition.fit.separation import SeparatedTest


@dataclass(frozen=True)
class FixedDf:
    """The rule of a model in which every contrast has the same degrees of freedom."""

    value: float

    def __call__(self, weights: Floats, functions: Floats) -> Floats:
        """Repeat the value for each contrast."""
        return np.full(len(weights), self.value)


class RandomTerm(NamedTuple):
    """Effects that vary between the labels of a factor, as in ``(x | g)``."""

    factor: str
    codes: Indices
    columns: Floats
    """A column for each effect, of ones for an intercept; the effects may be correlated."""
    effects: tuple[str, ...]

    @property
    def size(self) -> int:
        """The number of labels."""
        return int(self.codes.max()) + 1

    def select(self, rows: Mask) -> "RandomTerm":
        """Keep these rows, and the labels that they use."""
        codes = np.unique(self.codes[rows], return_inverse=True)[1]
        return self._replace(codes=codes, columns=self.columns[rows])


class VarianceComponent(NamedTuple):
    """The spread of one random effect, or of the residuals."""

    factor: str
    effect: str
    sd: float
    correlations: tuple[float, ...] = ()
    """With the earlier effects of the same term."""


def covariance_root(sds: Floats, correlations: Floats) -> Floats:
    """Return a square root of a covariance, from the correlations' lower triangle; NaN is 0."""
    variances, axes = np.linalg.eigh(np.nan_to_num(correlations))
    return np.asarray(sds[:, np.newaxis] * axes * np.sqrt(np.maximum(variances, 0.0)))


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model.

    Attributes
    ----------
    coefficients : ndarray, shape (p,)
    covariance : ndarray, shape (p, p)
        Times ``scale**2`` it is that of the coefficients. Apart, neither overflows.
    df : callable
        ``df(weights, functions)`` gives the degrees of freedom of each row of their product.
    assumptions : tuple of str
        What the model takes for granted about the data.
    scale, origin : float
        Every mean is measured from `origin`, which keeps small differences between large values.
    null_space : ndarray, optional
        Orthonormal columns that span the null space of the design, after each of the design's
        columns was divided by its entry in `column_lengths`.
    unbounded : ndarray, optional
        Under separation: the larger null space of the rows that have a finite fit.
    link : str
        The scale of the coefficients: "identity", or the function that leads to it.
    approximate : bool
        True unless the coefficients are normal, with one independent variance estimate.
    components : tuple of VarianceComponent
        Those of a mixed model. Only normal errors have a last one for the residuals.
    description : str
        The model in words, if it is more than one mean for each group.
    tests, criterion : str
        The tests in words, if the df do not tell which they are; what estimated the components.
    standardised : tuple of float
        Under the link "scale": the mean and the standard deviation of the response.
    separated_test : SeparatedTest, optional
        It tests the functions that have no finite estimate.
    sandwich : Sandwich, optional
        What is known of the covariance's own error, if that is a robust one.
    """

    coefficients: Floats
    covariance: Floats
    df: Callable[[Floats, Floats], Floats]
    assumptions: tuple[str, ...]
    scale: float = 1.0
    origin: float = 0.0
    null_space: Floats | None = None
    column_lengths: Floats | float = 1.0
    unbounded: Floats | None = None
    link: str = "identity"
    approximate: bool = False
    components: tuple[VarianceComponent, ...] = ()
    description: str = ""
    tests: str = ""
    criterion: str = "REML"
    standardised: tuple[float, float] = (0.0, 1.0)
    separated_test: "SeparatedTest | None" = None
    sandwich: "Sandwich | None" = None

    @property
    def why_untested(self) -> str:
        """What can leave an estimable contrast without a test; it completes "because"."""
        if self.sandwich is not None:
            return "it rests on a single cluster, or on rows that do not vary"
        return "of separation, as when a group is all zeros"


class GroupFit(NamedTuple):
    """A fit with the functions of its coefficients that are the groups' means."""

    fit: Fit
    functions: Floats
    residuals: Summary
    omnibus: Omnibus
    functions_by_size: Floats | None = None
    """These weight each block by its size, for a design in which equal weights fail."""
