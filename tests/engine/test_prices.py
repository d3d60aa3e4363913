"""What the linear programme's prices prove, against every null set of a small family."""

import networkx as nx
import numpy as np
import pytest

import epartition as ep
from epartition.engine.additive.layout import Layout
from epartition.engine.additive.stretch import Stretch
from epartition.engine.budget import Budget
from epartition.solver.space import OPEN
from epartition.spec.family import null_space

FAMILIES = {
    "all pairs": lambda: ep.Family.all_pairs(range(7)),
    "long cycles": lambda: ep.Family.from_graph(nx.grid_graph([3, 3])),
    "a hierarchy": lambda: ep.Family.from_implications(nx.balanced_tree(2, 3, nx.DiGraph)),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_no_witness_costs_less_than_the_prices_prove(name):
    family, rng, closed = FAMILIES[name](), np.random.default_rng(0), 0
    sets = np.array([[each in true for each in family.names] for true in family.null_sets()])
    m, sizes = len(family), sets.sum(axis=1)
    space = null_space(family)
    relaxation, solution = Layout(space, [None] * len(space.parts)).relaxation, None
    for _ in range(40):
        smallest, largest = np.sort(rng.choice(sizes, 2)).tolist()
        costs = rng.choice([-1, 0, 0.2, 3], m, p=[0.15, 0.15, 0.2, 0.5]) * rng.uniform(0.9, 1.1, m)
        stretch = Stretch(smallest, largest, costs, rng.choice([0, 0, 1.0], m), 1.0)
        solution = relaxation.solve(stretch, np.full(m, OPEN, np.int8), solution, Budget(1e9))
        candidates = sets[(sets & (costs < 0)).any(axis=1)]
        assert np.all(candidates @ solution.shift + solution.offset <= 0)
        for size, at_end in [(smallest, costs + stretch.surcharges), (largest, costs)]:
            assert np.all(
                candidates[candidates.sum(axis=1) == size] @ at_end >= solution.bound - 1e-9
            )
        closed += solution.bound > 0
    assert 0 < closed < 40
