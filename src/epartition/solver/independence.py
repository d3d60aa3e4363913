"""Cutting statements into groups that cannot restrict one another.

Sharing a parameter is not enough to be related: ``a <= c`` and ``b <= c`` are independent,
because a - c and b - c can take any two values. Directions are related only through a linear
dependency.
"""

from collections.abc import Sequence

import numpy as np

from epartition.solver.echelon import Echelon
from epartition.solver.equalities import classes
from epartition.solver.formulas import Direction, Formula, Truth, leaves

_ELIMINATION_WORK = 2_000_000


def independent_groups(statements: Sequence[Formula]) -> list[list[int]]:
    """Return the positions of the statements, ascending, in groups that can be solved apart."""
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
