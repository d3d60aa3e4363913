"""A square matrix of unadjusted p-values."""

from typing import Any

import numpy as np

from epartition._checks import Name, as_floats, check_distinct, listing
from epartition._interface import either
from epartition._notes import Notes
from epartition._numeric import Floats, Mask
from epartition.errors import InputError
from epartition.read.labels import check_group_count, point_out_lookalikes

_ROUNDING = 1e-8  # relative; how far the two copies of a p-value may differ


def read_matrix(matrix: Any, notes: Notes) -> tuple[tuple[Name, ...], Floats]:
    """Return the groups, and the symmetric matrix with NaN for each missing p-value."""
    groups, cells = _labelled(matrix)
    point_out_lookalikes(groups, notes)
    values = np.array(
        [
            as_floats(
                "p-value", {(row, column): cell for column, cell in zip(groups, line, strict=True)}
            )
            for row, line in zip(groups, cells, strict=True)
        ]
    )
    _check_cells(groups, values)
    _check_not_verdicts(values, notes)
    return groups, np.fmax(values, values.T)


def _labelled(matrix: Any) -> tuple[tuple[Name, ...], Any]:
    """Return the groups, and the cells with their rows in the order of the columns."""
    cells = np.asarray(matrix, dtype=object)
    if np.ma.isMaskedArray(matrix):
        cells = np.where(np.ma.getmaskarray(matrix), np.nan, cells)
    if cells.ndim != 2 or cells.shape[0] != cells.shape[1]:
        raise InputError(
            "the p-values must form a square matrix, with a row and a column for each group and "
            f"any labels in a DataFrame's index; got shape {cells.shape}"
        )
    check_group_count(len(cells), "columns")
    if not hasattr(matrix, "columns"):
        return tuple(range(len(cells))), cells
    if not hasattr(matrix, "index"):  # a polars frame, whose rows have no labels
        return tuple(matrix.columns), cells
    groups = tuple(matrix.columns.tolist())
    # Compared as text: read from a file, the same labels are numbers in the index only.
    columns, rows = [str(group) for group in groups], [str(row) for row in matrix.index]
    check_distinct("group", columns)
    if len(rows) > 1 and rows[:-1] == columns[1:] and rows[-1] not in columns:
        # R's triangle leaves out the first group's row and the last group's column.
        cells = np.pad(cells, [(1, 0), (0, 1)], constant_values=np.nan)
        return (*groups, matrix.index.tolist()[-1]), cells
    if absent := [group for group in columns if group not in rows]:
        raise InputError(
            f"the matrix needs the same groups in its rows and columns; no row is called "
            f"{listing(absent)}. Label the rows in the {either('index', 'first column')}"
        )
    return groups, cells[[rows.index(group) for group in columns]]


def _check_not_verdicts(values: Floats, notes: Notes) -> None:
    """Refuse a table of which pairs are significant: read as p-values, it says the opposite."""
    found = set(values[~np.eye(len(values), dtype=bool) & ~np.isnan(values)].tolist())
    if found == {0, 1}:
        raise InputError(
            "the matrix holds only 0s and 1s, like a table of which pairs are significant; give "
            "the unadjusted p-values themselves, unrounded"
        )
    if found in ({0}, {1}):
        notes.warn(
            f"Every p-value in the matrix is {found.pop():g}. If it marks which pairs are "
            "significant, give the unadjusted p-values instead."
        )


def _check_cells(groups: tuple[Name, ...], values: Floats) -> None:
    def refuse(wrong: Mask, rule: str, mirrored: bool = False) -> None:
        if wrong.any():
            i, j = np.argwhere(wrong)[0]
            cell = f"row {listing([groups[i]])}, column {listing([groups[j]])}"
            mirror = f" but its mirror image has {float(values[j, i])!r}" if mirrored else ""
            raise InputError(f"{rule}; {cell} has {float(values[i, j])!r}{mirror}")

    diagonal = np.eye(len(groups), dtype=bool)
    refuse(
        diagonal & (np.abs(values) != 1) & ~np.isnan(values), "the diagonal must be 1, -1 or empty"
    )
    refuse(~diagonal & ((values < 0) | (values > 1)), "a p-value must lie in [0, 1]")
    refuse(
        np.abs(values - values.T) > _ROUNDING * np.abs(values),
        "the matrix must be symmetric, or have one triangle empty",
        mirrored=True,
    )
