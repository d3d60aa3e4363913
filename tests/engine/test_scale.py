"""Beyond the reach of the oracle: against other algorithms, with every witness verified."""

import itertools
import random

import networkx as nx
import numpy as np
import pytest

import epartition as ep
from epartition.api.posthoc import worst_mistake
from epartition.api.result import analysis_of
from epartition.engine.outcome import solve

import cases
import milp_baseline
import workloads


def assert_witness(family, suite, verdict, names):
    """Check that the witness is a union of cliques, and that it breaks the inequality."""
    graph = nx.Graph(name.split(" vs ") for name in verdict.witness)
    assert nx.transitivity(graph) == 1 or max(dict(graph.degree).values()) == 1
    true = np.array([name in verdict.witness for name in family.names])
    assert suite.scaled_e(true) < len(verdict.witness & set(names)) / len(names)


@pytest.mark.parametrize("method", workloads.METHODS)
@pytest.mark.parametrize("pattern", workloads.PATTERNS)
def test_the_tree_agrees_with_enumeration(method, pattern):
    family = ep.Family.all_pairs(range(8))
    for seed in range(4):
        suite = workloads.suite(method, workloads.one_way(pattern, 8, np.random.default_rng(seed)))
        with cases.forced("tree"):
            by_tree = solve(suite, family)
        assert by_tree.upper_bound == len(by_tree.rejected) == len(solve(suite, family).rejected)


@pytest.mark.parametrize(
    ("method", "pattern", "groups"),
    [
        ("calibrated", "three", 12),
        ("by+", "ramp", 12),
        ("ebh+", "three", 13),
        ("calibrated", "two", 16),
        ("by+", "three", 20),
    ],
)
def test_the_tree_agrees_with_a_milp(method, pattern, groups):
    samples = workloads.one_way(pattern, groups, np.random.default_rng(3))
    result = ep.pairwise(workloads.frame(samples), "y", "group", method=method)
    suite = analysis_of(result).suite  # with the costs that the search has refined
    assert result.exact
    assert len(result.rejected) == milp_baseline.longest_prefix(suite, groups) > 0
    ranked = [result.family.names[i] for i in np.argsort(-suite.score)]
    for length in range(len(result.rejected) + 1, len(result.rejected) + 4):
        assert_witness(result.family, suite, result.check(ranked[:length]), ranked[:length])


def test_a_short_budget_is_honest():
    frame = workloads.frame(workloads.one_way("three", 20, np.random.default_rng(0)))
    full, short = (ep.pairwise(frame, "y", "group", method="by+", budget=b) for b in (None, 0))
    assert full.exact
    assert not short.exact
    assert 0 < len(short.rejected) < len(full.rejected) <= short.upper_bound
    assert full.check(short.rejected)
    assert "raise the budget with budget=" in " ".join(repr(short).split())
    verdict = short.check(full.rejected)
    assert verdict.status == "unknown"
    with pytest.raises(ep.UndecidedError):
        bool(verdict)
    assert short.check(full.rejected, budget=1e7)
    with pytest.warns(ep.EpartitionWarning, match="not proven largest"):
        assert full.check(short.largest())
    with pytest.warns(ep.EpartitionWarning, match="more might too"):
        assert set(short.fwer()) <= set(full.fwer())
    with pytest.raises(ep.UndecidedError, match="more admissible sets"):
        list(short.sets())


def test_the_largest_set_beyond_enumeration():
    frame = workloads.frame(workloads.one_way("three", 12, np.random.default_rng(1)))
    result = ep.pairwise(frame, "y", "group", method="by+")
    within = result.family.names[::2]
    found = result.largest(within=within)
    assert set(found) <= set(within)
    assert result.check(found)
    assert len(found) > 5
    assert not any(result.check([*found, other]) for other in set(within) - set(found))


@pytest.mark.parametrize("method", cases.METHODS)
def test_the_shortcuts_agree_with_branch_and_bound(method):
    rng, procedure = np.random.default_rng(2), cases.METHODS[method][0]
    for m in (40, 300, 1500):
        e, p = workloads.unrestricted(m, rng)
        values = e if method == "ebh+" else p
        values[rng.integers(m, size=6)] = [
            0,
            0,
            1,
            1,
            *([1e300, np.inf] if values is e else [0, 1]),
        ]
        quick = procedure(values)
        with cases.forced("simes" if method == "su+" else "knapsack"):
            slow = procedure(values)
        assert quick.rejected == slow.rejected != ()
        for size in (1, 3, len(quick.rejected) // 2, len(quick.rejected) - 1):
            names = rng.choice(quick.rejected, min(size, len(quick.rejected)), replace=False)
            assert quick.check(names).status == slow.check(names).status
        if m < 1000:
            assert quick.fwer() == slow.fwer()


def test_many_parts_cost_their_sum():
    triangles = [
        pair for i in range(0, 180, 3) for pair in itertools.combinations(range(i, i + 3), 2)
    ]
    family = ep.Family.from_graph(nx.Graph(triangles))
    e = np.tile([400.0, 15, 0], 60) * np.linspace(1, 1.5, 180)
    result = ep.ebh_plus(e, family, budget=100_000)
    assert family.count() == 5**60 - 1
    assert result.exact
    assert len(result.rejected) > len(ep.ebh_plus(e).rejected)


def test_a_lower_bound_lets_a_custom_suite_skip_sets():
    e = dict(enumerate(np.linspace(5000, 3000, 24).tolist() + [0.0] * 6))

    def mean(S):
        return sum(e[i] for i in S) / len(S)

    def floor(inside, undecided):
        return sum(e[i] for i in inside) / max(1, len(inside | undecided))

    family = ep.Family.free(e)
    bounded = ep.partition(ep.Suite(mean, e, floor), family, budget=300_000)
    assert bounded.exact
    assert bounded.rejected == ep.ebh_plus(e).rejected
    blind = ep.partition(ep.Suite(mean, e), family, budget=300_000)
    assert (blind.rejected, blind.exact) == ((), False)


@pytest.mark.parametrize("method", cases.METHODS)
def test_the_worst_admissible_set_agrees_with_the_oracle(method):
    rng, seen = random.Random(6), set()
    for _ in range(120):
        run, truth, _ = cases.draw(method, rng.choice([cases.free_case, cases.pairs_case]), rng)
        true = rng.choice(sorted(truth.levels, key=sorted))
        expected = max((len(R & true) / len(R) for R in truth.collection()), default=0)
        assert (
            worst_mistake(analysis_of(run()), np.array([name in true for name in truth.names]))
            == expected
        )
        seen.add(expected)
    assert len(seen) > 2
