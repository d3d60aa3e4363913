"""Signs that a design with blocks is not the one that the additive model takes it for."""

import itertools
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from epartition._checks import Name, listing
from epartition._interface import either, option
from epartition._notes import Notes
from epartition._numeric import Indices
from epartition.errors import InputError
from epartition.read.averaging import combination_codes, is_nested_in

if TYPE_CHECKING:
    from epartition.read.observations import Observations

_SUBJECTS = re.compile(
    r"subj|sujet|suj|particip|patient|person|proband|volunteer|individ|student|child|rater|"
    r"animal|mouse|mice|chick|(?<![a-z])(id|pid|rat|dog|cow|pig|bird|fish)s?(?![a-z])"
)


def names_subjects(name: Name) -> bool:
    """Tell whether a column is named like subjects, for which sphericity means something."""
    return bool(_SUBJECTS.search(str(name).casefold()))


def mixed_model(rows: "Observations", random: str) -> str:
    """Advise a mixed model of the response by group, with this random term."""
    formula = f"{quoted(rows.response_name)} ~ {quoted(rows.group_name)} + (1 | {random})"
    return f"a mixed model, as in {either('marginal_means with', '--formula')} {formula!r}"


def quoted(name: Name) -> str:
    """Spell a column, or a combination of columns, as a formula does."""
    return ":".join(part if part.isidentifier() else f"`{part}`" for part in str(name).split(":"))


def check_blocks(rows: "Observations", notes: Notes) -> None:
    """Refuse blocks that are nested in the groups, and point out restarting labels and repeats."""
    refuse_nested_blocks(rows)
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
            f"{mixed_model(rows, f'{quoted(name)}/{quoted(rows.group_name)}')}. If the labels "
            f"restart in each replicate, give the block as 'replicate:{name}'."
        )


def refuse_nested_blocks(rows: "Observations") -> None:
    """Refuse a block that lies inside one group, and so is a unit that was treated."""
    for name, block in rows.blocks.items():
        if is_nested_in(block.codes, rows.group.codes):
            raise _nested(rows, name, block.codes)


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
        f"{mixed_model(rows, quoted(name))}"
    )


def _point_out_restarts(rows: "Observations", notes: Notes) -> bool:
    blocks = {name: block.codes for name, block in rows.blocks.items()}
    if found := likely_nested(blocks, rows.group.codes):
        warn_of_restarts(*found, option("blocks", f"{found[0]}:{found[1]}"), notes)
    return bool(found)


def likely_nested(blocks: Mapping[Name, Indices], groups: Indices) -> tuple[Name, Name] | None:
    """Find two crossed blocks whose combinations look like blocks themselves.

    In a Latin square or a crossover trial, each combination has just one row.
    """
    for (outer, first), (inner, second) in itertools.combinations(blocks.items(), 2):
        both = combination_codes(first, second)
        covered = any(is_nested_in(other, both) for other in blocks.values())
        distinct = np.bincount(combination_codes(both, groups)).max() == 1
        if not covered and distinct and len(both) >= 1.5 * (int(both.max()) + 1):
            return outer, inner
    return None


def warn_of_restarts(outer: Name, inner: Name, remedy: str, notes: Notes) -> None:
    """Say that two blocks were taken as crossed, and how to nest them."""
    notes.warn(
        f"The blocks {listing([outer])} and {listing([inner])} were taken as crossed, so that a "
        "label means the same block wherever it occurs. If the labels of one restart within each "
        f"of the other, as in replicates of a field trial, they are nested: use {remedy}."
    )
