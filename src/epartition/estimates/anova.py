"""Wald tests of several contrasts at once: of each term of a model, and of the groups."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epartition._numeric import Floats
from epartition.estimates.grid import ReferenceGrid
from epartition.estimates.means import without_separated
from epartition.fit.design import DesignTerm, Rows
from epartition.fit.model import Fit
from epartition.fit.omnibus import Omnibus, f_test

_NEGLIGIBLE = 1e-9  # a singular value, as a share of the length of the longest function
_MOST_PROBES = 12  # values of a covariate; one more than any term's degree in it


def term_tests(fit: Fit, grid: ReferenceGrid) -> Iterator[Omnibus]:
    """Test each term on the reference grid, which for factors gives the tests of type III.

    A term is absent if the means over its variables are explained by the terms that it contains.
    """
    terms = grid.design.terms
    for term in (term for term in terms if term.variables):
        functions = grid.average(_points(term, grid)) / fit.column_lengths
        scope = {*term.variables, *grid.with_parents(term.variables)}
        lower = [functions[:, t.span] for t in terms if t != term and set(t.variables) <= scope]
        known = np.hstack([np.ones((len(functions), 1)), *lower])
        known = _row_space(
            known.T / np.maximum(np.linalg.norm(known, axis=0), 1e-300)[:, None], 1.0
        )
        left = functions - known.T @ (known @ functions)
        yield _wald_test(term.name, fit, _row_space(left, _longest(functions)))


def joint_test(name: str, fit: Fit, functions: Floats, values: Floats | None = None) -> Omnibus:
    """Test that these functions of the coefficients have these values, by default 0.

    The rows may repeat each other, and only what the fit can estimate of them is tested. The
    statistic is F on `df1` and `df2`, exactly for least squares; it is NaN if there is no test.
    """
    scaled = functions / fit.column_lengths
    if values is not None:
        null = np.linalg.lstsq(scaled, values, rcond=_NEGLIGIBLE)[0] / fit.column_lengths
        fit = replace(fit, coefficients=fit.coefficients - null)
    return _wald_test(name, fit, _row_space(scaled, _longest(scaled)))


def _points(term: DesignTerm, grid: ReferenceGrid) -> Rows:
    """Cross the term's factors with enough values of each of its covariates."""
    design = grid.design
    points = grid.combinations(term.variables)
    for name in (name for name in term.variables if name in design.covariates):
        widths = sum(t.span.stop - t.span.start for t in design.terms if name in t.variables)
        distinct = np.unique(design.covariates[name])
        places = np.linspace(0, len(distinct) - 1, min(widths + 1, _MOST_PROBES, len(distinct)))
        values, size = distinct[places.astype(int)], len(next(iter(points.values()), [0]))
        points = {other: np.repeat(column, len(values)) for other, column in points.items()}
        points[name] = np.tile(values, size)
    return points


def _longest(functions: Floats) -> float:
    return float(np.linalg.norm(functions, axis=1).max(initial=0.0))


def _row_space(matrix: Floats, length: float) -> Floats:
    _, values, rows = np.linalg.svd(matrix, full_matrices=False)
    return np.asarray(rows[values > _NEGLIGIBLE * length])


def _wald_test(name: str, fit: Fit, rows: Floats) -> Omnibus:
    """Test orthonormal functions of the scaled coefficients."""
    null_space = without_separated(fit).null_space
    if null_space is not None and null_space.size and len(rows):
        mixtures, reaches, _ = np.linalg.svd(rows @ null_space)
        rows = mixtures[:, np.count_nonzero(reaches > 1e-6) :].T @ rows
    if not len(rows):
        return Omnibus(name, np.nan, 0.0, np.nan, np.nan)
    functions = rows * fit.column_lengths
    if fit.sandwich is not None:
        f, df = fit.sandwich.joint_test(functions, functions @ fit.coefficients / fit.scale)
        return f_test(name, f, len(rows), df)
    variances, axes = np.linalg.eigh(functions @ fit.covariance @ functions.T)
    if fit.null_space is None:  # a covariance that was handed in may tie some means to the others
        varies = variances > _NEGLIGIBLE * variances.max()
        variances, axes = variances[varies], axes[:, varies]
        if not varies.any():
            return Omnibus(name, np.nan, 0.0, np.nan, np.nan)
    with np.errstate(over="ignore"):
        t = axes.T @ (functions @ fit.coefficients) / fit.scale / np.sqrt(np.abs(variances))
        return f_test(name, float(np.mean(t**2)), len(t), _pooled_df(fit.df(axes.T, functions)))


def _pooled_df(df: Floats) -> float:
    """Match the mean of F to that of the independent t² (Fai and Cornelius 1996)."""
    if df.min() <= 2 or df.min() == df.max():
        return float(df.min())
    return float(2 + len(df) / np.sum(1 / (df - 2)))
