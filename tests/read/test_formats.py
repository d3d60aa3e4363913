"""Workbooks, statistical packages' files and polars frames give the answer of the plain table."""

import io
import re
import zipfile
from pathlib import Path
from unittest import mock

import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest

import epartition as ep
from epartition._notes import Notes
from epartition.read.group_files import DataFile
from epartition.read.reading import Reading

from support import command

ROWS = [["g", "y"], ["low", 0], ["low", 1.5], ["low", 3], ["high", 4.1], ["high", 6], ["high", 7.9]]
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])
GROUPS = {"low": (3, 1.5), "high": (3, 6)}
LONG = ("--response", "y", "--group", "g")


def read(data, *options):
    return command("pairwise", "-", "--format", "json", *(options or LONG), stdin=data)


def groups(run):
    return {each["group"]: (each["n"], round(each["mean"], 12)) for each in run.json()["groups"]}


def xlsx(rows, merged=(), change=lambda sheet: None):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    change(book.active)
    book.save(buffer)
    return buffer.getvalue()


def rewritten(data, pattern, new):
    """Change a workbook's XML, in which the pattern must occur."""
    source, buffer = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    parts = {name: re.subn(pattern, new, source.read(name)) for name in source.namelist()}
    assert any(count for _, count in parts.values())
    with zipfile.ZipFile(buffer, "w") as target:
        for name, (content, _) in parts.items():
            target.writestr(name, content)
    return buffer.getvalue()


def test_merged_labels_are_read():
    run = read(xlsx(ROWS, ["A2:A4", "A5:A7"]))
    assert (groups(run), run.err) == (GROUPS, "")
    turned = xlsx([["A title"], *zip(*ROWS, strict=True)], ["B2:D2", "E2:G2"])
    assert groups(read(turned, *LONG, "--transpose")) == GROUPS


def test_a_merged_number_counts_once():
    run = read(xlsx(ROWS, ["B2:B3"]))
    assert groups(run)["low"] == (2, 1.5)
    assert "merged cells of 'y'" in run.err


@pytest.mark.parametrize("second", [[], [[1, 2, 3, 1, 2, 3]], [list("uvwxyz")]])
def test_merged_headings_span_their_replicates(second):
    rows = [["low", None, None, "high"], *second, [0, 1.5, 3, 4.1, 6, 7.9]]
    run = read(xlsx(rows, ["A1:C1", "D1:F1"]), "--wide", "--group", "low,high")
    assert groups(run) == GROUPS
    assert ("taken to name the replicates" in run.err) == bool(second)


def test_summaries_under_a_merged_heading_are_no_replicates():
    rows = [["low", None, "high"], ["Mean", "SD", "Mean", "SD"], [1, 0.2, 6, 0.4]]
    run = read(xlsx(rows, ["A1:B1", "C1:D1"]), "--wide", "--group", "low,high")
    assert "'Mean', 'SD' under its headings are summaries" in run.error()


def test_a_formula_needs_its_saved_value():
    data = xlsx([*ROWS[:2], ["low", "=3/2"], *ROWS[3:]])
    empty = rb"<v ?/>|<v></v>"  # openpyxl writes the second where lxml is installed
    for value in (b"<v />", b"<v></v>", b"", b"<v>0</v>"):
        unsaved = rewritten(data, empty, value)
        assert "cell B3 has a formula with no saved value" in read(unsaved).error()
    assert groups(read(rewritten(data, empty, b"<v>1.5</v>"))) == GROUPS
    assert groups(read(rewritten(data, b'"B3">', b'"B3" t="str">')))["low"] == (2, 1.5)
    assert groups(read(xlsx([[*ROWS[0], "z"], [*ROWS[1], "=1"], *ROWS[2:]]))) == GROUPS
    assert "has '#DIV/0!'" in read(xlsx([*ROWS, ["low", "#DIV/0!"]])).error()


def test_cells_outside_the_table():
    def scatter(sheet):
        sheet["GR1"], sheet["C100000"] = "note", "end"
        sheet["H6"].font = openpyxl.styles.Font(bold=True)

    assert groups(read(xlsx(ROWS, change=scatter))) == GROUPS
    crowded = b"g,y" + b"," * 16_000 + b"note\n" + b"a,1\n" * 5_000
    assert "stray cells stretch it" in read(crowded).error()


def test_a_wide_table_is_on_the_only_sheet_with_numbers():
    def add_notes(sheet):
        sheet.parent.create_sheet("Notes", 0).append(["Read me"])

    data = xlsx([["a", "b"], [1, 5], [2, 7]], change=add_notes)
    assert groups(read(data, "--wide")) == {"a": (2, 1.5), "b": (2, 6)}


def test_hidden_rows_are_pointed_out():
    data = xlsx(ROWS, change=lambda sheet: sheet.row_dimensions.group(3, hidden=True))
    assert "hides or filters out 1 of its rows" in read(data).err


def ods(rows):
    """Write OpenDocument by hand. A cell is a number, text, or XML of its own."""

    def cell(value):
        if not isinstance(value, str):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        text = f'<table:table-cell office:value-type="string"><text:p>{value}</text:p>'
        return value if value.startswith("<") else f"{text}</table:table-cell>"

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Data">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return buffer.getvalue()


def test_ods():
    assert groups(read(ods(ROWS))) == GROUPS
    top = '<table:table-cell table:number-rows-spanned="3" office:value-type="string">'
    covered = "<table:covered-table-cell/>"
    merged = [[f"{top}<text:p>low</text:p></table:table-cell>", 0], [covered, 1.5], [covered, 3]]
    assert groups(read(ods([ROWS[0], *merged, *ROWS[4:]]))) == GROUPS
    formula = '<table:table-cell table:formula="of:=1+2"/>'
    assert "cell B8 has a formula" in read(ods([*ROWS, ["low", formula]])).error()


def test_xls():
    """The file was written by xlwt from ROWS, with each label merged over its three rows."""
    assert groups(read((Path(__file__).parent / "merged.xls").read_bytes())) == GROUPS


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_value_labels_name_and_order_the_groups(write, tmp_path):
    coded = FRAME.assign(g=[1, 1, 1, 2, 2, 2], y=[0.0, 1, 2, 4, 6, 8])
    labels = {"g": {2: "high", 1: "low"}, "y": {0: "none"}}
    write(coded, path := tmp_path / "data", variable_value_labels=labels)
    assert list(groups(read(path.read_bytes())).items()) == [("low", (3, 1)), ("high", (3, 6))]
    frame = DataFile(str(path), (), Reading(), Notes()).read(["g", "y"])
    assert (list(frame["g"].cat.categories), frame["y"].sum()) == (["low", "high"], 21)
    assert "not a readable" in read(path.read_bytes()[:150]).error()


def test_spss_missing_codes(tmp_path):
    frame = pd.DataFrame([*ROWS[1:], ["low", 99]], columns=ROWS[0])
    pyreadstat.write_sav(frame, path := tmp_path / "data.sav", missing_ranges={"y": [99]})
    assert groups(read(path.read_bytes())) == GROUPS


@pytest.mark.parametrize("version", [5, 8, "sas7bdat"])
def test_sas_files(version, tmp_path):
    path = tmp_path / "data"
    if version == "sas7bdat":
        pyreadstat.write_sas7bdat(FRAME, path)
    else:
        pyreadstat.write_xport(FRAME, path, file_format_version=version)
    frame = DataFile(str(path), (), Reading(), Notes()).read(["g", "y"])
    assert (frame["g"].tolist(), frame["y"].tolist()) == (FRAME["g"].tolist(), FRAME["y"].tolist())


def test_polars_frames():
    frame = pl.DataFrame(
        {"g": [*FRAME["g"], None], "y": [*FRAME["y"], None]},
        schema={"g": pl.Enum(["low", "high"]), "y": pl.Float64},
    )
    for table in (frame, frame.lazy(), frame.to_dict()):
        result = ep.pairwise(table, "y", "g")
        assert (result.rejected, result.table()["estimate"][0]) == (("low vs high",), -4.5)
    wide = pl.DataFrame({"a": [1, 2, None], "b": [5, 7, 9]})
    assert ep.pairwise(wide, wide=True).table()["estimate"][0] == -5.5


def test_a_data_file_refuses_stray_text_among_numbers(tmp_path):
    (path := tmp_path / "data.csv").write_text("G,dose,y\nb,1,2\na,2,n.d.\nb,2,4\n")
    data = DataFile(str(path), ["g"], Reading(), Notes())
    assert data.header == ["g", "dose", "y"]
    assert data.read(["g", "dose"]).to_dict("list") == {"g": list("bab"), "dose": [1, 2, 2]}
    assert data.read([], labels=["dose"])["dose"].tolist() == ["1", "2", "2"]
    with pytest.raises(ep.InputError, match="row 3 of column 'y'"):
        data.read(["y"])


def test_closed_input_and_lack_of_memory_are_named(tmp_path):
    with mock.patch("sys.stdin", None), pytest.raises(ep.InputError, match="it is closed"):
        DataFile("-", (), Reading(), Notes())
    FRAME.to_csv(path := tmp_path / "data.csv")
    full = pd.errors.ParserError("Error tokenizing data. C error: out of memory")
    with mock.patch("pandas.read_csv", side_effect=full):
        assert "memory" in command("pairwise", path, *LONG).err


@pytest.mark.parametrize("empty", [1, 2, 5, 6])
def test_an_empty_column_under_a_merged_heading(empty):
    values = [[0, 1.5, 3], [4.1, 6, 7.9]]
    values[empty // 4].insert(empty % 4, None)
    row = [cell for part in values for cell in [*part, None][:4]]
    rows = [["low", None, None, None, "high"], row, row]
    expected = {"low": (6, 1.5), "high": (6, 6)}
    run = read(xlsx(rows, ["A1:D1", "E1:H1"]), "--wide")
    assert (groups(run), run.json()["notes"][1:]) == (expected, [])
    assert groups(read(xlsx(rows), "--wide", "--fill-right")) == expected


def test_excels_escapes_are_decoded():
    rows = [[g.replace("low", "low\ndose"), y] for g, y in ROWS]
    rows[1][0], rows[4][0] = "low_x000D_\ndose", "h_x0069_gh"
    assert groups(read(xlsx(rows))) == {"low\ndose": (3, 1.5), "high": (3, 6)}
    literal = [[g.replace("low", "a_x005F_x0041_"), y] for g, y in ROWS]
    assert "a_x0041_" in groups(read(xlsx(literal)))


def test_escapes_among_shared_strings():
    """Excel keeps each text once in a list, where a text of several fonts is several runs."""
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    part = f'<Override PartName="/xl/strings/SharedStrings.xml" ContentType="{kind}"/></Types>'
    data = rewritten(xlsx(ROWS), b"</Types>", part.encode())
    for number, label in enumerate([b"low", b"high"]):
        inline = rb't="inlineStr"><is><t>%s</t></is>' % label
        data = rewritten(data, inline, b't="s"><v>%d</v>' % number)
    with zipfile.ZipFile(buffer := io.BytesIO(data), "a") as archive:
        archive.writestr(
            "xl/strings/SharedStrings.xml",
            '<sst xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
            "<si><t>a_x005F_x0041_</t></si><si><r><t>b_x000D_\n</t></r><r><t>c</t></r></si></sst>",
        )
    assert groups(read(buffer.getvalue())) == {"a_x0041_": (3, 1.5), "b\nc": (3, 6)}


def test_stray_cells_on_another_sheet():
    def add_stray(sheet):
        sheet.parent.create_sheet("notes", 0)["C2000"] = "checked"

    assert groups(read(xlsx(ROWS, change=add_stray))) == GROUPS
    assert groups(read(xlsx([[]] * 400 + ROWS))) == GROUPS


@pytest.mark.parametrize("rows", range(27, 32))
def test_a_transport_file_keeps_its_last_rows(rows, tmp_path):
    frame = pd.DataFrame({"g": ["untreated control plants", *"ab" * 20][:rows], "y": range(rows)})
    pyreadstat.write_xport(frame, path := tmp_path / "data", file_format_version=5)
    assert DataFile(str(path), (), Reading(), Notes()).read(["y"])["y"].tolist() == [*range(rows)]


def test_sas_text_in_another_encoding(tmp_path):
    pyreadstat.write_xport(FRAME, path := tmp_path / "data", file_format_version=5)
    data = path.read_bytes()
    run = read(data.replace(b"low ", "léw ".encode("cp1252")))
    assert ("léw" in groups(run), "--encoding" in run.err) == (True, True)
    cyrillic = data.replace(b"low ", "низ ".encode("cp1251"))
    assert "низ" in groups(read(cyrillic, *LONG, "--encoding", "cp1251"))
    assert "several data sets" in read(data + data[240:]).error()


SITES = pd.DataFrame(
    {"g": list("aaaabbbb"), "site": [1, 2, 2, 3, 1, 1, 2, 3], "y": [1, 7, 8, 2, 2, 3, 9.5, 4]}
)


@pytest.mark.parametrize(
    ("measure", "labels", "df", "said"),
    [
        ("nominal", {1: "north", 2: "south"}, 4, ""),
        ("ordinal", {1: "least"}, 4, ""),
        ("nominal", {}, 4, "declared nominal"),
        ("scale", {1: "least", 3: "most"}, 5, ""),
        ("scale", {1: "n", 2: "s", 3: "w"}, 4, "declared a scale"),
        ("unknown", {1: "north", 3: "west"}, 5, "write factor(site)"),
    ],
)
def test_spss_declares_what_is_a_factor(measure, labels, df, said, tmp_path):
    about = {"variable_value_labels": {"site": labels}, "variable_measure": {"site": measure}}
    pyreadstat.write_sav(SITES, path := tmp_path / "data", **about)
    run = read(path.read_bytes(), "--formula", "y ~ g + site", "--group", "g")
    assert run.json()["hypotheses"][0]["df"] == df
    assert said in run.err if said else "'site'" not in run.err


LIKERT = dict(enumerate(["never", "seldom", "sometimes", "often", "always"], 1))


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
@pytest.mark.parametrize(
    ("code", "labels", "warned"),
    [
        (9, {9: "Don't know"}, True),
        (6, {6: "weiß nicht"}, True),
        (6, LIKERT | {6: "Refused"}, True),
        (8, LIKERT | {8: "ne sait pas", 9: "refus"}, True),
        (-1, {1: "never", 5: "always", -1: "ei osaa sanoa"}, True),
        (5, LIKERT | {9: "Don't know"}, False),
        (5, {1: "never", 5: "always"}, False),
    ],
)
def test_a_labelled_code_among_the_measurements(write, code, labels, warned, tmp_path):
    frame = pd.DataFrame({"g": list("aaaabbbb"), "y": [1, 2, 4, code, 2, 3, 5, 4]})
    write(frame, path := tmp_path / "data", variable_value_labels={"y": labels})
    assert (f"--missing {code}" in read(path.read_bytes()).err) == warned
    assert "labelled codes" not in read(path.read_bytes(), *LONG, "--missing", code).err


def test_files_of_other_programs_are_named(tmp_path):
    prism = '<?xml version="1.0"?>\n<GraphPadPrismFile PrismXMLVersion="5.00">'
    with zipfile.ZipFile(bundle := io.BytesIO(), "w") as archive:
        archive.writestr("document.json", "{}")
    for data in (
        prism.encode(),
        prism.encode("utf-8-sig"),
        prism.encode("utf-16"),
        bundle.getvalue(),
    ):
        assert "GraphPad Prism file; in Prism" in read(data).error()
    pyreadstat.write_por(FRAME.rename(columns=str.upper), path := tmp_path / "data")
    assert "SPSS portable file" in read(path.read_bytes()).error()
    assert "web page" in read(b"<html><table><tr><td>g</td></tr></table></html>").error()
