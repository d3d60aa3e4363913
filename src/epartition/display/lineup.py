"""The groups as every table and plot shows them: by stratum, in order, and with their letters.

A letter is a clique in the graph of the pairs that are not rejected, and together they cover it.
"""

import itertools
import string
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from epartition._checks import Name
from epartition._numeric import Indices, Mask
from epartition.analysis import Analysis
from epartition.estimates.means import Means
from epartition.estimates.strata import members_of_strata
from epartition.evidence.core import Evidence, Groups

_MOST_CLIQUES = 1_000  # a graph on 100 groups can have 10^15 maximal cliques


class Stratum(NamedTuple):
    """Groups that are compared with each other.

    Attributes
    ----------
    title : str
        Such as "nitro = 0"; empty if there are no strata.
    shown, ranked : ndarray of int
        Its groups in the order of display, and from the best down. Unless the user says
        that lower is better, the best is the highest.
    """

    title: str
    shown: Indices
    ranked: Indices


@dataclass(frozen=True, eq=False)
class Lineup:
    """The groups of an analysis.

    Attributes
    ----------
    names, labels, by : tuple
        For each group its full name, its label within its stratum, and that stratum, if any.
    groups : Groups or None
        Their summaries; None if only p-values were given.
    response, factor : str
        What was measured, and what the groups are, for the axes of a plot.
    together : ndarray of bool or None
        The pairs that were tested and not rejected; None if letters would mislead. The diagonal
        marks the groups that were tested against any other, and only those get a letter.
    """

    names: tuple[Name, ...]
    labels: tuple[Name, ...]
    by: tuple[Name, ...] | None
    groups: Groups | None
    strata: list[Stratum]
    response: str
    factor: str
    together: Mask | None

    def cliques(self, stratum: Stratum) -> list[list[int]]:
        """Return the sets of groups that share a letter, as places in ``stratum.ranked``."""
        if self.together is None:
            return []
        tested = np.flatnonzero(self.together.diagonal()[stratum.ranked])
        members = stratum.ranked[tested]
        cliques = covering_cliques(self.together[np.ix_(members, members)])
        return [tested[clique].tolist() for clique in cliques]

    @property
    def unnamed(self) -> bool:
        """Whether the response and the factor have only the names that a wide table is given."""
        return (self.response, self.factor) == ("value", "group")

    @property
    def order(self) -> list[int]:
        """All the groups, in the order of display."""
        return [int(group) for stratum in self.strata for group in stratum.shown]

    def letters(self, *, aligned: bool = False) -> list[str] | None:
        """Return each group's letters, which start from "a" at the top of each stratum."""
        if self.together is None:
            return None
        letters = np.empty(len(self.names), dtype=object)
        for stratum, cliques in zip(self.strata, self._all_cliques, strict=True):
            letters[stratum.ranked] = assign_letters(cliques, len(stratum.ranked), aligned=aligned)
        return list(letters)

    @cached_property
    def _all_cliques(self) -> list[list[list[int]]]:
        return [self.cliques(stratum) for stratum in self.strata]

    def has_gaps(self, analysis: Analysis) -> bool:
        """Tell whether two groups of a stratum share no letter for want of a test."""
        if self.together is None:
            return False
        possible = sum(len(each.shown) * (len(each.shown) - 1) for each in self.strata)
        kept = np.count_nonzero(self.together) - np.trace(self.together)
        return bool(kept + 2 * len(analysis.rejected) < possible)


def lineup_of(analysis: Analysis) -> Lineup | None:
    """Return the groups; None if the hypotheses are not about groups."""
    evidence = analysis.evidence
    if evidence.means is not None:
        return _of_model(analysis, evidence.means)
    if evidence.pairs is None:
        return None
    names, groups, data = evidence.pairs.groups, evidence.groups, evidence.observed
    response, factor = (data.response, data.group) if data else ("", "group")
    keep = evidence.ordered or _are_cells(factor, names)
    strata = [_stratum("", np.arange(len(names)), evidence, keep_order=keep)]
    return Lineup(names, names, None, groups, strata, response, factor, _together(analysis))


def _of_model(analysis: Analysis, means: Means) -> Lineup:
    """Sort the means only where they are compared in pairs, and are not cells of a factorial."""
    evidence, names, labels = analysis.evidence, means.groups, means.labels
    members = {"": np.arange(len(names))}
    if means.strata is not None:
        found = members_of_strata(means).items()
        members = {f"{means.by} = {name}": np.array([*own.values()]) for name, own in found}
    keep = evidence.pairs is None or means.strata is not None or _are_cells(means.factor, labels)
    keep = keep or evidence.ordered or means.ordered
    groups, together = evidence.groups, _together(analysis)
    strata = [_stratum(title, own, evidence, keep_order=keep) for title, own in members.items()]
    response, factor = means.response, means.factor
    return Lineup(names, labels, means.strata, groups, strata, response, factor, together)


def _are_cells(factor: str, labels: tuple[Name, ...]) -> bool:
    return all(":" in str(name) for name in (factor, *labels))


def _stratum(title: str, members: Indices, evidence: Evidence, *, keep_order: bool) -> Stratum:
    if (groups := evidence.groups) is None:
        return Stratum(title, members, members)
    heights = groups.centres if groups.mean_rank is None else groups.mean_rank
    if evidence.means is not None:
        heights = evidence.means.sort_keys
    badness = heights if evidence.better == "lower" else -heights
    ranked = members[np.argsort(badness[members], kind="stable")]
    return Stratum(title, members if keep_order else ranked, ranked)


def why_no_letters(evidence: Evidence) -> str | None:
    """Say why letters would mislead, or return None if they would not."""
    if evidence.pairs is None or not evidence.pairs.complete:
        return (
            "need all pairs of some groups to be tested, as they would otherwise speak of a pair "
            "that was not; compare all pairs, with no control"
        )
    if evidence.alternative != "two-sided":
        return (
            "need two-sided tests, as they would otherwise join groups that differ greatly in the "
            "direction that was not tested; leave out the alternative"
        )
    return None


def _together(analysis: Analysis) -> Mask | None:
    evidence, pairs = analysis.evidence, analysis.evidence.pairs
    if pairs is None or why_no_letters(evidence):
        return None
    tested = np.ones_like(analysis.mask) if evidence.untested is None else ~evidence.untested
    kept = tested & ~analysis.mask
    compared = np.append(pairs.first[tested], pairs.second[tested])
    together = np.diag(np.isin(np.arange(len(pairs.groups)), compared))
    together[pairs.first, pairs.second] = together[pairs.second, pairs.first] = kept
    return together


def covering_cliques(together: Mask) -> list[list[int]]:
    """Return sets of groups, sorted, such that two groups share one exactly if they are `together`.

    Parameters
    ----------
    together : ndarray of bool, shape (k, k)
        Symmetric, and true on the diagonal.
    """
    if runs := _runs(together):  # none is redundant, as only one holds its own two ends
        return runs
    cliques = _maximal_cliques(together) or _grown_cliques(together)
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
