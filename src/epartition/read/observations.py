"""A long or a wide table, turned into complete rows of numbers and codes."""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from epartition._checks import Name, column_names, listing
from epartition._interface import either, option
from epartition._notes import Notes
from epartition._numeric import Floats, Mask
from epartition.errors import InputError
from epartition.read.columns import (
    Factor,
    as_column,
    as_frame,
    count_groups,
    cross,
    find_column,
    is_padding,
    numbers_in,
    place_of,
    read_factor,
)
from epartition.read.derived import (
    MOST_VALUES,
    find_row_labels,
    point_out_row_labels,
    point_out_summary_columns,
)
from epartition.read.labels import (
    check_group_count,
    point_out_lookalikes,
    point_out_summaries,
    point_out_typing_mistakes,
)


@dataclass(frozen=True)
class Observations:
    """The response and the terms of the model, one entry for each row."""

    response_name: str
    group_name: str
    response: Floats
    group: Factor
    blocks: Mapping[Name, Factor]
    covariates: Mapping[Name, Floats]
    transform: str = "identity"
    """The function, such as "log", that was applied to the response."""
    ordered: bool = False
    """Whether the groups' order is a Categorical's own."""

    def samples(self) -> list[Floats]:
        """Return each group's responses, sorted, so that the order of the rows leaves no trace."""
        labels, codes = self.group
        # numpy sorts narrow integers in linear time.
        order = np.argsort(codes.astype(np.min_scalar_type(len(labels))), kind="stable")
        samples = np.split(self.response[order], np.cumsum(np.bincount(codes))[:-1])
        for sample in samples:
            sample.sort()
        return samples


def read_long(
    table: Any, response: Any, group: Any, blocks: Any, covariates: Any, notes: Notes
) -> Observations:
    """Read a table with one row for each observation."""
    frame = as_frame(table)
    groups, blocks, covariates = column_names(group), column_names(blocks), column_names(covariates)
    if len(column_names(response)) != 1 or not groups:
        raise InputError(
            f"name one response column and the group column, from {listing(frame.columns)}; "
            f"or use {option('wide', True)} if each column is a group"
        )
    (response,) = column_names(response)
    _check_roles(frame, [response, *groups, *covariates], blocks)
    values = numbers_in(find_column(frame, response))
    count_groups(columns := [find_column(frame, name) for name in groups], ~np.isnan(values))
    factors = [read_labels(frame, name, notes) for name in groups]
    rows = Observations(
        str(response),
        ":".join(map(str, groups)),
        values,
        cross([_without_unused(*named, notes) for named in zip(groups, factors, strict=True)]),
        *_read_terms(frame, blocks, covariates, notes),
        ordered=any(column.dtype == "category" for column in columns),
    )
    for name, factor in [*zip(groups, factors, strict=True), *rows.blocks.items()]:
        _check_repeated(name, factor, rows.response)
    return _complete(rows, "rows", notes)


def read_wide(table: Any, blocks: Any, covariates: Any, notes: Notes) -> Observations:
    """Read a table with a column for each group, besides those of the blocks and covariates."""
    if isinstance(table, Mapping):  # its groups may differ in length
        check_group_count(
            len(table) - len(column_names(blocks)) - len(column_names(covariates)), "columns"
        )
        table = {name: pd.Series(as_column(values)) for name, values in table.items()}
    frame, blocks, covariates = as_frame(table), column_names(blocks), column_names(covariates)
    _check_roles(frame, covariates, blocks)
    terms = [*covariates, *(part for name in blocks for part in _parts(frame, name))]
    groups = tuple(name for name in frame.columns.tolist() if name not in terms)
    check_group_count(len(groups), "columns")
    point_out_lookalikes(groups, notes)
    remedy = "each column of a wide table is a group, so correct the cell or remove the column"
    values = [numbers_in(find_column(frame, name), remedy) for name in groups]
    factors, numbers = _read_terms(frame, blocks, covariates, notes)
    if (k := len(groups)) > 1:
        point_out_summary_columns(groups, np.array(values), notes)
        for place in find_row_labels(groups, np.array(values)):
            point_out_row_labels(groups[place], values[place], notes)
    cells = Observations(
        "value",
        "group",
        np.ravel(values),
        Factor(groups, np.repeat(np.arange(k), len(frame))),
        {name: Factor(labels, np.tile(codes, k)) for name, (labels, codes) in factors.items()},
        {name: np.tile(column, k) for name, column in numbers.items()},
    )
    if values and not terms:  # where rows mean nothing, a group may well be shorter than another
        held = ~np.concatenate([is_padding(column) for column in values])
        group = Factor(groups, cells.group.codes[held])
        cells = replace(cells, response=cells.response[held], group=group)
    return _complete(cells, "cells", notes)


def _parts(frame: pd.DataFrame, block: Name) -> list[Name]:
    """Return a block's column, or the columns of nested blocks such as "rep:block"."""
    if not isinstance(block, str) or block in frame.columns:
        return [block]
    return [part if part in frame.columns else part.strip() for part in block.split(":")]


def _check_roles(frame: pd.DataFrame, names: list[Name], blocks: list[Name]) -> None:
    """Refuse a column with two roles. As a part of nested blocks it may serve again."""
    nested = [block for block in blocks if len(_parts(frame, block)) > 1]
    single = [name for name in blocks if name not in nested]
    uses = Counter([*(frame.columns[place_of(frame, name)] for name in [*names, *single]), *nested])
    if repeated := [name for name, count in uses.items() if count > 1]:
        raise InputError(
            "a column can be the response, a group, a block or a covariate only once; "
            f"{listing(repeated)} is used more than once"
        )


def read_labels(frame: pd.DataFrame, name: Name, notes: Notes) -> Factor:
    """Read a column of labels, and point out those that look like mistakes."""
    factor = read_factor(find_column(frame, name))
    point_out_lookalikes(factor.labels, notes)
    point_out_typing_mistakes(factor.labels, factor.sizes, notes)
    if len(factor.labels) <= MOST_VALUES:
        point_out_summaries(itertools.compress(factor.labels, factor.sizes == 1), notes)
    _point_out_merged(name, factor, notes)
    return factor


def _point_out_merged(name: Name, factor: Factor, notes: Notes) -> None:
    """Warn of many gaps among the labels, as when each is written once for several rows."""
    labelled = factor.codes >= 0
    before_gaps = np.count_nonzero(labelled[:-1] & ~labelled[1:])
    inner_gaps = np.count_nonzero(~np.trim_zeros(labelled))
    many = inner_gaps > 2 and 4 * inner_gaps >= len(labelled)
    if many or (before_gaps > 1 and 2 * before_gaps >= labelled.sum()):
        notes.warn(
            f"Column {listing([name])} is empty in {np.count_nonzero(~labelled):,} rows, as merged "
            "cells leave it, and those rows were dropped. If an empty cell means the label above, "
            f"{either('fill it in with DataFrame.ffill', 'add --fill-down')}."
        )


def _check_repeated(name: Name, factor: Factor, response: Floats) -> None:
    """Refuse labels that stand only on the first of their rows, as merged cells leave them."""
    unlabelled = np.count_nonzero((factor.codes < 0) & ~np.isnan(response))
    if unlabelled >= len(factor.labels) > 0 and factor.sizes.max() == 1:
        raise InputError(
            f"column {listing([name])} has each label once and is empty in {unlabelled:,} rows, "
            "as merged cells leave it; repeat the label in every row"
            + either("", ", or use --fill-down")
        )


def _read_terms(
    frame: pd.DataFrame, blocks: list[Name], covariates: list[Name], notes: Notes
) -> tuple[dict[Name, Factor], dict[Name, Floats]]:
    remedy = "correct it, or give a column of labels as a block instead"
    parts = dict.fromkeys(part for name in blocks for part in _parts(frame, name))
    factors = {part: read_labels(frame, part, notes) for part in parts}
    return (
        {name: cross([factors[part] for part in _parts(frame, name)]) for name in blocks},
        {name: numbers_in(find_column(frame, name), remedy) for name in covariates},
    )


def _without_unused(name: Name, factor: Factor, notes: Notes) -> Factor:
    if factor.sizes.all():
        return factor
    labelled = factor.codes >= 0
    used = factor.select(labelled)
    notes.add(f"Unused levels of {listing([name])} were left out: {lost_labels(factor, used)}.")
    codes = factor.codes.copy()
    codes[labelled] = used.codes
    return Factor(used.labels, codes)


def complete_rows(gaps: Sequence[tuple[Name, Mask]], unit: str, notes: Notes) -> Mask | slice:
    """Select the rows that have none of the named columns' gaps, and count the others in a note."""
    dropped = np.any([gap for _, gap in gaps], axis=0)
    causes = ", ".join(f"{name}: {gap.sum():,}" for name, gap in gaps if gap.any())
    if dropped.all():
        raise InputError(f"no {unit} are complete; missing values: {causes or 'all'}")
    if not dropped.any():
        return slice(None)
    notes.add(
        f"Dropped {dropped.sum():,} of {len(dropped):,} {unit} for missing values ({causes})."
    )
    return np.asarray(~dropped)


def _complete(rows: Observations, unit: str, notes: Notes) -> Observations:
    """Drop the rows that lack a value, and say so."""
    gaps = [
        (rows.response_name, np.isnan(rows.response)),
        (rows.group_name, rows.group.codes < 0),
        *((str(name), factor.codes < 0) for name, factor in rows.blocks.items()),
        *((str(name), np.isnan(values)) for name, values in rows.covariates.items()),
    ]
    keep = complete_rows(gaps, unit, notes)
    group = rows.group.select(keep)
    if len(group.labels) < len(rows.group.labels):
        notes.warn(
            f"Groups left out for having no complete {unit}: {lost_labels(rows.group, group)}."
        )
    return replace(
        rows,
        response=rows.response[keep],
        group=group,
        blocks={name: factor.select(keep) for name, factor in rows.blocks.items()},
        covariates={name: values[keep] for name, values in rows.covariates.items()},
    )


def lost_labels(before: Factor, after: Factor) -> str:
    """Quote the labels that are gone."""
    kept = set(after.labels)
    return listing(level for level in before.labels if level not in kept)
