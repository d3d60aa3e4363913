"""Sections for a terminal."""

import textwrap
import unicodedata
from collections.abc import Iterable, Sequence

from epartition.display.sections import Fact, PrintedTable, Section
from epartition.spec.wording import printable

_WIDTH = 100


def as_text(sections: Iterable[Section]) -> str:
    """Render tables in aligned columns, and statements beside their labels."""
    return "\n\n".join(
        _grid(s) if isinstance(s, PrintedTable) else _facts(s) for s in sections if s
    )


def _grid(grid: PrintedTable) -> str:
    columns = []
    for heading, cells in grid.cells.items():
        texts = [printable(text) for text in (heading, *cells)]
        widths = [_width(text) for text in texts]
        widest, right = max(widths), heading in grid.numeric
        padding = (" " * (widest - width) for width in widths)
        columns.append([p + t if right else t + p for t, p in zip(texts, padding, strict=True)])
    lines = ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
    return "\n".join([*lines, *_wrapped(grid.caption)])


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    shown = (c for c in text if not unicodedata.combining(c))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in shown)


def _facts(facts: Sequence[Fact]) -> str:
    indent = max(len(fact.label) for fact in facts) + 2
    paragraphs = (_wrapped(text, f"{label}:".ljust(indent)) for label, text, _ in facts)
    return "\n".join(line for lines in paragraphs for line in lines)


def _wrapped(text: str, label: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text),
        _WIDTH,
        initial_indent=label,
        subsequent_indent=" " * len(label),
        break_long_words=False,
        break_on_hyphens=False,
    )
