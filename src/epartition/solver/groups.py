"""One independent group of statements, and the choice of the method that solves it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from epartition._numeric import Indices
from epartition.solver import implications, rank
from epartition.solver.decider import Answer, Decider
from epartition.solver.equalities import equality_parts
from epartition.solver.formulas import Comparison, Formula, Truth, renumber
from epartition.solver.searched import SearchedPart
from epartition.solver.space import Part
from epartition.solver.tables import Cases, TableDecider, TablePart

ZERO = -1
"""The vertex that stands for the number 0, so that ``a == 0`` is an edge too."""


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
