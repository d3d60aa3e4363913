"""The public functions. Each reads its kind of input, tests the pairs and hands them on."""

from collections.abc import Iterable, Sequence
from typing import Any

from epartition._checks import Name, check_alpha
from epartition._notes import Notes
from epartition.anova.conclude import choose_method, conclude
from epartition.anova.labels import point_out_lookalikes
from epartition.anova.matrix import read_matrix
from epartition.anova.observations import read_long, read_wide
from epartition.anova.one_way import fit_one_way, read_summary, summarise
from epartition.anova.pairs import choose_pairs
from epartition.anova.pictures import Data
from epartition.anova.ranks import rank_tests
from epartition.anova.result import PairwiseResult
from epartition.anova.t_tests import pooled_tests, welch_tests
from epartition.errors import InputError
from epartition.io.cells import point_out_summaries

Columns = Name | Sequence[Name] | None


def pairwise(
    frame: Any,
    response: Name | None = None,
    group: Columns = None,
    alpha: float = 0.05,
    *,
    method: str | None = None,
    control: Name | None = None,
    pairs: Iterable[Sequence[Name]] | None = None,
    blocks: Columns = None,
    covariates: Columns = None,
    test: str = "t",
    wide: bool = False,
    budget: float | None = None,
) -> PairwiseResult:
    """Find the pairs of groups that differ, with the false discovery rate controlled.

    By default the errors are assumed independent and normal, with one variance. Rows with a
    missing value are dropped and counted in the result's notes.

    Parameters
    ----------
    frame : DataFrame or mapping of columns
        One row for each observation. It is never modified.
    response : str
        The column of measurements.
    group : str or list of str
        The column of labels. With several, their combinations are compared.
    alpha : float
        The level, in (0, 1].
    method : {"calibrated", "by+", "ebh+"}, optional
        By default "calibrated" for ``test="t"``, and "by+" for the other tests, which allow no
        other. "ebh+" finds far fewer differences, but lets alpha be chosen afterwards.
    control : label, optional
        Compare each other group with this one only, as treatment minus control.
    pairs : list of (label, label), optional
        Compare these pairs only.
    blocks, covariates : str or list of str, optional
        Columns of labels, and of numbers, that the means are adjusted for. For repeated measures
        give the subject as a block, which assumes sphericity.
    test : {"t", "welch", "rank"}
        t tests on the pooled variance, Welch's t tests, or Mann–Whitney tests.
    wide : bool
        Each column is a group, apart from `blocks` and `covariates`.
    budget : number, optional
        The work allowed. If it ends, the result is still proven but not `exact`.

    Warns
    -----
    EpartitionWarning
        If the variances are clearly unequal, or two labels differ only in case or spacing.

    Examples
    --------
    >>> import epartition as ep
    >>> data = {"old": [4.1, 5.0, 4.4, 4.7], "new": [6.2, 5.8, 6.6], "cheap": [4.6, 4.2, 5.1]}
    >>> result = ep.pairwise(data, wide=True)
    >>> result.rejected
    ('old vs new', 'new vs cheap')
    >>> result.letters()
    {'old': 'b', 'new': 'a', 'cheap': 'b'}
    """
    alpha, method, notes = check_alpha(alpha), choose_method(method, test), Notes()
    if not wide:
        rows = read_long(frame, response, group, blocks, covariates, notes)
    elif response is None and group is None:
        rows = read_wide(frame, blocks, covariates, notes)
    else:
        raise InputError("in a wide table each column is a group; leave out response and group")
    compared, samples = choose_pairs(rows.group.levels, control, pairs), rows.samples()
    if rows.blocks or rows.covariates:
        if test != "t":
            raise InputError(
                f"test={test!r} compares independent groups, and cannot adjust for blocks or "
                "covariates; use test='t'"
            )
        from epartition.anova.adjusted import fit_adjusted

        fit = fit_adjusted(rows, compared, notes)
        evidence = pooled_tests(fit, compared, notes, list(rows.blocks), list(rows.covariates))
    elif test == "rank":
        evidence = rank_tests(samples, compared)
    elif test == "welch":
        evidence = welch_tests(summarise(samples), compared, notes)
    else:
        evidence = pooled_tests(fit_one_way(summarise(samples)), compared, notes)
    data = Data.of(rows.response_name, rows.group_name, samples)
    return conclude(compared, evidence, method, alpha, budget, notes, data)


def pairwise_from_summary(
    means: Any,
    sds: Any,
    sizes: Any,
    alpha: float = 0.05,
    *,
    method: str | None = None,
    control: Name | None = None,
    pairs: Iterable[Sequence[Name]] | None = None,
    test: str = "t",
    budget: float | None = None,
) -> PairwiseResult:
    """Do what `pairwise` does, from each group's mean, standard deviation and size.

    Parameters
    ----------
    means, sds, sizes : mapping, Series or sequence
        By group. The standard deviations are those of the observations, with divisor n - 1; they
        are not standard errors. One number for `sds` or `sizes` stands for every group.

    The others are those of `pairwise`, except that ranks cannot be had from summaries.

    Examples
    --------
    >>> import epartition as ep
    >>> ep.pairwise_from_summary({"a": 10, "b": 11, "c": 15}, [2, 2, 2], [8, 8, 8]).rejected
    ('a vs c', 'b vs c')
    """
    alpha, method, notes = check_alpha(alpha), choose_method(method, test), Notes()
    if test == "rank":
        raise InputError("test='rank' needs the observations themselves; use 't' or 'welch'")
    groups, summary = read_summary(means, sds, sizes)
    point_out_lookalikes(groups, notes)
    point_out_summaries(groups, notes)
    compared = choose_pairs(groups, control, pairs)
    if test == "welch":
        evidence = welch_tests(summary, compared, notes)
    else:
        evidence = pooled_tests(fit_one_way(summary), compared, notes)
    return conclude(compared, evidence, method, alpha, budget, notes)


def pairwise_from_pvalues(
    matrix: Any, alpha: float = 0.05, *, budget: float | None = None
) -> PairwiseResult:
    """Apply restricted BY+ to a square matrix of unadjusted p-values, as scikit-posthocs returns.

    Each p-value must test that two groups are equal. Any dependence between them is allowed.

    Parameters
    ----------
    matrix : DataFrame or array
        Symmetric, with one triangle empty, or as R's ``pairwise.t.test`` lays it out. A missing
        p-value counts as no evidence.
    alpha : float
        The level, in (0, 1].
    budget : number, optional
        The work allowed. If it ends, the result is still proven but not `exact`.

    Examples
    --------
    >>> import epartition as ep
    >>> ep.pairwise_from_pvalues([[1, 0.001, 0.04], [0.001, 1, 0.3], [0.04, 0.3, 1]]).rejected
    ('0 vs 1', '0 vs 2')
    """
    alpha, notes = check_alpha(alpha), Notes()
    compared, evidence = read_matrix(matrix, notes)
    return conclude(compared, evidence, "by+", alpha, budget, notes)
