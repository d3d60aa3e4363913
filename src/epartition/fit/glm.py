"""Generalised linear models: for counts, proportions and positive measurements."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import digamma

from epartition._interface import option
from epartition._notes import Notes
from epartition._numeric import Floats, Mask
from epartition.errors import InputError
from epartition.fit.column_space import ColumnSpace, column_space
from epartition.fit.design import FittedRows, Response
from epartition.fit.distributions import Distribution
from epartition.fit.least_squares import check_residual_df
from epartition.fit.likelihood import PRECISELY, ROUGHLY, Likelihood
from epartition.fit.model import Fit, FixedDf
from epartition.fit.separation import separated_rows, separated_test

_MOST_ROUNDS = 100
_LOG_SHAPES = (-12.0, 16.0)  # the range of log θ; at its top a negative binomial is a Poisson
_AMPLE_DF, _AMPLE_DF_EACH = 100, 28  # in all, and per coefficient; see docs/power.md


class FinitePart(NamedTuple):
    """A model without the `separated` rows, which only an infinite coefficient would fit.

    Attributes
    ----------
    whole, space : ColumnSpace
        Those of all the rows, and of the others.
    likelihood : Likelihood
        That of the other rows.
    start : ndarray, optional
        A rough maximum of it.
    """

    distribution: Distribution
    response: Response
    separated: Mask
    whole: ColumnSpace
    space: ColumnSpace
    likelihood: Likelihood
    start: Floats | None

    def as_fit(self, coefficients: Floats, covariance: Floats, family: Any, **of_test: Any) -> Fit:
        """Return the fit with these estimates, whose `SeparatedTest` has these further fields."""
        infinite = bool(self.separated.any())
        test = separated_test(self.whole, self.response, family) if infinite else None
        return Fit(
            coefficients,
            covariance,
            FixedDf(np.inf),
            wald_assumptions(self.distribution.title),
            null_space=self.whole.null_space,
            column_lengths=self.whole.lengths,
            unbounded=self.space.null_space if infinite else None,
            link=self.distribution.link,
            approximate=True,
            tests="Wald, likelihood-ratio and score tests" if infinite else "",
            separated_test=test and test._replace(**of_test),
        )

    def as_rows(self, finite_means: Floats, family: Any) -> FittedRows:
        """Return the record of all the rows, given the means of those that are not separated."""
        response, means = self.response, self.response.values.copy()
        means[~self.separated] = finite_means
        return FittedRows(
            response.values,
            response.values - means,
            variance=np.where(self.separated, 1.0, family.variance(means) / response.weights),
            derivative=1 / family.link.deriv(means),
            distribution="" if self.separated.all() else self.distribution.name,
            trials=response.trials,
            separated=self.separated if self.separated.any() else None,
        )


def fit_glm(
    matrix: Floats, response: Response, distribution: Distribution, notes: Notes
) -> tuple[Fit, FittedRows]:
    """Fit by maximum likelihood, with Wald tests."""
    part = finite_part(matrix, response, distribution, notes)
    likelihood, space = part.likelihood, part.space
    coefficients = _maximum(likelihood, distribution, part.start)
    df = len(likelihood.response) - space.rank
    if distribution.shaped:
        check_residual_df(df)
        likelihood, coefficients = _with_best_shape(likelihood, coefficients, distribution, notes)
        point_out_rough_shape(df, space.rank, notes)
    means = likelihood.means(coefficients)
    rows, scale = part.as_rows(means, likelihood.family), 1.0
    if distribution.dispersed:
        scale = float(np.sqrt(_dispersion(np.sum(rows.residuals**2 / rows.variance), df, notes)))
    inverse = likelihood.solve(means, np.eye(space.rank))
    fit = part.as_fit(
        space.to_columns @ coefficients,
        space.to_columns @ inverse @ space.to_columns.T,
        likelihood.family,
        scale=scale,
    )
    return replace(
        fit, scale=scale, df=FixedDf(float(df) if distribution.dispersed else np.inf)
    ), rows


def finite_part(
    matrix: Floats, response: Response, distribution: Distribution, notes: Notes
) -> FinitePart:
    """Find the separated rows, and set them aside."""
    values, weights = response.values, response.weights
    if not values.any():
        raise InputError("every count is zero, so there is nothing to compare; check the response")
    whole = space = column_space(matrix)
    family = distribution.likelihood_family()
    likelihood = Likelihood(whole.columns, values, weights, response.offset, family)
    rough = _maximum(likelihood, distribution, None, ROUGHLY)
    most = np.inf if response.trials is None else response.trials
    fitted = likelihood.means(rough) * weights
    separated = separated_rows(matrix, whole.lengths, values * weights, fitted, most)
    if separated.any():
        point_out_separation(separated, notes, tested=not distribution.dispersed)
        notes.add(
            "A difference that is infinite has the likelihood-ratio test or the score test with "
            "Yates's correction, whichever gives the larger p-value."
        )
        kept = ~separated
        space = column_space(matrix[kept], whole.lengths)
        rest = values[kept], weights[kept], response.offset[kept]
        likelihood = Likelihood(space.columns, *rest, family)
    return FinitePart(
        distribution,
        response,
        separated,
        whole,
        space,
        likelihood,
        None if separated.any() else rough,
    )


def wald_assumptions(title: str) -> tuple[str, ...]:
    """Return what Wald tests in the model with this title take for granted."""
    return (
        f"the rows are independent, with the means and variances of the {title} model",
        "the data are plentiful enough for Wald's approximate p-values",
    )


def point_out_separation(separated: Mask, notes: Notes, *, tested: bool = False) -> None:
    """Warn of separated rows; refuse data that are nothing else, unless they can be `tested`."""
    if separated.all() and not tested:
        raise completely_separated()
    notes.warn(
        f"The model predicts {separated.sum():,} rows perfectly (separation), as when a group is "
        "all zeros or all successes. An estimate that they would make infinite has no Wald test, "
        "and is left empty; the other estimates come from the remaining rows."
    )


def completely_separated() -> InputError:
    """Return the error for a model that needs residuals, and has none."""
    return InputError(
        "the model predicts every row perfectly (complete separation), as when each group is "
        "all zeros or all successes, so no estimate is finite; use a simpler model"
    )


def point_out_rough_shape(df: int, rank: int, notes: Notes, remedy: str = "") -> None:
    """Warn if the rows are too few for a negative binomial's θ to pass as known."""
    if df < max(_AMPLE_DF, _AMPLE_DF_EACH * rank):
        remedy = remedy or option("distribution", "quasipoisson")
        notes.warn(
            f"With {df + rank:,} rows for {rank:,} coefficients, the negative binomial's tests are "
            "too liberal: at a level of 0.05 the FDR is about 0.07 with 20 rows per coefficient, "
            f"and 0.2 with 3. {remedy} keeps its level better."
        )


def _dispersion(pearson: float, df: int, notes: Notes) -> float:
    check_residual_df(df)
    if pearson < 1e-12 * df:
        raise InputError("the dispersion is zero, as the model fits every row exactly")
    notes.add(f"Pearson's dispersion is {pearson / df:.3g} on {df:,} df.")
    return pearson / df


def _maximum(
    likelihood: Likelihood,
    distribution: Distribution,
    start: Floats | None,
    tolerance: float = PRECISELY,
) -> Floats:
    if (coefficients := likelihood.maximise(start, tolerance)) is None:
        raise _did_not_converge(distribution.title)
    return coefficients


def _with_best_shape(
    likelihood: Likelihood, coefficients: Floats, distribution: Distribution, notes: Notes
) -> tuple[Likelihood, Floats]:
    """Take turns at the negative binomial's θ and its coefficients, from a Poisson fit."""
    before = np.inf
    for _ in range(_MOST_ROUNDS):
        shape = _best_shape(likelihood.response, likelihood.means(coefficients))
        if np.isclose(1 / shape, 1 / before, rtol=1e-7, atol=1e-9):
            notes.add(
                "The counts vary no more than Poisson counts do, so the fit is the Poisson one."
                if np.isinf(shape)
                else f"The negative binomial's θ is {shape:.4g}, which the tests take as known."
            )
            return likelihood, coefficients
        likelihood = likelihood._replace(family=distribution.likelihood_family(shape))
        before, coefficients = shape, _maximum(likelihood, distribution, coefficients)
    raise _did_not_converge(distribution.title)


def _best_shape(counts: Floats, means: Floats) -> float:
    from scipy.optimize import brentq

    def score(log_shape: float) -> float:
        shape = np.exp(log_shape)
        terms = digamma(counts + shape) - digamma(shape) - np.log1p(means / shape)
        return float(np.sum(terms + (means - counts) / (means + shape)))

    low, high = _LOG_SHAPES[0], min(_LOG_SHAPES[1], float(np.log(1e4 * means.max())))
    if score(high) >= 0:
        return np.inf
    return float(np.exp(brentq(score, low, high, xtol=1e-12) if score(low) > 0 else low))


def _did_not_converge(title: str) -> InputError:
    return InputError(
        f"the {title} model did not converge; check the offset and the covariates for extreme "
        "values, or use a simpler model"
    )
