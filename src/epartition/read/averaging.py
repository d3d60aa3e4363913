"""One mean for each block and group, in place of its repeated measurements."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from epartition._checks import listing
from epartition._interface import option
from epartition._notes import Notes
from epartition._numeric import Floats, Indices
from epartition.errors import InputError

if TYPE_CHECKING:
    from epartition.read.observations import Observations


def combination_codes(first: Indices, *others: Indices) -> Indices:
    """Give the combinations that occur numbers from 0, with the first factor varying slowest."""
    for codes in others:
        first = np.unique(first * (np.intp(codes.max()) + 1) + codes, return_inverse=True)[1]
    return first


def is_nested_in(blocks: Indices, groups: Indices) -> bool:
    """Tell whether all the rows of each block are in the same group."""
    some_group = np.empty(int(blocks.max()) + 1, dtype=np.intp)
    some_group[blocks] = groups
    return bool(np.array_equal(some_group[blocks], groups))


def average_repeats(rows: "Observations", notes: Notes) -> "Observations":
    """Average the response and the covariates within each combination of blocks and group.

    A block that lies inside one group is a unit that was treated. Its mean is then one observation.
    """
    if not rows.blocks:
        raise InputError(
            f"{option('average', True)} takes one mean for each block and group; name the subjects "
            f"or plots with {option('blocks')}"
        )
    codes = combination_codes(rows.group.codes, *(block.codes for block in rows.blocks.values()))
    _, first, counts = np.unique(codes, return_index=True, return_counts=True)

    def means(values: Floats) -> Floats:
        # Sorted, so that the order of the rows leaves no trace in the rounding.
        ordered, starts = values[np.lexsort((values, codes))], np.cumsum(counts) - counts
        above_least = ordered - np.repeat(ordered[starts], counts)
        return np.asarray(ordered[starts] + np.add.reduceat(above_least, starts) / counts)

    units = [
        name for name, each in rows.blocks.items() if is_nested_in(each.codes, rows.group.codes)
    ]
    uneven = f" They hold {counts.min():,} to {counts.max():,} rows, and count equally."
    notes.add(
        f"Averaged {len(codes):,} rows to {len(counts):,} means, one for each combination of "
        f"{listing([*rows.blocks, rows.group_name])}.{uneven * bool(np.ptp(counts))}"
    )
    if units:
        notes.add(f"Each {listing(units)} is in one group only, so its mean is one observation.")
    return replace(
        rows,
        response=means(rows.response),
        group=rows.group._replace(codes=rows.group.codes[first]),
        blocks={
            name: block._replace(codes=block.codes[first])
            for name, block in rows.blocks.items()
            if name not in units
        },
        covariates={name: means(values) for name, values in rows.covariates.items()},
    )
