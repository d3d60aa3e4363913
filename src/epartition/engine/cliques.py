"""The most pairs that can be equal together, if only some pairs may be."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from epartition._numeric import Indices
from epartition.engine.budget import Budget


class _Partition(NamedTuple):
    edges: int
    blocks: tuple[int, ...]


class CliquePartitions:
    """Branch and bound for the partition of a graph into cliques that hold the most edges.

    In a best partition the largest block is a maximal clique, since a vertex that could join it
    would gain more edges than it lost; and so on for the vertices that are left. Sets of vertices
    are the bits of integers. It is quickest if neighbours have nearby numbers.
    """

    def __init__(self, edges: Indices, order: int, budget: Budget) -> None:
        budget.spend(30 + order + len(edges) / 50)
        joined = np.zeros((order, order), dtype=bool)
        joined[edges[:, 0], edges[:, 1]] = True
        rows = np.packbits(joined | joined.T, axis=1, bitorder="little")
        self._graph = self._near = [int.from_bytes(row.tobytes(), "little") for row in rows]
        self._budget, self._all, self._pair = budget, (1 << order) - 1, 0
        self._cliques = list(self._maximal_cliques(0, self._all, 0))
        self._best: dict[tuple[int, int], _Partition] = {}
        self._most: dict[tuple[int, int], int] = {}

    def labels(self, least: int, edge: Indices | None = None) -> Indices | None:
        """Label the vertices by a best partition that keeps `edge` within a block.

        Returns None if it has fewer than `least` edges.
        """
        self._near, self._pair, cliques = self._graph, 0, self._cliques
        if edge is not None:
            # Left with their common neighbours alone, its ends lie in the same maximal cliques.
            u, v = edge.tolist()
            self._pair = pair = 1 << u | 1 << v
            common = self._graph[u] & self._graph[v] | pair
            self._near = [
                near if common >> vertex & 1 else near & ~pair
                for vertex, near in enumerate(self._graph)
            ]
            self._near[u], self._near[v] = common ^ 1 << u, common ^ 1 << v
            cliques = [each if each & pair == pair else each & ~pair for each in cliques]
        if (found := self._solve(self._all, cliques, least)) is None:
            return None
        labels = np.arange(len(self._graph))
        for block in found.blocks:
            members = list(_members(block))
            labels[members] = members[0]
        return labels

    def _solve(self, vertices: int, cliques: list[int], least: int) -> _Partition | None:
        """Return a best partition of these vertices, unless it has fewer than `least` edges."""
        if not vertices & vertices - 1:
            return _Partition(0, ()) if least <= 0 else None
        if self._bound(vertices) < least:
            return None
        key = vertices, vertices & self._pair
        if key not in self._best:
            self._budget.spend(5 + vertices.bit_count() / 3 + len(cliques) / 3)
            component = self._component(vertices)
            if component == vertices:
                found = self._branch(vertices, cliques, least)
            else:
                found = self._join(component, vertices ^ component, cliques, least)
            if found is None:
                self._most[key] = least - 1
                return None
            self._best[key], self._most[key] = found, found.edges
        return self._best[key]

    def _join(self, one: int, other: int, cliques: list[int], least: int) -> _Partition | None:
        """Solve two sets of vertices that have no edge between them."""
        first = self._solve(one, cliques, least - self._bound(other))
        second = first and self._solve(other, cliques, least - first.edges)
        if first is None or second is None:
            return None
        return _Partition(first.edges + second.edges, first.blocks + second.blocks)

    def _branch(self, vertices: int, cliques: list[int], least: int) -> _Partition | None:
        """Try each maximal clique as the largest block."""
        cliques = sorted({each & vertices for each in cliques}, key=int.bit_count, reverse=True)
        best, count = None, vertices.bit_count()
        tried: list[int] = []
        for clique in cliques:
            size = clique.bit_count()
            at_best = count // size * _pairs(size) + _pairs(count % size) if size > 1 else -1
            if min(at_best, self._bound(vertices)) < max(least, 0):
                break
            self._budget.spend(2 + len(tried) / 10)
            if any(clique & larger == clique for larger in tried):
                continue
            tried.append(clique)
            if rest := self._solve(vertices ^ clique, cliques, least - _pairs(size)):
                best = _Partition(rest.edges + _pairs(size), (clique, *rest.blocks))
                least = best.edges + 1
        return best

    def _bound(self, vertices: int) -> int:
        """Colour the vertices greedily: a block holds at most one of each colour.

        So two colours are joined by at most as many edges as the rarer has vertices.
        """
        key = vertices, vertices & self._pair
        if key not in self._most:
            self._budget.spend(3 + vertices.bit_count() / 2)
            counts, near = [], self._near
            while vertices:
                free, count = vertices, 0
                while free:
                    lowest = free & -free
                    vertices ^= lowest
                    free &= ~(near[lowest.bit_length() - 1] | lowest)
                    count += 1
                counts.append(count)
            self._most[key] = sum(i * n for i, n in enumerate(sorted(counts, reverse=True)))
        return self._most[key]

    def _component(self, vertices: int) -> int:
        """Return the vertices that are connected to the lowest."""
        reached = waiting = vertices & -vertices
        while waiting and reached != vertices:
            vertex = waiting.bit_length() - 1
            new = self._near[vertex] & vertices & ~reached
            reached, waiting = reached | new, waiting ^ 1 << vertex | new
        return reached

    def _maximal_cliques(self, clique: int, candidates: int, excluded: int) -> Iterator[int]:
        """Follow Bron and Kerbosch (1973), with a pivot."""
        if not candidates:
            if not excluded:
                yield clique
            return
        near, around = self._graph, list(_members(candidates | excluded))
        self._budget.spend(4 + len(around) / 2)
        degrees = [(near[vertex] & candidates).bit_count() for vertex in around]
        count, most = candidates.bit_count(), max(degrees)
        if most == count:  # an excluded vertex could join any clique from here
            return
        # A candidate that is joined to all the others is in every such clique.
        sure = [v for v, n in zip(around, degrees, strict=True) if n == count - 1]
        if sure := [vertex for vertex in sure if candidates >> vertex & 1]:
            for vertex in sure:
                clique, excluded = clique | 1 << vertex, excluded & near[vertex]
            yield from self._maximal_cliques(clique, candidates & ~clique, excluded)
            return
        for vertex in _members(candidates & ~near[around[degrees.index(most)]]):
            own = near[vertex]
            yield from self._maximal_cliques(clique | 1 << vertex, candidates & own, excluded & own)
            candidates, excluded = candidates ^ 1 << vertex, excluded | 1 << vertex


def _pairs(size: int) -> int:
    return size * (size - 1) // 2


def _members(vertices: int) -> Iterator[int]:
    while vertices:
        lowest = vertices & -vertices
        yield lowest.bit_length() - 1
        vertices ^= lowest
