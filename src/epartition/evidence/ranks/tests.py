"""Rank tests of the pairs, independent or within blocks, with a test of all groups at once."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import chdtrc

from epartition._checks import listing
from epartition._interface import option
from epartition._notes import Notes
from epartition._numeric import Floats, blank
from epartition.checks.layout import refuse_nested_blocks
from epartition.errors import InputError
from epartition.estimates.pairs import Pairs
from epartition.evidence.core import Evidence, Groups
from epartition.evidence.exchangeable import Exchangeable
from epartition.evidence.ranks.mann_whitney import mann_whitney, signs_against
from epartition.evidence.ranks.splits import Splits
from epartition.evidence.ranks.swaps import Swaps
from epartition.evidence.ranks.wilcoxon import differences, wilcoxon
from epartition.fit.omnibus import Omnibus
from epartition.read.summaries import summarise
from epartition.spec.family import Family

if TYPE_CHECKING:
    from epartition.read.observations import Observations


def rank_tests(samples: Sequence[Floats], pairs: Pairs, notes: Notes) -> Evidence:
    """Test each pair on its own ranks."""
    _check_rankable(samples)
    ends = [(samples[u], samples[v]) for u, v in zip(pairs.first, pairs.second, strict=True)]
    logs, kinds = zip(*(mann_whitney(x, y) for x, y in ends), strict=True)
    pooled = np.sort(np.concatenate(samples))
    mean_rank = np.array([signs_against(x, pooled).mean() + len(pooled) + 1 for x in samples]) / 2
    law = Splits(samples, pairs, np.exp(logs))
    tails = np.array([2 if len(x) == len(y) else 1 for x, y in ends])
    return replace(
        _rank_evidence(samples, pairs, np.array(logs), mean_rank, _kruskal_wallis(samples)),
        least_p=np.minimum(tails * _least_p(law), law.p),
        law=law,
        superiority=np.array([signs_against(x, y).mean() / len(y) + 1 for x, y in ends]) / 2,
        tests=f"two-sided Mann–Whitney tests {_exactness(kinds)}",
        assumptions=(
            "the observations are independent",
            "each hypothesis is that two groups have the same distribution, not only the same "
            "median",
            *_approximation(kinds),
        ),
    )


def signed_rank_tests(rows: "Observations", pairs: Pairs, notes: Notes) -> Evidence:
    """Test each pair on the ranks of its own differences within the blocks."""
    from scipy.stats import rankdata

    table = _complete_blocks(rows, notes)
    samples, ranks = list(np.sort(table.T)), rankdata(table, axis=1)
    _check_rankable(samples)
    ends = zip(pairs.first, pairs.second, strict=True)
    within = np.array([differences(table[:, u], table[:, v]) for u, v in ends])
    logs, kinds = zip(*map(wilcoxon, within), strict=True)
    law = Swaps(table, pairs, np.exp(logs))
    return replace(
        _rank_evidence(samples, pairs, np.array(logs), ranks.mean(axis=0), _friedman(ranks)),
        estimate=np.median(within, axis=1),
        paired=True,
        least_p=np.minimum(2 * _least_p(law), law.p),
        law=law,
        superiority=(np.sign(within).mean(axis=1) + 1) / 2,
        tests=(
            f"two-sided Wilcoxon signed-rank tests within each {listing(rows.blocks)} "
            f"{_exactness(kinds)}"
        ),
        assumptions=(
            "the blocks are independent",
            "two groups count as equal only if swapping their values within a block changes "
            "nothing in the distribution of the data",
            *_approximation(kinds),
        ),
    )


def one_sided_rank_tests(
    evidence: Evidence, law: Exchangeable, pairs: Pairs, alternative: str
) -> Evidence:
    """Test whether each pair's first group tends to be "greater", or "less", than its second.

    The family has no logic. One group may tend to exceed a second, that a third, and the third the
    first; and two groups that differ need not be ordered at all.
    """
    ends = (pairs.first, pairs.second) if alternative == "greater" else (pairs.second, pairs.first)
    logs, kinds = zip(*map(law.one_sided, *ends), strict=True)
    family, p = Family.free(pairs.family.names), np.exp(logs)
    larger = "larger" if alternative == "greater" else "smaller"
    if evidence.paired:
        null = (
            f"given the size of a difference within a block, the first group is the {larger} "
            "with a chance of at most a half"
        )
    else:
        null = (
            f"the first group is stochastically no {larger} than the second (for values that can "
            "tie, in the likelihood-ratio order)"
        )
    name = evidence.tests.removeprefix("two-sided ").rpartition(" (")[0]
    return replace(
        evidence,
        family=family,
        pairs=pairs._replace(family=family),
        p=p,
        least_p=np.minimum(_least_p(law), p),
        score=np.abs(logs),
        law=None,
        alternative=alternative,
        tests=f"one-sided {name} {_exactness(kinds)}",
        assumptions=(
            evidence.assumptions[0],
            f"each null hypothesis is that {null}",
            *_approximation(kinds),
        ),
    )


def _least_p(law: Exchangeable) -> Floats:
    """Return the chance of each pair's most extreme permutation."""
    return np.exp([-law.log_count(i) for i in range(len(law.p))])


def _exactness(kinds: Sequence[str]) -> str:
    return f"({' or '.join(sorted(set(kinds)))} p-values)"


def _approximation(kinds: Sequence[str]) -> tuple[str, ...]:
    accurate = "the normal approximation, used for large samples, is accurate"
    return (accurate,) if "approximate" in kinds else ()


def _check_rankable(samples: Sequence[Floats]) -> None:
    """Refuse data that hold nothing to rank."""
    if np.ptp(np.concatenate(samples)) == 0:
        raise InputError("all values are equal, so there is nothing to rank; check the response")
    if all(len(sample) == 1 for sample in samples):
        raise InputError("every group has one observation; the data need replicates")


def _rank_evidence(
    samples: Sequence[Floats], pairs: Pairs, log_p: Floats, mean_rank: Floats, omnibus: Omnibus
) -> Evidence:
    """Return the p-values, medians and mean ranks. Each test adds its own law and wording."""
    summary, medians = summarise(samples), np.array([np.median(sample) for sample in samples])
    means, k, m = summary.origin + summary.offsets, len(samples), len(log_p)
    groups = Groups(summary.sizes, means, blank(k), blank(k), medians, omnibus, "median", mean_rank)
    return Evidence(
        pairs.family,
        estimate=pairs.differences(medians),
        se=blank(m),
        t=blank(m),
        df=blank(m),
        p=np.exp(log_p),
        score=np.abs(log_p),
        pairs=pairs,
        groups=groups,
        kind="rank",
    )


def _complete_blocks(rows: "Observations", notes: Notes) -> Floats:
    """Return a row for each block that has every group, and a column for each group."""
    if rows.covariates or len(rows.blocks) > 1:
        raise InputError(
            f"{option('test', 'rank')} cannot adjust for covariates, or for more than one blocking "
            f"factor; give nested blocks as one, 'rep:block', or use {option('test', 't')}"
        )
    refuse_nested_blocks(rows)
    ((name, block),), k = rows.blocks.items(), len(rows.group.labels)
    cells = block.codes * k + rows.group.codes
    if len(np.unique(cells)) < len(cells):
        raise InputError(
            f"signed-rank tests need one value for each {listing([name])} and group, but there are "
            f"repeats; use {option('average', True)}"
        )
    complete = block.sizes == k
    if complete.sum() < 2:
        raise InputError(
            f"signed-rank tests need at least two blocks that hold every group; {listing([name])} "
            f"has {complete.sum()}. Leave out the groups with gaps, or use {option('test', 't')}"
        )
    if not complete.all():
        gaps = [block.labels[i] for i in np.flatnonzero(~complete)]
        notes.warn(
            f"Left out {len(gaps):,} of {len(complete):,} blocks, as signed-rank tests need every "
            f"group in each: {listing(gaps)}."
        )
    kept = np.flatnonzero(complete[block.codes])
    return rows.response[kept[np.argsort(cells[kept])]].reshape(-1, k)


def _friedman(ranks: Floats) -> Omnibus:
    # SciPy's friedmanchisquare refuses two groups, and divides by zero if every block is tied.
    k, centred = ranks.shape[1], ranks - (ranks.shape[1] + 1) / 2
    statistic = (k - 1) * float(np.sum(centred.sum(axis=0) ** 2) / (np.sum(centred**2) or 1.0))
    return Omnibus("Friedman", statistic, k - 1.0, math.nan, float(chdtrc(k - 1, statistic)))


def _kruskal_wallis(samples: Sequence[Floats]) -> Omnibus:
    from scipy.stats import kruskal

    h, p = kruskal(*samples)
    return Omnibus("Kruskal–Wallis", float(h), len(samples) - 1.0, math.nan, float(p))
