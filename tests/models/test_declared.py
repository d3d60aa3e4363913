"""Declared families on raw data."""

import itertools
import re
import shlex

import numpy as np
import pytest

import epartition as ep
from epartition.api.result import analysis_of

from support import ROOT, command, dataset


@pytest.mark.parametrize(
    ("name", "possible", "rejected", "added"),
    [
        ("litter_doses", "7 of the", 3, 1),
        ("tooth_growth", "14 of the", 4, 0),
        ("machines", "14 of the", 4, 2),
        ("tooth_anova", "47 of the", 7, 0),
        ("best_feed", "no logical restrictions", 3, 0),
    ],
)
def test_the_command_in_each_example_does_what_it_says(
    name, possible, rejected, added, monkeypatch
):
    monkeypatch.chdir(ROOT)
    text = (ROOT / f"models/{name}.toml").read_text()
    words = shlex.split(re.search(r"epartition (.*)", text.replace("\\\n#", ""))[1])
    answer = command(*words, "--fwer", "--format", "json").json()
    assert (len(answer["rejected"]), answer["added_by_restrictions"]) == (rejected, added)
    assert possible in answer["family"]
    assert possible in text
    assert set(answer["fwer"]) <= set(answer["rejected"])


def test_every_real_example_is_tested():
    real = {f.stem for f in ROOT.glob("models/*.toml") if f.read_text().startswith("# Real")}
    assert real == {"litter_doses", "tooth_growth", "machines", "tooth_anova", "best_feed"}


def test_means_give_what_their_estimates_and_covariance_give():
    chicks = dataset("chickwts")
    family = ep.Family(
        {
            "near": "abs(casein - sunflower) >= 50",
            "less": "linseed >= soybean",
            "mid": "2 * meatmeal == casein + horsebean",
        }
    )
    feeds = chicks.groupby("feed").weight
    variance = (feeds.var() * (feeds.size() - 1)).sum() / 65
    by_hand = ep.contrasts(family, feeds.mean(), np.diag(variance / feeds.size()), 65)
    result = ep.contrasts(family, ep.marginal_means(chicks, "weight ~ feed", "feed"))
    np.testing.assert_allclose(result.table().p, by_hand.table().p)
    assert result.rejected == by_hand.rejected


def test_a_family_is_repeated_in_each_stratum():
    means = ep.marginal_means(dataset("toothgrowth"), "length ~ supp * dose", "dose", by="supp")
    doses = ep.Family(
        {"mid": "ug1000 <= ug0500", "top": "ug2000 <= ug0500"}, relations=["implies(top, mid)"]
    )
    result = ep.contrasts(doses, means)
    assert result.family.names == ("mid | OJ", "top | OJ", "mid | VC", "top | VC")
    assert result.family.count() == 3 * 3 - 1
    np.testing.assert_allclose(result.table().estimate, [9.47, 12.83, 8.79, 18.16])
    steps = ep.contrasts(ep.Family.consecutive(means.groups), means)
    np.testing.assert_allclose(steps.table().estimate, [9.47, 3.36, 8.79, 9.37])
    cells = ep.contrasts(ep.Family({"h": "`ug0500:OJ` == `ug0500:VC`"}), means)
    assert cells.table().estimate[0] == pytest.approx(5.25)


def test_a_parameter_that_is_no_label_is_named():
    means = ep.marginal_means(dataset("chickwts"), "weight ~ feed", "feed")
    with pytest.raises(ep.InputError, match=r"labels of 'feed'.*did you mean 'casein'"):
        ep.contrasts(ep.Family({"h": "casien == soybean"}), means)


def test_an_assumption_that_the_estimates_contradict_is_warned_of():
    nulls, estimates = {"h": "high == low"}, {"low": 0.0, "high": 9.0}
    with pytest.warns(
        ep.EpartitionWarning, match="contradict the assumption 'high <= low', by 6.36"
    ):
        ep.contrasts(ep.Family(nulls, assume=["high <= low"]), estimates, np.eye(2))
    assert not ep.contrasts(ep.Family(nulls, assume=["high >= low"]), estimates, np.eye(2)).notes


def test_the_interval_suite_warns_of_a_contradicted_assumption_too():
    family = ep.Family({"a": "a <= 0", "b": "b <= 0"}, assume=["a <= b"])
    with pytest.warns(ep.EpartitionWarning, match="contradict the assumption 'a <= b', by 4 "):
        ep.intervals(family, [8, 0], [1, 1])
    assert not ep.intervals(family, [0, 8], [1, 1]).notes


@pytest.mark.parametrize("size", [2, 3, 7, 20])
def test_polynomial_trends_are_orthogonal_and_of_their_degree(size):
    family, steps = ep.Family.polynomial(range(size)), np.linspace(-1, 1, size)
    for degree in range(size):
        values = {str(i): value for i, value in enumerate(steps**degree)}
        t = ep.contrasts(family, values, np.eye(size)).table().t.to_numpy()
        np.testing.assert_allclose(t[degree:], 0, atol=1e-12)
        assert degree == 0 or t[degree - 1] > 0


def test_polynomial_trends_of_uneven_doses_are_warned_of():
    with pytest.warns(ep.EpartitionWarning, match="not equally spaced"):
        ep.Family.polynomial([0, 5, 50, 500])


OATS = {"variety": ["GoldenRain", "Marvellous", "Victory"], "nitro": ["n0", "n2", "n4", "n6"]}


@pytest.mark.filterwarnings("ignore::epartition.EpartitionWarning")
@pytest.mark.parametrize(
    ("terms", "options", "words"),
    [
        ("", {}, "F tests (57 df)"),
        (" + (1 | block/variety)", {}, "F tests with Satterthwaite's"),
        ("", {"distribution": "poisson"}, "Wald tests"),
        ("", {"robust": True}, "robust"),
    ],
)
def test_a_factorial_has_the_tests_of_the_anova_table(terms, options, words):
    oats = dataset("oats").drop([0, 17, 40])
    means = ep.marginal_means(oats, f"yield ~ variety * nitro{terms}", [*OATS], **options)
    result = ep.contrasts(ep.Family.factorial(OATS), means)
    found, table = analysis_of(result).evidence, means.anova()
    assert result.family.names[:3] == tuple(table.term)
    ours = np.column_stack([found.statistic, found.df1, found.df, found.p])[:3]
    np.testing.assert_allclose(ours, table[["statistic", "df1", "df2", "p"]], rtol=1e-6)
    np.testing.assert_allclose(found.law.p, found.p, rtol=1e-6)
    assert "nitro" in result.rejected
    assert words in found.tests
    assert found.approximate == bool(terms or options)


def test_three_factors_have_the_tests_of_the_anova_table():
    labels = {"a": ["x", "y"], "b": [1, 2, 3], "c": ["u", "v"]}
    cells = np.array(list(itertools.product(*labels.values())) * 3)[:-2]
    data = dict(zip(labels, cells.T, strict=True), y=np.random.default_rng(0).normal(size=34))
    means = ep.marginal_means(data, "y ~ a * b * c", [*labels])
    table = ep.contrasts(ep.Family.factorial(labels), means, method="holm+").table()
    assert len(table) == 7 + 6 + 4 + 6
    anova = means.anova().set_index("term").p
    np.testing.assert_allclose(table.set_index("hypothesis").p[anova.index], anova)
    within = ep.marginal_means(data, "y ~ a * b * c", "b", by=["a", "c"])
    simple = ep.contrasts(ep.Family({"b": "`1` == `2` == `3`"}), within, method="by+").table()
    np.testing.assert_allclose(table.set_index("hypothesis").p[simple.hypothesis], simple.p)


def test_a_simple_effect_implies_a_main_effect_or_an_interaction():
    family = ep.Family.factorial({"a": "xyz", "b": "uv"})
    for true in family.null_sets():
        assert ({"a", "a:b"} <= true) == ({"a | u", "a | v"} <= true)
    assert family.is_possible(["a"])
    assert family.is_possible(["a:b"])


def test_each_group_against_the_mean():
    values = {10: 1.0, 20: 2.0, 30: 9.0}
    result = ep.contrasts(ep.Family.to_mean(values), values, np.eye(3))
    np.testing.assert_allclose(result.table().estimate, [-3, -2, 5])
    np.testing.assert_allclose(result.table().se ** 2, 2 / 3)
    assert not result.family.is_possible(["10 vs mean", "20 vs mean"])


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ({"a": "xy"}, "two or three factors"),
        (["xy", "uv"], "two or three factors"),
        ({"a": "xy", "b": ["u"]}, "from 2 to 1,000 labels; got 'u'"),
        ({"a": "xy", "b": [1, "1"]}, "label of 'b' must appear once"),
        ({"a": "xy", "b": ["u", "v` == `w"]}, "backtick"),
        ({"a": range(40), "b": range(40)}, "at most 1,000 cells"),
    ],
)
def test_a_factorial_that_cannot_be_declared(factors, message):
    with pytest.raises(ep.InputError, match=message):
        ep.Family.factorial(factors)


@pytest.mark.parametrize("doses", [["ug0500", "ug1000"], ["ug0500", "ug1000", "ug2000"]])
def test_an_additive_model_has_no_test_of_the_interaction(doses):
    teeth = dataset("toothgrowth").query("dose in @doses")
    means = ep.marginal_means(teeth, "length ~ supp + dose", ["supp", "dose"])
    with pytest.warns(ep.EpartitionWarning, match="no test of 'supp:dose', so p = 1"):
        result = ep.contrasts(ep.Family.factorial({"supp": ["OJ", "VC"], "dose": doses}), means)
    np.testing.assert_allclose(result.table().p[:3], [*means.anova().p, 1])
    assert set(result.family.names) - set(result.rejected) == {"supp:dose"}


def test_an_empty_cell_is_named_by_the_hypotheses_that_need_it():
    oats = dataset("oats").query("variety != 'Victory' or nitro != 'n6'")
    means = ep.marginal_means(oats, "yield ~ variety * nitro", "nitro", by="variety")
    with pytest.raises(ep.InputError, match=r"cannot estimate 'flat \| Victory', because"):
        ep.contrasts(ep.Family({"flat": "n0 == n2 == n4 == n6"}), means)


@pytest.mark.parametrize("method", ["calibrated", "by+", "bh+", "holm+", "tukey+"])
def test_each_stratum_keeps_the_gates(method):
    means = ep.marginal_means(dataset("toothgrowth"), "length ~ supp * dose", "dose", by="supp")
    nulls = {"step": "ug2000 - ug1000 <= 2", "flat": "ug0500 == ug1000 == ug2000"}
    result = ep.contrasts(ep.Family(nulls, requires={"flat": ["step"]}), means, method=method)
    assert result.family.requires == {"flat | OJ": ("step | OJ",), "flat | VC": ("step | VC",)}
    assert set(result.rejected) == {"step | VC", "flat | VC"}


@pytest.mark.filterwarnings("ignore::epartition.EpartitionWarning")
def test_a_group_with_no_events_is_tested_in_a_composite_null():
    data = {"arm": ["a", "b", "c"], "cured": [0, 19, 18], "ill": [20, 1, 2]}
    means = ep.marginal_means(data, "cbind(cured, ill) ~ arm", "arm", distribution="binomial")
    family = ep.Family({"best": "a >= b and a >= c", "same": "b == c", "all": "a == b == c"})
    assert "best" in ep.contrasts(family, means).rejected


def test_the_command_takes_a_method_a_seed_and_estimates_from_elsewhere(tmp_path):
    files = {
        "model.toml": '[hypotheses]\nall = "a == b == c"\nab = "a == b"\n',
        "means.csv": "g,emmean,SE,df\na,0,1,9\nb,1,1,9\nc,7,1,9\n",
        "cov.csv": ",a,b,c\na,1,0,0\nb,0,1,0\nc,0,0,1\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    model, means, cov = (tmp_path / name for name in files)
    words = "contrasts", means, "--model", model, "--estimates", "--cov", cov, "--format", "json"
    found = command(*words, "--method", "holm+", "--seed", 4).json()
    assert (found["method"], found["rejected"]) == ("holm+", ["all"])
    assert "seed, 4," in " ".join(command(*words, "--seed", 4).json()["assumptions"])
    assert "--robust does not apply" in command(*words, "--robust").error()


def test_the_model_file_in_the_help_can_be_read(tmp_path):
    shown = re.search(r"\[hypotheses\]\n(.+\n)+", command("contrasts", "--help").out)[0]
    (tmp_path / "model.toml").write_text(shown)
    assert len(ep.Family.load(tmp_path / "model.toml")) == 3


def test_a_margin_on_the_log_scale_is_pointed_out():
    means = ep.marginal_means(dataset("plantgrowth"), "log(weight) ~ group", "group")
    for null, noted in [("abs(trt1 - ctrl) >= 2", True), ("trt1 == trt2", False)]:
        notes = ep.contrasts(ep.Family({"null": null}), means).notes
        assert any("are on the log scale" in note for note in notes) == noted
