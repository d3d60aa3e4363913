"""The groups as every table and plot shows them: by stratum, in order, and with their letters."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from epartition._checks import Name
from epartition._numeric import Indices, Mask
from epartition.analysis import Analysis
from epartition.display.letters import assign_letters, covering_cliques
from epartition.estimates.means import Means
from epartition.estimates.strata import members_of_strata
from epartition.evidence.core import Evidence, Groups


class Stratum(NamedTuple):
    """Groups that are compared with each other.

    Attributes
    ----------
    title : str
        Such as "nitro = 0"; empty if there are no strata.
    shown, ranked : ndarray of int
        Its groups in the order of display, and from the highest down.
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
    strata = [_stratum("", np.arange(len(names)), groups, keep_order=_are_cells(factor, names))]
    return Lineup(names, names, None, groups, strata, response, factor, _together(analysis))


def _of_model(analysis: Analysis, means: Means) -> Lineup:
    """Sort the means only where they are compared in pairs, and are not cells of a factorial."""
    evidence, names, labels = analysis.evidence, means.groups, means.labels
    members = {"": np.arange(len(names))}
    if means.strata is not None:
        found = members_of_strata(means).items()
        members = {f"{means.by} = {name}": np.array([*own.values()]) for name, own in found}
    keep = evidence.pairs is None or means.strata is not None or _are_cells(means.factor, labels)
    groups, together = evidence.groups, _together(analysis)
    strata = [_stratum(title, own, groups, keep_order=keep) for title, own in members.items()]
    response, factor = means.response, means.factor
    return Lineup(names, labels, means.strata, groups, strata, response, factor, together)


def _are_cells(factor: str, labels: tuple[Name, ...]) -> bool:
    return all(":" in str(name) for name in (factor, *labels))


def _stratum(title: str, members: Indices, groups: Groups | None, *, keep_order: bool) -> Stratum:
    if groups is None:
        return Stratum(title, members, members)
    heights = groups.centres if groups.mean_rank is None else groups.mean_rank
    ranked = members[np.argsort(-heights[members], kind="stable")]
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
