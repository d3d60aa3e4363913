"""Where the means are taken, on which scale, and what is said of it."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import epartition as ep
from epartition.api.models import unpacked
from epartition.fit import column_space
from epartition.fit.formula.parser import formula_for

from support import command

RNG = np.random.default_rng(0)
DATA = pd.DataFrame(
    {name: RNG.choice(list("pqr"), 120, p=[0.5, 0.3, 0.2]) for name in "gab"}
    | {"day": RNG.choice([1, 2, 4, 8], 120), "smokes": RNG.binomial(1, 0.3, 120)}
    | {"y": RNG.uniform(0.1, 0.9, 120), "cured": RNG.choice(["Yes", "No"], 120)}
)


def run(*words, data=DATA):
    return command("pairwise", "-", *words, stdin=data.to_csv(index=False).encode())


@pytest.mark.parametrize("term", ["poly(day, 2)", "log(day)", "sqrt(day)"])
@pytest.mark.parametrize("roles", [["--group", "g", "--by", "day"], ["--group", "day"]])
def test_a_compared_column_inside_a_function_needs_its_values(term, roles):
    assert "as in --at day=1,2" in run("--formula", f"y ~ g * {term}", *roles).error()


def test_each_value_of_a_covariate_is_a_stratum_or_a_group():
    fit = smf.ols("y ~ g * (day + I(day**2))", DATA).fit()
    grid = pd.DataFrame(itertools.product([8, 1], "pqr"), columns=["day", "g"])
    for model in [(DATA, "y ~ g * poly(day, 2)"), (fit,)]:
        table = ep.marginal_means(*model, group="g", by="day", at={"day": [8, 1]}).table()
        assert table.by.tolist() == grid.day.tolist()
        np.testing.assert_allclose(table["mean"], fit.predict(grid))
    days = ep.marginal_means(fit, group="day", at={"day": np.array([8, 1])}).table()
    np.testing.assert_allclose(days["mean"], fit.predict(grid).groupby(grid.day).mean()[::-1])
    slopes = ep.marginal_means(fit, group="g", slope="day", at={"day": 8}).table()
    expected = fit.predict(grid[:3].assign(day=8.5)) - fit.predict(grid[:3].assign(day=7.5))
    np.testing.assert_allclose(slopes["mean"], expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": {"dya": 1}}, "did you mean 'day'"),
        ({"at": {"a": 1}}, "takes 'a' as labels"),
        ({"at": {"day": []}}, "finite numbers"),
        ({"at": {"day": [1, np.nan]}}, "finite numbers"),
        ({"at": {"day": "1"}}, "finite numbers"),
        ({"at": {"day": [1, 1.0]}}, "must appear once"),
        ({"at": {"day": 0}}, "not defined where its covariates are held"),
        ({"at": 3}, "must map covariates"),
        ({"weights": "cells"}, "'equal', 'proportional'"),
    ],
)
def test_a_bad_grid_is_named(options, message):
    with pytest.raises(ep.InputError, match=message):
        ep.marginal_means(DATA, "y ~ g + a + log(day)", "g", **options)


@pytest.mark.parametrize("typed", ["day", "day=", "day=1,x", "=1", "day=1,smokes=0"])
def test_bad_values_on_the_command_line_are_named(typed):
    assert (
        "as in age=8,11" in run("--formula", "y ~ g + day", "--group", "g", "--at", typed).error()
    )


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
def test_proportional_weights_average_the_predictions_over_the_rows():
    frame = DATA[(DATA.a != "r") | (DATA.b != "r")]
    fit = smf.ols("y ~ g * a + a * b", frame).fit()
    means = ep.marginal_means(frame, "y ~ g * a + a * b", "g", weights="proportional")
    expected = [fit.predict(frame.assign(g=label)).mean() for label in "pqr"]
    np.testing.assert_allclose(means.table()["mean"], expected)


def test_a_covariate_with_two_values_is_pointed_out():
    assert "not at 0.5 as in emmeans" in " ".join(
        ep.marginal_means(DATA, "y ~ g + smokes", "g").notes
    )
    with pytest.warns(ep.EpartitionWarning, match=r"interacts with 'g'.*at=\{'smokes': 0.5\}"):
        ep.marginal_means(DATA, "y ~ g * smokes", "g")
    halfway = ep.marginal_means(DATA, "y ~ g * smokes", "g", at={"smokes": 0.5})
    factor = ep.marginal_means(DATA, "y ~ g * factor(smokes)", "g")
    pd.testing.assert_frame_equal(halfway.table(), factor.table())


def test_a_number_that_became_a_factor_is_pointed_out():
    said = "'day' holds numbers, but as it is in"
    assert said in " ".join(ep.marginal_means(DATA, "y ~ g * day", "g", by="day").notes)
    assert said in " ".join(run("--response", "y", "--group", "g", "--by", "day").out.split())
    assert said not in " ".join(ep.marginal_means(DATA, "y ~ g * factor(day)", "g", by="day").notes)


def test_every_interaction_that_was_averaged_over_is_cited():
    means = ep.marginal_means(DATA, "y ~ g * a * day", "g", by="a")
    note, p = next(n for n in means.notes if "interactions" in n), means.anova().set_index("term").p
    assert all(f"{term} (p = {p[term]:.2g})" in note for term in ("g:day", "g:a:day"))


@pytest.mark.parametrize(
    ("response", "forth", "back"),
    [
        ("log1p(y)", np.log1p, np.expm1),
        ("asin(y)", np.arcsin, np.sin),
        ("I(asin(sqrt(y)))", lambda y: np.arcsin(y**0.5), lambda x: np.sin(x) ** 2),
        (
            "scale(y)",
            lambda y: (y - y.mean()) / y.std(),
            lambda x: DATA.y.mean() + DATA.y.std() * x,
        ),
    ],
)
def test_means_are_transformed_back(response, forth, back):
    means, expected = ep.marginal_means(DATA, f"{response} ~ g", "g"), forth(DATA.y).groupby(DATA.g)
    for table in (means.table(), ep.pairwise(means).means().sort_values("group")):
        np.testing.assert_allclose(table["mean"], expected.mean())
        np.testing.assert_allclose(table["response"], back(expected.mean()))
    np.testing.assert_allclose(unpacked(means)[0].samples[1], np.sort(DATA.y[DATA.g == "q"]))


def test_a_response_of_two_words_is_binomial():
    options = {"formula": "cured ~ g", "group": "g", "distribution": "binomial"}
    means = ep.marginal_means(DATA, **options)
    shares = (DATA.cured == "Yes").groupby(DATA.g).mean()
    np.testing.assert_allclose(means.table()["mean"], np.log(shares / (1 - shares)), atol=1e-12)
    turned = ep.marginal_means(
        DATA.assign(cured=pd.Categorical(DATA.cured, ["Yes", "No"])), **options
    )
    assert "The success is 'No'" in turned.notes[0]
    found = run(
        "--response", "cured", "--group", "g", "--distribution", "binomial", "--format", "json"
    )
    assert "The success is 'Yes'" in " ".join(found.json()["notes"])
    with pytest.raises(ep.InputError, match=r"two words.*distribution='binomial'"):
        ep.marginal_means(DATA, "cured ~ g", "g")
    with pytest.raises(ep.InputError, match="exactly two"):
        ep.marginal_means(DATA, **options | {"formula": "a ~ g"})


def test_only_a_chosen_order_counts_as_one():
    chosen = DATA.assign(g=pd.Categorical(DATA.g, list("pqr")))
    plain, ordered = (
        unpacked(ep.marginal_means(d, "y ~ g * a", "g", by="a"))[0] for d in (DATA, chosen)
    )
    assert (plain.ordered, ordered.ordered) == (False, True)
    turned = plain.in_order([2, 0, 1])
    assert turned.groups[:4] == ("r:p", "p:p", "q:p", "r:q")
    np.testing.assert_allclose(turned.estimates[3:6], plain.estimates[[5, 3, 4]])
    assert len(turned.samples[0]) == turned.sizes[0] == plain.sizes[2]


def test_the_classical_table_is_that_of_statsmodels():
    fit = smf.ols("y ~ C(g, Sum) * C(a, Sum)", DATA).fit()
    expected = sm.stats.anova_lm(fit, typ=3)[1:]
    means = ep.marginal_means(DATA, "y ~ g * a", "g")
    table = pd.DataFrame(unpacked(means)[0].anova_table)
    np.testing.assert_allclose(table[["sum_of_squares", "df", "statistic", "p"]], expected)
    np.testing.assert_allclose(means.anova().mean_square, (expected.sum_sq / expected.df)[:-1])


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("dry mass", None, ["g"], ["a"], "day"), "`dry mass` ~ g * a * day"),
        (("y", "~ g + (1 | a)", ["g"], [], None, True), "log(y) ~ g + (1 | a)"),
        ((None, "y + 1~g", ["g"], [], None, True), "log(y + 1) ~ g"),
        ((None, None, ["g"]), "~ g"),
    ],
)
def test_a_formula_is_completed(arguments, expected):
    assert formula_for(*arguments) == expected


@pytest.mark.parametrize("distribution", ["normal", "quasipoisson"])
@pytest.mark.parametrize(
    "terms", ["g * a + poly(day, 2)", "g * a * b", "g + day + I(day + y / 1e6)"]
)
@pytest.mark.filterwarnings("ignore::epartition.EpartitionWarning")
def test_the_ways_for_large_designs_give_the_same_answer(terms, distribution, monkeypatch):
    frame = DATA.assign(count=np.random.default_rng(1).poisson(4, 120) * (DATA.g != "r"))[:70]
    options = {"formula": f"count ~ {terms}", "group": "g", "distribution": distribution}
    options["weights"] = "proportional"
    expected = ep.marginal_means(frame, **options)
    for name, value in [("_CHEAP", 0), ("_SPARSE", 1.1), ("_CHUNK", 500)]:
        monkeypatch.setattr(column_space, name, value)
    found = ep.marginal_means(frame, **options)
    pd.testing.assert_frame_equal(found.table(), expected.table(), rtol=1e-6, atol=1e-8)
    pd.testing.assert_frame_equal(found.anova(), expected.anova(), rtol=1e-6)
