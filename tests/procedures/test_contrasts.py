"""The calibrated suite from estimates, and from fitted models."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import epartition as ep
from epartition._notes import Notes
from epartition.api.result import analysis_of
from epartition.evidence.contrasts import point_out_claims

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


LABELLED = pd.DataFrame([[9.0, 1, 0], [1, 1, 0], [0, 0, 4]], list("cab"), list("cab"))
IN_ORDER = LABELLED.loc[list("abc"), list("abc")].to_numpy()


@pytest.mark.parametrize(
    "cov",
    [
        LABELLED,
        LABELLED.loc[list("bca")],
        LABELLED.reset_index(drop=True),
        LABELLED.reset_index(),
        LABELLED.set_axis(["V1", "V2", "V3"], axis=1),
        LABELLED.to_dict(),
        IN_ORDER,
        pd.DataFrame(IN_ORDER),
        pd.DataFrame(IN_ORDER, [1, 2, 3], ["V1", "V2", "V3"]),
    ],
)
def test_a_covariance_is_matched_by_its_labels_or_else_by_the_estimates_order(cov):
    table = ep.contrasts(LINE, {"a": 0, "b": 1, "c": 9}, cov).table()
    assert np.allclose(table["se"] ** 2, [8, 28, 8])
    assert table["estimate"].tolist() == [-9, 7, 4]


def test_an_order_that_had_to_be_assumed_is_stated():
    (note,) = ep.contrasts(LINE, {"a": 0, "b": 1, "c": 9}, IN_ORDER).notes
    assert "in the estimates' order: 'a', 'b', 'c'" in note
    with pytest.warns(ep.EpartitionWarning, match="read as 'a', 'c', 'b', though cov lists"):
        ep.contrasts(LINE, [9, 0, 1], LABELLED)


def test_each_estimate_may_have_its_degrees_of_freedom():
    estimates, df = {"a": 0, "b": 1, "c": 9}, {"c": 30, "a": 8, "b": 12}
    with pytest.warns(ep.EpartitionWarning, match="run from 8 to 30"):
        result = ep.contrasts(LINE, estimates, np.eye(3), df)
    assert analysis_of(result).evidence.approximate
    assert set(result.table()["df"]) == {8}
    assert not ep.contrasts(LINE, estimates, np.eye(3), [8, 8, 8]).notes
    with pytest.warns(ep.EpartitionWarning, match="as few as 8 degrees.*contrasts uses"):
        ep.intervals(ep.Family({"h": "c <= 0"}), [9], [1], df=8)


@pytest.mark.parametrize("procedure", ["contrasts", "intervals"])
@pytest.mark.parametrize(
    "claims",
    [["a > 0", "b > 0", "c > 0"], ["abs(a - 4) < 4", "abs(c) < 5"], ["a != 0", "b != 0"]],
)
def test_claims_in_place_of_nulls_are_pointed_out(procedure, claims):
    def run(texts):
        used = [{"a": 4, "b": 3, "c": -0.5}[re.search(r"\b[abc]\b", text)[0]] for text in texts]
        spread = np.eye(len(used)) if procedure == "contrasts" else np.ones(len(used))
        return getattr(ep, procedure)(ep.Family(dict(enumerate(texts))), used, spread)

    with pytest.warns(ep.EpartitionWarning, match="you hope to .*to show that"):
        assert not run(claims).rejected
    result = run([f"not {claim}" for claim in claims])
    assert result.rejected
    assert not result.notes


def test_true_nulls_are_seldom_taken_for_claims():
    notes = Notes()
    for p in np.random.default_rng(0).random((5000, 3)):
        point_out_claims(LINE, p, notes)
    assert 0 < len(notes.pressing) < 0.01 * 5000


@pytest.mark.filterwarnings("ignore:The estimates")
def test_every_procedure_warns_of_a_hypothesis_that_can_never_be_true():
    family = ep.Family({"never": "a <= 0", "other": "b <= 0"}, assume=["a > 1"])
    for procedure, *given in [
        (ep.contrasts, family, [2, 2], np.eye(2)),
        (ep.intervals, family, [2, 2], [1, 1]),
        (ep.by_plus, [0.5, 0.5], family),
    ]:
        with pytest.warns(ep.EpartitionWarning, match="'never' can never be true"):
            procedure(*given)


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
        (LINE, {"df": [5, 0, 5]}, "at least 1; 'b' has 0"),
        (LINE, {"cov": LABELLED.rename(index={"a": "A"})}, "a row and a column .* not 'a'"),
        (LINE, {"cov": pd.DataFrame(IN_ORDER, [2, 0, 1], [2, 0, 1])}, "a row and a column"),
        (LINE, {"method": "bh"}, "unknown method"),
        (LINE, {"seed": -1}, "seed must be"),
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
