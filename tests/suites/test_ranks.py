"""Calibrated rank tests, against a twin that deals out the data one way at a time."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epartition as ep
from epartition.api.result import analysis_of

from twin import null_sets, q_and_gain

ALPHA = 0.05


def calibrated(data, **options):
    return ep.pairwise(data, wide=True, test="rank", method="calibrated", **options)


def in_blocks(table, **options):
    frame = pd.DataFrame(table, columns=list("abcdef")[: table.shape[1]])
    return calibrated(frame.assign(block=range(len(table))), blocks="block", **options)


def p_values(samples, blocked):
    """`samples` holds for each group a row of values for each way."""
    pairs = list(itertools.combinations(samples, 2))
    if not blocked:
        return np.column_stack(
            [stats.mannwhitneyu(x, y, axis=1, method="exact")[1] for x, y in pairs]
        )
    count = samples[0].shape[1]
    sums = np.abs(
        np.array(list(itertools.product([-1, 1], repeat=count))) @ np.arange(1, count + 1)
    )
    ranked = [np.sign(x - y) * stats.rankdata(np.abs(x - y), axis=1) for x, y in pairs]
    return np.column_stack([(sums >= np.abs(r.sum(axis=1))[:, None]).mean(axis=1) for r in ranked])


def dealt_out(samples, a, b, blocked):
    """Return the groups' values under every way to rearrange those of a and b."""
    x, y = samples[a], samples[b]
    if blocked:
        swaps = np.array(list(itertools.product([False, True], repeat=len(x))))
        first, second = np.where(swaps, y, x), np.where(swaps, x, y)
    else:
        pool, picks = np.append(x, y), list(itertools.combinations(range(len(x) + len(y)), len(x)))
        first = np.array([pool[list(pick)] for pick in picks])
        second = np.array([np.delete(pool, pick) for pick in picks])
    dealt = [np.tile(sample, (len(first), 1)) for sample in samples]
    dealt[a], dealt[b] = first, second
    return dealt


def scaled_e_by_definition(samples, blocked, sets):
    p = p_values([sample[None] for sample in samples], blocked)
    m, sizes = p.shape[1], sets.sum(axis=1, keepdims=True)
    costs, gains = np.zeros(m), np.zeros(m)
    for i, (a, b) in enumerate(itertools.combinations(range(len(samples)), 2)):
        (q,), (gains[i],) = q_and_gain(p, i)
        moved_q, moved_gain = q_and_gain(p_values(dealt_out(samples, a, b, blocked), blocked), i)
        costs[i] = np.mean(moved_gain * (moved_q <= q * (1 + 1e-9)))
    reserve = ALPHA / 4 * (1 / sizes - 1 / m)
    with np.errstate(divide="ignore"):
        step = np.maximum(1, np.ceil(sum(1 / n for n in range(1, m + 1)) * p / reserve))
    weights = gains * (costs <= ALPHA / sizes - reserve) + ((p <= ALPHA) & (step <= m)) / step
    return (np.minimum(weights, 1) * sets).sum(axis=1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sizes", [(5, 6, 5, 4), (6, 5, 6), None])
def test_every_e_value_follows_the_definition(sizes, seed):
    rng, blocked = np.random.default_rng(seed), sizes is None
    samples = [rng.normal(1.1 * i, size=n) for i, n in enumerate(sizes or (8, 8, 8, 8))]
    result = (
        in_blocks(np.column_stack(samples)) if blocked else calibrated(dict(enumerate(samples)))
    )
    sets = null_sets(len(samples), list(itertools.combinations(range(len(samples)), 2)))
    expected = scaled_e_by_definition(samples, blocked, sets)
    assert expected.any()
    np.testing.assert_allclose(analysis_of(result).suite.scaled_e_values(sets), expected)


@pytest.mark.parametrize("blocked", [False, True])
def test_with_ties_a_weight_has_its_mean_over_all_rearrangements(blocked):
    """Given the pooled values of a true null pair, its weight must average α/s at most."""
    samples = np.array([[0, 1, 1, 2, 3, 3], [1, 2, 2, 4, 4, 5], [4, 5, 6, 6, 7, 7]], dtype=float)
    if blocked:
        samples = np.column_stack([samples, [[0, 2], [2, 5], [5, 8]]])
    ways, counts = np.unique(
        np.hstack([d if blocked else np.sort(d) for d in dealt_out(samples, 0, 1, blocked)]),
        axis=0,
        return_counts=True,
    )
    weights = []
    for way in ways.reshape(len(ways), 3, -1):
        result = in_blocks(way.T) if blocked else calibrated(dict(zip("abc", way, strict=True)))
        weights.append([analysis_of(result).suite.weights(size)[0] for size in (1, 3)])
    means = counts @ weights / counts.sum()
    assert np.all(means > 0)
    assert np.all(means <= [ALPHA, ALPHA / 3])


@pytest.mark.parametrize("blocked", [False, True])
def test_sampled_costs_come_close_to_the_listed_ones(blocked, monkeypatch):
    table = (
        np.random.default_rng(3).normal([0, 1.5, 3.0, 4.2], size=(12 if blocked else 8, 4)).round(1)
    )

    def costs(seed=0):
        options = {"seed": seed}
        result = (
            in_blocks(table, **options)
            if blocked
            else calibrated(dict(enumerate(table.T)), **options)
        )
        return analysis_of(result).suite.cost

    listed = costs()
    monkeypatch.setattr("epartition.evidence.exchangeable.MOST_LISTED", 1)
    sampled = np.array([costs(seed) for seed in range(8)])
    assert np.isfinite(listed).sum() >= 3
    assert not np.array_equal(sampled[0], sampled[1])
    np.testing.assert_allclose(sampled.mean(axis=0), listed, rtol=0.06)


@pytest.mark.parametrize("blocked", [False, True])
def test_the_stand_in_of_rearranged_ties_is_that_of_such_data(blocked):
    table = np.random.default_rng(8).integers(0, 4, size=(7, 3)) + np.array([0.0, 1, 2])

    def law_of(table):
        result = in_blocks(table) if blocked else calibrated(dict(zip("abc", table.T, strict=True)))
        return analysis_of(result).evidence.law, analysis_of(result).suite.p

    law, _ = law_of(table)
    along = law.approximate_p(0, law.rearrangements(0, lean=2).ways, np.arange(3))
    dealt = np.stack(dealt_out(list(table.T), 0, 1, blocked), axis=2)
    for other in dealt[:: len(dealt) // 12]:
        assert np.isclose(along, law_of(other)[1]).all(axis=1).any()


def test_the_reserve_rewards_the_exact_p_value_and_not_its_stand_in():
    rng, mattered = np.random.default_rng(9), 0
    for _ in range(10):
        result = calibrated({name: rng.integers(0, 3, 8) + i for i, name in enumerate("abcd")})
        suite, reserve = analysis_of(result).suite, ALPHA / 4 * (1 - 1 / 6)
        steps = np.ceil(2.45 * np.array([result.table().p, suite.p]) / reserve)  # h_6 is 2.45
        weights = suite.gain * (suite.cost <= ALPHA - reserve) + (steps <= 6) / steps
        exact, rough = np.minimum(weights, 1) * suite.eligible
        np.testing.assert_allclose(suite.weights(1), exact)
        mattered += not np.allclose(exact, rough)
    assert mattered


def test_the_observed_way_is_counted_however_extreme():
    result = calibrated({"a": np.arange(30.0), "b": np.arange(30.0) + 100})
    assert result.rejected == ("a vs b",)
    assert 0 < analysis_of(result).suite.cost[0] < 1e-6


@pytest.mark.parametrize("blocks", [None, "block"])
def test_the_order_of_the_rows_and_the_global_state_play_no_part(blocks):
    rng = np.random.default_rng(4)
    frame = pd.DataFrame({"g": np.tile(list("abcd"), 25), "block": np.repeat(range(25), 4)})
    frame["y"] = (rng.normal(size=100) + np.tile([0, 0.5, 0.8, 1.2], 25)).round(1)
    shuffled = frame.sample(frac=1, random_state=1)
    shuffled["g"] = pd.Categorical(shuffled.g, list("cadb"))
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    found = []
    for rows in (frame, shuffled):
        result = ep.pairwise(
            rows, "y", "g", test="rank", method="calibrated", blocks=blocks, seed=7
        )
        pairs = [frozenset(name.split(" vs ")) for name in result.family.names]
        found.append(dict(zip(pairs, analysis_of(result).suite.cost, strict=True)))
    assert found[0] == found[1]
    assert np.array_equal(before, np.random.get_state()[1])  # noqa: NPY002


def test_signed_ranks_and_friedman_agree_with_scipy():
    table = np.random.default_rng(5).integers(0, 12, size=(11, 4)) + np.array([0, 1, 3, 6])
    result = in_blocks(table / 10)  # tenths, whose differences tie only after rounding
    exact = stats.PermutationMethod(n_resamples=np.inf)
    expected = [
        stats.wilcoxon(x, y, method=exact).pvalue for x, y in itertools.combinations(table.T[:3], 2)
    ]
    np.testing.assert_allclose(result.table().p[[0, 1, 3]], expected)
    assert (result.anova.statistic, result.anova.p) == pytest.approx(
        stats.friedmanchisquare(*table.T)
    )
    np.testing.assert_allclose(result.means().mean_rank, stats.rankdata(table, axis=1).mean(axis=0))


def test_many_blocks_use_the_normal_approximation():
    table = np.random.default_rng(6).normal([0, 0.15], size=(400, 2))
    expected = stats.wilcoxon(*table.T, correction=True, method="approx").pvalue
    assert in_blocks(table).table().p[0] == pytest.approx(expected)


def test_the_order_follows_the_test_where_the_medians_point_against_it():
    data = {"A": [*range(24), *range(100, 126)], "B": [*range(50, 76), *range(200, 224)]}
    result = ep.pairwise(data, wide=True, test="rank")
    assert result.table().superiority[0] == pytest.approx(26 * 26 / 2500)
    assert result.letters() == {"A": "b", "B": "a"}


@pytest.mark.parametrize(("size", "remedy"), [(3, "more data"), (4, "calibrated")])
def test_data_too_few_to_reject_are_pointed_out(size, remedy):
    data = {name: np.arange(size) + 10 * i for i, name in enumerate("abcd")}
    with pytest.warns(ep.EpartitionWarning, match=f"No data of this size.*{remedy}"):
        assert not ep.pairwise(data, wide=True, test="rank").rejected
    assert size == 3 or len(calibrated(data).rejected) == 6


def test_what_signed_ranks_cannot_take():
    table = np.random.default_rng(7).normal(size=(8, 3))
    with pytest.raises(ep.InputError, match="needs t tests"):
        in_blocks(table, signs=True)
    with pytest.raises(ep.InputError, match="seed must be a whole number"):
        in_blocks(table, seed=-1)
    table[2, 1] = np.nan
    with pytest.warns(ep.EpartitionWarning, match="Left out 1 of 8 blocks"):
        assert in_blocks(table).means().n.tolist() == [7, 7, 7]
    repeats = {"y": range(8), "g": list("ab") * 4, "b": [1, 1, 1, 1, 2, 2, 2, 2]}
    with pytest.raises(ep.InputError, match="repeats; use average=True"):
        ep.pairwise(repeats, "y", "g", blocks="b", test="rank")


@pytest.mark.parametrize("blocked", [False, True])
def test_the_draws_vary_with_the_data_and_the_pair_but_not_with_the_run(blocked):
    def drawn(table, pair):
        result = in_blocks(table) if blocked else calibrated(dict(zip("abc", table.T, strict=True)))
        return analysis_of(result).evidence.law.rearrangements(pair, lean=0).ways[1:]

    one, other = np.random.default_rng(10).normal(size=(2, 20, 3))
    assert np.array_equal(drawn(one, 0), drawn(one * 1000, 0))
    assert np.mean(drawn(one, 0) == drawn(other, 0)) < 0.55
    assert np.mean(drawn(one, 0) == drawn(one, 1)) < 0.55


@pytest.mark.parametrize("alternative", ["greater", "less"])
@pytest.mark.parametrize("sizes", [(7, 5, 6), (4, 7, 7)])
def test_one_sided_mann_whitney_is_exact_under_ties(alternative, sizes):
    rng = np.random.default_rng(11)
    data = {
        name: rng.integers(0, 4, n) + i % 2
        for i, (name, n) in enumerate(zip("abc", sizes, strict=True))
    }
    result = ep.pairwise(data, wide=True, test="rank", alternative=alternative)
    exact = {"method": stats.PermutationMethod(n_resamples=np.inf), "alternative": alternative}
    expected = [
        stats.mannwhitneyu(*pair, **exact).pvalue
        for pair in itertools.combinations(data.values(), 2)
    ]
    np.testing.assert_allclose(result.table().p, expected)


@pytest.mark.parametrize("alternative", ["greater", "less"])
@pytest.mark.parametrize("blocks", [10, 300])
def test_one_sided_signed_ranks_agree_with_scipy(alternative, blocks):
    table = np.random.default_rng(12).normal([0, 0.1, -0.1], size=(blocks, 3))
    table = table.round(1) if blocks == 10 else table
    frame = pd.DataFrame(table, columns=list("abc")).assign(block=range(blocks))
    result = ep.pairwise(frame, wide=True, blocks="block", test="rank", alternative=alternative)
    method = stats.PermutationMethod(n_resamples=np.inf) if blocks == 10 else "approx"
    expected = [
        stats.wilcoxon((x - y).round(9), method=method, correction=True, alternative=alternative)[1]
        for x, y in itertools.combinations(table.T, 2)
    ]
    np.testing.assert_allclose(result.table().p, expected)


def test_large_one_sided_mann_whitney_uses_the_normal_approximation():
    rng = np.random.default_rng(13)
    data = {"a": rng.normal(0.3, size=120), "b": rng.normal(size=80)}
    for side in ("greater", "less"):
        p = ep.pairwise(data, wide=True, test="rank", alternative=side).table().p[0]
        assert p == pytest.approx(stats.mannwhitneyu(*data.values(), alternative=side).pvalue)


def test_one_sided_ranks_state_their_null_and_use_no_logic():
    data = dict(
        zip("abc", np.random.default_rng(14).normal([[6], [3], [0]], size=(3, 8)), strict=True)
    )
    result = ep.pairwise(data, wide=True, test="rank", alternative="greater")
    assert len(result.rejected) == 3
    assert len(list(result.family.null_sets())) == 2**3 - 1
    assert "stochastically no larger" in result.methods_sentence()
    assert not ep.pairwise(data, wide=True, test="rank", alternative="less").rejected
    with pytest.raises(ep.InputError, match=r"one-sided Mann–Whitney.*'by\+', 'bh\+'"):
        calibrated(data, alternative="greater")


def test_with_blocks_the_estimate_is_the_median_of_the_differences():
    table = np.array([[1, 2, 3, 4, 50, 60, 70], [3, 4, 5, 4.1, 52, 62, 72]]).T
    assert in_blocks(table).table().estimate[0] == -2  # the medians differ by 1
