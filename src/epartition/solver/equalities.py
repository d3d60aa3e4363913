"""Equalities along the edges of a graph: a pattern is possible when it is closed under paths."""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import islice, pairwise
from typing import Any

import numpy as np

from epartition._numeric import Indices, Mask
from epartition.solver import partitions
from epartition.solver.listing import QUICK, Priced, depth_first
from epartition.solver.space import FALSE, TRUE, Clauses, Part, State

_DENSE_ORDER = 1_000  # up to here a vertex-by-vertex matrix is the quickest set of pairs
_MOST_TRIANGLES = 1_500_000  # all those of 200 groups
_MOST_CYCLES = 2_000
_CYCLE_EDGES = 500  # longer cycles are sought only in graphs this small
_LONGEST_CYCLE = 5


def classes(order: int, first: Indices, second: Indices) -> Indices:
    """Label each vertex with the lowest vertex that the given edges connect it to."""
    label = np.arange(order)
    while len(first):
        np.minimum.at(label, np.maximum(first, second), np.minimum(first, second))
        while np.count_nonzero((jumped := label[label]) != label):
            label = jumped
        first, second = label[first], label[second]
        apart = first != second
        first, second = first[apart], second[apart]
    return label


class EqualityPart(Part):
    """Hypotheses "u equals v" on the edges of a connected graph with no loop or repeated edge.

    Attributes
    ----------
    edges : ndarray of int
        One row (u, v) for each member.
    order : int
        The number of vertices, which count from 0.
    complete : bool
        Whether every pair of vertices is an edge.
    """

    def __init__(self, members: Indices, edges: Indices, order: int) -> None:
        self.members, self.edges, self.order = members, edges, order
        self.complete = len(edges) == math.comb(order, 2)
        self.effort = 25 + len(edges) // 50
        self._first, self._second = np.ascontiguousarray(edges.T)
        self._table: Priced[Mask] = Priced()
        self._count: Priced[int] = Priced()

    def patterns(self) -> Iterator[Mask]:
        """Yield every possible pattern once, lazily."""
        table = self.table(QUICK)
        return depth_first(self) if table is None else iter(table)

    def count_within(self, work: float) -> int | None:
        """Count by formula for a complete graph, and by a sweep over the edges otherwise."""
        if self.complete:
            return partitions.bell(self.order)
        swept = self._count.get(work, lambda work: partitions.count_closed(self.edges, work))
        return super().count_within(work) if swept is None else swept

    def table(self, work: float) -> Mask | None:
        """Return the possible patterns as rows, or None if listing them costs more than `work`."""
        # Each subset of a spanning tree closes to a pattern of its own.
        if 1 << (self.order - 1) > work:
            return None
        alike = complete_part(self.order) if self.complete else self
        owner = alike if np.array_equal(self.edges, alike.edges) else self  # strata share one
        return owner._table.get(work, self._list)

    def _list(self, work: float) -> tuple[Mask, float] | None:
        if not self.complete:
            return partitions.closed_patterns(self.edges, self.order, work)
        if (cost := partitions.bell(self.order)) > work:
            return None
        labels = partitions.all_labellings(self.order)
        return np.ascontiguousarray(labels[:, self._first] == labels[:, self._second]), cost

    def is_possible(self, pattern: Mask) -> bool:
        """Decide whether exactly these edges can be equalities."""
        label = classes(self.order, self._first[pattern], self._second[pattern])
        return not np.count_nonzero((label[self._first] == label[self._second]) != pattern)

    def propagate(self, state: State) -> State | None:
        """Merge the ends of true edges; one false edge then separates two whole classes."""
        true, false = state == TRUE, state == FALSE
        label = classes(self.order, self._first[true], self._second[true])
        first, second = label[self._first], label[self._second]
        same = first == second
        if np.count_nonzero(same & false):
            return None
        pair = np.minimum(first, second) * self.order + np.maximum(first, second)
        forced = state.copy()
        forced[same] = TRUE
        forced[self._among(pair, pair[false])] = FALSE
        return forced

    def _among(self, pairs: Indices, chosen: Indices) -> Mask:
        if self.order > _DENSE_ORDER:
            return np.isin(pairs, chosen)
        marked = np.zeros(self.order**2, dtype=bool)
        marked[chosen] = True
        return marked[pairs]

    def clauses(self) -> Clauses:
        """Return, for each short cycle, that it cannot have exactly one false edge."""
        return self._clauses

    @cached_property
    def _clauses(self) -> Clauses:
        cycles = [self._triangles(), *self._longer_cycles()]
        width = max(batch.shape[1] for batch in cycles)
        blocks = []
        for batch in cycles:
            length = batch.shape[1]
            signs = 2 * np.eye(length, dtype=np.int32) - 1
            block = ((batch[:, None, :] + 1).astype(np.int32) * signs).reshape(-1, length)
            blocks.append(np.pad(block, ((0, 0), (0, width - length))))
        clauses = np.concatenate(blocks)
        clauses.setflags(write=False)
        return clauses

    def _triangles(self) -> Indices:
        """Return the three members of each triangle, found from its lowest vertex."""
        low, high = np.sort(self.edges, axis=1).T
        by_pair = np.argsort(low * self.order + high)
        keys = (low * self.order + high)[by_pair]
        found, room = [np.empty((0, 3), dtype=np.intp)], _MOST_TRIANGLES
        for spokes in np.split(by_pair, np.flatnonzero(np.diff(low[by_pair])) + 1):
            if not 0 < math.comb(len(spokes), 2) <= room:
                continue
            room -= math.comb(len(spokes), 2)
            left, right = (spokes[side] for side in np.triu_indices(len(spokes), 1))
            rim = high[left] * self.order + high[right]
            place = np.searchsorted(keys, rim).clip(max=len(keys) - 1)
            found.append(np.column_stack([left, right, by_pair[place]])[keys[place] == rim])
        return np.concatenate(found)

    def _longer_cycles(self) -> list[Indices]:
        """Return the members of chordless cycles past triangles, one array for each length."""
        if self.complete or len(self.edges) > _CYCLE_EDGES:
            return []
        import networkx as nx

        graph: Any = nx.Graph()
        graph.add_edges_from((u, v, {"member": i}) for i, (u, v) in enumerate(self.edges.tolist()))
        by_length: dict[int, list[list[int]]] = {}
        cycles = (cycle for cycle in nx.chordless_cycles(graph, _LONGEST_CYCLE) if len(cycle) > 3)
        for cycle in islice(cycles, _MOST_CYCLES):
            members = [graph[u][v]["member"] for u, v in pairwise([*cycle, cycle[0]])]
            by_length.setdefault(len(cycle), []).append(members)
        return [np.array(batch) for batch in by_length.values()]

    def sizes(self) -> Mask:
        """Mark the sizes that a pattern may have: exactly, for a complete or a small graph."""
        exact = self.sizes_within(math.inf if self.complete else QUICK // 10)
        return super().sizes() if exact is None else exact

    def sizes_within(self, work: float) -> Mask | None:
        """Mark exactly the sizes of the patterns; a complete graph needs no listing."""
        if not self.complete:
            return super().sizes_within(work)
        return partitions.pair_counts(self.order) if self.order**4 / 1e5 <= work else None


@lru_cache(maxsize=32)
def complete_part(order: int) -> EqualityPart:
    """Return all pairs of `order` vertices; every family of that many groups shares it."""
    edges = np.column_stack(np.triu_indices(order, 1))
    members = np.arange(len(edges))
    edges.setflags(write=False)
    members.setflags(write=False)
    return EqualityPart(members, edges, order)


def equality_parts(members: Indices, edges: Indices) -> list[EqualityPart]:
    """Split a graph into its biconnected blocks. A bridge is on no cycle, so it is free."""
    whole = _renumbered(members, edges)
    if whole.complete:
        if len(edges) == 1:
            return []
        shared = complete_part(whole.order)
        same = np.array_equal(members, shared.members) and np.array_equal(whole.edges, shared.edges)
        return [shared if same else whole]
    components = len(np.unique(classes(whole.order, *whole.edges.T)))
    if len(edges) == whole.order - components:
        return []
    import networkx as nx

    graph: nx.Graph[int] = nx.Graph()
    graph.add_edges_from((u, v, {"row": row}) for row, (u, v) in enumerate(edges.tolist()))
    blocks = sorted(
        sorted(graph[u][v]["row"] for u, v in block)
        for block in nx.biconnected_component_edges(graph)
    )
    return [_renumbered(members[rows], edges[rows]) for rows in blocks if len(rows) > 1]


def _renumbered(members: Indices, edges: Indices) -> EqualityPart:
    vertices, numbers = np.unique(edges, return_inverse=True)
    return EqualityPart(members, numbers.reshape(-1, 2), len(vertices))
