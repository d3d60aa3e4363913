"""A table of evidence: e-values or p-values by hypothesis, or estimates by parameter."""

from typing import Any, NamedTuple

import pandas as pd

from epartition._checks import listing
from epartition._notes import Notes
from epartition.errors import InputError
from epartition.read.cells import complete
from epartition.read.reading import Reading, reading_of
from epartition.read.table import Table

SPELLINGS = {
    "hypothesis": ("hypothesis", "hypotheses"),
    "e": ("e", "e-value", "e-values", "e-val", "e-vals"),
    "p": ("p", "p-value", "p-values", "p-val", "p-vals", "p-unc", "Pr(>|t|)", "Pr(>|z|)"),
    "parameter": ("parameter", "parameters", "param", "term"),
    "estimate": ("estimate", "estimates", "est", "coef", "coefficient"),
    "se": ("se", "std error", "std err", "standard error"),
}
"""Letter case, spaces and punctuation do not matter."""

_NUMBERS = {"e": ["e"], "p": ["p"], "estimate": ["estimate", "se"]}


class ValueColumns(NamedTuple):
    """`kind` is "e", "p" or "estimate"; each of its columns is a Series by name, or an array."""

    kind: str
    columns: list[Any]


def load_values(
    source: str, kind: str | None, named: bool, how: Reading, notes: Notes
) -> ValueColumns:
    """Read the `kind` of evidence asked for, or the only kind there is.

    `named` says that the rows must have names, because they are to be matched to a model.
    """
    with reading_of(source, how):
        table = Table(source, [each for own in SPELLINGS.values() for each in own], how, notes)
        kind = kind or _only_kind(table)
        numbers = [table.find_role(role, SPELLINGS[role]) for role in _NUMBERS[kind]]
        role = "parameter" if kind == "estimate" else "hypothesis"
        declared = bool(table.matching(SPELLINGS[role]) or (named and 0 in numbers))
        place = table.find_role(role, SPELLINGS[role]) if declared else 0
        frame = table.read(numbers, names=[] if place in numbers else [place])
        values = [frame[number].to_numpy() for number in numbers]
        if not (declared or named):
            if place in numbers or not _are_names(frame[place]):
                return ValueColumns(kind, values)
            notes.add("The hypotheses are named by the first column.")
        names = complete(frame[place], role)
    return ValueColumns(kind, [pd.Series(column, index=names) for column in values])


def _are_names(column: "pd.Series[Any]") -> bool:
    """Tell distinct words from row numbers and other data."""
    distinct = column.is_unique and column.notna().all()
    return bool(distinct and not column.str.fullmatch(r"[-+\d.,eE]+").all())


def _only_kind(table: Table) -> str:
    kinds = [k for k, roles in _NUMBERS.items() if all(table.matching(SPELLINGS[r]) for r in roles)]
    if len(kinds) > 1 and not table.matching(SPELLINGS["parameter"]):
        kinds = [kind for kind in kinds if kind != "estimate"]
    if len(kinds) > 1:
        raise InputError(f"it has the columns {listing(kinds)}; choose among them with --method")
    if not kinds:
        raise InputError(
            "it needs a column 'e' or 'p', or the columns 'parameter', 'estimate' and 'se'; its "
            f"header has {listing(filter(None, table.names))}"
        )
    return kinds[0]
