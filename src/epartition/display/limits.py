"""Estimates for the reader: their confidence limits, and the way back to the response's scale."""

from collections.abc import Callable
from numbers import Real
from typing import NamedTuple

import numpy as np
from scipy.special import exp10, expit, stdtrit

from epartition._numeric import Floats
from epartition.errors import InputError
from epartition.estimates.means import Means
from epartition.evidence.core import Evidence
from epartition.evidence.law import ExactT
from epartition.fit.model import Fit
from epartition.suites.calibration.complete_null import max_t_tail, sidak_threshold

COVERAGE = 0.95
"""Of the limits in every table and plot."""


class Estimates(NamedTuple):
    """Estimates with their standard errors, and the degrees of freedom of those."""

    estimate: Floats
    se: Floats
    df: Floats

    def limits(self, miss: float = 1 - COVERAGE) -> dict[str, Floats]:
        """Return `lower` and `upper`, between which each true value lies but for this chance."""
        margin = -stdtrit(self.df, miss / 2) * self.se
        return {"lower": self.estimate - margin, "upper": self.estimate + margin}


def estimates_of(evidence: Evidence) -> Estimates | None:
    """Return what each hypothesis is about, if the evidence estimates it."""
    if (marginals := evidence.marginals) is not None:
        about = np.empty(len(evidence.family), dtype=np.intp)
        for parameter, region in enumerate(marginals.regions):
            about[region.members] = parameter
        df = np.full(len(about), np.inf)
        return Estimates(marginals.estimates[about], marginals.se[about], df)
    if evidence.estimate is None or evidence.se is None or evidence.df is None:
        return None
    return Estimates(evidence.estimate, evidence.se, evidence.df)


def rule_in_words(evidence: Evidence, rule: str = "unadjusted") -> str:
    """Name the rule of the limits, and say if they hold only approximately."""
    law = evidence.law
    rough = evidence.approximate or (isinstance(law, ExactT) and law.approximate)
    return f"{rule}, approximate" if rough else rule


def limits_note(evidence: Evidence) -> str:
    """Say under a table what its limits are."""
    return f"The {COVERAGE:.0%} confidence limits are two-sided, {rule_in_words(evidence)}."


def confidence_limits(
    evidence: Evidence, level: float, simultaneous: bool
) -> tuple[dict[str, Floats], str]:
    """Return the limits at this confidence level, and the name of their rule."""
    if not (isinstance(level, Real) and 0 < level < 1):
        raise InputError(f"a confidence level lies between 0 and 1, such as 0.95; got {level!r}")
    estimates = estimates_of(evidence)
    if estimates is None or np.isnan(estimates.se).all():
        raise InputError(
            "confidence limits need estimates with standard errors, which p-values, e-values and "
            "rank tests do not give; use t tests"
        )
    miss, rule = 1 - float(level), "unadjusted"
    if simultaneous:
        miss, rule = _per_comparison_level(evidence, miss)
    return estimates.limits(miss), rule_in_words(evidence, rule)


def _per_comparison_level(evidence: Evidence, miss: float) -> tuple[float, str]:
    """Return the chance with which each may miss, if that of any miss is to be at most `miss`."""
    law, m = evidence.law, len(evidence.family)
    if not isinstance(law, ExactT) or law.approximate:
        return miss / m, "Bonferroni"
    test, tail = max_t_tail(law.coefficients, law.covariance, law.df)
    rule, least = test.removesuffix("'s test"), sidak_threshold(miss, m)
    if tail is None or m == 1:
        return least, rule

    from scipy.optimize import brentq

    def excess(log_each: float) -> float:
        return tail(-float(stdtrit(law.df, np.exp(log_each) / 2))) - miss

    # The answer lies between Šidák's and no adjustment; the bracket is wider, for rounding.
    return float(np.exp(brentq(excess, np.log(least / 2), np.log(miss), xtol=1e-9))), rule


class Scale(NamedTuple):
    """A scale on which means are compared.

    Attributes
    ----------
    name : str
    back : callable
        It takes a mean to the response's scale, and never falls.
    to_ratio : callable, optional
        It takes a difference of two means to their `ratio`.
    """

    name: str
    back: Callable[[Floats], Floats]
    to_ratio: Callable[[Floats], Floats] | None = None
    ratio: str = "ratio"


_SCALES = {
    scale.name: scale
    for scale in [
        Scale("log", np.exp, np.exp),
        Scale("log2", np.exp2, np.exp2),
        Scale("log10", exp10, exp10),
        Scale("logit", expit, np.exp, "odds ratio"),
        Scale("sqrt", lambda root: np.maximum(root, 0) ** 2),
        Scale("log1p", np.expm1),
        Scale("asin", lambda angle: np.sin(np.clip(angle, -np.pi / 2, np.pi / 2))),
        Scale("asin-sqrt", lambda angle: np.sin(np.clip(angle, 0, np.pi / 2)) ** 2),
    ]
}


def scale_of(evidence: Evidence) -> Scale | None:
    """Return the scale of the estimates, if there is a way back from it."""
    return _SCALES.get(evidence.link) if evidence.means is None else scale_of_means(evidence.means)


def scale_of_means(means: Means) -> Scale | None:
    """Return the scale of a model's means, if there is a way back from it. Slopes have none."""
    if means.slope:
        return None
    if means.fit.link == "scale":
        centre, spread = means.fit.standardised
        return Scale("standardised", lambda score: centre + spread * score)
    return _SCALES.get(means.fit.link)


def link_of(source: Evidence | Fit) -> str:
    """Name the scale of the estimates; nothing if it is that of the response."""
    return {"identity": "", "scale": "standardised"}.get(source.link, source.link)


def transformed(
    function: Callable[[Floats], Floats], name: str, centre: Floats, limits: dict[str, Floats]
) -> dict[str, Floats]:
    """Return the columns `name`, `name_lower` and `name_upper` on another scale."""
    with np.errstate(over="ignore"):
        return {name: function(centre)} | {f"{name}_{k}": function(v) for k, v in limits.items()}
