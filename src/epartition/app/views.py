"""The parts of the page that follow the data. Whatever the user wrote goes in as text."""

import base64
from collections.abc import Mapping

from htmltools import HTML, Tag, TagChild, tags
from shiny import ui

from epartition.api.verdict import Verdict
from epartition.app.tasks import Answer, AsRead, Look
from epartition.read.sheet import cell_name

_LONGEST_SCRIPT = 200_000  # characters on the page; a longer one is only downloaded
_VERDICTS = {
    "admissible": "This set may be reported by itself",
    "refuted": "The promise does not cover this set by itself",
    "unknown": "Whether the promise covers this set is not known",
}


def problem(message: str) -> TagChild:
    """Show why something cannot be done."""
    return tags.p(message) if message else None


def doubt(message: str) -> TagChild:
    """Show a warning."""
    return tags.p(message, class_="doubt") if message else None


def progress(state: tuple[str, float] | None) -> TagChild:
    """Show what is being done, and how much of it, if that is known."""
    label, share = state or ("Working", None)
    return tags.label(f"{label}… ", tags.progress(value=share, max="1"))


def cells(name: str, look: Look | None, chosen: str | None) -> TagChild:
    """Show the sheet's top left corner, greyed outside the `chosen` table."""
    if look is None or not look.sheet.cells:
        return None
    rows, (height, width) = look.sheet.cells, look.sheet.size
    box = next((table.cells for table in look.sheet.tables if str(table.cells) == chosen), None)

    def cell(text: str, row: int, column: int) -> Tag:
        inside = box is None or (box.top <= row <= box.bottom and box.left <= column <= box.right)
        return tags.td(text, class_=None if inside else "outside")

    letters = (cell_name(1, column).removesuffix("1") for column in range(len(rows[0])))
    body = (
        tags.tr(tags.th(number), *(cell(text, number, i) for i, text in enumerate(row)))
        for number, row in enumerate(rows, 1)
    )
    size = f"{name}: {height:,} rows and {width:,} columns"
    return tags.div(
        tags.p(size, class_="control-label"),
        tags.div(
            tags.table(tags.tr(tags.td(), *map(tags.th, letters)), *body),
            class_="sheet",
            tabindex="0",
            role="region",
            aria_label=size,
        ),
        tags.div(problem(look.problem), class_="problem"),
    )


def as_read(read: AsRead | None) -> TagChild:
    """Show the groups, their sizes, and every note on the reading."""
    if read is None:
        return None
    groups = (name if n is None else f"{name} (n = {n:,})" for name, n in read.sizes.items())
    return tags.div(
        tags.p(tags.strong(f"Read as {len(read.sizes):,} groups: "), ", ".join(groups)),
        *map(doubt, read.notes),
        class_="panel",
        role="status",
    )


def answer(found: Answer | None) -> TagChild:
    """Show the headline, the figure, the tables and the methods paragraph."""
    if found is None:
        return None
    paragraphs = (tags.p(text) for text in found.paragraphs)
    return tags.div(
        tags.div(HTML(found.html), class_="answer"),  # which the display has escaped
        tags.details(tags.summary("The details"), tags.pre(found.details, tabindex="0")),
        tags.h3("For your methods section"),
        tags.div(*paragraphs, id="methods", class_="panel"),
        _copy("methods", "Copy the paragraph"),
    )


def worth(verdict: Verdict | None) -> TagChild:
    """Say what the ticked set is worth."""
    if verdict is None:
        return None
    return tags.div(
        tags.p(tags.strong(_VERDICTS[verdict.status]), f": {verdict.reason}."),
        tags.p(tags.strong("What else can be said of it. "), f"{verdict.worth}."),
        class_="panel",
    )


def record(found: Answer | None, files: Mapping[str, str]) -> TagChild:
    """Show the command and the Python that give the same answer."""
    if found is None:
        return None
    kept = (ui.download_button(button, f"Save {name}") for button, name in files.items())
    encoded = base64.b64encode(found.script.encode()).decode()
    link = f"data:text/x-python;base64,{encoded}"
    shown = len(found.script) <= _LONGEST_SCRIPT
    return tags.div(
        tags.p("In a terminal, in the folder that holds your files:"),
        tags.pre(found.command, id="command"),
        tags.div(_copy("command", "Copy the command"), *kept, class_="buttons"),
        tags.p("In Python, with the data as they were read:"),
        tags.pre(found.script, id="script", tabindex="0") if shown else None,
        tags.div(
            _copy("script", "Copy the Python") if shown else None,
            tags.a("Save analysis.py", href=link, download="analysis.py", class_="btn btn-default"),
            class_="buttons",
        ),
    )


def _copy(element: str, label: str) -> Tag:
    return tags.button(label, type="button", class_="btn btn-default", data_copy=element)
