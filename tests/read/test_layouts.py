"""Sheets laid out for the eye are read as meant, or the reader says what it did."""

import warnings

import numpy as np
import pandas as pd
import pytest

import epartition as ep
from epartition._notes import Notes
from epartition.cli.options import split
from epartition.read.group_files import DataFile, load_columns
from epartition.read.reading import Reading

from support import ROOT, command

DOSES = "Saline,Low,High\n4.1,5.2,7.9\n3.8,5.6,8.4\n4.3,5.4,8.1\n4.0,5.5,8.0\n"
IN_ROWS = "Saline,4.1,3.8,4.3,4.0\nLow,5.2,5.6,5.4,5.5\nHigh,7.9,8.4,8.1,8.0\n"
MEANS = {"Saline": 4.05, "Low": 5.425, "High": 8.1}
LONG = ("--response", "y", "--group", "g")


def read(text, *options):
    return command("pairwise", "-", "--format", "json", *options, stdin=text.encode())


def means(run):
    return pytest.approx({group["group"]: group["mean"] for group in run.json()["groups"]})


def first_pair(run, *keys):
    return pytest.approx([run.json()["hypotheses"][0][key] for key in keys], rel=1e-3)


@pytest.mark.parametrize(
    "above",
    ["", ",Mouse 1,Mouse 2,Mouse 3,Mouse 4\n", "Table 2\n\nTreatment,m1,m2,m3,m4\n"],
)
def test_groups_in_rows(above):
    run = read(above + IN_ROWS, "--wide", "--transpose")
    assert (means(run), run.err) == (MEANS, "")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (",a,b,c,d\n" + IN_ROWS, "rows have labels ('Saline', 'Low', 'High')"),
        (",Rep1,Rep2\nGroup 1,1.1,1.3\nGroup 2,2.0,2.4\n", "add --transpose"),
        ("Treatment,a,b,c,d\n" + IN_ROWS, "if each row is a group, add --transpose"),
        ("4.0,5.3,8.2\n" + DOSES.partition("\n")[2], "look like data"),
        ("A title\n4.0,5.3,8.2\n" + DOSES.partition("\n")[2], "look like data"),
        ("Day,a,b\n0,5.1,5.2\n7,6.3,8.9\n21,7.2,9.5\n", "'Day' seems to label the rows"),
        ("a,,b,,c\n4.1,5.9,5.2,4.2,7.9\n3.8,6.1,5.6,4.4,8.4\n", "(column 2, 4) were left out"),
        ("Day,a,,,b,,\n0,5.1,5.4,4.9,5.2,5.6,5.3\n7,6.3,6.8,6,8.9,9.4,9\n", "add --fill-right"),
        ("0,,,10,,\n5.1,5.4,4.9,5.2,5.6,5.3\n6.3,6.8,6,8.9,9.4,9\n", "add --fill-right"),
        ("WT,,KO,\nm1,m2,m3,m4\n1,2,5,6\n2,4,7,9\n", "add --header-row 1 --fill-right"),
        ("WT,,KO,\nr1,r2,r1,r2\n1,2,5,6\n2,4,7,9\n", "add --header-row 1 --fill-right"),
        (",Heart,,Liver,,Liver\nm1,4.1,,5.0,,6.0\nm2,ND,,5.2,,6.4\n", "the heading 'Liver'."),
        ("a,b,Mean (n=2),S.E.M.\n1,3,2,1\n2,6,4,2\n", "include 'Mean (n=2)', 'S.E.M.'"),
        ("a,b,c,all\n4.1,5.2,7.9,5.73\n3.8,5.6,8.4,5.93\n4.3,5.4,8.1,5.93\n", "include 'all'"),
        ("a,b,p a-b\n4.1,5.2,0.002\n3.8,5.6,\n4.3,5.4,\n", "include 'p a-b'"),
        ("a,b,,x,z\n4.1,5.2,,1,2\n3.8,5.6,,2,5\n", "sets 'x', 'z' apart"),
        (DOSES + "\n4.05,5.4,8.05\n", "sets the last rows apart (row 7)"),
        (DOSES + "4.05,5.425,8.1\n0.208,0.171,0.216\n", "last 2 values is the mean"),
        (DOSES + "0.21,0.17,0.22\n", "is the standard deviation"),
        (DOSES + "4.2,-999,8.0\n", "add --missing -999"),
        ("a,b,Remarks\n1,3,ok\n2,6,\n", "'Remarks' hold text"),
        (DOSES + "4.1,5.4,8.1\n0.21,0.17,0.22\n", "last 2 values is the mean"),
        (",a,b\n,4.1,5.2\n,3.8,5.6\np,,0.01\n", "labelled 'p' was read as data"),
        ("a,b,SE,n,p\n4.1,5.2,0.5,2,0.3\n3.8,5.6,1,2,0.1\n", "include 'SE', 'n', 'p'"),
        ("a\tb\n5.1\t5.4\t4.9\n6.3\t6.8\t6.1\n", "(column 3) have no heading"),
        ("a\tb\n51\t54\t49\n63\t68\t61\n", "labels ('51', '63'), which were left out"),
        (",1,2,3\nGroup 1,4.1,3.8,4.3\nGroup 2,5.2,5.6,5.4\n", "add --transpose"),
        (DOSES + "16.2,21.7,32.4\n", "is the sum"),
    ],
)
def test_a_doubtful_wide_table_is_never_read_in_silence(text, said):
    assert said in read(text, "--wide").err


@pytest.mark.parametrize(
    "text",
    [
        DOSES,
        DOSES.replace(",", ",,"),
        f"```csv\n{DOSES}```\n",
        DOSES.replace("Saline,Low,High", "SD rats,std diet,total ablation"),
        "Doses\n" + DOSES.replace("Saline,Low,High", "0,10,50"),
        DOSES.replace("Saline,Low,High", "N,P,K"),
        DOSES.replace("Saline,Low,High", "mouse,rat,human"),
        DOSES.replace("Saline,Low,High", "mean size A,mean size B,mean size C"),
    ],
)
def test_a_plain_wide_table_draws_no_warning(text):
    run = read(text, "--wide")
    assert run.err == ""
    assert [group["mean"] for group in run.json()["groups"]] == pytest.approx([*MEANS.values()])


@pytest.mark.parametrize("name", ['""', "1"])
def test_an_unheaded_column_can_be_the_blocks(name):
    text = ",a,b,c\nw,.91,.93,.88\nx,.62,.65,.58\ny,.77,.79,.75\nz,.51,.55,.48\n"
    run = read(text, "--wide", "--blocks", name.strip('"'))
    assert first_pair(run, "estimate", "df", "p") == [-0.0275, 6, 0.002807]


MERGED = (
    "s,g,y\nn,oat,5.1\n,,5.9\n,,5.5\nn,rye,7.2\n,,6.4\n,,6.8\n"
    "s,oat,5.0\n,,5.8\n,,5.4\ns,rye,7.3\n,,6.5\n,,6.9\n"
)


def test_labels_that_are_written_once():
    assert "add --fill-down" in read(MERGED, *LONG).err
    assert "add --fill-down" in read(long_table("a", "", "", "", "b", "b", "c"), *LONG).err
    assert "means the label above" in read(long_table("a", "''", "b", "''"), *LONG).err
    filled = read(MERGED, *LONG, "--fill-down")
    assert (first_pair(filled, "estimate", "df"), filled.err) == ([-1.4, 10], "")


def long_table(*labels):
    return "g,y\n" + "".join(f"{label},{1.3 * i % 2:.1f}\n" for i, label in enumerate(labels))


@pytest.mark.parametrize(
    ("label", "slip"),
    [
        ("control", "control."),
        ("control", "contorl"),
        ("control", "con\u200btrol"),
        ("wild type", "wild-type"),
        ("Ctrl", "\u0421trl"),
        ("café", "cafe"),
        ("5", "5.0"),
    ],
)
def test_a_slip_in_a_label_is_pointed_out(label, slip):
    run = read(long_table(label, label, slip, "other", "other"), *LONG)
    assert len(run.json()["groups"]) == 3
    assert repr(slip) in run.err


@pytest.mark.parametrize(
    ("label", "other"),
    [("CD4+", "CD4-"), ("1.5", "15"), ("-1", "1"), ("dose10", "dose1"), ("line A", "line B")],
)
def test_labels_that_differ_on_purpose_are_not(label, other):
    assert "kept apart" not in read(long_table(label, label, other, "x", "x"), *LONG).err


def test_a_summary_under_each_group_of_a_long_table():
    text = (
        "id,g,y\n1,a,4.1\n2,a,3.8\n3,a,4.3\nmean,a,4.0667\n4,b,5.2\n5,b,5.7\n6,b,5.4\nmean,b,5.4333"
    )
    assert "the last value is the mean" in read(text, *LONG).err


def test_a_title_with_a_comma_above_a_series_of_doses():
    run = read("Weight, by dose\n0,10,20,50\n1.1,2.1,3.3,4\n1.3,2.5,3.1,5\n", "--wide")
    assert (means(run), run.err) == ({"0": 1.2, "10": 2.3, "20": 3.2, "50": 4.5}, "")


def test_a_block_called_mean_is_pointed_out():
    text = "run,a,b\nx,1,5\ny,3,8\nMean,2,6.5\n"
    assert "'Mean' was read as data" in read(text, "--wide", "--blocks", "run").err


def test_the_labels_of_a_matrix_may_stand_in_any_column():
    run = read("b,a,c,,Remarks\n0.001,1,0.04,a,ok\n1,0.001,0.3,b,\n0.3,0.04,1,c,\n", "--matrix")
    assert [row["p"] for row in run.json()["hypotheses"]] == [0.001, 0.3, 0.04]


@pytest.mark.parametrize("model", [LONG, ("--formula", "y ~ g", "--group", "g")])
def test_rows_that_another_column_calls_a_mean(model):
    text = "id,g,y\n1,a,4.1\n2,a,3.8\nMean,a,4\n3,b,5.2\n4,b,5.7\nMean,b,5.5\n"
    assert "'Mean' was read as data" in read(text, *model).err
    rated = "soil,g,y\ngood,a,4.1\naverage,a,3.8\npoor,b,5.2\naverage,b,5.7\n"
    assert read(rated, *model).err == ""


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("a,,,b,\n1,2,3,5,7\n2,3,1,6,6\n", "--wide"),
        ("a,,,b,\nr1,r2,r3,r1,r2\n1,2,3,5,7\n2,3,1,6,6\n", "--wide --header-row 1"),
        ("a,1,2\n,2,3\n,3,1\nb,5,6\n,7,6\n", "--wide --transpose"),
        ("g,y,,\na,1,2,3\na,2,3,1\nb,5,7,\nb,6,6,\n", "--response y --group g"),
        ("g,y,,\na,1,2,3\na,2,3,1\nb,5,7,\nb,6,6,\n", "--formula y~g --group g"),
    ],
)
def test_replicates_side_by_side(text, options):
    run = read(text, *options.split(), "--fill-right")  # the residuals' squares add up to 6
    assert first_pair(run, "estimate", "se", "df") == [-4, (6 / 8 * (1 / 6 + 1 / 4)) ** 0.5, 8]


def test_replicates_within_blocks():
    text = "Day,a,,b,\n0,0,2,2,2\n7,3,3,4,6\n14,4,6,7,9\n"  # the differences are 1, 2 and 3
    run = read(text, "--wide", "--fill-right", "--blocks", "Day", "--average")
    assert first_pair(run, "estimate", "se", "df") == [-2, 3**-0.5, 2]


def test_a_formula_finds_its_columns_in_any_letter_case():
    run = read("G,Dry Weight\na,1\na,3\nb,5\nb,9\n", "--formula", "dry_weight ~ g", "--group", "g")
    assert first_pair(run, "estimate", "df") == [-5, 2]


def test_ragged_rows():
    rows = "g,y\n" + "a,1\na,2\nb,5\nb,7\n" * 100
    for last in ("b,6,\n", "b,6,,,a remark\n"):
        assert [group["n"] for group in read(rows + last, *LONG).json()["groups"]] == [200, 201]


def test_nested_blocks():
    frame = pd.DataFrame(
        [(r, b, g) for r in "xy" for b in (1, 2) for g in "abc"], columns=["rep", "block", "g"]
    ).assign(y=np.random.default_rng(0).normal(size=12).round(2))
    expected = ep.pairwise(
        frame.assign(both=frame.rep + frame.block.astype(str)), "y", "g", blocks="both"
    ).table()
    assert expected["df"].tolist() == [6] * 3
    for blocks in ("rep:block", ["rep", "rep:block"]):
        found = ep.pairwise(frame, "y", "g", blocks=blocks).table()
        assert found["p"].tolist() == pytest.approx(expected["p"].tolist())
    run = read(frame.to_csv(), *LONG, "--blocks", "Rep:Block")
    assert first_pair(run, "p", "df") == [expected["p"][0], 6]


def test_repeats_are_averaged():
    text = "s,g,y\n1,a,0\n1,a,2\n1,b,2\n2,a,3\n2,b,4\n2,b,6\n3,a,5\n3,b,8\n"
    run = read(text, *LONG, "--blocks", "s", "--average")  # the differences are 1, 2 and 3
    assert first_pair(run, "estimate", "se", "df") == [-2, 3**-0.5, 2]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("group,mean,SEM,n\nwild,6,1,4\nmutant,3,0.5,16\n", ""),
        ("Strain,Total n,Mean,SD,SE\nwild,4,6,2,1\nmutant,16,3,2,0.5\n", ""),
        ("line,mice,mass,error\nwild,4,6,1\nmutant,16,3,0.5\n", "--mean mass --sem error --n mice"),
        ("line,n,mean,SE\nwild,4,6,2\nmutant,16,3,2\n", "--sd SE"),
        (",wild,mutant\nmean,6,3\nsd,2,2\nn,4,16\n", "--transpose"),
    ],
)
def test_summaries(text, options):
    run = read(text, "--summary", *options.split())
    assert first_pair(run, "estimate", "se", "df") == [3, 1.25**0.5, 18]


def test_a_matrix_of_verdicts_is_no_matrix_of_p_values():
    assert "only 0s and 1s" in read(",a,b,c\na,,1,0\nb,1,,1\nc,0,1,\n", "--matrix").error()
    with pytest.warns(ep.EpartitionWarning, match="Every p-value in the matrix is 0"):
        ep.pairwise_from_pvalues(np.eye(3))


def test_too_many_groups_are_counted_before_anything_else():
    header = ",".join(f"g{i}" for i in range(20_000))
    assert "20,000 groups (columns)" in read(f"{header}\n{'x,' * 19_999}x\n", "--wide").error()
    rows = "".join(f"{i},x\n" for i in range(5_000))
    assert "5,000 groups (labels)" in read("g,y\n" + rows, *LONG).error()
    with pytest.raises(ep.InputError, match="5,000 groups"):
        ep.pairwise({"g": range(5_000), "y": np.ones(5_000)}, "y", "g")


def test_the_example_evidence_draws_no_warning():
    for path in (ROOT / "examples/evidence").glob("*.csv"):
        if "estimate" not in path.read_text():
            assert command("run", path).err == ""


def test_clean_data_are_seldom_taken_for_summaries():
    rng = np.random.default_rng(1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(200):
            values = rng.normal(10, 2, (rng.integers(3, 9), rng.integers(2, 6)))
            ep.pairwise(pd.DataFrame(values.round(rng.integers(3))), wide=True, method="by+")
    assert sum("summaries" in str(each.message) for each in caught) <= 1


@pytest.mark.parametrize(
    ("heading", "asked", "same"),
    [
        ("CD4+ cells", "CD4- cells", False),
        ("CD4+ cells", "CD4 cells", False),
        ("1.5 mg", "15 mg", False),
        (".5 mg", "5 mg", False),
        ("day -1", "day 1", False),
        ("ApoE+/-", "ApoE-/-", False),
        (">5 mm", "<5 mm", False),
        ("1-5 days", "1.5 days", False),
        ("CD4− cells", "cd4- Cells", True),
        ("IL-6 (pg/ml)", "il6 pg ml", True),
        ("Weight - dry", "weight_dry", True),
        ("1,5 mg", "1.5mg", True),
    ],
)
def test_signs_and_decimal_points_tell_headings_apart(heading, asked, same):
    run = read(f"g\t{heading}\na\t1\na\t2\nb\t5\nb\t7\n", f"--response={asked}", "--group", "g")
    if same:
        assert means(run) == {"a": 1.5, "b": 6}
    else:
        assert f"did you mean {heading!r}" in run.error()


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Glucose (mM)", [2, 5, 8, 11, 20]),
        ("Glukose", [2, 5, 8, 11, 20]),
        ("log[agonist], M", [-9, -8.5, -8, -7, -6]),
        ("Time [h]", [0, 0.5, 1, 4, 24]),
        ("ATP", [100, 33.3, 11.1, 3.7, 1.23]),
        ("Mouse #", [12, 7, 31, 4, 9]),
    ],
)
def test_a_column_of_doses_is_pointed_out_in_a_file_and_in_a_frame(heading, values):
    frame = pd.DataFrame({heading: values, "a": [110, 131, 162, 194, 214]})
    frame["b"] = [118, 125, 171, 184, 222]
    assert f"{heading!r} seems to label the rows" in read(frame.to_csv(index=False), "--wide").err
    with warnings.catch_warnings(record=True, action="always") as caught:
        ep.pairwise(frame, wide=True)
    said = [str(each.message) for each in caught if "label the rows" in str(each.message)]
    assert len(said) == 1
    assert "--" not in said[0]


def test_columns_of_unequal_length_lose_nothing():
    assert read("a,b\n1,5\n2,7\n,6\n,8\n", "--wide").json()["notes"] == []
    assert ep.pairwise({"a": [1, 2], "b": [5, 7, 6]}, wide=True).notes == ()
    side_by_side = read("a,,b,\n1,2,5,7\n3,,6,8\n,,7,\n", "--wide", "--fill-right")
    assert "Dropped" not in " ".join(side_by_side.json()["notes"])
    notes = ep.pairwise({"a": [1, None, 2], "b": [5, 7, 6, 8]}, wide=True).notes
    assert notes == ("Dropped 1 of 7 cells for missing values (value: 1).",)


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_one_response_of_several_fails_alone(delimiter, tmp_path):
    text = "g,u,v,w\na,1.5,2,3\na,2,n.d.,NA\nb,5,6,7\n"
    text = text if delimiter == "," else text.replace(",", ";").replace("1.5", "1,5")
    (path := tmp_path / "data.csv").write_text(text)
    typed = {"response": ["U", "v", "w"], "group": ["g"], "blocks": [], "covariates": []}
    frame, roles, failed = load_columns(str(path), typed, split, Reading(), Notes())
    file = DataFile(str(path), (), Reading(), Notes())
    same = file.read(["g"], numbers=list("uvw"), alone=True)
    assert roles["response"] == list("uvw")
    for columns, errors in ((frame, failed), (same, file.failed)):
        assert (columns["u"].tolist(), columns["w"].sum(), list(errors)) == ([1.5, 2, 5], 10, ["v"])
        assert "row 3 of column 'v' has 'n.d.'" in str(errors["v"])
    with pytest.raises(ep.InputError, match="row 3 of column 'v'"):
        load_columns(
            str(path),
            typed | {"response": ["u", "w"], "covariates": ["v"]},
            split,
            Reading(),
            Notes(),
        )


def test_a_grouped_table_gives_only_the_groups_that_are_named():
    table = b"Day,a,,b,,c,\n0,1.1,2.3,3.2,4.6,9,8\n7,2.4,1.2,6.1,5.3,7,9\n"
    options = "--wide", "--by", "Day", "--group", "a,b", "--format", "json"
    found = command("pairwise", "-", *options, stdin=table).json()
    assert [row["estimate"] for row in found["hypotheses"]] == pytest.approx([-2.2, -3.9])
