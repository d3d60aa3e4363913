"""A file that holds a labelled square matrix: of p-values, or of covariances."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from epartition._checks import check_distinct, listing
from epartition._notes import Notes
from epartition.errors import InputError
from epartition.read.cells import complete
from epartition.read.labels import check_group_count, plain
from epartition.read.reading import Reading, reading_of
from epartition.read.table import Table

_SAME_ERROR = 0.06  # relative; a standard error may be rounded to two digits


def load_matrix(source: str, how: Reading, notes: Notes) -> pd.DataFrame:
    """Return a square table of p-values, whose first column may repeat the headings."""
    how.refuse_replicates()
    with reading_of(source, how):
        table = Table(source, (), how, notes)
        check_group_count(sum(map(bool, table.names[1:])), "columns")
        return _square(table, "p-values", "group")


def load_covariance(
    source: str, parameters: Sequence[str], se: Any, how: Reading, notes: Notes
) -> pd.DataFrame:
    """Return the parameters' covariances. With their errors `se`, it may hold correlations."""
    with reading_of(source, how):
        square = _square(Table(source, parameters, how, notes), "covariances", "parameter")
        check_distinct("row", square.index.tolist())
        check_distinct("column", square.columns.tolist())
        if absent := [p for p in parameters if p not in square.index or p not in square.columns]:
            raise InputError(
                f"it needs a row and a column for each estimate, and lacks {listing(absent)}; its "
                f"columns are {listing(square.columns)}"
            )
        names = list(parameters)
        values = square.loc[names, names].to_numpy(dtype=np.float64)
        values = np.where(np.isnan(values), values.T, values)
        if se is not None:
            values = _with_errors(values, np.asarray(se, dtype=np.float64), names, notes)
        elif len(names) > 1 and (np.diag(values) == 1).all():
            notes.warn(
                "The matrix has 1 all along its diagonal, and was read as covariances. If it holds "
                "correlations, give the estimates a column 'se'."
            )
    return pd.DataFrame(values, index=names, columns=names)


def _with_errors(values: Any, se: Any, names: list[str], notes: Notes) -> Any:
    if (np.diag(values) == 1).all() and (se != 1).any():
        notes.add("The matrix was read as correlations, and scaled by the standard errors.")
        return values * np.outer(se, se)
    own = np.sqrt(np.abs(np.diag(values)))
    if (apart := np.abs(own - se) > _SAME_ERROR * own).any():
        i = int(apart.argmax())
        raise InputError(
            f"it gives {names[i]!r} the standard error {own[i]:.4g}, but the column 'se' has "
            f"{se[i]:.4g}; take both from the same fit, or remove that column"
        )
    return values


def _label_column(table: Table) -> int | None:
    """Return the column that labels the rows, wherever it stands, if there is one."""
    filled = [i for i, name in enumerate(table.names) if name or table.texts(i)]
    if not table.names[filled[0]]:
        return filled[0]
    headings = set(map(plain, table.names))
    for place in filter(table.holds_only_words, filled):
        if place == filled[0] or headings.intersection(map(plain, table.texts(place))):
            return place
    numeric = [i for i in filled if table.names[i] and not table.holds_only_words(i)]
    return filled[0] if len(table.occupied_rows) < len(numeric) else None


def _square(table: Table, content: str, kind: str) -> pd.DataFrame:
    label = _label_column(table)
    numbers = table.without_words([i for i, name in enumerate(table.names) if name and i != label])
    frame = table.read(numbers, names=[] if label is None else [label])
    columns = [table.names[place] for place in numbers]
    if len(frame) != len(columns):
        raise InputError(
            f"a matrix of {content} needs a row for each of its {len(columns)} columns; got "
            f"{len(frame)}"
        )
    rows = columns if label is None else complete(frame[label], kind)
    # A heading goes by its row's spelling, so letter case and spacing in it do not matter.
    spelling = {plain(row): row for row in rows}
    columns = [name if name in rows else spelling.get(plain(name), name) for name in columns]
    return pd.DataFrame(frame[numbers].to_numpy(), index=rows, columns=columns)
