"""Models that the user fitted with statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import epartition as ep

from support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")


def study(name):
    return pd.read_csv(ROOT / f"tests/models/studies/{name}.csv")


def assert_same(fit, data, formula, group, rtol=1e-7, distribution="normal", **options):
    theirs = ep.marginal_means(fit, group=group, **options)
    ours = ep.marginal_means(data, formula, group, distribution=distribution, **options)
    pd.testing.assert_frame_equal(theirs.table(), ours.table(), rtol=rtol)
    pd.testing.assert_frame_equal(
        ep.pairwise(theirs).table(), ep.pairwise(ours).table(), rtol=20 * rtol
    )
    np.testing.assert_allclose(*(sorted(m.anova().statistic) for m in (theirs, ours)), rtol=rtol)


@pytest.fixture(params=["patsy", "formulaic"])
def engine(request):
    from statsmodels.formula import options

    before, options.formula_engine = options.formula_engine, request.param
    yield request.param
    options.formula_engine = before


def test_least_squares_with_dropped_rows_and_transforms(engine):
    # With formulaic, statsmodels itself cannot drop rows whose labels repeat.
    fiber = study("fiber").set_index(np.arange(15) // (2 if engine == "patsy" else 1))
    fiber["diameter"] = fiber.diameter.mask(np.arange(15) == 4)
    fit = smf.ols("np.log(strength) ~ C(machine, Sum) * np.log(diameter)", fiber).fit()
    for slope in (None, "diameter"):
        assert_same(fit, fiber, "log(strength) ~ machine * log(diameter)", "machine", slope=slope)


@pytest.mark.usefixtures("engine")
@pytest.mark.filterwarnings("ignore:One dispersion is taken")
def test_a_glm_with_an_offset():
    ships = study("ships")
    model = smf.glm(
        "incidents ~ type + year", ships, family=sm.families.Poisson(), exposure=ships.service
    )
    formula = "incidents ~ type + year + offset(log(service))"
    assert_same(model.fit(scale="X2"), ships, formula, "type", 1e-4, "quasipoisson")


def test_a_quasi_binomial_glm_counts_its_trials():
    cbpp = study("cbpp").assign(healthy=lambda d: d.trials - d.successes)
    fit = smf.glm("successes + healthy ~ period", cbpp, family=sm.families.Binomial()).fit(
        scale="X2"
    )
    formula = "cbind(successes, healthy) ~ period"
    assert_same(fit, cbpp, formula, "period", 1e-4, "quasibinomial")


@pytest.mark.usefixtures("engine")
@pytest.mark.filterwarnings("ignore")
def test_a_mixed_model_is_fitted_again_and_says_so():
    oats = study("oats").rename(columns={"yield": "crop"})
    fit = smf.mixedlm(
        "crop ~ variety * nitro",
        oats,
        groups="block",
        re_formula="1",
        vc_formula={"plot": "0 + C(variety)"},
    ).fit()
    assert_same(
        fit, oats, "crop ~ variety * nitro + (1 | block/variety)", "variety", 1e-5, by="nitro"
    )
    assert (
        "Satterthwaite's degrees of freedom rest on"
        in ep.marginal_means(fit, group="nitro").notes[0]
    )
    rats = study("bodyweight")
    fit = smf.mixedlm("weight ~ diet * time", rats, groups=rats.rat, re_formula="~time").fit()
    assert_same(fit, rats, "weight ~ diet * time + (time | rat)", "diet", 1e-5, slope="time")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda d: smf.ols("strength ~ machine + I(diameter - diameter.mean())", d).fit(),
            "depends on other rows",
        ),
        (
            lambda d: smf.ols("strength ~ machine", d.assign(machine=d.index % 3)).fit(),
            r"write C\(machine\)",
        ),
        (lambda d: sm.OLS(d.strength, d.diameter).fit(), "made from a formula"),
        (lambda d: smf.rlm("strength ~ machine", d).fit(), "means_from_estimates"),
    ],
)
def test_a_fit_that_would_mislead_is_refused(make, message):
    with pytest.raises(ep.InputError, match=message):
        ep.marginal_means(make(study("fiber")), group="machine")


RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(30, 3)), columns=list("abc"))
Y = X.a + RNG.normal(size=30)


def without_data(fit):
    fit.summary()
    fit.remove_data()
    return fit


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sm.WLS(Y, X, weights=np.arange(30) % 2).fit(), "15 rows have a weight of zero"),
        (lambda: sm.OLS(Y, X).fit_regularized(alpha=0.1, refit=True), "regularised"),
        (lambda: sm.OLS(Y, X).fit_regularized(alpha=0.1), "regularised"),
        (lambda: sm.OLS(X.a / 3 + X.b, X).fit(), "residual variance is zero"),
        (lambda: without_data(sm.OLS(X.a / 3 + X.b, X).fit()), "residual variance is zero"),
        (lambda: sm.OLS(Y, X.assign(c=X.a * 1e8)).fit(), "cannot estimate 'h'"),
        (lambda: sm.OLS(Y, X.assign(c=X.a * 1e-8)).fit(), "cannot estimate 'h'"),
        (lambda: without_data(sm.OLS(Y, X.assign(c=X.a)).fit()), "its data were removed"),
    ],
)
@pytest.mark.parametrize("null", ["a == b", "c == b"])
def test_contrasts_refuses_a_fit_whose_t_tests_are_not_valid(make, message, null):
    with pytest.raises(ep.InputError, match=message):
        ep.contrasts(ep.Family({"h": null}), make())


def test_contrasts_keeps_what_such_fits_can_estimate():
    family, plain = ep.Family({"h": "b == 0"}), sm.OLS(Y, X[["a", "b"]]).fit()
    for fit in (
        sm.OLS(Y, X.assign(c=X.a * 1e8)).fit(),
        without_data(sm.OLS(Y, X[["a", "b"]]).fit()),
    ):
        assert ep.contrasts(family, fit).table().p[0] == pytest.approx(plain.pvalues.b)


@pytest.mark.filterwarnings("ignore:The InversePower link")
def test_a_falling_link_does_not_turn_the_signs():
    fit = smf.glm("breaks ~ tension", study("warpbreaks"), family=sm.families.Gamma()).fit()
    result = ep.pairwise(
        ep.marginal_means(fit, group="tension"), control="H", alternative="greater"
    )
    assert result.rejected == ("L vs H",)


@pytest.mark.usefixtures("engine")
def test_terms_that_have_no_average_or_no_slope_are_refused():
    fiber = study("fiber")
    with pytest.raises(ep.InputError, match="not those of a column"):
        ep.marginal_means(
            smf.ols("strength ~ machine + C(diameter > 24)", fiber).fit(), group="machine"
        )
    steps = smf.ols("strength ~ machine * I(1.0 * (x >= 1))", fiber.assign(x=fiber.index % 3)).fit()
    with pytest.raises(ep.InputError, match="jumps at the mean"):
        ep.marginal_means(steps, group="machine", slope="x")


@pytest.mark.filterwarnings("ignore")
def test_separated_rows_do_not_dilute_the_dispersion():
    frame = pd.DataFrame(
        {"g": np.repeat(list("abc"), 4), "y": [0, 0, 0, 0, 2, 9, 6, 4, 25, 12, 7, 16]}
    )
    fit = smf.glm("y ~ g", frame, family=sm.families.Poisson()).fit(scale="X2")
    rest = ep.marginal_means(frame[4:], "y ~ g", "g", distribution="quasipoisson").table()
    np.testing.assert_allclose(
        ep.marginal_means(fit, group="g").table()[["se", "df"]][1:], rest[["se", "df"]], rtol=1e-5
    )


def test_a_text_response_names_the_label_that_is_modelled():
    fit = smf.glm("learner ~ sex", study("quine"), family=sm.families.Binomial()).fit()
    with pytest.warns(ep.EpartitionWarning, match=r"chance of learner\[AL\]"):
        ep.marginal_means(fit, group="sex")


@pytest.mark.filterwarnings("ignore")
def test_a_glm_must_have_converged_by_any_method():
    model = smf.glm("breaks ~ tension", study("warpbreaks"), family=sm.families.Poisson())
    assert ep.marginal_means(model.fit(method="newton"), group="tension").groups == ("H", "L", "M")
    with pytest.raises(ep.InputError, match="did not converge"):
        ep.marginal_means(model.fit(method="bfgs", maxiter=1, max_start_irls=0), group="tension")
