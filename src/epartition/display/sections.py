"""The pieces of which any output is made, apart from its format."""

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")

Columns = Mapping[str, Any]
"""Equally long columns, by name: arrays of unrounded numbers, or sequences of labels."""


class PrintedTable(NamedTuple):
    """A table for print.

    Attributes
    ----------
    cells : mapping
        The text of each column, by heading.
    numeric : frozenset of str
        The columns that are set flush right.
    caption : str
        It stands under the table.
    title : str
        It stands above the table, in the formats that have headings.
    spaced : frozenset of str
        The columns that are lined up by their spaces, and so need a font of fixed width.
    """

    cells: Mapping[str, Sequence[str]]
    numeric: frozenset[str]
    caption: str = ""
    title: str = ""
    spaced: frozenset[str] = frozenset()


class Fact(NamedTuple):
    """One labelled statement. A `caveat` must reach the reader whatever the format."""

    label: str
    text: str
    caveat: bool = False


Section = PrintedTable | Sequence[Fact]


def without_controls(label: object) -> str:
    """Spell out control characters in a data file, but keep the joiners that some scripts need."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], str(label))


def as_list(column: Any) -> list[Any]:
    """Return a column's values as Python's own types."""
    return list(column.tolist() if hasattr(column, "tolist") else column)


def as_frame(columns: Columns) -> "pd.DataFrame":
    """Copy columns into a DataFrame."""
    import pandas as pd

    return pd.DataFrame(dict(columns), copy=True)
