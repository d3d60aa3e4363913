"""Counts and proportions: what must never pass in silence."""

import numpy as np
import pandas as pd
import pytest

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
def test_a_group_of_zeros_has_no_p_value_and_leaves_the_others_right(distribution, options):
    with pytest.warns(ep.EpartitionWarning, match="predicts 4 rows perfectly"):
        means = ep.marginal_means(ZEROS, "y ~ g", "g", distribution=distribution)
    with pytest.warns(ep.EpartitionWarning, match="no test of 'a vs b', 'a vs c'"):
        result = ep.pairwise(means, **options)
    table = result.table()
    assert table.p.isna().tolist() == [True, True, False]
    assert table.ratio[2] == pytest.approx(22 / 60)
    assert result.rejected == ("b vs c",)
    with pytest.raises(ep.InputError, match="of separation"):
        ep.contrasts(ep.Family.consecutive("abc"), means)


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
        ep.marginal_means(frame, "y ~ g + x", "g", distribution="binomial")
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
        ("y ~ g + (1 | g)", "poisson", "random terms need normal errors"),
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
