"""Admissible sets with given properties: a MILP proposes, and each witness becomes a cut."""

import numpy as np

from epartition._numeric import TOLERANCE, Floats, Indices, Mask
from epartition.engine.budget import Budget, Exhausted
from epartition.engine.questions import settle
from epartition.engine.search import Claim, Search

_MOST_NODES = 2000  # of one MILP, which cannot be interrupted
_NODE_EFFORT = 300
_INFEASIBLE = 2

Quota = tuple[Mask, Floats]
"""Some hypotheses of the family, and how many of them a set of each size may hold at most."""


class Proposer:
    """Finds admissible subsets of `chain` that hold its first `required`. It keeps its cuts.

    No gate of `chain` itself may be shut.
    """

    def __init__(self, search: Search, chain: Indices, required: int = 0) -> None:
        self._search, self._chain, self._required = search, chain, required
        self._cuts: list[tuple[Mask, float]] = []
        place = np.full(search.space.size, -1)
        place[chain] = np.arange(len(chain))
        gates = place[search.gates.edges]
        self._gates = gates[gates[:, 0] >= 0]

    def find(self, sizes: Indices, budget: Budget, *quotas: Quota) -> Indices | None:
        """Return an admissible set of one of the `sizes`, or None if there is none."""
        while len(sizes):
            cuts = [
                (true, np.floor(scaled_e * sizes / (1 - TOLERANCE)))
                for true, scaled_e in self._cuts
            ]
            proposal = self._propose(sizes, [*quotas, *cuts], budget)
            if proposal is None:
                break
            witness = settle(self._search, Claim.of(proposal, self._search.space.size), budget)
            if witness is None:
                return proposal
            self._cuts.append((witness.true, witness.scaled_e))
        return None

    def _propose(self, sizes: Indices, quotas: list[Quota], budget: Budget) -> Indices | None:
        """Return a set of one of the `sizes` that keeps the quotas, or None if there is none.

        The variables are one indicator for each hypothesis and one for each size. A quota is a
        whole number of members, so the solver's own tolerances decide nothing.
        """
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        chain = self._chain
        n, width = len(chain), len(chain) + len(sizes)
        gates = self._gates
        budget.spend(3000 + 3 * width * (len(quotas) + 2) + len(gates) * width / 2)
        node_effort = _NODE_EFFORT + 20 * len(gates)
        rows = [
            np.append(np.zeros(n), np.ones(len(sizes))),
            np.append(np.ones(n), -sizes),
            *(np.append(members[chain], -most) for members, most in quotas),
        ]
        upper = np.append(1.0, np.zeros(len(rows) - 1))
        lower = np.append([1.0, 0.0], np.full(len(quotas), -np.inf))
        signs, starts = np.tile([1.0, -1.0], len(gates)), np.arange(0, gates.size + 1, 2)
        gated_less_required = csr_array((signs, gates.ravel(), starts), shape=(len(gates), width))
        nodes = int(min(_MOST_NODES * _NODE_EFFORT, budget.left) / node_effort)
        if not nodes:
            raise Exhausted
        # Prefer the strongest hypotheses. Any feasible set is progress, so the best is not asked.
        answer = milp(
            np.append(np.arange(1.0, n + 1), np.zeros(len(sizes))),
            constraints=[
                LinearConstraint(np.array(rows), lower, upper),
                LinearConstraint(gated_less_required, ub=0),
            ],
            integrality=np.ones(width, dtype=np.intp),
            bounds=Bounds(np.arange(width) < self._required, 1),
            options={"node_limit": nodes, "mip_rel_gap": 0.2, "presolve": False},
        )
        if answer.status == _INFEASIBLE:
            return None
        budget.spend(node_effort * min(answer.mip_node_count or 0, nodes))
        if answer.x is None:
            raise Exhausted
        return chain[answer.x[:n] > 0.5]
