"""Robust errors: against their definition, on every route, and where they must not be trusted."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import linalg, stats

import epartition as ep
from epartition.fit import robust

from support import command

pytestmark = pytest.mark.filterwarnings("ignore::epartition.EpartitionWarning")


def units(sizes, seed=0):
    rng, unit = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    frame = pd.DataFrame({"unit": unit, "g": rng.choice(list("abc"), len(unit))})
    frame["x"], frame["arm"] = rng.normal(size=len(unit)), np.where(unit % 2, "new", "old")
    return frame.assign(y=rng.poisson(np.exp(2 + frame.x + rng.normal(size=len(sizes))[unit])))


def by_definition(gradient, covariance, residuals, clusters, contrast):
    """Return CR2's standard error and df, from the full matrices."""
    weight = np.linalg.inv(covariance)
    bread = np.linalg.inv(gradient.T @ weight @ gradient)
    left = covariance - gradient @ bread @ gradient.T
    g = np.zeros((len(residuals), clusters.max() + 1))
    for j in range(g.shape[1]):
        own = np.ix_(clusters == j, clusters == j)
        upper = linalg.cholesky(covariance[own])
        values, axes = np.linalg.eigh(upper @ left[own] @ upper.T)
        kept = values > 1e-13 * covariance[own].max() ** 2
        adjustment = upper.T @ axes[:, kept] / np.sqrt(values[kept]) @ axes[:, kept].T @ upper
        g[clusters == j, j] = adjustment @ weight[own] @ gradient[clusters == j] @ bread @ contrast
    products = g.T @ left @ g
    return np.linalg.norm(residuals @ g), np.trace(products) ** 2 / np.square(products).sum()


@pytest.mark.parametrize("terms", ["g + x", "g + x + C(unit)"])
@pytest.mark.parametrize("family", [sm.families.Gaussian(), sm.families.Poisson()])
def test_the_errors_and_df_are_those_of_the_definition(terms, family):
    frame = units([2, 3, 3, 5, 8, 8, 13, 40])
    fit = smf.glm(f"y ~ {terms}", frame, family=family).fit(tol=1e-13)
    gradient, variances = (
        fit.model.exog / family.link.deriv(fit.mu)[:, None],
        family.variance(fit.mu),
    )
    contrast = np.eye(gradient.shape[1])[1]
    expected = by_definition(
        gradient, np.diag(variances), fit.resid_response, frame.unit.to_numpy(), contrast
    )
    distribution = "poisson" if isinstance(family, sm.families.Poisson) else "normal"
    formula = f"y ~ {terms.replace('C(', 'factor(')}"
    ours = ep.marginal_means(frame, formula, "g", distribution=distribution, cluster="unit")
    for means in (ours, ep.marginal_means(fit, group="g", cluster="unit")):
        first = ep.pairwise(pickle.loads(pickle.dumps(means))).table().iloc[0]
        assert (first.se, first.df) == pytest.approx(expected, rel=1e-6)


def test_own_least_squares_and_mixed_fits_give_what_their_formulas_give():
    frame = units([6] * 12).sample(60, random_state=0)
    for fit, formula, options in [
        (smf.ols("y ~ g + x", frame).fit(), "y ~ g + x", {"robust": True}),
        (smf.mixedlm("y ~ g", frame, groups="unit").fit(), "y ~ g + (1 | unit)", {"robust": True}),
    ]:
        own, ours = (ep.marginal_means(*m, group="g", **options) for m in [[fit], [frame, formula]])
        pd.testing.assert_frame_equal(own.table(), ours.table(), rtol=1e-4)


def test_complete_repeated_measures_give_paired_t_tests_and_hotellings_test(monkeypatch):
    values = np.random.default_rng(1).normal(size=(7, 3)).cumsum(axis=1)
    frame = pd.DataFrame(values).melt(var_name="visit", ignore_index=False).reset_index()
    steps = np.diff(values)
    hotelling = 7 * steps.mean(axis=0) @ np.linalg.solve(np.cov(steps.T), steps.mean(axis=0))
    for exact in (3000, 0):  # the bound for large tests loses nothing in a balanced design
        monkeypatch.setattr(robust, "_EXACT", exact)
        for formula in ("value ~ visit", "value ~ visit + factor(index)"):
            result = ep.pairwise(ep.marginal_means(frame, formula, "visit", cluster="index"))
            assert result.table().p[0] == pytest.approx(stats.ttest_rel(*values.T[:2]).pvalue)
            assert result.anova[1:4] == pytest.approx((hotelling * 5 / 12, 2, 5))


def test_the_bound_on_a_joint_tests_df_is_a_lower_one(monkeypatch):
    frame, options = units([2, 3, 3, 5, 8, 8, 13, 20]), {"group": "g", "cluster": "unit"}
    exact = ep.marginal_means(frame, "y ~ g + x", **options).anova().df2[0]
    monkeypatch.setattr(robust, "_EXACT", 0)
    assert 0.7 * exact < ep.marginal_means(frame, "y ~ g + x", **options).anova().df2[0] < exact


@pytest.mark.parametrize("formula", ["y ~ arm", "y ~ arm + x", "y ~ arm + (1 | unit)"])
def test_a_group_of_one_cluster_has_no_p_value(formula):
    frame = units([10] * 13)
    frame.loc[frame.unit == 12, ["arm", "y"]] = "lone", 900
    means = ep.marginal_means(frame, formula, "arm", cluster="unit")
    with pytest.warns(ep.EpartitionWarning, match="no test of 'lone vs new'.*single cluster"):
        result = ep.pairwise(means)
    assert result.table().p.isna().tolist() == [True, True, False]
    assert not result.rejected
    assert np.isnan(means.anova().p[0])


def test_groups_that_do_not_vary_have_no_p_value():
    frame = pd.DataFrame({"g": np.repeat(list("abc"), 6), "y": [0.1] * 6 + [0.7] * 6 + [*range(6)]})
    table = ep.pairwise(ep.marginal_means(frame, "y ~ g", "g", robust=True)).table()
    assert table.p.isna().tolist() == [True, False, False]


def test_few_clusters_are_warned_of():
    with pytest.warns(ep.EpartitionWarning, match="too few clusters.*as few as 2 degrees"):
        ep.marginal_means(units([10] * 4), "y ~ arm", "arm", cluster="unit")


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ g", {"cluster": "arm"}, "at least 3 clusters of 'arm'"),
        ("y ~ g", {"cluster": "unti"}, "did you mean 'unit'"),
        ("y ~ g", {"robust": "unit"}, "True or False"),
        ("y ~ arm + (1 | g)", {"cluster": "unit"}, "'g' crosses the clusters of 'unit'"),
        ("y ~ arm + (1 | g) + (1 | unit)", {"robust": True}, "crosses the clusters"),
        ("y ~ g + (1 | unit)", {"robust": True, "distribution": "poisson"}, "not both"),
    ],
)
def test_a_bad_request_is_named(formula, options, message):
    with pytest.raises(ep.InputError, match=message):
        ep.marginal_means(units([8] * 8), formula, formula.split()[2], **options)


def test_rows_with_no_cluster_are_dropped_and_the_options_are_recorded():
    frame = units([8] * 8).astype({"unit": float})
    frame.loc[:2, "unit"] = np.nan
    words = ["pairwise", "-", "--response", "y", "--group", "g", "--cluster", "unit"]
    found = command(*words, "--format", "json", stdin=frame.to_csv(index=False).encode()).json()
    expected = ep.pairwise(ep.marginal_means(frame[3:], "y ~ g", "g", cluster="unit")).table()
    assert [each["p"] for each in found["hypotheses"]] == pytest.approx(expected.p.tolist())
    assert "Dropped 3 of 64 rows" in " ".join(found["notes"])
    assert (found["options"]["cluster"], found["options"]["robust"]) == (["unit"], True)


@pytest.mark.parametrize(
    ("formula", "distribution"), [("y ~ g + x", "poisson"), ("y ~ g + (1 | unit)", "normal")]
)
def test_large_clusters_take_memory_in_proportion_to_their_rows(formula, distribution):
    ep.marginal_means(units([9] * 5), formula, "g", distribution=distribution, cluster="unit")
    frame = units([4000] * 5)
    tracemalloc.start()
    ep.marginal_means(frame, formula, "g", distribution=distribution, cluster="unit")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 4000**2 / 4
