"""Hierarchies: hypotheses with no formula, and rules of the form "if u is true, so is v"."""

import heapq
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epartition._numeric import Indices, Mask
from epartition.solver.decider import Answer, Decider, elements, to_bits, to_mask
from epartition.solver.formulas import AnyOf, Formula, Point, Truth
from epartition.solver.listing import QUICK, Priced, open_state
from epartition.solver.space import FALSE, OPEN, TRUE, Clauses, Part, State

_WIDEST_FACTOR = 22  # members; a factor holds a count for each of their patterns
_CELLS_PER_UNIT = 32  # of a table, so that the work allowed bounds its memory too

_Factor = tuple[set[int], NDArray[Any]]  # members, and a count with one axis for each, ascending


def as_edges(statements: Sequence[Formula], size: int) -> Indices | None:
    """Return the rules as rows (u, v) if the statements are a hierarchy, else None."""
    if not all(isinstance(hypothesis, Truth) for hypothesis in statements[:size]):
        return None
    edges = []
    for rule in statements[size:]:
        match rule:
            case AnyOf((Truth(u, False), Truth(v, True)) | (Truth(v, True), Truth(u, False))):
                edges.append((u, v))
            case _:
                return None
    return np.array(edges, dtype=np.intp).reshape(-1, 2)


class ImplicationDecider(Decider):
    """Decides a hierarchy: claims clash when a path leads from a true one to a false one."""

    minimal = True

    def __init__(self, statements: Sequence[Formula], size: int, edges: Indices) -> None:
        super().__init__(statements, size)
        self.edges, self.effort = edges, 20 + len(statements)

    def decide(self, true: int, false: int) -> Answer:
        """Search outwards from all that is true, so that a clash is a shortest path."""
        onward: list[list[tuple[int, int]]] = [[] for _ in range(self.size)]
        for rule in elements(true >> self.size):
            u, v = self.edges[rule].tolist()
            onward[u].append((v, rule))
        failing = to_mask(false, self.size)
        reached_by = dict.fromkeys(elements(true & ~self.rules), -1)
        queue = deque(reached_by)
        while queue:
            if failing[u := queue.popleft()]:
                return Answer(clash=self._path_to(u, reached_by))
            for v, rule in onward[u]:
                if v not in reached_by:
                    reached_by[v] = rule
                    queue.append(v)
        return Answer(witness=to_bits(np.isin(np.arange(self.size), list(reached_by))))

    def _path_to(self, member: int, reached_by: dict[int, int]) -> int:
        clash = 1 << member
        while (rule := reached_by[member]) >= 0:
            clash |= 1 << self.size + rule
            member = int(self.edges[rule, 0])
        return clash | 1 << member

    def point(self, true: int, false: int) -> Point:
        """Return no values: a hierarchy has no parameters."""
        return {}


class ImplicationPart(Part):
    """Hypotheses joined by implications, which may form cycles.

    Attributes
    ----------
    edges : ndarray of int
        One row (u, v) for each rule "if u is true, so is v".
    """

    def __init__(self, members: Indices, edges: Indices) -> None:
        self.members, self.edges = members, edges
        self.effort = 25 + (len(members) + len(edges)) // 15
        self._cause, self._effect = np.ascontiguousarray(edges.T)
        self._effects: list[list[int]] = [[] for _ in members]
        self._causes: list[list[int]] = [[] for _ in members]
        for u, v in edges.tolist():
            self._effects[u].append(v)
            self._causes[v].append(u)
        self._table: Priced[Mask] = Priced()
        self._count: Priced[int] = Priced()

    @property
    def is_tree(self) -> bool:
        """Whether the edges, which connect all the members, form no cycle in any direction."""
        return len(self.edges) == len(self.members) - 1

    def patterns(self) -> Iterator[Mask]:
        """Yield every possible pattern once, lazily."""
        table = self.table(QUICK)
        return self._walk() if table is None else iter(table)

    def _walk(self) -> Iterator[Mask]:
        """Try each open member as true and then as false. Neither is ever a dead end."""
        state = open_state(len(self.members))
        values, member = state.data, 0
        guesses: list[tuple[int, int]] = []  # each with the length of the trail before it
        trail: list[int] = []
        while True:
            for later in range(member, len(state)):
                if values[later] == OPEN:
                    guesses.append((later, len(trail)))
                    _spread(state, [later], TRUE, self._effects, trail)
            yield state == TRUE
            if not guesses:
                return
            member, kept = guesses.pop()
            state[trail[kept:]] = OPEN
            del trail[kept:]
            _spread(state, [member], FALSE, self._causes, trail)

    def count_within(self, work: float) -> int | None:
        """Count without listing; for a tree, in one pass from the leaves."""
        size = len(self.members)
        counted = self._count.get(work, lambda work: _count_patterns(size, self.edges, work))
        return super().count_within(work) if counted is None else counted

    def table(self, work: float) -> Mask | None:
        """Return the possible patterns as rows, or None if listing them costs more than `work`."""
        # Any choice among the members that imply nothing, or that nothing implies, is possible.
        if 2 << max(self._effects.count([]), self._causes.count([])) > work:
            return None
        return self._table.get(work, self._list)

    def _list(self, work: float) -> tuple[Mask, float] | None:
        """Split the rows on each member in turn. What a claim forces is the same in every row."""
        size = len(self.members)
        rows, cost, charged = open_state(size)[None, :], 0.0, 0.0
        for member in range(size):
            undecided = rows[:, member] == OPEN
            count = len(rows) + int(undecided.sum())
            step = 2 * self.effort + count * (size + 20) / 2000
            # Rows are never dropped, so no later step costs less than this one.
            least = max(cost + (size - member) * step + 2 * count, count * size / _CELLS_PER_UNIT)
            if least > work:
                return None
            cost += step
            branches = [rows[~undecided]]
            for value, onward in ((TRUE, self._effects), (FALSE, self._causes)):
                alone = open_state(size)
                _spread(alone, [member], value, onward, [])
                branches.append(np.maximum(rows[undecided], alone))
            charged, rows = max(charged, least), np.concatenate(branches)
        return rows == TRUE, charged

    def is_possible(self, pattern: Mask) -> bool:
        """Decide whether no true member implies a false one."""
        return not np.count_nonzero(pattern[self._cause] & ~pattern[self._effect])

    def propagate(self, state: State) -> State | None:
        """Carry truth along the edges, and falsehood against them."""
        forced, cause, effect = state.copy(), state[self._cause], state[self._effect]
        newly_true = self._effect[(cause == TRUE) & (effect != TRUE)].tolist()
        newly_false = self._cause[(effect == FALSE) & (cause != FALSE)].tolist()
        met = _spread(forced, newly_true, TRUE, self._effects, [])
        return forced if met and _spread(forced, newly_false, FALSE, self._causes, []) else None

    def clauses(self) -> Clauses:
        """Return each implication. Together they allow exactly the possible patterns."""
        proper = self.edges[self._cause != self._effect]
        return np.asarray((proper + 1) * [-1, 1], dtype=np.int32)

    def sizes_within(self, work: float) -> Mask | None:
        """Mark exactly the sizes of the patterns: every size, unless there is a cycle."""
        waiting = np.bincount(self._effect, minlength=len(self.members)).tolist()
        ordered = [member for member, causes in enumerate(waiting) if not causes]
        for member in ordered:
            for effect in self._effects[member]:
                waiting[effect] -= 1
                if not waiting[effect]:
                    ordered.append(effect)
        return self.sizes() if len(ordered) == len(waiting) else super().sizes_within(work)


def _spread(
    state: State, stack: list[int], value: int, onward: list[list[int]], trail: list[int]
) -> bool:
    """Give `value` to these members and all beyond them; False if one has the other value.

    The members that change are added to `trail`.
    """
    values = state.data  # much quicker than the array for single items
    while stack:
        member = stack.pop()
        if values[member] == OPEN:
            values[member] = value
            trail.append(member)
            stack += onward[member]
        elif values[member] != value:
            return False
    return True


def _count_patterns(size: int, edges: Indices, work: float) -> tuple[int, float] | None:
    """Sum out one member at a time, the least connected first. Return the count and its cost."""
    allowed = np.array([[1, 1], [0, 1]], dtype=object)
    factors: dict[int, _Factor] = {}
    touching: list[list[int]] = [[] for _ in range(size)]
    neighbours: list[set[int]] = [set() for _ in range(size)]
    for key, (u, v) in enumerate(edges.tolist()):
        if u != v:
            factors[key] = {u, v}, allowed if u < v else allowed.T
            for end, other in ((u, v), (v, u)):
                touching[end].append(key)
                neighbours[end].add(other)
    heap = sorted((len(near), member) for member, near in enumerate(neighbours))
    total, cost, done = 1, 0, set()
    while heap:
        degree, member = heapq.heappop(heap)
        near = neighbours[member]
        if member in done or degree != len(near):
            continue
        done.add(member)
        taken = [factors.pop(key) for key in touching[member] if key in factors]
        cost += 10 + len(taken) * (5 + (1 << degree) // 8)
        if cost > work or degree >= _WIDEST_FACTOR:
            return None
        counts = _sum_out(member, sorted([member, *near]), taken)
        if not near:
            total *= int(counts)
        factors[key := len(edges) + member] = near, counts
        for other in near:
            touching[other].append(key)
            neighbours[other] |= near
            neighbours[other] -= {member, other}
            heapq.heappush(heap, (len(neighbours[other]), other))
    return total, cost


def _sum_out(member: int, scope: list[int], factors: list[_Factor]) -> Any:
    product = np.ones((2,) * len(scope), dtype=object)
    for own, counts in factors:
        product = product * counts.reshape([2 if each in own else 1 for each in scope])
    return product.sum(axis=scope.index(member))
