"""The one adapter for a statsmodels fit whose tests are Wald's, on the fit's own covariance."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from statsmodels.genmod import families

from epartition._notes import Notes
from epartition._numeric import Floats, Indices
from epartition.errors import InputError
from epartition.fit.column_space import ColumnSpace, column_space
from epartition.fit.design import FittedRows, Response
from epartition.fit.given import LEAST_SQUARES, kind_of, residual_df
from epartition.fit.glm import point_out_rough_shape, point_out_separation, wald_assumptions
from epartition.fit.least_squares import check_residual_df
from epartition.fit.model import Fit, FixedDf
from epartition.fit.separation import separated_rows, separated_test

_SHORTFALL = 0.02  # standard errors, by which a fit may stop short of its maximum


def _name(thing: object) -> str:
    return type(thing).__name__.casefold()


def _family_link(model: Any) -> str:
    return _name(model.family.link)


def _ordinal_link(model: Any) -> str:
    return "log" if model.distr.name == "logistic" else "identity"


class Kind(NamedTuple):
    """What the adapter must know of a class of models. Its first parameters are the design's.

    Attributes
    ----------
    title : str
        It completes "the … model".
    link : callable
        From the model to the name of its scale.
    family : callable
        From the model to its statsmodels family, if it is a GLM in all but name.
    relative : str
        In a model with no intercept, what the means are of; the response goes in any braces.
    newton : bool
        Whether it was fitted by a general optimiser, whose word on convergence is not enough.
    """

    title: str
    link: Callable[[Any], str]
    family: Callable[[Any], Any] = lambda _: None
    relative: str = ""
    newton: bool = True


KINDS = {
    **{name: Kind(name, lambda _: "identity", newton=False) for name in LEAST_SQUARES},
    "GLM": Kind("GLM", _family_link, lambda model: model.family, newton=False),
    "GEE": Kind("GEE", _family_link, lambda model: model.family, newton=False),
    "Logit": Kind("logit", lambda _: "logit", lambda _: families.Binomial()),
    "Probit": Kind(
        "probit", lambda _: "probit", lambda _: families.Binomial(families.links.Probit())
    ),
    "Poisson": Kind("Poisson", lambda _: "log", lambda _: families.Poisson()),
    "BetaModel": Kind("beta", lambda model: _name(model.link)),
    "OrderedModel": Kind("ordinal", _ordinal_link, relative="odds of a higher {}"),
    "PHReg": Kind("Cox", lambda _: "log", relative="hazard"),
}

# For each family: the largest response, and our distribution with a known and an estimated scale.
_COUNTS = {
    "Binomial": (1.0, "binomial", "quasibinomial"),
    "Poisson": (np.inf, "poisson", "quasipoisson"),
    "NegativeBinomial": (np.inf, "negative-binomial", "quasipoisson"),
    "Tweedie": (np.inf, "quasipoisson", "quasipoisson"),
}


def wald_fit(result: Any, matrix: Floats, notes: Notes) -> tuple[Fit, FittedRows]:
    """Return the fit, on a scale that rises with the mean, and what it made of each row."""
    model, kind, width = result.model, KINDS[kind_of(result)], matrix.shape[1]
    _check_usable(result, kind)
    space, family = column_space(matrix), kind.family(model)
    fit = Fit(
        coefficients=np.asarray(result.params)[:width],
        covariance=np.asarray(result.cov_params())[:width, :width],
        df=FixedDf(np.inf),
        assumptions=wald_assumptions(kind.title if family is None else type(family).__name__),
        null_space=space.null_space,
        column_lengths=space.lengths,
        link=kind.link(model),
        approximate=True,
    )
    response = np.asarray(model.endog, dtype=np.float64).ravel()
    rows = FittedRows(response, np.zeros_like(response), distribution="")
    if family is not None:
        fit, rows = _with_family(fit, result, family, matrix, notes)
    robust, clusters = _allowance(result)
    rows, plain = replace(rows, robust=robust, clusters=clusters), not robust and clusters is None
    testable = plain and rows.frequencies is None and not fit.link.startswith("negated")
    if rows.separated is not None:
        point_out_separation(rows.separated, notes, tested=testable and result.scale == 1)
    if not np.all(np.isfinite(fit.covariance) & (np.diag(fit.covariance) >= 0)):
        raise InputError(
            f"the {kind.title} fit has no usable standard errors; drop terms that repeat each "
            "other, or groups with no events, and fit again"
        )
    if robust:
        units = "rows" if clusters is None else "clusters"
        assumption = f"the {units} are independent, and enough for the fit's own robust covariance"
        fit = replace(fit, assumptions=(assumption, *fit.assumptions[1:]))
    if kind_of(result) in LEAST_SQUARES:
        df = len(response) - space.rank if clusters is None else int(clusters.max())
        check_residual_df(len(response) - space.rank)
        fit = replace(fit, df=FixedDf(float(df or len(response) - space.rank)))
    elif family is not None and plain:
        fit, rows = _with_dispersion(fit, rows, result, family, notes)
    if rows.separated is not None and testable:
        fit = _with_separated_test(fit, result, family, space)
    return fit, rows


def _with_separated_test(fit: Fit, result: Any, family: Any, space: ColumnSpace) -> Fit:
    """Give the differences that are infinite the tests that they have under a formula."""
    model, unweighted = result.model, copy.copy(family)
    unweighted.n = 1  # a binomial family keeps the trials of the model that used it
    values = np.asarray(model.endog, dtype=np.float64)
    offset = np.zeros(len(values))
    for name in ("offset", "exposure"):  # statsmodels keeps the exposure as its log
        offset += 0.0 if getattr(model, name, None) is None else np.asarray(getattr(model, name))
    response = Response(values, offset, _weights(model, "var_weights", "n_trials"))
    test = separated_test(space, response, unweighted)
    scale = fit.scale if fit.scale != 1 else float(result.scale) ** 0.5  # estimated, or fixed
    return replace(
        fit,
        separated_test=test and test._replace(scale=scale),
        tests="Wald, likelihood-ratio and score tests",
    )


def _check_usable(result: Any, kind: Kind) -> None:
    model = result.model
    if hasattr(result, "constraints"):
        raise InputError("the fit has constraints; fit it again without them")
    if np.any(_weights(model, "var_weights", "freq_weights", "weights") <= 0):
        raise InputError("some rows of the fit have a weight of zero; drop them and fit again")
    if kind.newton:
        # One more Newton step would move the estimates by this many standard errors.
        params = np.asarray(result.params)
        score, hessian = model.score(params), model.hessian(params)
        finite = np.isfinite(score).all() and np.isfinite(hessian).all()
        step = np.sqrt(abs(score @ np.linalg.pinv(hessian) @ score)) if finite else np.inf
        if step > _SHORTFALL:
            raise InputError(
                f"the {kind.title} fit did not converge: it stopped {step:.2g} standard errors "
                "short of its maximum. Fit it again with fit(method='newton')"
            )
    elif kind_of(result) not in LEAST_SQUARES:
        by_optimiser = getattr(result, "mle_retvals", {}).get("converged", False)
        if not getattr(result, "converged", by_optimiser):
            raise InputError(
                f"the {kind.title} did not converge; fit it again with more iterations"
            )


def _weights(model: Any, *names: str) -> Floats:
    """Return the product of those of these weights that the model has."""
    product = np.ones(len(model.endog))
    for name in names:
        if (weights := getattr(model, name, None)) is not None:
            product = product * np.asarray(weights)
    return product


def _allowance(result: Any) -> tuple[bool, Indices | None]:
    """Tell whether the covariance is a sandwich, and within which clusters rows may depend."""
    cov_type = str(getattr(result, "cov_type", "nonrobust")).casefold()
    groups = getattr(result.model, "groups", None)  # of a GEE, or of a Cox model
    robust = cov_type not in ("nonrobust", "naive", "fixed scale", "fixed_scale")
    if cov_type == "cluster":
        groups = np.asarray(result.cov_kwds["groups"]).reshape(len(result.model.endog), -1)[:, 0]
    elif cov_type.startswith(("hac", "nw")):  # one series
        groups = np.zeros(len(result.model.endog))
    if groups is None:
        return robust, None
    return robust or cov_type != "naive", np.unique(groups, return_inverse=True)[1]


def _with_family(
    fit: Fit, result: Any, family: Any, matrix: Floats, notes: Notes
) -> tuple[Fit, FittedRows]:
    """Work out each row's variance, set separated rows aside, and turn a falling link."""
    model, name = result.model, type(family).__name__
    response = np.asarray(model.endog, dtype=np.float64)
    means = np.asarray(result.predict())
    weights = _weights(model, "var_weights", "n_trials")
    frequencies = _weights(model, "freq_weights")
    if name == "Binomial" and np.all(_weights(model, "n_trials") == 1) and (response % 1).any():
        # No observation is a proportion, so these frequencies are the numbers of trials.
        weights, frequencies = weights * frequencies, np.ones(len(response))
    with np.errstate(all="ignore"):  # in separated rows
        derivative = 1 / family.link.deriv(means)
    rows = FittedRows(
        response,
        response - means,
        family.variance(means) / weights,
        np.abs(derivative),
        distribution="",
        trials=weights if name == "Binomial" else None,
        frequencies=None if np.all(frequencies == 1) else frequencies,
    )
    if name in _COUNTS:
        lengths = np.asarray(fit.column_lengths)
        if (separated := separated_rows(matrix, lengths, response, means, _COUNTS[name][0])).any():
            fit = replace(fit, unbounded=column_space(matrix[~separated], lengths).null_space)
            rows = replace(rows, separated=separated)
    if np.all(derivative < 0):
        notes.add(
            f"The fit's link ({fit.link}) falls as the mean rises, so the signs of its estimates "
            "were turned: a positive difference means a greater mean."
        )
        fit = replace(fit, coefficients=-fit.coefficients, link=f"negated {fit.link}")
    return fit, rows


def _with_dispersion(
    fit: Fit, rows: FittedRows, result: Any, family: Any, notes: Notes
) -> tuple[Fit, FittedRows]:
    """Keep a scale that was fixed, and give one that was estimated its degrees of freedom."""
    name, scale, df = type(family).__name__, float(result.scale), residual_df(fit, rows)
    other = "normal" if name == "Gaussian" else "gamma"
    _, known, estimated = _COUNTS.get(name, (np.inf, other, other))
    if name == "NegativeBinomial":
        point_out_rough_shape(int(df), int(result.df_model) + 1, notes)
    if (total := _sum_behind_scale(result, rows)) is None:
        if scale != 1:
            notes.add(f"The fit's fixed scale of {scale:.4g} multiplies every variance.")
        return fit, replace(rows, distribution=known, variance=scale * rows.variance)
    check_residual_df(int(df))
    if not np.isclose(dispersion := total / df, scale, rtol=1e-3):
        notes.add(
            f"The dispersion is {dispersion:.3g} on {df:,.0f} df. The fit's own, {scale:.3g}, "
            "miscounts the trials or the separated rows."
        )
    fit = replace(fit, covariance=fit.covariance / scale, scale=dispersion**0.5, df=FixedDf(df))
    return fit, replace(rows, distribution=estimated)


def _sum_behind_scale(result: Any, rows: FittedRows) -> float | None:
    """Return Pearson's statistic or the deviance, if the fit's scale was estimated from it."""
    model = result.model
    if kind_of(result) != "GLM" or (result.scale == 1 and type(model.family).__name__ in _COUNTS):
        return None
    # statsmodels leaves a binomial's trials out of its scale, but not out of the statistic.
    squares = rows.residuals**2 / model.family.variance(np.asarray(result.mu))
    without_trials = float(squares @ _weights(model, "var_weights", "freq_weights"))
    total = result.scale * result.df_resid
    if not np.isfinite(total) or np.isclose(total, without_trials, atol=0):
        return float(result.pearson_chi2)
    return float(result.deviance) if np.isclose(total, result.deviance, atol=0) else None
