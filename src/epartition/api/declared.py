"""Procedures that start from estimates of parameters."""

from typing import Any

from epartition._notes import Notes
from epartition.analysis import analyse
from epartition.api.models import MarginalMeans, unpacked
from epartition.api.result import Result
from epartition.engine.select import check_size
from epartition.errors import InputError
from epartition.evidence.contrasts import contrast_evidence
from epartition.evidence.marginals import marginal_evidence
from epartition.evidence.of_means import family_evidence
from epartition.evidence.values import Values
from epartition.spec.family import Family, check_family
from epartition.suites.methods import METHODS


def contrasts(
    family: Family,
    estimates: Values,
    cov: Any = None,
    df: float | None = None,
    alpha: float = 0.05,
    *,
    budget: float | None = None,
) -> Result:
    """Control the FDR over hypotheses about linear contrasts, by the calibrated suite.

    The estimates must be jointly normal, and `cov` a known matrix times one independent variance
    estimate. Robust and sandwich covariances are not of that kind: use `by_plus` on their p-values.
    The means of a mixed model or of a GLM give an approximate guarantee, and the result says so.

    Parameters
    ----------
    family : Family
        Each hypothesis puts one linear contrast at a point (``a == b``), on one side of a point
        (``a <= b``), in an interval, or outside one (``abs(a - b) >= 1``, to show equivalence).
    estimates : MarginalMeans, mapping, Series, sequence or fitted statsmodels OLS
        By parameter, or in the order in which the family first names them. Means and a fitted
        model bring their own `cov` and `df`. The parameters of means are the groups' labels; with
        strata the family is repeated in each, unless it names cells as ```group:stratum```.
    cov : array or DataFrame
        The estimated covariance of the estimates: in their order, or labelled.
    df : float, optional
        The variance estimate's degrees of freedom. Without them `cov` is taken as known.
    alpha : float
        The level, in (0, 1].
    budget : number, optional
        The work allowed. If it ends, the result is still proven but not `exact`.

    Returns
    -------
    Result
        The rejections, and the means to ask about any other set.

    See Also
    --------
    marginal_means : It gives the means, from the data and a formula.
    bh_plus : It can find more, where the estimates are independent and no logic links them.

    Examples
    --------
    >>> import numpy as np
    >>> import epartition as ep
    >>> family = ep.Family({"flat": "a == c", "straight": "a + c == 2*b"})
    >>> ep.contrasts(family, {"a": 0.0, "b": 2.4, "c": 5.0}, np.eye(3), df=20).rejected
    ('flat',)
    """
    check_size(len(check_family(family)))
    if not isinstance(estimates, MarginalMeans):
        evidence = contrast_evidence(family, estimates, cov, df, notes := Notes())
    elif cov is None and df is None:
        means, notes = unpacked(estimates)
        evidence = family_evidence(family, means, notes)
        check_size(len(evidence.family))
    else:
        raise InputError("the means bring their own cov and df; leave both out")
    return Result(analyse(evidence, METHODS["calibrated"], alpha, budget, notes))


def intervals(
    family: Family,
    estimates: Values,
    se: Values,
    alpha: float = 0.05,
    *,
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
    evidence = marginal_evidence(check_family(family), estimates, se, notes := Notes())
    return Result(analyse(evidence, METHODS["intervals"], alpha, budget, notes))
