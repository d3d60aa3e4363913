"""t tests of linear contrasts of a model's means, and the tests of a declared family."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtr

from epartition._checks import as_floats, is_number, labels_of, listing, require
from epartition._interface import either
from epartition._notes import Notes
from epartition._numeric import Floats, blank
from epartition.errors import InputError
from epartition.estimates.means import Means, estimable, without_separated
from epartition.evidence.core import Evidence
from epartition.evidence.joint import RULE_NAMES, has_variance, joint_tests, require_estimable
from epartition.evidence.law import ExactT, JointLaw, Sides, approximate_law
from epartition.evidence.premises import point_out_contradictions
from epartition.fit.given import given_fit
from epartition.fit.model import Fit
from epartition.spec.family import Family
from epartition.spec.geometry import Contrasts, Kind, Nulls, as_contrasts, as_pieces

PRIOR_VARIANCE = 9.0
"""g: the variance, in squared standard errors, of the effects that a mixture e-value expects."""

_NOMINAL, _CLEARLY_INSIDE = 0.05, 0.01  # one-sided p-values: against a null, and for it
_TEST_NAMES = {
    Kind.EQUALITY: "t",
    Kind.ONE_SIDED: "one-sided t",
    Kind.INTERVAL: "interval t",
    Kind.EQUIVALENCE: "equivalence t",
}
_RULES = {
    RULE_NAMES["or"]: "the intersection–union rule where a null has alternatives",
    RULE_NAMES["and"]: "Bonferroni's rule where a null makes several claims",
}


def contrast_evidence(family: Family, estimates: Any, cov: Any, df: Any, notes: Notes) -> Evidence:
    """Test a family on the user's estimates or fitted model. Each estimate may have its `df`."""
    contrasts, (least, most) = as_contrasts(family), range_of_df(df, estimates)
    if least != most:
        notes.warn(
            f"The degrees of freedom run from {least:g} to {most:g}, so the standard errors do not "
            "share one variance estimate. The least was used for all, and the guarantee is "
            "approximate. For an exact one, give p-values."
        )
    fit, picks = given_fit(contrasts.parameters, estimates, cov, least, notes)
    means = Means(fit, contrasts.parameters, picks)
    evidence = declared_tests(family, contrasts, means, np.eye(len(picks)), notes)
    tests = tests_in_words(evidence, fit, "the given estimates")
    return replace(evidence, tests=tests, approximate=evidence.approximate or least != most)


def range_of_df(df: Any, estimates: Any) -> tuple[float, float] | tuple[None, None]:
    """Return the least and the most of the degrees of freedom: one number, or one for each."""
    if df is None or (is_number(df) and df >= 1):
        return df, df
    if isinstance(df, str) or not np.iterable(df):
        raise InputError(
            f"{either('df', '--df')} must be at least 1, or left out for known variances; "
            f"got {df!r}"
        )
    listed = as_floats("df", df, labels_of(estimates))
    names = labels_of(estimates) or labels_of(df) or range(len(listed))
    require(~(listed < 1), "degrees of freedom must be at least 1", listed, names)
    listed = listed[~np.isnan(listed)]
    return (float(listed.min()), float(listed.max())) if len(listed) else (None, None)


def declared_tests(
    family: Family, contrasts: Contrasts, means: Means, picks: Floats, notes: Notes
) -> Evidence:
    """Test a family whose parameters are `picks` times the means, or name what cannot be tested."""
    _, coefficients, constants, single, nulls = contrasts
    weights = coefficients @ picks
    require_estimable(family, means, weights, np.arange(len(family)))
    varies = has_variance(weights, means.covariance)
    names = [_TEST_NAMES[Kind(kind)] for kind in nulls.kinds] if nulls else ["t"] * len(family)
    if single.all() and (varies.all() or not varies.any()):
        evidence = t_tests(family, means, weights, constants, nulls)
        if (lost := evidence.untested) is not None:
            raise InputError(
                f"the model cannot estimate {listing(itertools.compress(family.names, lost))}, "
                f"because {means.fit.why_untested}; drop the hypothesis"
            )
        evidence = replace(evidence, statistic=evidence.t, df1=blank(len(family)))
    else:
        trees, pieces = as_pieces(family)
        pieces = [piece._replace(rows=piece.rows @ picks) for piece in pieces]
        evidence = joint_tests(family, trees, pieces, means, notes)
        plain = varies & ~np.isnan(np.asarray(evidence.statistic))
        estimate, se = np.where(plain, _estimates(means, weights, constants), np.nan)
        t = np.where(plain, _statistics(means, weights, constants, nulls)[0], np.nan)
        statistic = np.where(plain, t, np.asarray(evidence.statistic))
        evidence = replace(evidence, estimate=estimate, se=se, t=t, statistic=statistic)
        names = np.where(plain, names, np.asarray(evidence.test_names)).tolist()
    point_out_contradictions(family, means.groups, means.combination, notes)
    if nulls is not None or not single.all():
        point_out_claims(family, _one_sided_p(evidence), notes)
    return replace(evidence, test_names=tuple(names))


def _one_sided_p(evidence: Evidence) -> Floats:
    """Return each null's p-value without multipliers; NaN unless it is made of inequalities."""
    law = JointLaw.of(evidence.law) if isinstance(evidence.law, ExactT) else evidence.law
    assert isinstance(law, JointLaw)
    return law.combined(np.where(law.one_sided, law.piece_p(law.t), np.nan))


def point_out_claims(family: Family, p: Floats, notes: Notes) -> None:
    """Warn if the inequalities look like what the user hopes to show, and not like nulls.

    `p` holds their one-sided p-values, which are near 1 for an estimate deep inside its null.
    """
    own = p[~np.isnan(p)]
    if not len(own) or own.min() <= _NOMINAL or np.median(own) <= 0.5:
        return
    if (1 - own.max()) * len(own) <= _CLEARLY_INSIDE:
        # It is no surprise that one null should be plainly true.
        (notes.warn if len(own) > 1 else notes.add)(
            f"The estimates agree with {listing(itertools.compress(family.names, p > 0.5))}, so "
            "the p-values are large. If these are the claims that you hope to show, write their "
            "opposites, the null hypotheses: a <= b to show that a > b."
        )


def t_tests(
    family: Family,
    means: Means,
    weights: Floats,
    constants: Floats | float = 0.0,
    nulls: Nulls | None = None,
) -> Evidence:
    """Test that each row of `weights` times the means, less its constant, is 0 or in its null."""
    fit, covariance = means.fit, means.covariance
    estimate, se = _estimates(means, weights, constants)
    t, rising, falling = _statistics(means, weights, constants, nulls)
    untested, df = np.isnan(t), fit.df(weights, means.functions)
    usable = np.isnan(estimate) | (untested & fit.approximate) | has_variance(weights, covariance)
    require(usable, "each contrast needs a positive variance", se, family.names)
    se[untested] = np.nan
    law = ExactT(rising, weights, covariance, float(df[0]))
    if nulls is not None:
        turned = np.isinf(nulls.upper)
        law = law._replace(
            t=np.where(turned, falling, rising),
            coefficients=np.where(turned[:, np.newaxis], -weights, weights),
            sides=Sides(nulls.kinds, np.where(turned, rising, falling)),
        )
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


def _estimates(means: Means, weights: Floats, constants: Floats | float) -> Floats:
    """Return two rows: the estimates and their standard errors, NaN where they are infinite."""
    fit = means.fit
    variances = np.einsum("ij,ij->i", weights @ means.covariance, weights)
    estimate = weights @ means.offsets + (fit.origin * weights.sum(axis=1) - constants)
    finite = estimable(without_separated(fit), means.functions, weights)
    return np.where(finite, [estimate, fit.scale * np.sqrt(np.maximum(variances, 0.0))], np.nan)


def _statistics(
    means: Means, weights: Floats, constants: Floats | float, nulls: Nulls | None
) -> tuple[Floats, Floats, Floats]:
    """Return the t statistic at the end that decides each null, and those of both its ends."""
    if nulls is None:
        t = means.t_statistics(weights, constants)
        return t, t, -t
    between = nulls.kinds == Kind.EQUIVALENCE
    rising = means.t_statistics(weights, np.where(between, nulls.lower, nulls.upper) + constants)
    falling = -means.t_statistics(weights, np.where(between, nulls.upper, nulls.lower) + constants)
    return np.where((rising >= falling) != between, rising, -falling), rising, falling


def tests_in_words(evidence: Evidence, fit: Fit, of: str) -> str:
    """Say which tests these are, with their sides and degrees of freedom."""
    law, df = evidence.law, np.unique(np.asarray(evidence.df))
    df = df[~np.isnan(df)]
    if fit.tests:
        tests = fit.tests
    elif np.isinf(df).all():
        tests = "Wald tests"
    elif fit.components:
        tests = "t tests with Satterthwaite's degrees of freedom"
    elif len(df) > 1:
        tests = "t tests, each with its own degrees of freedom,"
    else:
        tests = f"t tests ({round(df[0], 1):.10g} df)"
    if isinstance(law, ExactT):
        one_sided, joint = law.kinds != Kind.EQUALITY, False
    else:
        assert isinstance(law, JointLaw)
        one_sided = law.one_sided[(law.sizes == 1) & law.coefficients[law.starts].any(axis=1)]
        joint = bool((law.sizes > 1).any())
    sides = " and ".join("one-sided" if one else "two-sided" for one in np.unique(one_sided)[::-1])
    if joint:
        tests = tests.replace("t tests", "t tests and F tests" if sides else "F tests", 1)
    used = {name.split()[0] for name in evidence.test_names or ()}
    rules = " and ".join(rule for name, rule in _RULES.items() if name in used)
    return f"{sides} {tests} on {of}".lstrip() + (f", combined by {rules}" if rules else "")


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
