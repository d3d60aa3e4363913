"""Files as people save them give the clean file's result, or an error that names the cause."""

import re

import openpyxl
import pandas as pd
import pytest

from support import command

CLEAN = "weight,feed\n4.5,café\n5.25,café\n6,café\n1001.5,None\n1003,None\n1002.125,None\n"
COLUMNS = ("--response", "weight", "--group", "feed", "--format", "json")
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
LINES = CLEAN.splitlines()


def read(content, *options):
    data = content.encode() if isinstance(content, str) else content
    return command("pairwise", "-", *COLUMNS, *options, stdin=data)


def numbered(header, delimiter=","):
    rows = [f'"{n}",{line}' for n, line in enumerate(LINES[1:], 1)]
    return "\n".join([header, *rows]).replace(",", delimiter)


VARIANTS = {
    **{
        code: CLEAN.encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": SEMICOLONS,
    "tabs and decimal commas": SEMICOLONS.replace(";", "\t"),
    "quoted decimal commas": "\n".join(f'"{x}"'.replace(";", '",  "') for x in SEMICOLONS.split()),
    "thousands": SEMICOLONS.replace("100", "1.00"),
    "sep line": "sep=;\n" + SEMICOLONS,
    "titles": "Chick weights, 1948\nby feed,\n\n" + CLEAN,
    "empty rows": "\n" + CLEAN.replace("6,", "\n,\n \n6,") + ",\n\n",
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "write.csv": numbered('"",weight,feed'),
    "write.table": numbered("weight,feed", " "),
    "spaces and case": CLEAN.replace("weight,feed", " Weight ,FEED\u00a0").replace(",c", " , c"),
    "missing": CLEAN + "NA,café\n#n/a,None\n.,café\n-,café\n7,NA\n8\n",
    "empty label": CLEAN + "8,\n",
}


@pytest.mark.parametrize("content", VARIANTS.values(), ids=VARIANTS)
def test_a_variant_gives_the_clean_result(content):
    found = read(content).json()
    assert found["hypotheses"] == read(CLEAN).json()["hypotheses"]
    assert [found["groups"][0][key] for key in ("group", "n", "mean")] == ["café", 3, 5.25]


@pytest.mark.parametrize(
    ("variant", "note"),
    [("cp1252", "--encoding"), ("titles", "header is row 4"), ("missing", "Dropped 6 of 12 rows")],
)
def test_what_was_assumed_or_dropped_is_said(variant, note):
    assert note in " ".join(read(VARIANTS[variant]).json()["notes"])


THREE_DIGITS = "weight;feed\n1.250;a\n1.500;a\n2.250;b\n2.750;b\n"
CYRILLIC = CLEAN.replace("café", "корм").encode("cp1251")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("5.25", "<0.01"), "row 3 of column 'weight' has '<0.01'"),
        ("title\n\n" + CLEAN.replace("6,", "\n12 g,"), "row 7 of column 'weight' has '12 g'"),
        (CLEAN.replace("6,", "inf,"), "row 4 has inf"),
        (CLEAN.replace("6,", "TRUE,"), "row 4"),
        (SEMICOLONS.replace("4,5", "4.5"), "row 2 .* --decimal"),
        (THREE_DIGITS, "'1.250' .* --decimal"),
        (CLEAN.replace("4.5", "4,5"), "row 2 has more cells"),
        (CLEAN.replace("6,", "6.0,").replace("3,", "3.0,").replace(".", ","), "more cells"),
        (CLEAN + "5,a\n" * 400 + "5,5,a", "row 408 has more cells"),
        (CLEAN + '5,"a\n6,b', "never closed"),
        (CLEAN.encode() + b"5,caf\xe9", "line 8 .* --encoding"),
        (CYRILLIC, "line 2 .* --encoding"),
        (CLEAN.replace("weight", "wieght"), "did you mean 'wieght'"),
        (CLEAN.replace("feed", "feed,Feed ,feed"), "several columns"),
        ("", "empty"),
        (LINES[0], "no rows"),
        (b"\x89PNG\r\n\x1a\n\0\0", "--encoding"),
        (b"PK\x03\x04broken", "not a readable .xlsx"),
    ],
)
def test_what_cannot_be_read_is_refused(content, message):
    assert re.search(message, read(content).error())


def test_options_settle_what_is_ambiguous():
    def means(content, *options):
        return {g["group"]: g["mean"] for g in read(content, *options).json()["groups"]}

    assert means(THREE_DIGITS, "--decimal", ".") == {"a": 1.375, "b": 2.5}
    assert means(THREE_DIGITS, "--decimal", ",") == {"a": 1375, "b": 2500}
    assert "корм" in means(CYRILLIC, "--encoding", "cp1251")
    assert "NA" in means(CLEAN.replace("None", "NA"), "--missing", "")
    assert means(CLEAN + "-999,café", "--missing", "-999") == means(CLEAN)
    assert means("weight,feed\n" + CLEAN, "--header-row", "2", "--delimiter", ",") == means(CLEAN)


def test_labels_stay_as_they_are_written():
    text = "weight,feed\n" + "".join(f"{y},{g}\n" for g in ("10", "2", "01", "1") for y in (1, 2))
    assert [g["group"] for g in read(text).json()["groups"]] == ["01", "1", "2", "10"]


def test_spacing_around_a_label_is_pointed_out():
    run = read(CLEAN.replace("6,café", "6,café "))
    assert len(run.json()["groups"]) == 2
    assert "differ only in the spacing" in run.err


def test_a_workbook_and_its_sheets(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "data.xlsx"
    book.active.append(["Some notes"])
    rows = [[float(y), feed] for y, feed in (line.split(",") for line in LINES[1:])]
    for row in [["A title"], [], ["Weight", "feed"], *rows]:
        (book["Data"] if "Data" in book else book.create_sheet("Data")).append([None, *row])
    book.save(path)
    expected = read(CLEAN).json()["hypotheses"]
    assert read(path.read_bytes()).json()["hypotheses"] == expected
    book.copy_worksheet(book["Data"])
    book.save(path)
    assert "--sheet" in read(path.read_bytes()).error()
    assert read(path.read_bytes(), "--sheet", "data").json()["hypotheses"] == expected
    assert "did you mean 'Data'" in read(path.read_bytes(), "--sheet", "Dta").error()


def test_numbers_are_read_to_the_last_digit():
    p = [0.1 + 0.2, 1.2345678901234567e-25, 5e-324]
    text = "p\n" + "\n".join(f"{value:.340f}" for value in p)
    found = command("run", "-", "--format", "json", stdin=text.encode()).json()
    assert pd.DataFrame(found["hypotheses"])["p"].tolist() == p
