"""Procedures that start from e-values, from p-values, or from the user's own suite."""

import functools

from epartition._interface import recorded
from epartition._notes import Notes
from epartition.analysis import analyse
from epartition.api.result import Result
from epartition.errors import InputError
from epartition.evidence.core import Evidence
from epartition.evidence.values import Values, value_evidence
from epartition.spec.family import Family, check_family
from epartition.suites.custom import Suite, adapted
from epartition.suites.methods import METHODS, Method
from epartition.suites.shapes import BaseSuite


def from_values(
    name: str, values: Values, family: Family | None, alpha: float, budget: float | None
) -> Result:
    """Run any method of the table that needs e-values or p-values."""
    asked = recorded(locals(), "name", "values", "family")
    method, notes = METHODS[name], Notes()
    evidence = value_evidence(method.needs, values, family, notes)
    return Result(analyse(evidence, method, alpha, budget, notes, asked))


def ebh_plus(
    e: Values, family: Family | None = None, alpha: float = 0.05, *, budget: float | None = None
) -> Result:
    """Control the FDR with e-values, under any dependence. It admits all that eBH rejects.

    The suite is free of alpha, so the level may be chosen afterwards with `Result.at`.

    Parameters
    ----------
    e : sequence, mapping or Series
        In the family's order, or by name. A missing value counts as no evidence, with a note.
    family : Family, optional
        Without one nothing is restricted, and unnamed values are named 0 … m-1.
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
    ebh : The classical procedure.

    References
    ----------
    .. [1] Goeman, de Heide and Solari, "The e-Partitioning Principle of False Discovery Rate
       Control"; merged into Xu et al. (2025), arXiv:2509.02517.

    Examples
    --------
    >>> import epartition as ep
    >>> ep.ebh_plus({"a": 30, "b": 10}).rejected
    ('a', 'b')
    """
    return from_values("ebh+", e, family, alpha, budget)


def by_plus(
    p: Values, family: Family | None = None, alpha: float = 0.05, *, budget: float | None = None
) -> Result:
    """Control the FDR with p-values, under any dependence. It admits all that BY rejects.

    The parameters are those of `ebh_plus`, with p-values in place of e-values.

    Returns
    -------
    Result
        The rejections, and the means to ask about any other set.

    See Also
    --------
    by : The classical procedure.
    su_plus : It finds more, if the p-values are positively dependent.

    References
    ----------
    .. [1] Goeman, de Heide and Solari, "The e-Partitioning Principle of False Discovery Rate
       Control"; merged into Xu et al. (2025), arXiv:2509.02517.

    Examples
    --------
    >>> import epartition as ep
    >>> ep.by_plus([0.001, 0.04, 0.3], ep.Family.all_pairs(["a", "b", "c"])).rejected
    ('a vs b', 'a vs c')
    """
    return from_values("by+", p, family, alpha, budget)


def bh_plus(
    p: Values, family: Family | None = None, alpha: float = 0.05, *, budget: float | None = None
) -> Result:
    """Control the FDR with p-values, under what BH assumes. It rejects all that BH rejects.

    That assumption, PRDS, holds if the p-values are independent, and for one-sided tests whose
    statistics are normal and positively correlated. It is not known to hold for all pairs. The
    parameters are those of `ebh_plus`, with p-values in place of e-values.

    The time grows as the square of the rejections. The limits are 2,000,000 p-values and 200,000
    rejections.

    Returns
    -------
    Result
        The rejections, and the means to ask about any other set. They can include a p-value
        above alpha, and a tie at the end is broken by name; a note says so.

    See Also
    --------
    bh : The classical procedure.
    by_plus : It allows any dependence.

    References
    ----------
    .. [1] Goeman (2026), arXiv:2606.01854.

    Examples
    --------
    >>> import epartition as ep
    >>> p = [0.01, 0.03, 0.06]
    >>> int(ep.bh(p).sum()), len(ep.bh_plus(p).rejected)
    (2, 3)
    """
    return from_values("bh+", p, family, alpha, budget)


def su_plus(
    p: Values, family: Family | None = None, alpha: float = 0.05, *, budget: float | None = None
) -> Result:
    """Control the FDR with p-values, under PRDN. It admits all that Su's procedure rejects.

    PRDN asks that the p-values of the true hypotheses be positively regression dependent.
    Independent ones are; those of all-pairs tests are not known to be. The parameters are those
    of `ebh_plus`, with p-values in place of e-values.

    Returns
    -------
    Result
        The rejections, and the means to ask about any other set.

    See Also
    --------
    su : The classical procedure.

    References
    ----------
    .. [1] Goeman, de Heide and Solari, "The e-Partitioning Principle of False Discovery Rate
       Control"; merged into Xu et al. (2025), arXiv:2509.02517.

    Examples
    --------
    >>> import epartition as ep
    >>> ep.su_plus([0.001, 0.008, 0.9]).rejected
    (0, 1)
    """
    return from_values("su+", p, family, alpha, budget)


def holm_plus(
    p: Values, family: Family | None = None, alpha: float = 0.05, *, budget: float | None = None
) -> Result:
    """Control the familywise error rate with p-values, under any dependence.

    With no restrictions it is Holm's method, and on all pairs Bergmann and Hommel's. The
    parameters are those of `ebh_plus`, with p-values in place of e-values.

    Returns
    -------
    Result
        The rejections, any of which may be reported alone, and their `adjusted_p`.

    References
    ----------
    .. [1] Holm (1979), Scandinavian Journal of Statistics 6.
    .. [2] Bergmann and Hommel (1988), in Multiple Hypotheses Testing, Springer.

    Examples
    --------
    >>> import epartition as ep
    >>> p = [0.01, 0.04, 0.3]
    >>> ep.holm_plus(p).rejected
    (0,)
    >>> ep.holm_plus(p, ep.Family.all_pairs(["a", "b", "c"])).rejected
    ('a vs b', 'a vs c')
    """
    return from_values("holm+", p, family, alpha, budget)


def partition(
    suite: Suite, family: Family, alpha: float = 0.05, *, budget: float | None = None
) -> Result:
    """Control the FDR with your own suite of e-values, which is trusted to be valid.

    Parameters
    ----------
    suite : Suite
    family : Family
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
    epartition.study.audit : It looks for faults in a suite.

    Examples
    --------
    >>> import math
    >>> import epartition as ep
    >>> e = {"a": 25.0, "b": 30.0, "c": 0.9}  # independent, so their product is an e-value
    >>> product = ep.Suite(lambda S: math.prod(e[name] for name in S), score=e, alpha_free=True)
    >>> ep.partition(product, ep.Family.free(e)).rejected
    ('b', 'a')
    """
    asked = recorded(locals(), "suite", "family")
    if not isinstance(suite, Suite):
        raise InputError(f"suite must be a Suite, as in Suite(evalue); got {type(suite).__name__}")
    method = Method("custom", "family", functools.partial(_custom, suite), "a custom suite")
    return Result(analyse(Evidence(check_family(family)), method, alpha, budget, Notes(), asked))


def _custom(suite: Suite, family: Family, alpha: float, score: None) -> BaseSuite:
    return adapted(suite, family.names, alpha)
