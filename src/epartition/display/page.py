"""Sections of output, and their rendering. Whatever a label holds, it is shown as plain text."""

import csv
import html
import io
import json
import math
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
"""Of the JSON output. A key may be added without changing it; none may change its meaning."""

_WIDTH = 100
_FORMULA = re.compile(r"\s*[-+=@]|[\t\r]")

Columns = Mapping[str, Any]
"""Equally long sequences or arrays, by name."""


class Grid(NamedTuple):
    """A table for print: cells by heading, of which the `numeric` ones are set flush right."""

    cells: Mapping[str, Sequence[str]]
    numeric: frozenset[str]
    caption: str = ""


class Fact(NamedTuple):
    """One labelled statement. A `caveat` must reach the reader whatever the format."""

    label: str
    text: str
    caveat: bool = False


Section = Grid | Sequence[Fact]


def printable(label: object) -> str:
    """Spell out control characters, which a terminal would act on."""
    text = str(label)
    if text.isprintable():
        return text
    hidden = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in hidden else c for c in text)


def as_text(sections: Iterable[Section]) -> str:
    """Render for a terminal."""
    blocks = (_grid_text(s) if isinstance(s, Grid) else _facts_text(s) for s in sections if s)
    return "\n\n".join(blocks)


def _grid_text(grid: Grid) -> str:
    columns = []
    for heading, cells in grid.cells.items():
        texts = [printable(text) for text in (heading, *cells)]
        widths = [_width(text) for text in texts]
        widest, right = max(widths), heading in grid.numeric
        padding = (" " * (widest - width) for width in widths)
        columns.append([p + t if right else t + p for t, p in zip(texts, padding, strict=True)])
    lines = ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
    return "\n".join([*lines, *textwrap.wrap(printable(grid.caption), _WIDTH)])


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    shown = (c for c in text if not unicodedata.combining(c))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in shown)


def _facts_text(facts: Sequence[Fact]) -> str:
    indent = max(len(fact.label) for fact in facts) + 2
    return "\n".join(
        textwrap.fill(
            printable(text),
            _WIDTH,
            initial_indent=f"{label}:".ljust(indent),
            subsequent_indent=" " * indent,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for label, text, _ in facts
    )


def as_html(sections: Iterable[Section]) -> str:
    """Render for a notebook. The classes keep MathJax from reading ``$…$`` in a label."""
    blocks = (_grid_html(s) if isinstance(s, Grid) else _facts_html(s) for s in sections if s)
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def _cell(tag: str, text: str, right: bool = False) -> str:
    style = f"text-align:{'right' if right else 'left'};vertical-align:top"
    return f'<{tag} style="{style}">{html.escape(printable(text))}</{tag}>'


def _grid_html(grid: Grid) -> str:
    def row(tag: str, texts: Iterable[str]) -> str:
        named = zip(grid.cells, texts, strict=True)
        return f"<tr>{''.join(_cell(tag, text, key in grid.numeric) for key, text in named)}</tr>"

    body = "".join(row("td", texts) for texts in zip(*grid.cells.values(), strict=True))
    caption = _cell("p", grid.caption) if grid.caption else ""
    return f"<table><thead>{row('th', grid.cells)}</thead><tbody>{body}</tbody></table>{caption}"


def _facts_html(facts: Sequence[Fact]) -> str:
    rows = (f"<tr>{_cell('th', label)}{_cell('td', text)}</tr>" for label, text, _ in facts)
    return f"<table>{''.join(rows)}</table>"


def as_frame(columns: Columns) -> "pd.DataFrame":
    """Copy columns into a DataFrame."""
    import pandas as pd

    return pd.DataFrame(dict(columns), copy=True)


def records(columns: Columns) -> list[dict[str, Any]]:
    """Turn columns into rows."""
    rows = zip(*map(_listed, columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def as_json(data: Mapping[str, Any]) -> str:
    """Render strict JSON: NaN becomes null, and an infinity the text "Infinity" or "-Infinity"."""
    return json.dumps(_strict({"format": FORMAT, **data}), indent=2, allow_nan=False)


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
    """Render CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*(map(_inert, _listed(c)) for c in columns.values()), strict=True))
    return buffer.getvalue().removesuffix("\n")


def _inert(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else value
    if not isinstance(value, str):
        return value
    return ("'" if _FORMULA.match(value) else "") + value.replace("\r", "\\r")


def _listed(column: Any) -> list[Any]:
    return list(column.tolist() if hasattr(column, "tolist") else column)
