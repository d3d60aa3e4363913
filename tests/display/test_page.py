"""The HTML report in a real browser."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import epartition as ep

from support import CHICKWTS, ROOT, WEIGHT_BY_FEED, command, dataset

TEETH = pd.read_csv(ROOT / "tests/models/studies/toothgrowth.csv")
TICK_AND_READ = """(sets) => sets.map((chosen) => {
  const byId = (id) => document.getElementById(id);
  for (const box of document.querySelectorAll("#choices input")) {
    box.checked = chosen.includes(Number(box.value));
  }
  byId("choices").dispatchEvent(new Event("change"));
  const added = [...document.querySelectorAll(".suggested input")].map((box) => Number(box.value));
  const worth = ["level", "real"].map((id) => byId(id).dataset.value);
  return [byId("answer").dataset.status, added, byId("superset").textContent, ...worth];
})"""


@pytest.fixture
def show(browser, tmp_path):
    """Open a result or a file, and see to it that the page neither fails nor fetches anything."""
    page, mishaps = browser.new_page(offline=True), []
    page.on("pageerror", mishaps.append)
    page.on("dialog", mishaps.append)
    page.on("console", mishaps.append)
    page.on("request", lambda sent: sent.url.startswith(("file:", "data:")) or mishaps.append(sent))

    def opened(source):
        if isinstance(source, ep.Result):
            source.save(path := tmp_path / "report.html")
        else:
            path = source
        page.goto(path.as_uri())
        return page

    yield opened
    page.close()
    assert not mishaps


@pytest.fixture
def without_figures(monkeypatch):
    monkeypatch.setattr("epartition.display.webpage.assembly.can_plot", lambda: False)


def chicks(**options):
    return ep.pairwise(dataset("chickwts"), "weight", "feed", **options)


def from_model(name, procedure, values):
    return procedure(values, ep.Family.load(ROOT / f"models/{name}.toml"))


GATED = ep.Family(list("abcdef"), requires={"b": ["a"], "c": ["b"], "e": ["d"]})
RESULTS = {
    "all pairs": chicks,
    "signs": lambda: chicks(signs=True),
    "control": lambda: chicks(control="meatmeal"),
    "signs with a control": lambda: chicks(control="meatmeal", signs=True),
    "one side": lambda: chicks(control="horsebean", alternative="greater", alpha=0.01),
    "Welch": lambda: chicks(test="welch", method="calibrated"),
    "ranks": lambda: chicks(test="rank"),
    "calibrated ranks": lambda: chicks(test="rank", method="calibrated"),
    "eight groups": lambda: ep.pairwise_from_summary([0, 0.2, 1, 1.3, 2, 2.2, 3, 4], 1, 8),
    "strata": lambda: ep.pairwise(
        ep.marginal_means(TEETH, "length ~ supp * dose", "dose", by="supp"), alpha=0.002, signs=True
    ),
    "a level chosen afterwards": lambda: chicks(method="ebh+").at(0.2),
    "a hierarchy": lambda: from_model("hierarchy", ep.ebh_plus, [90, 60, 2, 45, 9, 1, 0]),
    "holm+": lambda: chicks(method="holm+"),
    "tukey+ with signs": lambda: chicks(method="tukey+", signs=True),
    "bh+": lambda: chicks(method="bh+"),
    "gates": lambda: ep.by_plus([0.001, 0.0001, 0.002, 0.3, 0.0001, 0.004], GATED),
    "no family": lambda: ep.su_plus([0.0001, 0.001, 0.004, 0.008, 0.012, 0.03, 0.2, 0.7]),
}


@pytest.mark.usefixtures("without_figures")
@pytest.mark.parametrize("case", RESULTS)
def test_the_verdicts_are_those_of_check(show, case):
    result, rng = RESULTS[case](), np.random.default_rng(0)
    names = np.array(result.family.names, dtype=object)
    chances = [np.where(result.mask, rng.random(), rng.choice([0, 0.2])) for _ in range(40)]
    sets = [np.flatnonzero(rng.random(len(names)) < chance).tolist() for chance in chances]
    answers = show(result).evaluate(TICK_AND_READ, sets)
    assert {status for status, *_ in answers} == {"admissible", "refuted"}
    for chosen, (status, added, advice, level, real) in zip(sets, answers, strict=True):
        verdict = result.check(list(names[chosen]))
        assert status == verdict.status
        if level:
            assert float(level) == pytest.approx(verdict.min_alpha, rel=1e-6)
            assert int(real) == verdict.true_discoveries
        if added:
            assert result.check(list(names[chosen + added]))
        elif "does not help" in advice:
            with pytest.raises(ep.InputError, match="no admissible set"):
                result.largest(including=list(names[chosen]))


@pytest.mark.usefixtures("without_figures")
@pytest.mark.parametrize(
    ("signs", "label", "relation"),
    [(False, "casein vs meatmeal", "casein = meatmeal"), (True, "casein > meatmeal", "casein ≤ ")],
)
def test_a_refusal_names_the_groups(show, signs, label, relation):
    page = show(chicks(signs=signs))
    page.click("#clear")
    page.get_by_label(label).check()
    assert page.inner_text("#verdict").startswith("No")
    assert relation in page.inner_text("#reason")


@pytest.mark.usefixtures("without_figures")
def test_the_keyboard_does_everything(show):
    result = chicks()
    page = show(result)
    page.focus("#reset")
    for key in ["Tab", "Enter", *["Tab"] * 12, "Space"]:
        page.keyboard.press(key)
    assert page.locator("#choices :checked").count() == 1
    assert page.get_attribute("#answer", "data-status") == "refuted"
    for key in [*["Tab"] * 4, "Enter"]:
        page.keyboard.press(key)
    assert page.get_attribute("#answer", "data-status") == "admissible"
    assert page.evaluate("document.activeElement.checked")
    assert result.check(page.locator("label:has(:checked) span").all_inner_texts())


@pytest.mark.usefixtures("without_figures")
def test_hypotheses_past_the_first_word_of_bits_are_judged(show):
    result = ep.pairwise_from_summary([0, 9, 18, 27, 36, 45, 54, 54.1, 54.2], 1, 8, method="by+")
    answers = show(result).evaluate(TICK_AND_READ, [[i] for i in range(36)])
    expected = ["admissible"] * 33 + ["refuted"] * 3
    assert [result.check([name]).status for name in result.family.names] == expected
    assert [status for status, *_ in answers] == expected


@pytest.mark.usefixtures("without_figures")
def test_a_shut_gate_is_the_reason_and_what_opens_it_is_offered(show):
    page = show(RESULTS["gates"]())
    page.click("#clear")
    page.check("#choices input[value='2']")
    assert "gate is shut: “c” may be reported only together with “b”" in page.inner_text("#reason")
    page.click("#extend")
    assert sorted(page.locator("label:has(:checked) span").all_inner_texts()) == ["a", "b", "c"]
    assert page.get_attribute("#answer", "data-status") == "admissible"


@pytest.mark.usefixtures("without_figures")
def test_any_familywise_rejection_may_be_reported_alone_in_a_large_family(show):
    result = ep.holm_plus([1e-6] * 10 + [0.5] * 40)
    page = show(result)
    answers = page.evaluate(TICK_AND_READ, [[3, 20], [3]])
    assert [status for status, *_ in answers] == ["refuted", "admissible"]
    assert "familywise error rate" in page.inner_text("#reason")


def test_labels_stay_text(show):
    labels = ["<b>x</b>", "</script><script>alert(1)</script>", '"><i>&amp;', "$title <!--"]
    result = ep.pairwise_from_summary(dict(zip(labels, [0, 1.1, 2.2, 6], strict=True)), 1, 8)
    page = show(result)
    page.click("#clear")
    page.get_by_label(result.rejected[-1]).check()
    assert set(page.locator("#choices span").all_inner_texts()) == set(result.family.names)
    assert any(label in page.inner_text("#reason") for label in labels)
    assert all(label in page.inner_text("#tables") for label in labels)
    assert (page.locator("b, i").count(), page.locator("script").count()) == (0, 2)


def test_the_command_writes_a_whole_page_that_fits_a_phone(show, tmp_path):
    path = tmp_path / "chicks.html"
    assert command("pairwise", CHICKWTS, *WEIGHT_BY_FEED, "--output", path).status == 0
    page = show(path)
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.evaluate("[...document.images].map((each) => each.naturalWidth > 0)") == [True] * 2
    assert chicks().methods_sentence() in page.inner_text("#methods")
    assert "arXiv:2509.02517" in page.inner_text("#methods")
    for part in ("--response weight", "alpha=0.05", f"epartition {ep.__version__}"):
        assert part in page.inner_text("#repeat")


@pytest.mark.usefixtures("without_figures")
def test_a_large_family_shows_the_command_that_answers(show, tmp_path):
    data, path = tmp_path / "p values.csv", tmp_path / "report.html"
    data.write_text("name,p\n" + "".join(f"it's {i},{(i + 1) ** 3 / 1e5}\n" for i in range(40)))
    assert command("run", data, "--output", path).status == 0
    page = show(path)
    page.click("#clear")
    page.get_by_label("it's 39").check()
    assert page.get_attribute("#answer", "data-status") == "unknown"
    answer = command(*shlex.split(page.inner_text("#question"))[1:])
    assert re.search(r"Check: +\{it's 39\} is refuted", answer.out)
