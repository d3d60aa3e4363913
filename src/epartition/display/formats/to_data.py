"""Unrounded tables for programs to read.

The JSON is strict: NaN becomes null, and an infinity the text "Infinity" or "-Infinity". In the CSV
no label can act on a spreadsheet or a terminal.
"""

import csv
import io
import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from epartition.display.sections import Columns, as_list, without_controls

FORMAT = 1
"""Of the JSON output. A key may be added without changing it; none may change its meaning."""

_AT_ONCE = 20_000  # rows
# Where the list separator is a semicolon, a spreadsheet starts a new cell after each one.
_BEFORE_FORMULA = re.compile(r"""(?:^|(?<=;))(?=[\s"]*[-+=@])""")


@dataclass(frozen=True, eq=False)
class Rows:
    """A table that is written as a list of objects, without those objects ever being built."""

    columns: Columns


def as_json(data: Mapping[str, Any]) -> str:
    """Render a whole document."""
    return "".join(json_pieces(data))


def json_pieces(data: Mapping[str, Any]) -> Iterator[str]:
    """Render a document piece by piece, so that a long table takes little room."""
    yield f'{{\n  "format": {FORMAT}'
    for key, value in data.items():
        yield f",\n  {json.dumps(key)}: "
        if isinstance(value, Rows):
            names = (json.dumps(name).replace("%", "%%") for name in value.columns)
            fields = ",".join(f"\n      {name}: %s" for name in names)
            yield from _list(f"\n    {{{fields}\n    }}", list(value.columns.values()))
        elif isinstance(value, tuple):
            yield from _list("\n    %s", [value])
        else:
            yield json.dumps(_strict(value), indent=2).replace("\n", "\n  ")
    yield "\n}"


def _list(template: str, columns: list[Any]) -> Iterator[str]:
    """Fill the template with each row of the columns."""
    size = len(columns[0])
    for start in range(0, size, _AT_ONCE):
        texts = (_encoded(column[start : start + _AT_ONCE]) for column in columns)
        yield ("," if start else "[") + ",".join(map(template.__mod__, zip(*texts, strict=True)))
    yield "\n  ]" if size else "[]"


def _encoded(column: Any) -> list[str]:
    """Encode many values in one call, unless some of them have parts of their own."""
    values = as_list(column)
    kinds = set(map(type, values))
    if not (kinds <= {str, int, bool} or (kinds == {float} and np.isfinite(column).all())):
        values = list(map(_strict, values))
        if any(isinstance(value, list | dict) for value in values):
            return list(map(json.dumps, values))
    return json.dumps(values, separators=("\n", ":"))[1:-1].split("\n")


def _strict(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): _strict(each) for key, each in value.items()}
    return [_strict(each) for each in value] if isinstance(value, list | tuple) else str(value)


def as_csv(columns: Columns) -> str:
    """Render a table. Text that a spreadsheet would run as a formula gets an apostrophe."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_inert, columns))
    writer.writerows(zip(*(map(_inert, as_list(c)) for c in columns.values()), strict=True))
    return buffer.getvalue().removesuffix("\n")


def _inert(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else value
    if value is None or isinstance(value, int | Real):
        return value
    return _BEFORE_FORMULA.sub("'", without_controls(value))
