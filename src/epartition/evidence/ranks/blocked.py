"""Signed-rank tests of the pairs within blocks, with Friedman's test of all groups."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import chdtrc

from epartition._checks import listing
from epartition._interface import option
from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.errors import InputError
from epartition.estimates.pairs import Pairs
from epartition.evidence.core import Evidence
from epartition.evidence.ranks.shared import check_rankable, rank_evidence
from epartition.evidence.ranks.swaps import Swaps
from epartition.evidence.ranks.wilcoxon import differences, wilcoxon
from epartition.fit.design_checks import refuse_nested_blocks
from epartition.fit.omnibus import Omnibus

if TYPE_CHECKING:
    from epartition.read.observations import Observations


def signed_rank_tests(rows: "Observations", pairs: Pairs, notes: Notes) -> Evidence:
    """Test each pair on the ranks of its own differences within the blocks."""
    from scipy.stats import rankdata

    table = _complete_blocks(rows, notes)
    samples, ranks = list(np.sort(table.T)), rankdata(table, axis=1)
    check_rankable(samples)
    ends = zip(pairs.first, pairs.second, strict=True)
    within = np.array([differences(table[:, u], table[:, v]) for u, v in ends])
    logs, kinds = zip(*map(wilcoxon, within), strict=True)
    p = np.exp(logs)
    return replace(
        rank_evidence(samples, pairs, np.array(logs), ranks.mean(axis=0), _friedman(ranks)),
        least_p=np.minimum(math.ldexp(2.0, -len(table)), p),
        law=Swaps(table, pairs, p),
        superiority=(np.sign(within).mean(axis=1) + 1) / 2,
        tests=(
            f"two-sided Wilcoxon signed-rank tests within each {listing(rows.blocks)} "
            f"({' or '.join(sorted(set(kinds)))} p-values)"
        ),
        assumptions=(
            "the blocks are independent",
            "two groups count as equal only if swapping their values within a block changes "
            "nothing in the distribution of the data",
            *["the normal approximation, used for many blocks, is accurate"]
            * ("approximate" in kinds),
        ),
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
