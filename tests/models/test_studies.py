"""Published studies, against R, from Python and from the command."""

import itertools
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epartition as ep

from support import command

FOLDER = Path(__file__).parent / "studies"
CASES = pd.read_csv(FOLDER / "cases.csv", keep_default_na=False).set_index("case")
MEANS = pd.read_csv(FOLDER / "means.csv").fillna({"by": ""})
PAIRS = pd.read_csv(FOLDER / "reference.csv").fillna({"by": "", "group2": ""})
JOINT = pd.read_csv(FOLDER / "joint.csv", index_col="case")
DISTRIBUTIONS = {"gaussian": "normal", "negbin": "negative-binomial"}
TRENDS = {
    "linear": [-5, -3, -1, 1, 3, 5],
    "quadratic": [5, -1, -4, -4, -1, 5],
    "cubic": [-5, 7, 4, -4, -7, 5],
    "quartic": [1, -3, 2, 2, -3, 1],
    "degree 5": [-1, 5, -10, 10, -5, 1],
}
UNEQUAL = "variances are clearly unequal"
WARNINGS = {
    "binomial": "overdispersed",
    "repeated": UNEQUAL,
    "crossed": UNEQUAL,
    "negbin": "too liberal",
    "at_strata": "serial correlation",
    "robust": "a tiny group varies most",
    "cluster_poisson": "too few clusters",
    "mixed_binomial": "21 labels of 'plate'",
    "mixed_poisson": "52 labels of 'block:trt'",
    "mixed_negbin": "hold repeats",
    "mixed_slope": "singular",
}

# emmeans takes the quasi-Poisson dispersion as known; R's summary.glm does not, and nor do we.
MEANS.loc[MEANS.case == "quasipoisson", "df"] = 66
QUASI = PAIRS.case == "quasipoisson"
PAIRS.loc[QUASI, "df"] = 66
PAIRS.loc[QUASI, "p"] = 2 * stats.t.sf((PAIRS.estimate / PAIRS.se)[QUASI].abs(), 66)


def tolerance(case):
    return 1e-3 if "|" in case.formula else 1e-8 if case.family == "gaussian" else 1e-6


def options(case):
    word, _, value = case.options.partition(" ")
    name, _, values = value.partition("=")
    further = {"": {}, "robust": {"robust": True}}.get(word, {word: value})
    if word == "at":
        further = {"at": {name: [float(each) for each in values.split(",")]}}
    return further | {
        "by": case.by or None,
        "distribution": DISTRIBUTIONS.get(case.family, case.family),
        "slope": case.kind.partition(":")[2] or None,
    }


def stratum(label):
    return f"{label:g}" if isinstance(label, float) else str(label or "")


def assert_comparisons(table, name):
    case, found = CASES.loc[name], {}
    for row in table.to_dict("records"):
        by, numbers = stratum(row.get("by")), [row[key] for key in ("se", "df", "p")]
        first, _, second = row["hypothesis"].partition(" vs ")
        first, second = row.get("group1", first), row.get("group2", second)
        found[by, first, second] = [row["estimate"], *numbers]
        found[by, second, first] = [-row["estimate"], *numbers]
    expected = PAIRS[PAIRS.case == name].dropna(subset="estimate")
    assert len(table) == len(expected)
    for row in expected.itertuples():
        estimate, se, df, p = np.array(found[row.by, row.group1, row.group2], dtype=float)
        rel = tolerance(case)
        assert estimate == pytest.approx(row.estimate, rel=rel, abs=rel * row.se)
        assert (se, df) == pytest.approx((row.se, row.df), rel=rel)
        assert np.log(p) == pytest.approx(np.log(row.p), rel=3 * rel, abs=rel)


@pytest.mark.parametrize("name", CASES.index)
@pytest.mark.filterwarnings("ignore:.*The rejections rest on this")
def test_python_agrees_with_r(name):
    case = CASES.loc[name]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        means = ep.marginal_means(
            pd.read_csv(FOLDER / case.file),
            case.formula,
            case["compare"].split(":"),
            **options(case),
        )
    assert bool(caught) == (name in WARNINGS), [str(each.message) for each in caught]
    assert not caught or any(WARNINGS[name] in str(each.message) for each in caught)
    table = means.table()
    table.index = [list(map(stratum, table.by)), table.group]
    expected = MEANS[MEANS.case == name].set_index(["by", "group"])
    assert len(table) == len(expected)
    columns = ["mean", "se", "df"]
    np.testing.assert_allclose(
        table.loc[expected.index, columns], expected[columns], rtol=tolerance(case)
    )
    if case.kind in ("consecutive", "polynomial"):
        result = ep.contrasts(getattr(ep.Family, case.kind)(means.groups), means)
    else:
        result = ep.pairwise(means)
    assert_comparisons(result.table(), name)
    if name in JOINT.index:
        expected = JOINT.loc[name]
        found = [result.anova.statistic, result.anova.df1, result.anova.df2]
        expected = expected if expected.df2 > 0 else [np.nan, expected.df1, np.nan]
        np.testing.assert_allclose(found, expected, rtol=tolerance(case))


@pytest.mark.parametrize("name", CASES.index)
def test_the_command_agrees_with_r(name, tmp_path):
    case, words = CASES.loc[name], ["pairwise"]
    if case.kind in ("consecutive", "polynomial"):
        labels = [f"t{degrees}" for degrees in range(175, 226, 10)]
        nulls = {f"{b} vs {a}": f"{b} == {a}" for a, b in itertools.pairwise(labels)}
        if case.kind == "polynomial":
            nulls = {
                trend: " + ".join(f"{w} * {label}" for w, label in zip(row, labels, strict=True))
                + " == 0"
                for trend, row in TRENDS.items()
            }
        model = tmp_path / "model.toml"
        model.write_text("[hypotheses]\n" + "".join(f'"{k}" = "{v}"\n' for k, v in nulls.items()))
        words = ["contrasts", "--model", str(model)]
    words += [str(FOLDER / case.file), "--formula", case.formula, "--group", case["compare"]]
    given = {key: options(case)[key] for key in ("by", "distribution", "slope")}
    words += [word for key, value in given.items() if value for word in (f"--{key}", value)]
    words += f"--{case.options.removeprefix('weights ')}".split() if case.options else []
    assert_comparisons(pd.DataFrame(command(*words, "--format", "json").json()["hypotheses"]), name)
