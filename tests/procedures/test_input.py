"""What the procedures accept, what they refuse, and that they leave their input alone."""

import pickle

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import epartition as ep

THREE = ep.Family.free(["a", "b", "c"])
PAIRS = ep.Family.all_pairs("xyz")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ep.ebh_plus({"a": 1, "b": -2}), "negative; 'b' has -2"),
        (lambda: ep.ebh([1, -2]), "negative; 1 has -2"),
        (lambda: ep.by_plus([0.1, 1.2, 0.3], THREE), r"\[0, 1\]; 'b' has 1.2"),
        (lambda: ep.su_plus([-0.1]), r"\[0, 1\]; 0 has -0.1"),
        (lambda: ep.bh([0.1, "0.2"]), "of 1 must be a number"),
        (lambda: ep.by_plus([0.1], alpha=0), "alpha must be .* got 0"),
        (lambda: ep.by_plus([0.1], alpha=5), "alpha must be .* got 5"),
        (lambda: ep.ebh_plus([1], alpha=float("nan")), "alpha must be"),
        (lambda: ep.su_plus([1], alpha=1e-310), "at least 1e-300"),
        (lambda: ep.by_plus([0.1], 0.05), "family must be a Family"),
        (lambda: ep.by_plus([0.1, 0.2], THREE), "expected 3 p-values"),
        (lambda: ep.by_plus([]), "no p-values"),
        (lambda: ep.by_plus([[0.1, 0.2]]), "flat sequence"),
        (lambda: ep.by_plus({"a": 0.1, "b": 0.1}, THREE), "no p-value was given for 'c'"),
        (lambda: ep.by_plus({"a": 0, "b": 0, "cc": 0}, THREE), "'cc'; did you mean 'c'"),
        (lambda: ep.by_plus(pd.Series([0.1, 0.2], ["a", "a"])), "repeated: 'a'"),
        (lambda: ep.by_plus([0.1], budget=-1), "budget must be"),
        (lambda: ep.by_plus([0.1] * 3, PAIRS).check(["x vs w"]), "unknown hypothesis 'x vs w'"),
        (lambda: ep.by_plus([0.1] * 3, THREE).check(["a", "a"]), "repeated: 'a'"),
        (lambda: ep.by_plus([0.1, 0.2]).check([True, False]), "not by a mask"),
        (lambda: ep.by_plus([0.1]).at(0.1), "depends on alpha"),
        (lambda: ep.su_plus([0.1]).adjusted_p(), "no adjusted p-values"),
        (lambda: ep.by_plus([0.1]).letters(), "compare all pairs"),
        (lambda: ep.by_plus([0.1, 0.1]).largest([0], [1]), "inside within; 1 does not"),
        (lambda: ep.by_plus([0.1, 0.1]).largest(at_most=-1), "at_most must be"),
        (lambda: ep.partition(ep.Suite(lambda S: np.nan), THREE), r"NaN.*for \{'"),
        (lambda: ep.partition(ep.Suite(lambda S: -1), THREE), "non-negative"),
        (lambda: ep.partition(ep.Suite(len, score={"a": 1}), THREE), "no score was given"),
        (lambda: ep.partition(len, THREE), "must be a Suite"),
        (lambda: ep.Suite(3), "must be a function"),
        (lambda: ep.by_plus(np.ones(20_100), ep.Family.all_pairs(range(201))), "up to 20,000"),
    ],
)
def test_bad_input_names_the_culprit(call, message):
    with pytest.raises(ValueError, match=message) as caught:
        call()
    assert isinstance(caught.value, ep.EpartitionError)


@pytest.mark.parametrize("nothing", [None, np.nan, pd.NA])
def test_a_missing_value_stays_in_the_family(nothing):
    result = ep.by_plus({"a": 0.02, "b": nothing, "c": 0.02})
    assert result.rejected == ep.by_plus({"a": 0.02, "b": 1, "c": 0.02}).rejected == ()
    np.testing.assert_array_equal(result.table()["p"], [0.02, np.nan, 0.02])
    assert "missing for 'b'" in repr(result)
    np.testing.assert_array_equal(ep.ebh_plus([nothing, 40]).table()["e"], [np.nan, 40])
    with pytest.warns(ep.EpartitionWarning, match="missing for 0"):
        assert ep.bh([nothing, 0.025]).tolist() == [False, True]


def test_values_are_matched_by_name():
    assert ep.ebh_plus(pd.Series({"c": 90, "a": 0, "b": 1}), THREE).rejected == ("c",)


def test_neither_input_nor_result_can_be_changed_through_the_other():
    p = np.array([0.001, np.nan, 0.5])
    result = ep.by_plus(p)
    assert np.isnan(p[1])
    p[:] = 1
    result.mask[:] = False
    table = result.table()
    table.loc[:, "p"] = 0.0
    assert result.mask.tolist() == [True, False, False]
    np.testing.assert_array_equal(result.table()["p"], [0.001, np.nan, 0.5])
    with pytest.raises(AttributeError):
        result.rejected = ()


@pytest.mark.parametrize("groups", [4, 12])
def test_a_result_survives_pickling(groups):
    family = ep.Family.all_pairs(range(groups))
    result = ep.by_plus(np.geomspace(1e-9, 1, len(family)), family)
    copy = pickle.loads(pickle.dumps(result))
    assert (repr(copy), copy.fwer()) == (repr(result), result.fwer())


def test_the_baselines_agree_with_statsmodels():
    for p in np.random.default_rng(0).random((20, 30)) ** 5:
        assert np.array_equal(ep.bh(p), multipletests(p, method="fdr_bh")[0])
        assert np.array_equal(ep.by(p), multipletests(p, method="fdr_by")[0])
        assert np.array_equal(ep.ebh(1 / p), ep.bh(p))


def test_a_long_table_is_cut_short_and_says_so():
    text = repr(ep.ebh_plus([0] * 999 + [1e9]))
    assert text.splitlines()[3].split() == ["999", "1e+09", "yes"]
    assert "940 more rows" in text
