"""tukey+ and holm+, against the enumeration of every null set and against R's multcomp."""

import itertools
import json
import pickle
import random
import warnings
from fractions import Fraction

import closed_twin as twin
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import epartition as ep
from epartition import study
from epartition.api.result import analysis_of
from epartition.engine import familywise

import cases
import oracle
import workloads
from support import CHICKWTS, ROOT, WEIGHT_BY_FEED, command, dataset

ALPHA = 0.05


def assert_adjusted(result, expected, rel=1e-9):
    found = result.adjusted_p()
    assert found.to_numpy() == pytest.approx(expected, rel=rel, abs=1e-11)
    assert result.mask.tolist() == (found <= result.alpha * (1 + 1e-10)).tolist()
    assert result.exact


def summary(rng, k, spread=0.7):
    """Return the means and the sizes of an unbalanced layout whose sds are all 1."""
    return dict(enumerate(rng.normal(0, spread, k))), dict(enumerate(rng.integers(3, 15, k)))


def sidak(p, size):
    return 1 - (1 - p) ** size


@pytest.mark.filterwarnings("ignore:.*can never be true")
@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize("make_case", [cases.free_case, *cases.RESTRICTED])
def test_holm_plus_is_the_closure_of_bonferroni(make_case, listed, monkeypatch):
    if not listed:
        monkeypatch.setattr(familywise, "_MOST_LISTED", 0)
    rng = random.Random(0)
    for _ in range(5):
        family, null_sets = make_case(rng)
        p = {name: rng.choice(cases.P_VALUES) for name in family.names}
        result = ep.holm_plus([float(each) for each in p.values()], family)
        assert_adjusted(result, twin.adjusted(p, null_sets, lambda s, i, p=p: float(s * p[i])))

        def rejects(S, p=p):
            return int(any(len(S) * p[i] <= Fraction(1, 20) for i in S))

        truth = oracle.Oracle(family.names, null_sets, rejects)
        assert set(result.rejected) == truth.fwer()
        cases.assert_every_answer(result, truth, rng)


@pytest.mark.parametrize("k", [5, 6, 8])
def test_holm_plus_on_all_pairs_enumerates_the_partitions(k):
    rng, null_sets = np.random.default_rng(k), twin.partition_null_sets(k)
    family, no_prefix = ep.Family.all_pairs(range(k)), 0
    for draw in range(8):
        z, (u, v) = rng.normal(0, 2.2, k), np.triu_indices(k, 1)
        of_means = 2 * stats.norm.sf(abs(z[u] - z[v]) / np.sqrt(2))
        p = of_means if draw % 2 else rng.random(len(u)) ** 5
        expected = twin.adjusted(range(len(p)), null_sets, lambda s, i, p=p: s * p[i])
        assert_adjusted(ep.holm_plus(p, family), expected)
        no_prefix += np.any(np.diff(expected[np.argsort(p)]) < 0)
    assert no_prefix


def test_a_pair_may_fall_while_a_stronger_one_stands():
    p = {"a vs b": 0.03, "a vs c": 1e-4, "a vs d": 0.04, "b vs c": 1e-4, "b vs d": 1e-4}
    result = ep.holm_plus(p | {"c vs d": 0.9}, ep.Family.all_pairs("abcd"))
    assert set(result.rejected) == {"a vs c", "b vs c", "b vs d", "a vs d"}


def test_with_no_logic_it_is_holms_method():
    p = workloads.unrestricted(10_000, np.random.default_rng(0))[1].round(7)
    rejected, expected, *_ = multipletests(p, method="holm", is_sorted=False)
    result = ep.holm_plus(p, budget=0)
    assert_adjusted(result, expected)
    assert result.mask.tolist() == rejected.tolist()
    assert result.true_discoveries() == rejected.sum() > 100


@pytest.mark.parametrize("k", [2, 3, 5, 7])
def test_tukey_plus_on_all_pairs_enumerates_the_partitions(k):
    means, sizes = summary(np.random.default_rng(k), k)
    result = ep.pairwise_from_summary(means, 1, sizes, method="tukey+")
    table, df = result.table(), sum(sizes.values()) - k
    bounds = [twin.range_bound(t, df, k, k) for t in table.t]

    def local_p(size, i):
        return min(sidak(table.p[i], size), bounds[i](size))

    assert_adjusted(result, twin.adjusted(table.index, twin.partition_null_sets(k), local_p), 2e-6)


def test_strata_share_one_bound_for_the_range():
    data = pd.DataFrame(itertools.product("abc", "xy", range(4)), columns=["g", "s", "row"])
    data["y"] = np.random.default_rng(0).normal(data.g.map({"a": 0, "b": 1, "c": 2.5}))
    result = ep.pairwise(ep.marginal_means(data, "y ~ g * s", "g", by="s"), method="tukey+")
    table = result.table()
    bounds = [twin.range_bound(t, 18, 6, 3) for t in table.t]
    one = [frozenset(), *twin.partition_null_sets(3)]
    null_sets = [S | {3 + i for i in T} for S in one for T in one if S or T]
    expected = twin.adjusted(
        range(6), null_sets, lambda s, i: min(sidak(table.p[i], s), bounds[i](s))
    )
    assert_adjusted(result, expected, 2e-6)


@pytest.mark.parametrize(("k", "df"), [(4, 4), (9, 20), (12, np.inf)])
def test_the_bound_covers_every_partition(k, df):
    family, places = ep.Family.all_pairs(range(k)), np.triu_indices(k, 1)
    estimates = np.linspace(0, 7, k)
    result = ep.contrasts(
        family, estimates, np.eye(k), df=None if df == np.inf else df, method="tukey+"
    )
    shapes = {
        blocks
        for count in range(1, k)
        for blocks in itertools.combinations_with_replacement(range(1, k - count + 2), count)
        if sum(blocks) == k
    }
    for i in (0, k // 2, k - 2):
        t = (estimates[places[1][i]] - estimates[0]) / np.sqrt(2)
        for blocks in shapes:
            bound = analysis_of(result).suite.local_p(sum(n * (n - 1) // 2 for n in blocks), i)
            assert bound >= twin.partition_tail(t, df, blocks) - 1e-12


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_against_a_control_it_is_the_step_down_dunnett_test(alternative):
    means, sizes = summary(np.random.default_rng(1), 5)
    options = {"control": 0, "alternative": alternative, "method": "tukey+", "budget": 0}
    result = ep.pairwise_from_summary(means, 1, sizes, **options)
    sides, df = 2 if alternative == "two-sided" else 1, sum(sizes.values()) - 5
    t = result.table().t.abs() if sides == 2 else result.table().t
    loadings = sorted(np.sqrt(sizes[i] / (sizes[i] + sizes[0])) for i in range(1, 5))

    def local_p(size, i):
        return twin.dunnett_tail(t[i], df, loadings[:size], sides)

    assert_adjusted(result, twin.adjusted(range(4), list(oracle.subsets(range(4))), local_p), 2e-6)


@pytest.mark.parametrize("method", ["tukey+", "holm+"])
def test_signs_enumerate_the_orders(method):
    means, sizes = summary(np.random.default_rng(2), 5)
    result = ep.pairwise_from_summary(means, 1, sizes, method=method, signs=True)
    table, pairs = result.table(), list(itertools.combinations(range(5), 2))
    single = [twin.partition_tail(abs(t), table.df[0], [5]) for t in table.t]
    wrong = (
        {i for i, (u, v) in enumerate(pairs) if (at[u] - at[v]) * (means[u] - means[v]) <= 0}
        for at in itertools.product(range(5), repeat=5)
    )

    def local_p(size, i):
        return min((10 + size) * table.p[i] / 2, single[i] if method == "tukey+" else 1)

    null_sets = set(map(frozenset, wrong)) - {frozenset()}
    assert_adjusted(result, twin.adjusted(range(10), null_sets, local_p), 2e-6)


FOUR = {"a": 0.0, "b": 2.9, "c": 3.8, "d": 7.1}
CHAIN = np.eye(4) + 0.45 * (np.eye(4, k=1) + np.eye(4, k=-1))
MARGINS = {u + v: f"{v} - {u} == 1" for u, v in itertools.combinations("abcd", 2)}


@pytest.mark.parametrize(
    ("hypotheses", "cov", "equalities"),
    [
        ({"ab": "a == b", "bc": "b == c", "cd": "c == d", "ad": "a == d"}, np.eye(4), 4),
        ({u + v: f"{u} == {v}" for u, v in itertools.combinations("abcd", 2)}, CHAIN, 6),
        ({"ab": "a == b", "cd": "c == d", "bc": "c <= b", "ac": "abs(a - c) <= 1"}, np.eye(4), 2),
        ({"ab": "a == b", "cd": "c == d", "abc": "a == b and b == c"}, np.eye(4), 2),
        ({"ab": "b <= a", "ac": "a <= c", "ad": "d <= a"}, np.eye(4), 0),
    ],
    ids=["chosen pairs", "correlated", "mixed", "joint", "opposite sides of a control"],
)
def test_elsewhere_it_has_sidaks_bound_or_bonferronis(hypotheses, cov, equalities):
    family = ep.Family(hypotheses)
    labelled = pd.DataFrame(cov, list(FOUR), list(FOUR))
    result = ep.contrasts(family, FOUR, labelled, df=20, method="tukey+")
    p = dict(zip(family.names, result.table().p, strict=True))

    def local_p(size, name):
        return sidak(p[name], size) if name in family.names[:equalities] else size * p[name]

    assert_adjusted(result, twin.adjusted(p, list(family.null_sets()), local_p), 1e-8)


def test_margins_do_not_get_the_bound_for_cliques():
    family = ep.Family(MARGINS)
    assert family.is_possible(["ab", "bc"])
    cov = pd.DataFrame(np.eye(4), list(FOUR), list(FOUR))
    result = ep.contrasts(family, FOUR, cov, df=20, method="tukey+")
    table = result.table().set_index("hypothesis")

    def local_p(size, name):
        return min(sidak(table.p[name], size), twin.partition_tail(abs(table.t[name]), 20, [4]))

    assert_adjusted(result, twin.adjusted(MARGINS, list(family.null_sets()), local_p), 2e-6)


@pytest.mark.parametrize(
    ("case", "columns", "options"),
    [
        ("chickwts", ("weight", "feed"), {}),
        ("plantgrowth", ("weight", "group"), {}),
        ("litter_to_control", ("weight", "dose"), {"control": 0}),
    ],
)
@pytest.mark.filterwarnings("ignore::epartition.EpartitionWarning")
def test_neither_is_above_multcomp(case, columns, options):
    reference = pd.read_csv(ROOT / "tests/data/multcomp.csv", dtype={"group1": str, "group2": str})
    reference, data = reference[reference.case == case], dataset(case.split("_")[0])
    tukey, holm = (
        ep.pairwise(data, *columns, method=method, **options).adjusted_p()
        for method in ("tukey+", "holm+")
    )
    for row in reference.itertuples():
        name = " vs ".join(
            [row.group1, row.group2] if options else sorted([row.group1, row.group2])
        )
        assert row.westfall - 3e-4 <= tukey[name] <= row.single_step + 3e-4
        assert tukey[name] <= holm[name] <= row.shaffer * (1 + 1e-7)
    if case == "chickwts":
        assert ((tukey <= ALPHA).sum(), (holm <= ALPHA).sum()) == (9, 8)
        assert tukey["linseed vs meatmeal"] == pytest.approx(0.04968, abs=5e-6)
        assert holm["horsebean vs soybean"] == pytest.approx(0.001948, abs=5e-7)


@pytest.mark.parametrize("options", [{}, {"signs": True}, {"budget": 0}])
def test_it_rejects_all_that_tukeys_test_does(options):
    rng, critical = np.random.default_rng(3), stats.studentized_range.isf(ALPHA, 12, 60) / 2**0.5
    for _ in range(4):
        means = dict(enumerate(rng.normal(0, 0.9, 12)))
        result = ep.pairwise_from_summary(means, 1, 6, method="tukey+", **options)
        t = np.array([abs(u - v) for u, v in itertools.combinations(means.values(), 2)]) * 3**0.5
        assert result.mask[t >= critical].all()
    barely = dict.fromkeys(range(11), 0.0) | {11: critical * (1 + 1e-6) / 3**0.5}
    assert len(ep.pairwise_from_summary(barely, 1, 6, method="tukey+", **options).rejected) == 11


def test_fifty_groups_are_exact():
    data = workloads.frame(workloads.one_way("normal", 50, np.random.default_rng(0)))
    result = ep.pairwise(data, "y", "group", method="tukey+")
    assert result.exact
    assert len(result.rejected) > 20


def test_both_searches_agree_beyond_enumeration(monkeypatch):
    means, sizes = summary(np.random.default_rng(4), 11)
    by_cliques = ep.pairwise_from_summary(means, 1, sizes, method="holm+")
    monkeypatch.setattr(familywise._Survivors, "_solver", lambda self, part: None)
    for alpha in np.sort(by_cliques.adjusted_p())[[6, 15]] * (1 - 1e-6):
        general = ep.pairwise_from_summary(means, 1, sizes, alpha, method="holm+")
        assert general.exact
        assert general.mask.tolist() == (by_cliques.adjusted_p() <= alpha).tolist()


@pytest.mark.parametrize("budget", [0, 3_000, 15_000])
def test_what_the_budget_leaves_open_is_a_marked_upper_bound(budget):
    data = workloads.frame(workloads.one_way("three", 12, np.random.default_rng(1)))
    full, short = (
        ep.pairwise(data, "y", "group", method="tukey+", budget=b) for b in (None, budget)
    )
    assert set(short.rejected) <= set(full.rejected) == set(short.fwer(budget=10**7))
    assert short.upper_bound >= len(full.rejected)
    with pytest.warns(ep.EpartitionWarning, match="only upper bounds"):
        bounds = short.adjusted_p()
    exact, marked = full.adjusted_p(), bounds.index.isin(bounds.attrs["upper_bounds"])
    assert (bounds >= exact * (1 - 1e-9)).all()
    assert bounds[~marked].to_numpy() == pytest.approx(exact[~marked].to_numpy())
    assert (bounds <= ALPHA).tolist() == short.mask.tolist()


def test_a_rejection_whose_gate_is_shut_is_dropped():
    family = ep.Family(nx.empty_graph("abcd", nx.DiGraph), requires={"b": ["a"], "c": ["b"]})
    result = ep.holm_plus({"a": 0.2, "b": 0.001, "c": 0.002, "d": 0.003}, family)
    assert result.rejected == result.fwer() == result.largest() == ("d",)
    assert_adjusted(result, [0.2, 0.2, 0.2, 0.006])
    assert list(result.sets()) == [{"d"}]
    assert "gate is shut: 'b' requires 'a'; 'c' requires 'b'" in result.notes[-1]
    assert "gate is shut" in result.check(["b", "d"]).reason


def test_an_estimate_of_zero_gets_no_sign_even_at_level_one():
    for method in ("tukey+", "holm+"):
        result = ep.pairwise_from_summary(
            {"a": 1, "b": 1, "c": 9}, 1, 8, 1, signs=True, method=method
        )
        assert set(result.rejected) == {"a vs c", "b vs c"}


def test_the_details_name_the_bound():
    data = dataset("litter")
    for options, bound in [
        ({}, "the studentized range's"),
        ({"control": 0}, "Dunnett's"),
        ({"covariates": "number"}, "Šidák's"),
        ({"alternative": "less"}, "Bonferroni's"),
    ]:
        with warnings.catch_warnings(action="ignore"):
            result = ep.pairwise(data, "weight", "dose", method="tukey+", **options)
        assert f"by {bound} bound" in " ".join(result.details().split())


def test_ranks_take_holm_plus_only():
    data = dataset("chickwts")
    assert ep.pairwise(data, "weight", "feed", test="rank", method="holm+").rejected
    with pytest.raises(ep.InputError, match=r"'tukey\+' needs t tests.*'holm\+'"):
        ep.pairwise(data, "weight", "feed", test="rank", method="tukey+")


@pytest.mark.parametrize("options", [{}, {"control": "casein"}, {"test": "welch", "signs": True}])
def test_a_result_survives_pickling(options):
    result = ep.pairwise(dataset("chickwts"), "weight", "feed", method="tukey+", **options)
    assert pickle.loads(pickle.dumps(result)).adjusted_p().equals(result.adjusted_p())


def test_bh_plus_rejects_at_its_adjusted_p_value_and_not_below():
    rng = np.random.default_rng(0)
    names = [f"h{i}" for i in range(15)]
    gated = ep.Family(nx.empty_graph(names, nx.DiGraph), requires=dict.fromkeys(names[9:], "h0"))
    for family in [None, ep.Family.all_pairs(range(6)), gated] * 3:
        p = (rng.random(15) ** 3 / 2).round(3) + 0.001
        found = ep.bh_plus(p, family).adjusted_p()
        for alpha in np.outer(np.unique(found), [1 - 1e-7, 1 + 1e-7]).ravel().clip(max=1 - 1e-7):
            assert ep.bh_plus(p, family, alpha).mask.tolist() == (found <= alpha).tolist()


def test_bh_plus_falls_back_on_bhs_adjusted_p_values():
    p = workloads.unrestricted(300, np.random.default_rng(0))[1]
    result = ep.bh_plus(p)
    with pytest.warns(ep.EpartitionWarning, match="only upper bounds"):
        bounds = result.adjusted_p(budget=10)
    exact, marked = result.adjusted_p(), bounds.index.isin(bounds.attrs["upper_bounds"])
    assert (exact <= bounds).all()
    assert (bounds <= multipletests(p, method="fdr_bh")[1] * (1 + 1e-12)).all()
    assert bounds[~marked].to_numpy() == pytest.approx(exact[~marked].to_numpy())


def test_the_command_asks_for_adjusted_p_values_and_points_to_these_methods():
    arguments = "pairwise", CHICKWTS, *WEIGHT_BY_FEED
    for options, shown in [([], False), (["--adjusted"], True)]:
        run = command(*arguments, "--method", "bh+", "--format", "json", *options)
        assert ("adjusted_p" in json.dumps(run.json()["hypotheses"])) == shown
    assert "no adjusted p-values" in command(*arguments, "--adjusted").error()
    assert "--method tukey+ or --method holm+" in " ".join(
        command(*arguments, "--fwer").out.split()
    )
    assert "tukey+" not in command(*arguments, "--fwer", "--method", "holm+").out


def test_the_rivals_in_a_study_follow_their_definitions():
    from epartition.study.catalogue import CATALOGUE, Setting

    def rejected(name, family, estimates):
        draw = study.Draw(estimates=np.array(estimates), cov=np.eye(len(estimates)), df=None)
        mask = CATALOGUE[name].run(draw, Setting(family, ALPHA, None))
        return set(itertools.compress(family.names, mask))

    # Of four means, the critical ranges are 3.63 for all, 3.31 for three and 3.16 for two.
    pairs = ep.Family.all_pairs("abcd")
    assert rejected("regwq", pairs, [0, 3.2, 3.4, 6.3]) == {"a vs b", "a vs c", "a vs d"}
    assert rejected("regwq", pairs, [0, 3.2, 3.25, 6.3]) == {"a vs d"}
    assert rejected("regwq", pairs, [3.6, 0, 3.5, 3.4]) == set()
    control = ep.Family.to_control("abc", "a")  # Dunnett's value for two is 2.212
    assert rejected("dunnett", control, [0, 2.21 * 2**0.5, -2.215 * 2**0.5]) == {"c vs a"}
