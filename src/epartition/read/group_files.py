"""A file of data by group: long or wide observations, the columns of a model, or summaries."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epartition._checks import listing, require
from epartition._notes import Notes
from epartition.errors import InputError
from epartition.read.cells import complete
from epartition.read.derived import names_a_summary
from epartition.read.labels import natural_key, plain, point_out_summaries
from epartition.read.reading import Reading, SummaryColumns, reading_of
from epartition.read.spans import find_spans, stack
from epartition.read.table import Table, open_table
from epartition.read.wide_files import load_wide

Splitter = Callable[[Sequence[str], Collection[str]], list[str]]


class Loaded(NamedTuple):
    """The columns of a file, under their headings."""

    frame: pd.DataFrame
    roles: dict[str, Any]
    """The headings of each role, as keywords for `pairwise`."""
    failed: dict[str, InputError]
    """Of several responses, those that could not be read. Their columns are empty."""


def load_columns(
    source: str, typed: Mapping[str, Sequence[str]], split: Splitter, how: Reading, notes: Notes
) -> Loaded:
    """Read the columns of each role, in one pass however many responses there are.

    `typed` holds the names given for "response", "group", "blocks" and "covariates". One of them
    may stand for several, which `split` takes apart unless it is a heading as a whole. With no
    response the table is wide: its groups are the columns named as "group", or all the others.
    """
    given = [name for names in typed.values() for name in names]
    parts = [part for name in split(given, ()) for part in {name, *name.split(":")}]
    with open_table(source, [*given, *parts], how, notes) as table:
        whole = {name for name in given if table.has(name) or not name}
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
            frame = load_long(table, *numbers, groups + blocks, notes, groups=groups, alone=True)
        else:
            del terms["group"]
            frame = load_wide(table, groups, blocks, places["covariates"], notes)
    frame.columns = pd.Index([table.title(place) for place in map(int, frame.columns)])
    roles = {
        role: [":".join(map(table.title, term)) for term in own] or None
        for role, own in terms.items()
    }
    return Loaded(frame, roles, {table.title(i): error for i, error in table.failed.items()})


def load_long(
    table: Table,
    responses: Sequence[int],
    covariates: Sequence[int],
    labels: Sequence[int],
    notes: Notes,
    *,
    groups: Sequence[int] = (),
    alone: bool = False,
) -> pd.DataFrame:
    """Read these columns by position. The `groups` are those of the labels that are compared.

    If there are several responses and each may fail `alone`, the table keeps their errors.
    """
    labels = list(dict.fromkeys(labels))
    measured = [place for place in responses if place not in labels]
    spans = find_spans(table, measured, [*labels, *covariates], notes)
    values = [column for span in spans.values() for column in span]
    numbers = [place for place in dict.fromkeys([*values, *covariates]) if place not in labels]
    spared = set(values).difference(covariates) if alone and len(spans) > 1 else ()
    frame = table.read(numbers, labels, groups=groups if measured else (), alone=spared)
    for place, span in spans.items():
        if errors := [table.failed.pop(column) for column in span if column in table.failed]:
            table.failed[place], frame[span] = errors[0], np.nan
    _point_out_summary_rows(table, frame, values, notes)
    return stack(frame, spans)


def _point_out_summary_rows(
    table: Table, frame: pd.DataFrame, values: list[int], notes: Notes
) -> None:
    """Warn of a complete row that has "Mean" in an unread column of the rows' own names."""
    used = frame.dropna(how="all", subset=values or None).drop(columns=values).dropna()
    complete = table.sample.index.intersection(used.index)
    for place in sorted(set(range(min(len(table.names), 3))).difference(frame.columns)):
        texts = table.sample[place].loc[complete].str.strip()
        distinct = texts[texts != ""].unique().tolist()
        summaries = list(filter(names_a_summary, distinct))
        # Among a few categories, "average" or "total" is one of them.
        if len(distinct) == len(summaries) < texts.nunique() or len(distinct) > 3 + len(summaries):
            point_out_summaries(summaries, notes)


class DataFile:
    """A file that is read once. The `wanted` names help to find its sheet and its header.

    Attributes
    ----------
    header : list of str
        The headings that it has, spelt as in `wanted` where only case or spacing differs.
    failed : dict
        The error of each response that was allowed to fail alone, and did.
    """

    def __init__(self, source: str, wanted: Collection[str], how: Reading, notes: Notes) -> None:
        self._notes = notes
        with reading_of(source, how):
            self._table = Table(source, wanted, how, notes)
        self.failed: dict[str, InputError] = {}
        names = self._table.names
        respelt = {plain(name): name for name in sorted(set(wanted).difference(names))}
        self.header = [
            name if name in wanted else respelt.get(plain(name), name)
            for name in filter(None, names)
        ]

    def holds_numbers(self, column: str) -> bool:
        """Tell whether most of a column's values are numbers, and not codes with labels."""
        with self._table.explaining_errors():
            return self._table.holds_numbers(self._table.find(column))

    def read(
        self,
        columns: Iterable[str],
        *,
        numbers: Iterable[str] = (),
        labels: Iterable[str] = (),
        groups: Iterable[str] = (),
        covariates: Iterable[str] = (),
        alone: bool = False,
    ) -> pd.DataFrame:
        """Read the `columns` as what they hold, and the `numbers` and `labels` as just that.

        A column that is mostly numbers is one of numbers, so that stray text in it is an error.
        The `numbers` are the response, which may have replicates side by side. The `groups` are
        the columns that are compared, whose labels may not be too many. The `covariates` are
        numbers whatever the file declares. Of several responses, each may fail `alone`.

        Returns
        -------
        DataFrame
            The columns under the names given, indexed by the rows' numbers in the file. Numbers
            are floats. Labels are Categoricals of text, in the file's own order or else sorted.
        """
        table, numbers, labels = self._table, list(numbers), list(labels)
        with table.explaining_errors():
            places = {name: table.find(name) for name in [*columns, *numbers, *labels]}
            text = {places[name] for name in labels}
            responses = sorted({places[name] for name in numbers})
            open_kind = set(places.values()).difference(text, responses)
            sure = {place for place in map(table.find, covariates) if table.holds_numbers(place)}
            text |= {place for place in sorted(open_kind - sure) if not table.is_covariate(place)}
            others, compared = sorted(open_kind - text), sorted({places[n] for n in groups} & text)
            frame = load_long(
                table, responses, others, sorted(text), self._notes, groups=compared, alone=alone
            )
        self.failed = {name: table.failed[i] for name, i in places.items() if i in table.failed}
        for place in text:
            if not isinstance(frame[place].dtype, pd.CategoricalDtype):
                order = sorted(frame[place].dropna().unique(), key=natural_key)
                frame[place] = pd.Categorical(frame[place], order)
        return pd.DataFrame({name: frame[place] for name, place in places.items()})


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
    with open_table(source, [*usual, *given.values(), *(group or ())], how, notes) as table:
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
