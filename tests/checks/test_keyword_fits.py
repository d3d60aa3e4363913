"""Paired t tests, and the classical analysis of variance of the keywords' fits."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from checks import layout
from scipy import stats

import epartition as ep


def visits(seed=0):
    frame, rng = layout(subject=range(9), g=list("abcd")), np.random.default_rng(seed)
    errors = rng.normal(size=36) * np.tile([1, 1, 2, 4], 9)
    return frame.assign(y=rng.normal(size=9).repeat(4) + errors + 5 * (frame.g == "b"))


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
@pytest.mark.parametrize("lost", [[], [0, 6, 7, 21]])
def test_welch_with_a_block_gives_paired_t_tests(lost, unit):
    frame = visits().drop(index=lost)
    wide = frame.pivot(index="subject", columns="g", values="y")
    result = ep.pairwise(frame.assign(y=frame.y * unit), "y", "g", blocks="subject", test="welch")
    for pair in result.table().itertuples():
        both = wide[[pair.group1, pair.group2]].dropna()
        expected = stats.ttest_rel(*both.to_numpy().T)
        assert (pair.t, pair.df, pair.p) == pytest.approx(
            (expected.statistic, expected.df, expected.pvalue)
        )
    assert "a vs b" in result.rejected
    assert ("blocks lack a group" in " ".join(result.notes)) == bool(lost)


@pytest.mark.parametrize("options", [{"signs": True}, {"alternative": "less"}, {}])
def test_paired_t_tests_take_the_calibrated_method(options):
    result = ep.pairwise(
        visits(), "y", "g", blocks="subject", test="welch", method="calibrated", **options
    )
    assert result.table().rejected[0]


def test_the_test_of_all_groups_for_two_is_the_paired_test():
    result = ep.pairwise(visits().query("g < 'c'"), "y", "g", blocks="subject", test="welch")
    assert result.anova.p == pytest.approx(result.table().p[0])


def test_a_pair_with_constant_differences_is_no_evidence():
    frame = visits()
    frame.loc[frame.g == "b", "y"] = frame.y[frame.g == "a"].to_numpy() + 0.1
    with pytest.warns(
        ep.EpartitionWarning, match="In 'a vs b' the paired differences are constant"
    ):
        assert not ep.pairwise(frame, "y", "g", blocks="subject", test="welch").table().rejected[0]


def test_paired_t_tests_refuse_what_is_not_one_value_for_each_block_and_group():
    with pytest.raises(ep.InputError, match="repeats; use average=True"):
        ep.pairwise(pd.concat([visits(), visits(1)]), "y", "g", blocks="subject", test="welch")
    with pytest.raises(ep.InputError, match="cannot adjust for covariates"):
        ep.pairwise(visits(), "y", "g", covariates="subject", test="welch")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("blocks", "covariates"),
    [([], []), (["b"], []), ([], ["x"]), (["b", "c"], ["x", "z"]), (["b", "outer"], ["of_b"])],
)
def test_each_term_is_tested_after_all_the_others(blocks, covariates):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(60, 3)), columns=list("xyz"))
    frame[["g", "b", "c"]] = rng.integers([3, 8, 4], size=(60, 3))
    frame = frame.assign(outer=frame.b // 4, of_b=np.sin(frame.b), y=frame.y + frame.b + frame.x)
    terms = {name: f"C({name})" for name in ["g", *blocks]} | {name: name for name in covariates}

    def fit(without=None):
        kept = [text for name, text in terms.items() if name != without]
        return smf.ols("y ~ " + " + ".join(["1", *kept]), frame).fit()

    full = fit()
    expected = [(n, fit(n).df_resid - full.df_resid, fit(n).ssr - full.ssr) for n in terms]
    expected = [each for each in expected if each[1]] + [("residual", full.df_resid, full.ssr)]
    result = ep.pairwise(frame, "y", "g", blocks=blocks, covariates=covariates)
    rows = result._analysis.evidence.groups.anova
    assert [row[:2] for row in rows] == [each[:2] for each in expected]
    assert [row.sum_of_squares for row in rows] == pytest.approx([each[2] for each in expected])
