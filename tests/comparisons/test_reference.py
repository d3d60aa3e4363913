"""Real data against R's emmeans 1.8.4, SciPy and statsmodels."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import epartition as ep

from support import ROOT, dataset

CHICKS = dataset("chickwts")
FEEDS = [sample.to_numpy() for _, sample in CHICKS.groupby("feed")["weight"]]


# The last two counts come from enumerating every partition, with the cost on a fine grid.
@pytest.mark.parametrize(
    ("name", "response", "group", "counts"),
    [
        ("plantgrowth", "weight", "group", [1, 1, 1, 1]),
        ("chickwts", "weight", "feed", [8, 11, 10, 12]),
        ("insectsprays", "count", "spray", [9, 9, 9, 9]),
        ("orchardsprays", "decrease", "treatment", [15, 19, 19, 22]),
    ],
)
@pytest.mark.filterwarnings("ignore:The variances are clearly unequal")
def test_counts_of_tukey_bh_by_plus_and_the_default(name, response, group, counts):
    frame = dataset(name)
    default, by_plus = (ep.pairwise(frame, response, group, method=m) for m in (None, "by+"))
    table, k = default.table(), frame[group].nunique()
    tukey = table["t"].abs() * np.sqrt(2) >= stats.studentized_range.isf(0.05, k, len(frame) - k)
    found = [tukey.sum(), ep.bh(table["p"]).sum(), len(by_plus.rejected), len(default.rejected)]
    assert found == counts
    assert default.exact


@pytest.mark.parametrize(
    ("case", "response", "group", "terms"),
    [
        ("chickwts", "weight", "feed", {}),
        ("orchardsprays", "decrease", "treatment", {"blocks": ["rowpos", "colpos"]}),
        ("litter", "weight", "dose", {"covariates": ["gesttime", "number"]}),
    ],
)
@pytest.mark.filterwarnings("ignore:The variances are clearly unequal")
def test_contrasts_match_emmeans(case, response, group, terms):
    expected = pd.read_csv(ROOT / "tests/data/emmeans_contrasts.csv").query("case == @case")
    table = ep.pairwise(dataset(case), response, group, **terms).table()
    names = expected["contrast"].str.replace("dose", "").str.replace(" - ", " vs ")
    assert table["hypothesis"].tolist() == names.tolist()
    columns = ["estimate", "se", "df", "p"]
    np.testing.assert_allclose(table[columns], expected[columns], rtol=1e-8)


def test_adjusted_means_in_incomplete_blocks_match_statsmodels():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(itertools.product("abcd", range(9)), columns=["g", "subject"])
    frame = frame.assign(x=rng.normal(size=36), y=rng.normal(size=36)).sample(28, random_state=0)
    result = ep.pairwise(frame, "y", "g", blocks="subject", covariates="x")
    fit = smf.ols("y ~ g + C(subject) + x", frame).fit()
    grid = pd.DataFrame(itertools.product("abcd", set(frame["subject"])), columns=["g", "subject"])
    expected = fit.predict(grid.assign(x=frame["x"].mean())).groupby(grid["g"]).mean()
    np.testing.assert_allclose(result.means()["mean"], expected)
    line = sm.stats.anova_lm(fit, typ=2).loc["g"]
    np.testing.assert_allclose([result.anova.statistic, result.anova.p], line[["F", "PR(>F)"]])
    assert "sphericity" in result.methods_sentence()


def test_the_omnibus_tests():
    welch = sm.stats.anova_oneway(FEEDS, use_var="unequal")
    for test, expected in [
        ("t", stats.f_oneway(*FEEDS)),
        ("welch", welch),
        ("rank", stats.kruskal(*FEEDS)),
    ]:
        found = ep.pairwise(CHICKS, "weight", "feed", test=test).anova
        np.testing.assert_allclose(
            [found.statistic, found.p], [expected.statistic, expected.pvalue]
        )


def test_welch_uses_restricted_by_plus():
    result = ep.pairwise(CHICKS, "weight", "feed", test="welch")
    p = [stats.ttest_ind(*two, equal_var=False).pvalue for two in itertools.combinations(FEEDS, 2)]
    np.testing.assert_allclose(result.table()["p"], p)
    assert (result.method, result.rejected) == ("by+", ep.by_plus(p, result.family).rejected)


@pytest.mark.parametrize(
    ("size", "digits", "method"),
    [(12, 9, "exact"), (5, 0, stats.PermutationMethod()), (90, 9, "asymptotic")],
)
def test_mann_whitney_matches_scipy(size, digits, method):
    x, y = (np.random.default_rng(1).normal(size=(2, size)) + np.array([[0], [0.8]])).round(digits)
    result = ep.pairwise({"x": x, "y": y}, wide=True, test="rank")
    expected = stats.mannwhitneyu(x, y, method=method).pvalue
    assert result.table()["p"][0] == pytest.approx(expected)


def test_e_values_are_the_bayes_factors_of_t():
    table = ep.pairwise(CHICKS, "weight", "feed", method="ebh+").table()
    ratio = stats.t.pdf(table["t"], 65, scale=np.sqrt(10)) / stats.t.pdf(table["t"], 65)
    np.testing.assert_allclose(table["e"], ratio)


@pytest.mark.parametrize("ones", [22, 25, 30, 40])
def test_a_far_tail_on_tied_data_is_not_too_thin(ones):
    data = {"x": np.arange(200) < ones, "y": np.arange(4800) < 250 - ones}
    result = ep.pairwise({key: 1.0 * x for key, x in data.items()}, wide=True, test="rank")
    assert result.table()["p"][0] >= stats.hypergeom.sf(ones - 1, 5000, 250, 200)
