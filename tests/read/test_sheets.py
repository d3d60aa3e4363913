"""Sheets that hold several tables, and tables with a second factor in their rows."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import epartition as ep
from epartition._notes import Notes
from epartition.read.reading import Reading
from epartition.read.sources import preview
from epartition.read.wide_files import load_grouped

from support import command

THREE = """\
Figure 2A: body weight,,,,,
WT,Het,KO,,Figure 2B: glucose,
24.1,25,29.3,,WT,KO
23.2,24.4,30.1,,5.1,7.9
25,26.1,28.2,,5.6,8.4
24.6,23.9,31,,4.9,7.1
,,,,,
Figure 2C: insulin,,,,,
WT,Het,KO,,,
0.9,1.1,2.2,,,
1.2,1,2.6,,,
0.9,1.5,1.8,,,
"""


def as_workbook(text, change=lambda sheet: None):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for line in text.splitlines():
        book.active.append([cell or None for cell in line.split(",")])
    change(book.active)
    book.save(buffer)
    return buffer.getvalue()


def read(data, *options):
    data = data.encode() if isinstance(data, str) else data
    return command("pairwise", "-", "--format", "json", *options, stdin=data)


def means(run):
    return pytest.approx({group["group"]: group["mean"] for group in run.json()["groups"]})


RAGGED = "\n".join(line.rstrip(",") for line in THREE.splitlines())
SAVED = {
    "csv": THREE,
    "tabs": RAGGED.replace(",", "\t"),
    "decimal commas": RAGGED.replace(",", ";").replace(".", ","),
    "xlsx": as_workbook(THREE),
}


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_the_refusal_lists_the_tables_and_a_range_reads_each(data):
    assert (
        "3 tables: A2:C6 ('Figure 2A: body weight'), E3:F6 ('Figure 2B: glucose'), "
        "A9:C12 ('Figure 2C: insulin'); choose one with --range"
    ) in read(data, "--wide").error()
    for cells in ("A9:C12", "$c$12:$a$8", "9:12", "A9:C", "A7:XFD1048576"):
        assert means(read(data, "--wide", "--range", cells)) == {"WT": 1, "Het": 1.2, "KO": 2.2}
    assert means(read(data, "--wide", "--range", "E:F")) == {"WT": 5.2, "KO": 7.8}


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--range A9", "two corners"),
        ("--range A0:C3", "two corners"),
        ("--range H1:J9", "cells are empty"),
        ("--range A2:C9", "row 8 of column 'WT'"),
        ("--range A9:C12 --header-row 1", "outside --range"),
        ("--range Data!A9:C12", "not a workbook"),
    ],
)
def test_a_wrong_range_is_refused(options, said):
    assert said in read(THREE, "--wide", *options.split()).error()


def test_a_range_that_cuts_a_table_says_so():
    assert read(THREE, "--wide", "--range", "A9:C12").json()["notes"] == [
        "Only the cells A9:C12 were read."
    ]
    (note,) = read(THREE, "--wide", "--range", "A9:C11").json()["notes"]
    assert "leaves out part of the table A9:C12" in note


def test_a_range_keeps_its_own_merged_cells_and_hidden_rows():
    def change(sheet):
        sheet.title = "Fig 1"
        sheet.parent.copy_worksheet(sheet)
        sheet.merge_cells("C3:D3")
        sheet.merge_cells("E3:F3")
        sheet.row_dimensions[1].hidden = True

    data = as_workbook("x,1\ny,2\n,,a,,b,,remark\n,,1,2,5,6\n,,2,3,8,5", change)
    run = read(data, "--wide", "--range", "'Fig 1'!C3:F5")
    assert (means(run), run.err) == ({"a": 2, "b": 6}, "")
    assert "hides" in read(data, "--wide", "--sheet", "1", "--range", "C1:F5").err


@pytest.mark.parametrize(
    ("table", "arguments"),
    [
        ("g,y\na,1\na,2\nb,5\nb,7", "pairwise - --response y --group g"),
        ("g,y\na,1\na,2\nb,5\nb,7", "pairwise - --formula y~g --group g"),
        ("a,1,2\nb,5,7", "pairwise - --wide --transpose"),
        ("group,mean,sd,n\na,1,1,5\nb,4,1,5", "pairwise - --summary"),
        (",a,b\na,1,0.01\nb,0.01,1", "pairwise - --matrix"),
        ("hypothesis,p\nu,0.001\nv,0.5", "run -"),
    ],
)
def test_every_shape_of_table_takes_a_range(table, arguments):
    def answer(text, *options):
        run = command(*arguments.split(), "--format", "json", *options, stdin=text.encode())
        return run.json()["hypotheses"]

    lines = table.splitlines()
    sheet = "p,y\n1,2\n\n" + "".join(f"9,,{line}\n" for line in lines) + ",,a footnote"
    assert answer(sheet, "--range", f"C4:F{3 + len(lines)}") == answer(table)


def tables_on(text, tmp_path):
    (path := tmp_path / "sheet.csv").write_text(text)
    return {str(table.cells): table.title for table in preview(str(path), Reading()).tables}


@pytest.mark.parametrize(
    ("text", "tables"),
    [
        ("WT,KO\n1,2\n2,4\nHet,Hom\n3,4\n3,5", {"A1:B3": "", "A4:B6": ""}),
        ("a,WT,KO,,b,WT,KO\n,1,2,,,5,6\n,2,4,,,7,9", {"B1:C3": "a", "F1:G3": "b"}),
        ("Fig 1a,WT,KO,Fig 1b,x,y\n,1,2,,5,6\n,2,4,,7,9", {"B1:C3": "Fig 1a", "E1:F3": "Fig 1b"}),
        ("T\n,WT,KO\n,1,2\n,2,4\n\nMean,1.5,3\nSEM,0.5,1\np value,0.3", {"B2:C4": "T"}),
        ("A\n0,10\n1,2\n2,4\n\nB\n0,10\n3,4\n3,5", {"A2:B4": "A", "A7:B9": "B"}),
        ("A,,,B\n0,10,,0,10\n1,2,,3,4\n2,4,,3,5", {"A2:B4": "A", "D2:E4": "B"}),
        ("A,,,,B\nWT,1,2,,WT,3,4\nKO,2,4,,KO,5,7", {"A2:C3": "A", "E2:G3": "B"}),
        ("Day,WT,,,,KO,,\n0,1,2,3,,2,,4\n7,2,3,5,,5,,9", {"A1:H3": ""}),
        ("T\n,WT,,KO,\nDay,m1,m2,m3,m4\n0,1,2,3,4\n7,2,3,5,9", {"A2:E5": "T"}),
        ("g,y\na,1\na,2\n\nb,NA\nb,n.d.\nb,4", {"A1:B7": ""}),
        ("a,,b,,c\n1,,2,,3\nND,,ND,,ND\n2,,4,,5", {"A1:E4": ""}),
        ("Read me\nOnly words,here", {}),
    ],
)
def test_the_tables_on_a_sheet(text, tables, tmp_path):
    assert tables_on(text, tmp_path) == tables


@pytest.mark.parametrize("seed", range(25))
def test_tables_are_found_where_they_were_put(seed, tmp_path):
    rng, cells, put, top = np.random.default_rng(seed), np.full((60, 26), "", dtype=object), {}, 0
    for band in range(rng.integers(1, 4)):
        left, bottom = rng.integers(2), top
        for panel in "abc"[: rng.integers(1, 4)]:
            width, lengths = rng.integers(2, 5), rng.integers(2, 8, 5)
            row = top + rng.integers(2)
            cells[row, left] = title = rng.choice([f"Fig. {band + 1}{panel}", f"Assay {panel}"])
            header = row + rng.integers(1, 3)
            for i, length in enumerate(lengths[:width]):
                column = [f"group {i}", *rng.normal(10, 2, length).round(2)]
                cells[header : header + length + 1, left + i] = column
            last = header + lengths[:width].max()
            cells[last + 1, left] = rng.choice(["", "n = mice"])
            put[f"{chr(65 + left)}{header + 1}:{chr(64 + left + width)}{last + 1}"] = title
            left, bottom = left + width + rng.integers(1, 3), max(bottom, last + 2)
        top = bottom + rng.integers(1, 3)
    assert tables_on(pd.DataFrame(cells).to_csv(header=False, index=False), tmp_path) == put


def test_tables_are_never_pooled_in_silence():
    doses = "0,10\n1.1,2.1\n1.3,2.6\n"
    assert "2 tables, but was read as one: A1:B3, A5:B7" in read(f"{doses}\n{doses}", "--wide").err
    beside = "Fig 1a,,,Fig 1b\nWT,KO,,Veh,Drug\n1,2,,1,5\n2,3,,2,6\n"
    assert "choose one with --range" in read(beside, "--wide").error()
    assert means(read(beside, "--wide", "--group", "WT,KO")) == {"WT": 1.5, "KO": 2.5}
    assert "add --range A1:B3" in read("a,b\n1,2\n2,4\n\nMeans of two wells", "--wide").error()


def test_a_preview(tmp_path):
    def add_notes(sheet):
        sheet.parent.create_sheet("Notes", 0).append(["Read me"])

    (path := tmp_path / "book").write_bytes(as_workbook(THREE, add_notes))
    shown = preview(str(path), Reading(range="A9:C12"))
    assert (shown.sheets, shown.sheet, shown.size) == (["Notes", "Sheet"], "Sheet", (12, 6))
    assert shown.cells == [line.split(",") for line in THREE.splitlines()]
    assert preview(str(path), Reading(sheet="notes"))[1:] == ("Notes", [["Read me"]], (1, 1), [])


COURSE = np.array(
    [
        [86.3, 96.5, 79.1, 88.1, 107.0, 124.0],
        [94.6, 104.9, 63.5, 87.1, 115.1, 117.2],
        [92.1, 106.4, 77.0, 95.0, 118.9, 119.4],
        [83.9, 112.8, 72.3, 82.7, 113.1, 122.8],
    ]
)
DAYS = ["0", "2", "10", "7"]
BODY = "".join(f"{day},{','.join(map(str, row))}\n" for day, row in zip(DAYS, COURSE, strict=True))


def grouped(text, tmp_path, by=None, *, repeated):
    (path := tmp_path / "sheet.csv").write_text(text)
    return load_grouped(str(path), by, [], Reading(), notes := Notes(), repeated=repeated), notes


@pytest.mark.parametrize(
    ("header", "by"),
    [
        (",WT,,,KO,,", "1"),
        ("Time (h),WT,WT,WT,KO,KO,KO", "time h"),
        ("Tumour volume\n,WT,,,KO,,\nDay,m1,m2,m3,m4,m5,m6", "Day"),
        (",WT,,,KO,,\nDay,1,2,3,1,2,3", "Day"),
        ("Day,WT,,,KO,,\n,Mouse 1,Mouse 2,Mouse 3,Mouse 1,Mouse 2,Mouse 3", "1"),
        ("group,WT,,,KO,,", None),
    ],
)
def test_a_grouped_table_is_compared_within_each_row(header, by, tmp_path):
    data, notes = grouped(f"{header}\n{BODY}", tmp_path, by, repeated=True)
    fitted = ep.marginal_means(data.frame, data.formula, data.group, by=data.row)
    table = ep.pairwise(fitted).table()
    assert (notes.pressing, data.frame[data.row].cat.categories.tolist()) == ([], DAYS)
    # In a balanced design, the mixed model's variance is that within the cells, pooled.
    cells = COURSE.reshape(4, 2, 3)
    assert table["estimate"].tolist() == pytest.approx(-np.diff(cells.mean(axis=2)).ravel())
    se = (2 / 3 * cells.var(axis=2, ddof=1).mean()) ** 0.5
    assert table["se"].tolist() == pytest.approx([se] * 4, rel=1e-4)
    assert table["df"].between(4, 5).all()


def test_columns_that_behave_like_animals_are_pointed_out(tmp_path):
    data, notes = grouped(f",WT,,,KO,,\n{BODY}", tmp_path, repeated=False)
    assert (data.animal, len(data.frame), len(notes.pressing)) == (None, 24, 1)
    assert "--repeated" in notes.pressing[0]
    noise = pd.DataFrame(stats.norm.rvs(size=(4, 6), random_state=0)).to_csv(header=False)
    assert grouped(f",WT,,,KO,,\n{noise}", tmp_path, repeated=False)[1].pressing == []


def test_a_time_course_from_the_command():
    text = f",WT,,,KO,,\n{BODY}"
    run = read(text, "--wide", "--by", "1", "--repeated")
    assert [each["p"] > 0.1 for each in run.json()["hypotheses"]] == [True] * 4
    blocked = read(text, "--wide", "--fill-right", "--blocks", "1", "--average")
    assert "use --by 1 --repeated in place of --blocks" in blocked.err


@pytest.mark.parametrize(("corner", "by"), [("", "1"), ("Day", "'Day'")])
@pytest.mark.parametrize("chosen", [(), ("--group", "WT,KO")])
def test_a_time_course_is_not_pooled_in_silence(corner, by, chosen):
    def merge(sheet):
        sheet.merge_cells("B1:D1")
        sheet.merge_cells("E1:G1")

    run = read(as_workbook(f"{corner},WT,,,KO,,\n{BODY}", merge), "--wide", *chosen)
    assert f"add --by {by} to compare within each, with --repeated" in run.err


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Day,a,b\n0,1,2\n7,2,4", "needs replicates side by side"),
        ("a,,b,\n1,2,3,4\n2,3,5,9", "no column of labels"),
        ("Day,a,,b,\n0,1,2,3,4\n,2.5,3,5,9", "row 3 has values but nothing in 'Day'"),
        ("Day,a,,b,\n,Mean,SD,Mean,SD\n0,1,2,3,4\n7,2,3,5,9", "summaries, not replicates"),
    ],
)
def test_what_is_no_grouped_table_is_refused(text, said, tmp_path):
    with pytest.raises(ep.InputError, match=said):
        grouped(text, tmp_path, repeated=True)
