"""Models in the displays: strata, ratios, and means on the response's scale."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest

import epartition as ep

from support import ROOT, dataset


def study(name):
    return pd.read_csv(ROOT / f"tests/models/studies/{name}.csv")


def printed(result):
    return " ".join(result.details().split())


@pytest.fixture(scope="module")
def oats():
    formula = "yield ~ variety * nitro + (1 | block/variety)"
    return ep.marginal_means(study("oats"), formula, "nitro", by="variety")


def test_letters_are_given_within_each_stratum(oats):
    result = ep.pairwise(oats)
    letters = result.means().set_index(["by", "group"])["letters"]
    assert result.mask.any()
    for row in result.table().itertuples():
        shared = set(letters[row.by, row.group1]) & set(letters[row.by, row.group2])
        assert bool(shared) != row.rejected
    assert letters.xs("n6", level="group").tolist() == ["a"] * 3
    for text in (printed(result), result.methods_sentence()):
        assert "3 strata of variety form one family" in text


@pytest.mark.parametrize(("declared", "panels"), [(False, 6), (True, 4)])
def test_each_stratum_has_a_panel_and_every_table_is_saved(oats, tmp_path, declared, panels):
    family = ep.Family.consecutive(oats.groups)
    result = ep.contrasts(family, oats) if declared else ep.pairwise(oats)
    axes = result.plot().figure.axes
    titles = [ax.get_title("left").splitlines()[-1] for ax in axes]
    assert len(axes) == panels
    assert titles[:3] == [f"variety = {name}" for name in ("GoldenRain", "Marvellous", "Victory")]
    result.save(path := tmp_path / "result.json")
    found = json.loads(path.read_text())
    assert [len(found[key]) for key in ("groups", "terms", "components")] == [12, 3, 3]
    assert "approximately" in found["methods_sentence"]


def test_counts_are_shown_as_ratios_and_on_their_own_scale():
    sprays = dataset("insectsprays")
    means = ep.marginal_means(sprays, "count ~ spray", "spray", distribution="quasipoisson")
    result, counts = ep.pairwise(means), sprays.groupby("spray")["count"].mean()
    table = result.table()
    assert result.means()["response"].tolist() == pytest.approx(counts.tolist())
    ratios = [a / b for a, b in itertools.combinations(counts, 2)]
    assert table["ratio"].tolist() == pytest.approx(ratios)
    assert table["ratio_upper"].tolist() == pytest.approx(np.exp(table["upper"]).tolist())
    assert "CV" not in printed(result)
    nulls = ep.Family({"pair": "A == B", "level": "A == 2", "sum": "A + B == 2 * C"})
    found = ep.contrasts(nulls, means).table()["ratio"].tolist()
    assert found == pytest.approx([ratios[0], np.nan, np.nan], nan_ok=True)


def test_proportions_are_shown_as_odds_ratios():
    frame = {"dead": [2, 6], "alive": [8, 4], "dose": ["low", "high"]}
    means = ep.marginal_means(frame, "cbind(dead, alive) ~ dose", "dose", distribution="binomial")
    result = ep.pairwise(means, control="low")
    assert result.table()["ratio"].item() == pytest.approx(6)
    assert "odds ratio" in printed(result)


def test_a_slope_is_not_transformed_back():
    formula = "log(strength) ~ machine * diameter"
    result = ep.pairwise(ep.marginal_means(study("fiber"), formula, "machine", slope="diameter"))
    assert not {"ratio", "response"} & {*result.table(), *result.means()}
    assert "slopes are on the log scale." in printed(result)


def test_a_group_that_cannot_be_estimated_gets_no_letter():
    result = ep.pairwise(
        ep.marginal_means(study("nutrition"), "gain ~ age * race", "race", by="age")
    )
    means = result.means()
    assert (means["letters"] == "").tolist() == (means["n"] == 0).tolist()
    overall = ep.pairwise(ep.marginal_means(study("nutrition"), "gain ~ age * race", "race"))
    assert overall.letters()["Hispanic"] == ""
    assert result.methods_sentence().startswith("The 6 pairs of groups that the model could")


def test_a_pair_is_printed_without_its_stratum(oats):
    result = ep.pairwise(oats, control="n0", alternative="greater")
    assert "Victory n2 vs n0 " in printed(result)
    assert "Within each stratum, groups were compared with the control n0" in printed(result)


def test_the_methods_paragraph_calls_a_slope_a_slope():
    means = ep.marginal_means(
        study("fiber"), "strength ~ machine * diameter", "machine", slope="diameter"
    )
    text = ep.pairwise(means, control="A", alternative="less").methods_sentence()
    assert "a group's slope is less than that of A" in text
    assert "mean" not in text


@pytest.mark.parametrize(
    ("left", "there", "back"),
    [
        ("log1p(y)", np.log1p, np.expm1),
        ("asin(sqrt(y))", lambda y: np.arcsin(np.sqrt(y)), lambda x: np.sin(x) ** 2),
        ("scale(y)", np.asarray, np.asarray),
    ],
)
def test_means_are_transformed_back_wherever_they_are_shown(left, there, back):
    y = np.array([[0.11, 0.25, 0.18, 0.3], [0.52, 0.44, 0.67, 0.6]])
    means = ep.marginal_means({"y": y.ravel(), "g": list("aaaabbbb")}, f"{left} ~ g", "g")
    expected = back(there(y).mean(axis=1))
    for table in (means.table(), ep.pairwise(means).means()):
        assert table["response"].to_numpy() == pytest.approx(expected)
    for text in (repr(means), repr(ep.pairwise(means))):
        assert f" {expected[0]:.3g} " in text
