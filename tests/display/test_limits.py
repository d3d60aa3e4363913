"""Confidence limits, against SciPy."""

import numpy as np
import pytest
from scipy import stats

import epartition as ep

from support import ROOT, dataset

CHICKS = dataset("chickwts")
SAMPLES = {feed: sample.to_numpy() for feed, sample in CHICKS.groupby("feed")["weight"]}


def ends(table):
    return table[["lower", "upper"]].to_numpy().T


def test_welchs_limits_are_the_last_columns():
    result = ep.pairwise(CHICKS, "weight", "feed", test="welch")
    table = result.table()
    assert list(table)[-2:] == ["lower", "upper"]
    tests = [
        stats.ttest_ind(SAMPLES[u], SAMPLES[v], equal_var=False)
        for u, v in zip(table["group1"], table["group2"], strict=True)
    ]
    for level, found in [(0.95, table), (0.8, result.confidence_limits(0.8))]:
        expected = np.transpose([test.confidence_interval(level) for test in tests])
        assert ends(found) == pytest.approx(expected)
    together = result.confidence_limits(simultaneous=True)
    assert set(together["rule"]) == {"Bonferroni, approximate"}
    assert ends(together) == pytest.approx(ends(result.confidence_limits(1 - 0.05 / 15)))


@pytest.mark.parametrize("signs", [False, True])
def test_all_pairs_get_tukeys_limits(signs):
    found = ep.pairwise(CHICKS, "weight", "feed", signs=signs).confidence_limits(0.9, True)
    tukey = stats.tukey_hsd(*SAMPLES.values()).confidence_interval(0.9)
    assert set(found["rule"]) == {"Tukey"}
    assert ends(found) == pytest.approx(np.array(tukey)[:, *np.triu_indices(6, 1)], abs=1e-3)


def test_a_control_gets_dunnetts_limits():
    control, *others = SAMPLES.values()
    found = ep.pairwise(CHICKS, "weight", "feed", control="casein").confidence_limits(0.95, True)
    dunnett = stats.dunnett(*others, control=control, random_state=0).confidence_interval()
    assert set(found["rule"]) == {"Dunnett"}
    assert ends(found) == pytest.approx(np.array(dunnett), abs=0.2)


def test_each_hypothesis_about_a_parameter_gets_that_parameters_limits():
    family = ep.Family.load(ROOT / "models/endpoints.toml")
    estimates = {"sleep": -0.6, "relief": 1.3, "mobility": 0.6}
    table = ep.intervals(family, estimates, dict.fromkeys(estimates, 0.5)).table()
    centres = [estimates[name.split("_")[0]] for name in table["hypothesis"]]
    assert ends(table) == pytest.approx(np.array(stats.norm.interval(0.95, centres, 0.5)))


def test_limits_that_cannot_be_given_are_refused():
    with pytest.raises(ep.InputError, match="need estimates"):
        ep.by_plus([0.01]).confidence_limits()
    with pytest.raises(ep.InputError, match="between 0 and 1"):
        ep.pairwise_from_summary([0, 1], 1, 5).confidence_limits(95)
