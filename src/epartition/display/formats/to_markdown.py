"""Sections as Markdown, with the pipe tables that GitHub and pandoc read."""

import re
from collections.abc import Iterable, Sequence

from epartition.display.sections import Fact, PrintedTable, Section
from epartition.spec.wording import printable

_MARKUP = re.compile(r"[\\`*_\[\]<>|&$~^@#]")


def as_markdown(sections: Iterable[Section]) -> str:
    """Render tables under their titles, and statements as lists."""
    return "\n\n".join(
        _grid(s) if isinstance(s, PrintedTable) else _facts(s) for s in sections if s
    )


def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", printable(text))


def _grid(grid: PrintedTable) -> str:
    columns = []
    for heading, cells in grid.cells.items():
        texts = [_escaped(text) for text in (heading, *cells)]
        width, right = max(3, *map(len, texts)), heading in grid.numeric
        texts.insert(1, ":".rjust(width, "-") if right else ":".ljust(width, "-"))
        columns.append([text.rjust(width) if right else text.ljust(width) for text in texts])
    table = "\n".join(f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))
    title = grid.title and f"## {_escaped(grid.title)}"
    return "\n\n".join(filter(None, [title, table, _escaped(grid.caption)]))


def _facts(facts: Sequence[Fact]) -> str:
    return "\n".join(f"- **{label}:** {_escaped(text)}" for label, text, _ in facts)
