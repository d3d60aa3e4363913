"""From a file to the paper in a real browser, and then again by the copied command and script."""

import io
import json
import re
import shlex
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import epartition as ep

from support import CHICKWTS, ROOT, command, dataset

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=90_000)
LABEL = "<img src=x onerror=alert(1)>"


@pytest.fixture
def visit(browser, tmp_path, monkeypatch):
    """Open the app, and see to it that the page neither fails nor asks another host."""
    monkeypatch.chdir(tmp_path)
    page, mishaps = browser.new_page(permissions=["clipboard-read", "clipboard-write"]), []
    page.set_default_timeout(90_000)
    page.on("pageerror", mishaps.append)
    page.on("dialog", mishaps.append)

    def open_page(server):
        own = f"http://127.0.0.1:{server.port}/"
        page.on("request", lambda r: r.url.startswith((own, "data:")) or mishaps.append(r.url))
        page.goto(own)
        page.wait_for_function("() => Shiny.shinyapp?.$values.several_sheets !== undefined")
        return page

    yield open_page
    assert not page.locator(".shiny-output-error:visible").all_inner_texts()
    page.close()
    assert not mishaps


@pytest.fixture
def page(visit, server):
    return visit(server)


def tick(page, field, *values):
    for value in values:
        page.locator(f"#{field}").get_by_label(value, exact=True).check()


def show_the_answer(page):
    page.click("#analyse")
    expect(page.locator("#command")).to_be_visible()
    expect(page.locator("#before")).to_be_hidden()


def download(page, button, press=lambda button: button.click()):
    with page.expect_download() as started:
        press(page.locator(f"#{button}"))
    started.value.save_as(started.value.suggested_filename)
    return io.BytesIO(started.value.path().read_bytes())


def reproduced(page):
    """Return the copied command's JSON, after holding it and the script to the page's workbook."""
    page.get_by_role("button", name="Copy the command").click()
    program, *arguments = shlex.split(page.evaluate("navigator.clipboard.readText()"))
    shown = pd.read_excel(download(page, "report_xlsx"), "comparisons", engine="openpyxl")
    again = command(*arguments, "--table", "comparisons")
    assert (program, again.status) == ("epartition", 0), again.err
    names = {}
    exec(page.inner_text("#script"), names)
    for table in (pd.read_csv(io.StringIO(again.out)), names["result"].table()):
        np.testing.assert_allclose(table["p"], shown["p"])
        assert table["rejected"].tolist() == shown["rejected"].tolist()
    return command(*arguments, "--format", "json").json()


def test_a_wide_sheet_with_a_control(page, tmp_path):
    plants = dataset("plantgrowth").groupby("group")["weight"].agg(list)
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Figure 2")
    for row in [["Roots"], ["a", "b"], [1, 4], [2, 5], [3, 7], [], [], ["Shoots"]]:
        sheet.append(row)
    for row in [["ctrl", LABEL, "trt2"], *zip(*plants, strict=True)]:
        sheet.append(row)
    book.save(path := tmp_path / "my plants.xlsx")

    page.set_input_files("#file", path)
    page.locator("#table").get_by_label(re.compile("Shoots")).check()
    expect(page.locator("#as_read")).to_contain_text(f"ctrl (n = 10), {LABEL} (n = 10), trt2")
    page.get_by_label("with one control").check()
    page.click("#analyse")
    expect(page.locator("#control_problem")).to_contain_text("unknown control group ''")
    page.select_option("#control", LABEL)
    page.get_by_label("Most likely none at all").check()
    show_the_answer(page)

    found = reproduced(page)
    assert (found["method"], found["rejected"]) == ("tukey+", [f"trt2 vs {LABEL}"])
    expect(page.locator("#answer")).to_contain_text("1 of 2")
    expect(page.locator("#methods")).to_contain_text(found["methods_sentence"])
    assert b"trt2" in zipfile.ZipFile(download(page, "report_docx")).read("word/document.xml")
    assert download(page, "figure_png").read(4) == b"\x89PNG"
    assert b"trt2" in download(page, "report_html").read()

    page.click("#back")
    expect(page.locator("#after")).to_be_hidden()
    expect(page.locator("#changed")).to_be_empty()
    page.locator("#table").get_by_label(re.compile("Roots")).check()
    expect(page.locator("#as_read")).to_contain_text("Read as 2 groups")
    expect(page.locator("#changed")).to_be_empty()  # those are other data
    page.locator("#table").get_by_label(re.compile("Shoots")).check()
    page.select_option("#control", LABEL)
    page.get_by_label("Scores, or far").check()
    expect(page.locator("#changed")).to_contain_text("had been seen (--test)")
    show_the_answer(page)
    expect(page.locator("#command")).to_contain_text("--test rank --control")
    expect(page.locator("#command")).to_contain_text("--method holm+")
    expect(page.locator("#methods")).to_contain_text("after a result on these data had been seen")


def test_a_field_trial_with_several_traits(page, tmp_path):
    rng = np.random.default_rng(1)
    trial = pd.DataFrame({"variety": np.repeat([f"v{i}" for i in range(14)], 4)})
    trial["rep"] = np.tile(["I", "II", "III", "IV"], 14)
    trial["yield, t/ha"] = rng.normal(np.repeat(np.linspace(4, 8, 14), 4), 0.6).round(2)
    trial["height"] = rng.normal(90, 5, 56).round(1)
    trial.to_csv(path := tmp_path / "trial.csv", index=False, sep=";", decimal=",")

    page.set_input_files("#file", path)
    tick(page, "response", "yield, t/ha", "height")
    tick(page, "group", "variety")
    tick(page, "blocks", "rep")
    expect(page.locator("#as_read")).to_contain_text("Read as 14 groups")
    show_the_answer(page)
    reproduced(page)
    assert b"height" in zipfile.ZipFile(download(page, "report_docx")).read("word/document.xml")
    assert b"<svg" in download(page, "figure_svg").read()

    result = ep.pairwise(trial, "yield, t/ha", "variety", blocks="rep")
    page.click("#tick_found")
    expect(page.locator("#worth")).to_contain_text(result.check(result.rejected).worth)
    page.click("#tick_none")
    expect(page.locator("#worth")).to_be_empty()
    tick(page, "ticked", *(chosen := [result.rejected[0], result.rejected[-1]]))
    expect(page.locator("#worth")).to_contain_text(result.check(chosen).worth)
    expect(page.locator("#worth")).to_contain_text(result.check(chosen).reason)


def test_a_declared_family(page):
    page.fill("#pasted", dataset("fiber").to_csv(index=False, sep="\t"))
    tick(page, "response", "strength")
    tick(page, "group", "machine")
    page.get_by_label("Hypotheses of my own").check()
    page.fill("#family", '[hypotheses]\nsame = "A == "')
    expect(page.locator("#family_problem")).to_contain_text("'same'")
    page.fill("#family", family := (ROOT / "models/machines.toml").read_text())
    expect(page.locator("#logic")).to_contain_text("14 of the 63")
    page.fill("#formula", "~ machine + diamter")
    page.click("#analyse")
    expect(page.locator("#formula_problem")).to_contain_text("did you mean 'diameter'")
    expect(page.locator("#family")).to_have_value(family)
    page.fill("#formula", "~ machine + diameter")
    show_the_answer(page)
    download(page, "kept_data")
    download(page, "kept_family")
    assert len(reproduced(page)["rejected"]) == 4


def test_the_whole_way_by_keyboard(page):
    def tab_to(selector):
        expect(page.locator(selector).first).to_be_visible()
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate("(s) => document.activeElement.matches(s)", selector):
                return
        pytest.fail(f"{selector} cannot be reached")

    tab_to("#example")
    page.keyboard.press("ArrowDown")
    expect(page.locator("#as_read")).to_contain_text("Read as 3 groups")
    tab_to("#test input")
    page.keyboard.press("ArrowDown")
    tab_to("#analyse")
    page.keyboard.press("Enter")
    expect(page.locator("#command")).to_contain_text("--test welch --method calibrated")
    expect(page.get_by_role("heading", name="3. The answer")).to_be_focused()
    tab_to("#report_docx")
    assert download(page, "report_docx", lambda _: page.keyboard.press("Enter")).read(2) == b"PK"
    tab_to("#ticked input")
    page.keyboard.press("Space")
    expect(page.locator("#worth")).to_contain_text("does not cover this set")
    tab_to("#back")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="1. Your data")).to_be_focused()


def test_a_long_search_shows_progress_and_can_be_cancelled(page):
    values = np.random.default_rng(2).normal(np.linspace(0, 3, 150), size=(8, 150))
    page.fill("#pasted", pd.DataFrame(values).add_prefix("v").round(3).to_csv(index=False))
    expect(page.locator("#as_read")).to_contain_text("Read as 150 groups")
    page.click("#analyse")
    expect(page.locator("#status progress[value]")).to_be_visible()
    page.click("#cancel")
    expect(page.locator("#cancel")).to_be_hidden()
    expect(page.locator("#after")).to_be_hidden()
    tick(page, "group", "v0", "v149")
    show_the_answer(page)
    expect(page.locator("#answer")).to_contain_text("1 of 1")


def test_nothing_of_earlier_data_or_choices_lingers(page, tmp_path):
    values = np.random.default_rng(3).normal(np.linspace(0, 3, 150), size=(8, 150))
    page.fill("#pasted", pd.DataFrame(values).add_prefix("v").round(3).to_csv(index=False))
    expect(page.locator("#as_read")).to_contain_text("Read as 150 groups")
    page.click("#analyse")
    expect(page.locator("#cancel")).to_be_visible()
    page.select_option("#example", "fibre")
    expect(page.locator("#as_read")).to_contain_text("Read as 3 groups")
    expect(page.locator("#after")).to_be_hidden()

    page.set_input_files("#file", CHICKWTS)
    expect(page.locator("#formula")).to_have_value("")
    expect(page.get_by_label("with every other")).to_be_checked()
    page.fill("#formula", "log(weight) ~ feed")
    tick(page, "group", "feed")
    expect(page.locator("#control")).to_contain_text("sunflower")

    page.get_by_text("More options").click()
    page.fill("#more_method", "tukey+")
    page.fill("#more_alpha", "0.2")
    expect(page.locator("#rate")).to_contain_text("on average at most 20%")
    page.click("#analyse")
    expect(page.locator("#analysis_problem")).to_contain_text("tukey+ makes the other promise")
    page.get_by_label("Most likely none at all").check()
    expect(page.locator("#analysis_problem")).to_be_empty()
    tick(page, "blocks", "weight")
    page.click("#analyse")
    expect(page.locator("#analysis_problem")).to_contain_text("put any such term in --formula")

    with (large := tmp_path / "large.csv").open("wb") as file:
        file.truncate(50_000_001)
    page.set_input_files("#file", large)
    expect(page.locator("#data_problem")).to_contain_text("at most 50 MB")
    expect(page.locator("#cells")).to_be_empty()


def test_the_page_names_no_path_and_uploads_go_when_the_app_ends(visit, start_app, tmp_path):
    page = visit(server := start_app())
    (private := tmp_path / "private.csv").write_text("secret,other\n1,2\n3,4\n")
    forged = [{"name": "a.csv", "size": 9, "type": "", "datapath": str(private)}]
    page.evaluate(f"Shiny.setInputValue('file', {json.dumps(forged)})")
    page.click("#analyse")
    expect(page.locator("#analysis_problem")).to_contain_text("no data yet")

    table = {"name": "../-a.csv", "mimeType": "text/csv", "buffer": b"a,b\n1,2\n3,5\n"}
    page.set_input_files("#file", table)
    expect(page.locator("#as_read")).to_contain_text("Read as 2 groups")
    assert len(list(server.folder.rglob("*.csv"))) == 2  # the upload and the worker's copy
    server.process.terminate()
    server.process.wait(60)
    assert not list(server.folder.iterdir())
