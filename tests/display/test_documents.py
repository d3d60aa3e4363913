"""What each format holds, and that a label stays text in all of them."""

import csv
import io
import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import epartition as ep
from epartition._interface import command_line
from epartition.display.formats import to_json

from support import CHICKWTS, WEIGHT_BY_FEED, command, dataset

USUAL = ep.pairwise(dataset("chickwts"), "weight", "feed")
LABELS = ["=1+1", "a;=2+2", "x|y *z* <b>", r"50% \input{f} a_b", "red\x1b[31m", "007"]
NASTY = ep.pairwise_from_summary({label: -i for i, label in enumerate(LABELS)}, 1, 9)


@pytest.fixture
def saved(tmp_path):
    def text(result, suffix, **options):
        result.save(path := tmp_path / f"report.{suffix}", **options)
        return io.BytesIO(path.read_bytes()) if suffix == "xlsx" else path.read_text("utf-8")

    return text


def test_a_workbook_holds_every_table_unrounded(saved):
    sheets = pd.read_excel(saved(USUAL, "xlsx"), sheet_name=None, engine="calamine")
    assert list(sheets) == ["comparisons", "means", "ANOVA", "notes"]
    pd.testing.assert_frame_equal(sheets["comparisons"], USUAL.table(), check_dtype=False)
    pd.testing.assert_frame_equal(sheets["means"], USUAL.means(), check_dtype=False)
    assert sheets["ANOVA"]["p"].item() == pytest.approx(USUAL.anova.p)
    assert USUAL.methods_sentence() in set(sheets["notes"]["text"])


def test_the_means_and_letters_can_be_had_as_csv(saved):
    text = saved(USUAL, "csv", table="means")
    assert command("pairwise", CHICKWTS, *WEIGHT_BY_FEED, "--table", "means").out == text
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(text)), USUAL.means())


@pytest.mark.parametrize("suffix", ["md", "tex", "json", "csv"])
def test_the_command_writes_what_save_does(saved, tmp_path, suffix):
    path = tmp_path / f"out.{suffix}"
    assert command("pairwise", CHICKWTS, *WEIGHT_BY_FEED, "--output", path).status == 0
    with command_line():  # so that advice names flags
        assert path.read_text("utf-8") == saved(USUAL, suffix)


def test_labels_in_a_workbook_are_text(saved):
    cells = openpyxl.load_workbook(saved(NASTY, "xlsx"))["means"]["A"][1:]
    assert [cell.value for cell in cells] == [each.replace("\x1b", r"\x1b") for each in LABELS]
    assert {cell.data_type for cell in cells} == {"s"}


@pytest.mark.parametrize("separator", ",;")
def test_no_cell_of_a_csv_file_is_a_formula(saved, separator):
    rows = list(csv.reader(io.StringIO(saved(NASTY, "csv")), delimiter=separator))
    assert len(rows) == 16
    assert not [cell for row in rows for cell in row if cell.startswith("=")]


def test_markdown_and_latex_escape_their_markup(saved):
    markdown, latex = saved(NASTY, "md"), saved(NASTY, "tex")
    assert r"x\|y \*z\* \<b\>" in markdown
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in markdown.splitlines()} == {0, 7, 8}
    assert r"50\% \textbackslash{}input\{f\} a\_b" in latex
    assert latex.count(r"\toprule") == latex.count(r"\bottomrule") == 2


def test_no_escape_byte_is_written(saved):
    family = NASTY.family
    texts = [saved(NASTY, suffix) for suffix in ("txt", "csv", "json", "md", "tex")]
    texts += [repr(family.explain(family.names)), repr(family.explain(family.names[2:4]))]
    texts += [str(NASTY.check(["red\x1b[31m vs 007"]))]
    texts += [
        ep.pairwise_from_summary(
            dict.fromkeys(LABELS, 0), 1, 9, control=LABELS[4]
        ).methods_sentence()
    ]
    for text in texts:
        assert "\x1b" not in text
        assert "[31m" in text.replace("{[}", "[")


def test_a_missing_p_value_is_written_as_missing(saved):
    result = ep.by_plus({"a": 0.001, "b": np.nan, "c": 1})
    assert result.table()["p"].isna().tolist() == [False, True, False]
    assert [row["p"] for row in json.loads(saved(result, "json"))["hypotheses"]] == [0.001, None, 1]
    assert "b,,False" in saved(result, "csv")
    assert pd.read_excel(saved(result, "xlsx"), engine="calamine")["p"].isna().tolist() == [
        False,
        True,
        False,
    ]
    for suffix in ("txt", "md", "tex", "html"):
        assert re.search(r"\bb\W+untested", re.sub("<[^>]*>", " ", saved(result, suffix)))


def test_json_in_pieces_is_the_json_of_the_whole(monkeypatch):
    monkeypatch.setattr(to_json, "_AT_ONCE", 2)
    columns = {"100%": ("a\nb", ("c", 1), 3), "x": np.array([0.1, -np.inf, np.nan])}
    found = json.loads(to_json.as_json({"rows": to_json.Rows(columns), "none": ()}))
    rows = [
        {"100%": "a\nb", "x": 0.1},
        {"100%": ["c", 1], "x": "-Infinity"},
        {"100%": 3, "x": None},
    ]
    assert found == {"format": 1, "rows": rows, "none": []}


@pytest.mark.parametrize(
    ("name", "table", "message"),
    [
        ("report.docx", None, "must end in one of"),
        ("report.md", "means", "the one table that CSV holds"),
        ("report.csv", "components", "no table 'components'"),
    ],
)
def test_what_cannot_be_saved_is_refused(tmp_path, name, table, message):
    with pytest.raises(ep.InputError, match=message):
        USUAL.save(tmp_path / name, table=table)
    assert not list(tmp_path.iterdir())
