"""The interval suite against its definition, and its validity at the edges of cells."""

import random

import numpy as np
import pytest
from scipy import stats

import epartition as ep
from epartition.api.result import analysis_of
from epartition.evidence.core import Marginals
from epartition.spec.geometry import as_regions
from epartition.suites.intervals import Intervals

import cases
import oracle

SHAPES = {
    "{} <= 1": lambda x: x <= 1,
    "{} > 0": lambda x: x > 0,
    "0 <= {} <= 2": lambda x: (x >= 0) & (x <= 2),
    "abs({}) >= 1": lambda x: np.abs(x) >= 1,
    "{} == 0": lambda x: x == 0,
}
CUTS = np.array([-1.0, 0, 1, 2])


def upward(z):
    return 2 / np.sqrt(10) * np.exp(0.45 * z**2) * stats.norm.cdf(z * np.sqrt(0.9))


def least_on_a_grid(holds, pattern, estimate):
    """Return one parameter's e-value; the grid holds each place where an infimum can lie."""
    x = np.unique([-60, 60, estimate, *CUTS, *(CUTS - 1e-13), *(CUTS + 1e-13)])
    truth, z = np.array([each(x) for each in holds]), (estimate - x).clip(-30, 30)
    inside = truth[pattern].all(axis=0)
    left, right = np.minimum.accumulate(inside), np.minimum.accumulate(inside[::-1])[::-1]
    e = np.where(left == right, (upward(z) + upward(-z)) / 2, upward(np.where(left, z, -z)))
    return e[inside & ~truth[~pattern].any(axis=0)].min()


@pytest.mark.parametrize("algorithm", ["enumeration", "averaged"])
@pytest.mark.filterwarnings("ignore:The estimates contradict")  # they are drawn at random
@pytest.mark.filterwarnings("ignore:The estimates agree")
def test_every_question_agrees_with_the_definition(algorithm):
    rng, sizes = random.Random(1), set()
    for _ in range(25):
        shapes = {name: rng.sample(list(SHAPES), rng.randint(1, 3)) for name in "ab"}
        texts = {text.format(name): (name, text) for name in shapes for text in shapes[name]}
        family = ep.Family({text: text for text in texts}, assume=["a <= b"] * rng.randint(0, 1))
        estimates = {name: rng.uniform(-7, 8) for name in shapes}

        def level(S, shapes=shapes, estimates=estimates):
            patterns = {n: np.array([t.format(n) in S for t in shapes[n]]) for n in shapes}
            e = [
                least_on_a_grid([SHAPES[t] for t in shapes[n]], pattern, estimates[n])
                for n, pattern in patterns.items()
                if pattern.any()
            ]
            return 0.05 * np.mean(e)

        truth = oracle.Oracle(family.names, set(family.null_sets()), level)
        with cases.forced(algorithm):
            result = ep.intervals(family, estimates, {"a": 1, "b": 1})
            assert truth.admits(result.rejected)
            cases.assert_every_answer(result, truth, rng)
        sizes.add(len(result.rejected))
    assert len(sizes) > 2


@pytest.mark.parametrize("theta", [-1, -1e-9, 0, 1e-9, 1, 1 + 1e-9, 2, 2 + 1e-9])
def test_the_mean_of_e_is_at_most_one_at_the_edges_of_cells(theta):
    family = ep.Family({text: text.format("a") for text in SHAPES})
    true, regions = np.array([holds(theta) for holds in SHAPES.values()]), as_regions(family)
    # The e-value has no finite variance, so the draws come from its own alternative, and are
    # weighted back. That leaves each term bounded.
    z = np.random.default_rng(2).normal(size=300) * np.sqrt(10)
    weights, alpha = stats.norm.pdf(z) / stats.norm.pdf(z, scale=np.sqrt(10)), 1e-100
    e = [
        Intervals(Marginals(regions, theta + one, np.ones(1)), alpha).scaled_e(true) / alpha
        for one in z[:, None]
    ]
    assert 0.3 < np.mean(e * weights) <= 1 + 3 * stats.sem(e * weights) + 1e-9


def test_a_false_hypothesis_gives_a_rejection_that_the_intersection_misses():
    # Rejecting A, whose e-value is 39.8, takes 0.2 from b. With "small" alone true, its cell b < 0
    # gives 0.32, where the intersection b <= 1 gives 0.03.
    family = ep.Family({"A": "a <= 0", "small": "b <= 1", "middle": "0 <= b <= 2"})
    result = ep.intervals(family, {"a": 3.0348, "b": 0.0}, {"a": 1.0, "b": 0.1})
    assert result.rejected == ("A",)
    assert ep.Result(analysis_of(result).without_restrictions(None)).check(["A"]).witness == {
        "A",
        "small",
    }


def test_a_missing_estimate_is_no_evidence():
    family = ep.Family({"A": "a <= 0", "B": "b <= 0"})
    result = ep.intervals(family, {"a": 9, "b": None}, [1, 1])
    assert result.rejected == ("A",)
    assert "missing for 'b'" in result.notes[0]


@pytest.mark.parametrize(
    ("text", "se", "message"),
    [("a <= b", 1, "exactly one parameter, but 'H'"), ("a <= 0", 0, "positive and finite; 'a'")],
)
def test_what_the_suite_does_not_cover_is_refused(text, se, message):
    with pytest.raises(ep.InputError, match=message):
        ep.intervals(ep.Family({"H": text}), {"a": 1}, {"a": se})
