"""A statsmodels GLM, if it is one whose Wald tests can be trusted."""

from typing import Any

import numpy as np

from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.errors import InputError
from epartition.fit.column_space import column_space
from epartition.fit.glm import (
    check_dispersion,
    point_out_rough_shape,
    point_out_separation,
    wald_assumptions,
)
from epartition.fit.least_squares import check_residual_df
from epartition.fit.model import Fit, FixedDf
from epartition.fit.separation import separated_rows

_LARGEST_RESPONSE = {
    "Binomial": 1.0,
    "Poisson": np.inf,
    "NegativeBinomial": np.inf,
    "Tweedie": np.inf,
}


def glm_of(result: Any, matrix: Floats, notes: Notes) -> Fit:
    """Return the fit, on a scale that rises with the mean."""
    model, family = result.model, type(result.model.family).__name__
    _check_usable(result)
    space, unbounded = column_space(matrix), None
    rows, rank = np.broadcast_to(model.freq_weights, len(matrix)), space.rank
    if family in _LARGEST_RESPONSE:
        fitted, most = np.asarray(result.mu), _LARGEST_RESPONSE[family]
        if (separated := separated_rows(matrix, space.lengths, model.endog, fitted, most)).any():
            point_out_separation(separated, notes)
            rest = column_space(matrix[~separated], space.lengths)
            rows, rank, unbounded = rows[~separated], rest.rank, rest.null_space
    df, dispersion = int(rows.sum()) - rank, 1.0
    if dispersed := result.scale != 1:
        check_residual_df(df)
        # statsmodels counts separated rows among the df, and leaves out a binomial's trials.
        estimate = result.pearson_chi2 if family == "Binomial" else result.scale * result.df_resid
        dispersion = float(estimate) / df
    elif not (family == "Binomial" and np.all(model.n_trials * model.var_weights == 1)):
        remedy = "fit(scale='X2'), or pass the data and a formula with another distribution"
        check_dispersion(float(result.pearson_chi2), df, remedy, notes)
    if family == "NegativeBinomial":
        point_out_rough_shape(df, rank, notes)
    falls = bool(np.all(model.family.link.deriv(np.asarray(result.mu)) < 0))
    return Fit(
        coefficients=np.asarray(result.params) * (-1 if falls else 1),
        covariance=np.asarray(result.normalized_cov_params),
        df=FixedDf(float(df) if dispersed else np.inf),
        assumptions=wald_assumptions(family),
        scale=float(np.sqrt(dispersion)),
        null_space=space.null_space,
        column_lengths=space.lengths,
        unbounded=unbounded,
        link="negated " * falls + type(model.family.link).__name__.casefold(),
        approximate=True,
    )


def _check_usable(result: Any) -> None:
    if result.cov_type != "nonrobust" or hasattr(result, "constraints"):
        raise InputError(
            "a GLM must have its ordinary covariance and no constraints; fit it again without "
            "them, or use by_plus on its p-values"
        )
    by_optimiser = getattr(result, "mle_retvals", {}).get("converged", False)
    if not getattr(result, "converged", by_optimiser):
        raise InputError("the GLM did not converge; fit it again with more iterations")
    if np.any(result.model.var_weights * result.model.freq_weights <= 0):
        raise InputError("some rows of the GLM have a weight of zero; drop them and fit again")
