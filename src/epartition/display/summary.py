"""The short form of an answer: what was found, the groups, and on what promise."""

from collections.abc import Sequence

from epartition._interface import either
from epartition._notes import Doubt
from epartition.analysis import Analysis
from epartition.display import sentences
from epartition.display.formats.to_text import GAP, as_text
from epartition.display.group_table import about_letters, about_scale, group_grid
from epartition.display.hypothesis_table import about_estimates, hypothesis_grid
from epartition.display.limits import COVERAGE
from epartition.display.lineup import Lineup
from epartition.display.sections import Fact, PrintedTable, Section, column_widths

_LINES = {5: 32, 6: 40, 7: 48, 8: 56}  # the most that an answer should take, by its groups
MOST_ROWS = 60  # of a table of hypotheses
_LIMITS = ("lower", "upper", "ratio lower", "ratio upper")
_DIRECTED = ("claim", "difference", "ratio", "odds ratio")
"""The columns that go when a claim, which may turn its pair around, takes the place of the pair."""
_SPARE = (("se",), _LIMITS, ("t",), ("superiority",), ("null hypothesis",), ("estimate",))
"""The columns that give way on a narrow screen, in this order."""


def summary_sections(
    analysis: Analysis, lineup: Lineup | None, added: Sequence[Fact], width: int
) -> list[Section]:
    """Return the headline and what follows it, for a screen this wide.

    Letters say all that the pairs do, so beside letters the pairs are given only while they fit.
    """
    count, rest = len(analysis.evidence.family), either("details() has", "--details gives")
    headline = sentences.subject(analysis, lineup), sentences.finding(analysis)
    top: list[Section] = [[Fact("", ": ".join(filter(None, headline)))]]
    if lineup is not None:
        top.append(_groups(analysis, lineup, width))
    title = analysis.evidence.family.title
    facts = [
        *([Fact("Model", title)] if title and title != headline[0] else []),
        Fact(
            "Method",
            "; ".join(filter(None, [analysis.method.name, sentences.more_power(analysis)])),
        ),
        *sentences.promise(analysis, doubted=bool(analysis.doubts)),
        *sentences.certified(analysis),
        *added,
        *caveats(analysis),
    ]
    more = Fact("More", f"{rest} all the numbers")
    whole = [*top, _hypotheses(analysis, lineup, width), [*facts, more]]
    if lineup is None or lineup.together is None:
        return whole
    room = _LINES[min(max(len(lineup.names), min(_LINES)), max(_LINES))]
    if as_text(whole, width).count("\n") < room:
        return whole
    more = Fact("More", f"{rest} all {count:,} pairs")
    tests = [Fact("Tests", sentences.tests(analysis))] if analysis.evidence.tests else []
    return [*top, [*tests, *facts, more]]


def caveats(analysis: Analysis) -> list[Fact]:
    """Return the notes, and last the warnings, which a terminal then leaves in sight."""
    notes = [Fact("Note", note, True) for note in analysis.all_notes if not isinstance(note, Doubt)]
    warnings = [Fact("Warning", doubt, True) for doubt in analysis.doubts]
    return [*notes, *sentences.early_end(analysis), *warnings]


def _groups(analysis: Analysis, lineup: Lineup, width: int) -> PrintedTable:
    table = _narrowed(group_grid(analysis, lineup), width)
    captions = [
        *about_letters(analysis, lineup),
        *about_scale(analysis.evidence),
        *_about_limits(table),
    ]
    return table._replace(caption=" ".join(captions))


def _hypotheses(analysis: Analysis, lineup: Lineup | None, width: int) -> PrintedTable:
    table = hypothesis_grid(analysis, lineup, MOST_ROWS)
    evidence, cells = analysis.evidence, dict(table.cells)
    if evidence.pairs is not None:
        cells = {("differs" if key == "rejected" else key): texts for key, texts in cells.items()}
    table = _narrowed(table._replace(cells=cells), width)
    if evidence.pairs is not None and "claim" in cells and _width(table) > width:
        claims = [claim or pair for claim, pair in zip(cells["claim"], cells["pair"], strict=True)]
        kept = table.only(key for key in table.cells if key not in _DIRECTED).cells
        table = table._replace(cells={**kept, "pair": claims})
    left_out = len(evidence.family) - MOST_ROWS
    captions = [
        f"… and {left_out:,} more rows." if left_out > 0 else "",
        f"By {sentences.tests(analysis)}." if evidence.tests else "",
        *about_estimates(evidence, table),
        *(_about_limits(table) if lineup is None else []),
    ]
    return table._replace(caption=" ".join(filter(None, captions)))


def _about_limits(table: PrintedTable) -> Sequence[str]:
    return [f"Limits are {COVERAGE:.0%}, unadjusted."] if table.cells.keys() & _LIMITS else []


def _narrowed(table: PrintedTable, width: int) -> PrintedTable:
    for spare in _SPARE:
        if _width(table) > width:
            table = table.only(key for key in table.cells if key not in spare)
    return table


def _width(table: PrintedTable) -> float:
    return sum(column_widths(table).values()) + GAP * (len(table.cells) - 1)
