"""Costs that are bounded roughly at first, and closely where an answer depends on them."""

import itertools

import numba
import numpy as np
import pytest

import epartition as ep
from epartition.engine.outcome import solve
from epartition.evidence.law import ExactT, Sides
from epartition.spec.geometry import Kind
from epartition.suites.calibrated import Calibrated
from epartition.suites.calibration import cost
from epartition.suites.calibration.weights import q_values

import cases
import workloads


def law_of_any_kinds(rng):
    m = rng.integers(2, 25)
    kinds = rng.choice(list(Kind), m) if rng.random() < 0.7 else np.full(m, rng.choice(list(Kind)))
    t, width = rng.normal(size=m) * 1.5 + 2, rng.uniform(0, 6, m)
    falling = np.select(
        [kinds == Kind.EQUALITY, kinds == Kind.INTERVAL, kinds == Kind.EQUIVALENCE],
        [-t, -t - width / 3, width - t],
        -np.inf,
    )
    coefficients = rng.normal(size=(m, 5)) if rng.random() < 0.7 else np.eye(m)
    covariance, df = np.eye(coefficients.shape[1]), rng.choice([3, 30, np.inf])
    return ExactT(t, coefficients, covariance, df, sides=Sides(kinds, falling))


@pytest.mark.parametrize("alpha", [0.05, 0.4, 1.0])
def test_both_routes_bracket_the_same_cost(alpha, monkeypatch):
    rng, close = np.random.default_rng(0), []
    for _ in range(12):
        law = law_of_any_kinds(rng)
        outside = law.strength >= 0
        q = np.where(outside, q_values(np.where(outside, law.p, 1.0), alpha), np.inf)
        q[rng.permutation(np.flatnonzero(np.isfinite(q)))[3:]] = np.inf
        bounds = []
        for compile_from, precision in [(1000, 2e-3), (0, 1e-4), (0, 1.0)]:
            monkeypatch.setattr(cost, "COMPILE_FROM", compile_from)
            everywhere = np.geomspace(1e-9, 1, 300_000)
            bounds.append(
                cost.cost_bounds(law, q, alpha, 0.9 * alpha, everywhere, precision=precision)
            )
        lower, upper = np.transpose(bounds, (1, 0, 2))[:, :, np.isfinite(q)]
        assert np.all(lower.max(axis=0) <= upper.min(axis=0))
        # A tie that the shared table of p-values cannot resolve keeps both routes' bounds apart.
        gaps = upper - lower
        close.extend(gaps[1] <= np.maximum(gaps[0], lower[1] / 1000) + 1e-4 * alpha)
    assert len(close) > 10
    assert all(close)


def test_the_number_of_threads_changes_nothing(monkeypatch):
    samples, costs = workloads.one_way("ramp", 33, np.random.default_rng(0)), []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        costs.append(workloads.suite("calibrated", samples).cost)
    assert np.array_equal(*costs)


@pytest.fixture
def roughly(monkeypatch):
    """Return a function that calls another while costs get only their first few segments."""

    def call(function, *arguments):
        with monkeypatch.context() as patch:
            patch.setattr(cost, "_MOST_SEGMENTS", 1)
            return function(*arguments)

    return call


@pytest.mark.parametrize("algorithm", ["enumeration", "tree"])
def test_rough_costs_give_the_answer_of_close_ones(algorithm, roughly):
    family, sharpened = ep.Family.all_pairs(range(6)), 0
    for pattern, seed in itertools.product(workloads.PATTERNS, range(5)):
        samples = workloads.one_way(pattern, 6, np.random.default_rng(seed))
        rough = roughly(workloads.suite, "calibrated", samples)
        with cases.forced(algorithm):
            outcome = solve(rough, family)
        expected = solve(workloads.suite("calibrated", samples), family)
        assert len(outcome.rejected) == outcome.upper_bound == len(expected.rejected)
        sharpened += outcome.search.suite is not rough
    assert sharpened > 2


def test_bounds_that_stay_loose_are_not_called_exact(monkeypatch):
    law = ExactT(np.array([2.41, 2.0, 2.04]), np.eye(3), np.eye(3), 1e6)
    family = ep.Family.free("abc")
    assert len(solve(Calibrated(law, 0.05), family).rejected) == 3
    monkeypatch.setattr(cost, "_MOST_SEGMENTS", 1)
    outcome = solve(Calibrated(law, 0.05), family)
    assert len(outcome.rejected) < outcome.upper_bound == 3


def test_questions_may_be_asked_in_any_order(roughly, monkeypatch):
    frame = workloads.frame(workloads.one_way("ramp", 7, np.random.default_rng(2)))
    close = ep.pairwise(frame, "y", "group")
    rough = roughly(ep.pairwise, frame, "y", "group")
    ranked = np.array(close.family.names)[np.argsort(close.table()["p"])].tolist()
    claims = [ranked[skip:length] for length in range(2, 12) for skip in (0, 1)]

    def statuses(result, claims, budget=None):
        return [result.check(names, budget=budget).status for names in claims]

    before = statuses(rough, claims, budget=0)
    assert statuses(rough, claims[::-1])[::-1] == statuses(close, claims)
    assert statuses(rough, claims, budget=0) == before
    assert "unknown" in before
    assert rough.fwer() == close.fwer()
