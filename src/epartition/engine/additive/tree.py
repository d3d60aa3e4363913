"""The search tree: a node is a stretch of sizes and a partial assignment of the large parts."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from epartition._numeric import Floats, Indices, Mask
from epartition.engine.additive.cheapest import Cheapest, Listed
from epartition.engine.branch import assign, first_offender, propagate
from epartition.engine.budget import Budget
from epartition.engine.ranges import Probe, find_violation
from epartition.engine.search import Claim, Search, Witness
from epartition.solver.equalities import EqualityPart
from epartition.solver.space import FALSE, OPEN, TRUE, Clauses, Part, Space, State
from epartition.suites.shapes import Additive

if TYPE_CHECKING:
    from epartition.engine.additive.duals import Prices

_SPLIT = 0.3  # the stretch of sizes is halved when it accounts for this share of a failed bound
_MOST_REMEMBERED = 256
_NEGATIVE_FIRST = 3  # how much sooner to branch on a hypothesis of negative cost


@dataclass(frozen=True, eq=False)
class _Node:
    sizes: Indices
    state: State
    prices: "Prices"
    changed: Part | None = None


class AdditiveSearch(Search):
    """Exact over free hypotheses and listed parts; branches on the other parts alone.

    `tables` holds each part's patterns, or None for a part that is too large to list.
    """

    suite: Additive

    def __init__(self, suite: Additive, space: Space, tables: Sequence[Mask | None]) -> None:
        super().__init__(suite, space)
        paired = list(zip(space.parts, tables, strict=True))
        self._listed = [Listed(part.members, table) for part, table in paired if table is not None]
        self._large = [part for part, table in paired if table is None]
        self._owner = np.full(space.size, -1)
        for number, part in enumerate(self._large):
            self._owner[part.members] = number
        self._loose = self._owner >= 0
        self._loose[space.free] = True
        self._sizes = _possible_sizes(space)
        if suite.complete is not None:
            self._sizes = self._sizes[self._sizes < space.size]
        self._root = np.full(space.size, OPEN, dtype=np.int8)
        self._known_weights: dict[int, Floats] = {}
        self._bound_effort = (
            60
            + space.size / 25
            + sum(
                15 + part.table.size / 2000 + len(part.sizes) * space.size / 200
                for part in self._listed
            )
        )
        self.effort = 100_000 + 200 * space.size

    def relax(self, claim: Claim) -> Witness | None:
        """Take the cheapest members for each possible size, ignoring the large parts' logic."""

        def probe(low: int, high: int) -> Probe[Witness | None]:
            sizes = self._sizes[low : high + 1]
            bound, true = self._cheapest(self._costs(claim, sizes[-1]), sizes, self._root)
            if true is None:
                return Probe(bound, bound, None)
            found = self.witness(true)
            return Probe(bound, found.scaled_e - claim.price * (true & claim.chosen).sum(), found)

        return self._complete(claim) or find_violation(0, len(self._sizes) - 1, probe)

    def refute(self, claim: Claim, budget: Budget) -> Witness | None:
        """Search the tree depth first: bound, look for a witness, branch."""
        relaxed = self.relax(claim)
        if relaxed is None or not self._large or (relaxed.true.all() and self._all_possible):
            return relaxed
        budget.spend(self._bound_effort)
        from epartition.engine.additive.duals import Prices

        stack = [_Node(self._sizes, self._root.copy(), Prices.none(self.space.size))]
        while stack:
            node = stack.pop()
            if node.changed is not None and not propagate(node.changed, node.state, budget):
                continue
            costs = self._costs(claim, node.sizes[-1])
            bounded = self._bound(claim, node, costs, budget)
            if bounded is None:
                continue
            node, cheapest = bounded
            for true in self._guesses(node, costs, cheapest, budget):
                witness = self.witness(true) if true.any() else None
                if (
                    witness
                    and witness.breaks(claim)
                    and not first_offender(self._large, true, budget)
                ):
                    return witness
            stack.extend(self._branch(node, costs))
        return None

    @functools.cached_property
    def _all_possible(self) -> bool:
        return self.space.is_possible(np.ones(self.space.size, dtype=bool))

    def _complete(self, claim: Claim) -> Witness | None:
        if self.suite.complete is None or not self._all_possible:
            return None
        witness = self.witness(np.ones(self.space.size, dtype=bool))
        return witness if witness.breaks(claim) else None

    def _weights(self, size: int) -> Floats:
        if size not in self._known_weights:
            if len(self._known_weights) >= _MOST_REMEMBERED:
                self._known_weights.clear()
            self._known_weights[size] = self.suite.weights(size)
        return self._known_weights[size]

    def _costs(self, claim: Claim, size: int) -> Floats:
        return self._weights(int(size)) - claim.price * claim.chosen

    def _cheapest(
        self, costs: Floats, sizes: Indices, state: State, offset: float = 0.0
    ) -> tuple[float, Mask | None]:
        """Return the least cost over `sizes`, and the set that has it if it is negative."""
        loose = np.flatnonzero(self._loose & (state == OPEN))
        knapsack = Cheapest(costs, state, loose, self._listed)
        size = int(sizes[knapsack.least[sizes].argmin()])
        bound = float(knapsack.least[size]) + offset
        return bound, None if bound >= 0 else knapsack.set_of(size)

    def _bound(
        self, claim: Claim, node: _Node, costs: Floats, budget: Budget
    ) -> tuple[_Node, Mask] | None:
        """Return None if the node holds no witness; else it with new prices, and a candidate."""
        from epartition.engine.additive.duals import ascend, reduce_costs

        budget.spend(self._bound_effort)
        _, cheapest = self._cheapest(costs, node.sizes, node.state)
        if cheapest is None:
            return None
        clauses, prices = self._clauses, node.prices
        negative_cost = ((costs < 0) & (node.state != FALSE)).astype(np.float64)
        least_size, left = int(node.sizes[0]), float(budget.left)
        prices, work = ascend(
            clauses, prices, costs, negative_cost, node.state, least_size, claim.price, left
        )
        budget.spend(min(work, left))
        budget.spend(2 * self._bound_effort)
        offset, reduced = reduce_costs(clauses, prices, costs, negative_cost)
        if self._cheapest(reduced, node.sizes, node.state, offset)[1] is None:
            return None
        return replace(node, prices=prices), cheapest

    def _guesses(
        self, node: _Node, costs: Floats, cheapest: Mask, budget: Budget
    ) -> Iterator[Mask]:
        """Yield sets that may be witnesses. The listed parts' patterns in them are possible."""
        from epartition.engine.additive.rounding import cheap_partition

        yield cheapest
        x, state = node.prices.x, self._root.copy()
        for part in self._large:
            members = part.members
            if isinstance(part, EqualityPart):
                budget.spend(20 + part.order**2 / 10)
                needed = int(np.ceil(node.sizes[0] - x.sum() + x[members].sum() - 1e-6))
                state[members] = cheap_partition(
                    part.edges, part.order, x[members], costs[members], needed
                )
            else:
                state[members] = x[members] > 0.5
        true = self._cheapest(costs, self._sizes[self._sizes >= node.sizes[0]], state)[1]
        if true is not None:
            yield true

    def _branch(self, node: _Node, costs: Floats) -> list[_Node]:
        x, sizes = node.prices.x, node.sizes
        choices = np.flatnonzero((self._owner >= 0) & (node.state == OPEN))
        if len(sizes) > 1:
            size = sizes[min(np.searchsorted(sizes, x.sum() - 0.5), len(sizes) - 1)]
            undercharged = x @ (self._weights(int(size)) - self._weights(int(sizes[-1])))
            if not len(choices) or undercharged > _SPLIT * max(0.0, -float(costs @ x)):
                halves = np.array_split(sizes, 2)
                return [
                    replace(node, sizes=half, state=node.state, changed=None) for half in halves
                ]
        if not len(choices):
            return []
        doubt = np.minimum(x, 1 - x)[choices] * np.where(costs[choices] < 0, _NEGATIVE_FIRST, 1)
        pick = int(choices[doubt.argmax()])
        part = self._large[self._owner[pick]]
        values = (FALSE, TRUE) if x[pick] >= 0.5 else (TRUE, FALSE)
        return [replace(node, state=assign(node.state, pick, v), changed=part) for v in values]

    @functools.cached_property
    def _clauses(self) -> Clauses:
        """The large parts' clauses, renumbered to the family's positions."""
        found = [_renumbered(part) for part in self._large]
        width = max(rows.shape[1] for rows in found)
        return np.vstack([np.pad(rows, [(0, 0), (0, width - rows.shape[1])]) for rows in found])


def _renumbered(part: Part) -> Clauses:
    rows, positions = part.clauses(), np.append(0, part.members + 1).astype(np.int32)
    return np.sign(rows) * positions[np.abs(rows)]


def _possible_sizes(space: Space) -> Indices:
    """Return the positive sizes that some choice of one size from each part adds up to."""
    reachable = (1 << len(space.free) + 1) - 1  # bit s stands for size s
    for part in space.parts:
        reachable = functools.reduce(
            int.__or__, (reachable << s for s in np.flatnonzero(part.sizes()).tolist()), 0
        )
    return np.flatnonzero(np.array(list(f"{reachable:b}"[-2::-1])) == "1") + 1
