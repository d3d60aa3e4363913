"""Labelled linear functions of a fit, and the one check of what a fit can estimate."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epartition._checks import Name
from epartition._notes import Notes
from epartition._numeric import Floats, Mask
from epartition.fit.model import Fit, GroupFit
from epartition.fit.omnibus import AnovaRow, Omnibus, anova_table

_ESTIMABLE = 1e-6  # the share of its length by which a function may reach into the null space
_NOISE = 1e-13  # the same, for the rounding of coefficients that the null space leaves alone


@dataclass(frozen=True, eq=False)
class Means:
    """Mean i is called ``groups[i]``, and is ``functions[i]`` times the fit's coefficients.

    Attributes
    ----------
    labels, strata : tuple
        For a model's marginal means: each one's label within its stratum, and that stratum.
    factor, by, response, slope : str
        The columns that give the labels and the strata, what was measured, and the covariate in
        which the means are slopes.
    sizes : ndarray
        The number of rows behind each.
    terms : tuple of Omnibus
        The test of each term of the model.
    never_negative : bool
        Whether no observed response is below 0.
    samples : sequence of ndarray
        The responses behind each mean, on the response's own scale, for a figure.
    ordered : bool
        Whether the user chose the order of the labels, so that displays keep it.
    options : mapping
        The keyword arguments that made the means, apart from the data.
    """

    fit: Fit
    groups: tuple[Name, ...]
    functions: Floats
    labels: tuple[Name, ...] = ()
    strata: tuple[Name, ...] | None = None
    factor: str = ""
    by: str = ""
    response: str = ""
    slope: str = ""
    sizes: Floats | None = None
    terms: tuple[Omnibus, ...] = ()
    never_negative: bool = False
    samples: Sequence[Floats] | None = None
    ordered: bool = False
    options: Mapping[str, Any] | None = None

    @functools.cached_property
    def offsets(self) -> Floats:
        """The means less the fit's origin. Only estimable combinations of them have a meaning."""
        return self.functions @ self.fit.coefficients

    @functools.cached_property
    def covariance(self) -> Floats:
        """The covariance of the offsets, in units of the square of the fit's scale."""
        fit = self.fit
        covariance = self.functions @ fit.covariance @ self.functions.T
        if fit.separated_test is None or fit.unbounded is None:
            return covariance
        # Tests that share an infinite estimate are correlated, as if it rested on half an event.
        reach = self.functions / fit.column_lengths @ fit.unbounded
        reach[estimable(without_separated(fit), self.functions)] = 0.0
        return covariance + 2 * reach @ reach.T / (np.square(reach).sum(axis=1).max() or 1.0)

    @property
    def estimates(self) -> Floats:
        """The means, with NaN where the fit cannot estimate one."""
        known = estimable(without_separated(self.fit), self.functions)
        return np.where(known, self.fit.origin + self.offsets, np.nan)

    @property
    def sort_keys(self) -> Floats:
        """The `estimates`; where separation makes one infinite, a value far out on its side."""
        if (test := self.fit.separated_test) is None:
            return self.estimates
        far = self.functions @ (test.to_columns @ test.coefficients)
        infinite = np.isnan(self.estimates) & estimable(self.fit, self.functions)
        return np.where(infinite, far, self.estimates)

    @property
    def se(self) -> Floats:
        """The standard errors of the `estimates`."""
        errors = self.fit.scale * np.sqrt(np.maximum(np.diag(self.covariance), 0.0))
        return np.where(np.isnan(self.estimates + self.df), np.nan, errors)

    @functools.cached_property
    def df(self) -> Floats:
        """The degrees of freedom of the standard errors."""
        return self.fit.df(np.eye(len(self.groups)), self.functions)

    @property
    def anova_table(self) -> tuple[AnovaRow, ...]:
        """The classical table of the `terms`, which only least squares has."""
        if self.fit.approximate or not self.terms:
            return ()
        return anova_table(self.terms, self.fit.scale, float(self.df[0]))

    def in_order(self, order: Sequence[int]) -> "Means":
        """Rearrange the means in each stratum, given positions among the distinct labels."""
        labels, strata = [*dict.fromkeys(self.labels)], self.strata or (None,) * len(self.labels)
        rank = {labels[place]: i for i, place in enumerate(order)}
        turn = {stratum: i for i, stratum in enumerate(dict.fromkeys(strata))}
        places = sorted(range(len(strata)), key=lambda i: (turn[strata[i]], rank[self.labels[i]]))
        return replace(
            self,
            groups=tuple(self.groups[i] for i in places),
            functions=self.functions[places],
            labels=tuple(self.labels[i] for i in places),
            strata=self.strata and tuple(self.strata[i] for i in places),
            sizes=None if self.sizes is None else self.sizes[places],
            samples=self.samples and [self.samples[i] for i in places],
            ordered=True,
        )

    def t_statistics(self, weights: Floats, values: Floats | float = 0.0) -> Floats:
        """Test each row of `weights` times the means against its value; NaN where there is no test.

        A contrast that separation makes infinite has the fit's `separated_test` in place of Wald's.
        """
        fit, values = self.fit, np.broadcast_to(values, len(weights))
        variances = np.einsum("ij,ij->i", weights @ self.covariance, weights)
        distances = weights @ self.offsets + (fit.origin * weights.sum(axis=1) - values)
        finite = estimable(without_separated(fit), self.functions, weights)
        with np.errstate(divide="ignore", invalid="ignore"):
            t = np.where(finite, distances / (fit.scale * np.sqrt(variances)), np.nan)
        if fit.sandwich is not None:
            t[~fit.sandwich.supports(weights, self.functions)] = np.nan
        infinite = ~finite & estimable(fit, self.functions, weights)
        if fit.separated_test is not None and infinite.any():
            t[infinite] = fit.separated_test(weights[infinite] @ self.functions, values[infinite])
        return t

    def combination(self, places: list[int], weights: Floats) -> tuple[float, float, float]:
        """Return the estimate, standard error and df of a weighted sum of some means, or NaN."""
        fit, functions, row = self.fit, self.functions[places], weights[np.newaxis]
        if not estimable(without_separated(fit), functions, row)[0]:
            return np.nan, np.nan, np.nan
        variance = abs(weights @ self.covariance[np.ix_(places, places)] @ weights)
        estimate = weights @ self.offsets[places] + fit.origin * weights.sum()
        return float(estimate), fit.scale * float(np.sqrt(variance)), fit.df(row, functions)[0]


def estimable(fit: Fit, functions: Floats, weights: Floats | None = None) -> Mask:
    """Mark the functions that the fit can estimate; with `weights`, these combinations of them."""
    weights = np.eye(len(functions)) if weights is None else weights
    if fit.null_space is None:
        return np.ones(len(weights), dtype=bool)
    scaled = functions / fit.column_lengths
    # Coefficients that are in no collinearity must not drown out, by their units, those that are.
    collinear = np.linalg.norm(fit.null_space, axis=1) > _ESTIMABLE
    reach = np.linalg.norm(weights @ (scaled @ (fit.null_space * collinear[:, np.newaxis])), axis=1)
    allowed = np.square(scaled * np.where(collinear, _ESTIMABLE, _NOISE)).sum(axis=1)
    return np.asarray(reach <= np.sqrt(weights**2 @ allowed))


def without_separated(fit: Fit) -> Fit:
    """Return the fit in which an infinite estimate counts as none."""
    return fit if fit.unbounded is None else replace(fit, null_space=fit.unbounded)


def group_means(model: GroupFit, groups: tuple[Name, ...], notes: Notes) -> Means:
    """Return the groups' means, with equal weights for the blocks if the design allows it."""
    fit, by_size = model.fit, model.functions_by_size
    if by_size is None or estimable(fit, model.functions).all():
        return Means(fit, groups, model.functions)
    if estimable(fit, by_size).all():
        notes.add(
            "The adjusted means weight each block by its size, as equal weights cannot be "
            "estimated in this design. The differences do not depend on the weights."
        )
    else:
        notes.add("The design does not connect all groups, so their means cannot be estimated.")
    return Means(fit, groups, by_size)
