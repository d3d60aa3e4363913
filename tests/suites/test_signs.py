"""Signs and one-sided tests of pairs, against every order of the means."""

import itertools
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import epartition as ep
from epartition.api.result import analysis_of
from epartition.engine.additive.rounding import cheap_order
from epartition.engine.additive.stretch import Stretch
from epartition.engine.budget import Budget
from epartition.evidence.law import ExactT
from epartition.solver.orders import order_parts
from epartition.solver.space import OPEN, Space
from epartition.suites.signs import SignedCalibrated

import cases
import oracle
import workloads
from calibrated_oracle import Null, Problem, definition, weak_orders

ALPHA = 0.1
GRAPHS = {
    "all pairs": list(itertools.combinations(range(4), 2)),
    "control": [(1, 0), (2, 0), (3, 0)],
    "ring": [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)],
    "two cycles": [(0, 1), (1, 2), (2, 0), (2, 3), (4, 3), (4, 0)],
}
OTHER_GRAPHS = {
    "cyclic tournament": [(0, 1), (1, 2), (2, 0), (3, 0), (1, 3), (2, 3)],
    "long ring": [(0, 1), (2, 1), (2, 3), (3, 4), (5, 4), (5, 0)],
    "bow tie": [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (4, 2), (4, 5)],
}


def patterns_of(edges):
    orders = weak_orders(np.max(edges) + 1)
    return {tuple(values[u] <= values[v] for u, v in edges) for values in orders}


@pytest.mark.parametrize("name", [*GRAPHS, *OTHER_GRAPHS])
def test_the_space_is_that_of_the_weak_orders(name):
    edges = np.array((GRAPHS | OTHER_GRAPHS)[name])
    space, possible = (
        Space(len(edges), order_parts(np.arange(len(edges)), edges)),
        patterns_of(edges),
    )
    for pattern in itertools.product([False, True], repeat=len(edges)):
        assert space.is_possible(np.array(pattern)) == (pattern in possible)
    for part in space.parts:
        rows = np.unique(np.array(list(possible))[:, part.members], axis=0)
        assert sorted(part.table(1e6).tolist()) == rows.tolist()
        assert part.count_within(1e6) == len(rows)
        for clause in part.clauses():
            literals = clause[clause != 0]
            assert (rows[:, abs(literals) - 1] == (literals > 0)).any(axis=1).all()
        for state in np.random.default_rng(0).integers(-1, 2, (100, rows.shape[1]), dtype=np.int8):
            left, forced = (
                rows[((rows == state) | (state == OPEN)).all(axis=1)],
                part.propagate(state),
            )
            if len(left):
                assert forced.tolist() == np.where((left == left[0]).all(0), left[0], OPEN).tolist()
            else:
                assert forced is None


def test_the_triangle_clauses_of_all_pairs_are_all_of_their_logic():
    (part,) = order_parts(np.arange(6), np.array(GRAPHS["all pairs"]))
    clauses, rows = part.clauses(), np.array(list(itertools.product([False, True], repeat=6)))
    assert (rows[:, abs(clauses) - 1] == (clauses > 0)).any(axis=2).all(axis=1).sum() == 24


def test_rounding_finds_the_cheapest_order_of_a_large_enough_size():
    rng, found = np.random.default_rng(1), 0
    (part,) = order_parts(np.arange(21), np.column_stack(np.triu_indices(7, 1)))
    rows = part.table(1e6)
    for _ in range(20):
        costs = rng.normal(0.5, 1, 21)
        pattern = cheap_order(
            part, rng.random(21), Stretch(9, 21, costs, 0 * costs, 1), Budget(10**6)
        )
        assert part.is_possible(pattern)
        assert pattern.sum() >= 9
        found += costs @ pattern <= (rows[rows.sum(axis=1) >= 9] @ costs).min() + 1e-9
    assert found >= 12


def draw(edges, claim, rng):
    """Return data, the oracle's view of them, and the edges (u, v) whose null is "u ≤ v"."""
    k = np.max(edges) + 1
    data = [rng.normal(rng.normal() * 0.9, 1, n) for n in rng.integers(4, 9, k)]
    sizes, means = np.array([len(x) for x in data]), np.array([x.mean() for x in data])
    variance = sum(((x - x.mean()) ** 2).sum() for x in data) / (sizes.sum() - k)
    relation = {"signs": "==", "greater": "<=", "less": ">="}[claim]
    nulls = [Null(tuple(np.eye(k)[u] - np.eye(k)[v]), relation, 0) for u, v in edges]
    upright = [means[u] > means[v] if claim == "signs" else claim == "greater" for u, v in edges]
    claimed = [edge if kept else edge[::-1] for edge, kept in zip(edges, upright, strict=True)]
    return data, Problem(nulls, means, np.diag(variance / sizes), sizes.sum() - k, ALPHA), claimed


def by_scaled_e(p, signed):
    def of(true):
        size = len(true) + len(p) * signed
        values = {i: Fraction(p[i]) / (1 + signed) for i in true}
        values |= {-1 - i: Fraction(1) for i in range(size - len(true))}
        return oracle.by_level(values, Fraction(ALPHA))(values)

    return of


@pytest.mark.parametrize("method", ["calibrated", "by+"])
@pytest.mark.parametrize("claim", ["signs", "greater", "less"])
@pytest.mark.parametrize("graph", GRAPHS)
def test_every_question_agrees_with_the_definition(graph, claim, method):
    edges, rng, found = GRAPHS[graph], np.random.default_rng(2), 0
    names, signed = [f"{u} vs {v}" for u, v in edges], claim == "signs"
    options = {"signs": True} if signed else {"alternative": claim}
    options |= {"all pairs": {}, "control": {"control": 0}}.get(graph, {"pairs": edges})
    for algorithm in ["chosen", "tree"] * 2:
        data, problem, claimed = draw(edges, claim, rng)
        p = problem.p_values()[0]
        scaled_e = by_scaled_e(p, signed) if method == "by+" else problem.scaled_e(signed)
        if scaled_e is None:
            continue
        null_sets = {frozenset(itertools.compress(names, row)) for row in patterns_of(claimed)}
        largest_p = 1 if method == "by+" else ALPHA
        truth, reported = definition(names, null_sets, scaled_e, p, largest_p)
        with cases.forced(algorithm):
            result = ep.pairwise(
                dict(enumerate(data)), wide=True, alpha=ALPHA, method=method, **options
            )
            assert set(result.rejected) == reported
            if truth.names:
                cases.assert_every_answer(result, truth, random.Random(0))
        found += len(result.rejected)
    assert found


@pytest.mark.parametrize("graph", ["all pairs", "control"])
def test_no_signed_cost_is_below_its_integral(graph):
    edges, rng, checked = GRAPHS[graph], np.random.default_rng(5), 0
    for _ in range(12):
        data, problem, _ = draw(edges, "signs", rng)
        result = ep.pairwise(dict(enumerate(data)), wide=True, alpha=ALPHA, pairs=edges, signs=True)
        for i, bound in enumerate(analysis_of(result).suite.cost):
            if np.isfinite(bound):
                assert bound >= 0.999 * problem.cost(i, signed=True)
                checked += 1
    assert checked > 10


def test_a_set_of_wrong_signs_shares_alpha_with_one_more_null_for_each_pair():
    rows = np.array([a - b for a, b in itertools.combinations(np.eye(4), 2)])
    law = ExactT(rows @ [0, 2.2, 3.4, 5.5] / np.sqrt(2), rows, np.eye(4), 20)
    suite, m = SignedCalibrated(law, ALPHA), 6
    for size in range(1, m + 1):
        true = m + size
        reserve = ALPHA / 4 * (1 / true - 1 / (2 * m))
        assert suite.allowances[m - size] == pytest.approx(ALPHA / true - reserve, rel=1e-12)
        expected = np.where(suite.cost <= ALPHA / true - reserve, suite.gain, 0)
        if size < m:
            steps = np.ceil(float(oracle.harmonic(m)) * law.p / (2 * reserve))
            expected += (steps <= m) / steps
        assert suite.weights(size) == pytest.approx(np.minimum(expected, 1) * (law.p <= ALPHA))


def test_twenty_groups_are_exact_and_no_budget_gives_less_than_the_relaxation():
    data = workloads.frame(workloads.one_way("ramp", 20, np.random.default_rng(0)))
    full, starved = (ep.pairwise(data, "y", "group", signs=True, budget=b) for b in (None, 1))
    assert full.exact
    assert set(starved.rejected) <= set(full.rejected)
    assert starved.upper_bound >= len(full.rejected)
    suite = starved._analysis.suite
    order = np.argsort(-suite.score)[: suite.eligible.sum()]
    weights = np.array([suite.weights(size) for size in range(1, 191)])

    def holds_for_every_set(length):
        slack = np.sort(weights - np.isin(np.arange(190), order[:length]) / length, axis=1)
        return np.diag(slack.cumsum(axis=1)).min() >= -1e-12

    relaxed = max(filter(holds_for_every_set, range(1, len(order) + 1)))
    assert len(starved.rejected) >= relaxed > 20


def mean_of_e(means, draws, spend=1):
    """Return the mean of e at the set of wrong signs, and its standard error."""
    rows = np.array([a - b for a, b in itertools.combinations(np.eye(len(means)), 2)])
    rng, e = np.random.default_rng(3), []
    for _ in range(draws):
        t = rows @ rng.normal(means) / np.sqrt(2 * rng.chisquare(8) / 8)
        suite = SignedCalibrated(ExactT(t, rows, np.eye(len(means)), 8), 0.2 * spend)
        wrong = t * (rows @ means) <= 0
        e.append(suite.scaled_e(wrong) / 0.2 if wrong.any() else 0)
    return np.mean(e), stats.sem(e)


@pytest.mark.parametrize("means", [[0, 0, 0], [0, 0, 0, 3], [0, 0.01, 0.02, 0.03]])
def test_the_mean_of_e_is_at_most_one(means):
    mean, error = mean_of_e(means, 300)
    assert 0.3 < mean < 1 + 3 * error


def test_the_same_check_catches_a_suite_that_overspends():
    mean, error = mean_of_e([0, 0, 0], 200, spend=3)
    assert mean > 1 + 3 * error


@pytest.mark.parametrize("method", ["calibrated", "by+"])
@pytest.mark.parametrize("alpha", [0.05, 1])
def test_an_estimate_of_zero_gets_no_sign(method, alpha):
    means = {"a": 1, "b": 1, "c": 1, "d": 9}
    result = ep.pairwise_from_summary(means, 1, 8, alpha, signs=True, method=method)
    assert set(result.largest()) == set(result.rejected) == {"a vs d", "b vs d", "c vs d"}


def test_ties_among_chosen_pairs_leave_the_orders_possible():
    ring = [("a", "b"), ("b", "c"), ("c", "a")]
    result = ep.pairwise_from_summary(dict.fromkeys("abc", 1), 1, 8, pairs=ring, signs=True)
    assert result.family.count() == 5  # six orders, of which one has no wrong sign


def test_a_sign_can_be_checked_as_it_is_printed():
    result = ep.pairwise_from_summary({"a": 0, "b": 9, "c": 9.1}, 1, 5, signs=True)
    assert result.check(["b > a", "a vs c"]).status == "admissible"
    assert result.largest(within=["c > a", "c > b"]) == ("a vs c",)
    with pytest.raises(ep.InputError, match="only 'b > a' can"):
        result.check(["a > b"])


def test_a_witness_speaks_of_order():
    result = ep.pairwise_from_summary({"a": 0, "b": 0.1, "c": 9}, 1, 8, signs=True)
    assert "b ≤ a; the rest are in the observed order" in str(result.check(["a vs b", "a vs c"]))
    assert not result.family.explain(["a vs c"])
    assert pickle.loads(pickle.dumps(result.family)).count() == 5


@pytest.mark.parametrize("method", ["calibrated", "by+"])
def test_an_untested_pair_is_no_evidence_on_either_side(method):
    data = {"a": [1, 1, 1, 1], "b": [2, 2, 2, 2], "c": [8, 9, 10, 9]}
    for options in ({"signs": True}, {"alternative": "less"}):
        with pytest.warns(ep.EpartitionWarning, match="constant"):
            result = ep.pairwise(data, wide=True, test="welch", method=method, **options)
        assert set(result.rejected) == {"a vs c", "b vs c"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"signs": True, "method": "ebh+"}, "cannot claim signs"),
        ({"alternative": "less", "method": "ebh+"}, "needs e-values"),
        ({"signs": True, "test": "rank"}, "needs t tests"),
        ({"signs": True, "alternative": "less"}, "not both"),
        ({"signs": "no"}, "True or False"),
        ({"alternative": "larger"}, "unknown alternative"),
    ],
)
def test_what_cannot_be_claimed_is_refused(options, message):
    with pytest.raises(ep.InputError, match=message):
        ep.pairwise({"a": [1, 2, 3], "b": [4, 5, 7]}, wide=True, **options)
