"""Generalised linear models for counts and proportions, fitted by statsmodels."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, digamma

from epartition._interface import option
from epartition._notes import Notes
from epartition._numeric import Floats, Mask
from epartition.errors import InputError
from epartition.fit.column_space import column_space
from epartition.fit.distributions import Distribution
from epartition.fit.least_squares import check_residual_df
from epartition.fit.model import Fit, FixedDf
from epartition.fit.separation import separated_rows

_MOST_ROUNDS = 100
_LOG_SHAPES = (-12.0, 16.0)  # the range of log θ; at its top a negative binomial is a Poisson
_AMPLE_DF, _AMPLE_DF_EACH = 100, 28  # in all, and per coefficient; see docs/power.md
_CLEAR_DISPERSION, _CLEAR_P = 1.1, 0.01


class Counts(NamedTuple):
    """The response of each row: a count, the trials it is out of if any, and its offset."""

    counts: Floats
    trials: Floats | None
    offset: Floats

    def select(self, rows: Mask) -> "Counts":
        """Keep these rows."""
        trials = None if self.trials is None else self.trials[rows]
        return Counts(self.counts[rows], trials, self.offset[rows])


def fit_glm(matrix: Floats, data: Counts, distribution: Distribution, notes: Notes) -> Fit:
    """Fit by maximum likelihood, without the rows that only an infinite coefficient would fit."""
    if not data.counts.any():
        raise InputError("every count is zero, so there is nothing to compare; check the response")
    whole = space = column_space(matrix)
    result = _maximise(space.basis, data)
    trials = 1.0 if data.trials is None else data.trials
    most = np.inf if data.trials is None else data.trials
    separated = separated_rows(matrix, whole.lengths, data.counts, result.mu * trials, most)
    if separated.any():
        point_out_separation(separated, notes)
        space, data = column_space(matrix[~separated], whole.lengths), data.select(~separated)
        result = _maximise(space.basis, data)
    df = len(data.counts) - space.rank
    if distribution.name == "negative-binomial":
        check_residual_df(df)
        result = _with_best_shape(space.basis, data, result, notes)
        point_out_rough_shape(df, space.rank, notes)
    if not result.converged:
        raise _did_not_converge(distribution.title)
    dispersion = 1.0
    if distribution.dispersed:
        dispersion = _dispersion(float(result.pearson_chi2), df, notes)
    elif distribution.if_overdispersed and (data.trials is None or data.trials.max() > 1):
        remedy = option("distribution", distribution.if_overdispersed)
        check_dispersion(float(result.pearson_chi2), df, remedy, notes)
    return Fit(
        coefficients=space.back @ result.params,
        covariance=space.back @ result.normalized_cov_params @ space.back.T,
        df=FixedDf(float(df) if distribution.dispersed else np.inf),
        assumptions=wald_assumptions(distribution.title),
        scale=float(np.sqrt(dispersion)),
        null_space=whole.null_space,
        unbounded=space.null_space if separated.any() else None,
        column_lengths=whole.lengths,
        link=distribution.link,
        approximate=True,
    )


def wald_assumptions(title: str) -> tuple[str, ...]:
    """Return what Wald tests in the model with this title take for granted."""
    return (
        f"the rows are independent, with the means and variances of the {title} model",
        "the data are plentiful enough for Wald's approximate p-values",
    )


def point_out_separation(separated: Mask, notes: Notes) -> None:
    """Warn of separated rows, or refuse data that are nothing else."""
    if separated.all():
        raise InputError(
            "the model predicts every row perfectly (complete separation), as when each group is "
            "all zeros or all successes, so no estimate is finite; use a simpler model"
        )
    notes.warn(
        f"The model predicts {separated.sum():,} rows perfectly (separation), as when a group is "
        "all zeros or all successes. An estimate that they would make infinite has no Wald test, "
        "and is left empty; the other estimates come from the remaining rows."
    )


def point_out_rough_shape(df: int, rank: int, notes: Notes) -> None:
    """Warn if the rows are too few for a negative binomial's θ to pass as known."""
    if df < max(_AMPLE_DF, _AMPLE_DF_EACH * rank):
        notes.warn(
            f"With {df + rank:,} rows for {rank:,} coefficients, the negative binomial's tests are "
            "too liberal: at a level of 0.05 the FDR is about 0.07 with 20 rows per coefficient, "
            f"and 0.2 with 3. {option('distribution', 'quasipoisson')} keeps its level better."
        )


def check_dispersion(pearson: float, df: int, remedy: str, notes: Notes) -> None:
    """Warn if counts clearly vary more than their distribution allows."""
    if df < 1:
        notes.add("The model fits every row exactly, so overdispersion cannot be checked.")
    elif pearson > _CLEAR_DISPERSION * df and chdtrc(df, pearson) < _CLEAR_P:
        notes.warn(
            f"The data are overdispersed: they vary {pearson / df:.3g} times as much as the model "
            f"allows, so the p-values are too small and the guarantee fails. Use {remedy}."
        )
    else:
        notes.add(
            f"Pearson's dispersion is {pearson / df:.3g} on {df:,} df; the model takes it as 1."
        )


def _dispersion(pearson: float, df: int, notes: Notes) -> float:
    check_residual_df(df)
    if pearson < 1e-12 * df:
        raise InputError("the dispersion is zero, as the model fits every count exactly")
    notes.add(f"Pearson's dispersion is {pearson / df:.3g} on {df:,} df.")
    return pearson / df


def _maximise(basis: Floats, data: Counts, shape: float = np.inf, start: Any = None) -> Any:
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    response = data.counts
    if data.trials is not None:
        family, response = families.Binomial(), np.column_stack([response, data.trials - response])
    else:
        family = (
            families.Poisson() if np.isinf(shape) else families.NegativeBinomial(alpha=1 / shape)
        )
    # Its warnings, of separation and of saturation, are given here in other words.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            model = GLM(response, basis, family, offset=data.offset, hasconst=False)
            # The deviance is a difference of terms as large as the counts, and has their noise.
            return model.fit(start, maxiter=3 * _MOST_ROUNDS, tol=1e-12 + 1e-14 * response.sum())
        except (ValueError, np.linalg.LinAlgError):
            raise _did_not_converge("generalised linear") from None


def _with_best_shape(basis: Floats, data: Counts, result: Any, notes: Notes) -> Any:
    """Take turns at the negative binomial's θ and its coefficients, from a Poisson fit."""
    before = np.inf
    for _ in range(_MOST_ROUNDS):
        shape = _best_shape(data.counts, result.mu)
        if np.isclose(1 / shape, 1 / before, rtol=1e-7, atol=1e-9):
            notes.add(
                "The counts vary no more than Poisson counts do, so the fit is the Poisson one."
                if np.isinf(shape)
                else f"The negative binomial's θ is {shape:.4g}, which the tests take as known."
            )
            return result
        before, result = shape, _maximise(basis, data, shape, result.params)
    raise _did_not_converge("negative binomial")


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
