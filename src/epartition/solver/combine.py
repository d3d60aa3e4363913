"""Questions about a whole space, answered part by part and never by multiplying the parts out."""

import functools
import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from epartition._numeric import Indices, Mask
from epartition.solver.space import Space


def null_sets(space: Space) -> Iterator[list[int]]:
    """Yield the positions of the hypotheses in each possible, non-empty null set, lazily."""
    free = space.free.tolist()
    for true in _restricted_patterns(space):
        restricted = np.flatnonzero(true).tolist()
        for size in range(0 if restricted else 1, len(free) + 1):
            for chosen in combinations(free, size):
                yield [*restricted, *chosen]


def _restricted_patterns(space: Space) -> Iterator[Mask]:
    """Turn the parts like the wheels of an odometer; `itertools.product` would list them first."""
    true = np.zeros(space.size, dtype=bool)
    wheels: list[Iterator[Mask]] = []
    while True:
        if len(wheels) == len(space.parts):
            yield true
        else:
            wheels.append(space.parts[len(wheels)].patterns())
        while wheels and (pattern := next(wheels[-1], None)) is None:
            wheels.pop()
        if not wheels or pattern is None:
            return
        true[space.parts[len(wheels) - 1].members] = pattern


def share(space: Space, work: float) -> list[float]:
    """Divide `work` among the parts, by the effort that each one takes."""
    total = sum(part.effort for part in space.parts)
    return [work * part.effort / total for part in space.parts]


def count(space: Space, work: float) -> int | None:
    """Count the possible, non-empty null sets; None if that costs more than `work`."""
    counts = []
    for part, allowance in zip(space.parts, share(space, work), strict=True):
        if (patterns := part.count_within(allowance)) is None:
            return None
        counts.append(patterns)
    empty = space.is_possible(np.zeros(space.size, dtype=bool))
    return (math.prod(counts) << len(space.free)) - empty


def sizes(space: Space, work: float) -> tuple[int, ...] | None:
    """Return the sizes of the possible null sets; None if that costs more than `work`."""
    reachable = (2 << len(space.free)) - 1  # bit s is set when size s can be reached
    for part, allowance in zip(space.parts, share(space, work), strict=True):
        if (own := part.sizes_within(allowance)) is None:
            return None
        before, reachable = reachable, 0
        for size in np.flatnonzero(own).tolist():
            reachable |= before << size
    return tuple(s for s, bit in enumerate(reversed(f"{reachable:b}")) if s and bit == "1")


def size_superset(space: Space) -> Indices:
    """Return at least every positive size of a null set. It depends on the family alone."""
    reachable = (1 << len(space.free) + 1) - 1  # bit s stands for size s
    for part in space.parts:
        reachable = functools.reduce(
            int.__or__, (reachable << s for s in np.flatnonzero(part.sizes()).tolist()), 0
        )
    return np.flatnonzero(np.array(list(f"{reachable:b}"[-2::-1])) == "1") + 1
