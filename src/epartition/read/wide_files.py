"""A file with a column for each group, and the signs that some column is no group."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from epartition._checks import check_distinct, listing
from epartition._notes import Notes
from epartition.errors import InputError
from epartition.read.cells import is_number
from epartition.read.columns import LARGEST
from epartition.read.derived import may_name_a_summary
from epartition.read.labels import check_group_count, plain, point_out_summaries
from epartition.read.spans import find_spans, spanning_row_advice, stack
from epartition.read.table import Table

_UNITS = (
    "rep|repl|replicate|repeat|mouse|rat|animal|subject|subj|patient|participant|donor|run|"
    "trial|exp|experiment|obs|observation|well|block|plot|fish|plant"
)
_REPLICATE = re.compile(rf"(?:bio|biological|technical)?(?:{_UNITS})(?:no)?\d+")
_INDEX = re.compile(
    rf"(?:{_UNITS}|sample|id|no|nr|number|#|index|row|time|timepoint|day|week|month|year|hour|"
    r"minute|min|age|dose|conc|concentration)s?(?:id|no|nr|number|[hsd]|min|days?|weeks?|.[mg])?"
)
_LONGEST_FOOTER = 6


def load_wide(
    table: Table, chosen: list[int], blocks: list[int], covariates: list[int], notes: Notes
) -> pd.DataFrame:
    """Read the `chosen` columns as groups; with none chosen, all those that have no other role."""
    terms = blocks + covariates
    groups = chosen or _all_groups(table, terms)
    check_distinct("column", [table.title(place) for place in groups + terms])
    spans = find_spans(table, groups, terms, notes)
    values = [column for span in spans.values() for column in span]
    first = next((i for i in range(min(values, default=0)) if table.texts(i)), None)
    margin = [] if first is None or first in terms else [first]  # where rows are labelled
    frame = table.read(covariates + values, blocks, margin)
    if margin:
        point_out_summaries(frame[margin[0]].dropna().unique(), notes, may_name_a_summary)
    if not blocks:
        _point_out_footer(frame[values].dropna(how="all").index.to_numpy(), notes)
    if groups and not chosen:
        _point_out_headings(table, frame, groups, notes)
        _point_out_side_table(table, groups, notes)
        labels = frame[margin[0]].dropna().tolist() if margin else []
        _point_out_rows(table, first or 0, labels, groups, notes)
        unread = set(range(groups[-1])).difference(frame.columns)
        if unheaded := [i + 1 for i in sorted(unread) if not table.names[i] and table.texts(i)]:
            notes.add(f"Columns with no heading were left out: column {listing(unheaded)}.")
    return stack(frame.drop(columns=margin), spans)


def _all_groups(table: Table, terms: list[int]) -> list[int]:
    groups = [i for i, name in enumerate(table.names) if name and i not in terms]
    check_group_count(len(groups), "columns")
    uses = Counter(table.names[place] for place in groups)
    if repeated := [name for name, count in uses.items() if count > 1]:
        remedy = spanning_row_advice(table) or (
            "Rename all but one; for replicates side by side, keep only the first heading and add "
            "--fill-right"
        )
        raise InputError(f"several columns have the heading {listing(repeated)}. {remedy}")
    if groups and table.holds_only_words(groups[0]):
        if table.how.transpose:  # the corner names what are now the headings
            return table.without_words(groups[1:])
        raise InputError(
            f"column {table.titles(groups[:1])} holds labels such as "
            f"{table.texts(groups[0])[0]!r}, so it is no group. Name the groups' columns with "
            "--group, or give this one to --blocks; if each row is a group, add --transpose"
        )
    return table.without_words(groups)


def _point_out_headings(table: Table, frame: pd.DataFrame, groups: list[int], notes: Notes) -> None:
    if advice := spanning_row_advice(table):
        notes.warn(f"Each of {table.titles(groups)} was read as a group. {advice}.")
    if table.how.header_row is None:
        like_data = [_fits_among(table.names[place], frame[place]) for place in groups]
        if np.mean(like_data) > 0.6:
            notes.warn(
                f"The headings {table.titles(groups)} look like data. If they are, add a row of "
                f"names above them; if not, --header-row {table.layout.header_row} confirms them."
            )
    for place in groups:
        if role := _as_index(table.names[place], frame[place], first=place == groups[0]):
            notes.warn(
                f"The column {table.names[place]!r} {role} the rows, but was read as a group. "
                "Name the groups' columns with --group, or give this one to --blocks."
            )


def _fits_among(heading: str, column: "pd.Series[Any]") -> bool:
    """Tell whether a heading is a number that could well be one of its column's values."""
    if not is_number(heading) or column.isna().all():
        return False
    if re.search(r"[.,]\d*[1-9]", heading) is None and (column.dropna() % 1).any():
        near = 0.5  # a whole number above fractions is more likely a dose
    else:
        near = 4.0
    value = pd.to_numeric(heading.replace(",", ".").replace("−", "-"), errors="coerce")
    least, most = float(column.min()), float(column.max())
    return abs(float(value) - least / 2 - most / 2) <= near * (most - least)


def _as_index(heading: str, column: "pd.Series[Any]", *, first: bool) -> str:
    values = column.dropna().to_numpy()
    if len(values) < 2 or np.abs(values).max() > LARGEST:
        return ""
    steps, whole = np.diff(values), not (values % 1).any()
    if first and len(values) > 2 and values[0] in (0, 1) and (steps == 1).all():
        return "counts"
    regular = first and whole and len(values) > 4 and steps[0] > 0 and (steps == steps[0]).all()
    named = _INDEX.fullmatch(plain(heading)) and (whole or (steps >= 0).all() or (steps < 0).all())
    return "seems to label" if regular or named else ""


def _point_out_side_table(table: Table, groups: list[int], notes: Notes) -> None:
    """Warn of columns beyond an empty one, unless empty columns space out all the groups."""
    gaps = [
        after
        for before, after in itertools.pairwise(groups)
        if any(not (table.names[i] or table.texts(i)) for i in range(before + 1, after))
    ]
    if 0 < len(gaps) < len(groups) - 1:
        notes.warn(
            f"An empty column sets {table.titles(groups[groups.index(gaps[0]) :])} apart, but all "
            "were read as groups. If that is another table, name the groups with --group."
        )


def _point_out_rows(
    table: Table, margin: int, labels: Sequence[str], groups: list[int], notes: Notes
) -> None:
    """Say which way the table was read, and warn if the rows look more like the groups."""
    replicates = all(_REPLICATE.fullmatch(plain(table.names[place])) for place in groups)
    counted = [table.names[place] for place in groups] == [str(n + 1) for n in range(len(groups))]
    replicates = replicates or (counted and not all(map(is_number, labels)))
    if not (labels or replicates):
        return
    stems = {re.sub(r"[\d\W_]+", "", label).casefold() for label in labels}
    # Under a header that is one cell short, whole numbers may be the first group's values.
    slipped = table.layout.shifted and stems == {""} and labels[0] not in ("0", "1")
    worded = (len(stems) > 1 or slipped) and not table.how.transpose
    rows = f"The rows have labels ({listing(labels)}), which were left out. " * bool(labels)
    column = repr(table.names[margin]) if table.names[margin] else margin + 1
    blocks = f" If they are subjects or blocks, add --blocks {column}." * bool(labels)
    (notes.warn if replicates or worded else notes.add)(
        f"The columns {table.titles(groups)} were read as the groups. {rows}If the rows are the "
        f"groups, {'leave out' if table.how.transpose else 'add'} --transpose.{blocks}"
    )


def _point_out_footer(rows: Any, notes: Notes) -> None:
    """Warn of a few last rows that an empty row sets apart, given the rows with values."""
    *earlier, last = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    if earlier and len(last) <= _LONGEST_FOOTER and len(last) < min(map(len, earlier)):
        notes.warn(
            f"An empty row sets the last rows apart (row {listing(last)}), but they were read as "
            "data. If they summarise the others, remove them."
        )
