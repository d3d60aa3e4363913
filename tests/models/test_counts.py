"""Counts and proportions: what must never pass in silence."""

import dataclasses
import sys

import glmm
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epartition as ep

from support import dataset

ZEROS = pd.DataFrame(
    {"g": np.repeat(list("abc"), 4), "y": [0, 0, 0, 0, 5, 7, 6, 4, 15, 12, 17, 16]}
)


@pytest.mark.parametrize("distribution", ["poisson", "quasipoisson", "negative-binomial"])
@pytest.mark.parametrize(
    "options", [{}, {"signs": True}, {"method": "by+"}, {"alternative": "less"}]
)
@pytest.mark.filterwarnings("ignore:With 8 rows")
def test_a_group_of_zeros_is_tested_and_leaves_the_others_right(distribution, options):
    with pytest.warns(ep.EpartitionWarning, match="predicts 4 rows perfectly"):
        means = ep.marginal_means(ZEROS, "y ~ g", "g", distribution=distribution)
    result = ep.pairwise(means, **options)
    table = result.table()
    assert table.estimate.isna().tolist() == [True, True, False]
    assert table.ratio[2] == pytest.approx(22 / 60)
    assert (table.t < 0).all()
    assert len(result.rejected) == 3
    assert len(ep.contrasts(ep.Family.consecutive("abc"), means).rejected) == 2


@pytest.mark.filterwarnings("ignore:The model predicts")
@pytest.mark.parametrize(
    "table", [[[0, 20], [19, 1]], [[0, 20], [20, 0]], [[0, 1000], [1, 9]], [[3, 0], [1, 5]]]
)
def test_no_events_get_the_larger_p_of_yates_test_and_the_g_test(table):
    frame = pd.DataFrame(table, columns=["s", "f"]).assign(g=["a", "b"])
    means = ep.marginal_means(frame, "cbind(s, f) ~ g", "g", distribution="binomial")
    expected = max(stats.chi2_contingency(table, *how).pvalue for how in [(False, 0), (True, 1)])
    assert ep.pairwise(means).table().p[0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.filterwarnings("ignore::epartition.EpartitionWarning")
@pytest.mark.parametrize(("formula", "cluster"), [("y ~ g", "cage"), ("y ~ g + (1 | cage)", None)])
def test_events_in_a_single_cluster_are_no_evidence_against_a_group_with_none(formula, cluster):
    frame = pd.DataFrame({"g": np.repeat(list("abc"), 40), "cage": np.arange(120) // 10})
    frame["y"] = np.isin(frame.cage, [4, 8, 9]) * np.tile([3, 5], 60)
    means = ep.marginal_means(frame, formula, "g", distribution="poisson", cluster=cluster)
    assert ep.pairwise(means).table().p[0] > 0.2


def test_separated_rows_are_not_among_the_degrees_of_freedom_of_a_dispersion():
    options = {"formula": "y ~ g", "group": "g", "distribution": "quasipoisson"}
    with pytest.warns(ep.EpartitionWarning, match="separation"):
        last = ep.pairwise(ep.marginal_means(ZEROS, **options)).table().iloc[-1]
    dispersion = (5 / 5.5 + 14 / 15) / 6
    assert (last.df, last.se) == pytest.approx((6, np.sqrt(dispersion * (1 / 22 + 1 / 60))))


def test_a_block_of_all_successes_leaves_the_differences_estimable():
    frame = pd.DataFrame({"g": list("ab") * 3, "site": list("ppqqrr"), "s": [9, 9, 2, 6, 3, 8]})
    options = {"formula": "cbind(s, 9 - s) ~ g + site", "group": "g", "distribution": "binomial"}
    with pytest.warns(ep.EpartitionWarning, match="separation"):
        means = ep.marginal_means(frame, **options)
    rest = ep.pairwise(ep.marginal_means(frame[2:], **options)).table()
    assert means.table()["mean"].isna().all()
    np.testing.assert_allclose(ep.pairwise(means).table().t, rest.t)


def test_complete_separation_is_an_error_and_a_tiny_mean_is_not_separation():
    frame = pd.DataFrame({"g": list("ab") * 6, "x": range(12), "y": [0] * 6 + [1] * 6})
    with pytest.raises(ep.InputError, match="complete separation"):
        ep.marginal_means(frame, "y ~ g + x", "g", distribution="quasibinomial")
    frame["y"], frame["area"] = [0, 0, 3, 4, 2, 5, 3, 4, 2, 6, 3, 5], [1e-9] * 2 + [1] * 10
    means = ep.marginal_means(frame, "y ~ g + offset(log(area))", "g", distribution="poisson")
    np.testing.assert_allclose(np.exp(means.table()["mean"]), [13 / 5, 24 / 5])


def test_a_small_negative_binomial_fit_is_warned_of():
    with pytest.warns(ep.EpartitionWarning, match="72 rows for 6 coefficients.*too liberal"):
        ep.marginal_means(
            dataset("insectsprays"), "count ~ spray", "spray", distribution="negative-binomial"
        )


def test_overdispersion_is_warned_of_with_its_remedy():
    with pytest.warns(ep.EpartitionWarning, match="vary 1.51 times.*distribution='quasipoisson'"):
        ep.marginal_means(dataset("insectsprays"), "count ~ spray", "spray", distribution="poisson")


@pytest.mark.parametrize(
    ("formula", "distribution", "message"),
    [
        ("y / 2 ~ g", "poisson", "2.5 in row 4.*whole number"),
        ("y - 1 ~ g", "quasipoisson", "not be negative"),
        ("y / 20 ~ g", "binomial", "be 0 or 1; give counts as cbind"),
        ("cbind(y, 10 - y) ~ g", "binomial", "10 - y is -5 in row 8"),
        ("y ~ g + (1 | g)", "quasipoisson", "choose from 'normal', 'poisson'.*cluster='g'"),
        ("(y + 1) / 1e20 ~ g", "gamma", "change its unit"),
        ("y ~ g", "gamma", "is 0 in row 0.*above 0"),
    ],
)
def test_a_response_that_is_no_count_is_refused(formula, distribution, message):
    with pytest.raises(ep.InputError, match=message):
        ep.marginal_means(ZEROS, formula, "g", distribution=distribution)


def test_huge_counts_converge_and_no_counts_are_refused():
    counts = np.random.default_rng(0).negative_binomial(2, 2 / (2 + 1e7), 120)
    frame = pd.DataFrame({"g": list("abc") * 40, "y": counts})
    means = ep.marginal_means(frame, "y ~ g", "g", distribution="negative-binomial")
    np.testing.assert_allclose(np.exp(means.table()["mean"]), frame.groupby("g").y.mean())
    with pytest.raises(ep.InputError, match="every count is zero"):
        ep.marginal_means(frame.assign(y=0), "y ~ g", "g", distribution="poisson")


PLOTS = pd.DataFrame({"g": list("abc") * 20, "plot": np.arange(60) // 6, "x": np.arange(60) % 2})
PLOTS["y"] = np.random.default_rng(0).poisson(3 + PLOTS["plot"])


def test_without_the_extra_the_error_offers_clusters(monkeypatch):
    monkeypatch.setitem(sys.modules, "glmm", None)
    with pytest.raises(ep.InputError, match=r"pip install 'epartition\[glmm\]'.*cluster='plot'"):
        ep.marginal_means(PLOTS, "y ~ g + (1 | plot)", "g", distribution="poisson")


def test_the_library_sees_only_aliases_and_no_convergence_is_an_error(monkeypatch):
    seen, fit = [], glmm.fit

    def failing(data, formula, *arguments, **options):
        seen.extend([formula, *data])
        result = fit(data, formula, *arguments, **options)
        return dataclasses.replace(result, diagnostics=result.diagnostics | {"converged": False})

    monkeypatch.setattr(glmm, "fit", failing)
    with pytest.raises(ep.InputError, match="did not converge"):
        ep.marginal_means(PLOTS, "y ~ g + (1 | plot)", "g", distribution="poisson")
    assert seen == ["y ~ 0 + x0 + x1 + x2 + (1 | g0)", "x0", "x1", "x2", "g0", "y"]


@pytest.mark.parametrize("terms", ["(x | plot)", "x + (x || plot)", "x + (0 + x | plot)"])
def test_a_random_slope_that_the_library_cannot_fit_is_refused(terms):
    with pytest.raises(ep.InputError, match=r"write x \+ \(x \| plot\)"):
        ep.marginal_means(PLOTS, f"y ~ g + {terms}", "g", distribution="poisson")


@pytest.mark.filterwarnings("ignore::epartition.EpartitionWarning")
def test_few_units_are_warned_of_only_if_the_groups_vary_between_them():
    frame = PLOTS.assign(arm=np.where(PLOTS["plot"] % 2, "new", "old"))
    for group, warned in [("g", False), ("arm", True)]:
        means = ep.marginal_means(frame, "y ~ g + arm + (1 | plot)", group, distribution="poisson")
        assert any("between 10 labels of 'plot'" in note for note in means.notes) == warned
