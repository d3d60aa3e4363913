"""Means from other software. R wrote examples/emmeans, by the script in that folder."""

import io
import subprocess

import numpy as np
import pandas as pd
import pytest

import epartition as ep

from support import ROOT, command, dataset, rscript

FOLDER = ROOT / "examples/emmeans"
MEANS = {"a": 1.0, "b": 2.0, "c": 6.0}
COV = np.array([[1.0, 0.2, 0.1], [0.2, 2.0, 0.6], [0.1, 0.6, 3.0]])
TABLE = pd.DataFrame({"dose": [*MEANS], "emmean": MEANS.values(), "SE": np.sqrt(np.diag(COV))})


def paths(name):
    return [FOLDER / f"{name}-{part}.csv" for part in ("means", "cov", "pairs")]


def frames(name, **options):
    return [pd.read_csv(path, **options) for path in paths(name)]


def errors(*given, **options):
    return ep.pairwise(ep.means_from_estimates(*given, **options)).table()["se"].tolist()


def by_python(name, scale, **options):
    return ep.pairwise(ep.means_from_estimates(*frames(name, **options), scale=scale)).table()


def by_index(name, scale):
    return by_python(name, scale, index_col=0)


def by_command(name, scale):
    means, cov, pairs = paths(name)
    given = "--estimates", "--cov", cov, "--df", pairs, "--scale", scale
    return pd.read_csv(io.StringIO(command("pairwise", means, *given, "--format", "csv").out))


@pytest.mark.parametrize("route", [by_python, by_index, by_command])
@pytest.mark.parametrize(
    ("name", "scale", "effect"), [("oats", "identity", "estimate"), ("breaks", "log", "ratio")]
)
def test_the_files_of_r_give_its_tests(route, name, scale, effect):
    ours, theirs = route(name, scale), frames(name)[2].dropna()
    for own, other in [(effect, effect), ("df", "df"), ("p", "p.value")]:
        assert ours[own].tolist() == pytest.approx(theirs[other].tolist(), rel=1e-9)


@pytest.mark.parametrize("method", ["calibrated", "by+", "bh+", "ebh+", "tukey+", "holm+"])
def test_a_formulas_own_means_give_its_answer(method):
    fitted = ep.marginal_means(dataset("chickwts"), "weight ~ feed", "feed")
    table = fitted.table()
    imported = ep.means_from_estimates(table, np.diag(table["se"] ** 2), exact=True)
    ours, theirs = (ep.pairwise(means, method=method) for means in (imported, fitted))
    assert (ours.rejected, ours.letters()) == (theirs.rejected, theirs.letters())
    assert ours.anova[1:] == pytest.approx(theirs.anova[1:])
    assert "approximate" not in ours.methods_sentence()


@pytest.mark.parametrize("ending", ["html", "xlsx", "md", "tex", "json", "txt"])
def test_every_report_is_written_and_approximate(ending, tmp_path):
    result = ep.pairwise(ep.means_from_estimates(*frames("breaks"), scale="log"), signs=True)
    result.save(path := tmp_path / f"report.{ending}")
    assert ending == "xlsx" or "approximate" in path.read_text()
    assert any("'very low:A'" in note and "not estimable" in note for note in result.notes)


def test_a_table_of_pairs_may_be_in_any_order_under_a_heading_of_many_lines(tmp_path):
    table, cov, _ = frames("oats", index_col=0)
    expected = by_python("oats", "identity")
    pairs = expected[["by", "group2", "group1", "df"]][::-1]
    pairs.set_axis(["by", "group1", "group2", "df"], axis=1).to_csv(df := tmp_path / "df.csv")
    table.rename(columns={"nitro": "a, b\nc"}).to_csv(means := tmp_path / "means.csv", index=False)
    cov.to_csv(square := tmp_path / "cov.csv", index=False, header=False)
    given = "--estimates", "--cov", square, "--df", df, "--by", "Variety", "--format", "csv"
    found = pd.read_csv(io.StringIO(command("pairwise", means, *given).out))
    assert found["p"].tolist() == pytest.approx(expected["p"].tolist())


def test_files_with_decimal_commas_and_the_labels_last_are_read(tmp_path):
    table, cov, pairs = frames("oats", index_col=0)
    files = [tmp_path / path.name for path in paths("oats")]
    turned = table[[*table.columns[2:], "nitro", "Variety"]]
    for frame, path in zip([turned, cov, pairs.rename(columns=str.upper)], files, strict=True):
        frame.to_csv(path, sep=";", decimal=",")
    given = "--estimates", "--cov", files[1], "--df", files[2], "--format", "csv"
    found = pd.read_csv(io.StringIO(command("pairwise", files[0], *given).out))
    assert found["p"].tolist() == pytest.approx(pairs["p.value"].tolist())


def test_without_pairs_the_least_df_is_used_with_a_note():
    table, cov, _ = frames("oats")
    result = ep.pairwise(ep.means_from_estimates(table, cov, group="nitro"))
    assert set(result.table()["df"]) == {table["df"].min()}
    assert "the least of the means' own" in " ".join(result.notes)
    assert set(result.table()["by"]) == set(table["Variety"])


def test_a_declared_difference_gets_its_pairs_df_and_other_contrasts_the_least():
    pairs = {"group1": ["a", "a", "c"], "group2": ["b", "c", "b"], "df": [30, 20, 10]}
    family = ep.Family({"pair": "c == a", "bend": "a + c == 2*b"})
    found = ep.contrasts(family, ep.means_from_estimates(MEANS, COV, pairs))
    assert found.table()["df"].tolist() == [20, 10]


def test_labels_put_a_covariance_in_order_but_the_headings_of_r_do_not():
    expected = errors(MEANS, COV)
    labelled = pd.DataFrame(COV, [*MEANS], [*MEANS])
    assert errors(TABLE, labelled.loc[[*"cab"], [*"bca"]]) == expected
    varieties = dict(zip(["V2", "V3", "V1"], MEANS.values(), strict=True))
    assert errors(varieties, pd.DataFrame(COV, [1, 2, 3], ["V1", "V2", "V3"])) == expected
    named = pd.DataFrame(COV, [*varieties], [*varieties]).sort_index().sort_index(axis=1)
    assert errors(varieties, named) == expected


def test_cells_are_found_by_the_labels_that_later_versions_of_emmeans_give():
    table, cov, pairs = frames("oats", index_col=0)
    names = [f"{nitro:g}.{variety}" for nitro, variety in table[["nitro", "Variety"]].to_numpy()]
    turned = pd.DataFrame(cov.to_numpy(), names, names).iloc[::-1, ::-1]
    assert errors(table, turned, pairs) == pytest.approx(pairs["SE"].tolist())


def test_a_wrong_order_is_caught_even_if_the_errors_are_equal():
    cov = np.array([[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]])
    table = TABLE.assign(SE=1.0)
    pairs = ep.pairwise(ep.means_from_estimates(table, cov)).table()
    with pytest.raises(ep.InputError, match="in one order"):
        ep.means_from_estimates(table, cov[::-1, ::-1], pairs)
    with pytest.warns(ep.EpartitionWarning, match="as if they had been sorted"):
        ep.means_from_estimates(table[::-1], cov)


def test_rounded_errors_pass():
    assert errors(TABLE.round(2), COV) == errors(TABLE, COV)


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (frames("breaks"), {}, "response's scale.*scale='log'"),
        (frames("breaks"), {"scale": "logit"}, "scale='log'"),
        (frames("oats"), {"exact": True}, "do not share one variance"),
        (frames("oats"), {"by": "nitro"}, "needs the columns|not one pair"),
        ((TABLE, COV[::-1, ::-1]), {}, "another order"),
        ((MEANS, pd.DataFrame(COV, [3, 1, 2], ["V3", "V1", "V2"])), {}, "another order"),
        ((TABLE, 2 * COV), {}, "not that of these means"),
        ((TABLE, np.eye(4)), {}, "each of the 3 means"),
        ((TABLE, pd.DataFrame(COV, [*"abd"], [*"abd"])), {}, "'d', which names no mean"),
        ((TABLE.assign(dose=[*"aab"]), COV), {}, "repeated: 'a'"),
        ((MEANS, COV + np.triu(COV, 1)), {}, "symmetric"),
        ((MEANS | {"a": None, "b": None}, COV), {}, "at least two means"),
        ((MEANS, COV, 0), {}, "at least 1"),
        ((MEANS, COV, {"contrast": ["a - d"], "df": [3]}), {}, "'a - d', is not one pair"),
        ((MEANS, COV), {"scale": "ln"}, "unknown scale"),
    ],
)
def test_what_goes_wrong_on_the_way_is_refused(given, options, message):
    with pytest.raises(ep.InputError, match=message):
        ep.means_from_estimates(*given, **options)


def test_the_command_speaks_of_its_own_options():
    means, cov, _ = paths("breaks")
    assert "--scale log" in command("pairwise", means, "--estimates", "--cov", cov).error()
    assert "--cov" in command("pairwise", means, "--estimates").error()
    assert "add --estimates" in command("pairwise", means, "--cov", cov).error()


R_SESSION = """
arguments <- commandArgs(TRUE)
source(arguments[1])
oats <- transform(nlme::Oats[-c(1, 8, 30), ], nitro = factor(nitro))
fit <- lme4::lmer(log(yield) ~ Variety * nitro + (1 | Block / Variety), oats)
emm <- emmeans::emmeans(fit, ~ nitro | Variety, type = "response")
found <- epartition(emm, "--method", "holm+", command = arguments[2])
own <- summary(pairs(emm), adjust = "none")
stopifnot(
  all.equal(found$pairs$p, own$p.value), all.equal(found$pairs$df, own$df),
  all.equal(found$pairs$ratio, own$ratio), is.logical(found$pairs$rejected),
  found$pairs$rejected[p.adjust(own$p.value, "holm") <= 0.05],
  !found$pairs$rejected[own$p.value > 0.05]
)
cat(with(found$letters, letters[by == "Victory" & group == "0.6"]), nrow(found$letters))
"""


def test_the_function_for_r_compares_the_means_of_a_mixed_model(tmp_path):
    (script := tmp_path / "session.R").write_text(R_SESSION)
    session = rscript(script, ROOT / "examples/epartition.R", "epartition")
    run = subprocess.run(**session, capture_output=True, text=True, check=False)
    assert (run.returncode, run.stdout) == (0, "a 12"), run.stderr
