"""The functions that compare groups. Each reads its kind of input, and tests the pairs."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from epartition._checks import Name
from epartition._interface import kept, option, recorded
from epartition._notes import Notes
from epartition.analysis import analyse
from epartition.api.models import Columns, MarginalMeans, unpacked
from epartition.api.result import PairwiseResult
from epartition.checks.stage import check_observations
from epartition.errors import InputError
from epartition.estimates.pairs import choose_pairs
from epartition.evidence.arranging import in_order, logged, positions, presented
from epartition.evidence.of_means import pair_evidence
from epartition.evidence.sides import directed
from epartition.evidence.tests import PairTest, find_test, seeded
from epartition.evidence.values import matrix_evidence
from epartition.read.labels import point_out_lookalikes, point_out_summaries
from epartition.read.observations import Observations, read_long, read_wide
from epartition.read.summaries import Summary, average_repeats, read_summary
from epartition.suites.methods import Method, find_method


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
    signs: bool = False,
    alternative: str = "two-sided",
    seed: int = 0,
    wide: bool = False,
    average: bool = False,
    log: bool = False,
    order: Sequence[Name] | None = None,
    better: str | None = None,
    budget: float | None = None,
) -> PairwiseResult:
    """Find the pairs of groups that differ, by default with the false discovery rate controlled.

    By default the errors are assumed independent and normal, with one variance. Rows with a
    missing value are dropped and counted in the result's notes.

    Parameters
    ----------
    frame : DataFrame, mapping of columns, or MarginalMeans
        One row for each observation; it is never modified. Or the means of a model, from
        `marginal_means`, which leave only the choice of the pairs, the claims and the method.
    response : str
        The column of measurements.
    group : str or list of str
        The column of labels. With several, their combinations are compared.
    alpha : float
        The level, in (0, 1].
    method : {"calibrated", "by+", "bh+", "ebh+", "tukey+", "holm+"}, optional
        By default "calibrated" for ``test="t"``, and "by+" for the other tests, although with
        them too "calibrated" usually finds more. "bh+" rests on positive dependence, which is
        unproven for all pairs. "ebh+" finds far fewer differences, but lets alpha be chosen
        afterwards. "tukey+" and "holm+" control the familywise error rate instead, and give
        adjusted p-values; "holm+" takes rank tests too.
    control : label, optional
        Compare each other group with this one only, as treatment minus control.
    pairs : list of (label, label), optional
        Compare these pairs only.
    blocks, covariates : str or list of str, optional
        Columns of labels, and of numbers, that the means are adjusted for. For repeated measures
        give the subject as a block. "rep:block" names blocks whose labels restart in each rep.
    test : {"t", "welch", "rank"}
        t tests on the pooled variance, Welch's t tests, or Mann–Whitney tests. With one
        blocking factor, "welch" gives paired t tests and "rank" Wilcoxon's signed-rank tests.
    signs : bool
        Claim "a > b", and not only that a and b differ. What is then controlled is the share of
        reported pairs whose sign is wrong or whose means are equal. Choose before seeing the data.
    alternative : {"two-sided", "greater", "less"}
        Look only for pairs whose first group has the greater mean, or the lesser; with `control`,
        for groups above it, or below it. With ranks the method cannot be "calibrated".
    seed : int
        For the permutations of rank tests with the calibrated method. Do not try several.
    wide : bool
        Each column is a group, apart from `blocks` and `covariates`.
    average : bool
        Replace the repeats in each block and group by their mean. Use it when a subject or a plot
        was measured several times, also if each is in one group only.
    log : bool
        Compare the logs of the response, and report ratios of geometric means.
    order : list of labels, optional
        All the groups, in the order in which to name their pairs and to show them.
    better : {"higher", "lower"}, optional
        Give the best group the first letter, and rank 1. It changes no test.
    budget : number, optional
        The work allowed. If it ends, the result is still proven but not `exact`.

    Returns
    -------
    PairwiseResult
        The pairs that differ, with the means, the letters and a sentence for a methods section.

    Warns
    -----
    EpartitionWarning
        If the variances are clearly unequal, or two labels differ only in case or spacing.

    See Also
    --------
    pairwise_each : For several responses.
    pairwise_from_summary, pairwise_from_pvalues : For when the observations are not at hand.

    References
    ----------
    .. [1] Goeman, de Heide and Solari, "The e-Partitioning Principle of False Discovery Rate
       Control"; merged into Xu et al. (2025), arXiv:2509.02517.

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
    group, blocks, covariates, pairs, order = map(kept, (group, blocks, covariates, pairs, order))
    asked = recorded(locals(), "frame")
    (pair_test, chosen), notes = _choose(test, method), Notes()
    if not isinstance(log, bool | np.bool_):
        raise InputError(f"log must be True or False; got {log!r}")
    if isinstance(frame, MarginalMeans):
        columns = {"response": response, "group": group, "blocks": blocks, "covariates": covariates}
        _refuse_with_means(columns, test=test != "t", wide=wide, average=average, log=log)
        means, notes = unpacked(frame)
        means = means if order is None else means.in_order(positions(order, frame.groups).tolist())
        evidence, ordered = pair_evidence(means, control, pairs, notes), means.ordered
    else:
        rows = _read_rows(frame, response, group, (blocks, covariates), wide, notes)
        check_observations(rows, notes)
        rows = rows if order is None else in_order(rows, order)
        rows = logged(rows, notes) if log else rows
        rows = average_repeats(rows, notes) if average else rows
        evidence = pair_test.on_rows(rows, choose_pairs(rows.group.labels, control, pairs), notes)
        evidence = replace(evidence, transform=rows.transform)
        ordered = order is not None or rows.ordered
    evidence = directed(seeded(evidence, seed), signs=signs, alternative=alternative)
    evidence = presented(evidence, ordered=ordered, better=better)
    return PairwiseResult(analyse(evidence, chosen, alpha, budget, notes, asked))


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
    signs: bool = False,
    alternative: str = "two-sided",
    order: Sequence[Name] | None = None,
    better: str | None = None,
    budget: float | None = None,
) -> PairwiseResult:
    """Do what `pairwise` does, from each group's mean, standard deviation and size.

    The other parameters are those of `pairwise`, except that summaries give no ranks and no logs.

    Parameters
    ----------
    means, sds, sizes : mapping, Series or sequence
        By group. The standard deviations are those of the observations, with divisor n - 1; they
        are not standard errors. One number for `sds` or `sizes` stands for every group.

    Returns
    -------
    PairwiseResult
        The pairs that differ, as from `pairwise`.

    Examples
    --------
    >>> import epartition as ep
    >>> ep.pairwise_from_summary({"a": 10, "b": 11, "c": 15}, [2, 2, 2], [8, 8, 8]).rejected
    ('a vs c', 'b vs c')
    """
    pairs, order = kept(pairs), kept(order)
    asked = recorded(locals(), "means", "sds", "sizes")
    (pair_test, chosen), notes = _choose(test, method), Notes()
    labels, (counts, origin, offsets, spreads) = read_summary(means, sds, sizes)
    places = positions(order, labels)
    groups = tuple(labels[place] for place in places)
    summary = Summary(counts[places], origin, offsets[places], spreads[places])
    point_out_lookalikes(groups, notes)
    point_out_summaries(groups, notes)
    evidence = pair_test.on_summary(summary, choose_pairs(groups, control, pairs), notes)
    evidence = directed(evidence, signs=signs, alternative=alternative)
    evidence = presented(evidence, ordered=order is not None, better=better)
    return PairwiseResult(analyse(evidence, chosen, alpha, budget, notes, asked))


def pairwise_from_pvalues(
    matrix: Any,
    alpha: float = 0.05,
    *,
    method: str | None = None,
    order: Sequence[Name] | None = None,
    budget: float | None = None,
) -> PairwiseResult:
    """Find the pairs that differ, from a square matrix of unadjusted p-values.

    Each p-value must test that two groups are equal, and be valid whatever the other groups do.
    Those of t tests, and of rank tests on each pair alone, are. Dunn's, Conover's and Nemenyi's
    are not, as they rank all groups together: use ``pairwise(test="rank")`` on the data.

    Parameters
    ----------
    matrix : DataFrame or array
        Symmetric, with one triangle empty, or as R's ``pairwise.t.test`` lays it out. A missing
        p-value counts as no evidence.
    alpha : float
        The level, in (0, 1].
    method : {"by+", "bh+", "holm+"}, optional
        The default, "by+", allows any dependence. "bh+" finds more, but needs PRDS, which is not
        known to hold for all pairs. "holm+" controls the familywise error rate.
    order : list of labels, optional
        All the groups, in the order in which to name their pairs and to show them.
    budget : number, optional
        The work allowed. If it ends, the result is still proven but not `exact`.

    Returns
    -------
    PairwiseResult
        The pairs that differ, as from `pairwise`.

    Examples
    --------
    >>> import epartition as ep
    >>> ep.pairwise_from_pvalues([[1, 0.001, 0.04], [0.001, 1, 0.3], [0.04, 0.3, 1]]).rejected
    ('0 vs 1', '0 vs 2')
    """
    order = kept(order)
    asked = recorded(locals(), "matrix")
    chosen = find_method("by+" if method is None else method, for_pairs=True)
    evidence = matrix_evidence(matrix, order, notes := Notes())
    evidence = presented(evidence, ordered=order is not None, better=None)
    return PairwiseResult(analyse(evidence, chosen, alpha, budget, notes, asked))


def _read_rows(
    frame: Any, response: Any, group: Any, terms: tuple[Any, Any], wide: bool, notes: Notes
) -> Observations:
    if not wide:
        return read_long(frame, response, group, *terms, notes)
    if response is not None or group is not None:
        raise InputError("in a wide table each column is a group; leave out response and group")
    return read_wide(frame, *terms, notes)


def _refuse_with_means(columns: dict[str, Any], **switches: bool) -> None:
    given = [name for name, value in columns.items() if value is not None]
    if given := given + [name for name, asked in switches.items() if asked]:
        remedy = (
            "write log(…) in the formula"
            if given[0] == "log"
            else "give any other argument by name"
        )
        raise InputError(
            f"marginal means bring their own model and tests; leave out {option(given[0])}, and "
            f"{remedy}"
        )


def _choose(test: str, method: str | None) -> tuple[PairTest, Method]:
    found = find_test(test)
    return found, find_method(found.default_method if method is None else method, for_pairs=True)
