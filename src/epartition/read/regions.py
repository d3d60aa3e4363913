"""The tables on a sheet that holds several, among titles and notes.

A table is a patch of numbers, with the labels beside it and the headings above it. Patches that
an empty row or column divides are one table, unless the second has headings or a title of its own.
"""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from epartition.read.cells import is_number, is_value
from epartition.read.derived import may_name_a_summary
from epartition.read.layout import delimiter_of, split_rows
from epartition.read.sheet import CellRange, Sheet

_MOST_BYTES = 2_000_000  # larger sheets are not laid out by hand, and are not searched
_MOST_PATCHES = 1_000
_MOST_LISTED = 40
_CAPTION = re.compile(
    r"(?i:((supp\w*|ext\w*|data|source|ed)\W+)*(fig(ure)?|table|panel)s?\W*[a-z]?\d|panel\b)"
)


class FoundTable(NamedTuple):
    """A table's cells, from its headings to its last values, and its title if it has one."""

    cells: CellRange
    title: str
    has_text_around: bool = False
    """Whether the sheet has anything below it or beside it."""

    @property
    def is_captioned(self) -> bool:
        """Whether its title is that of a figure or table in a paper."""
        return bool(_CAPTION.match(self.title))

    def __str__(self) -> str:
        title = self.title if len(self.title) <= 60 else f"{self.title[:59]}…"
        return f"{self.cells} ({title!r})" if title else str(self.cells)


def find_tables(sheet: Sheet) -> list[FoundTable]:
    """Return the tables of numbers, from the top down and from left to right."""
    if len(sheet.text) > _MOST_BYTES:
        return []
    grid = _Grid(sheet)
    patches = grid.patches()
    if len(patches) > _MOST_PATCHES:
        return []
    bodies = _joined(patches, grid)
    found = [grid.table(body, bodies) for body in bodies if grid.has_numbers(body)]
    return [table for table in found if table.cells.bottom > table.cells.top]


def list_tables(tables: Sequence[FoundTable]) -> str:
    """Give the tables' ranges and titles, for a message."""
    shown, hidden = ", ".join(map(str, tables[:_MOST_LISTED])), len(tables) - _MOST_LISTED
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown


def _joined(patches: list[CellRange], grid: "_Grid") -> list[CellRange]:
    """Join each patch to the one that it continues, until no more can be joined."""
    while True:
        bodies: list[CellRange] = []
        for patch in sorted(patches):
            if (i := grid.continued_by(patch, bodies)) is None:
                bodies.append(patch)
            else:
                bodies[i] = bodies[i].union(patch)
        if len(bodies) == len(patches):
            return bodies
        patches = bodies


class _Grid:
    """The cells that have content, by row and column."""

    def __init__(self, sheet: Sheet) -> None:
        rows = enumerate(split_rows(sheet.text, delimiter_of(sheet)), 1)
        cells = {n: {i: t for i, t in enumerate(map(str.strip, row)) if t} for n, row in rows}
        self._rows = {number: row for number, row in cells.items() if row}

    def row(self, number: int, box: CellRange) -> dict[int, str]:
        """Return the cells of a row that are in line with a box."""
        cells = self._rows.get(number, {})
        return {i: cells[i] for i in range(box.left, box.right + 1) if i in cells} if cells else {}

    def has_numbers(self, box: CellRange) -> bool:
        """Tell whether a box holds at least two numbers."""
        numbers = filter(is_number, (text for n in box.rows for text in self.row(n, box).values()))
        return len(list(itertools.islice(numbers, 2))) == 2

    def patches(self) -> list[CellRange]:
        """Stack up the unbroken stretches of a row that hold values, where they touch."""
        closed: list[CellRange] = []
        growing: list[CellRange] = []
        for number in self._rows:
            closed += [box for box in growing if box.bottom < number - 1]
            growing = [box for box in growing if box.bottom >= number - 1]
            for stretch in self._stretches(number):
                touching = [box for box in growing if box.shares_columns(stretch)]
                growing = [box for box in growing if box not in touching]
                growing.append(stretch.union(*touching))
        return closed + growing

    def _stretches(self, number: int) -> Iterator[CellRange]:
        row = self._rows[number]
        for _, run in itertools.groupby(enumerate(row), lambda entry: entry[1] - entry[0]):
            columns = [column for _, column in run]
            if any(is_value(row[column]) for column in columns):
                yield CellRange(number, columns[0], number, columns[-1])

    def continued_by(self, patch: CellRange, bodies: Sequence[CellRange]) -> int | None:
        """Return the place of the body that a patch belongs to: its nearest, above or beside."""
        above = [body for body in bodies if body.shares_columns(patch)]
        nearest = max(above, key=lambda body: body.bottom, default=None)
        if nearest and (nearest.overlaps(patch) or self._continues_down(nearest, patch)):
            return bodies.index(nearest)
        beside = [body for body in bodies if body.shares_rows(patch)]
        for body in sorted(beside, key=lambda body: abs(body.right - patch.left)):
            left, right = sorted([body, patch], key=lambda box: box.left)
            if right.left - left.right < 5 and self._continues_right(left, right):
                return bodies.index(body)
        return None

    def _continues_down(self, upper: CellRange, lower: CellRange) -> bool:
        reach = lower._replace(left=max(lower.left - 1, 0))  # where a panel's letter may stand
        between = [self.row(n, reach) for n in range(upper.bottom + 1, lower.top)]
        first = self.row(lower.top, lower)
        if any(_CAPTION.match(text) for row in [*between, first] for text in row.values()):
            return False
        if not any(between):  # unless its headings are numbers, the same as those of the first
            return len(first) < 2 or first != self.row(upper.top, lower)
        # With no empty row, a word or a row of "ND" among the values begins no new table.
        numeric = [column for column, text in first.items() if is_value(text)]
        headings = {between[-1].get(column) for column in numeric} - {None}
        repeated = between[-1] == self.row(upper.top - 1, reach)
        return all(between) and len(headings) < 2 and not repeated

    def _continues_right(self, left: CellRange, right: CellRange) -> bool:
        both = left.union(right)
        above = range(max(both.top - 2, 1), both.top)
        own = right._replace(left=left.right + 1)
        if any(_CAPTION.match(text) for n in above for text in self.row(n, own).values()):
            return False
        header, first = self.row(both.top - 1, both), self.row(right.top, right)
        if all(column in header for column in range(left.right, right.left + 1)):
            return True  # the headings bridge a column that has no values
        if right.top > left.top:
            return not self.row(right.top - 1, right) and not self.row(right.top - 2, right)
        if len(first) > 1 and [*first.values()] == [*self.row(left.top, left).values()]:
            return False  # the same doses head both
        if right.top < left.top or not is_value(first.get(right.left, "0")):
            return False
        # A single column, or replicates under one heading, are a group and not a table.
        headings = [text for text in self.row(right.top - 1, right).values() if not is_value(text)]
        return len(headings) < 2 and (len(headings) == 1 or not self._has_title(right))

    def _has_title(self, box: CellRange) -> bool:
        return len(self.row(box.top - 2, box)) == 1

    def table(self, body: CellRange, bodies: Sequence[CellRange]) -> FoundTable:
        """Add the headings to a body, take off its summaries, and find its title."""
        others = [each.bottom for each in bodies if each.shares_columns(body) and each < body]
        free = range(body.top - 1, max(others, default=0), -1)
        written = [n for n in free[:6] if self.row(n, body._replace(left=max(body.left - 1, 0)))]
        top = body.top
        for number in written[:3]:
            if top - number > (2 if top == body.top else 1) or not self._is_header(number, body):
                break
            top = number
        cells = self._trimmed(body._replace(top=top), body.top)
        title = self._title([top, *(n for n in written if n < top)], body)
        around = any(
            n > cells.bottom or min(row) < cells.left or max(row) > cells.right
            for n, row in self._rows.items()
            if n >= top
        )
        return FoundTable(cells, title, around)

    def _is_header(self, number: int, body: CellRange) -> bool:
        texts = list(self.row(number, body).values())
        if number < body.top - 1 and any(map(_CAPTION.match, texts)):
            return False
        return len(texts) > 1 or (body.left == body.right and number == body.top - 1)

    def _trimmed(self, box: CellRange, first: int) -> CellRange:
        """Leave out last rows such as "Mean" and "SD", and remarks with no heading at the sides."""
        data = [n for n in range(first, box.bottom + 1) if self.row(n, box)]
        while data and may_name_a_summary(next(iter(self.row(data[-1], box).values()))):
            data.pop()
        box = box._replace(bottom=data[-1]) if len(data) > 1 else box
        cells = [(n, *cell) for n in box.rows for cell in self.row(n, box).items()]
        cells.sort(key=lambda cell: cell[1])
        right = next(i for n, i, text in reversed(cells) if n < first or is_value(text))
        return box._replace(left=cells[0][1], right=right)

    def _title(self, rows: Sequence[int], body: CellRange) -> str:
        """Return the nearest caption in the header's row or above, or else the nearest text."""
        reach = body._replace(left=max(body.left - 1, 0))
        lines = [list(self.row(number, reach).values()) for number in rows]
        captions = [text for text in lines[0] if _CAPTION.match(text)]
        texts = [" ".join(line) for line in lines[1:]]
        titles = [*captions, *filter(_CAPTION.match, texts), *texts]
        titles += [text for i, text in self.row(rows[0], reach).items() if i < body.left]
        return " ".join(titles[0].split()) if titles else ""
