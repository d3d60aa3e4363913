"""The cheapest set of each size, over parts that are listed and hypotheses that are loose."""

import copy
from collections.abc import Sequence

import numpy as np

from epartition._numeric import Floats, Indices, Mask
from epartition.solver.space import OPEN, TRUE, State


class Listed:
    """A small part with its possible patterns in order of size."""

    def __init__(self, members: Indices, table: Mask) -> None:
        sizes = table.sum(axis=1)
        self.members, self.table = members, table[np.argsort(sizes, kind="stable")]
        self.sizes, self._starts = np.unique(np.sort(sizes), return_index=True)
        self._summer = self.table.astype(np.float64)

    def least(self, costs: Floats) -> Floats:
        """Return the least cost at each of `sizes`."""
        return np.minimum.reduceat(self._summer @ costs[self.members], self._starts)

    def pattern(self, costs: Floats, place: int) -> Mask:
        """Return the cheapest pattern of size ``sizes[place]``."""
        rows = slice(*np.append(self._starts, len(self.table))[place : place + 2])
        return np.asarray(
            self.table[rows][int((self._summer[rows] @ costs[self.members]).argmin())]
        )


def listed_parts(tables: Sequence[tuple[Indices, Mask]]) -> list[Listed]:
    """Arrange each part's table. Parts with the same patterns, such as strata, share one copy."""
    distinct: dict[tuple[int, bytes], Listed] = {}
    parts = []
    for members, table in tables:
        if (key := (len(members), table.tobytes())) not in distinct:
            distinct[key] = Listed(members, table)
        parts.append(copy.copy(distinct[key]))
        parts[-1].members = members
    return parts


class Cheapest:
    """A knapsack over sizes: its work is the sum, not the product, of the parts' patterns.

    The hypotheses marked `loose` that are open may be taken in any combination.

    Attributes
    ----------
    least : ndarray
        The least cost at each size from 0, with inf where the size cannot be had.
    """

    def __init__(self, costs: Floats, state: State, loose: Mask, listed: Sequence[Listed]) -> None:
        self._costs, self._listed = costs, listed
        self._held, self._optional = state == TRUE, loose & (state == OPEN)
        held, ascending = int(np.count_nonzero(self._held)), np.sort(costs[self._optional])
        self.least = np.full(len(costs) + 1, np.inf)
        self.least[held] = costs[self._held].sum()
        self.least[held + 1 : held + 1 + len(ascending)] = self.least[held] + ascending.cumsum()
        self._choices: list[Indices] = []
        for part in listed:
            options = np.full((len(part.sizes), len(self.least)), np.inf)
            for row, size, cost in zip(options, part.sizes, part.least(costs), strict=True):
                row[size:] = self.least[: len(row) - size] + cost
            self._choices.append(options.argmin(axis=0))
            self.least = options.min(axis=0)

    def set_of(self, size: int) -> Mask:
        """Return the cheapest set of this size."""
        true: Mask = self._held.copy()
        for part, choices in zip(self._listed[::-1], self._choices[::-1], strict=True):
            true[part.members] = part.pattern(self._costs, choices[size])
            size -= part.sizes[choices[size]]
        optional = np.flatnonzero(self._optional)
        cheapest_first = optional[np.argsort(self._costs[optional], kind="stable")]
        true[cheapest_first[: size - np.count_nonzero(self._held)]] = True
        return true

    def best_of(self, sizes: Indices) -> Mask | None:
        """Return the cheapest set that has one of these sizes, or None if none can be had."""
        size = int(sizes[self.least[sizes].argmin()])
        return self.set_of(size) if self.least[size] < np.inf else None
