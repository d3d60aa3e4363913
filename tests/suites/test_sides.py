"""One-sided, interval and equivalence nulls, and normal scores, against their definitions."""

import itertools
import math
import random

import numpy as np
import pytest
from scipy import stats

import epartition as ep
from epartition._notes import Notes
from epartition.api.result import analysis_of
from epartition.evidence.contrasts import contrast_evidence
from epartition.evidence.law import approximate_law, normal_scores
from epartition.suites.calibrated import Calibrated
from epartition.suites.calibration import cost

import cases
from calibrated_oracle import Null, Problem, definition

COV = np.array([[1.0, 0.3, -0.2], [0.3, 0.7, 0.1], [-0.2, 0.1, 1.5]]) / 4
MIXED = {
    "a == 0": Null((1, 0, 0), "==", 0),
    "a - b <= 1": Null((1, -1, 0), "<=", 1),
    "b >= 0": Null((0, 1, 0), ">=", 0),
    "-1 <= c <= 1": Null((0, 0, 1), "in", -1, 1),
    "abs(b + c) >= 2": Null((0, 1, 1), "out", -2, 2),
    "abs(a - b) <= 1": Null((1, -1, 0), "in", -1, 1),
    "a <= 0 or a >= 3": Null((1, 0, 0), "out", 0, 3),
}
FAMILY = ep.Family({text: text for text in MIXED})


def mixed_problems(df, alpha, count):
    rng = np.random.default_rng(1)
    for _ in range(count):
        estimates = np.array([1.3, -1.0, 1.7]) * rng.choice([1, 1, 1, -1]) + rng.normal(size=3) / 2
        yield Problem(list(MIXED.values()), estimates, COV, df, alpha)


@pytest.mark.parametrize("compile_from", [0, 1000], ids=["compiled", "vectorised"])
@pytest.mark.parametrize(("df", "alpha"), [(5, 0.1), (math.inf, 0.05), (30, 0.4)])
def test_the_bounds_hold_the_cost_of_every_kind_closely(df, alpha, compile_from, monkeypatch):
    monkeypatch.setattr(cost, "COMPILE_FROM", compile_from)
    everywhere, checked = np.geomspace(1e-6, 1, 10_000), set()
    for problem in mixed_problems(df, alpha, 5):
        evidence = contrast_evidence(FAMILY, problem.estimates, COV, df, Notes())
        assert evidence.p == pytest.approx(problem.p_values()[0], rel=1e-12)
        q = Calibrated(evidence.law, alpha).q
        lower, upper = cost.cost_bounds(evidence.law, q, alpha, 0.9 * alpha, everywhere)
        for i in np.flatnonzero(np.isfinite(q) & (q > 1e-3)):
            expected = problem.cost(i)  # good to about 1e-3, its step at a jump of the integrand
            assert expected * 0.999 <= upper[i] <= expected * 1.006 + 1e-4 * alpha
            assert expected * 0.994 - 1e-4 * alpha <= lower[i] <= expected * 1.001
            checked.add(problem.nulls[i].relation)
    assert checked == {"==", "<=", ">=", "in", "out"}


@pytest.mark.parametrize("assume", [[], ["b <= a"]])
def test_every_question_agrees_with_the_definition(assume):
    family, names = ep.Family({text: text for text in MIXED}, assume=assume), list(MIXED)
    points = itertools.product(np.arange(-4, 4.5, 0.5), np.arange(-5, 6.5, 0.5), [-8, -4, 4, 8])
    points = [(a, b, c) for a, b, far in points for c in (far / 8, far, far / 3 - b, -b)]
    null_sets = {
        frozenset(name for name, null in MIXED.items() if null.holds(point))
        for point in points
        if not assume or point[1] <= point[0]
    } - {frozenset()}
    assert len(null_sets) == family.count()
    found = 0
    for problem in mixed_problems(12, 0.1, 8):
        if (scaled_e := problem.scaled_e()) is None:
            continue
        truth, reported = definition(names, null_sets, scaled_e, problem.p_values()[0], 0.1)
        result = ep.contrasts(family, problem.estimates, COV, 12, alpha=0.1)
        assert set(result.rejected) == reported
        cases.assert_every_answer(result, truth, random.Random(0))
        found += len(result.rejected)
    assert found > 10


@pytest.mark.parametrize(
    ("spellings", "null"),
    [
        (["x <= 1", "x < 1", "not x > 1", "-2*x >= -2", "1 >= x", "x <= 1 or x == 0"], ("<=", 1)),
        (["x >= 1", "-x <= -1", "abs(x - 1) <= x - 1"], (">=", 1)),
        (["x == 1", "x <= 1 and x >= 1", "abs(x - 1) <= 0", "not x != 1"], ("==", 1)),
        (["-1 <= x <= 2", "2 > x > -1", "abs(1 - 2*x) <= 3", "-2 <= -x <= 1"], ("in", -1, 2)),
        (["x < 0 or x > 3", "abs(x - 1.5) >= 1.5", "not -3 < -x < 0"], ("out", 0, 3)),
    ],
)
@pytest.mark.parametrize("x", [-2.5, 0.4, 1.8, 3.1])
def test_spelling_does_not_change_a_test(spellings, null, x):
    expected = Problem([Null((1,), *null)], np.array([x]), np.eye(1) / 4, 9, 0.05).p_values()[0, 0]
    for text in spellings:
        family = ep.Family({"h": text})
        assert contrast_evidence(family, [x], [[0.25]], 9, Notes()).p[0] == pytest.approx(expected)
        assert bool(ep.contrasts(family, [x], [[0.25]], 9).rejected) == (expected <= 0.05)


@pytest.mark.parametrize(
    ("text", "estimate", "t"),
    [
        ("b - a <= 1", 2, 2),
        ("b >= a + 1", 2, 2),
        ("abs(b - a) >= 4", 3, -1),
        ("-1 <= 2*b - 2*a <= 2", 6, 2),
        ("4 <= b - a <= 9", 3, -1),
    ],
)
def test_the_estimate_is_that_of_the_contrast_as_written(text, estimate, t):
    family = ep.Family({"first": "a == 0", "h": text})
    evidence = contrast_evidence(family, [1, 4], np.eye(2) / 2, 9, Notes())
    assert (evidence.estimate[1], evidence.t[1]) == pytest.approx((estimate, t))


@pytest.mark.parametrize("alpha", [0.7, 1])
def test_an_estimate_inside_its_null_has_no_weight_at_any_level(alpha):
    family = ep.Family({"inside": "a <= 0", "outside": "b <= 0"})
    assert ep.contrasts(family, [-0.1, 5], np.eye(2), alpha=alpha).rejected == ("outside",)


def test_the_ranking_of_mixed_kinds_goes_on_where_p_underflows():
    family = ep.Family({"weakest": "a == 0", "middle": "b <= 0", "strongest": "c == 0"})
    for df in (None, 1e4):
        result = ep.contrasts(family, [50, 50, 60], np.eye(3), df)
        assert result.rejected == ("strongest", "middle", "weakest")


def mean_of_e(parameters, draws, spend=1):
    """Return the mean of e at the true null set, and its standard error."""
    family = ep.Family(
        {"up": "a <= 0", "down": "b >= a", "in": "0 <= c <= 3", "out": "abs(b) >= 3"}
    )
    a, b, c = parameters
    true, rng, e = (
        np.array([a <= 0, b >= a, 0 <= c <= 3, abs(b) >= 3]),
        np.random.default_rng(2),
        [],
    )
    for _ in range(draws):
        estimates = rng.multivariate_normal(parameters, COV)
        law = contrast_evidence(family, estimates, COV * rng.chisquare(6) / 6, 6, Notes()).law
        e.append(Calibrated(law, 0.2 * spend).scaled_e(true) / 0.2)
    return np.mean(e), stats.sem(e)


@pytest.mark.parametrize(
    "parameters",
    [(0, 0, 5), (0, -3, 0), (3, 3, 3), (-0.05, -3.05, 0.05)],
    ids=["one-sided ends", "lower ends", "upper ends", "just inside"],
)
def test_the_mean_of_e_is_at_most_one(parameters):
    mean, error = mean_of_e(parameters, 300)
    assert 0.5 < mean < 1 + 3 * error


def test_the_same_check_catches_a_suite_that_overspends():
    mean, error = mean_of_e((0, -3, 0), 200, spend=2.5)
    assert mean > 1 + 3 * error


def test_normal_scores_keep_signs_p_values_and_order():
    t = np.array([-3.0, 0.0, 0.5, 8.0, 40.0, 1e3, 1e40, 1e200])
    for df in (2.5, 1e5):
        z = normal_scores(t, np.full(len(t), df))
        assert stats.norm.sf(z[:4]) == pytest.approx(stats.t.sf(t[:4], df), rel=1e-9)
        assert np.all(np.diff(z) > 0)
        assert np.isfinite(z).all()


def test_welchs_tests_are_calibrated_on_their_normal_scores():
    rng, pairs, found = np.random.default_rng(3), list(itertools.combinations(range(4), 2)), 0
    _, null_sets = cases.graph_case(pairs)
    names = [f"{u} vs {v}" for u, v in pairs]
    for _ in range(8):
        data = [rng.normal(*each) for each in [(0, 1, 6), (1, 0.5, 9), (2, 2, 12), (2.5, 1, 5)]]
        tests = [stats.ttest_ind(data[u], data[v], equal_var=False) for u, v in pairs]
        z = np.array([np.sign(test.statistic) * stats.norm.isf(test.pvalue / 2) for test in tests])
        rows = np.array([np.eye(4)[u] - np.eye(4)[v] for u, v in pairs])
        joint = rows @ np.diag([stats.sem(x) ** 2 for x in data]) @ rows.T
        rho = joint / np.sqrt(np.outer(np.diag(joint), np.diag(joint)))
        nulls = [Null(tuple(row), "==", 0) for row in np.eye(6)]
        if (scaled_e := Problem(nulls, z, rho, math.inf, 0.05).scaled_e()) is None:
            continue
        p = [test.pvalue for test in tests]
        truth, reported = definition(names, null_sets, scaled_e, p, 0.05)
        result = ep.pairwise(dict(enumerate(data)), wide=True, test="welch", method="calibrated")
        cases.assert_every_answer(result, truth, random.Random(0))
        assert set(result.rejected) == reported
        assert "approximate" in str(result)
        found += len(result.rejected)
    assert found > 10


def test_an_untested_hypothesis_is_no_evidence_along_any_path():
    t, rows = np.array([2.3, np.nan, 2.1]), np.array([[1.0, 0], [1, 1], [0, 1]])
    suite = Calibrated(approximate_law(t, np.full(3, np.inf), rows, np.eye(2)), 0.05)
    alone = Problem(
        [Null(tuple(r), "==", 0) for r in np.eye(3)], np.nan_to_num(t), np.eye(3), math.inf, 0.05
    )
    assert suite.eligible.tolist() == [True, False, True]
    for i in (0, 2):
        assert suite.least_cost[i] <= alone.cost(i) * 1.001
        assert suite.cost[i] >= alone.cost(i) * 0.999


def test_welchs_scores_are_correlated_by_each_groups_own_variance():
    result = ep.pairwise_from_summary(
        [0, 2, 3], [1, 2, 6], [4, 8, 9], test="welch", method="calibrated"
    )
    law = analysis_of(result).evidence.law
    joint = law.coefficients @ law.covariance @ law.coefficients.T
    a, b, c = 1 / 4, 4 / 8, 36 / 9
    expected = np.array([[a + b, a, -b], [a, a + c, c], [-b, c, b + c]])
    np.testing.assert_allclose(joint / joint[0, 0], expected / expected[0, 0])
