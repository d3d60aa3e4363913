"""The calibrated suite from estimates, and from fitted models."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import epartition as ep

from support import dataset

LINE = ep.Family({"flat": "a == c", "straight": "a + c == 2*b", "five": "c - a == 5"})


def test_a_fitted_model_gives_what_pairwise_gives():
    chicks = dataset("chickwts")
    fit = smf.ols("weight ~ 0 + feed", chicks).fit()
    result = ep.contrasts(ep.Family.all_pairs(list(fit.params.index)), fit)
    expected = ep.pairwise(chicks, "weight", "feed")
    assert np.array_equal(result.mask, expected.mask)
    assert np.allclose(result.table()["p"], expected.table()["p"], rtol=1e-9, atol=0)


def test_general_contrasts_match_statsmodels():
    fit = smf.ols("weight ~ gesttime + number", dataset("litter")).fit()
    family = ep.Family({"same": "gesttime == 2*number", "one": "gesttime == 1"})
    expected = fit.t_test("gesttime = 2*number, gesttime = 1")
    assert np.allclose(ep.contrasts(family, fit).table()["t"], np.ravel(expected.tvalue))


def test_a_labelled_covariance_is_matched_by_name():
    cov = pd.DataFrame(np.diag([9.0, 1, 4]), list("cab"), list("cab"))
    table = ep.contrasts(LINE, {"a": 0, "b": 1, "c": 9}, cov).table()
    assert np.allclose(table["se"] ** 2, [10, 26, 10])
    assert table["estimate"].tolist() == [-9, 7, 4]


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        (ep.Family({"H": "a == a"}), {}, "no hypothesis depends on one"),
        (ep.Family.free(["H"]), {}, "no formula"),
        (ep.Family({"H": "a == d"}), {}, "missing: unknown parameter 'd'"),
        (LINE, {"cov": None}, "cov is missing"),
        (LINE, {"cov": np.eye(2)}, "3 × 3"),
        (LINE, {"cov": np.triu(np.ones((3, 3)))}, "symmetric"),
        (LINE, {"cov": 2 - np.eye(3)}, "positive semi-definite"),
        (LINE, {"cov": np.ones((3, 3))}, "positive variance; 'flat'"),
        (LINE, {"alpha": 1e-40}, "down to 1e-20"),
        (LINE, {"df": 0}, "df must be"),
    ],
)
def test_what_the_suite_does_not_cover_is_refused(family, options, message):
    with pytest.raises(ep.InputError, match=message):
        ep.contrasts(family, {"a": 0, "b": 1, "c": 2}, **{"cov": np.eye(3)} | options)


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
def test_robust_and_collinear_fits_are_refused():
    litter, family = dataset("litter"), ep.Family({"H": "number == 0"})
    with pytest.raises(ep.InputError, match="HC3"):
        ep.contrasts(family, smf.ols("weight ~ number", litter).fit(cov_type="HC3"))
    with pytest.raises(ep.InputError, match="cannot estimate 'H'"):
        ep.contrasts(family, smf.ols("weight ~ number + I(2 * number)", litter).fit())


def test_a_required_hypothesis_with_a_large_p_value_stays_in_the_set():
    hypotheses = {u + v: f"{u} == {v}" for u, v in itertools.combinations("abcd", 2)}
    family = ep.Family(hypotheses, assume=["a <= b <= c <= d"])
    result = ep.contrasts(family, [-0.1, 2, 3, 6.2], np.diag([1.0, 4, 1, 1]))
    assert result.largest(including=["bd"]) == ("ad", "ac", "bd")
    assert result.check(["ad", "ac", "bd"])
    assert not result.check(["ad", "ac"])
