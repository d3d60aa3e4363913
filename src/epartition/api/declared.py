"""Procedures that start from estimates of parameters."""

from typing import Any

from epartition._notes import Notes
from epartition.analysis import analyse
from epartition.api.models import MarginalMeans, unpacked
from epartition.api.result import Result
from epartition.engine.select import check_size
from epartition.errors import InputError
from epartition.evidence.contrasts import contrast_evidence, range_of_df
from epartition.evidence.marginals import marginal_evidence
from epartition.evidence.of_means import family_evidence
from epartition.evidence.tests import seeded
from epartition.evidence.values import Values
from epartition.spec.family import Family, check_family
from epartition.spec.geometry import as_contrasts
from epartition.suites.calibration.sampled import check_contrast_count
from epartition.suites.methods import METHODS, find_method


def contrasts(
    family: Family,
    estimates: Values,
    cov: Any = None,
    df: Any = None,
    alpha: float = 0.05,
    *,
    method: str = "calibrated",
    seed: int = 0,
    budget: float | None = None,
) -> Result:
    """Test any declared hypotheses about linear contrasts, with one guarantee for them all.

    The estimates must be jointly normal, and `cov` a known matrix times one independent variance
    estimate. For a robust covariance, or that of a mixed model or a GLM, pass marginal means: the
    guarantee is then approximate, and the result says so.

    Parameters
    ----------
    family : Family
        Each hypothesis is a null with a formula, such as ``a == b``, ``a <= b``,
        ``abs(a - b) >= 1`` (to show equivalence), ``a == b == c`` or ``a >= b and a >= c``.
    estimates : MarginalMeans, mapping, Series, sequence or fitted statsmodels OLS
        By parameter, or in the order in which the family first names them. Means and a fitted
        model bring their own `cov` and `df`. The parameters of means are the groups' labels; with
        strata the family is repeated in each, unless it names cells as ```group:stratum```.
    cov : array or DataFrame
        The estimated covariance of the estimates: in their order, or labelled in any order.
    df : float, mapping or Series, optional
        The variance estimate's degrees of freedom. Without them `cov` is taken as known. If each
        estimate has its own the least is used, and the guarantee is approximate.
    alpha : float
        The level, in (0, 1].
    method : str
        "calibrated", "by+" or "bh+" for the FDR; "holm+" or "tukey+" for the familywise rate.
    seed : int
        For the draws that calibrate F tests. Choose it before you see the result.
    budget : number, optional
        The work allowed. If it ends, the result is still proven but not `exact`.

    Returns
    -------
    Result
        The rejections, and the means to ask about any other set.

    See Also
    --------
    marginal_means, means_from_estimates : They give the means.
    bh_plus : It can find more, where the estimates are independent and no logic links them.

    Examples
    --------
    >>> import numpy as np
    >>> import epartition as ep
    >>> family = ep.Family({"flat": "a == c", "straight": "a + c == 2*b"})
    >>> ep.contrasts(family, {"a": 0.0, "b": 2.4, "c": 5.0}, np.eye(3), df=20).rejected
    ('flat',)
    """
    chosen = find_method(method, for_pairs=True)
    check_size(len(check_family(family)))
    if not isinstance(estimates, MarginalMeans):
        evidence = contrast_evidence(family, estimates, cov, df, notes := Notes())
        _check_own_fit(family, estimates, notes)
    elif cov is None and df is None:
        means, notes = unpacked(estimates)
        evidence = family_evidence(family, means, notes)
        check_size(len(evidence.family))
    else:
        raise InputError("the means bring their own cov and df; leave both out")
    if method == "calibrated" and family.requires:  # before any integral is begun
        check_contrast_count(len(evidence.family))
    evidence = seeded(evidence, seed)
    asked = {"seed": int(seed)} | _asked_df(df, estimates)
    return Result(analyse(evidence, chosen, alpha, budget, notes, asked))


def intervals(
    family: Family,
    estimates: Values,
    se: Values,
    alpha: float = 0.05,
    *,
    df: Any = None,
    budget: float | None = None,
) -> Result:
    """Control the FDR over hypotheses that each put one parameter in some intervals.

    Each estimate must be normal with a known standard error; any dependence is allowed. The suite
    is free of alpha, so the level may be chosen afterwards with `Result.at`.

    Parameters
    ----------
    family : Family
        Each hypothesis speaks of one parameter, such as ``"a <= 0"`` or ``"abs(a) >= 0.5"``.
    estimates, se : mapping, Series or sequence
        By parameter, or in the order in which the family first names them. A parameter with a
        missing value counts as no evidence, with a note.
    alpha : float
        The level, in (0, 1].
    df : float, mapping or Series, optional
        The standard errors' degrees of freedom. They change no answer, but few are warned of.
    budget : number, optional
        The work allowed. If it ends, the result is still proven but not `exact`.

    Returns
    -------
    Result
        The rejections, and the means to ask about any other set.

    See Also
    --------
    contrasts : It uses the correlations of the estimates.

    Examples
    --------
    >>> import epartition as ep
    >>> family = ep.Family({"no gain": "d <= 0", "inferior": "d <= -1"})
    >>> ep.intervals(family, {"d": 0.2}, {"d": 0.3}).rejected
    ('inferior',)
    """
    evidence = marginal_evidence(check_family(family), estimates, se, notes := Notes(), df)
    asked = _asked_df(df, estimates)
    return Result(analyse(evidence, METHODS["intervals"], alpha, budget, notes, asked))


def _check_own_fit(family: Family, estimates: Any, notes: Notes) -> None:
    """Give a statsmodels fit that still has its data the checks of every other fit."""
    if getattr(getattr(estimates, "model", None), "exog", None) is not None:
        from epartition.checks.stage import check_model
        from epartition.fit.foreign.models import adopt_coefficients

        model, tested = adopt_coefficients(estimates, as_contrasts(family).parameters, notes)
        check_model(model, tested, [], notes, route="coefficients")


def _asked_df(df: Any, estimates: Values) -> dict[str, Any]:
    """Record the degrees of freedom that count, if any were given."""
    least, _ = range_of_df(df, estimates)
    return {} if least is None else {"df": float(least)}
