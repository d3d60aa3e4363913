"""Statements cut into groups that cannot restrict one another, and the method that solves each."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from epartition._numeric import Indices
from epartition.solver import implications, rank
from epartition.solver.decider import Answer, Decider
from epartition.solver.echelon import Echelon
from epartition.solver.equalities import classes, equality_parts
from epartition.solver.formulas import Comparison, Direction, Formula, Truth, leaves, renumber
from epartition.solver.searched import SearchedPart
from epartition.solver.space import Part
from epartition.solver.tables import Cases, TableDecider, TablePart

ZERO = -1
"""The vertex that stands for the number 0, so that ``a == 0`` is an edge too."""

_ELIMINATION_WORK = 2_000_000


def as_graph(formulas: Sequence[Formula]) -> Indices | None:
    """Return rows (a, b) if the formulas are distinct ones like ``a == b``, else None."""
    edges = []
    for formula in formulas:
        match formula:
            case Comparison(((u, 1), (v, -1)), "==", 0):
                edges.append((u, v))
            case Comparison(((u, 1),), "==", 0):
                edges.append((u, ZERO))
            case _:
                return None
    return np.array(edges) if len(set(edges)) == len(edges) else None


class Group:
    """Hypotheses and rules that restrict one another, numbered from 0 with the hypotheses first.

    Attributes
    ----------
    members : list of int
        The hypotheses' positions in the family.
    sources : list of int
        For each statement, the hypothesis or rule of the system that it comes from.
    """

    def __init__(self, formulas: list[Formula], sources: list[int], hypotheses: int) -> None:
        self.sources = sources
        self.members = [source for source in sources if source < hypotheses]
        position = {member: place for place, member in enumerate(self.members)}
        self.statements = [renumber(formula, position) for formula in formulas]

    @property
    def has_rules(self) -> bool:
        """Whether an assumption or a relation takes part."""
        return len(self.statements) > len(self.members)

    @cached_property
    def decider(self) -> Decider:
        """The simplest exact method that covers the statements."""
        statements, size = self.statements, len(self.members)
        if (edges := implications.as_edges(statements, size)) is not None:
            return implications.ImplicationDecider(statements, size, edges)
        if (cases := Cases(statements, size)).listable:
            return TableDecider(statements, size, cases)
        if rank.covers(statements):
            return rank.RankDecider(statements, size)
        from epartition.solver.smt import SmtDecider

        return SmtDecider(statements, size)

    def parts(self, spare: float) -> Sequence[Part]:
        """Return the parts that the hypotheses form; none if nothing restricts them.

        A part may spend `spare` work on a shortcut without being asked.
        """
        members = np.array(self.members, dtype=np.intp)
        if not self.members or self.statements == [Truth(0)]:
            return []
        if not self.has_rules and (edges := as_graph(self.statements)) is not None:
            return equality_parts(members, edges) if len(edges) > 1 else []
        decider = self.decider
        if len(members) == 1:
            rules = decider.rules
            answers = {True: decider.decide(rules | 1, 0), False: decider.decide(rules, 1)}
            rows = [[value] for value, answer in answers.items() if answer.clash is None]
            if Answer() not in answers.values():
                return [TablePart(members, np.array(rows))] if len(rows) == 1 else []
        if isinstance(decider, implications.ImplicationDecider):
            return [implications.ImplicationPart(members, decider.edges)]
        if isinstance(decider, TableDecider):
            return [TablePart(members, decider.patterns())]
        return [SearchedPart(members, decider, spare)]


def independent_groups(statements: Sequence[Formula]) -> list[list[int]]:
    """Return the positions of the statements, ascending, in groups that can be solved apart.

    Sharing a parameter is not enough to be related: ``a <= c`` and ``b <= c`` are independent,
    because a - c and b - c can take any two values. Only a linear dependency relates directions.
    """
    links: list[tuple[int, int]] = []
    first_user: dict[Direction, int] = {}
    for i, statement in enumerate(statements):
        for leaf in leaves(statement):
            if isinstance(leaf, Truth):
                links.append((i, leaf.hypothesis))
            else:
                links.append((i, first_user.setdefault(leaf.direction, i)))
    users = list(first_user.values())
    links += [(users[a], users[b]) for a, b in _related(list(first_user))]
    label = classes(len(statements), *np.array(links, dtype=np.intp).reshape(-1, 2).T)
    groups: dict[int, list[int]] = {}
    for i, group in enumerate(label.tolist()):
        groups.setdefault(group, []).append(i)
    return list(groups.values())


def _related(directions: list[Direction]) -> list[tuple[int, int]]:
    """Link each direction to the earlier, independent ones of which it is a combination."""
    echelon, links = Echelon(), []
    for i, direction in enumerate(directions):
        # A column of its own records where each direction goes during elimination.
        dependency = echelon.add({**dict(direction), -1 - i: 1})
        links += [(i, -1 - column) for column in dependency]
        if echelon.work > _ELIMINATION_WORK:
            return _sharing_a_parameter(directions)
    return links


def _sharing_a_parameter(directions: list[Direction]) -> list[tuple[int, int]]:
    """Link more than is needed: the groups grow, and every answer stays the same."""
    first: dict[int, int] = {}
    return [(i, first.setdefault(p, i)) for i, each in enumerate(directions) for p, _ in each]
