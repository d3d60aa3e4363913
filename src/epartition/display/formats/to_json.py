"""Strict JSON: NaN becomes null, and an infinity the text "Infinity" or "-Infinity"."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from epartition.display.sections import Columns, as_list

FORMAT = 1
"""Of the JSON output. A key may be added without changing it; none may change its meaning."""

_AT_ONCE = 20_000  # rows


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
