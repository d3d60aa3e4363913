"""Marginal means, their tests and their strata, beyond the published studies."""

import itertools
import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import epartition as ep
from epartition.api.result import analysis_of

from support import ROOT, command, dataset


def study(name):
    return pd.read_csv(ROOT / f"tests/models/studies/{name}.csv")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"signs": True},
        {"method": "ebh+"},
        {"control": 0},
        {"control": 0, "alternative": "less"},
        {"pairs": [(0, 5), (50, 5)]},
    ],
)
@pytest.mark.filterwarnings("ignore:The variances")
def test_the_same_model_gives_the_same_answer_as_the_keywords(options):
    litter = dataset("litter")
    old = ep.pairwise(litter, "weight", "dose", covariates=["gesttime", "number"], **options)
    new = ep.pairwise(
        ep.marginal_means(litter, "weight ~ dose + gesttime + number", "dose"), **options
    )
    pd.testing.assert_frame_equal(new.table(), old.table(), rtol=1e-10)
    assert new.anova[1:] == pytest.approx(old.anova[1:])
    assert "approximate" not in repr(new)


def test_a_one_way_formula_keeps_tukeys_test_of_the_complete_null():
    result = ep.pairwise(ep.marginal_means(dataset("chickwts"), "weight ~ feed", "feed"))
    assert len(result.rejected) == 12
    assert "Tukey's test" in result.details()
    assert pickle.loads(pickle.dumps(result)).rejected == result.rejected


@pytest.mark.parametrize(
    ("name", "formula", "group", "expected"),
    [  # emmeans' joint_tests, and lmerTest's anova
        (
            "genotype",
            "weight ~ litter * mother",
            "mother",
            [(0.170, 3, 45), (4.128, 3, 45), (1.688, 9, 45)],
        ),
        (
            "fiber",
            "strength ~ machine * diameter",
            "machine",
            [(2.814, 2, 9), (60.996, 1, 9), (0.488, 2, 9)],
        ),
        (
            "nutrition",
            "gain ~ age * race",
            "race",
            [(np.nan, 0, np.nan), (0.474, 1, 98), (0.901, 3, 98)],
        ),
        (
            "chickweight",
            "weight ~ diet * day + (1 | chick)",
            "diet",
            [(6.526, 3, 46.1246), (298.288, 4, 175.6707), (4.371, 12, 175.7764)],
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:The variances")
def test_the_analysis_of_variance_agrees_with_r(name, formula, group, expected):
    table = ep.marginal_means(study(name), formula, group).anova()
    np.testing.assert_allclose(table[["statistic", "df1", "df2"]], expected, atol=6e-4)


def nested():
    """Sites 0 and 1 hold two and three fields, whose labels do not restart."""
    rows = [(int(field > 1), field, seed) for field in range(5) for seed in "abc"]
    frame = pd.DataFrame(rows, columns=["site", "field", "seed"]).astype(str)
    return frame.assign(y=np.random.default_rng(1).normal(size=15))


@pytest.mark.parametrize("formula", ["y ~ seed + site / field", "y ~ seed + site + field"])
def test_a_nested_factor_is_averaged_within_its_parent(formula):
    frame = nested()
    expected = frame.groupby(["seed", "site"]).y.mean().groupby("seed").mean()
    effects = frame.groupby("seed").y.mean() - frame.y.mean()
    found = ep.marginal_means(frame, formula, "seed").table()["mean"]
    np.testing.assert_allclose(found, effects + expected.mean())


def test_a_nested_factor_is_compared_within_its_parent():
    result = ep.pairwise(ep.marginal_means(nested(), "y ~ seed + site / field", "field", by="site"))
    pairs = result.table()[["by", "group1", "group2"]].sum(axis=1)
    assert pairs.tolist() == ["001", "123", "124", "134"]


def test_a_huge_offset_in_a_covariate_or_the_response_costs_no_digits():
    fiber, formula = study("fiber"), "strength ~ machine * diameter"
    shifted = fiber.assign(diameter=fiber.diameter + 2.0**40, strength=fiber.strength + 2.0**40)
    for slope in (None, "diameter"):
        plain, moved = (
            ep.pairwise(ep.marginal_means(f, formula, "machine", slope=slope)).table()
            for f in (fiber, shifted)
        )
        np.testing.assert_allclose(moved.t, plain.t, rtol=1e-3 if slope is None else 1e-8)


def test_strata_form_one_family():
    means = ep.marginal_means(study("warpbreaks"), "breaks ~ wool * tension", "tension", by="wool")
    result = ep.pairwise(means)
    assert result.family.count() == 5 * 5 - 1
    assert "Tukey" not in repr(result)
    assert ep.pairwise(means, control="L").family.names == (
        "H:A vs L:A",
        "M:A vs L:A",
        "H:B vs L:B",
        "M:B vs L:B",
    )
    assert set(result.rejected) == {"H:A vs L:A", "L:A vs M:A"}


def test_an_interaction_that_was_averaged_over_is_noted():
    means = ep.marginal_means(study("warpbreaks"), "breaks ~ wool * tension", "tension")
    assert any("interaction wool:tension (p = 0.021)" in note for note in ep.pairwise(means).notes)
    with pytest.warns(ep.EpartitionWarning, match="every stratum shows the same differences"):
        copies = ep.marginal_means(
            study("warpbreaks"), "breaks ~ wool + tension", "tension", by="wool"
        )
    assert len(ep.pairwise(copies).rejected) == 4


def test_a_pair_with_an_empty_cell_is_left_out_with_a_note():
    result = ep.pairwise(ep.marginal_means(study("nutrition"), "gain ~ age * race", "race"))
    assert result.family.names == ("Black vs White",)
    assert any("Left out" in note and "Black vs Hispanic" in note for note in result.notes)


def test_missing_rows_are_counted_and_stray_text_is_refused():
    fiber = study("fiber").astype({"diameter": object})
    fiber.loc[3, "diameter"] = None
    means = ep.marginal_means(fiber, "strength ~ machine + diameter", "machine")
    assert "Dropped 1 of 15 rows for missing values (diameter: 1)." in means.notes
    fiber.loc[3, "diameter"] = "n.d."
    with pytest.raises(ep.InputError, match=r"row 3 has 'n.d.'.*factor\(diameter\)"):
        ep.marginal_means(fiber, "strength ~ machine + diameter", "machine")


def trials():
    frame = pd.DataFrame(
        itertools.product(range(6), "abc", range(3)), columns=["subject", "task", "trial"]
    )
    return frame.assign(y=np.random.default_rng(2).normal(size=54) + frame.subject)


@pytest.mark.parametrize(
    ("data", "formula", "group", "message"),
    [
        (trials(), "y ~ task + (1 | subject)", "task", r"hold repeats.*add \(1 \| subject:task\)"),
        (trials(), "y ~ task + factor(subject)", "task", "hold repeats"),
        (trials(), "y ~ task + subject", "task", r"fitted as a slope.*factor\(subject\)"),
        (
            study("oats"),
            "yield ~ variety * nitro + (1 | block)",
            "variety",
            r"add \(1 \| block:variety\)",
        ),
        (study("bodyweight"), "weight ~ diet + rat + time", "diet", "nested in 'diet' and fixed"),
    ],
)
def test_a_wrong_error_term_is_pointed_out(data, formula, group, message):
    with warnings.catch_warnings(record=True, action="always") as caught:
        ep.marginal_means(data, formula, group)
    assert any(re.search(message, str(each.message)) for each in caught)


def test_clean_designs_are_seldom_warned_of():
    rng, warned = np.random.default_rng(3), 0
    frame = pd.DataFrame(
        itertools.product(range(6), "abc", "wxyz"), columns=["block", "seed", "dose"]
    )
    for _ in range(40):
        frame["y"] = rng.normal(size=72) + 2 * rng.normal(size=6)[frame.block]
        with warnings.catch_warnings(record=True, action="always") as caught:
            ep.marginal_means(frame, "y ~ seed * dose + (1 | block)", "seed", by="dose")
        warned += bool(caught)
    assert warned <= 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"group": None}, "name the factor"),
        ({"group": "machin"}, "did you mean 'machine'"),
        ({"by": "machine"}, "must appear once"),
        ({"slope": "diameter"}, r"same slope.*machine \* diameter"),
        ({"distribution": "beta"}, "unknown distribution"),
    ],
)
def test_a_bad_request_is_named(options, message):
    with pytest.raises(ep.InputError, match=message):
        ep.marginal_means(
            study("fiber"), "strength ~ machine + diameter", **{"group": "machine"} | options
        )


def test_means_take_no_second_design():
    means = ep.marginal_means(study("fiber"), "strength ~ machine", "machine")
    with pytest.raises(ep.InputError, match="leave out test="):
        ep.pairwise(means, test="welch")
    words = "pairwise", ROOT / "examples/data/fiber.csv", "--group", "machine"
    error = command(*words, "--formula", "strength ~ machine", "--covariates", "diameter").error()
    assert "put any such term in --formula" in error
    assert "either --response or --formula" in command(*words, "--distribution", "poisson").error()


def test_groups_that_another_factor_confounds_are_refused_unless_nested():
    with pytest.raises(ep.InputError, match=r"occurs with one 'site' only.*by='site'"):
        ep.marginal_means(nested(), "y ~ site + field", "field")
    with pytest.warns(ep.EpartitionWarning, match="includes its effect"):
        ep.marginal_means(nested(), "y ~ site / field", "field")


def test_groups_averaged_over_different_labels_are_pointed_out():
    frame = study("warpbreaks").query("wool == 'A' or tension != 'H'")
    with pytest.warns(ep.EpartitionWarning, match="share labels of 'tension', but not all"):
        ep.marginal_means(frame, "log(breaks) ~ wool + wool:tension", "wool")


def test_units_and_constant_columns_change_nothing():
    fiber, formula = study("fiber"), "strength ~ machine * diameter"
    odd = fiber.assign(strength=fiber.strength * 1e200, diameter=fiber.diameter * 1e-200, site="x")
    plain = ep.pairwise(ep.marginal_means(fiber, formula, "machine")).table()
    found = ep.pairwise(ep.marginal_means(odd, f"{formula} + site", "machine")).table()
    np.testing.assert_allclose(found.p, plain.p)


def test_a_formula_orders_a_files_groups_as_the_keywords_do():
    lines = (ROOT / "tests/models/studies/warpbreaks.csv").read_bytes().splitlines(keepends=True)
    words = "pairwise", "-", "--group", "tension", "--alternative", "greater", "--format", "json"
    expected = command(*words, "--response", "breaks", stdin=b"".join(lines)).json()["rejected"]
    for rows in (lines[1:], lines[:0:-1]):
        run = command(*words, "--formula", "breaks ~ tension", stdin=b"".join([lines[0], *rows]))
        assert run.json()["rejected"] == expected == ["L vs M"]


def test_the_output_names_the_scale_the_order_and_the_nulls():
    ships = study("ships")
    rates = ep.marginal_means(
        ships, "incidents ~ type + offset(log(service))", "type", distribution="quasipoisson"
    )
    assert "The means are rates: incidents per unit of service." in rates.notes
    assert "scale of incidents + 1" in " ".join(
        ep.marginal_means(ships, "log(incidents + 1) ~ year", "year").notes
    )
    means = ep.marginal_means(study("warpbreaks"), "breaks - 20 ~ tension", "tension")
    text = ep.contrasts(ep.Family.polynomial(means.groups), means).details()
    assert "Trends over H, L, M, in that order" in text
    assert "-1 * `H` +0 * `L` +1 * `M` == 0" in text
    assert "CV" not in ep.pairwise(means).details()


def test_a_formula_reads_a_file_with_the_same_doubts():
    rows = b"id,g,y\n1,a,1\n2,a,2\n3,a,3\n4,b,4\n5,b,6\n6,b,8\nMean,b,6\n"
    run = command("pairwise", "-", "--formula", "y ~ g", "--group", "g", stdin=rows)
    assert "labelled 'Mean' was read as data" in run.err
    with pytest.raises(ep.InputError, match="2,000 groups"):
        ep.marginal_means({"y": range(2000), "x": range(2000)}, "y ~ x", "x")


@pytest.mark.parametrize(
    ("formula", "by"),
    [("yield ~ variety * nitro", "nitro"), ("yield ~ variety + (1 | block)", None)],
)
@pytest.mark.filterwarnings("ignore:Combinations")
def test_strata_and_approximate_tests_sum_the_complete_null(formula, by):
    result = ep.pairwise(ep.marginal_means(study("oats"), formula, "variety", by=by), alpha=0.3)
    suite, size = analysis_of(result).suite, len(result.family)
    assert suite.complete is None
    assert suite.scaled_e(np.ones(size, dtype=bool)) == pytest.approx(suite.weights(size).sum())


def test_a_stratum_with_no_estimable_pair_has_no_letters(tmp_path):
    frame = study("warpbreaks").query("wool == 'A' or tension == 'L'")
    means = ep.marginal_means(frame, "log(breaks) ~ wool * tension", "tension", by="wool")
    result = ep.pairwise(means)
    assert [bool(letters) for letters in result.letters().values()] == [True] * 3 + [False] * 3
    result.save(tmp_path / "report.html")
    assert "Left out of the family" in (tmp_path / "report.html").read_text()
