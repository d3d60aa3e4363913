"""Tables about groups: observations (long or wide), summaries, or a matrix of p-values."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epartition._checks import check_distinct, listing
from epartition._notes import Notes
from epartition.errors import InputError
from epartition.read.cells import complete
from epartition.read.labels import point_out_summaries
from epartition.read.layout import plain
from epartition.read.table import Reading, Table, reading_of

_SUMMARY = {
    "mean": ("mean", "means", "average"),
    "sd": ("sd", "sds", "std", "stdev", "std dev", "standard deviation"),
    "n": ("n", "size", "sizes", "count"),
}

Splitter = Callable[[Sequence[str], Collection[str]], list[str]]


def load_observations(
    source: str, typed: Mapping[str, Sequence[str]], split: Splitter, how: Reading, notes: Notes
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return the columns of each role, and their headings.

    `typed` holds the names given for "response", "group", "blocks" and "covariates". One of them
    may stand for several, which `split` takes apart unless it is a heading as a whole. With no
    response the table is wide: its groups are the columns named as "group", or all the others.
    """
    with reading_of(source):
        given = [name for names in typed.values() for name in names]
        table = Table(source, [*given, *split(given, ())], how, notes)
        whole = [name for name in given if table.matching([name])]
        places = {role: list(map(table.find, split(names, whole))) for role, names in typed.items()}
        if places["response"]:
            labels = places["group"] + places["blocks"]
            numbers = dict.fromkeys(places["response"] + places["covariates"])
            frame = table.read([place for place in numbers if place not in labels], labels)
        else:
            chosen = places.pop("group")
            frame = _load_wide(table, chosen, places["blocks"], places["covariates"], notes)
    frame.columns = pd.Index([table.names[place] for place in map(int, frame.columns)])
    return frame, {role: [table.names[i] for i in own] or None for role, own in places.items()}


def _load_wide(
    table: Table, chosen: list[int], blocks: list[int], covariates: list[int], notes: Notes
) -> pd.DataFrame:
    terms = blocks + covariates
    check_distinct("column", [table.names[place] for place in chosen + terms])
    groups = chosen or [i for i, name in enumerate(table.names) if name and i not in terms]
    if not (chosen or all(table.names)):
        notes.add("Columns with no heading were left out.")
    margin = [] if 0 in groups + terms else [0]  # where a spreadsheet labels its rows
    frame = table.read(covariates + groups, blocks, margin)
    if margin:
        point_out_summaries(frame[0].dropna().drop_duplicates(keep=False), notes)
    if groups and not chosen and _counts_rows(frame[groups[0]]):
        notes.warn(
            f"The column {table.names[groups[0]]!r} counts the rows, but was read as a group. "
            "Name the groups' columns with --group, or give this one to --blocks."
        )
    return frame.drop(columns=margin)


def _counts_rows(column: "pd.Series[Any]") -> bool:
    return len(column) > 2 and np.array_equal(column, np.arange(1, len(column) + 1))


def load_summary(
    source: str, group: Sequence[str] | None, how: Reading, notes: Notes
) -> list["pd.Series[Any]"]:
    """Return the means, standard deviations and sizes, by group."""
    with reading_of(source):
        spellings = [each for own in _SUMMARY.values() for each in own]
        table = Table(source, [*spellings, *(group or ())], how, notes)
        numbers = [table.find_role(role, own) for role, own in _SUMMARY.items()]
        labels = [table.find(name) for name in group or ()] or [_label_column(table, numbers)]
        frame = table.read(numbers, names=labels)
        names = map(
            ":".join, zip(*(complete(frame[place], "group") for place in labels), strict=True)
        )
        index = list(names)
    return [pd.Series(frame[place].to_numpy(), index=index) for place in numbers]


def _label_column(table: Table, numbers: list[int]) -> int:
    others = [i for i, name in enumerate(table.names) if name and i not in numbers]
    candidates = table.matching(["group"]) or others or ([0] if 0 not in numbers else [])
    if len(candidates) != 1:
        found = listing(filter(None, table.names))
        raise InputError(f"name the column of the groups with --group; the header has {found}")
    return candidates[0]


def load_matrix(source: str, how: Reading, notes: Notes) -> pd.DataFrame:
    """Return a square table, whose first column may repeat the headings."""
    with reading_of(source):
        table = Table(source, (), how, notes)
        places = [i for i, name in enumerate(table.names) if name]
        labelled = not table.names[0] or len(table.read(names=[0])) < len(places)
        numbers = [place for place in places if place or not labelled]
        frame = table.read(numbers, names=[0] * labelled)
        groups = [table.names[place] for place in numbers]
        if len(frame) != len(groups):
            raise InputError(
                f"a matrix of p-values needs a row for each of its {len(groups)} columns; got "
                f"{len(frame)}"
            )
        rows = complete(frame[0], "group") if labelled else groups
    # A heading goes by its row's spelling, so letter case and spacing in it do not matter.
    spelling = {plain(row): row for row in rows}
    groups = [group if group in rows else spelling.get(plain(group), group) for group in groups]
    return pd.DataFrame(frame[numbers].to_numpy(), index=rows, columns=groups)
