"""A file of observations by group, long or wide."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from epartition._notes import Notes
from epartition.read.long_files import load_long
from epartition.read.reading import Reading, reading_of
from epartition.read.table import Table
from epartition.read.wide_files import load_wide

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
        whole = [name for name in given if table.has(name) or not name]
        terms = {
            role: [
                table.find_nested(name) if role == "blocks" else [table.find(name)]
                for name in split(names, whole)
            ]
            for role, names in typed.items()
        }
        places = {role: [place for term in own for place in term] for role, own in terms.items()}
        groups, blocks = places["group"], list(dict.fromkeys(places["blocks"]))
        if places["response"]:
            numbers = places["response"], places["covariates"]
            frame = load_long(table, *numbers, groups + blocks, notes, groups=groups)
        else:
            del terms["group"]
            frame = load_wide(table, groups, blocks, places["covariates"], notes)
    frame.columns = pd.Index([table.title(place) for place in map(int, frame.columns)])
    return frame, {
        role: [":".join(map(table.title, term)) for term in own] or None
        for role, own in terms.items()
    }
