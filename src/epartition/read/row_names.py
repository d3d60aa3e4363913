"""Which column of a table of evidence names its rows."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import pandas as pd

from epartition._checks import listing
from epartition._notes import Notes
from epartition.read.labels import plain
from epartition.read.table import Table

_NAME = re.compile(
    r".*(id|name|symbol)|(gene|snp|rs|marker|variant|probe|protein|feature|contrast|comparison|"
    r"test|term|outcome|variable|pathway|label|query|entrez)s?"
)
_NOT_WORDS = re.compile(r"[-+−\d.,eE]*\d[-+−\d.,eE]*|[<>≤≥].*|[*.]+")
_VERDICTS = {"true", "false", "yes", "no", "ns"}


def find_names(table: Table, taken: Collection[int], known: Collection[str]) -> list[int]:
    """Return the column that names the rows best, or two that do so together, or none.

    Where a model has the names already, they are `known`, and their column is the one.
    """
    texts = {i: table.texts(i) for i in range(len(table.names)) if i not in taken}
    if known and texts:
        return [max(texts, key=lambda place: len(set(texts[place]).intersection(known)))]
    rows = len(table.occupied_rows)
    first = next((i for i in range(len(table.names)) if table.texts(i)), None)
    words = [place for place, own in texts.items() if _are_words(own)]
    headed = [place for place in texts if _NAME.fullmatch(plain(table.names[place]))]
    whole = [i for i, own in texts.items() if own and all(map(str.isdecimal, own))]

    def share(*places: int) -> float:
        cells = table.sample[list(places)]
        return len(cells[(cells != "").all(axis=1)].drop_duplicates()) / max(rows, 1)

    likely = [place for place in headed if place in words + whole and share(place) > 0.5]
    for place in [*(i for i in words if i == first), *(likely or words)]:
        if share(place) == 1:
            return [place]
    if words:
        best = max(words, key=lambda place: (place in headed, share(place)))
        if partners := [i for i in words if i != best and share(i) < share(best, i) == 1]:
            return [best, partners[0]]
        likely += [best] * (share(best) > 0.5 or best in headed)
    return (likely or [i for i in whole if i == first and share(i) == 1])[:1]


def _are_words(texts: Sequence[str]) -> bool:
    return any(not _NOT_WORDS.fullmatch(t) and t.casefold() not in _VERDICTS for t in texts)


def told_apart(names: "pd.Series[Any]", notes: Notes) -> list[str]:
    """Add the number of its row to each name that is repeated or missing."""
    unclear = names.duplicated(keep=False) | names.isna()
    if not unclear.any():
        return names.tolist()
    renamed = {
        row: f"row {row}" if pd.isna(name) else f"{name} (row {row})"
        for row, name in names[unclear].items()
    }
    notes.warn(
        f"Some rows repeat a name or have none. Each is a hypothesis of its own: "
        f"{listing(renamed.values())}. To name them by another column, use --name."
    )
    return [renamed.get(row, name) for row, name in names.items()]
