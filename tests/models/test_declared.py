"""Declared families on raw data."""

import re
import shlex

import numpy as np
import pytest

import epartition as ep

from support import ROOT, command, dataset


@pytest.mark.parametrize(
    ("name", "possible", "rejected", "added"),
    [("litter_doses", 7, 3, 1), ("tooth_growth", 14, 4, 0), ("machines", 14, 4, 2)],
)
def test_the_command_in_each_example_does_what_it_says(
    name, possible, rejected, added, monkeypatch
):
    monkeypatch.chdir(ROOT)
    text = (ROOT / f"models/{name}.toml").read_text()
    words = shlex.split(re.search(r"epartition (.*)", text.replace("\\\n#", ""))[1])
    answer = command(*words, "--fwer", "--format", "json").json()
    assert (len(answer["rejected"]), answer["added_by_restrictions"]) == (rejected, added)
    assert f"{possible} of the" in answer["family"]
    assert f"{possible} of the" in text
    assert set(answer["fwer"]) <= set(answer["rejected"])


def test_every_real_example_is_tested():
    real = {f.stem for f in ROOT.glob("models/*.toml") if f.read_text().startswith("# Real")}
    assert real == {"litter_doses", "tooth_growth", "machines"}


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
