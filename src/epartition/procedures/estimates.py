"""Procedures that start from estimates of parameters."""

from typing import Any

import numpy as np

from epartition._checks import as_floats, check_alpha, listing, require
from epartition.engine.result import Result
from epartition.engine.select import check_size
from epartition.procedures.common import Values, check_family, conclude
from epartition.procedures.linear_model import read_model
from epartition.spec.family import Family
from epartition.spec.shapes import as_contrasts, as_regions


def contrasts(
    family: Family,
    estimates: Values,
    cov: Any = None,
    df: float | None = None,
    alpha: float = 0.05,
    *,
    budget: float | None = None,
) -> Result:
    """Control the FDR over linear equalities in a normal linear model, by the calibrated suite.

    The estimates must be jointly normal, and `cov` a known matrix times one independent variance
    estimate. Robust and sandwich covariances are not of that kind: use `by_plus` on their p-values.

    Parameters
    ----------
    family : Family
        Each hypothesis sets one linear contrast to a constant.
    estimates : mapping, Series, sequence or fitted statsmodels OLS
        By parameter, or in the order in which the family first names them. A fitted model brings
        its own `cov` and `df`.
    cov : array or DataFrame
        The estimated covariance of the estimates: in their order, or labelled.
    df : float, optional
        The variance estimate's degrees of freedom. Without them `cov` is taken as known.
    alpha : float
        The level, in (0, 1].
    budget : number, optional
        The work allowed. If it ends, the result is still proven but not `exact`.

    Examples
    --------
    >>> import numpy as np
    >>> import epartition as ep
    >>> family = ep.Family({"flat": "a == c", "straight": "a + c == 2*b"})
    >>> ep.contrasts(family, {"a": 0.0, "b": 2.4, "c": 5.0}, np.eye(3), df=20).rejected
    ('flat',)
    """
    from epartition.suites.calibrated import Calibrated

    alpha = check_alpha(alpha)
    check_size(len(check_family(family)))
    hypotheses = as_contrasts(family)
    values, covariance, df = read_model(hypotheses, family.names, estimates, cov, df)
    coefficients = hypotheses.coefficients
    variances = np.einsum("ij,ij->i", coefficients @ covariance, coefficients)
    # A variance that is only what rounding left of a cancellation is none.
    noise = 1e-12 * np.square(coefficients) @ np.diag(covariance)
    require(variances > noise, "each contrast needs a positive variance", variances, family.names)
    estimate, se = coefficients @ values - hypotheses.constants, np.sqrt(variances)
    t = estimate / se
    suite = Calibrated(t, coefficients, covariance, df, alpha)
    columns = {"estimate": estimate, "se": se, "t": t, "df": np.full(len(t), df), "p": suite.p}
    return conclude(suite, family, budget, columns)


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

    Examples
    --------
    >>> import epartition as ep
    >>> family = ep.Family({"no gain": "d <= 0", "inferior": "d <= -1"})
    >>> ep.intervals(family, {"d": 0.2}, {"d": 0.3}).rejected
    ('inferior',)
    """
    from epartition.suites.intervals import Intervals

    regions = as_regions(check_family(family))
    parameters = [region.parameter for region in regions]
    centres = as_floats("estimate", estimates, parameters)
    errors = as_floats("standard error", se, parameters)
    require(~np.isinf(centres), "an estimate must be finite", centres, parameters)
    usable = ~(np.isinf(errors) | (errors <= 0))
    require(usable, "a standard error must be positive and finite", errors, parameters)
    missing = [parameters[i] for i in np.flatnonzero(np.isnan(centres) | np.isnan(errors))]
    note = f"The estimate or its error is missing for {listing(missing)}: no evidence (e = 0)."
    suite = Intervals(regions, centres, errors, check_alpha(alpha))
    return conclude(suite, family, budget, {"e": suite.evalues}, (note,) if missing else ())
