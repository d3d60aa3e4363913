"""Sections as plain text: for a terminal, or as Markdown that GitHub and pandoc read."""

import itertools
import re
import shutil
import textwrap
from collections.abc import Iterable, Mapping, Sequence

from epartition.display.sections import (
    DIGIT_SPACE,
    Fact,
    PrintedTable,
    Section,
    column_widths,
    fitted,
    text_width,
)
from epartition.spec.wording import printable

GAP = 2
"""The spaces between two columns."""

_WIDTH, _LEAST_WIDTH = 100, 40
_MARKUP = re.compile(r"[\\`*_\[\]<>|&$~^@#]")


def terminal_width() -> int | None:
    """Return the width of the terminal, or what COLUMNS says; None if neither is known."""
    columns = shutil.get_terminal_size(fallback=(0, 0)).columns
    return max(columns, _LEAST_WIDTH) if columns else None


def as_text(sections: Iterable[Section], width: int | None = None) -> str:
    """Render tables in aligned columns, and statements beside their labels.

    With no `width`, prose is wrapped at 100 columns and a table is as wide as it needs to be.
    """
    return "\n\n".join(
        _table(s, width) if isinstance(s, PrintedTable) else _facts(s, width) for s in sections if s
    )


def _table(table: PrintedTable, width: int | None) -> str:
    parts = [column_widths(table, _width)] if width is None else fitted(table, _width, width, GAP)
    body = "\n\n".join(_rows(table, widths) for widths in parts)
    return "\n".join([body, *_wrapped(table.caption, width)])


def _width(text: str) -> int:
    return text_width(printable(text))


def _rows(table: PrintedTable, widths: Mapping[str, float]) -> str:
    rooms, right = list(map(int, widths.values())), [key in table.numeric for key in widths]
    lines = []
    for row in [tuple(widths), *zip(*(table.cells[key] for key in widths), strict=True)]:
        cells = map(_cell_lines, map(printable, row), rooms)
        for texts in itertools.zip_longest(*cells, fillvalue=""):
            lines.append((" " * GAP).join(map(_padded, texts, rooms, right)).rstrip())
    return "\n".join(lines)


def _cell_lines(text: str, room: int) -> list[str]:
    if (needed := text_width(text)) <= room:
        return [text]
    letters = room if needed <= len(text) else max(room // 2, 1)
    # A further line is indented, unless that would break a word.
    indent = " " if max(map(len, text.split()), default=0) < letters else ""
    return textwrap.wrap(text, letters, subsequent_indent=indent)


def _padded(text: str, room: int, right: bool) -> str:
    text = text.replace(DIGIT_SPACE, " ")
    padding = " " * (room - text_width(text))
    return padding + text if right else text + padding


def _facts(facts: Sequence[Fact], width: int | None) -> str:
    indent = max(len(fact.label) for fact in facts) + GAP
    paragraphs = (
        _wrapped(text, width, label and f"{label}:".ljust(indent)) for label, text, _ in facts
    )
    return "\n".join(line for lines in paragraphs for line in lines)


def _wrapped(text: str, width: int | None, label: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text),
        width or _WIDTH,
        initial_indent=label,
        subsequent_indent=" " * len(label),
        break_long_words=False,
        break_on_hyphens=False,
    )


def as_markdown(sections: Iterable[Section]) -> str:
    """Render pipe tables under their titles, and statements as lists."""
    return "\n\n".join(
        _pipe_table(s) if isinstance(s, PrintedTable) else _bullets(s) for s in sections if s
    )


def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", printable(text)).replace(DIGIT_SPACE, " ")


def _pipe_table(table: PrintedTable) -> str:
    columns = []
    for heading, cells in table.cells.items():
        texts = [_escaped(text) for text in (heading, *cells)]
        width, right = max(3, *map(len, texts)), heading in table.numeric
        texts.insert(1, ":".rjust(width, "-") if right else ":".ljust(width, "-"))
        columns.append([text.rjust(width) if right else text.ljust(width) for text in texts])
    rows = "\n".join(f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))
    title = table.title and f"## {_escaped(table.title)}"
    return "\n\n".join(filter(None, [title, rows, _escaped(table.caption)]))


def _bullets(facts: Sequence[Fact]) -> str:
    return "\n".join(f"- **{label}:** {_escaped(text)}" for label, text, _ in facts)
