"""Signs that a design with blocks is not the one that the additive model takes it for."""

import itertools
import re
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import chdtrc

from epartition._checks import Name, listing
from epartition._interface import either, option
from epartition._notes import Notes
from epartition._numeric import Floats, Indices
from epartition.errors import InputError
from epartition.read.averaging import combination_codes, holds_one_group

if TYPE_CHECKING:
    from epartition.read.observations import Observations

# Variances are clearly unequal if they are far apart, and chance is a poor explanation for it.
CLEAR_RATIO = 2.0  # of standard deviations
CLEAR_P = 0.001

_LEAST_BLOCKS = 5  # complete ones, for any judgement of the differences' variances
_SUBJECTS = re.compile(
    r"subj|sujet|suj|particip|patient|person|proband|volunteer|individ|student|child|rater|"
    r"animal|mouse|mice|chick|(?<![a-z])(id|pid|rat|dog|cow|pig|bird|fish)s?(?![a-z])"
)


def has_repeated_measures(rows: "Observations") -> bool:
    """Tell whether sphericity means something: blocks named like subjects, and over two groups."""
    named = any(_SUBJECTS.search(str(name).casefold()) for name in rows.blocks)
    return named and len(rows.group.labels) > 2


def mixed_model(rows: "Observations", random: str) -> str:
    """Advise a mixed model of the response by group, with this random term."""
    formula = f"{_quoted(rows.response_name)} ~ {_quoted(rows.group_name)} + (1 | {random})"
    return f"a mixed model, as in {either('marginal_means with', '--formula')} {formula!r}"


def _quoted(name: Name) -> str:
    return ":".join(part if part.isidentifier() else f"`{part}`" for part in str(name).split(":"))


def check_blocks(rows: "Observations", notes: Notes) -> None:
    """Refuse blocks that are nested in the groups, and point out restarting labels and repeats."""
    for name, block in rows.blocks.items():
        if holds_one_group(block.codes, rows.group.codes):
            raise _nested(rows, name, block.codes)
    if not rows.blocks or _point_out_restarts(rows, notes):
        return
    name = max(rows.blocks, key=lambda name: len(rows.blocks[name].labels))
    counts = np.bincount(combination_codes(rows.blocks[name].codes, rows.group.codes))
    if counts.max() > 1:
        alone = f" with {listing([name])} as the only block" * (len(rows.blocks) > 1)
        notes.warn(
            f"{np.count_nonzero(counts > 1):,} combinations of {listing([name])} and "
            f"{rows.group_name!r} hold repeats (up to {counts.max():,} rows), which were taken as "
            "independent. If they measure the same subject or plot again, the guarantee fails: use "
            f"{option('average', True)}{alone}, or "
            f"{mixed_model(rows, f'{_quoted(name)}/{_quoted(rows.group_name)}')}. If the labels "
            f"restart in each replicate, give the block as 'replicate:{name}'."
        )


def _nested(rows: "Observations", name: Name, codes: Indices) -> InputError:
    if np.bincount(codes).max() == 1:
        return InputError(
            f"each {listing([name])} has one row, so it only names the observations and is no "
            f"block; leave it out of {option('blocks')}"
        )
    return InputError(
        f"each {listing([name])} is in one group only, so the design is nested: those are the "
        "units that were treated, and their rows are repeated measurements, not replicates. Keep "
        f"that column, and compare the units' means with {option('average', True)}, or fit "
        f"{mixed_model(rows, _quoted(name))}"
    )


def _point_out_restarts(rows: "Observations", notes: Notes) -> bool:
    """Warn of two crossed blocks whose combinations look like blocks themselves.

    In a Latin square or a crossover trial, each combination has just one row.
    """
    for (outer, first), (inner, second) in itertools.combinations(rows.blocks.items(), 2):
        both = combination_codes(first.codes, second.codes)
        count = int(both.max()) + 1
        covered = any(holds_one_group(other.codes, both) for other in rows.blocks.values())
        distinct = np.bincount(combination_codes(both, rows.group.codes)).max() == 1
        if not covered and distinct and len(both) >= 1.5 * count:
            notes.warn(
                f"The blocks {listing([outer])} and {listing([inner])} were taken as crossed, so "
                "that a label means the same block wherever it occurs. If the labels of one "
                "restart within each of the other, as in replicates of a field trial, they are "
                f"nested: use {option('blocks', f'{outer}:{inner}')}."
            )
            return True
    return False


def check_paired_differences(rows: "Observations", residuals: Floats, notes: Notes) -> None:
    """Warn if the differences between two groups within a block have clearly unequal variances."""
    k = len(rows.group.labels)
    if not rows.blocks or k < 3:
        return
    name, block = max(rows.blocks.items(), key=lambda named: len(named[1].labels))
    table = _complete_blocks(block.codes, rows.group.codes, k, residuals)
    if len(table) < _LEAST_BLOCKS or not np.ptp(table, axis=0).any():
        return
    covariance = np.cov(table - table.mean(axis=1, keepdims=True), rowvar=False)
    u, v = np.triu_indices(k, 1)
    variances = covariance[u, u] + covariance[v, v] - 2 * covariance[u, v]
    low, high = int(variances.argmin()), int(variances.argmax())
    if variances[high] <= CLEAR_RATIO**2 * variances[low]:
        return
    if _sphericity_p(covariance, len(table) - 1) < CLEAR_P:
        pairs = [f"{rows.group.labels[u[i]]} vs {rows.group.labels[v[i]]}" for i in (high, low)]
        notes.warn(
            f"The paired differences within each {listing([name])} have clearly unequal variances"
            f"{' (sphericity fails)' * has_repeated_measures(rows)}: they vary most in "
            f"{pairs[0]!r} and least in {pairs[1]!r}. The guarantee assumes one variance. Consider "
            f"{option('test', 'rank')}, which tests each pair on its own differences."
        )


def _complete_blocks(blocks: Indices, groups: Indices, k: int, values: Floats) -> Floats:
    """Return a row of values for each block that holds every group exactly once."""
    both = combination_codes(blocks, groups)
    once = np.bincount(both)[both] == 1
    complete = (np.bincount(blocks) == k) & (np.bincount(blocks, once) == k)
    kept = np.flatnonzero(complete[blocks])
    return values[kept[np.argsort(both[kept])]].reshape(-1, k)


def _sphericity_p(covariance: Floats, df: int) -> float:
    """Return the p-value of Mauchly's test, or of John's where the blocks are too few for it."""
    roots = np.linalg.eigvalsh(covariance)[1:]  # the least belongs to the block's own mean
    d, shares = len(roots), np.maximum(roots / roots.mean(), 1e-12)
    if df >= 2 * d:
        statistic = -(df - (2 * d * d + d + 2) / (6 * d)) * np.log(shares).sum()
    else:
        statistic = df / 2 * np.sum((shares - 1) ** 2)
    return float(chdtrc(d * (d + 1) / 2 - 1, max(statistic, 0.0)))
