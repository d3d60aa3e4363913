"""Observations reduced to means: each group's summary, or one mean for each block and group."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epartition._checks import Name, as_floats, is_number, labels_of, listing, require
from epartition._interface import option
from epartition._notes import Notes
from epartition._numeric import ROUNDING, Floats, Indices
from epartition.errors import InputError


class Summary(NamedTuple):
    """Each group's size, mean and standard deviation, which is 0 for a group of one.

    A mean is ``origin + offset``, which keeps the small differences between large values.
    """

    sizes: Floats
    origin: float
    offsets: Floats
    sds: Floats


def summarise(samples: Sequence[Floats]) -> Summary:
    """Return the summary of each group's values."""
    anchors = np.array([sample[len(sample) // 2] for sample in samples])
    origin = float(anchors[np.abs(anchors).argmin()])
    shifts, sds = np.array(
        [_moments(sample - anchor) for sample, anchor in zip(samples, anchors, strict=True)]
    ).T
    sds[sds <= ROUNDING * np.abs(anchors)] = 0.0
    sizes = np.array([len(sample) for sample in samples], dtype=np.float64)
    return Summary(sizes, origin, anchors - origin + shifts, sds)


def _moments(values: Floats) -> tuple[float, float]:
    unit = float(np.abs(values).max())  # so that squares neither overflow nor vanish
    if unit == 0:
        return 0.0, 0.0
    scaled = values / unit
    return unit * float(scaled.mean()), unit * float(scaled.std(ddof=1))


def read_summary(means: Any, sds: Any, sizes: Any) -> tuple[tuple[Name, ...], Summary]:
    """Check summary statistics, and match them by group."""
    centres = as_floats("mean", means)
    groups = tuple(labels_of(means) or labels_of(sds) or labels_of(sizes) or range(len(centres)))
    if len(groups) != len(centres):
        centres = as_floats("mean", means, groups)  # which says what is amiss
    sds, sizes = ([each] * len(groups) if is_number(each) else each for each in (sds, sizes))
    spreads, counts = as_floats("standard deviation", sds, groups), as_floats("size", sizes, groups)
    require(np.abs(centres) <= 1e300, "a mean must be a finite number", centres, groups)
    whole = np.isfinite(counts) & (counts >= 1) & (counts == np.round(counts))
    require(whole, "a size must be a whole number, at least 1", counts, groups)
    spreads[(counts == 1) & np.isnan(spreads)] = 0.0
    usable = (spreads >= 0) & (spreads <= 1e300)
    require(usable, "a standard deviation must be finite and not negative", spreads, groups)
    return groups, Summary(counts, 0.0, centres, np.where(counts > 1, spreads, 0.0))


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
    sizes = f" They hold {counts.min():,} to {counts.max():,} rows, and count equally."
    notes.add(
        f"Averaged {len(codes):,} rows to {len(counts):,} means, one for each combination of "
        f"{listing([*rows.blocks, rows.group_name])}.{sizes if np.ptp(counts) else ''}"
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
