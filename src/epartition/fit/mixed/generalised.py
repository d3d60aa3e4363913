"""Counts and proportions with random terms. This is the one adapter of the glmm package.

It is handed numbers under aliases such as ``x0``, and never a name or a label of the user's.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from epartition._checks import listing
from epartition._interface import option
from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.errors import InputError
from epartition.fit.column_space import ColumnSpace, column_space
from epartition.fit.design import FittedRows, Response
from epartition.fit.distributions import DISTRIBUTIONS, Distribution
from epartition.fit.glm import completely_separated, finite_part, point_out_rough_shape
from epartition.fit.mixed.reml import check_random_terms, point_out_singular, variance_components
from epartition.fit.model import Fit, RandomTerm, covariance_root

_ASSUMPTIONS = (
    "the random effects are independent and normal, and given them the rows are independent, with "
    "the model's distribution",
    "the units are plentiful enough for Wald's approximate p-values",
)
_FAILURES = (  # the package's warnings that leave an estimate or a standard error in doubt
    "HessianSeFallbackWarning",
    "PirlsExhaustedWarning",
    "PrecisionLimitedWarning",
    "VarianceAtLimitWarning",
)


def fit_glmm(
    matrix: Floats,
    response: Response,
    distribution: Distribution,
    terms: Sequence[RandomTerm],
    notes: Notes,
) -> tuple[Fit, FittedRows]:
    """Maximise the Laplace approximation, with Wald tests from its full Hessian."""
    clustered = f"leave out the random terms and give {option('cluster', terms[0].factor)}"
    if not distribution.mixed_family:
        others = [each.name for each in DISTRIBUTIONS.values() if each.mixed_family]
        raise InputError(
            f"random terms cannot be combined with {option('distribution', distribution.name)}; "
            f"choose from {listing(['normal', *others])}, or {clustered}"
        )
    try:
        import glmm
    except ImportError:
        raise InputError(
            "counts and proportions with random terms need the glmm package: pip install "
            f"'epartition[glmm]'. Or {clustered}"
        ) from None
    part = finite_part(matrix, response, distribution, notes)
    if not (kept := ~part.separated).any():
        raise completely_separated()
    finite = [term.select(kept) for term in terms]
    check_random_terms(finite, part.space, has_residual=False)
    slopes, backs = zip(*(_slopes(term, part.space) for term in finite), strict=True)
    formula, table, to_basis = _aliased(part.space, finite, slopes)
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = glmm.fit(
            table | {"y": part.likelihood.response},
            formula,
            distribution.mixed_family,
            link=distribution.link,
            weights=None if response.trials is None else response.trials[kept],
            offset=response.offset[kept],
            anova_test="Wald",
        )
    failed = any(warning.category.__name__ in _FAILURES for warning in caught)
    if failed or not result.converged or not np.isfinite(result.vcov).all():
        raise InputError(
            f"the {distribution.title} mixed model did not converge. Its random terms may ask more "
            f"than the data can tell; simplify them, or {clustered}"
        )
    roots = [_root(result, f"g{i}") for i in range(len(terms))]
    point_out_singular(terms, roots, notes)
    shape = float(result.dispersion) if distribution.shaped else np.inf
    if distribution.shaped:
        notes.add(f"The negative binomial's θ is {shape:.4g}.")
        rank, remedy = (
            part.space.rank,
            f"With no random terms, {option('cluster', terms[0].factor)}",
        )
        point_out_rough_shape(int(kept.sum()) - rank, rank, notes, remedy)
    family, back = distribution.likelihood_family(shape), part.space.back @ to_basis
    back = back[:, [int(name.removeprefix("x")) for name in result.names]]
    fit = part.as_fit(
        back @ result.beta,
        back @ result.vcov @ back.T,
        family,
        clusterings=[term.codes for term in terms],
    )
    fit = replace(
        fit,
        assumptions=_ASSUMPTIONS,
        components=variance_components(terms, list(map(np.matmul, backs, roots)), 1.0),
        tests=fit.tests or "Wald tests",
        criterion="maximum likelihood (Laplace approximation)",
    )
    return fit, replace(part.as_rows(result.fitted, family), random=tuple(terms))


def _slopes(term: RandomTerm, fixed: ColumnSpace) -> tuple[Floats, Floats]:
    """Return a term's standardised slopes in the fixed basis, and the way back to its effects."""
    centres, sds = term.columns[:, 1:].mean(axis=0), term.columns[:, 1:].std(axis=0)
    slopes = (term.columns[:, 1:] - centres) / sds
    inside = fixed.basis.T @ slopes
    if np.any(term.columns[:, 0] != 1) or not np.allclose(fixed.basis @ inside, slopes, atol=1e-7):
        raise InputError(
            "with counts or proportions, a random slope must be a fixed term as well, and be "
            f"correlated with an intercept: write x + (x | {term.factor}), with neither 0 + nor ||"
        )
    back = np.diag(np.append(1.0, 1 / sds))
    back[0, 1:] = -centres / sds
    return inside, back


def _aliased(
    fixed: ColumnSpace, terms: Sequence[RandomTerm], slopes: Sequence[Floats]
) -> tuple[str, dict[str, Any], Floats]:
    """Return a formula, its data, and its fixed columns in terms of the basis.

    The package wants each random slope among the fixed columns, so those come first.
    """
    columns: list[Floats] = []
    random = []
    for i, own in enumerate(slopes):
        places = []
        for slope in own.T:
            same = (j for j, known in enumerate(columns) if np.allclose(slope, known))
            places.append(next(same, len(columns)))
            if places[-1] == len(columns):
                columns.append(slope)
        random.append(f"({' + '.join(['1', *(f'x{j}' for j in places)])} | g{i})")
    first = np.reshape(columns, (len(columns), fixed.rank))
    rest = column_space(first, np.ones(fixed.rank)).null_space * np.sqrt(len(fixed.basis))
    to_basis = np.hstack([first.T, rest])
    if to_basis.shape[1] > fixed.rank:
        raise InputError("the random slopes repeat each other; spell each in one way throughout")
    table: dict[str, Any] = {f"x{j}": fixed.basis @ each for j, each in enumerate(to_basis.T)}
    formula = " + ".join(["y ~ 0", *table, *random])
    return formula, table | {f"g{i}": t.codes.astype(str) for i, t in enumerate(terms)}, to_basis


def _root(result: Any, alias: str) -> Floats:
    """Return a square root of the covariance of one term's effects."""
    sds, correlations = result.stddev_corr([name for name, _ in result.re_groups].index(alias))
    return covariance_root(sds, correlations)
