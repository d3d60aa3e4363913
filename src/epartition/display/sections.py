"""The pieces of which any output is made, apart from its format."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

DIGIT_SPACE = "\u2007"
"""As wide as a digit in any typeface, so that it lines up numbers in a column of text."""

_NARROWEST_LABELS = 16  # characters, to which a column of labels may be wrapped
_TYPE_WIDTHS = (
    dict.fromkeys("il.,:;!'[]", 0.6)
    | dict.fromkeys("fjrst()- ", 0.8)
    | dict.fromkeys(f"0123456789*{DIGIT_SPACE}", 1.02)
    | dict.fromkeys("mw−≤", 1.7)
    | dict.fromkeys("MWÆŒ—…‰", 2.4)
)
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")

Columns = Mapping[str, Any]
"""Equally long columns, by name: arrays of unrounded numbers, or sequences of labels."""

Measure = Callable[[str], float]
"""Gives the width of a text, in characters or in digits."""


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
    keys : int
        The number of columns, from the left, that name a row.
    """

    cells: Mapping[str, Sequence[str]]
    numeric: frozenset[str]
    caption: str = ""
    title: str = ""
    spaced: frozenset[str] = frozenset()
    keys: int = 1

    def only(self, headings: Iterable[str]) -> "PrintedTable":
        """Return the table with just these columns."""
        return self._replace(cells={heading: self.cells[heading] for heading in headings})


class Fact(NamedTuple):
    """One statement, labelled or not. A `caveat` must reach the reader whatever the format."""

    label: str
    text: str
    caveat: bool = False


Section = PrintedTable | Sequence[Fact]


def text_width(text: str) -> int:
    """Count the columns that a terminal gives to the text."""
    if text.isascii():
        return len(text)
    shown = (c for c in text if not unicodedata.combining(c))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in shown)


def type_width(text: str) -> float:
    """Bound the width of the text in a typeface for print, in units of a digit's."""
    return sum(
        _TYPE_WIDTHS.get(c) or (1.12 if "a" <= c <= "z" else 1.7 if c < "\u0530" else 2.2)
        for c in text
    )


def column_widths(table: PrintedTable, measure: Measure = text_width) -> dict[str, float]:
    """Return the width that each column needs if nothing is wrapped, by heading."""
    return {key: max(measure(key), _widest_cell(table, key, measure)) for key in table.cells}


def _widest_cell(table: PrintedTable, key: str, measure: Measure) -> float:
    texts = set(table.cells[key])
    if key in table.spaced:
        texts = {"n" * len(text) for text in texts}
    return max(map(measure, texts), default=0)


def fitted(
    table: PrintedTable, measure: Measure, room: float, gap: float
) -> Iterator[dict[str, float]]:
    """Fit a table into the `room`, and yield the widths of the columns of each of its parts.

    Headings and long labels are wrapped. If that is not enough, the table is cut into parts that
    each repeat the columns that name a row. A `gap` parts two columns.
    """
    needed, least = {}, {}
    for key in table.cells:
        cells, word = _widest_cell(table, key, measure), max(map(measure, key.split(" ")))
        needed[key] = max(cells, measure(key), 1)
        rigid = cells if key in table.numeric | table.spaced else 0
        least[key] = max(rigid, min(max(cells, word), _NARROWEST_LABELS), 1)
    headings = list(needed)
    keys, parts = headings[: table.keys], [headings[: table.keys]]
    for heading in headings[table.keys :]:
        if parts[-1] != keys and sum(least[k] + gap for k in parts[-1]) + least[heading] > room:
            parts.append(list(keys))
        parts[-1].append(heading)
    for part in parts:
        widths = {key: least[key] for key in part}
        spare = max(0.0, room + gap - sum(width + gap for width in widths.values()))
        for place, key in enumerate(sorted(part, key=lambda key: needed[key] - least[key])):
            share = min(needed[key] - least[key], spare / (len(part) - place))
            widths[key], spare = widths[key] + share, spare - share
        yield widths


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
