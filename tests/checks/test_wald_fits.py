"""The user's own fits whose tests are Wald's: against R, and against the fit's own contrasts."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.othermod.betareg import BetaModel

import epartition as ep

from support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels")

TEETH = pd.read_csv(ROOT / "tests/models/studies/toothgrowth.csv").assign(
    whole=lambda d: np.floor(d.length),
    grade=lambda d: d.whole % 3 + (d.length > 20),
    even=lambda d: 1 - d.whole % 2,
    litter=np.arange(60) % 20,
)
TERMS = " ~ dose + supp"
ORDINAL = OrderedModel.from_formula("grade" + TERMS, TEETH, distr="logit")
BINOMIAL = sm.families.Binomial


def pairs_of(fit, group="dose", **options):
    return ep.pairwise(ep.marginal_means(fit, group=group, **options), method="by+").table()


AS_IN_R = {
    "ordinal": lambda: ORDINAL.fit(method="newton", disp=0),
    "logit": lambda: smf.logit("even" + TERMS, TEETH).fit(disp=0),
    "poisson": lambda: smf.poisson("whole" + TERMS, TEETH).fit(disp=0),
}


@pytest.mark.filterwarnings("ignore:The residuals are alike")
@pytest.mark.parametrize("name", AS_IN_R)
def test_the_differences_agree_with_emmeans(name):
    expected = pd.read_csv(ROOT / "tests/checks/own_fits.csv").query("model == @name")
    means = ep.marginal_means(AS_IN_R[name](), group="dose")
    result = ep.pairwise(means)
    columns = ["estimate", "se"]
    np.testing.assert_allclose(result.table()[columns], expected[columns], rtol=1e-4, atol=1e-6)
    assert "approximate" in repr(result)
    assert (means.table().se > 0).all()


CLUSTERED = {"cov_type": "cluster", "cov_kwds": {"groups": TEETH.litter}}


@pytest.mark.parametrize(
    ("make", "df"),
    [
        (lambda: BetaModel.from_formula("I(length / 40)" + TERMS, TEETH).fit(disp=0), np.inf),
        (lambda: smf.phreg("length" + TERMS, TEETH, status="even", ties="efron").fit(), np.inf),
        (lambda: smf.probit("even" + TERMS, TEETH).fit(disp=0), np.inf),
        (lambda: smf.gee("even" + TERMS, "litter", TEETH, family=BINOMIAL()).fit(), np.inf),
        (lambda: smf.poisson("whole" + TERMS, TEETH).fit(disp=0, **CLUSTERED), np.inf),
        (lambda: smf.glm("even" + TERMS, TEETH, family=BINOMIAL()).fit(cov_type="HC0"), np.inf),
        (lambda: smf.ols("length" + TERMS, TEETH).fit(cov_type="HC3"), 56),
        (lambda: smf.ols("length" + TERMS, TEETH).fit(**CLUSTERED), 19),
    ],
)
def test_a_fit_keeps_its_own_covariance(make, df):
    fit = make()
    place = fit.model.exog_names.index("dose[T.ug1000]")
    first = pairs_of(fit).iloc[0]
    assert (first.estimate, first.se, first.df) == pytest.approx(
        (-np.asarray(fit.params)[place], np.asarray(fit.bse)[place], df)
    )


def test_a_robust_covariance_on_few_clusters_is_warned_of():
    fit = smf.gee("length" + TERMS, TEETH.litter % 4, TEETH).fit()
    with pytest.warns(ep.EpartitionWarning, match="rests on 4 clusters.*cluster="):
        ep.marginal_means(fit, group="dose")


def test_a_fit_that_stopped_short_is_refused():
    with pytest.raises(ep.InputError, match=r"did not converge.*method='newton'"):
        pairs_of(ORDINAL.fit(disp=0, maxiter=40))
    with pytest.raises(ep.InputError, match="regularised"):
        pairs_of(smf.logit("even" + TERMS, TEETH).fit_regularized(alpha=0.5, disp=0))


@pytest.mark.parametrize(
    "make",
    [
        lambda d: smf.logit("even" + TERMS, d).fit(disp=0),
        lambda d: smf.glm("even" + TERMS, d, family=BINOMIAL()).fit(cov_type="HC0"),
    ],
)
def test_separation_is_found_whatever_made_the_fit(make):
    with pytest.warns(ep.EpartitionWarning, match="predicts 20 rows perfectly"):
        means = ep.marginal_means(
            make(TEETH.eval("even = even * (dose != 'ug2000')")), group="dose"
        )
    assert means.table()["mean"].isna().tolist() == [False, False, True]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("last", [9, 10])
def test_a_group_with_no_events_is_tested_as_under_a_formula(last):
    frame = pd.DataFrame({"g": list("aabb"), "s": [0, 0, 10, last], "time": [1, 2, 2, 3]})
    for fit, formula, distribution in [
        (
            smf.glm("s + I(10 - s) ~ g", frame, family=BINOMIAL()),
            "cbind(s, 10 - s) ~ g",
            "binomial",
        ),
        (smf.poisson("s ~ g", frame, exposure=frame.time), "s ~ g + offset(log(time))", "poisson"),
    ]:
        ours = ep.pairwise(ep.marginal_means(frame, formula, "g", distribution=distribution))
        assert pairs_of(fit.fit(disp=0), "g").p[0] == pytest.approx(ours.table().p[0], rel=1e-3)
        assert ours.rejected


DISHES = pd.DataFrame({"g": np.repeat(list("ab"), 5), "s": [2, 15, 4, 12, 7, 19, 8, 16, 18, 9]})


def test_a_fixed_scale_is_kept():
    model = smf.glm("s + I(20 - s) ~ g", DISHES, family=BINOMIAL())
    fit, _ = model.fit(scale=5.0), model.fit(scale="X2")  # the second leaves its mark on the model
    assert pairs_of(fit, "g").p[0] == pytest.approx(fit.pvalues.iloc[1])


@pytest.mark.parametrize("weights", ["freq_weights", "var_weights"])
def test_weights_of_proportions_are_their_trials(weights):
    model = smf.glm("I(s / 20) ~ g", DISHES, family=BINOMIAL(), **{weights: np.full(10, 20)})
    with pytest.warns(ep.EpartitionWarning, match=r"overdispersed.*fit\(scale='X2'\)"):
        ep.marginal_means(model.fit(), group="g")
    ours = ep.marginal_means(DISHES, "cbind(s, 20 - s) ~ g", "g", distribution="quasibinomial")
    pd.testing.assert_frame_equal(
        pairs_of(model.fit(scale="X2"), "g"), ep.pairwise(ours, method="by+").table()
    )


def test_an_inverse_link_says_that_its_signs_were_turned():
    fit = smf.glm("length ~ supp", TEETH, family=sm.families.Gamma()).fit()
    assert "signs of its estimates were turned" in ep.marginal_means(fit, group="supp").notes[0]


@pytest.mark.filterwarnings("ignore:The fit is singular")
@pytest.mark.parametrize(
    ("make", "formula", "options"),
    [
        (lambda: smf.ols("length ~ supp", TEETH), "length ~ supp", {}),
        (
            lambda: smf.glm("whole ~ supp", TEETH, family=sm.families.Poisson()),
            "whole ~ supp",
            {"distribution": "poisson"},
        ),
        (
            lambda: smf.mixedlm("length ~ supp", TEETH, groups="litter"),
            "length ~ supp + (1 | litter)",
            {},
        ),
    ],
)
def test_clusters_work_on_a_fit_as_on_its_formula(make, formula, options):
    ours = ep.marginal_means(TEETH, formula, "supp", cluster="litter", **options)
    theirs = ep.marginal_means(make().fit(), group="supp", cluster="litter")
    pd.testing.assert_frame_equal(theirs.table(), ours.table(), rtol=1e-5)


@pytest.mark.filterwarnings("ignore:The variances are clearly unequal")
def test_a_mixed_fit_names_its_groups_in_the_advice():
    rats = pd.read_csv(ROOT / "tests/models/studies/bodyweight.csv")
    fit = smf.mixedlm("weight ~ diet * time", rats, groups=rats.rat).fit()
    with pytest.warns(ep.EpartitionWarning, match=r"add \(time \| rat\), or use cluster='rat'"):
        ep.marginal_means(fit, group="diet", slope="time")
