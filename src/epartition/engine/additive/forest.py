"""The cheapest null sets of hierarchies whose implications, taken without direction, are trees.

A *piece* is a connected part of the forest that meets the rest at two vertices at most: the parent
of its top, and its bottom. For each pair of their values, a table holds the piece's least cost at
each size. Pieces are joined in balanced pairs along heavy paths, so each vertex lies in few of
them, and the tables of a long chain take no more room than those of a bushy tree.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epartition._numeric import Floats, Indices, Mask
from epartition.engine.additive import forest_steps as steps
from epartition.engine.budget import Budget
from epartition.solver.implications import ImplicationPart


class NullSet(NamedTuple):
    """A possible set, which may be empty, with its size and its cost."""

    true: Mask
    size: int
    cost: float


class Forest:
    """Trees of implications on `size` hypotheses. A hypothesis in none is a tree of its own."""

    def __init__(self, parts: Sequence[ImplicationPart], size: int) -> None:
        edges = np.concatenate([part.members[part.edges] for part in parts])
        self._order, self._parent = _rooted(edges, size)
        cause, effect = edges.T
        # Entry (v, a, b) is 0 if v may have the value b while its parent has a, and else inf.
        self._barred = np.zeros((size, 2, 2))
        self._barred[effect[self._parent[effect] == cause], 1, 0] = np.inf
        self._barred[cause[self._parent[cause] == effect], 0, 1] = np.inf
        self._halves, self._closed, self._room = _pieces(self._order, self._parent)

    def cheapest_at(self, reward: float, costs: Floats, budget: Budget) -> NullSet:
        """Return the cheapest set of any size, if each member earns `reward`."""
        size = len(costs)
        budget.spend(15 + size / 100)
        true, least = np.zeros(size + 1, dtype=np.intp), np.zeros((size + 1, 2))
        least[:size, 1] = costs - reward
        steps.choose(self._order, self._parent, self._barred, least, true)
        return _null_set(true[:size] > 0, costs)

    def cheapest_of(
        self, sizes: range, costs: Floats, reward: float, gap: float, budget: Budget
    ) -> NullSet | None:
        """Return the cheapest set of one of these sizes, or None if there is none.

        Sets that cost over `gap` more than the one from ``cheapest_at(reward)``, with the reward
        counted, may be overlooked. A small gap keeps the tables short.
        """
        budget.spend(20 + len(costs) / 5)
        halves, closed = self._halves, self._closed
        spans, pool = np.zeros((len(halves), 2, 2, 3), dtype=np.intp), np.empty(self._room)
        additions = steps.tabulate(
            halves, closed, self._barred, costs, reward, gap, sizes[-1], spans, pool
        )
        budget.charge(additions / 2000)
        first, length, start = spans[-1, 0, 0].tolist()
        low, high = max(sizes[0], first), min(sizes[-1] + 1, first + length)
        table = pool[start + low - first : start + max(low, high) - first]
        if table.min(initial=np.inf) == np.inf:
            return None
        wanted = np.zeros((len(halves), 3), dtype=np.intp)
        wanted[-1, steps.SIZE] = low + table.argmin()
        steps.trace(halves, closed, spans, pool, wanted)
        return _null_set(wanted[: len(costs), steps.SIZE] > 0, costs)


def _null_set(true: Mask, costs: Floats) -> NullSet:
    return NullSet(true, int(np.count_nonzero(true)), float((costs * true).sum()))


def _rooted(edges: Indices, size: int) -> tuple[Indices, Indices]:
    """Return the vertices with parents first, and each one's parent; a root's is `size`."""
    neighbours: list[list[int]] = [[] for _ in range(size)]
    for u, v in edges.tolist():
        neighbours[u].append(v)
        neighbours[v].append(u)
    order, parent = [], [-1] * size
    for root in range(size):
        if parent[root] < 0:
            parent[root], tree = size, [root]
            for vertex in tree:
                for other in neighbours[vertex]:
                    if parent[other] < 0:
                        parent[other] = vertex
                        tree.append(other)
            order += tree
    return np.array(order, dtype=np.intp), np.array(parent, dtype=np.intp)


def _pieces(order: Indices, parents: Indices) -> tuple[Indices, Mask, int]:
    """Plan the joins. The vertices are the first pieces, and the whole forest is the last.

    Returns
    -------
    halves : ndarray of int
        The upper and the lower piece that each is joined from.
    closed : ndarray of bool
        Whether a piece is whole subtrees. Its top's parent then counts as its bottom too.
    room : int
        The most entries that all the tables can have.
    """
    size, parent = len(order), parents.tolist()
    halves, closed, vertices = [(-1, -1)] * size, [False] * size, [1] * size
    below = [1] * (size + 1)
    children: list[list[int]] = [[] for _ in below]
    paths: dict[int, list[int]] = {}  # the pieces of a heavy path so far, from the bottom up

    def joined(pieces: list[int]) -> int:
        if len(pieces) == 1:
            return pieces[0]
        upper, lower = joined(pieces[len(pieces) // 2 :]), joined(pieces[: len(pieces) // 2])
        halves.append((upper, lower))
        closed.append(False)
        vertices.append(vertices[upper] + vertices[lower])
        return len(halves) - 1

    def subtree(top: int) -> int:
        closed[piece := joined(paths.pop(top))] = True
        return piece

    for vertex in order[::-1].tolist():
        light = sorted(children[vertex], key=below.__getitem__)
        path = paths[vertex] = paths.pop(light.pop()) if light else []
        if light:
            path.append(joined([subtree(child) for child in light]))
        path.append(vertex)
        below[parent[vertex]] += below[vertex]
        children[parent[vertex]].append(vertex)
    joined([subtree(root) for root in children[size]])
    return np.array(halves, dtype=np.intp), np.array(closed), 4 * (sum(vertices) + len(vertices))
