"""Fill the page's skeleton with the report."""

import base64
import hashlib
import json
import string
from importlib import resources

import numpy as np

from epartition.display import digits, sentences
from epartition.display.figures import can_plot, picture
from epartition.display.formats.to_html import as_html, escaped
from epartition.display.hypothesis_table import claims, statistics
from epartition.display.plots import separate_figures
from epartition.display.report import Report
from epartition.display.sections import PrintedTable
from epartition.display.webpage.null_sets import packed_null_sets
from epartition.display.webpage.provenance import provenance, question
from epartition.spec.wording import printable

_MOST_ROWS = 20_000  # of a table
_MOST_CHOICES = 5_000
_PICTURES = {
    "means": "The groups",
    "differences": "The differences, with the rejected ones marked",
    "ranks": "A critical difference diagram of the mean ranks",
}


def as_webpage(report: Report) -> str:
    """Render the whole report as one file."""
    analysis, lineup = report.analysis, report.lineup
    script = _read("admissibility.js") + _read("witness_words.js") + _read("chooser.js")
    facts = [*report.facts(), *report.added_facts]
    title = analysis.evidence.family.title or "Multiple testing"
    if lineup is not None:
        title = f"{lineup.response} by {lineup.factor}" if lineup.response else "Comparisons"
    return string.Template(_read("skeleton.html")).substitute(
        title=escaped(title),
        verdict=escaped(f"Rejected: {report.verdict().text}"),
        caveats=as_html([[fact for fact in facts if fact.caveat]]),
        figures=_figures(report),
        tables="".join(map(_table, [*report.group_grids(), report.hypothesis_grid(_MOST_ROWS)])),
        chooser=_chooser(report),
        methods=escaped(sentences.methods_sentence(analysis)),
        references="".join(f"<li>{escaped(work)}</li>" for work in sentences.references(analysis)),
        facts=as_html([[fact for fact in facts if not fact.caveat]]),
        provenance=as_html([provenance(report)]),
        style=_read("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _read(name: str) -> str:
    return resources.files("epartition.display.webpage").joinpath(name).read_text(encoding="utf-8")


def _table(grid: PrintedTable) -> str:
    return f"<section><h2>{escaped(grid.title)}</h2>{as_html([grid])}</section>"


def _figures(report: Report) -> str:
    if report.lineup is None:
        return ""
    if not can_plot():
        return "<p class='aside'>There is no figure, as matplotlib was not installed.</p>"
    images = []
    for kind, figure in separate_figures(report.analysis, report.lineup).items():
        source = f"data:image/svg+xml;base64,{base64.b64encode(picture(figure, 'svg')).decode()}"
        width = round(figure.get_figwidth() * 84)
        images.append(f'<img src="{source}" width="{width}" alt="{_PICTURES[kind]}">')
    return f'<div class="figures">{"".join(images)}</div>'


def _chooser(report: Report) -> str:
    """Return the list to tick, and the data that the script judges it by."""
    analysis, family = report.analysis, report.analysis.evidence.family
    if len(family) > _MOST_CHOICES:
        ask = "add --check NAMES to the command" if report.command else "call result.check(names)"
        return f"<p>These hypotheses are too many to tick here. To ask about a set, {ask}.</p>"
    labels = list(map(printable, claims(analysis.evidence) or family.names))
    numbers = statistics(analysis)
    key = next((key for key in ("p", "e") if key in numbers), None)
    texts = digits.significant(numbers[key]) if key else [""] * len(labels)
    asides = [text and f"{key} = {text}" for text in texts]
    ranked = analysis.outcome.ranking.order.tolist()
    by_p = np.argsort(numbers["p"], kind="stable").tolist() if key == "p" else range(len(family))
    order = dict.fromkeys([*ranked, *by_p])
    data = {
        "labels": labels,
        "reported": analysis.outcome.rejected.tolist(),
        "bound": sentences.bound(analysis),
        "question": question(report),
        "nullSets": packed_null_sets(analysis),
    }
    return string.Template(_read("chooser.html")).substitute(
        choices="".join(
            f'<label><input type="checkbox" value="{i}"><span>{escaped(labels[i])}</span>'
            f"<small>{asides[i]}</small></label>"
            for i in order
        ),
        data=json.dumps(data).replace("<", r"\u003c"),
    )
