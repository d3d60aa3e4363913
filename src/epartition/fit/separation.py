"""Rows that a model of counts can fit perfectly, but only with an infinite coefficient."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from epartition._numeric import Floats, Indices, Mask
from epartition.fit.column_space import ColumnSpace, column_space
from epartition.fit.design import Response
from epartition.fit.likelihood import ROUGHLY, Likelihood

_NEAR = 1e-4  # how close a fitted count comes to its bound before the row is looked into


class SeparatedTest(NamedTuple):
    """Tests of functions that have no finite estimate, as when a group has no events.

    Wald's statistic is then 0, but the likelihood ratio and Rao's score are still defined. The
    first is too large in tiny groups and the second, even with Yates's correction, in very unequal
    ones; so the lesser counts.

    Attributes
    ----------
    likelihood : Likelihood
        That of all the rows, whose columns are the design matrix times `to_columns`.
    coefficients : ndarray
        Coefficients of those columns, at which the likelihood is all but at its supremum.
    clusterings : sequence of ndarray
        Ways in which rows may be dependent. For each, the score's variance is also taken from its
        sums over the clusters (Boos 1992), and the least statistic counts.
    """

    likelihood: Likelihood
    to_columns: Any
    coefficients: Floats
    scale: float = 1.0
    clusterings: Sequence[Indices] = ()

    def __call__(self, functions: Floats, values: Floats) -> Floats:
        """Return a signed statistic for each function against its value; NaN if a fit fails."""
        held, means = functions @ self.to_columns, self.likelihood.means(self.coefficients)
        directions, least = self.likelihood.solve(means, held.T).T, self.likelihood.deviance(means)
        each = zip(held, directions, values, strict=True)
        return np.array([self._test(*arguments, least) for arguments in each])

    def _test(self, function: Floats, direction: Floats, value: float, least: float) -> float:
        if np.isinf(value):
            return -value
        likelihood, distance = self.likelihood, function @ self.coefficients - value
        start = self.coefficients - direction * distance / (function @ direction)
        if (under_null := likelihood.maximise(start, ROUGHLY, function)) is None:
            return np.nan
        means = likelihood.means(under_null)
        direction = likelihood.solve(means, function)
        influence = likelihood.columns @ direction
        scores = influence * likelihood.scores(means)
        per_event = influence / (
            likelihood.family.variance(means) * likelihood.family.link.deriv(means)
        )
        corrected = max(abs(scores.sum()) - min(self.scale**2, 1.0) * np.ptp(per_event) / 2, 0.0)
        variances = [self.scale**2 * (function @ direction)]
        variances += [np.square(np.bincount(codes, scores)).sum() for codes in self.clusterings]
        ratio = np.sqrt(max(likelihood.deviance(means) - least, 0.0)) / self.scale
        return float(np.copysign(min(corrected / np.sqrt(max(variances)), ratio), scores.sum()))


def separated_test(space: ColumnSpace, response: Response, family: Any) -> SeparatedTest | None:
    """Fit all the rows roughly, with a statsmodels family; None if that fails."""
    likelihood = Likelihood(
        space.columns, response.values, response.weights, response.offset, family
    )
    rough = likelihood.maximise(tolerance=ROUGHLY)
    return None if rough is None else SeparatedTest(likelihood, space.to_columns, rough)


def separated_rows(
    matrix: Floats, lengths: Floats, counts: Floats, fitted: Floats, most: Floats | float
) -> Mask:
    """Mark the rows at 0 or at their `most` that can be approached while no other row moves.

    The fit only names candidates. A linear programme decides, since a small mean can be genuine.
    `lengths` are those of the matrix's columns.
    """
    near_bound: Mask = ((counts == 0) | (counts == most)) & (np.abs(counts - fitted) < _NEAR)
    if not near_bound.any():
        return near_bound
    free = column_space(matrix[~near_bound], lengths).null_space
    outward = np.where(counts[near_bound] == 0, -1.0, 1.0)[:, np.newaxis]
    scaled = matrix[near_bound]
    scaled /= lengths
    pushes, norms = outward * (scaled @ free), np.sqrt(np.einsum("ij,ij->i", scaled, scaled))
    rounded = np.round(pushes / np.where(norms > 0, norms, 1.0)[:, np.newaxis], 10)
    distinct, which = np.unique(rounded, axis=0, return_inverse=True)
    near_bound[near_bound] = _can_be_pushed(distinct)[which.ravel()]
    return near_bound


def _can_be_pushed(pushes: Floats) -> Mask:
    """Mark the rows that are positive along some direction in which none is negative."""
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    rows, width = pushes.shape
    solution = milp(
        np.append(np.zeros(width), -np.ones(rows)),
        constraints=LinearConstraint(
            sparse.hstack([sparse.csr_array(-pushes), sparse.eye_array(rows)], "csr"), ub=0
        ),
        bounds=Bounds([-np.inf] * width + [0] * rows, [np.inf] * width + [1] * rows),
    )
    # If the programme fails, every candidate counts as separated, which only loses power.
    return np.ones(rows, dtype=bool) if solution.x is None else solution.x[width:] > 0.5
