"""t tests of linear contrasts of a model's means."""

import itertools
from typing import Any

import numpy as np
from scipy.special import stdtr

from epartition._checks import listing, require
from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.errors import InputError
from epartition.estimates.means import Means, estimable, without_separated
from epartition.evidence.core import Evidence
from epartition.evidence.law import ExactT, Sides, approximate_law
from epartition.evidence.premises import point_out_contradictions
from epartition.fit.given import given_fit
from epartition.spec.family import Family
from epartition.spec.geometry import Contrasts, Kind, Nulls, as_contrasts

PRIOR_VARIANCE = 9.0
"""g: the variance, in squared standard errors, of the effects that a mixture e-value expects."""


def contrast_evidence(
    family: Family, estimates: Any, cov: Any, df: float | None, notes: Notes
) -> Evidence:
    """Test the family's contrasts on the user's estimates or fitted model."""
    contrasts = as_contrasts(family)
    fit, picks = given_fit(contrasts.parameters, estimates, cov, df, notes)
    return declared_tests(family, contrasts, Means(fit, contrasts.parameters, picks), notes)


def declared_tests(family: Family, contrasts: Contrasts, means: Means, notes: Notes) -> Evidence:
    """Test a family whose parameters are these means, or name what the fit cannot estimate."""
    _, weights, constants, nulls = contrasts
    for fit, cause in [
        (means.fit, "its columns are collinear or a cell is empty"),
        (without_separated(means.fit), "of separation, as when a group is all zeros"),
    ]:
        if (lost := ~estimable(fit, means.functions, weights)).any():
            raise InputError(
                f"the model cannot estimate {listing(itertools.compress(family.names, lost))}, "
                f"because {cause}; drop the hypothesis or the redundant terms"
            )
    point_out_contradictions(family, means.groups, means.combination, notes)
    return t_tests(family, means, weights, constants, nulls)


def t_tests(
    family: Family,
    means: Means,
    weights: Floats,
    constants: Floats | float = 0.0,
    nulls: Nulls | None = None,
) -> Evidence:
    """Test that each row of `weights` times the means, less its constant, is 0 or in its null."""
    fit, covariance = means.fit, means.covariance
    variances = np.einsum("ij,ij->i", weights @ covariance, weights)
    # A variance that is only what rounding left of a cancellation is none.
    noise = 1e-12 * np.square(weights) @ np.diag(covariance)
    untested = ~estimable(without_separated(fit), means.functions, weights)
    usable = untested | (variances > noise)
    require(usable, "each contrast needs a positive variance", variances, family.names)
    estimate = weights @ means.offsets + (fit.origin * weights.sum(axis=1) - constants)
    estimate[untested] = variances[untested] = np.nan
    se, df = fit.scale * np.sqrt(variances), fit.df(weights, means.functions)
    t = estimate / se
    law = ExactT(t, weights, covariance, float(df[0]))
    if nulls is not None:
        t, law = _against_the_ends(law, estimate, se, nulls)
    if fit.approximate:
        law = approximate_law(law.t, df, law.coefficients, covariance, law.sides)
    return Evidence(
        family,
        estimate=estimate,
        se=se,
        t=t,
        df=df,
        p=law.p,
        e=np.where(untested, 0.0, t_evalues(law.t, law.df)) if nulls is None else None,
        score=law.score,
        law=law,
        approximate=fit.approximate,
        untested=untested if untested.any() else None,
        assumptions=fit.assumptions,
        kind="t",
    )


def _against_the_ends(
    law: ExactT, estimate: Floats, se: Floats, nulls: Nulls
) -> tuple[Floats, ExactT]:
    """Return the t statistic at the end that decides each null, and the law of both ends."""
    between = nulls.kinds == Kind.EQUIVALENCE
    rising = (estimate - np.where(between, nulls.lower, nulls.upper)) / se
    falling = (np.where(between, nulls.upper, nulls.lower) - estimate) / se
    t = np.where((rising >= falling) != between, rising, -falling)
    turned = np.isinf(nulls.upper)
    return t, law._replace(
        t=np.where(turned, falling, rising),
        coefficients=np.where(turned[:, np.newaxis], -law.coefficients, law.coefficients),
        sides=Sides(nulls.kinds, np.where(turned, rising, falling)),
    )


def p_value(t: Floats, df: Floats | float) -> Floats:
    """Return two-sided p-values."""
    return np.asarray(2 * stdtr(df, -np.abs(t)), dtype=np.float64)


def t_evalues(t: Floats, df: float, g: float = PRIOR_VARIANCE) -> Floats:
    """Return the Bayes factors of t statistics under a normal prior of variance `g`."""
    with np.errstate(over="ignore"):
        if np.isinf(df):
            return np.asarray(np.exp(g * np.square(t) / (2 * (1 + g)) - np.log1p(g) / 2))
        # (1 + t²/ν) / (1 + t²/(ν(1+g))), arranged so that a huge t gives its limit, 1 + g
        ratio = 1 + g - g / (1 + np.square(t) / (df * (1 + g)))
        return np.asarray(np.exp((df + 1) / 2 * np.log(ratio) - np.log1p(g) / 2))
