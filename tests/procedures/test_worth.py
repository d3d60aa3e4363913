"""The level of any set, and its count of true discoveries, against their definitions."""

import math
import random
import warnings

import numpy as np
import pytest

import epartition as ep
from epartition.api import posthoc
from epartition.api.result import analysis_of
from epartition.engine import worth

import cases
import oracle
import workloads
from support import CHICKWTS, WEIGHT_BY_FEED, command, dataset


def count_by_definition(scaled_e, R):
    return len(R) - max((len(R & S) for S, a in scaled_e.items() if a < 1 - 1e-10), default=0)


def level_by_definition(scaled_e, R, alpha):
    needs = (len(R & S) / min(a, 1) if a else math.inf for S, a in scaled_e.items() if R & S)
    return float(alpha * max(needs, default=0) / len(R))


def own_scaled_e(result):
    """Ask the suite about each null set; other tests hold the suites to their twins."""
    names, suite = result.family.names, analysis_of(result).suite
    return {S: suite.scaled_e(np.isin(names, list(S))) for S in result.family.null_sets()}


def some_sets(names, rng, count=4):
    return [frozenset(rng.sample(list(names), rng.randint(1, len(names)))) for _ in range(count)]


def assert_worth(result, scaled_e, R):
    verdict = result.check(R)
    assert verdict.exact
    assert (
        result.true_discoveries(R) == verdict.true_discoveries == count_by_definition(scaled_e, R)
    )
    assert result.min_alpha(R) == verdict.min_alpha
    assert (verdict.min_alpha <= result.alpha * (1 + 1e-9)) == bool(verdict)
    if not result.alpha_free:
        assert verdict.min_alpha == pytest.approx(level_by_definition(scaled_e, R, result.alpha))


@pytest.mark.filterwarnings("ignore:.*can never be true")
@pytest.mark.parametrize("make_case", [cases.free_case, *cases.RESTRICTED])
@pytest.mark.parametrize("method", list(cases.METHODS))
def test_the_papers_suites(method, make_case):
    rng = random.Random(1)
    for _ in range(5):
        run, truth, _ = cases.draw(method, make_case, rng)
        result = run()
        for R in some_sets(truth.names, rng):
            assert_worth(result, truth.levels, R)


@pytest.mark.parametrize("make_case", [cases.free_case, cases.pairs_case, cases.hierarchy_case])
@pytest.mark.parametrize("procedure", [ep.bh_plus, ep.holm_plus])
def test_bh_plus_and_holm_plus(procedure, make_case):
    rng = random.Random(2)
    for _ in range(12):
        family, _ = make_case(rng)
        result = procedure([float(rng.choice(cases.P_VALUES)) for _ in family.names], family)
        scaled_e = own_scaled_e(result)
        for R in some_sets(family.names, rng, 3):
            assert_worth(result, scaled_e, R)


@pytest.mark.parametrize("options", [{}, {"control": "horsebean"}, {"signs": True}])
@pytest.mark.parametrize("method", ["calibrated", "tukey+"])
def test_on_data(method, options):
    result = ep.pairwise(dataset("chickwts"), "weight", "feed", method=method, **options)
    scaled_e = own_scaled_e(result)
    for R in [frozenset(result.rejected), *some_sets(result.rejected, random.Random(0))]:
        assert_worth(result, scaled_e, R)
    assert result.true_discoveries() == result.true_discoveries(result.rejected)


def test_custom_suites_and_intervals(monkeypatch):
    rng, e = random.Random(3), {"a": 25.0, "b": 30.0, "c": 0.9, "d": 4.0, "e": 70.0}
    family = ep.Family({name: f"{name} <= 0" for name in e})
    results = [
        ep.partition(ep.Suite(lambda S: math.prod(e[i] for i in S) ** 0.9, score=e), family),
        ep.partition(ep.Suite.from_terms(lambda s: [each / s for each in e.values()]), family),
        ep.intervals(family, dict(zip(e, [4, 3.5, 1, 3, 4.2], strict=True)), dict.fromkeys(e, 1)),
    ]
    for most_entries in (worth.MOST_ENTRIES, 0):  # listed, and then searched
        monkeypatch.setattr(worth, "MOST_ENTRIES", most_entries)
        for result in results:
            for R in some_sets(e, rng):
                assert_worth(result, own_scaled_e(result), R)


@pytest.mark.parametrize("method", ["calibrated", "by+", "bh+", "ebh+", "holm+"])
@pytest.mark.parametrize("budget", [0, 3_000])
def test_with_little_work_they_are_bounds_that_say_so(method, budget):
    data = workloads.frame(workloads.one_way("three", 7, np.random.default_rng(0)))
    full, short = (ep.pairwise(data, "y", "group", method=method, budget=b) for b in (None, budget))
    for R in [full.rejected, full.rejected[2:], full.family.names]:
        level = posthoc.least_level(analysis_of(short), R)
        count = posthoc.true_discoveries(analysis_of(short), R)
        assert level.value >= full.min_alpha(R) * (1 - 1e-9)
        assert count.value <= full.true_discoveries(R)
        assert level.doubt or level.value == pytest.approx(full.min_alpha(R))
        assert count.doubt or count.value == full.true_discoveries(R)


def test_the_count_needs_no_listing_where_there_is_no_logic():
    p = workloads.unrestricted(60, np.random.default_rng(5))[1] / 20
    result = ep.by_plus(p)
    weakest = [sorted(p[mask])[::-1] for mask in (result.mask, ~result.mask)]

    def scaled_e(k, others):
        values = dict(enumerate(weakest[0][:k] + weakest[1][:others]))
        return oracle.by_level(values, 0.05)(values)

    r = len(result.rejected)
    doubtful = [k for k in range(1, r + 1) for j in range(61 - r) if scaled_e(k, j) < 1]
    assert result.true_discoveries() == r - max(doubtful) > 1


def test_the_empty_set():
    result = ep.by_plus([0.5, 0.6])
    assert (result.min_alpha([]), result.true_discoveries()) == (0, 0)
    assert result.check([]).worth == ""


def test_a_level_chosen_afterwards_takes_the_confidence_from_the_count():
    later = ep.ebh_plus([90, 40, 3]).at(0.2)
    with pytest.warns(ep.EpartitionWarning, match="only if alpha was fixed beforehand"):
        later.true_discoveries()
    assert "had that been fixed beforehand" in later.check([0, 1]).worth


def test_check_gives_both_in_words_and_raises_nothing():
    names = "casein vs horsebean,casein vs linseed,casein vs meatmeal,horsebean vs linseed"
    with warnings.catch_warnings(action="error"):
        verdict = ep.pairwise(dataset("chickwts"), "weight", "feed").check(names.split(","))
    assert f"{verdict.true_discoveries} of these 4 are true discoveries, with 95%" in str(verdict)
    assert f"level is {verdict.min_alpha:.3g}" in str(verdict)
    arguments = "pairwise", CHICKWTS, *WEIGHT_BY_FEED, "--check", names
    assert verdict.worth in " ".join(command(*arguments).out.split())
    found = command(*arguments, "--format", "json").json()["check"]
    assert [found["min_alpha"], found["true_discoveries"]] == [verdict.min_alpha, 2]
    assert command(*arguments, "--method", "holm+", "--format", "json").json()["check"]["exact"]
