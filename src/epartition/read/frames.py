"""A user's table, whatever library it comes from, as a pandas DataFrame."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from epartition.errors import InputError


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
