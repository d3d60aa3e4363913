"""From a design and its random terms to a fit, unless the terms cannot be estimated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from epartition._checks import listing
from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.errors import InputError
from epartition.fit.column_space import ColumnSpace, column_space
from epartition.fit.design import check_size
from epartition.fit.least_squares import fit_least_squares
from epartition.fit.mixed.criterion import FLAT, Criterion, Roots, minimise, random_matrix
from epartition.fit.model import Fit, RandomTerm, VarianceComponent
from epartition.read.summaries import is_nested_in

MOST_PARAMETERS = 30
"""Variances and correlations, over all random terms."""

MOST_CROSSED_EFFECTS = 2_000
"""Of the terms that are crossed with the largest one. Their corner of the system is dense."""

_SINGULAR = 2e-3  # a standard deviation, over the standard error of a label's mean
_ASSUMPTIONS = (
    "the random effects and the errors are independent and normal, with the model's covariance",
    "Satterthwaite's approximate p-values are accurate",
)


@dataclass(frozen=True, eq=False)
class SatterthwaiteDf:
    """Degrees of freedom from the uncertainty of a contrast's estimated variance v.

    With the residual variance profiled out, ``1/df = 1/residual_df + g' H⁻¹ g``, where g is the
    gradient of log v and H the Hessian of the deviance.

    Attributes
    ----------
    changes : ndarray
        The derivative of `covariance` along each axis of H, over the root of its curvature.
    """

    covariance: Floats
    changes: Floats
    residual_df: int

    def __call__(self, weights: Floats, functions: Floats) -> Floats:
        """Return the degrees of freedom of each contrast."""
        variances, *changes = (
            np.einsum("ij,ij->i", weights @ (functions @ matrix @ functions.T), weights)
            for matrix in (self.covariance, *self.changes)
        )
        relative = np.array(changes) / np.where(variances > 0, variances, np.inf)
        return np.asarray(1 / (1 / self.residual_df + np.square(relative).sum(axis=0)))


def fit_mixed(
    space: ColumnSpace, response: Floats, origin: float, terms: Sequence[RandomTerm], notes: Notes
) -> tuple[Fit, Floats]:
    """Return the fit of the response, measured from `origin`, and the conditional residuals."""
    # What least squares leaves has the same REML deviance, and no large mean to lose digits to.
    plain, left = fit_least_squares(space, response, origin)
    check_random_terms(terms, space)
    order = sorted(range(len(terms)), key=lambda i: -terms[i].size)
    standard, backs = zip(*(_standardised(terms[i]) for i in order), strict=True)
    criterion = Criterion(space.basis, left / plain.scale, standard)
    start = [np.sqrt(len(left) / term.size) * np.eye(len(term.effects)) for term in standard]
    optimum = minimise(criterion, start)
    roots, best = optimum.roots, criterion(optimum.roots)
    slopes = optimum.slopes(lambda roots: criterion(roots).covariance)
    steepness = np.sqrt(np.maximum(optimum.curvatures, FLAT))[:, np.newaxis, np.newaxis]
    covariance, *changes = space.back @ [best.covariance, *(slopes / steepness)] @ space.back.T

    if not point_out_singular(standard, roots, notes) and optimum.curvatures[0] < FLAT:
        notes.warn(
            "The data cannot tell some of the variances apart, so the variance components are "
            "one of many that fit as well. Leave out a random term that repeats another."
        )
    sigma = plain.scale * best.sigma
    spreads = {i: back @ _cleaned(root) for i, back, root in zip(order, backs, roots, strict=True)}
    components = variance_components(terms, [spreads[i] for i in range(len(terms))], sigma)
    fit = replace(
        plain,
        coefficients=plain.coefficients + plain.scale * space.back @ best.coefficients,
        covariance=covariance,
        df=SatterthwaiteDf(covariance, np.array(changes), best.df),
        assumptions=_ASSUMPTIONS,
        approximate=True,
        components=(*components, VarianceComponent("residual", "", sigma)),
    )
    return fit, plain.scale * criterion.residuals(roots, best.coefficients)


def _standardised(term: RandomTerm) -> tuple[RandomTerm, Floats]:
    """Return the same model with orthogonal effects, of length 1 within an average label."""
    space, stretch = column_space(term.columns), np.sqrt(term.size)
    return term._replace(columns=space.basis * stretch), space.back * stretch


def _cleaned(root: Floats) -> Floats:
    """Set to 0 the standard deviations that the search only brought near it."""
    axes, sds, _ = np.linalg.svd(root)
    return np.asarray(axes * np.where(sds < _SINGULAR, 0.0, sds))


def variance_components(
    terms: Sequence[RandomTerm], roots: Roots, sigma: float
) -> tuple[VarianceComponent, ...]:
    """Return the spread of each effect, from the roots of the covariances in units of `sigma`."""
    components = []
    for term, root in zip(terms, roots, strict=True):
        sds = np.linalg.norm(root, axis=1)
        units = root / np.where(sds > 0, sds, np.nan)[:, np.newaxis]
        for i, effect in enumerate(term.effects):
            sd, correlations = sigma * float(sds[i]), tuple((units[:i] @ units[i]).tolist())
            components.append(VarianceComponent(term.factor, effect, sd, correlations))
    return tuple(components)


def point_out_singular(terms: Sequence[RandomTerm], roots: Roots, notes: Notes) -> bool:
    """Warn of terms whose standardised effects have a singular covariance, and tell if any has."""
    least = [np.linalg.svd(root, compute_uv=False)[-1] for root in roots]
    if singular := [term.factor for term, sd in zip(terms, least, strict=True) if sd < _SINGULAR]:
        notes.warn(
            f"The fit is singular: for {listing(singular)} a variance is estimated as 0, or a "
            "correlation as ±1. The tests take that as known, so their p-values may be too "
            "small. Keep a term that the design calls for; a random slope may be left out."
        )
    return bool(singular)


def check_random_terms(
    terms: Sequence[RandomTerm], fixed: ColumnSpace, *, has_residual: bool = True
) -> None:
    """Refuse a model that is too large, or one of whose variances cannot be estimated."""
    check_size(len(terms[0].codes), len(fixed.lengths), copied=True)
    widths = [len(term.effects) for term in terms]
    if (count := sum(width * (width + 1) // 2 for width in widths)) > MOST_PARAMETERS:
        raise InputError(
            f"the random terms may have {MOST_PARAMETERS} variances and correlations in all; "
            f"these have {count:,}. For a factor, write (1 | g/factor) in place of (factor | g)"
        )
    largest = max(terms, key=lambda term: term.size)
    crossed = [term for term in terms if not is_nested_in(largest.codes, term.codes)]
    if (count := sum(term.size * len(term.effects) for term in crossed)) > MOST_CROSSED_EFFECTS:
        raise InputError(
            f"the random terms that are crossed with the largest, {largest.factor!r}, may have "
            f"{MOST_CROSSED_EFFECTS:,} effects in all; these have {count:,}"
        )
    for term in terms:
        if problem := _why_inestimable(term, fixed, has_residual):
            raise InputError(f"the random term for {term.factor!r} cannot be estimated: {problem}")


def _why_inestimable(term: RandomTerm, fixed: ColumnSpace, has_residual: bool) -> str | None:
    rows, width = term.columns.shape
    if term.size < 2:
        return "it has one label only. Leave it out"
    if column_space(term.columns).rank < width:
        return "its effects are collinear. Leave out the slope that does not vary"
    if term.size * width > rows - has_residual:
        return (
            f"its {term.size * width:,} effects for {rows:,} rows cannot be told from the errors. "
            f"Leave out {'the term, which is the residual' if width == 1 else 'a slope'}"
        )
    matrix = random_matrix(term)
    explained = np.square(matrix.T @ fixed.basis).sum(axis=1).reshape(-1, width).sum(axis=0)
    if np.any(explained >= (1 - 1e-9) * np.square(term.columns).sum(axis=0)):
        return (
            "the fixed terms already fit each of its labels. Give the column as fixed or as "
            "random, not as both; if each treatment was given to one unit only, the design has "
            "no replicates"
        )
    return None
