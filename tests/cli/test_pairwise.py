"""``epartition pairwise``, and what all commands share: formats, files and errors."""

import io
import subprocess
import sys
from unittest import mock

import pandas as pd
import pytest

import epartition as ep

from support import CHICKWTS, ROOT, WEIGHT_BY_FEED, command, dataset

USUAL = ep.pairwise(dataset("chickwts"), "weight", "feed")


def chicks(*options):
    return command("pairwise", CHICKWTS, *WEIGHT_BY_FEED, *options)


def test_the_text_says_what_was_done():
    run = chicks("--details")
    assert (run.status, run.err, run.out.count(" yes\n")) == (0, "", 12)
    for part in (
        "calibrated",
        "alpha = 0.05",
        "202 of the 32,767",
        "Guarantee",
        "F(5, 65) = 15.36",
    ):
        assert part in run.out


def test_json_and_csv_hold_the_table_unrounded():
    found = chicks("--format", "json").json()
    assert [found[key] for key in ("format", "method", "alpha", "exact")] == [
        1,
        "calibrated",
        0.05,
        True,
    ]
    assert tuple(found["rejected"]) == USUAL.rejected
    written = pd.read_csv(
        io.StringIO(chicks("--format", "csv").out),
        converters=dict.fromkeys(["estimate", "se", "t", "df", "p"], float),
    )
    for table in (pd.DataFrame(found["hypotheses"]), written):
        pd.testing.assert_frame_equal(table, USUAL.table(), check_exact=True)


def test_the_post_hoc_questions():
    within = "casein vs meatmeal, casein vs soybean, casein vs sunflower"
    asked = "--check", "casein vs meatmeal", "--fwer", "--within", within
    found = chicks(*asked, "--format", "json").json()
    assert found["check"]["witness"] == ["casein vs meatmeal", "linseed vs soybean"]
    assert tuple(found["fwer"]) == USUAL.fwer()
    assert tuple(found["largest"]) == USUAL.largest(within.split(", "))
    run = chicks(*asked, "--format", "csv")
    assert pd.read_csv(io.StringIO(run.out))["fwer"].sum() == len(USUAL.fwer())
    assert "refuted" in run.err


def test_a_short_budget_is_reported_in_every_format():
    short = "--budget", "0", "--method", "by+"
    for form in ((), ("--details",)):
        assert "raise the budget" in " ".join(chicks(*short, *form).out.split())
    assert "Not exact" in chicks(*short, "--format", "csv").err
    found = chicks(*short, "--format", "json").json()
    assert not found["exact"]
    assert len(found["rejected"]) <= 10 < found["upper_bound"]


@pytest.mark.parametrize(
    ("name", "options", "keywords"),
    [
        ("litter", "--covariates gesttime,number", {"covariates": ["gesttime", "number"]}),
        ("litter", "--block gesttime --control 0", {"blocks": "gesttime", "control": 0}),
        ("litter", "--pairs 50,0 --pairs 5,500", {"pairs": [(50, 0), (5, 500)]}),
        ("litter", "--test rank --alpha 0.3", {"test": "rank", "alpha": 0.3}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*'gesttime'.*hold repeats")
def test_designs_match_the_function(name, options, keywords):
    arguments = ["--response", "weight", "--group", "dose", "--format", "json", *options.split()]
    found = command("pairwise", ROOT / f"examples/data/{name}.csv", *arguments).json()
    expected = ep.pairwise(dataset(name), "weight", "dose", **keywords)
    assert [row["p"] for row in found["hypotheses"]] == pytest.approx(
        expected.table()["p"].tolist()
    )
    assert tuple(found["rejected"]) == expected.rejected


def test_wide_tables_summaries_and_matrices():
    by_feed = dataset("chickwts").groupby("feed")["weight"]
    wide = pd.DataFrame({feed: sample.reset_index(drop=True) for feed, sample in by_feed})
    upper = USUAL.table().pivot(index="group1", columns="group2", values="p")
    matrix = upper.combine_first(upper.T).fillna(1).sort_index().sort_index(axis=1)
    for shape, text, count in [
        ("--wide", wide.to_csv(), 12),
        ("--summary", by_feed.agg(["mean", "std", "size"]).to_csv(), 12),
        ("--matrix", matrix.to_csv(), 10),
        ("--matrix", matrix.to_csv(index_label="feed"), 10),
        ("--matrix", matrix.to_csv(index=False), 10),
        ("--matrix", matrix.rename(columns=str.upper).to_csv(), 10),
        ("--matrix", upper.T.to_csv(na_rep="NA"), 10),  # as R's pairwise.t.test has it
    ]:
        found = command("pairwise", "-", shape, "--format", "json", stdin=text.encode()).json()
        assert tuple(found["rejected"]) == USUAL.rejected[:count]


def wide(text, *options):
    return command("pairwise", "-", "--wide", "--format", "json", *options, stdin=text.encode())


def test_what_is_not_data_in_a_wide_table_is_pointed_out():
    assert "'Mean' was read as data" in wide(",a,b\n,1,5\n,3,7\nMean,2,6\n").err
    counted = "Rep,a,b\n1,1,5\n2,3,7\n3,2,8\n"
    assert "'Rep' counts the rows" in wide(counted).err
    chosen = wide(counted, "--group", "b,a")
    assert (chosen.err, chosen.json()["rejected"]) == ("", ["b vs a"])
    assert "repeated: 'a'" in wide(counted, "--group", "b,a", "--block", "a").error()


def test_a_spreadsheet_runs_no_label():
    data = "=1+1,@x,-5\n1,5,9\n2,6,8\n"
    table = command("pairwise", "-", "--wide", "--format", "csv", stdin=data.encode()).out
    assert table.splitlines()[1].startswith("'=1+1 vs @x,'=1+1,'@x,-4.0,")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--alpha 2", "alpha must be"),
        ("--control casien", "did you mean 'casein'"),
        ("--check casein", "unknown hypothesis"),
        ("--output pairs.odt", "not .odt"),
        ("--pairs casein", "two groups"),
        ("--wide", "--response does not apply"),
        ("--sheet 1", "no sheets"),
        ("--plot a.doc", ".png"),
        ("--output no/such/folder.csv", "folder does not exist"),
    ],
)
def test_bad_input_exits_with_one_message(options, message):
    assert message in chicks(*options.split()).error()


def test_output_is_written_whole_and_never_over_the_input(tmp_path):
    data, link, target = tmp_path / "data.csv", tmp_path / "link.csv", tmp_path / "out.json"
    data.write_bytes(CHICKWTS.read_bytes())
    link.symlink_to(data)
    arguments = "pairwise", data, *WEIGHT_BY_FEED, "--output"
    assert "never overwritten" in command(*arguments, link).error()
    assert command(*arguments, target, "--plot", tmp_path / "plot.svg") == (0, "", "")
    assert target.read_text() == chicks("--format", "json").out
    with mock.patch("os.fsync", side_effect=OSError(28, "No space left")):
        assert "No space left" in command(*arguments, target, "--alpha", "0.1").error()
    assert target.read_text() == chicks("--format", "json").out
    assert len(list(tmp_path.iterdir())) == 4
    assert data.read_bytes() == CHICKWTS.read_bytes()


def test_a_small_analysis_loads_nothing_heavy():
    arguments = ["-X", "importtime", "-m", "epartition", "pairwise", CHICKWTS, *WEIGHT_BY_FEED]
    run = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "pandas" in loaded
    heavy = {"numba", "z3", "matplotlib", "scipy.stats", "networkx", "formulaic", "statsmodels"}
    assert not loaded & (heavy | {"scipy.linalg", "scipy.sparse", "docx", "shiny", "pyreadstat"})


def test_a_pair_in_reverse_is_pointed_to_its_name():
    assert "did you mean 'casein vs horsebean'" in chicks("--check", "horsebean vs casein").error()
