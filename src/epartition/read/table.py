"""The one reader of tables, for every command."""

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from epartition._checks import listing, unknown_name
from epartition._notes import Notes
from epartition._numeric import Mask
from epartition.errors import InputError
from epartition.read import cells
from epartition.read.labels import MOST_GROUPS, check_group_count, plain, point_out_equal_numbers
from epartition.read.layout import Layout, TableBody, find_layout, transposed
from epartition.read.reading import Reading
from epartition.read.sheet import UNSAVED, Sheet
from epartition.read.sources import open_sheet


class Headings:
    """Columns by name. Letter case, spacing and punctuation matter only between twins.

    Attributes
    ----------
    names : list of str
        The headings, "" where a column has none.
    """

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self._keys = [plain(name) if name else None for name in names]

    def title(self, place: int) -> str:
        """Return a column's heading, or words for it if it has none."""
        return self.names[place] or f"column {place + 1}"

    def titles(self, places: Sequence[int]) -> str:
        """Quote some columns for a message."""
        return listing(map(self.title, places))

    def has(self, name: str) -> bool:
        """Tell whether a column goes by this name."""
        return bool(self._places(name))

    def find(self, name: str) -> int:
        """Return the position of a column: spelt exactly, or else but for case and spacing.

        A column with no heading goes by its number, counted from 1, and the first also by "".
        """
        if not (places := self._places(name)):
            raise unknown_name("column", name, filter(None, self.names))
        if len(places) > 1:
            raise InputError(
                f"several columns match {name!r}: {self.titles(places)}; rename all but one"
            )
        return places[0]

    def find_nested(self, name: str) -> list[int]:
        """Find a column, or the columns that a name such as "rep:block" combines."""
        nested = ":" in name and not self.has(name)
        return [self.find(part) for part in (name.split(":") if nested else [name])]

    def matching(self, spellings: Collection[str]) -> list[int]:
        """Return the positions of the columns that go by any of these spellings."""
        keys = set(map(plain, spellings))
        return [place for place, key in enumerate(self._keys) if key in keys]

    def only(self, role: str, places: Sequence[int], flag: str = "") -> int:
        """Return the one candidate for a role, or advise the `flag` that names its column."""
        if len(places) > 1:
            remedy = f"choose one with {flag}" if flag else "keep one"
            raise InputError(f"several columns could be {role!r}: {self.titles(places)}; {remedy}")
        if not places:
            found = listing(filter(None, self.names))
            remedy = f". Name it with {flag}" if flag else ""
            raise InputError(f"it needs a column {role!r}; its header has {found}{remedy}")
        return places[0]

    def _places(self, name: str) -> list[int]:
        name = name.strip()
        if exact := [i for i, own in enumerate(self.names) if own == name]:
            return exact if name else exact[:1]
        unheaded = [i for i, own in enumerate(self.names) if not own and str(i + 1) == name]
        return self.matching([name]) or unheaded


_SAMPLE_ROWS = 5_000  # by which a column's kind is judged


class Table(Headings):
    """A file whose header has been found, with the help of the `wanted` names.

    Attributes
    ----------
    sheet : Sheet
    layout : Layout
    how : Reading
    """

    def __init__(self, source: str, wanted: Collection[str], how: Reading, notes: Notes) -> None:
        def layout_of(sheet: Sheet, header_row: int | None) -> Layout:
            return find_layout(sheet.text, wanted, sheet.delimiter, sheet.header_row or header_row)

        def suits(sheet: Sheet) -> bool:
            if how.transpose:
                sheet = transposed(sheet, how.header_row, Notes())
            layout = layout_of(sheet, how.header_row)
            return layout.matches > 0 if any(wanted) else layout.has_numbers

        sheet = open_sheet(source, how, suits, notes)
        self.sheet = transposed(sheet, how.header_row, notes) if how.transpose else sheet
        self.layout, self.how, self._notes = layout_of(self.sheet, how.header_row), how, notes
        if self.layout.shifted and self.sheet.gridded:  # where cells cannot slip sideways
            self.layout = self.layout._replace(names=[*self.layout.names[1:], ""], shifted=False)
        super().__init__(self.layout.names)
        self._grid = TableBody(self.sheet.text, self.layout)
        if self.layout.titles:
            notes.add(f"The header is row {self.layout.header_row}; the text above was skipped.")

    @cached_property
    def sample(self) -> pd.DataFrame:
        """The first rows as text, with "" for what is empty."""
        return self._grid.parse(rows=_SAMPLE_ROWS).fillna("")

    @cached_property
    def occupied_rows(self) -> list[int]:
        """The numbers of those among the first rows that have content."""
        return self.sample.index[(self.sample != "").any(axis=1)].tolist()

    def texts(self, place: int) -> list[str]:
        """Return the cells of a column's first rows, other than those that are missing."""
        missing = cells.MISSING_NUMBERS if self.how.missing is None else self.how.missing
        absent = {"", *(spelling.casefold() for spelling in missing)}
        stripped = map(str.strip, self.sample[place].tolist())
        return [text for text in stripped if text.casefold() not in absent]

    def holds_numbers(self, place: int) -> bool:
        """Tell whether most of a column's values are numbers, and not codes with labels."""
        texts, coded = self.texts(place), self.sheet.value_labels.get(self.names[place], {})
        if all(text in coded for text in texts):
            return False
        return 2 * sum(map(cells.is_number, texts)) > len(texts)

    def holds_only_words(self, place: int) -> bool:
        """Tell whether a column has values, none of which is a number or a formula."""
        texts = self.texts(place)
        return bool(texts) and not any(cells.is_number(t) or UNSAVED.match(t) for t in texts)

    def without_words(self, places: Sequence[int]) -> list[int]:
        """Leave out the columns of remarks, and say so."""
        if worded := [place for place in places if self.holds_only_words(place)]:
            self._notes.warn(
                f"The columns {self.titles(worded)} hold text such as "
                f"{self.texts(worded[0])[0]!r} and no numbers, and were left out."
            )
        return [place for place in places if place not in worded]

    def read(
        self,
        numbers: Sequence[int] = (),
        labels: Sequence[int] = (),
        names: Sequence[int] = (),
        *,
        groups: Sequence[int] = (),
    ) -> pd.DataFrame:
        """Return these columns by position, indexed by the number of the row in the file.

        `names` are labels that no spelling makes missing. `groups` are those among the `labels`
        whose number is limited. Rows with nothing in them are skipped, but in a table of one
        column that is how a missing value looks, and they stay.
        """
        quick = self._parse_quickly(numbers)
        frame = self._grid.parse() if quick is None else quick
        for place in groups:
            if frame[place].nunique() > MOST_GROUPS:
                check_group_count(frame[place][_filled(frame[numbers[0]])].nunique())
        filled = np.column_stack([_filled(frame[place]) for place in frame.columns])
        self._check_width(frame, filled, [*numbers, *labels, *names])
        if not filled.any():
            raise InputError(f"it has no rows below its header, {listing(self.names)}")
        if len(self.names) > 1 and not filled.any(axis=1).all():
            frame = frame.take(np.flatnonzero(filled.any(axis=1)))
        self._check_saved(frame, [*numbers, *labels, *names])
        self._point_out_merged_numbers(numbers)
        columns: dict[int, Any] = {place: frame[place] for place in numbers}
        if quick is None:
            columns = self._numbers(columns)
        missing = cells.MISSING_LABELS if self.how.missing is None else self.how.missing
        for place in (*labels, *names):
            columns[place] = self._labels(place, frame[place], () if place in names else missing)
        for place in labels:
            point_out_equal_numbers(
                self.title(place), columns[place].dropna().unique(), self._notes
            )
        return pd.DataFrame(columns, index=frame.index, copy=False)

    def skip_first_row(self) -> None:
        """Take the first row with content for a second line of the header."""
        self.layout = self.layout._replace(header_row=self.occupied_rows[0])
        self._grid = TableBody(self.sheet.text, self.layout)
        del self.sample, self.occupied_rows

    def _numbers(self, columns: dict[int, Any]) -> dict[int, Any]:
        usual = "," if self.layout.delimiter == ";" else "."
        missing = cells.MISSING_NUMBERS if self.how.missing is None else self.how.missing
        text = {i: column.astype(object).rename(self.title(i)) for i, column in columns.items()}
        return cells.parse_numbers(text, self.how.decimal, usual, missing)

    def _labels(self, place: int, text: "pd.Series[Any]", missing: Collection[str]) -> Any:
        if self.how.fill_down:
            text = text.where(_filled(text)).ffill()
        elif merges := [m for m in self.sheet.merges if m.left == place and m.bottom > m.top]:
            values, rows = text.to_numpy(copy=True), text.index.to_numpy()
            for merge in merges:
                start, stop = np.searchsorted(rows, [merge.top, merge.bottom + 1])
                if start < stop and rows[start] == merge.top:
                    values[start:stop] = values[start]
            text = pd.Series(values, index=text.index, dtype=object)
        labels = cells.parse_labels(self.title(place), text, missing, self._notes)
        coded = self.sheet.value_labels.get(self.names[place])
        return cells.decode_labels(labels, coded) if coded else labels

    def _parse_quickly(self, numbers: Sequence[int]) -> pd.DataFrame | None:
        """Let pandas read the numbers, if they are plain; it is many times quicker."""
        how = self.how
        if self.layout.delimiter in ";." or how.decimal == "," or how.missing is not None:
            return None
        frame = self._grid.parse(numbers)
        plain_numbers = all(frame[place].dtype.kind in "fi" for place in numbers)
        return frame if plain_numbers else None

    def _check_saved(self, frame: pd.DataFrame, places: Sequence[int]) -> None:
        if not (self.sheet.gridded and b"<unsaved" in self.sheet.text):
            return
        texts = [str(cell) for place in places for cell in (self.names[place], *frame[place])]
        if found := [match[1] for match in map(UNSAVED.fullmatch, texts) if match]:
            more = f" (and {len(found) - 1:,} more like it)" if len(found) > 1 else ""
            raise InputError(
                f"cell {found[0]}{more} has a formula with no saved value; open the workbook in a "
                "spreadsheet program and save it, which works the formulas out"
            )

    def _point_out_merged_numbers(self, numbers: Sequence[int]) -> None:
        tall = [m for m in self.sheet.merges if m.bottom > m.top > self.layout.header_row]
        if merged := sorted({merge.left for merge in tall}.intersection(numbers)):
            self._notes.warn(
                f"Numbers in merged cells of {self.titles(merged)} were read for their first row "
                "only. If they hold for each row, repeat them."
            )

    def _check_width(self, frame: pd.DataFrame, filled: Mask, used: Sequence[int]) -> None:
        """Refuse text cells just to the right of the header: one has been split in two."""
        last = max([place for place, name in enumerate(self.names) if name] + list(used))
        beyond = filled[:, last + 1 :]
        if beyond.any():
            if not self.sheet.gridded and beyond[:, 0].any():
                raise _too_wide(frame.index[beyond[:, 0]][0])
            self._notes.add(
                "Cells to the right of the last heading were left out, from row "
                f"{frame.index[np.nonzero(beyond)[0]][0]} on."
            )
        if self.layout.shifted and self.layout.delimiter == ",":
            # An unquoted decimal comma also gives each row one cell more than the header.
            first = frame[0][filled[:, 0]].astype(str)
            counting = first.tolist() == [str(n) for n in range(1, len(first) + 1)]
            if not (counting or (first.is_unique and not first.str.fullmatch(r"-?\d+").all())):
                raise _too_wide(first.index[0])


def _filled(column: "pd.Series[Any]") -> Any:
    if column.dtype.kind in "fi":
        return column.notna().to_numpy()
    texts = map(str.strip, map(str, column.tolist()))
    return np.fromiter(map(bool, texts), bool, len(column)) & column.notna().to_numpy()


def _too_wide(row: int) -> InputError:
    return InputError(
        f"row {row} has more cells than the header has names; give each column a heading, quote "
        "any cell that holds the delimiter (a decimal comma too), or set --delimiter or "
        "--header-row"
    )
