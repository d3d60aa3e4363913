"""Headings that span several columns, with a group's replicates side by side beneath them."""

import bisect
import itertools
import re
from collections.abc import Mapping, Sequence

import pandas as pd

from epartition._checks import listing
from epartition._heuristics import UNIT_WORDS
from epartition._notes import Notes
from epartition.errors import InputError
from epartition.read.cells import is_number
from epartition.read.derived import names_a_summary
from epartition.read.labels import plain
from epartition.read.table import Table

_NUMBERED = re.compile(rf"(?:{UNIT_WORDS}|[mnry])?\d+")

Spans = Mapping[int, Sequence[int]]
"""For the column of each heading, all the columns that hold its values."""


def find_spans(
    table: Table, places: Sequence[int], taken: Sequence[int], notes: Notes, *, sure: bool = False
) -> Spans:
    """Give each heading its replicates, if merged cells or the user say that they are such.

    Otherwise the numbers with no heading are pointed out. The `taken` columns have another role.
    If it is `sure` that the headings span replicates, none of this needs saying.
    """
    row, spans, doubtful = table.layout.header_row, {}, {}
    merged = {m.left: m.right for m in table.sheet.merges if m.top <= row <= m.bottom}
    starts = sorted({*(i for i, name in enumerate(table.names) if name), *places, *taken})
    widths = {start: after - start for start, after in itertools.pairwise(starts)}
    widest = max((widths.get(place, 1) for place in places), default=1)
    for place in places:
        end = merged.get(place, place)
        beside = _beside(table, place, max(place + widths.get(place, widest), end + 1), starts)
        if table.how.fill_right or (sure and place not in merged):
            end = len(table.names)
        spans[place] = [place, *(column for column in beside if column <= end)]
        if others := [i for i in beside if i > end and table.holds_numbers(i)]:
            doubtful[place] = others
    if doubtful:
        _point_out_unheaded(table, doubtful, notes)
    if wide := [place for place, span in spans.items() if len(span) > 1]:
        _skip_subheadings(table, [spans[place] for place in wide], taken, notes, sure=sure)
        notes.add(
            f"The columns under each of the headings {table.titles(wide)} were read as its "
            "replicates."
        )
    return spans


def _beside(table: Table, place: int, reach: int, starts: Sequence[int]) -> list[int]:
    """Return the columns with content between a heading and the next of the `starts`.

    An empty column is a missing replicate before `reach`, and beyond it the end of the table.
    """
    after = bisect.bisect(starts, place)
    found: list[int] = []
    for column in range(place + 1, starts[after] if after < len(starts) else len(table.names)):
        adjoins = column - 1 == (found[-1] if found else place)
        if table.texts(column) and (adjoins or (column < reach and table.holds_numbers(column))):
            found.append(column)
    return found


def _point_out_unheaded(table: Table, unheaded: Spans, notes: Notes) -> None:
    numbers = listing(column + 1 for columns in unheaded.values() for column in columns)
    facts = f"the numbers to the right of {table.titles(list(unheaded))} (column {numbers})"
    remedy = "If they are replicates under a heading that spans them, add --fill-right"
    last = max(place for place, name in enumerate(table.names) if name)
    if last in unheaded and not table.sheet.gridded:
        row = (table.sample[unheaded[last][0]] != "").idxmax()
        raise InputError(
            f"row {row} has more cells than the "
            f"header has names: {facts} have no heading. {remedy}; otherwise give each column a "
            "heading, and quote any cell that holds the delimiter (a decimal comma too)"
        )
    notes.warn(f"Having no heading, {facts} were left out. {remedy}.")


def _skip_subheadings(
    table: Table, spans: list[Sequence[int]], taken: Sequence[int], notes: Notes, *, sure: bool
) -> None:
    """Skip a row that names or counts the replicates."""
    first = table.occupied_rows[0]
    parts = [[table.sample[column][first].strip() for column in span] for span in spans]
    cells = [cell for part in parts for cell in part]
    present = set(itertools.chain(*(table.texts(column)[:1] for span in spans for column in span)))
    named = all(cell in present and not is_number(cell) for cell in cells)
    corner = "".join(table.sample[column][first].strip() for column in taken)
    counted = _count(cells) or all(map(_count, parts))
    # In a grouped table every row of data has a label, so these can only be the animals' numbers.
    tagged = sure and not corner and all(map(str.isdecimal, cells)) and len(set(parts[0])) > 1
    under_heading = not corner or (sure and corner == table.names[taken[0]])
    if not (named or tagged or (counted and under_heading)):
        return
    if summaries := list(dict.fromkeys(filter(names_a_summary, cells))):
        raise InputError(
            f"the columns {listing(summaries)} under its headings are summaries, not replicates; "
            "remove them, or give each group a row and use --summary"
        )
    table.set_header(table.layout._replace(header_row=first))
    numbered = len(set(cells)) == len(cells) or all(map(_NUMBERED.fullmatch, map(plain, cells)))
    expected = sure and (counted or (named and numbered))
    (notes.add if expected else notes.warn)(
        f"Row {table.layout.header_row} ({listing(dict.fromkeys(cells))}) was taken to name the "
        "replicates, and skipped. If it names conditions, give each column one heading of its own."
    )


def _count(cells: Sequence[str]) -> bool:
    return list(cells) == [str(number) for number in range(1, len(cells) + 1)]


def stack(frame: pd.DataFrame, spans: Spans) -> pd.DataFrame:
    """Put each heading's replicates beneath one another, and repeat the other columns."""
    if (depth := max(map(len, spans.values()), default=1)) == 1:
        return frame
    shared = frame.drop(columns=[column for span in spans.values() for column in span])
    layers = [
        pd.DataFrame({place: frame[span[i]] for place, span in spans.items() if i < len(span)})
        for i in range(depth)
    ]
    stacked = pd.concat([shared.join(layer) for layer in layers])
    return stacked[[*shared.columns, *spans]]


def spanning_row_advice(table: Table) -> str:
    """Describe a skipped row of headings that each span several of the header's, or return ""."""
    if not (spanning := table.layout.spanning):
        return ""
    return (
        f"The row above the header has {listing(spanning)}, which each span several columns. If "
        f"those are the groups, add --header-row {table.layout.above_row} --fill-right. "
        f"{grouped_advice(table)}"
    )


def grouped_advice(table: Table) -> str:
    """Say how to read a table whose rows are the levels of a second factor."""
    return (
        f"If the rows are times, doses or conditions, add --by {table.as_typed(table.margin)} to "
        "compare within each, with --repeated if each column is one animal"
    )
