"""Inequalities along the edges of a graph: a pattern is possible when some order of values has it.

The hypothesis of the edge (u, v) is "u ≤ v". So a pattern points every edge downhill: strictly from
u to v if the hypothesis is false, and weakly from v to u if it is true. It is possible unless these
arcs form a cycle with a strict one on it.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from epartition._numeric import Indices, Mask
from epartition.solver.equalities import EqualityPart, equality_parts
from epartition.solver.listing import QUICK, Priced, depth_first
from epartition.solver.space import FALSE, TRUE, Clauses, Part, State

_MOST_LISTED = 62  # vertices, whose sets must fit in the bits of an integer


class OrderPart(Part):
    """Hypotheses "u ≤ v" on the edges of a connected graph with no loop or repeated edge.

    Attributes
    ----------
    edges : ndarray of int
        One row (u, v) for each member.
    order : int
        The number of vertices, which count from 0.
    """

    def __init__(self, graph: EqualityPart) -> None:
        self.members, self.edges, self.order = graph.members, graph.edges, graph.order
        self.effort = 60 + len(self.edges) // 20 + self.order**3 // 4000
        self._graph, self._table = graph, Priced[Mask]()
        self._first, self._second = np.ascontiguousarray(self.edges.T)
        # If the edges rank all the vertices, the patterns are the orders without ties.
        wins = np.bincount(self._first, minlength=self.order)
        self.complete = self._ranks_all = graph.complete and len(np.unique(wins)) == self.order

    def patterns(self) -> Iterator[Mask]:
        """Yield every possible pattern once, lazily."""
        table = self.table(QUICK)
        return depth_first(self) if table is None else iter(table)

    def count_within(self, work: float) -> int | None:
        """Count by formula for all pairs, and by listing otherwise."""
        return math.factorial(self.order) if self._ranks_all else super().count_within(work)

    def table(self, work: float) -> Mask | None:
        """Return the possible patterns as rows, or None if listing them costs more than `work`."""
        # The edges of a spanning tree can point either way.
        if self.order > _MOST_LISTED or 1 << (self.order - 1) > work:
            return None
        return self._table.get(work, self._list_orders if self._ranks_all else self._list_by_edges)

    def _list_orders(self, work: float) -> tuple[Mask, float] | None:
        if (cost := math.factorial(self.order)) > work:
            return None
        return self.pattern_of(_permutations(self.order)), cost

    def _list_by_edges(self, work: float) -> tuple[Mask, float] | None:
        """Give each pattern so far every value of the next edge that closes no strict cycle."""
        # For each pattern and vertex, as bits: the vertices that it is at least, and is above.
        at_least = 1 << np.arange(self.order, dtype=np.int64)[np.newaxis]
        above = np.zeros_like(at_least)
        row_cost = 1 + self.order * len(self.edges) / 200
        for u, v in self.edges.tolist():
            can_hold, can_fail = above[:, u] >> v & 1 == 0, at_least[:, v] >> u & 1 == 0
            if (can_hold.sum() + can_fail.sum()) * row_cost > work:
                return None
            holding = _with_arc(at_least[can_hold], above[can_hold], v, u, strict=False)
            failing = _with_arc(at_least[can_fail], above[can_fail], u, v, strict=True)
            at_least, above = (np.concatenate(both) for both in zip(holding, failing, strict=True))
        table = np.column_stack([above[:, u] >> v & 1 == 0 for u, v in self.edges.tolist()])
        return table, len(table) * row_cost

    def pattern_of(self, values: NDArray[np.integer]) -> Mask:
        """Return the pattern of values for the vertices, which lie along the last axis."""
        return np.ascontiguousarray(values[..., self._first] <= values[..., self._second])

    def is_possible(self, pattern: Mask) -> bool:
        """Decide whether exactly these inequalities can hold."""
        return self.propagate(pattern.astype(np.int8)) is not None

    def propagate(self, state: State) -> State | None:
        """Follow the arcs of the settled edges, and settle each edge whose ends they connect."""
        first, second, true, false = self._first, self._second, state == TRUE, state == FALSE
        strict = np.zeros((self.order, self.order), dtype=np.float32)  # which BLAS multiplies
        strict[first[false], second[false]] = 1
        at_least = strict + np.eye(self.order, dtype=np.float32)
        at_least[second[true], first[true]] = 1
        while not np.array_equal(further := np.minimum(at_least @ at_least, 1), at_least):
            at_least = further
        holds = at_least[second, first] > 0
        if np.any(holds & false):
            return None
        forced = state.copy()
        forced[holds] = TRUE
        forced[(at_least @ strict @ at_least)[first, second] > 0] = FALSE
        return forced

    def clauses(self) -> Clauses:
        """Return, for each way round each short cycle, that it cannot go downhill throughout."""
        return self._clauses

    @cached_property
    def _clauses(self) -> Clauses:
        # A clause on equalities lists a cycle in the order of travel, once for each of its edges.
        cycles = self._graph.clauses()
        cycles, width, blocks = cycles[cycles[:, 0] > 0], cycles.shape[1], []
        for length in range(3, width + 1):
            batch = np.abs(cycles[np.count_nonzero(cycles, axis=1) == length, :length]) - 1
            heads, following = self._second[batch], self.edges[np.roll(batch, -1, axis=1)]
            along = (following == heads[:, :, np.newaxis]).any(axis=2)
            one_way = np.where(along, batch + 1, -batch - 1).astype(np.int32)
            block = np.concatenate([one_way, -one_way])
            # A cycle of true edges alone is no contradiction: its vertices are equal.
            block = block[(block > 0).any(axis=1)]
            blocks.append(np.pad(block, ((0, 0), (0, width - length))))
        clauses = np.concatenate(blocks)
        clauses.setflags(write=False)
        return clauses


def order_parts(members: Indices, edges: Indices) -> list[OrderPart]:
    """Split a graph as for equalities: only the edges of a common cycle restrict one another."""
    return [OrderPart(block) for block in equality_parts(members, edges)]


def _with_arc(
    at_least: NDArray[np.int64], above: NDArray[np.int64], high: int, low: int, *, strict: bool
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Let every vertex that is at least `high` reach all that `low` does."""
    reaches, exceeds = at_least >> high & 1, above >> high & 1
    newly_above = np.where(exceeds | strict, at_least[:, [low]], above[:, [low]])
    return at_least | reaches * at_least[:, [low]], above | reaches * newly_above


@lru_cache(maxsize=8)
def _permutations(order: int) -> NDArray[np.int8]:
    entries = itertools.chain.from_iterable(itertools.permutations(range(order)))
    return np.fromiter(entries, dtype=np.int8).reshape(-1, order)
