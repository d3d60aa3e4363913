"""Fill the page's skeleton with the report, and with what its script needs to judge a set."""

import base64
import contextlib
import hashlib
import json
import platform
import shlex
import string
from collections.abc import Sequence
from importlib import metadata, resources
from typing import Any

import numpy as np

import epartition
from epartition._numeric import TOLERANCE, Floats, Mask
from epartition.analysis import Analysis
from epartition.display import digits, plots, sentences
from epartition.display.figures import can_plot
from epartition.display.formats.to_html import as_html, escaped, image_element
from epartition.display.hypothesis_table import claims, statistics
from epartition.display.report import Document, Report
from epartition.display.sections import Fact, PrintedTable, fitted, text_width
from epartition.engine.enumeration import list_null_sets
from epartition.spec.declarations import Equalities
from epartition.spec.directions import Directions
from epartition.spec.family import declaration, gates_of
from epartition.spec.wording import printable

_MOST_ROWS = 20_000  # of a table
_ROOM, _GAP = 88, 3  # characters, in a line and between two columns
_MOST_CHOICES = 5_000
_MOST_SETS = 120_000  # all pairs of 10 groups, or their signs among 8
_MOST_ENTRIES = 1 << 23  # a megabyte of bits
_LISTING_WORK = 4_000_000
_MOST_SHARPENINGS = 100
_TINY = 2.0**-600  # a power of 2, so that scaling by it rounds nothing
_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "z3-solver", "formulaic", "statsmodels")
_BESIDE_THE_QUESTION = {"--output", "--format", "--plot", "--panel", "--table", "--check"}
_OF_FAMILYWISE = "The familywise error rate covers every subset of the rejections."
_OF_FDR = (
    "The guarantee covers many sets at once, so you may choose among those after seeing the data. "
    "It does not cover every subset of the rejections."
)


def as_webpage(report: Document) -> str:
    """Render the whole report as one file."""
    script = _read("admissibility.js") + _read("chooser.js")
    facts = [*report.facts(), *report.added_facts]
    options = [fact for fact in facts if fact.label == "Options"]
    one = report if isinstance(report, Report) else None
    return string.Template(_read("skeleton.html")).substitute(
        title=escaped(report.title()),
        verdict=escaped(report.finding()),
        caveats=as_html([[fact for fact in facts if fact.caveat]]),
        choose='<a href="#choose">Report another set</a>' if one else "",
        figures=_figures(report),
        tables="".join(_table(grid, split=not one) for grid in report.grids(_MOST_ROWS)),
        chooser=_section("May I report another set?", _chooser(one), "choose") if one else "",
        methods=escaped(report.methods()),
        references="".join(f"<li>{escaped(work)}</li>" for work in report.references()),
        facts=as_html([[fact for fact in facts if not fact.caveat and fact not in options]]),
        provenance=as_html([_provenance(report.command, options)]),
        style=_read("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _read(name: str) -> str:
    return resources.files("epartition.display.webpage").joinpath(name).read_text(encoding="utf-8")


def _section(title: str, content: str, anchor: str = "") -> str:
    start = f'<section id="{anchor}">' if anchor else "<section>"
    return f"{start}<h2>{escaped(title)}</h2>{content}</section>"


def _table(grid: PrintedTable, *, split: bool) -> str:
    """Render a table that scrolls if it is wide, or is `split` into parts that need not."""
    *parts, last = map(grid.only, fitted(grid, text_width, _ROOM, _GAP)) if split else [grid]
    return _section(grid.title, as_html([*(part._replace(caption="") for part in parts), last]))


def _figures(report: Document) -> str:
    if not can_plot():
        return "<p class='aside'>There is no figure, as matplotlib was not installed.</p>"
    if isinstance(report, Report):
        images = list(plots.images(report.analysis, "svg").values())
    else:
        images = [image] if (image := report.image("svg")) else []
    figures = (image_element(each.data, "svg", each.width, each.caption) for each in images)
    return f'<div class="figures">{"".join(figures)}</div>'


def _provenance(command: Sequence[str], options: list[Fact]) -> list[Fact]:
    """Return the command, the options that were in force, and the versions."""
    versions = {"epartition": epartition.__version__, "Python": platform.python_version()}
    for library in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    typed = [Fact("Command", _as_typed(command))] if command else []
    return [*typed, *options, Fact("Versions", ", ".join(map(" ".join, versions.items())))]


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
        "question": _question(report),
        "nullSets": _packed_null_sets(analysis),
        "gates": gates_of(family).edges.tolist(),
        "alpha": analysis.suite.alpha,
        "alphaFree": analysis.suite.alpha_free,
        "approximate": analysis.evidence.approximate,
        "afterwards": analysis.level_chosen_afterwards,
        "familywise": analysis.familywise,
        "exact": analysis.exact,
    }
    return string.Template(_read("chooser.html")).substitute(
        scope=_OF_FAMILYWISE if analysis.familywise else _OF_FDR,
        choices="".join(
            f'<label><input type="checkbox" value="{i}"><span>{escaped(labels[i])}</span>'
            f"<small>{asides[i]}</small></label>"
            for i in order
        ),
        data=json.dumps(data).replace("<", r"\u003c"),
    )


def _question(report: Report) -> dict[str, object]:
    """Return the pieces of the call that judges a set: its two ends, and each name as typed."""
    names = report.analysis.evidence.family.names
    if not report.command:
        return {
            "start": "result.check([",
            "names": list(map(repr, names)),
            "joint": ", ",
            "end": "])",
        }
    kept, typed = [], iter(report.command)
    for argument in typed:
        flag, joined, _ = argument.partition("=")
        if flag not in _BESIDE_THE_QUESTION:
            kept.append(argument)
        elif not joined:
            next(typed, None)
    checks = [f" --check {shlex.quote(str(name))}" for name in names]
    return {"start": _as_typed(kept), "names": checks, "joint": "", "end": ""}


def _as_typed(arguments: Sequence[str]) -> str:
    return shlex.join(["epartition", *arguments])


def _packed_null_sets(analysis: Analysis) -> dict[str, Any] | None:
    """Return what `admissibility.js` reads; None if the null sets are too many to be listed."""
    space, effort = analysis.outcome.search.space, analysis.suite.effort
    most = min(_MOST_SETS, _MOST_ENTRIES / space.size, _LISTING_WORK / effort)
    if (sets := list_null_sets(space, most, _LISTING_WORK)) is None:
        return None
    sets, lower, upper = _bounds(analysis, sets)
    bits = np.packbits(np.pad(sets, [(0, 0), (0, -space.size % 32)]), axis=1, bitorder="little")
    return {
        "size": space.size,
        "bits": _base64(bits),
        "lower": _base64(lower.astype("<f8")),
        "upper": None if np.array_equal(lower, upper) else _base64(upper.astype("<f8")),
        "tolerance": TOLERANCE,
        "ranking": analysis.outcome.ranking.order.tolist(),
        "wording": _wording(analysis),
    }


def _bounds(analysis: Analysis, sets: Mask) -> tuple[Mask, Floats, Floats]:
    """Return the sets that can decide an answer, with close bounds on their scaled e-values.

    A suite that depends on alpha is capped at 1, so of its sets at the cap only the largest matter.
    """
    suite, tried = analysis.suite, set()
    if suite.alpha_free:  # it may cap its values too, but at this level they are far below the cap
        uncapped = np.nan_to_num(suite.at(suite.alpha * _TINY).scaled_e_values(sets)) / _TINY
        return sets, uncapped, uncapped
    for _ in range(_MOST_SHARPENINGS):
        lower = np.nan_to_num(suite.scaled_e_values(sets), nan=0.0)  # a NaN proves nothing
        if (complete := sets.all(axis=1)).any():
            sets, lower = sets[complete | (lower < 1)], lower[complete | (lower < 1)]
        optimistic = suite.optimistic()
        upper = lower if optimistic is suite else optimistic.scaled_e_values(sets)
        loose = (upper > lower) & (lower < 1)
        doubtful = (true for true in sets[loose] if true.tobytes() not in tried)
        if (true := next(doubtful, None)) is None:
            break
        tried.add(true.tobytes())
        suite = suite.sharpened(true, lambda work: None)
    return sets, lower, upper


def _wording(analysis: Analysis) -> dict[str, Any]:
    """Return what the page needs to put a null set into the words of `describe`."""
    declared = declaration(analysis.evidence.family)
    if isinstance(declared, Equalities):
        kind, groups, otherwise = "equalities", declared.groups, ""
    elif isinstance(declared, Directions):
        kind, groups, otherwise = "directions", declared.parameters, declared.otherwise
    else:
        return {"kind": "names", "names": list(map(printable, declared.names))}
    names = list(map(printable, groups))
    return {"kind": kind, "names": names, "edges": declared.edges.tolist(), "otherwise": otherwise}


def _base64(values: Any) -> str:
    return base64.b64encode(values.tobytes()).decode()
