"""A user's table as a DataFrame, and its columns read as numbers or as labels."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epartition._checks import Name, listing, unknown_name
from epartition._numeric import Floats, Indices, Mask
from epartition.errors import InputError
from epartition.read.labels import MOST_GROUPS, check_group_count, combination_names, natural_key


def as_frame(table: Any) -> pd.DataFrame:
    """Return a pandas or polars frame, or a mapping of columns, as a pandas frame with rows.

    Returns
    -------
    DataFrame
        A pandas frame is returned itself, so do not modify the result. The order of a polars
        Enum is kept as that of a Categorical.
    """
    if _is_polars(table) and hasattr(table, "collect"):
        table = table.collect()
    if _is_polars(table) and hasattr(table, "get_columns"):
        table = {column.name: column for column in table.get_columns()}
    if isinstance(table, Mapping):
        try:
            table = pd.DataFrame({name: as_column(values) for name, values in table.items()})
        except ValueError as error:
            raise InputError(f"the columns do not form a table: {error}") from None
    if not isinstance(table, pd.DataFrame):
        remedy = "Read a file with pandas.read_csv first"
        if hasattr(table, "cov_params"):
            remedy = "Pass a fitted model to marginal_means first"
        raise InputError(
            "the data must be a pandas or polars DataFrame, or a mapping of columns; got a "
            f"{type(table).__name__}. {remedy}"
        )
    if table.empty:
        raise InputError("the table is empty; it needs a row for each observation")
    return table


def as_column(values: Any) -> Any:
    """Convert a polars Series without the help of pyarrow, and leave anything else as it is."""
    if not (_is_polars(values) and hasattr(values, "dtype")):
        return values
    if type(values.dtype).__name__ == "Enum":
        return pd.Categorical(values.to_list(), categories=list(values.dtype.categories))
    if values.dtype.is_float() or (values.dtype.is_integer() and not values.null_count()):
        return values.to_numpy()
    return pd.array(values.to_list(), dtype=object)


def _is_polars(value: object) -> bool:
    return type(value).__module__.partition(".")[0] == "polars"


LARGEST = 1e300
"""Of a value's size, so that sums and differences stay finite."""


class Factor(NamedTuple):
    """Labels in their order of display, and for each row its label's position; -1 if missing."""

    labels: tuple[Name, ...]
    codes: Indices

    @property
    def sizes(self) -> Indices:
        """The number of rows with each label."""
        return np.bincount(self.codes + 1, minlength=len(self.labels) + 1)[1:]

    def select(self, rows: Mask | slice) -> "Factor":
        """Keep these rows, which all have a label, and the labels that they use."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.labels)) > 0
        if used.all():
            return Factor(self.labels, codes)
        labels = tuple(self.labels[i] for i in np.flatnonzero(used))
        return Factor(labels, (np.cumsum(used) - 1)[codes])


def find_column(frame: pd.DataFrame, name: Any) -> "pd.Series[Any]":
    """Return the one column with this name."""
    return frame.iloc[:, place_of(frame, name)]


def place_of(frame: pd.DataFrame, name: Any) -> int:
    """Return the position of the one column with this name."""
    places = [i for i, column in enumerate(frame.columns.tolist()) if column == name]
    if not places:
        raise unknown_name("column", name, frame.columns)
    if len(places) > 1:
        raise InputError(f"{len(places)} columns are called {listing([name])}; rename all but one")
    return places[0]


def numbers_in(column: "pd.Series[Any]", remedy: str = "correct it or leave it empty") -> Floats:
    """Return finite numbers, with NaN for empty cells. Any other cell is an error."""
    if column.dtype.kind in "biuf":
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
    else:
        text = column.astype(str).str.strip()
        values = pd.to_numeric(text, errors="coerce").to_numpy(dtype=np.float64, na_value=np.nan)
        filled = (column.notna() & (text != "")).to_numpy()
        _refuse(column, filled & np.isnan(values), "numbers", remedy)
    _refuse(column, np.isinf(values), "finite numbers", "correct it or leave it empty")
    _refuse(column, np.abs(values) > LARGEST, f"numbers within ±{LARGEST:g}", "change its unit")
    return values


def is_padding(values: Floats) -> Mask:
    """Mark the empty cells beneath a column's last value."""
    return np.logical_and.accumulate(np.isnan(values)[::-1])[::-1]


def _refuse(column: "pd.Series[Any]", wrong: Mask, rule: str, remedy: str) -> None:
    if not wrong.any():
        return
    first, others = int(wrong.argmax()), int(wrong.sum()) - 1
    row = listing([column.index[first]])
    if not column.index.is_unique:
        row += f" (at position {first})"
    more = f" ({others:,} more like it)" if others else ""
    raise InputError(
        f"column {listing([column.name])} must hold {rule}, but row {row} has "
        f"{listing([column.iloc[first]])}{more}; {remedy}"
    )


def read_factor(column: "pd.Series[Any]") -> Factor:
    """Return a categorical's labels in its own order, and other labels in natural order."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, labels = column.cat.codes.to_numpy(), column.cat.categories.tolist()
        order: Sequence[int] = range(len(labels))
    else:
        codes, labels = _factorize(column)
        order = sorted(range(len(labels)), key=lambda i: natural_key(labels[i]))
    order = [i for i in order if str(labels[i]).strip()]  # a blank is a missing label
    position = np.full(len(labels) + 1, -1)  # the spare entry is where the code -1 leads
    position[order] = np.arange(len(order))
    return Factor(tuple(labels[i] for i in order), position[codes])


def count_groups(columns: Sequence["pd.Series[Any]"], observed: Mask) -> None:
    """Refuse too many combinations of labels among the observed rows, before they are sorted."""
    if len(observed) > MOST_GROUPS:
        with contextlib.suppress(TypeError):  # `read_factor` says what is wrong with such labels
            labels = pd.DataFrame({i: column.array[observed] for i, column in enumerate(columns)})
            check_group_count(len(labels.drop_duplicates().dropna()))


def _factorize(column: "pd.Series[Any]") -> tuple[Indices, list[Name]]:
    try:
        codes, uniques = pd.factorize(column)
    except TypeError as error:
        raise InputError(
            f"column {listing([column.name])} must hold labels, such as text or numbers; "
            f"got {error}"
        ) from None
    labels = uniques.tolist()
    # One missing value makes pandas store whole numbers as floats.
    if all(isinstance(label, float) and label.is_integer() for label in labels):
        labels = [int(label) if abs(label) < 2**53 else label for label in labels]
    return codes, labels


def cross(factors: Sequence[Factor]) -> Factor:
    """Return the combinations of labels that occur, with the first factor varying slowest."""
    if len(factors) == 1:
        return factors[0]
    labelled = np.all([factor.codes >= 0 for factor in factors], axis=0)
    combinations: list[tuple[Name, ...]] = [()]
    inner = np.zeros(np.count_nonzero(labelled), dtype=np.intp)
    for labels, codes in factors:
        inner, pairs = pd.factorize(inner * len(labels) + codes[labelled], sort=True)
        combinations = [
            (*combinations[pair // len(labels)], labels[pair % len(labels)]) for pair in pairs
        ]
    codes = np.full(len(labelled), -1)
    codes[labelled] = inner
    return Factor(combination_names(combinations), codes)
