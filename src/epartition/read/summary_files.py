"""A table with a row for each group: its mean, its spread and its size."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from epartition._checks import listing, require
from epartition._notes import Notes
from epartition.errors import InputError
from epartition.read.cells import complete
from epartition.read.reading import Reading, SummaryColumns, reading_of
from epartition.read.table import Table

_SPELLINGS = {
    "mean": ("mean", "means", "average"),
    "sd": ("sd", "sds", "std", "stdev", "std dev", "standard deviation"),
    "sem": ("sem", "se", "se mean", "std err", "std error", "std error mean", "standard error"),
    "n": ("n", "size", "sizes", "count"),
}
_SECOND_BEST = {
    "mean": ("avg", "M", "mean value"),
    "sd": ("std deviation", "stddev"),
    "sem": ("std error of mean", "standard error of the mean"),
    "n": ("total n", "valid n", "sample size", "group size", "n obs", "replicates"),
}


def load_summary(
    source: str, group: list[str] | None, named: SummaryColumns, how: Reading, notes: Notes
) -> list["pd.Series[Any]"]:
    """Return the means, standard deviations and sizes, by group."""
    how.refuse_replicates()
    given = {role: name for role, name in asdict(named).items() if name is not None}
    usual = [each for own in _SPELLINGS.values() for each in own]
    with reading_of(source, how):
        table = Table(source, [*usual, *given.values(), *(group or ())], how, notes)
        spread = _kind_of_spread(table, given)
        numbers = [_column(table, role, given, notes) for role in ("mean", spread, "n")]
        labels = [table.find(name) for name in group or ()] or [_label_column(table, numbers)]
        if len({*numbers, *labels}) < len(numbers) + len(labels):
            raise InputError("the group, the mean, the spread and n each need their own column")
        frame = table.read(numbers, names=labels)
        parts = [complete(frame[place], "group") for place in labels]
        index = list(map(":".join, zip(*parts, strict=True)))
        means, spreads, sizes = (frame[place].to_numpy() for place in numbers)
        if spread == "sem":
            require(~(spreads < 0), "a standard error cannot be negative", spreads, index)
            spreads = spreads * np.sqrt(np.abs(sizes))
            notes.add(
                f"The column {table.names[numbers[1]]!r} was read as the standard error of each "
                "group's own mean, so sd = SEM·√n."
            )
    return [pd.Series(column, index=index) for column in (means, spreads, sizes)]


def _candidates(table: Table, role: str) -> list[int]:
    return table.matching(_SPELLINGS[role]) or table.matching(_SECOND_BEST[role])


def _kind_of_spread(table: Table, given: dict[str, str]) -> str:
    if "sd" in given or "sem" in given:
        return "sd" if "sd" in given else "sem"
    return "sem" if _candidates(table, "sem") and not _candidates(table, "sd") else "sd"


def _column(table: Table, role: str, given: dict[str, str], notes: Notes) -> int:
    if role in given:
        return table.find(given[role])
    remedy = "--sd, or a column of standard errors with --sem" if role == "sd" else f"--{role}"
    place = table.only(role, _candidates(table, role), remedy)
    if not table.matching(_SPELLINGS[role]):
        notes.add(f"The column {table.names[place]!r} was read as {role}.")
    return place


def _label_column(table: Table, numbers: list[int]) -> int:
    others = [i for i, name in enumerate(table.names) if name and i not in numbers]
    if len(others) > 1:
        others = [place for place in others if not table.holds_numbers(place)] or others
    candidates = table.matching(["group"]) or others or ([0] if 0 not in numbers else [])
    if len(candidates) != 1:
        found = listing(filter(None, table.names))
        raise InputError(f"name the column of the groups with --group; the header has {found}")
    return candidates[0]
