"""A file with a column for each group, and the signs that some column is no group."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epartition._checks import check_distinct, listing
from epartition._heuristics import CLEAR_P, UNIT_WORDS
from epartition._notes import Notes
from epartition.errors import InputError
from epartition.read.cells import is_number, is_value
from epartition.read.columns import LARGEST, is_padding, numbers_in
from epartition.read.derived import find_row_labels, may_name_a_summary, point_out_row_labels
from epartition.read.labels import check_group_count, plain, point_out_summaries
from epartition.read.reading import Reading
from epartition.read.regions import list_tables
from epartition.read.spans import (
    Spans,
    find_spans,
    grouped_advice,
    spanning_row_advice,
    stack,
)
from epartition.read.table import Table, open_table

_REPLICATE = re.compile(rf"(?:bio|biological|technical)?(?:{UNIT_WORDS})(?:no)?\d+")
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
    labelled = table.margin < min(values, default=0) and table.margin not in terms
    margin = [table.margin] if labelled else []
    frame = table.read(covariates + values, blocks, margin)
    labels = frame[margin[0]].dropna().tolist() if margin else []
    point_out_summaries(dict.fromkeys(labels), notes, may_name_a_summary)
    if not blocks:
        _point_out_footer(frame[values].dropna(how="all").index.to_numpy(), notes)
    _check_one_table(table, notes, chosen=bool(chosen))
    if len(values) > len(groups) and blocks:
        remedy = f"use --by {table.as_typed(blocks[0])} --repeated in place of --blocks"
        _point_out_repeats(frame, spans, remedy, notes)
    elif len(values) > len(groups):
        _point_out_second_factor(table, spans, labels, notes)
    if groups and not chosen:
        _point_out_headings(table, frame, groups, notes)
        _point_out_side_table(table, spans, notes)
        _point_out_rows(table, labels if len(values) == len(groups) else [], groups, notes)
        unread = set(range(groups[-1])).difference(frame.columns)
        if unheaded := [i + 1 for i in sorted(unread) if not table.names[i] and table.texts(i)]:
            notes.add(f"Columns with no heading were left out: column {listing(unheaded)}.")
    return stack(frame.drop(columns=margin), spans) if terms else _end_to_end(table, frame, spans)


def _end_to_end(table: Table, frame: pd.DataFrame, spans: Spans) -> pd.DataFrame:
    """Join each group's replicates, without the empty cells beneath the shorter ones."""
    if all(len(span) == 1 for span in spans.values()):
        return frame[list(spans)]
    columns = {}
    for place, span in spans.items():
        values = [numbers_in(frame[column].rename(table.title(place))) for column in span]
        columns[place] = pd.Series(np.concatenate([each[~is_padding(each)] for each in values]))
    return pd.DataFrame(columns)


class GroupedData(NamedTuple):
    """A grouped table as a long frame, with the names of its columns."""

    frame: pd.DataFrame
    response: str
    group: str
    row: str
    animal: str | None
    """None unless each column of the table is one animal."""

    @property
    def formula(self) -> str:
        """The model of the two factors, with an intercept for each animal."""
        fixed = f"{self.response} ~ {self.group} * `{self.row}`"
        return f"{fixed} + (1 | {self.animal})" if self.animal else fixed


def load_grouped(
    source: str,
    by: str | None,
    chosen: Sequence[str],
    how: Reading,
    notes: Notes,
    *,
    repeated: bool,
) -> GroupedData:
    """Read groups that each span their replicates, with a level of a second factor in each row.

    The levels are in the column `by`, by default the first. If the measurements are `repeated`,
    each column is one animal. With no groups `chosen`, all the headings are groups.
    """
    with open_table(source, (), how, notes, grouped=True) as table:
        margin = _row_factor(table, by)
        names = [
            part for each in chosen for part in ([each] if table.has(each) else each.split(","))
        ]
        groups = list(map(table.find, names)) or _all_groups(table, [margin])
        check_distinct("column", [table.title(place) for place in [margin, *groups]])
        spans = find_spans(table, groups, [margin], notes, sure=True)
        if all(len(span) == 1 for span in spans.values()):
            raise InputError(
                f"each of {table.titles(groups)} has one value in a row, and comparing within rows "
                "needs replicates side by side under each heading. If the rows are subjects or "
                f"blocks, use --blocks {table.as_typed(margin)} instead"
            )
        values = [column for span in spans.values() for column in span]
        frame = table.read(values, [margin]).dropna(how="all", subset=values)
        _check_one_table(table, notes, chosen=bool(chosen))
        if frame[margin].isna().any():
            raise InputError(
                f"row {frame[margin].isna().idxmax()} has values but nothing in "
                f"{table.titles([margin])}; label it, add --fill-down, or exclude it by --range"
            )
    levels = frame[margin].unique().tolist()
    point_out_summaries(levels, notes, may_name_a_summary)
    row = " ".join(table.names[margin].replace("`", "'").split()) or "row"
    row = f"row {row}" if row in ("value", "group", "animal") else row
    owners = [table.title(place) for place, span in spans.items() for _ in span]
    long = pd.DataFrame(
        {
            "value": frame[values].to_numpy().ravel(),
            "group": pd.Categorical(owners * len(frame), list(dict.fromkeys(owners))),
            row: pd.Categorical(frame[margin].repeat(len(values)), levels),
            "animal": [f"column {column + 1}" for column in values] * len(frame),
        },
        index=frame.index.repeat(len(values)),
    )
    if repeated:
        notes.add(f"Each of the {len(values):,} columns was read as one animal.")
        long = long[np.tile(frame[values].notna().any(), len(frame))]
    else:  # where an empty cell is only a smaller sample
        long = long.dropna(subset="value")
        notes.add(
            "Each cell is taken as independent; if each column is one animal, add --repeated."
        )
        _point_out_repeats(frame, spans, "add --repeated", notes)
    return GroupedData(long, "value", "group", row, "animal" if repeated else None)


def _row_factor(table: Table, by: str | None) -> int:
    """Find the rows' labels, whose heading may stand a row lower, beside the replicates' names."""
    names, margin = list(table.names), table.margin
    if not names[margin] and (labels := table.texts(margin)):
        row = table.sample.loc[table.occupied_rows[0]].str.strip()
        corner, others = row[margin], row[margin + 1 :].tolist()
        counted = is_number(labels[-1]) and "".join(others).isdecimal()
        if corner and not is_value(corner) and (counted or not any(map(is_value, others))):
            names[margin] = corner
            table.set_header(table.layout._replace(names=names))
    margin = margin if by is None or by == str(margin + 1) else table.find(by)
    if margin + 1 < len(names) and not names[margin + 1] and table.holds_numbers(margin + 1):
        raise InputError(
            f"{table.titles([margin])} has numbers with no heading beside it, so it is no column "
            "of labels; give each row its time, dose or condition in a column of its own"
        )
    return margin


def _point_out_repeats(frame: pd.DataFrame, spans: Spans, remedy: str, notes: Notes) -> None:
    """Warn if a group's columns differ as animals would, by the F test of columns within groups."""
    from scipy.special import fdtrc

    scaled = frame[[column for span in spans.values() for column in span]]
    scaled = scaled.where(scaled.abs() <= LARGEST)  # anything larger is refused later
    scaled = scaled / (scaled.abs().max().max() or 1)
    squares, df = np.zeros(2), np.zeros(2)  # between a group's columns, and residual
    for span in spans.values():
        block = scaled[span].dropna(axis=1, how="all").dropna().to_numpy()
        if min(block.shape) > 1:
            block = block - block.mean(axis=1, keepdims=True)
            effects, (rows, columns) = block.mean(axis=0), block.shape
            squares += rows * (effects**2).sum(), ((block - effects) ** 2).sum()
            df += columns - 1, (columns - 1) * (rows - 1)
    between, within = squares / np.maximum(df, 1)
    if between > 0 and (within == 0 or fdtrc(df[0], df[1], between / within) < CLEAR_P):
        notes.warn(
            "Some columns of a group are high or low in row after row, so its cells are not "
            f"independent. If each column is one animal, {remedy}."
        )


def _check_one_table(table: Table, notes: Notes, *, chosen: bool) -> None:
    """Refuse the tables of several figures, and warn of what only looks like several tables."""
    tables = [] if table.how.range else table.tables
    stacked = any(a.cells.shares_columns(b.cells) for a, b in itertools.combinations(tables, 2))
    # Of tables side by side, the groups that are chosen say what belongs together.
    if (stacked or not chosen) and sum(each.is_captioned for each in tables) > 1:
        raise InputError("the tables of several figures would be pooled")
    if stacked:
        notes.warn(
            f"The sheet seems to hold {len(tables):,} tables, but was read as one: "
            f"{list_tables(tables)}. To read one alone, use --range."
        )


def _point_out_second_factor(table: Table, spans: Spans, labels: list[str], notes: Notes) -> None:
    """Warn of labelled rows beside replicates, which were pooled as if they were alike."""
    first, *others = spans.values()
    if first == [table.margin] and len(others) > 1 and min(map(len, others)) > 1:
        labels = table.texts(table.margin)  # which have a heading, and so were read as a group
    if len(set(labels)) > 1:
        notes.warn(
            f"The rows have labels ({listing(labels)}), but all the cells under a heading were "
            f"pooled as independent replicates. {grouped_advice(table)}. If they are experiments "
            f"or subjects, add --blocks {table.as_typed(table.margin)} --average."
        )


def _all_groups(table: Table, terms: list[int]) -> list[int]:
    groups = [i for i, name in enumerate(table.names) if name and i not in terms]
    check_group_count(len(groups), "columns")
    uses = Counter(table.names[place] for place in groups)
    if repeated := [name for name, count in uses.items() if count > 1]:
        remedy = spanning_row_advice(table) or (
            "Rename all but one; for replicates side by side, keep only the first heading and add "
            f"--fill-right. {grouped_advice(table)}"
        )
        raise InputError(f"several columns have the heading {listing(repeated)}. {remedy}")
    if groups and table.holds_only_words(groups[0]):
        if table.how.transpose:  # the corner names what are now the headings
            return table.without_words(groups[1:])
        raise InputError(
            f"column {table.titles(groups[:1])} holds labels such as "
            f"{table.texts(groups[0])[0]!r}, so it is no group. Name the groups' columns with "
            "--group, or give this one to --blocks; if each row is a group, add --transpose. "
            f"{grouped_advice(table)}"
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
    headings, columns = [table.names[place] for place in groups], frame[groups].to_numpy().T
    if _counts_rows(frame[groups[0]]) and 0 not in find_row_labels(headings, columns):
        point_out_row_labels(headings[0], columns[0], notes)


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


def _counts_rows(column: "pd.Series[Any]") -> bool:
    """Tell whether a column goes up in equal steps, as the numbers of a file's rows do."""
    values = column.dropna().to_numpy()
    if len(values) < 3 or np.abs(values).max() > LARGEST or (values % 1).any():
        return False
    steps = set(np.diff(values).tolist())
    return len(steps) == 1 and (
        min(steps) > 0 if len(values) > 4 else steps == {1} and values[0] in (0, 1)
    )


def _point_out_side_table(table: Table, spans: Spans, notes: Notes) -> None:
    """Warn of columns beyond an empty one, unless empty columns space out all the groups."""
    groups = list(spans)
    gaps = [
        after
        for before, after in itertools.pairwise(groups)
        if len(spans[before]) == 1
        and any(not (table.names[i] or table.texts(i)) for i in range(before + 1, after))
    ]
    if 0 < len(gaps) < len(groups) - 1:
        others = f", or use --range: {list_tables(table.tables)}" if len(table.tables) > 1 else ""
        notes.warn(
            f"An empty column sets {table.titles(groups[groups.index(gaps[0]) :])} apart, but all "
            f"were read as groups. If that is another table, name the groups with --group{others}."
        )


def _point_out_rows(table: Table, labels: Sequence[str], groups: list[int], notes: Notes) -> None:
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
    rows = blocks = ""
    if labels:
        rows = f"The rows have labels ({listing(labels)}), which were left out. "
        blocks = f" If they are subjects or blocks, add --blocks {table.as_typed(table.margin)}."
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
