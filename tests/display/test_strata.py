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
    return " ".join(repr(result).split())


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
