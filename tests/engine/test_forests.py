"""The dynamic programme for trees and chains, against every subset and against a MILP."""

import itertools
import random
import tracemalloc
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import epartition as ep
from epartition.api.result import analysis_of
from epartition.engine.additive.forest import Forest
from epartition.engine.additive.forest_search import ForestSearch
from epartition.engine.budget import Budget
from epartition.engine.search import Claim
from epartition.spec.family import null_space
from epartition.suites.paper import EBHPlus

import cases
import workloads


def random_forest(rng, size):
    """Edges point either way, and nodes come in any order. Some draws are chains."""
    nodes, reach, downward = rng.sample(range(size), size), rng.choice([1, 3, 99]), rng.random()
    graph = nx.DiGraph()
    graph.add_nodes_from(range(size))
    for place in range(1, size):
        if place == 1 or rng.random() < 0.9:
            ends = nodes[rng.randrange(max(place - reach, 0), place)], nodes[place]
            graph.add_edge(*(ends if rng.random() < downward else ends[::-1]))
    return graph


def closed_sets(graph):
    rows = np.array(list(itertools.product([False, True], repeat=len(graph))))
    return rows[np.all([rows[:, u] <= rows[:, v] for u, v in graph.edges], axis=0)]


def test_the_cheapest_sets_are_those_of_brute_force():
    rng, budget = random.Random(0), Budget(np.inf)
    for _ in range(150):
        graph = random_forest(rng, size := rng.randint(2, 11))
        forest = Forest(null_space(ep.Family.from_implications(graph)).parts, size)
        costs = np.array([rng.choice([0, 1, -1, rng.gauss(0, 2)]) for _ in graph], dtype=float)
        rows, reward = closed_sets(graph), rng.gauss(0, 1)
        sizes, totals = rows.sum(axis=1), rows @ costs
        net = totals - reward * sizes
        corner = forest.cheapest_at(reward, costs, budget)
        assert corner.cost - reward * corner.size == pytest.approx(net.min())
        for low, high in itertools.combinations_with_replacement(range(1, size + 1), 2):
            best = np.where((low <= sizes) & (sizes <= high), totals, np.inf).argmin()
            gap = net[best] - net.min() + 1e-9  # the least that keeps the best set in view
            found = forest.cheapest_of(range(low, high + 1), costs, reward, gap, budget)
            assert low <= found.true.sum() <= high
            assert costs[found.true].sum() == pytest.approx(totals[best])
            assert (rows == found.true).all(axis=1).any()


def forest_case(rng):
    graph = random_forest(rng, rng.randint(3, 7))
    sets = {frozenset(np.flatnonzero(row).tolist()) for row in closed_sets(graph) if row.any()}
    return ep.Family.from_implications(graph), sets


@pytest.mark.parametrize("method", ["ebh+", "by+"])
def test_every_answer_agrees_with_the_oracle(method):
    rng, sizes = random.Random(1), set()
    forests = {"forest": lambda suite, space, *_: ForestSearch(suite, space)}
    with mock.patch.dict(cases.ALGORITHMS, forests), cases.forced("forest"):
        for turn in range(120):
            run, truth, score = cases.draw(method, forest_case, rng)
            result = run()
            assert result.exact
            assert set(result.rejected) == truth.prefix(score)
            sizes.add(len(result.rejected))
            if turn < 8:
                cases.assert_every_answer(result, truth, rng)
    assert len(sizes) > 4


def test_a_search_among_one_size_finds_the_witnesses_of_that_size_alone():
    rng, outcomes = random.Random(2), set()
    for _ in range(40):
        graph = random_forest(rng, size := rng.randint(3, 9))
        e = np.array([rng.choice([0, 5, 20, 60]) for _ in graph], dtype=float)
        space, rows = null_space(ep.Family.from_implications(graph)), closed_sets(graph)
        search, claim = ForestSearch(EBHPlus(e, 0.05), space), Claim.of(np.argsort(-e)[:3], size)
        for count in range(1, size + 1):
            sets = rows[rows.sum(axis=1) == count]
            broken = bool((0.05 * (sets @ e) / count < sets @ (claim.chosen / 3) - 1e-6).any())
            witness = search.among(np.array([count])).refute(claim, Budget(np.inf))
            assert (witness is not None) == broken
            assert witness is None or witness.true.sum() == count
            outcomes.add(broken)
    assert outcomes == {False, True}


@pytest.mark.parametrize("seed", range(6))
def test_larger_forests_agree_with_a_milp(seed):
    size, rng = 40, np.random.default_rng(seed)
    graph = random_forest(random.Random(seed), size)
    e = np.exp(3 * (rng.standard_normal(size) + 3 * (rng.random(size) < 0.6)) - 4.5)
    result = ep.ebh_plus(e, ep.Family.from_implications(graph))
    rules = LinearConstraint([np.eye(size)[v] - np.eye(size)[u] for u, v in graph.edges], lb=0)

    def admissible(length):
        demands = (e >= np.sort(e)[-length]) / length
        for count in range(1, size + 1):
            costs = np.minimum(0.05 * e / count, 1) - demands
            of_size = LinearConstraint(np.ones(size), count, count)
            best = milp(costs, constraints=[rules, of_size], integrality=1, bounds=Bounds(0, 1))
            if best.fun < -1e-9:
                return False
        return True

    assert result.exact
    assert admissible(len(result.rejected))
    assert not admissible(len(result.rejected) + 1)


@pytest.mark.parametrize("shape", ["tree", "chain"])
def test_a_large_hierarchy_is_exact_in_little_room(shape):
    rng = np.random.default_rng(0)
    graph = workloads.hierarchy(shape, 2_000, rng)
    family, (e, _) = ep.Family.from_implications(graph), workloads.hierarchy_evidence(graph, rng)
    result = ep.ebh_plus(e, family)
    assert isinstance(analysis_of(result).outcome.search, ForestSearch)
    assert result.exact
    assert len(result.rejected) > len(ep.ebh_plus(e).rejected)
    tracemalloc.start()
    try:
        assert null_space(family).parts[0].table(3e6) is None
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
