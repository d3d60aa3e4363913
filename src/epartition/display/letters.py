"""The compact letter display: cliques that cover the graph of pairs that are not rejected."""

import itertools
import string

import numpy as np

from epartition._numeric import Mask

_MOST_CLIQUES = 1_000  # a graph on 100 groups can have 10^15 maximal cliques


def covering_cliques(together: Mask) -> list[list[int]]:
    """Return sets of groups, sorted, such that two groups share one exactly if they are `together`.

    Parameters
    ----------
    together : ndarray of bool, shape (k, k)
        Symmetric, and true on the diagonal.
    """
    cliques = _runs(together) or _maximal_cliques(together) or _grown_cliques(together)
    return sorted(_without_redundant(cliques, len(together)))


def assign_letters(cliques: list[list[int]], size: int, *, aligned: bool = False) -> list[str]:
    """Return each group's letters, one for each of its cliques.

    If `aligned`, each letter keeps a column of its own, for as long as the alphabet lasts.
    """
    symbols, separator = _symbols(len(cliques))
    gap = " " if aligned and not separator else ""
    letters = [[gap] * len(cliques) for _ in range(size)]
    for place, clique in enumerate(cliques):
        for member in clique:
            letters[member][place] = symbols[place]
    return [separator.join(filter(None, own)).rstrip() for own in letters]


def _runs(together: Mask) -> list[list[int]]:
    """Return the maximal cliques if all are runs of neighbours, and else none.

    That is the usual case, and it spares the command the time that networkx takes to load.
    """
    places, upper = np.arange(len(together)), np.triu(together)
    ends = places + upper.sum(axis=1)
    steps = np.diff(ends, prepend=0)
    if np.any(steps < 0) or not np.array_equal(upper, np.triu(places < ends[:, np.newaxis])):
        return []
    return [list(range(start, ends[start])) for start in np.flatnonzero(steps).tolist()]


def _maximal_cliques(together: Mask) -> list[list[int]]:
    """Return all maximal cliques, or none if they are too many."""
    import networkx as nx

    graph: nx.Graph[int] = nx.Graph()
    graph.add_nodes_from(range(len(together)))
    graph.add_edges_from((u, v) for u, v in np.argwhere(np.triu(together, 1)).tolist())
    found = list(itertools.islice(nx.find_cliques(graph), _MOST_CLIQUES + 1))
    return [sorted(clique) for clique in found] if len(found) <= _MOST_CLIQUES else []


def _grown_cliques(together: Mask) -> list[list[int]]:
    """Grow a clique from each pair not yet covered, by the group that covers the most others."""
    uncovered, cliques = together.copy(), []
    while uncovered.any():
        clique = sorted({*divmod(int(uncovered.argmax()), len(together))})
        candidates, gain = np.logical_and.reduce(together[clique]), uncovered[clique].sum(axis=0)
        candidates[clique] = False
        while candidates.any():
            best = int(np.where(candidates, gain, -1).argmax())
            clique.append(best)
            gain += uncovered[best]
            candidates &= together[best]
            candidates[best] = False
        uncovered[np.ix_(clique, clique)] = False
        cliques.append(sorted(clique))
    return cliques


def _without_redundant(cliques: list[list[int]], size: int) -> list[list[int]]:
    """Drop each clique whose pairs all lie in others, the smallest first."""
    cover = np.zeros((size, size), dtype=np.intp)
    for clique in cliques:
        cover[np.ix_(clique, clique)] += 1
    needed = []
    for clique in sorted(cliques, key=lambda clique: (len(clique), clique)):
        block = np.ix_(clique, clique)
        if cover[block].min() > 1:
            cover[block] -= 1
        else:
            needed.append(clique)
    return needed


def _symbols(count: int) -> tuple[list[str], str]:
    """Return at least `count` symbols, and what must stand between two to keep them apart."""
    if count <= len(string.ascii_letters):
        return list(string.ascii_letters), ""
    rounds = range(1, count // 26 + 2)
    width = len(str(rounds[-1]))  # equal lengths, so that no symbol is a part of another
    return [f"{letter}{n:0{width}}" for n in rounds for letter in string.ascii_lowercase], " "
