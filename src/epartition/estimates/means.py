"""Labelled linear functions of a fit, and the one check of what a fit can estimate."""

import functools
from dataclasses import dataclass

import numpy as np

from epartition._checks import Name
from epartition._notes import Notes
from epartition._numeric import Floats, Mask
from epartition.fit.model import Fit, GroupFit

_ESTIMABLE = 1e-6  # the share of its length by which a function may reach into the null space


@dataclass(frozen=True, eq=False)
class Means:
    """Mean i is called ``groups[i]``, and is ``functions[i]`` times the fit's coefficients."""

    fit: Fit
    groups: tuple[Name, ...]
    functions: Floats

    @functools.cached_property
    def offsets(self) -> Floats:
        """The means less the fit's origin. Only estimable combinations of them have a meaning."""
        return self.functions @ self.fit.coefficients

    @functools.cached_property
    def covariance(self) -> Floats:
        """The covariance of the offsets, in units of the square of the fit's scale."""
        return self.functions @ self.fit.covariance @ self.functions.T

    @property
    def estimates(self) -> Floats:
        """The means, with NaN where the fit cannot estimate one."""
        return np.where(estimable(self.fit, self.functions), self.fit.origin + self.offsets, np.nan)

    @property
    def se(self) -> Floats:
        """The standard errors of the `estimates`."""
        errors = self.fit.scale * np.sqrt(np.diag(self.covariance))
        return np.where(np.isnan(self.estimates), np.nan, errors)

    @property
    def df(self) -> Floats:
        """The degrees of freedom of the standard errors."""
        return self.fit.df(np.eye(len(self.groups)), self.functions)


def estimable(fit: Fit, functions: Floats, weights: Floats | None = None) -> Mask:
    """Mark the functions that the fit can estimate; with `weights`, these combinations of them."""
    weights = np.eye(len(functions)) if weights is None else weights
    if fit.null_space is None:
        return np.ones(len(weights), dtype=bool)
    scaled = functions / fit.column_lengths
    reach = np.linalg.norm(weights @ (scaled @ fit.null_space), axis=1)
    return np.asarray(reach <= _ESTIMABLE * np.sqrt(weights**2 @ np.sum(scaled**2, axis=1)))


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
