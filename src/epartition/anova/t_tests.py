"""t tests of the pairs: on the model's pooled variance, or Welch's on each pair's own."""

from collections.abc import Sequence

import numpy as np
from scipy.special import betaln, chdtrc, fdtrc, stdtr

from epartition._checks import Name, listing
from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.anova.evidence import Evidence, Groups, Omnibus, blank
from epartition.anova.one_way import Fit, Summary, check_variation, pooled_sd
from epartition.anova.pairs import Pairs
from epartition.errors import InputError
from epartition.suites.calibration.tails import p_value

# Variances are clearly unequal if they are far apart, and chance is a poor explanation for it.
_CLEAR_RATIO = 2.0  # of standard deviations
_CLEAR_P = 0.001  # in Bartlett's test

_UNDERFLOW = 1e-300


def pooled_tests(
    fit: Fit,
    pairs: Pairs,
    notes: Notes,
    blocks: Sequence[Name] = (),
    covariates: Sequence[Name] = (),
) -> Evidence:
    """Test each pair against the model's own error term."""
    terms = _terms(blocks, covariates)
    remedy = "Consider transforming the response." if terms else "Consider test='welch'."
    _check_equal_variances(fit, pairs.groups, remedy, notes)
    own, u, v = np.diag(fit.covariance), pairs.first, pairs.second
    estimate = pairs.differences(fit.effects)
    se = fit.sigma * np.sqrt(own[u] + own[v] - 2 * fit.covariance[u, v])
    t, k = estimate / se, len(own)
    mean_se = np.where(np.isnan(fit.means), np.nan, fit.sigma * np.sqrt(own))
    return Evidence(
        estimate=estimate,
        se=se,
        t=t,
        df=np.full(len(t), fit.df),
        p=p_value(t, fit.df),
        score=np.abs(t),
        tests=f"two-sided t tests on the pooled variance ({fit.df:.0f} df){terms}",
        assumptions=_model_assumptions(bool(blocks), bool(covariates)),
        centre="adjusted mean" if terms else "mean",
        groups=Groups(fit.residuals.sizes, fit.means, mean_se, np.full(k, fit.df), blank(k)),
        omnibus=_f_test("ANOVA", fit.f, fit.f_df, fit.df),
        covariance=fit.covariance,
    )


def _terms(blocks: Sequence[Name], covariates: Sequence[Name]) -> str:
    phrases = [
        f"{' and '.join(map(str, names))} as {'a ' + role if len(names) == 1 else role + 's'}"
        for role, names in [("block", blocks), ("covariate", covariates)]
        if names
    ]
    return f" of a linear model with {', and '.join(phrases)}" if phrases else ""


def _model_assumptions(blocks: bool, covariates: bool) -> tuple[str, ...]:
    phrases = ["the errors are independent and normal, with the same variance in every group"]
    if blocks:
        phrases += [
            "block effects are additive",
            "all differences between two groups within a block have one variance (sphericity)",
        ]
    if covariates:
        phrases += ["each covariate acts linearly, with the same slope in every group"]
    return tuple(phrases)


def _f_test(name: str, f: float, df1: float, df2: float) -> Omnibus:
    return Omnibus(name, f, float(df1), df2, float(fdtrc(df1, df2, f)))


def _check_equal_variances(fit: Fit, groups: Sequence[Name], remedy: str, notes: Notes) -> None:
    sizes, sds = fit.residuals.sizes, fit.residuals.sds
    judged = np.flatnonzero(sizes > 1)
    low, high = judged[sds[judged].argmin()], judged[sds[judged].argmax()]
    if sds[high] <= _CLEAR_RATIO * sds[low]:
        return
    # Blocks and covariates take their degrees of freedom from all groups alike.
    df = (sizes[judged] - 1) * fit.df / np.sum(sizes - 1)
    # The floor keeps two or three values that tie after rounding from counting as proof.
    ratios = np.maximum(sds[judged] / pooled_sd(fit.residuals), 0.1)
    correction = 1 + (np.sum(1 / df) - 1 / fit.df) / (3 * (len(df) - 1))
    bartlett = max(0.0, -2 * float(df @ np.log(ratios)) / correction)
    if chdtrc(len(df) - 1, bartlett) < _CLEAR_P:
        notes.warn(
            f"The variances are clearly unequal: the residual standard deviation is {sds[low]:.3g} "
            f"in {listing([groups[low]])} and {sds[high]:.3g} in {listing([groups[high]])}. The "
            f"guarantee assumes one variance. {remedy}"
        )


def welch_tests(summary: Summary, pairs: Pairs, notes: Notes) -> Evidence:
    """Test each pair on its own two variances."""
    check_variation(summary)
    sizes, u, v = summary.sizes, pairs.first, pairs.second
    if single := [pairs.groups[i] for i in np.union1d(u, v) if sizes[i] == 1]:
        raise InputError(
            f"Welch's test needs at least two observations in each group; {listing(single)} has "
            "one. Leave it out, or use test='t', which pools the variance"
        )
    errors = summary.sds / np.sqrt(sizes)
    estimate, se = pairs.differences(summary.offsets), np.hypot(errors[u], errors[v])
    if (untestable := se == 0).any():
        se[untestable] = np.nan
        notes.warn(
            f"Both groups are constant in {pairs.names(untestable)}, so Welch's test is not "
            "defined: kept in the family as no evidence (p = 1)."
        )
    t = estimate / se
    df = 1 / ((errors[u] / se) ** 4 / (sizes[u] - 1) + (errors[v] / se) ** 4 / (sizes[v] - 1))
    p = np.where(untestable, 1.0, 2 * stdtr(df, -np.abs(t)))
    means, errors = summary.origin + summary.offsets, np.where(sizes > 1, errors, np.nan)
    return Evidence(
        estimate=estimate,
        se=se,
        t=t,
        df=df,
        p=p,
        score=_minus_log_p(p, t, df),
        tests="two-sided Welch t tests",
        assumptions=(
            "the observations are independent and normal, with any variances",
            "Welch's approximate p-values are accurate",
        ),
        groups=Groups(sizes, means, errors, sizes - 1, blank(len(sizes))),
        omnibus=_welch_anova(summary.offsets, errors, sizes),
    )


def _minus_log_p(p: Floats, t: Floats, df: Floats) -> Floats:
    """Return -log p; where p underflows, from the leading term of the t distribution's tail."""
    score = -np.log(np.maximum(p, _UNDERFLOW))
    far = p < _UNDERFLOW
    half, log_odds = df[far] / 2, 2 * np.log(np.abs(t[far])) - np.log(df[far])
    log_p = np.logaddexp(0, -log_odds) / 2 - half * np.logaddexp(0, log_odds)
    score[far] = np.maximum(score[far], np.log(half) + betaln(half, 0.5) - log_p)
    return score


def _welch_anova(means: Floats, errors: Floats, sizes: Floats) -> Omnibus:
    k = len(means)
    if not np.all(errors > 0):
        return Omnibus("Welch's ANOVA", np.nan, k - 1.0, np.nan, np.nan)
    weights = (errors.min() / errors) ** 2
    weights /= weights.sum()
    doubt = float(np.sum((1 - weights) ** 2 / (sizes - 1))) / (k * k - 1)
    with np.errstate(over="ignore"):
        between = float(np.sum(((means - weights @ means) / errors) ** 2)) / (k - 1)
    return _f_test("Welch's ANOVA", between / (1 + 2 * (k - 2) * doubt), k - 1, 1 / (3 * doubt))
