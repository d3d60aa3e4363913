"""Procedures that start from e-values, from p-values, or from the user's own suite."""

from epartition._checks import check_alpha
from epartition.engine.result import Result
from epartition.errors import InputError
from epartition.procedures.common import Values, check_family, conclude, read_evidence
from epartition.spec.family import Family
from epartition.suites.by import BYPlus
from epartition.suites.custom import Custom, Suite
from epartition.suites.ebh import EBHPlus
from epartition.suites.su import SuPlus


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

    Examples
    --------
    >>> import epartition as ep
    >>> ep.ebh_plus({"a": 30, "b": 10}).rejected
    ('a', 'b')
    """
    values, family, notes = read_evidence("e", e, family)
    return conclude(EBHPlus(values, check_alpha(alpha)), family, budget, {"e": values}, notes)


def by_plus(
    p: Values, family: Family | None = None, alpha: float = 0.05, *, budget: float | None = None
) -> Result:
    """Control the FDR with p-values, under any dependence. It admits all that BY rejects.

    The parameters are those of `ebh_plus`, with p-values in place of e-values.

    Examples
    --------
    >>> import epartition as ep
    >>> ep.by_plus([0.001, 0.04, 0.3], ep.Family.all_pairs(["a", "b", "c"])).rejected
    ('a vs b', 'a vs c')
    """
    values, family, notes = read_evidence("p", p, family)
    return conclude(BYPlus(values, check_alpha(alpha)), family, budget, {"p": values}, notes)


def su_plus(
    p: Values, family: Family | None = None, alpha: float = 0.05, *, budget: float | None = None
) -> Result:
    """Control the FDR with p-values, under PRDN. It admits all that Su's procedure rejects.

    PRDN asks that the p-values of the true hypotheses be positively regression dependent.
    Independent ones are; those of all-pairs tests are not known to be. The parameters are those
    of `ebh_plus`, with p-values in place of e-values.

    Examples
    --------
    >>> import epartition as ep
    >>> ep.su_plus([0.001, 0.008, 0.9]).rejected
    (0, 1)
    """
    values, family, notes = read_evidence("p", p, family)
    return conclude(SuPlus(values, check_alpha(alpha)), family, budget, {"p": values}, notes)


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

    Examples
    --------
    >>> import math
    >>> import epartition as ep
    >>> e = {"a": 25.0, "b": 30.0, "c": 0.9}  # independent, so their product is an e-value
    >>> product = ep.Suite(lambda S: math.prod(e[name] for name in S), score=e, alpha_free=True)
    >>> ep.partition(product, ep.Family.free(e)).rejected
    ('b', 'a')
    """
    if not isinstance(suite, Suite):
        raise InputError(f"suite must be a Suite, as in Suite(evalue); got {type(suite).__name__}")
    custom = Custom(suite, check_family(family).names, check_alpha(alpha))
    return conclude(custom, family, budget, {} if custom.score is None else {"score": custom.score})
