"""The bound that branch and bound uses for each shape of suite that is not additive."""

import functools

import numpy as np

from epartition._numeric import Floats, Indices, Mask
from epartition.engine.branch import BranchAndBound
from epartition.engine.search import Claim, Probe, Witness, find_violation
from epartition.engine.simes import SimesPool
from epartition.solver.space import FALSE, OPEN, TRUE, Space, State
from epartition.suites.shapes import Averaged, Bounded, Simes


class FloorSearch(BranchAndBound):
    """Uses the suite's own lower bound. With none, it visits every set that meets the claim."""

    suite: Bounded

    def __init__(self, suite: Bounded, space: Space) -> None:
        super().__init__(suite, space)
        self.node_effort = 30 + suite.effort

    def likeliest_witness(self, claim: Claim, state: State) -> Mask | None:
        """Compare the least scaled e-value with the most that the claim can call for."""
        inside, undecided = state == TRUE, state == OPEN
        true: Mask = inside | (undecided & claim.chosen)
        most = np.count_nonzero(true & claim.chosen) * claim.price
        # A full assignment may be impossible, and then the suite must not hear of it.
        if not most or (undecided.any() and self.suite.floor(inside, undecided) >= most):
            return None
        return true

    def _as_witness(self, true: Mask) -> Witness:
        """Say nothing: the suite may be asked about possible sets only."""
        return Witness(true, 1.0)


class SimesSearch(BranchAndBound):
    """Solves each node exactly as if its open hypotheses were free."""

    suite: Simes

    def __init__(self, suite: Simes, space: Space) -> None:
        super().__init__(suite, space)
        self._order = np.argsort(suite.values, kind="stable")
        self.node_effort = 300 + space.size / 4

    def likeliest_witness(self, claim: Claim, state: State) -> Mask | None:
        """Add the weakest chosen hypotheses to the true ones, then fill up with the weakest."""
        allowed = self._order[state[self._order] != FALSE]
        p, forced, chosen = (
            self.suite.values[allowed],
            state[allowed] == TRUE,
            claim.chosen[allowed],
        )
        optional = np.flatnonzero(chosen & ~forced)[::-1]
        held, pool = np.count_nonzero(chosen & forced), SimesPool(p)

        @functools.cache
        def weakest(count: int) -> tuple[float, Mask, int]:
            core = forced.copy()
            core[optional[:count]] = True
            simes, size = pool.best_superset(p[core])
            return self.suite.scaled_e_at(simes), core, size

        def probe(low: int, high: int) -> Probe[int]:
            scaled_e = weakest(low)[0]
            return Probe(
                scaled_e - (held + high) * claim.price, scaled_e - (held + low) * claim.price, low
            )

        count = find_violation(0 if held else 1, len(optional), probe)
        if count is None:
            return None
        _, core, size = weakest(count)
        true = np.zeros(len(state), dtype=bool)
        true[allowed[core]] = True
        true[allowed[~core][::-1][: size - np.count_nonzero(core)]] = True
        return true


class AveragedSearch(BranchAndBound):
    """Lets each block take its worst pattern, which is exact unless the family links blocks."""

    suite: Averaged

    def __init__(self, suite: Averaged, space: Space) -> None:
        super().__init__(suite, space)
        blocks = suite.blocks
        count = max(len(block.patterns) for block in blocks)
        width = max(len(block.members) for block in blocks)
        # Blocks side by side, padded with an extra hypothesis that is never true.
        self._members = np.full((len(blocks), width), space.size)
        self._patterns = np.zeros((len(blocks), count, width), dtype=bool)
        self._evalues = np.zeros((len(blocks), count))
        self._usable = np.zeros((len(blocks), count), dtype=bool)
        for b, block in enumerate(blocks):
            rows, columns = block.patterns.shape
            self._members[b, :columns] = block.members
            self._patterns[b, :rows, :columns] = block.patterns
            self._evalues[b, :rows] = block.evalues
            self._usable[b, :rows] = [self._fits(block.members, row) for row in block.patterns]
        self._active = self._patterns.any(axis=2)
        self.node_effort = 500 + self._patterns.size / 10

    def _fits(self, members: Indices, pattern: Mask) -> bool:
        """Rule out a pattern that a part lying wholly inside its block forbids."""
        true = np.zeros(self.space.size, dtype=bool)
        true[members] = pattern
        parts = {self._part_of[i] for i in members.tolist() if i in self._part_of}
        own = [part for part in parts if np.isin(part.members, members).all()]
        return all(part.is_possible(true[part.members]) for part in own)

    def likeliest_witness(self, claim: Claim, state: State) -> Mask | None:
        """Search the number of blocks that take part."""
        known = np.append(state, FALSE)[self._members][:, np.newaxis]
        usable = self._usable & ((known == OPEN) | (known == self._patterns)).all(axis=2)
        if not usable.any(axis=1).all():
            return None
        chosen = np.append(claim.chosen, False)[self._members][:, np.newaxis]
        demands = (self._patterns & chosen).sum(axis=2) * claim.price
        demands = np.where(usable & self._active, demands, -np.inf)
        bound_in = ~(usable & ~self._active).any(axis=1)
        probe = functools.partial(self._probe, demands, bound_in)
        most = np.count_nonzero(np.isfinite(demands).any(axis=1))
        found = find_violation(max(1, int(bound_in.sum())), int(most), probe)
        if found is None:
            return None
        true = np.zeros(len(state) + 1, dtype=bool)
        true[self._members[found[0]]] = self._patterns[found]
        return true[:-1]

    def _probe(
        self, demands: Floats, bound_in: Mask, low: int, high: int
    ) -> Probe[tuple[Indices, Indices]]:
        costs = self.suite.weigh(high, self._evalues) - demands
        least = costs.min(axis=1)
        size = min(max(int(np.count_nonzero(bound_in | (least < 0))), low), high)
        blocks = np.lexsort((least, ~bound_in))[:size]
        taken = blocks, costs.argmin(axis=1)[blocks]
        slack = (self.suite.weigh(size, self._evalues[taken]) - demands[taken]).sum()
        return Probe(float(least[blocks].sum()), float(slack), taken)
