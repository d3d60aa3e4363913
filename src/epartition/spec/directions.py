"""The family of claims that one group of a pair lies above the other."""

from dataclasses import dataclass

import numpy as np

from epartition._checks import Name
from epartition._numeric import Indices, Mask
from epartition.solver.formulas import compare
from epartition.solver.orders import order_parts
from epartition.solver.space import Space
from epartition.solver.system import System
from epartition.spec.declarations import Model
from epartition.spec.family import Family
from epartition.spec.wording import joined


@dataclass(frozen=True, eq=False)
class Directions(Model):
    """Hypotheses "u ≤ v" for the rows of `edges`, so that to reject one is to claim "u > v".

    `otherwise` says in words how a pair lies if its hypothesis is false.
    """

    edges: Indices
    otherwise: str

    def _solve(self) -> Space:
        size = len(self.edges)
        return Space(size, tuple(order_parts(np.arange(size), self.edges)))

    def describe(self, true: Mask) -> str:
        """Name the groups that are no larger than others."""
        if not true.any():
            return f"every pair is {self.otherwise}"
        no_smaller: dict[int, list[Name]] = {}
        for u, v in self.edges[true].tolist():
            no_smaller.setdefault(u, []).append(self.parameters[v])
        facts = [f"{self.parameters[u]} ≤ {joined(others)}" for u, others in no_smaller.items()]
        return joined(facts, "; ") + ("" if true.all() else f"; the rest are {self.otherwise}")


def direction_family(
    names: tuple[Name, ...], groups: tuple[Name, ...], edges: Indices, otherwise: str
) -> Family:
    """Return the hypotheses that in each row of `edges` the first group is at most the second."""
    pairs = edges.tolist()
    system = System(tuple(compare({u: 1, v: -1}, "<=", 0) for u, v in pairs))
    texts = tuple(f"{groups[u]} <= {groups[v]}" for u, v in pairs)
    return Family._of(Directions(names, groups, system, texts, 0, edges, otherwise))
