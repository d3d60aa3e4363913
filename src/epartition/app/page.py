"""What the browser shows: the questions, and then, apart from them, the answer."""

from importlib.resources import files
from typing import Any

from htmltools import HTML, Tag, TagChild, tags
from shiny import ui

import epartition
from epartition._interface import flag
from epartition.app.choices import COMMANDS
from epartition.app.examples import EXAMPLES
from epartition.cli.command import PURPOSE_OF
from epartition.evidence.tests import TESTS

MOST_BYTES = 50_000_000
"""Of a file, or of pasted cells."""

TOO_LARGE = f"A file may have at most {MOST_BYTES // 10**6} MB."

DOWNLOADS = {
    "report.docx": "Word",
    "report.xlsx": "Excel",
    "figure.png": "Figure (PNG)",
    "figure.svg": "Figure (SVG)",
    "report.html": "HTML report",
}
_LAYOUTS = {
    "long": "A row for each observation, with its group in a column",
    "wide": "A column for each group",
    "grouped": "Groups over their replicates, and a row for each time or dose, as in Prism",
    "summary": "A row for each group, with its mean, standard deviation and size",
    "matrix": "A square of unadjusted p-values",
}
_TESTS = {
    "t": "Measurements with about the same spread in every group (t tests)",
    "welch": "Measurements whose spread differs between groups (Welch's, or paired t tests)",
    "rank": "Scores, or far from a bell curve (ranks)",
}
_QUESTIONS = {
    "pairs": "Every group with every other",
    "control": "Every group with one control",
    "family": "Hypotheses of my own",
}
_PROMISES = {
    "FDR": "Few false findings among those I report: on average at most {} (false discovery rate)",
    "FWER": "Most likely none at all: a chance of at most {} of even one (familywise error rate)",
}
_FAMILY = (
    '[hypotheses]\n"all alike" = "placebo == low == high"\n"high is no better" = "high <= placebo"'
)
_ASKED = {"sheet", "response", "group", "blocks", "repeated", "control", "test", "log", "formula"}
_LEFT_OUT = {"Estimates from elsewhere", "Further questions", "The picture"}
MORE = {
    option.name: option
    for option in COMMANDS["pairwise"].params
    if PURPOSE_OF.get(option.name, "The picture") not in _LEFT_OUT
    and option.name not in {*_ASKED, *_LAYOUTS, "details", "form", "output", "table"}
}
"""The command's other options, but for those that name a file: each gets a field of its own."""


def promises(alpha: str = "") -> dict[str, str]:
    """Word the two promises, at the level that is typed."""
    try:
        level = f"{100 * float(alpha or MORE['alpha'].default):g}%"
    except ValueError:
        level = "alpha"
    return {rate: text.format(level) for rate, text in _PROMISES.items()}


def page() -> Tag:
    """Return the whole page."""
    assets = files("epartition.app")
    return ui.page_fluid(
        ui.head_content(
            tags.link(rel="icon", href="data:,"),
            tags.style(HTML(assets.joinpath("page.css").read_text("utf-8"))),
            tags.script(HTML(assets.joinpath("page.js").read_text("utf-8"))),
        ),
        tags.header(
            tags.h1("Which groups differ?"),
            tags.p(f"epartition {epartition.__version__}. Your data stay on this computer."),
        ),
        tags.main(
            ui.output_ui("changed", role="status"),
            tags.div(_data(), _questions(), id="before"),
            tags.div(_answer(), _record(), id="after", hidden=True),
        ),
        tags.footer(
            ui.output_ui("status", role="status"), ui.input_action_button("cancel", "Cancel")
        ),
        title="epartition",
        lang="en",
    )


def _step(title: str, *content: TagChild) -> Tag:
    return tags.section(tags.h2(title, tabindex="-1"), *content)


def _problem(field: str) -> Tag:
    return ui.output_ui(f"{field}_problem", class_="problem", role="alert")


def _when(condition: str, *content: TagChild) -> Tag:
    return ui.panel_conditional(condition, *content)


def _text(name: str, label: TagChild, **options: Any) -> Tag:
    return ui.input_text(name, label, spellcheck="false", **options)


def _data() -> Tag:
    examples = {"": "Choose…"} | {name: example.title for name, example in EXAMPLES.items()}
    return _step(
        "1. Your data",
        tags.div(
            ui.input_file(
                "file",
                f"Drop a file, of up to {MOST_BYTES // 10**6} MB",
                placeholder="Excel, CSV, SPSS, Stata or SAS",
            ),
            ui.input_text_area("pasted", "or paste cells, with their headings", rows=2),
            ui.input_select("example", "or try an example", examples),
            class_="sources",
            data_limit=MOST_BYTES,
        ),
        _problem("data"),
        _when("output.several_sheets", ui.input_select("sheet", "Sheet", [])),
        ui.output_ui("cells"),
        _when(
            "output.several_tables",
            ui.input_radio_buttons("table", "The sheet holds several tables. Which one?", [""]),
        ),
        ui.input_radio_buttons("layout", "What does the table hold?", _LAYOUTS),
    )


def _questions() -> Tag:
    tests = {name: _TESTS.get(name, name) for name in TESTS}
    return _step(
        "2. Your question",
        tags.p("Answer these before you see any result. The promise depends on that."),
        _when(
            "input.layout == 'long'", ui.input_checkbox_group("response", "What was measured?", [])
        ),
        _when(
            "['long', 'wide'].includes(input.layout)",
            ui.input_checkbox_group("group", "What are the groups?", []),
            _when("input.layout == 'wide'", tags.p("With none ticked, every column is a group.")),
            ui.input_checkbox_group("blocks", "Does a column name subjects or blocks?", []),
        ),
        _when(
            "input.layout == 'grouped'",
            ui.input_checkbox("repeated", "Each column is one animal, measured in every row"),
        ),
        _problem("columns"),
        ui.output_ui("as_read"),
        ui.input_radio_buttons("question", "What is to be compared?", _QUESTIONS),
        _when(
            "input.question == 'control'",
            ui.input_select("control", "The control", []),
            _problem("control"),
        ),
        _when(
            "input.question == 'family'",
            ui.input_text_area(
                "family",
                "The null hypotheses, which you hope to reject, about the groups' labels",
                placeholder=_FAMILY,
                rows=6,
                spellcheck="false",
            ),
            _problem("family"),
            ui.output_ui("logic"),
        ),
        _when(
            "['long', 'wide', 'summary'].includes(input.layout)",
            ui.input_radio_buttons("test", "What kind of values are they?", tests),
        ),
        _when(
            "['long', 'wide', 'grouped'].includes(input.layout)",
            ui.input_checkbox(
                "log", "Compare logs: effects multiply, and spread grows with the mean"
            ),
        ),
        _when(
            "input.layout == 'long'",
            _text(
                "formula",
                "A model formula, if the design needs one",
                placeholder="~ variety * nitro + (1 | block)",
            ),
            _problem("formula"),
        ),
        ui.input_radio_buttons("rate", "Which promise do you want?", promises()),
        tags.details(
            tags.summary("More options ", ui.output_text("in_force", container=tags.code)),
            tags.div(*map(_field, MORE.values())),
        ),
        _problem("analysis"),
        ui.input_action_button("analyse", "Show the answer", class_="btn-primary"),
    )


def _field(option: Any) -> Tag:
    name, label = f"more_{option.name}", tags.span(tags.code(flag(option.name)), " ", option.help)
    if option.is_flag:
        return ui.input_checkbox(name, label)
    if option.multiple:
        return ui.input_text_area(name, label, rows=1, spellcheck="false")
    return _text(name, label, placeholder="" if option.default is None else str(option.default))


def _answer() -> Tag:
    buttons = [ui.download_button(name.replace(".", "_"), text) for name, text in DOWNLOADS.items()]
    return _step(
        "3. The answer",
        ui.output_ui("answer"),
        tags.div(*buttons, class_="buttons"),
        _problem("download"),
        tags.h3("What is a set of these worth?"),
        _when("output.several_traits", ui.input_select("trait", "Response", [])),
        tags.div(
            ui.input_action_button("tick_found", "Tick the findings"),
            ui.input_action_button("tick_none", "Clear"),
            _text("search", "Show only those with"),
            class_="buttons",
        ),
        ui.input_checkbox_group("ticked", "Tick any set", []),
        ui.output_ui("worth", role="status"),
    )


def _record() -> Tag:
    return _step(
        "4. Do it again",
        ui.output_ui("record"),
        ui.input_action_button("back", "Go back to the questions"),
    )
