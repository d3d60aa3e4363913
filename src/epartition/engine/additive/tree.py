"""The search tree: a node is a stretch of sizes and a partial assignment of the large parts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from epartition._numeric import Floats, Indices, Mask
from epartition.engine.additive.layout import Layout
from epartition.engine.additive.stretch import Stretch
from epartition.engine.branch import assign, first_offender, propagate
from epartition.engine.budget import Budget, Exhausted
from epartition.engine.search import Claim, Probe, Search, Witness, find_violation
from epartition.solver.space import FALSE, OPEN, TRUE, Part, Space, State
from epartition.suites.shapes import Additive

if TYPE_CHECKING:
    from epartition.engine.additive.duals import Solution

_MOST_REMEMBERED = 1 << 22  # weights, over all sizes
_WIDEST_FRONTIER = 128  # beyond it the search goes depth first, which bounds its memory

# Tuned on the standard workloads at 20 to 100 groups. They change the speed, never an answer.
_PIECES = 12  # of a stretch, each of which is bounded with the weights of its own largest size
_NARROWED = 0.6  # a stretch that a bound has cut to this share is bounded again before it branches
_WIDE = 1.25  # a stretch whose ends differ by this factor is halved
_UNDERCHARGED = 0.3  # and so is one whose width accounts for this share of a failed bound
_NEARLY_WHOLE = 0.1  # or one whose fractional set is everywhere this close to 0 or 1


@dataclass(frozen=True, eq=False)
class _Node:
    """The null sets of these `sizes` that agree with `state`, once `changed` has propagated."""

    sizes: Indices
    state: State
    solution: "Solution | None" = None
    changed: Part | None = None


class AdditiveSearch(Search):
    """Exact over free hypotheses and listed parts; branches on the other parts alone.

    `tables` holds each part's patterns, or None for a part that is too large to list.
    """

    suite: Additive

    def __init__(self, suite: Additive, space: Space, tables: Sequence[Mask | None]) -> None:
        super().__init__(suite, space)
        self._layout = Layout(space, tables)
        sizes = self._layout.sizes
        self._sizes = sizes if suite.complete is None else sizes[sizes < space.size]
        self._all_open = np.full(space.size, OPEN, dtype=np.int8)
        self._known_weights: dict[int, Floats] = {}
        self.effort = 100_000 + 200 * space.size

    def with_suite(self, suite: Additive) -> Self:
        """Keep all that is known of the family."""
        other = super().with_suite(suite)
        other._known_weights = {}
        return other

    def among(self, sizes: Indices) -> Self:
        """Return a search that may pass over the null sets of all other sizes."""
        other = self.with_suite(self.suite)
        other._sizes = sizes
        return other

    def relax(self, claim: Claim) -> Witness | None:
        """Take the cheapest members for each possible size, ignoring the large parts' logic."""

        def probe(low: int, high: int) -> Probe[Witness | None]:
            sizes = self._sizes[low : high + 1]
            cheapest = self._layout.cheapest(self._costs(claim, sizes[-1]), self._all_open)
            bound = float(cheapest.least[sizes].min())
            if bound >= 0 or (true := cheapest.best_of(sizes)) is None:
                return Probe(bound, bound, None)
            found = self.witness(true)
            return Probe(bound, found.scaled_e - claim.price * (true & claim.chosen).sum(), found)

        return self._complete_null(claim) or find_violation(0, len(self._sizes) - 1, probe)

    def refute(self, claim: Claim, budget: Budget) -> Witness | None:
        """Search the tree, most promising node first: bound, look for a witness, branch."""
        relaxed, layout = self.relax(claim), self._layout
        if relaxed is None or not layout.large or (relaxed.true.all() and layout.all_can_be_true):
            return relaxed
        if relaxed.true.all() and layout.all_can_be_true is None:
            raise Exhausted
        frontier = [_Node(self._sizes, self._all_open)]
        while frontier:
            node = _pop_most_promising(frontier)
            if node.changed is not None and not propagate(node.changed, node.state, budget):
                continue
            sizes = self._sizes_left_open(claim, node, budget)
            if not len(sizes):
                continue
            if node.solution is None and (witness := self._small_witness(claim, sizes, budget)):
                return witness
            stretch = self._stretch(claim, sizes)
            solution = layout.relaxation.solve(stretch, node.state, node.solution, budget)
            node = _Node(sizes, node.state, solution)
            node = replace(node, sizes=self._sizes_left_open(claim, node, budget))
            if not len(node.sizes):
                continue
            if witness := self._witness_near(solution.x, claim, node, budget):
                return witness
            frontier.extend(self._children(claim, node, stretch, solution))
        return None

    def _complete_null(self, claim: Claim) -> Witness | None:
        """Return the set of all hypotheses if it follows its own rule, and breaks the claim."""
        if self.suite.complete is None or self._layout.all_can_be_true is False:
            return None
        witness = self.witness(np.ones(self.space.size, dtype=bool))
        return witness if witness.breaks(claim) else None

    def _costs(self, claim: Claim, size: int) -> Floats:
        """Return what each hypothesis adds to the slack of a null set of this size."""
        if size not in self._known_weights:
            if len(self._known_weights) * self.space.size >= _MOST_REMEMBERED:
                self._known_weights.clear()
            self._known_weights[size] = self.suite.weights(int(size))
        return self._known_weights[size] - claim.price * claim.chosen

    def _stretch(self, claim: Claim, sizes: Indices) -> Stretch:
        costs = self._costs(claim, sizes[-1])
        surcharges = self._costs(claim, sizes[0]) - costs
        return Stretch(int(sizes[0]), int(sizes[-1]), costs, surcharges, claim.price)

    def _sizes_left_open(self, claim: Claim, node: _Node, budget: Budget) -> Indices:
        """Return the node's sizes at which its prices do not rule out a witness."""
        proof = node.solution

        def left_open(sizes: Indices, shift: Floats | float, offset: float) -> Indices:
            if not len(sizes):
                return sizes
            budget.spend(self._layout.knapsack_effort)
            cheapest = self._layout.cheapest(self._costs(claim, sizes[-1]) + shift, node.state)
            return sizes.compress(cheapest.least[sizes] + offset < 0)

        sizes = left_open(node.sizes, 0.0, 0.0)
        shift, offset = (0.0, 0.0) if proof is None else (proof.shift, proof.offset)
        if len(sizes := left_open(sizes, shift, offset)) < 2:
            return sizes
        pieces = np.array_split(sizes, _PIECES)
        return np.concatenate([left_open(piece, shift, offset) for piece in pieces])

    def _small_witness(self, claim: Claim, sizes: Indices, budget: Budget) -> Witness | None:
        """Try the least sizes first: a witness there is easy to build, but slow to branch to."""
        node = _Node(np.array_split(sizes, _PIECES)[0], self._all_open)
        negative = self._costs(claim, node.sizes[-1]) < 0
        return self._witness_near(negative.astype(np.float64), claim, node, budget)

    def _witness_near(self, x: Floats, claim: Claim, node: _Node, budget: Budget) -> Witness | None:
        """Look for a witness by rounding the fractional set `x`."""
        for true in self._guesses(claim, node, x, budget):
            witness = self.witness(true)
            if witness.breaks(claim) and not first_offender(self._layout.large, true, budget):
                return witness
        return None

    def _guesses(self, claim: Claim, node: _Node, x: Floats, budget: Budget) -> Iterator[Mask]:
        """Yield non-empty sets that may be witnesses; the listed parts allow each of them."""
        from epartition.engine.additive.rounding import rounded_to_possible

        layout, stretch = self._layout, self._stretch(claim, node.sizes)

        def completed(state: State, sizes: Indices) -> Iterator[Mask]:
            budget.spend(2 * layout.knapsack_effort)
            if (true := layout.cheapest(stretch.costs, state).best_of(sizes)) is not None:
                yield true

        yield from completed(node.state, node.sizes)
        state = np.where(layout.owner >= 0, x > 0.5, OPEN).astype(np.int8)
        yield from completed(state, self._sizes)
        for part in layout.large:
            state[part.members] = rounded_to_possible(part, x, stretch, budget)
        yield from completed(state, self._sizes[self._sizes >= stretch.smallest])

    def _children(
        self, claim: Claim, node: _Node, solved: Stretch, solution: "Solution"
    ) -> list[_Node]:
        """Split a node that the `solution` for the stretch `solved` has failed to close."""
        x, sizes = solution.x, node.sizes
        if sizes[-1] - sizes[0] < _NARROWED * (solved.largest - solved.smallest):
            return [node]
        choices = np.flatnonzero((self._layout.owner >= 0) & (node.state == OPEN))
        doubt = np.minimum(x, 1 - x)[choices]
        if len(sizes) > 1:
            place = min(int(np.searchsorted(sizes, x.sum() - 0.5)), len(sizes) - 1)
            if place > 0 and sizes[place] > x.sum() + 1:  # its size is already ruled out
                return [replace(node, sizes=side) for side in np.split(sizes, [place])]
            undercharged = (x * self._costs(claim, sizes[place])).sum() - solution.value
            if (
                sizes[-1] > _WIDE * sizes[0]
                or solution.value >= 0
                or undercharged > _UNDERCHARGED * -solution.value
                or doubt.max(initial=0) < _NEARLY_WHOLE
            ):
                return [replace(node, sizes=half) for half in np.array_split(sizes, 2)]
        if not len(choices):
            return []
        pick = int(choices[(doubt * (solution.load[choices] + 1e-6 * claim.price)).argmax()])
        part = self._layout.large[self._layout.owner[pick]]
        values = (FALSE, TRUE) if x[pick] >= 0.5 else (TRUE, FALSE)
        return [replace(node, state=assign(node.state, pick, v), changed=part) for v in values]


def _pop_most_promising(frontier: list[_Node]) -> _Node:
    """Take the node whose parent's fractional set is cheapest; of equals, the newest."""
    if len(frontier) > _WIDEST_FRONTIER:
        return frontier.pop()
    values = [0.0 if node.solution is None else node.solution.value for node in frontier]
    return frontier.pop(len(values) - 1 - int(np.argmin(values[::-1])))
