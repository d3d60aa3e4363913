"""Counting and listing the partitions of a graph's vertices into connected classes."""

from collections import Counter
from functools import lru_cache
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from epartition._numeric import Indices, Mask

_STEP_COST = 15  # of carrying one state of the sweep across one edge

# What the rest of a sweep needs to know: the class of each vertex that still has edges to come,
# and the pairs of those classes that a false edge keeps apart.
_Frontier = tuple[tuple[int, ...], frozenset[tuple[int, int]]]


@lru_cache(maxsize=64)
def bell(order: int) -> int:
    """Return the number of partitions of `order` things, by Bell's triangle."""
    row = [1]
    for _ in range(order - 1):
        row = list(accumulate(row, initial=row[-1]))
    return row[-1]


@lru_cache(maxsize=64)
def pair_counts(order: int) -> Mask:
    """Mark the numbers of pairs within classes that a partition of `order` things can have."""
    reachable = [1]  # for each number of things, a set of counts as the bits of an integer
    for things in range(1, order + 1):
        counts = 0
        for size in range(1, things + 1):
            counts |= reachable[things - size] << size * (size - 1) // 2
        reachable.append(counts)
    marks = np.array([bit == "1" for bit in reversed(f"{reachable[-1]:b}")])
    marks.setflags(write=False)
    return marks


def all_labellings(order: int) -> NDArray[np.int8]:
    """Return every partition as a row of class labels, numbered in order of first appearance."""
    labels = np.zeros((1, 1), dtype=np.int8)
    for _ in range(1, order):
        choices = labels.max(axis=1).astype(np.intp) + 2
        label = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - choices, choices)
        labels = np.column_stack([np.repeat(labels, choices, axis=0), label.astype(np.int8)])
    return labels


def closed_patterns(edges: Indices, order: int, work: float) -> tuple[Mask, float] | None:
    """List the possible patterns of any graph, with the cost; None if it would exceed `work`.

    Edge by edge, each partition so far gains a twin with the edge's two classes merged, unless an
    earlier edge joins those classes, and so is false. No row is ever dropped.
    """
    labels = np.arange(order, dtype=np.int16)[None, :]
    row_cost = 1 + len(edges) ** 2 / 400
    for done, (u, v) in enumerate(edges):
        apart = labels[labels[:, u] != labels[:, v]]
        merged = np.where(apart == apart[:, [v]], apart[:, [u]], apart)
        first, second = edges[:done].T
        spoiled = (merged[:, first] == merged[:, second]) & (apart[:, first] != apart[:, second])
        labels = np.concatenate([labels, merged[~spoiled.any(axis=1)]])
        if len(labels) * row_cost > work:
            return None
    table = np.ascontiguousarray(labels[:, edges[:, 0]] == labels[:, edges[:, 1]])
    return table, len(labels) * row_cost


def count_closed(edges: Indices, work: float) -> tuple[int, float] | None:
    """Count the possible patterns of any graph, with the cost; None if it would exceed `work`.

    The edges are swept in order, and partitions that look alike to the remaining edges are
    counted together. So long, thin graphs (cycles, ladders, two controls) are quick.
    """
    sweep = _sweep_order(edges)
    remaining = Counter(vertex for edge in sweep for vertex in edge)
    active: list[int] = []
    ways: Counter[_Frontier] = Counter({((), frozenset()): 1})
    cost = 0
    for edge in sweep:
        if (cost := cost + len(ways) * (_STEP_COST + 2 * len(active))) > work:
            return None
        known = len(active)
        active += [vertex for vertex in edge if vertex not in active]
        u, v = map(active.index, edge)
        remaining.subtract(edge)
        kept = [place for place, vertex in enumerate(active) if remaining[vertex]]
        before, ways = ways, Counter()
        for (labels, apart), count in before.items():
            for outcome in _outcomes((*labels, *range(known, len(active))), apart, u, v):
                ways[_restricted(outcome, kept)] += count
        active = [active[place] for place in kept]
    return ways.total(), cost


def _sweep_order(edges: Indices) -> list[list[int]]:
    """Order the edges so that few vertices are half done: hubs first, then by breadth."""
    import networkx as nx

    graph: nx.Graph[int] = nx.Graph(edges.tolist())
    hubs = [vertex for vertex in graph if graph.degree[vertex] > len(graph) / 2]
    rest = graph.subgraph(set(graph) - set(hubs)).copy()
    visits = hubs + list(nx.utils.cuthill_mckee_ordering(rest))
    turn = {vertex: place for place, vertex in enumerate(visits)}
    return sorted(edges.tolist(), key=lambda edge: sorted((turn[v] for v in edge), reverse=True))


def _outcomes(
    labels: tuple[int, ...], apart: frozenset[tuple[int, int]], u: int, v: int
) -> list[_Frontier]:
    low, high = sorted((labels[u], labels[v]))
    if low == high or (low, high) in apart:
        return [(labels, apart)]
    merged = tuple(low if label == high else label for label in labels)
    moved = frozenset((low if a == high else a, low if b == high else b) for a, b in apart)
    return [(labels, apart | {(low, high)}), (merged, moved)]


def _restricted(frontier: _Frontier, kept: list[int]) -> _Frontier:
    """Forget all vertices but `kept`, and number their classes in order of first appearance."""
    labels, apart = frontier
    new: dict[int, int] = {}
    renamed = tuple(new.setdefault(labels[place], len(new)) for place in kept)
    pairs = ((new[a], new[b]) for a, b in apart if a in new and b in new)
    return renamed, frozenset((min(pair), max(pair)) for pair in pairs)
