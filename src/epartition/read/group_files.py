"""Tables about groups: observations (long or wide), or a matrix of p-values."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epartition._checks import check_distinct
from epartition._notes import Notes
from epartition.errors import InputError
from epartition.read.cells import complete
from epartition.read.labels import point_out_summaries
from epartition.read.layout import plain
from epartition.read.reading import Reading, reading_of
from epartition.read.table import Table

Splitter = Callable[[Sequence[str], Collection[str]], list[str]]


def load_observations(
    source: str, typed: Mapping[str, Sequence[str]], split: Splitter, how: Reading, notes: Notes
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return the columns of each role, and their headings.

    `typed` holds the names given for "response", "group", "blocks" and "covariates". One of them
    may stand for several, which `split` takes apart unless it is a heading as a whole. With no
    response the table is wide: its groups are the columns named as "group", or all the others.
    """
    with reading_of(source, how):
        given = [name for names in typed.values() for name in names]
        parts = [part for name in split(given, ()) for part in {name, *name.split(":")}]
        table = Table(source, [*given, *parts], how, notes)
        whole = [name for name in given if table.has(name)]
        terms = {
            role: [_term(table, name, role == "blocks") for name in split(names, whole)]
            for role, names in typed.items()
        }
        places = {role: [place for term in own for place in term] for role, own in terms.items()}
        blocks = list(dict.fromkeys(places["blocks"]))
        if places["response"]:
            labels = list(dict.fromkeys(places["group"] + blocks))
            numbers = dict.fromkeys(places["response"] + places["covariates"])
            frame = table.read([place for place in numbers if place not in labels], labels)
        else:
            del terms["group"]
            frame = _load_wide(table, places["group"], blocks, places["covariates"], notes)
    frame.columns = pd.Index([table.title(place) for place in map(int, frame.columns)])
    return frame, {
        role: [":".join(map(table.title, term)) for term in own] or None
        for role, own in terms.items()
    }


def _term(table: Table, name: str, nestable: bool) -> list[int]:
    """Find a column, or the columns of nested blocks such as "rep:block"."""
    nested = nestable and ":" in name and not table.has(name)
    return [table.find(part) for part in (name.split(":") if nested else [name])]


def _load_wide(
    table: Table, chosen: list[int], blocks: list[int], covariates: list[int], notes: Notes
) -> pd.DataFrame:
    terms = blocks + covariates
    check_distinct("column", [table.title(place) for place in chosen + terms])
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


def load_matrix(source: str, how: Reading, notes: Notes) -> pd.DataFrame:
    """Return a square table, whose first column may repeat the headings."""
    with reading_of(source, how):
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
