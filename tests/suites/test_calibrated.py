"""The calibrated suite against its definition, and its validity by simulation."""

import itertools
import math
import random

import numpy as np
import pytest
from scipy import stats

import epartition as ep
from epartition import study
from epartition.engine.outcome import solve
from epartition.evidence.law import ExactT
from epartition.suites.calibrated import Calibrated
from epartition.suites.calibration import complete_null, cost
from epartition.suites.calibration.tail_table import tail_table

import cases
import oracle
import workloads
from twin import cost_on_a_grid, q_and_gain

ALPHA = 0.05


def all_pairs(groups):
    return np.array([a - b for a, b in itertools.combinations(np.eye(groups), 2)])


@pytest.mark.parametrize("compile_from", [0, 1000])
@pytest.mark.parametrize(("sizes", "df"), [([8] * 4, 28), ([2, 9, 3, 30], 4), ([1] * 4, math.inf)])
def test_the_cost_is_a_tight_upper_bound(sizes, df, compile_from, monkeypatch):
    monkeypatch.setattr(cost, "COMPILE_FROM", compile_from)
    rng, contrasts, cov = np.random.default_rng(1), all_pairs(4), np.diag(1 / np.array(sizes))
    joint = contrasts @ cov @ contrasts.T
    se, checked = np.sqrt(np.diag(joint)), 0
    for _ in range(3):
        t = contrasts @ (rng.normal(size=4) * 1.6 * se.mean()) / se
        p = 2 * stats.t.sf(np.abs(t), df)
        q = np.array([q_and_gain(p[None], i)[0][0] for i in range(6)])
        # With an allowance everywhere, each bound is refined all the way.
        everywhere = np.geomspace(1e-5, 1, 10_000)
        law = ExactT(t, contrasts, cov, df)
        least, bounds = cost.cost_bounds(law, q, ALPHA, 0.9 * ALPHA, everywhere)
        for i in np.flatnonzero(np.isfinite(q) & (q > 1e-3)):
            expected = cost_on_a_grid(t, joint[i] / se / se[i], df, i, points=5000)
            # The grid itself is good to about 4e-4, its step at a jump of the integrand.
            assert expected * (1 - 5e-4) <= bounds[i] <= expected * 1.006 + 1e-6
            assert expected * 0.994 - 1e-6 <= least[i] <= expected * (1 + 5e-4)
            checked += 1
    assert checked >= 2


def test_a_bound_that_is_cut_short_is_only_looser(monkeypatch):
    samples = workloads.one_way("ramp", 7, np.random.default_rng(2))
    full = workloads.suite("calibrated", samples).cost
    monkeypatch.setattr(cost, "_MOST_SEGMENTS", 1)
    rough = workloads.suite("calibrated", samples).cost
    assert np.all(rough >= full)
    assert np.any(rough > full)


@pytest.mark.parametrize("df", [1e3, 1e5, 1e6, 1e8])
def test_a_near_tie_along_the_path_is_told_from_a_tie(df):
    family = ep.Family({name: f"{name} == 0" for name in "abc"})
    assert len(ep.contrasts(family, [2.41, 2.0, 2.04], np.eye(3), df).rejected) == 3


def test_the_optimistic_twin_differs_only_while_a_size_is_in_doubt(monkeypatch):
    law = ExactT(np.array([2.41, 2.0, 2.04]), np.eye(3), np.eye(3), 1e6)
    settled = Calibrated(law, ALPHA)
    assert settled.optimistic() is settled
    monkeypatch.setattr(cost, "_MOST_SEGMENTS", 1)
    rough = Calibrated(law, ALPHA)
    low, true, high = (
        np.array([suite.weights(size) for size in (1, 2, 3)])
        for suite in (rough, settled, rough.optimistic())
    )
    assert np.all(low <= true)
    assert np.all(true <= high)
    assert np.any(low < high)


@pytest.mark.parametrize("df", [1, 4.5, 60, 1e6, math.inf])
@pytest.mark.parametrize("most", [1e-12, 0.05, 1])
def test_the_table_brackets_the_p_value(df, most):
    table = tail_table(df, most, most * 1e-8)
    t = stats.t.isf(most * 10 ** np.random.default_rng(0).uniform(-9, 0, 20_000) / 2, df)
    p = 2 * stats.t.sf(t, df)
    assert np.all(table.lower(t, 1.0) <= p)
    assert np.all(p <= table.upper(t, 1.0))
    assert table.shrink > 1 - 1e-8


@pytest.mark.parametrize("algorithm", ["enumeration", "tree"])
def test_every_question_agrees_with_the_definition(algorithm):
    family, null_sets = cases.graph_case(itertools.combinations("abcd", 2))
    rng, place = np.random.default_rng(3), {name: i for i, name in enumerate(family.names)}
    for _ in range(15):
        means = rng.normal(size=4) * 2.5
        t, m = all_pairs(4) @ means / np.sqrt(2), 6
        p, costs = (
            2 * stats.t.sf(np.abs(t), 12),
            Calibrated(ExactT(t, all_pairs(4), np.eye(4), 12), ALPHA).cost,
        )

        def level(S, t=t, p=p, costs=costs, m=m):
            if len(S) == m:
                return int(np.abs(t).max() * np.sqrt(2) >= 4.19866)  # Tukey's q(0.05; 4, 12)
            reserve, total = ALPHA / 4 * (1 / len(S) - 1 / m), 0
            for i in map(place.get, S):
                j = max(1, math.ceil(oracle.harmonic(m) * p[i] / reserve))
                total += q_and_gain(p[None], i)[1][0] * (costs[i] <= ALPHA / len(S) - reserve)
                total += (p[i] <= ALPHA and j <= m) / j
            return total * (1 + 1e-12)  # a sum of n times 1/n is an exact tie

        truth = oracle.Oracle(family.names, null_sets, level)
        with cases.forced(algorithm):
            result = ep.contrasts(family, means, np.eye(4), 12)
            eligible = {name: -p[i] for name, i in place.items() if p[i] <= ALPHA}
            assert set(result.rejected) == truth.prefix(eligible)
            cases.assert_every_answer(result, truth, random.Random(0))


class Inflated(Calibrated):
    """Spends three times the level that it reports."""

    def __init__(self, law, alpha):
        super().__init__(law, 3 * alpha)


def excess(kind, means, sizes, draws):
    """Return the mean of e_S at the true S, less 1, in standard errors."""
    scenario, rng, e = study.one_way(means, sizes), np.random.default_rng(4), []
    contrasts, alpha = all_pairs(len(means)), 0.2  # a high level makes the check sharper
    for draw in (scenario.draw(rng) for _ in range(draws)):
        t = contrasts @ draw.estimates / np.sqrt(contrasts**2 @ np.diag(draw.cov))
        e.append(
            kind(ExactT(t, contrasts, draw.cov, draw.df), alpha).scaled_e(scenario.truth) / alpha
        )
    assert np.mean(e) > 0.6  # or the suite would pass by being useless
    return (np.mean(e) - 1) / stats.sem(e)


DESIGNS = {
    "balanced": ([0, 0, 0, 0, 1.5], 8),
    "unbalanced": ([0, 0, 0, 0, 1], [3, 20, 5, 9, 4]),
    "tiny": ([0, 0, 0, 0, 3], 2),
}


@pytest.mark.parametrize(
    "design", [*DESIGNS.values(), ([0, 0, 0], [2, 4, 12])], ids=[*DESIGNS, "null"]
)
def test_the_mean_of_e_is_at_most_one(design):
    assert excess(Calibrated, *design, draws=1000) < 3


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_the_same_check_catches_an_inflated_suite(design):
    assert excess(Inflated, *design, draws=400) > 3


@pytest.mark.parametrize(("groups", "df", "t"), [(3, 2, 5.0), (6, 65, 2.9), (30, 210, 3.8)])
def test_tukeys_tail_matches_scipy(groups, df, t):
    expected = stats.studentized_range.sf(t * np.sqrt(2), groups, df)
    # SciPy integrates to about 1e-11 absolutely, and ours adds its error estimate of 1e-8.
    assert complete_null.range_tail(t, groups, df) == pytest.approx(expected, rel=1e-7)


def test_dunnetts_tail_matches_scipy():
    rng = np.random.default_rng(5)
    control, *treated = (rng.normal(size=n) + shift for n, shift in [(9, 0), (4, 1.5), (12, 0)])
    expected = stats.dunnett(*treated, control=control, random_state=0)
    loadings = np.sqrt(np.array([4, 12]) / np.array([13, 21]))
    ours = complete_null.dunnett_tail(abs(expected.statistic[0]), loadings, 22)
    assert ours == pytest.approx(expected.pvalue[0], abs=1e-3)  # SciPy's is a Monte Carlo value


@pytest.mark.parametrize(
    ("rows", "cov", "name"),
    [
        (slice(None), np.diag([1, 2, 3, 4.0]), "Tukey"),
        (slice(None), np.eye(4) + 0.3, "Tukey"),
        (slice(None), 0.7 ** np.abs(np.subtract.outer(range(4), range(4))), "Šidák"),
        (slice(3), np.diag([1, 2, 3, 4.0]), "Dunnett"),
        (slice(4), np.eye(4), "Šidák"),
    ],
)
def test_the_complete_null_gets_a_test_that_is_proven_for_it(rows, cov, name):
    assert name in complete_null.max_t_test(3.0, all_pairs(4)[rows], cov, 10, ALPHA)[0]


def test_the_compiled_cost_gives_the_same_rejections(monkeypatch):
    family, counts = ep.Family.all_pairs(range(7)), []
    for compile_from in (0, 1000):
        monkeypatch.setattr(cost, "COMPILE_FROM", compile_from)
        layouts = (workloads.one_way(p, 7, np.random.default_rng(6)) for p in workloads.PATTERNS)
        counts.append(
            [len(solve(workloads.suite("calibrated", x), family).rejected) for x in layouts]
        )
    assert counts[0] == counts[1]
    assert any(counts[0])
