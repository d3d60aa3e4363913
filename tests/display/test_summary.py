"""The short form of an answer, and the one table of several responses."""

import io
import json
import re

import docx
import numpy as np
import pandas as pd
import pytest

import epartition as ep
from epartition.display import documents
from epartition.display.responses import ResponsesReport

from support import CHICKWTS, WEIGHT_BY_FEED, command, dataset

CHICKS = dataset("chickwts")
FIVE = CHICKS[CHICKS["feed"] != "casein"]
JARGON = re.compile("complete null|admissible|their costs|null sets")


@pytest.fixture(autouse=True)
def eighty_columns(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def flat(text):
    return " ".join(str(text).split())


@pytest.mark.parametrize(
    "options",
    [{}, {"test": "rank"}, {"test": "welch", "signs": True}, {"method": "holm+"}, {"log": True}],
)
def test_five_groups_fit_one_screen_with_their_pairs(options):
    result = ep.pairwise(FIVE, "weight", "feed", **options)
    lines = repr(result).splitlines()
    assert lines[0].startswith(f"weight by feed: {len(result.rejected)} of 10 pairs differ")
    assert len(lines) <= 32
    assert max(map(len, lines)) <= 80
    assert all(name in repr(result) for name in result.family.names)
    assert not JARGON.search(flat(result))


def test_many_pairs_give_way_to_the_letters():
    result = ep.pairwise_from_summary(range(30), 2, 4, method="by+", budget=0)
    assert " vs " not in repr(result)
    assert "all 435 pairs" in flat(result)
    assert result.details().count(" vs ") == 435


@pytest.mark.parametrize("width", [44, 60, 120])
def test_text_follows_the_width_of_the_terminal(monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    frame = FIVE.assign(feed=FIVE["feed"] + " from the mill by the river")
    result = ep.pairwise(frame, "weight", "feed", signs=True)
    for text in (repr(result), result.details()):
        assert width - 25 < max(map(len, text.splitlines())) <= width


def test_what_was_asked_and_what_fell_short_is_in_the_short_form():
    asked = "--fwer", "--check", "casein vs linseed", "--within", "casein vs soybean"
    out = command("pairwise", CHICKWTS, *WEIGHT_BY_FEED, *asked).out
    assert all(label in out for label in ("Check:", "FWER set:", "Largest within:"))
    assert "ended early" in flat(ep.pairwise(CHICKS, "weight", "feed", method="by+", budget=0))
    assert "approximate" in flat(ep.pairwise(CHICKS, "weight", "feed", test="welch"))


def test_many_rejections_are_certified():
    result = ep.pairwise(CHICKS, "weight", "feed")
    assert f"at least {result.true_discoveries()} of the 12 are real, with 95%" in flat(result)


def unequal():
    with pytest.warns(ep.EpartitionWarning) as caught:
        result = ep.pairwise_from_summary([0, 1, 9], [1, 1, 20], [30, 30, 8])
    return result, [str(each.message) for each in caught]


def test_a_doubt_is_carried_and_no_control_is_claimed():
    result, doubts = unequal()
    for doubt in doubts:
        assert doubt in result.methods_sentence()
        assert f"Warning: {doubt}" in flat(result)
    assert "controlled" not in result.methods_sentence()
    assert "may not hold" in flat(result)


def test_a_notebook_gets_the_headline_and_the_figure():
    view = ep.pairwise(CHICKS, "weight", "feed")._repr_html_()
    assert view.index("12 of 15 pairs differ") < view.index("<img") < view.index("<table")


@pytest.fixture(scope="module")
def trial():
    rng = np.random.default_rng(0)
    variety, block = np.indices((4, 5)).reshape(2, -1)
    traits = {f"trait {i}": 10 ** (i % 3) * rng.normal(20 + 2 * variety, 1) for i in range(9)}
    frame = pd.DataFrame({"variety": np.array(list("ABCD"))[variety], "block": block, **traits})
    results = {name: ep.pairwise(frame, name, "variety", blocks="block") for name in traits}
    analyses = {name: result._analysis for name, result in results.items()}
    return frame, results, ResponsesReport(analyses, {"lodging": "it never varies"})


def test_several_responses_make_one_table(trial):
    frame, results, report = trial
    table = pd.DataFrame(report.rounded()).set_index("group")
    for name, result in results.items():
        plots = frame[name].to_numpy().reshape(4, 5)
        residuals = plots - plots.mean(axis=0) - plots.mean(axis=1)[:, None] + plots.mean()
        sd = np.sqrt(np.sum(residuals**2) / 12)
        means, letters = zip(*table[name][:4].str.split(), strict=True)
        assert np.array(means, dtype=float) == pytest.approx(plots.mean(axis=1), abs=sd / 100)
        assert list(letters) == list(result.letters().values())
        assert float(table[name]["SED"]) == pytest.approx(sd * np.sqrt(2 / 5), rel=0.01)
        assert table[name]["CV %"] == f"{100 * sd / plots.mean():.1f}"
    assert max(map(len, documents.summary(report).splitlines())) <= 80


def test_the_long_tables_are_those_of_each_response(trial):
    _, results, report = trial
    for long, own in ((report.means(), "means"), (report.comparisons(), "table")):
        for name, rows in pd.DataFrame(long).groupby("response"):
            found = rows.drop(columns="response").reset_index(drop=True)
            pd.testing.assert_frame_equal(found, getattr(results[name], own)())


@pytest.mark.parametrize("form", ["text", "json", "markdown", "latex", "html", "xlsx", "docx"])
def test_every_format_says_that_each_response_is_a_family(trial, form):
    _, results, report = trial
    report = ResponsesReport({**report.analyses, "wild": unequal()[0]._analysis}, report.failures)
    content = b"".join(documents.render(report, form))
    if form == "docx":
        text = "".join(docx.Document(io.BytesIO(content)).element.itertext())
    elif form == "xlsx":
        sheets = pd.read_excel(io.BytesIO(content), None, engine="calamine")
        text = "".join(sheet.to_csv() for sheet in sheets.values())
    else:
        text = json.dumps(json.loads(content)) if form == "json" else content.decode()
    for part in ("its own family", "it never varies", "For wild: The", *results):
        assert part in flat(text)


def test_chosen_pairs_are_listed_as_nothing_marks_them():
    result = ep.pairwise(
        CHICKS, "weight", "feed", pairs=[("casein", "linseed"), ("soybean", "meatmeal")]
    )
    text = flat(documents.summary(ResponsesReport({"weight": result._analysis})))
    assert re.search(r"weight casein vs linseed [^a-z]+e-05 yes", text)


def test_a_star_marks_what_differs_from_the_control():
    result = ep.pairwise(CHICKS, "weight", "feed", control="casein", log=True)
    table = ResponsesReport({"weight": result._analysis}).rounded()
    cells = dict(zip(table["group"], table["weight"], strict=True))
    assert {f"{g} vs casein" for g, text in cells.items() if "*" in text} == set(result.rejected)
    casein = CHICKS.loc[CHICKS["feed"] == "casein", "weight"]
    assert cells["casein"] == f"{np.exp(np.log(casein).mean()):.0f}"
