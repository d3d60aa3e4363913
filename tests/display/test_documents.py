"""What each format holds, and that a label stays text in all of them."""

import csv
import io
import json
import re
import shutil
import subprocess

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import epartition as ep
from epartition._interface import command_line
from epartition.display import documents
from epartition.display.formats import to_data
from epartition.display.responses import ResponsesReport

from support import CHICKWTS, WEIGHT_BY_FEED, command, dataset, lacking

USUAL = ep.pairwise(dataset("chickwts"), "weight", "feed")
LABELS = ["=1+1", "a;=2+2", "x|y *z* <b>", r"50% \input{f} a_b", "red\x1b[31m", "007"]
NASTY = ep.pairwise_from_summary({label: -i for i, label in enumerate(LABELS)}, 1, 9)


@pytest.fixture
def saved(tmp_path):
    def text(result, suffix, **options):
        result.save(path := tmp_path / f"report.{suffix}", **options)
        return (
            io.BytesIO(path.read_bytes()) if suffix in ("xlsx", "docx") else path.read_text("utf-8")
        )

    return text


def test_a_workbook_holds_every_table_unrounded(saved):
    sheets = pd.read_excel(saved(USUAL, "xlsx"), sheet_name=None, engine="calamine")
    assert list(sheets) == ["comparisons", "means", "ANOVA", "notes", "ANOVA_table"]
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
    assert latex.count(r"\toprule") == latex.count(r"\bottomrule") == 3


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
    monkeypatch.setattr(to_data, "_AT_ONCE", 2)
    columns = {"100%": ("a\nb", ("c", 1), 3), "x": np.array([0.1, -np.inf, np.nan])}
    found = json.loads(to_data.as_json({"rows": to_data.Rows(columns), "none": ()}))
    rows = [
        {"100%": "a\nb", "x": 0.1},
        {"100%": ["c", 1], "x": "-Infinity"},
        {"100%": 3, "x": None},
    ]
    assert found == {"format": 1, "rows": rows, "none": []}


@pytest.mark.parametrize(
    ("name", "table", "message"),
    [
        ("report.odt", None, "must end in one of"),
        ("report.md", "means", "the one table that CSV holds"),
        ("report.csv", "components", "no table 'components'"),
    ],
)
def test_what_cannot_be_saved_is_refused(tmp_path, name, table, message):
    with pytest.raises(ep.InputError, match=message):
        USUAL.save(tmp_path / name, table=table)
    assert not list(tmp_path.iterdir())


def rows_of(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


def test_word_holds_real_tables_the_figure_and_the_methods(saved):
    paper = docx.Document(saved(USUAL, "docx"))
    means, anova, pairs = map(rows_of, paper.tables)
    assert means[1] == ["sunflower", "12", "328.9", "15.8", "297.3", "360.5", "a"]
    # As R's anova(lm(weight ~ feed, chickwts)) has them.
    assert [row[:4] for row in anova[1:]] == [
        ["feed", "5", "231129", "46226"],
        ["residual", "65", "195556", "3009"],
    ]
    assert [row[0] for row in pairs[1:]] == list(USUAL.family.names)
    assert len(paper.inline_shapes) == 1
    assert USUAL.methods_sentence() in [paragraph.text for paragraph in paper.paragraphs]


def test_labels_in_word_are_text(saved):
    means = rows_of(docx.Document(saved(NASTY, "docx")).tables[0])
    assert [row[0] for row in means[1:]] == [each.replace("\x1b", r"\x1b") for each in LABELS]


def test_the_options_are_in_every_report(saved):
    result = ep.pairwise(dataset("chickwts"), "weight", "feed", control="casein", seed=7)
    options = json.loads(saved(result, "json"))["options"]
    assert (options["control"], options["seed"], options["test"]) == ("casein", 7, "t")
    texts = [
        result.details(),
        saved(result, "html").replace("&#x27;", "'"),
        " ".join(pd.read_excel(saved(result, "xlsx"), "notes", engine="calamine")["text"]),
        " ".join(each.text for each in docx.Document(saved(result, "docx")).paragraphs),
    ]
    for text in texts:
        assert all(f"{name}={value!r}" in text for name, value in options.items())


def test_adjusted_p_values_come_last_in_every_format(saved):
    result = ep.holm_plus({"a": 0.001, "b": 0.02, "c": 0.3})
    assert list(result.table().iloc[:, -1]) == pytest.approx([0.003, 0.04, 0.3])
    assert saved(result, "csv").splitlines()[0].endswith(",adjusted_p")
    assert list(json.loads(saved(result, "json"))["hypotheses"][0])[-1] == "adjusted_p"
    assert pd.read_excel(saved(result, "xlsx"), engine="calamine").columns[-1] == "adjusted_p"
    assert rows_of(docx.Document(saved(result, "docx")).tables[0])[2][-2:] == ["yes", "0.04"]
    for suffix in ("txt", "md", "tex", "html"):
        assert re.search(r"0\.02\W+yes\W+0\.04", re.sub("<[^>]*>", " ", saved(result, suffix)))


def test_a_bound_on_an_adjusted_p_value_is_marked():
    result = ep.pairwise_from_summary(np.arange(14) / 2, 1, 5, method="holm+", budget=0)
    table = result.table()
    bounds = table.loc[table["adjusted_p_is_bound"], "adjusted_p"].to_numpy()
    printed = np.array(re.findall(r"≤(\d\S*)$", result.details(), re.MULTILINE), dtype=float)
    assert len(printed) == len(bounds) > 0
    assert np.all(printed >= bounds * (1 - 1e-11))


@pytest.fixture
def typeset(tmp_path):
    """Compile LaTeX in the article class, and return what the log says of boxes and floats."""
    if not shutil.which("pdflatex"):
        lacking("pdflatex")

    def complaints(latex, points=10):
        preamble = latex.splitlines()[0].partition(": ")[2]
        start = rf"\documentclass[{points}pt]{{article}}{preamble}\begin{{document}}"
        (tmp_path / "paper.tex").write_text(f"{start}\n{latex}\\end{{document}}\n", "utf-8")
        arguments = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
        run = subprocess.run(arguments, cwd=tmp_path, capture_output=True, check=False)
        log = run.stdout.decode(errors="replace")
        assert run.returncode == 0, log
        return re.findall("Overfull.*|Float too large.*", log)

    return complaints


@pytest.mark.parametrize("points", [10, 12])
def test_latex_fits_the_page(saved, typeset, points):
    oats = dataset("oats")
    oats["variety"] += " (WINTER-SOWN, with the MAXIMUM of manure)"
    oats["nitro"] += "_hundredweight_of_ammonium_sulphate_per_acre"
    means = ep.marginal_means(
        oats, "log(yield) ~ variety * nitro + (1 | block/variety)", "nitro", by="variety"
    )
    results = [
        NASTY,
        ep.pairwise(means, signs=True, method="holm+"),
        ep.pairwise(dataset("chickwts"), "weight", "feed", signs=True),
        ep.pairwise_from_summary({"W" * 90: 0, "M" * 40: -1e-5}, 1e-6, 4),
        ep.contrasts(ep.Family.consecutive(means.groups), means),
    ]
    analyses = {f"Weight on day {day} (g)": USUAL._analysis for day in range(14)}
    several = b"".join(documents.render(ResponsesReport(analyses), "latex")).decode()
    assert typeset("".join(saved(each, "tex") for each in results) + several, points) == []


def test_latex_says_which_characters_it_cannot_set(saved, typeset):
    latin = "".join(map(chr, range(0xA1, 0x180)))
    labels = ["CO₂", "Ca²⁺", "♀", "5 µM ±", "Dvořák", "中", latin]
    result = ep.pairwise_from_summary(dict(zip(labels, range(7), strict=True)), 1, 4)
    with pytest.warns(ep.EpartitionWarning, match=r"cannot set .*♀ \(U\+2640\)") as caught:
        latex = saved(result, "tex")
    assert not set("₂⁺ř") & set(str(caught[0].message))
    assert r"CO\textsubscript{2}" in latex
    assert typeset(latex) == []
