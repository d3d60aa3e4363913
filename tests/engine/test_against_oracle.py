"""Every algorithm, suite and question against the definition in exact fractions."""

import math
import random
from fractions import Fraction

import pytest

import epartition as ep

import cases
import oracle

# One case holds such a hypothesis on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:Under the model, 'never' can never be true")

COMBINATIONS = [
    *((method, "chosen", [cases.free_case]) for method in cases.METHODS),
    *((method, "enumeration", [cases.free_case, *cases.RESTRICTED]) for method in cases.METHODS),
    *((method, "knapsack", [cases.free_case, *cases.RESTRICTED]) for method in ("ebh+", "by+")),
    *((method, "tree", cases.RESTRICTED) for method in ("ebh+", "by+")),
    *((method, "mixed", [cases.parts_case, cases.hierarchy_case]) for method in ("ebh+", "by+")),
    ("su+", "simes", [cases.free_case, *cases.RESTRICTED]),
]
each_combination = pytest.mark.parametrize(
    ("method", "algorithm", "makers"), COMBINATIONS, ids=[f"{m}-{a}" for m, a, _ in COMBINATIONS]
)


@each_combination
def test_reported_set_is_the_longest_admissible_prefix(method, algorithm, makers):
    rng, sizes = random.Random(1), set()
    with cases.forced(algorithm):
        for _ in range(100):
            run, truth, score = cases.draw(method, rng.choice(makers), rng)
            result = run()
            assert set(result.rejected) == truth.prefix(score)
            assert result.exact
            strengths = [score[name] for name in result.rejected]
            assert strengths == sorted(strengths, reverse=True)
            assert result.mask.tolist() == [name in result.rejected for name in truth.names]
            sizes.add(len(result.rejected))
    assert len(sizes) > 4  # the cases are not all trivial


@each_combination
def test_post_hoc_questions(method, algorithm, makers):
    rng = random.Random(2)
    with cases.forced(algorithm):
        for _ in range(15):
            run, truth, _ = cases.draw(method, rng.choice(makers), rng)
            cases.assert_every_answer(run(), truth, rng)


@pytest.mark.parametrize("algorithm", ["chosen", "enumeration", "knapsack", "tree"])
def test_post_hoc_alpha(algorithm):
    rng = random.Random(3)
    with cases.forced(algorithm):
        for _ in range(30):
            maker = rng.choice([cases.free_case, *cases.RESTRICTED])
            run, truth, e = cases.draw("ebh+", maker, rng)
            result = run()
            R = frozenset(rng.sample(truth.names, rng.randint(1, len(truth.names))))
            expected = truth.min_alpha(R, Fraction(result.alpha).limit_denominator(100))
            # The search stops within the tolerance for ties, 1e-10.
            assert result.min_alpha(R) == pytest.approx(float(expected), rel=2e-10, abs=0)
            halved = oracle.Oracle(truth.names, truth.levels, oracle.ebh_level(e, Fraction(1, 2)))
            assert set(result.at(0.5).rejected) == halved.prefix(e)


@pytest.mark.parametrize("algorithm", ["enumeration", "floor"])
@pytest.mark.parametrize("bounded", [False, True])
def test_custom_suites_of_no_shape(algorithm, bounded):
    rng = random.Random(4)
    with cases.forced(algorithm):
        for _ in range(20):
            family, null_sets = rng.choice([cases.free_case, *cases.RESTRICTED])(rng)
            table = {
                S: rng.choice([0, 5, 10, 10, 15, 20, 20, 40, 40, math.inf])
                for S in sorted(null_sets, key=sorted)
            }
            score = {name: rng.randint(0, 4) for name in family.names}

            def floor(inside, undecided, table=table):
                between = (e for S, e in table.items() if inside <= S <= inside | undecided)
                return min(between, default=math.inf)

            truth = oracle.Oracle(
                family.names, null_sets, lambda S, table=table: table[S] * Fraction(1, 20)
            )
            # Looking up an impossible set would raise a KeyError.
            options = {"evalue": table.__getitem__, "lower_bound": floor if bounded else None}
            ranked = ep.partition(ep.Suite(score=score, **options), family)
            assert set(ranked.rejected) == truth.prefix(score)
            cases.assert_every_answer(ranked, truth, rng)
            unranked = ep.partition(ep.Suite(**options), family)
            assert truth.admits(unranked.rejected)
            assert len(unranked.rejected) == max(map(len, truth.collection()), default=0)
            assert unranked.exact


@pytest.mark.parametrize("method", cases.METHODS)
@pytest.mark.parametrize("budget", [0, 1, 30, 1000])
def test_a_tiny_budget_loses_power_and_says_so(method, budget):
    rng = random.Random(5)
    for _ in range(25):
        run, truth, score = cases.draw(method, rng.choice(cases.RESTRICTED), rng)
        result, best = run(budget=budget), len(truth.prefix(score))
        assert truth.admits(result.rejected)
        assert len(result.rejected) <= best <= result.upper_bound
        assert not result.exact or len(result.rejected) == best
        values = {name: abs(float(value)) for name, value in score.items()}
        unrestricted = cases.METHODS[method][0](values, alpha=result.alpha)
        assert len(result.rejected) >= len(unrestricted.rejected)
        R = rng.sample(truth.names, rng.randint(1, len(truth.names)))
        if result.check(R).status != "unknown":
            cases.assert_verdict(result, truth, R)
