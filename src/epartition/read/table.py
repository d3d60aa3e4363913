"""The one reader of tables, for every command."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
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
from epartition.read.layout import Layout, TableBody, cropped, find_layout, transposed
from epartition.read.reading import Reading, reading_of
from epartition.read.regions import FoundTable, find_tables, list_tables
from epartition.read.sheet import UNSAVED, Sheet
from epartition.read.sources import open_sheet


class Headings:
    """Columns by name. Letter case, spacing and punctuation matter only where two are alike.

    Attributes
    ----------
    names : list of str
        The headings, "" where a column has none.
    """

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self._by_key: dict[str, list[int]] = {}
        for place, name in enumerate(names):
            if name:
                self._by_key.setdefault(plain(name), []).append(place)

    def title(self, place: int) -> str:
        """Return a column's heading, or words for it if it has none."""
        return self.names[place] or f"column {place + 1}"

    def as_typed(self, place: int) -> str:
        """Name a column as an option would take it."""
        return repr(self.names[place]) if self.names[place] else str(place + 1)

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
        return sorted(i for key in set(map(plain, spellings)) for i in self._by_key.get(key, ()))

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
        if alike := self.matching([name := name.strip()]):
            return [place for place in alike if self.names[place] == name] or alike
        unheaded = [place for place, own in enumerate(self.names) if not own]
        return [place for place in unheaded if str(place + 1) == name] if name else unheaded[:1]


_SAMPLE_ROWS = 5_000  # by which a column's kind is judged


class Table(Headings):
    """A file whose header has been found, with the help of the `wanted` names.

    In a `grouped` table, the header is the row of the headings that span the others.

    Attributes
    ----------
    sheet : Sheet
    layout : Layout
    how : Reading
    failed : dict
        By position, the error of each column that was allowed to fail alone and did.
    """

    def __init__(
        self,
        source: str,
        wanted: Collection[str],
        how: Reading,
        notes: Notes,
        *,
        grouped: bool = False,
    ) -> None:
        def arranged(sheet: Sheet, notes: Notes) -> tuple[Sheet, Layout]:
            sheet = cropped(sheet, how.cells) if how.cells else sheet
            sheet = transposed(sheet, how.header_row, notes) if how.transpose else sheet
            header_row = sheet.header_row or how.header_row
            return sheet, find_layout(sheet.text, wanted, sheet.delimiter, header_row)

        def suits(sheet: Sheet) -> bool:
            try:
                layout = arranged(sheet, Notes())[1]
            except InputError:
                return False
            return layout.matches > 0 if any(wanted) else layout.has_numbers

        self._source, self._by_name, self.how, self._notes = source, any(wanted), how, notes
        self._whole = open_sheet(source, how, suits, notes)
        self.sheet, layout = arranged(self._whole, notes)
        if layout.shifted and self.sheet.gridded:  # where cells cannot slip sideways
            layout = layout._replace(names=[*layout.names[1:], ""], shifted=False)
        self._headings_span = grouped or how.fill_right
        self.failed: dict[int, InputError] = {}
        self.set_header(layout.by_groups() if grouped else layout)
        if chosen := how.cells:
            cut = [each for each in self.tables if chosen.union(each.cells) != chosen]
            part = f", which leaves out part of the table {list_tables(cut)}" if cut else ""
            notes.add(f"Only the cells {how.range} were read{part}.")
        if self.layout.titles:
            notes.add(f"The header is row {self.layout.header_row}; the text above was skipped.")
        if hidden := len(self.sheet.hidden_rows):
            notes.warn(
                f"The sheet hides or filters out {hidden:,} of its rows, which were read like the "
                "others. If they should not count, delete them."
            )

    def set_header(self, layout: Layout) -> None:
        """Take a layout's names for the headings, and the rows below its header for the body."""
        Headings.__init__(self, layout.names)
        self.layout, self._body = layout, TableBody(self.sheet.text, layout)
        for cached in ("sample", "occupied_rows"):
            vars(self).pop(cached, None)

    @cached_property
    def tables(self) -> list[FoundTable]:
        """The tables on the sheet, or those that a range touches."""
        chosen = self.how.cells
        return [t for t in find_tables(self._whole) if not chosen or chosen.overlaps(t.cells)]

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        """Name the file in any error about its content, and the tables that --range could read."""
        with reading_of(self._source, self.how):
            try:
                yield
            except InputError as error:
                raise InputError(self._with_tables(str(error))) from None

    def _with_tables(self, problem: str) -> str:
        try:
            tables = self.tables
        except InputError:
            return problem
        if len(tables) > 1:
            several = f"it holds {len(tables):,} tables: {list_tables(tables)}"
            as_one = f". Read as one table: {problem}" if self._by_name or self.how.range else ""
            return f"{several}; choose one with --range{as_one}"
        if tables and tables[0].has_text_around and not self.how.range:
            return f"{problem}. If the table is only {tables[0]}, add --range {tables[0].cells}"
        return problem

    @cached_property
    def sample(self) -> pd.DataFrame:
        """The first rows as text, with "" for what is empty."""
        return self._body.parse(rows=_SAMPLE_ROWS).fillna("")

    @cached_property
    def occupied_rows(self) -> list[int]:
        """The numbers of those among the first rows that have content."""
        return self.sample.index[(self.sample != "").any(axis=1)].tolist()

    @property
    def margin(self) -> int:
        """The first column with content, where the rows' labels stand if they have any."""
        return next((place for place in range(len(self.names)) if self.texts(place)), 0)

    def texts(self, place: int) -> list[str]:
        """Return the cells of a column's first rows, other than those that are missing."""
        missing = cells.MISSING_NUMBERS if self.how.missing is None else self.how.missing
        absent = {"", *(spelling.casefold() for spelling in missing)}
        stripped = map(str.strip, self.sample[place].tolist())
        return [text for text in stripped if text.casefold() not in absent]

    def holds_numbers(self, place: int) -> bool:
        """Tell whether most of a column's values are numbers, and not codes with labels."""
        texts = self.texts(place)
        if all(text in self._codes(place) for text in texts):
            return False
        return 2 * sum(map(cells.is_number, texts)) > len(texts)

    def is_covariate(self, place: int) -> bool:
        """Tell a covariate from a factor, going by what SPSS or Stata declare of their codes."""
        name, texts, codes = self.title(place), set(self.texts(place)), self._codes(place)
        measure, labelled = self.sheet.measures.get(name), texts.intersection(codes)
        if not self.holds_numbers(place):
            if labelled and measure == "scale":
                self._notes.warn(
                    f"Column {name!r} is declared a scale, but each of its values has a label, so "
                    "it was read as a factor. If it is a covariate, remove its labels."
                )
            return False
        if measure in ("nominal", "ordinal") and all(t.lstrip("-").isdecimal() for t in texts):
            (self._notes.add if labelled else self._notes.warn)(
                f"Column {name!r} is declared {measure}, so where it stands alone its numbers are "
                "the codes of a factor. If it is a covariate, declare it a scale."
            )
            return False
        if labelled and measure != "scale":
            self._notes.warn(
                f"Only some values of column {name!r} have labels, and it was read as a covariate. "
                f"If its numbers are codes, write factor({name}) in the formula."
            )
        return True

    def _codes(self, place: int) -> Mapping[str, str]:
        return self.sheet.value_labels.get(self.names[place], {})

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
        alone: Collection[int] = (),
    ) -> pd.DataFrame:
        """Return these columns by position, indexed by the number of the row in the file.

        `names` are labels that no spelling makes missing. `groups` are those among the `labels`
        whose number is limited. Of the `numbers`, those that may fail `alone` are left empty if
        they do. Rows with nothing in them are skipped, but in a table of one column that is how a
        missing value looks, and they stay.
        """
        frame, as_text = self._parse(numbers, alone)
        for place in groups:
            if frame[place].nunique() > MOST_GROUPS:
                check_group_count(frame[place][_filled(frame[numbers[0]])].nunique())
        filled = np.column_stack([_filled(frame[place]) for place in frame.columns])
        self._check_width(frame, filled, [*numbers, *labels, *names])
        if not filled.any():
            raise InputError(f"it has no rows below its header, {listing(self.names)}")
        if len(self.names) > 1 and not filled.any(axis=1).all():
            frame = frame.take(np.flatnonzero(filled.any(axis=1)))
        self._check_saved(frame, [*labels, *names])
        self._point_out_merged_numbers(numbers)
        columns: dict[int, Any] = {place: frame[place] for place in numbers}
        columns |= self._numbers(frame, as_text, alone)
        for place in numbers:
            if codes := self._codes(place):
                cells.point_out_coded_answers(self.title(place), columns[place], codes, self._notes)
        missing = cells.MISSING_LABELS if self.how.missing is None else self.how.missing
        for place in (*labels, *names):
            columns[place] = self._labels(place, frame[place], () if place in names else missing)
        for place in labels:
            point_out_equal_numbers(
                self.title(place), columns[place].dropna().unique(), self._notes
            )
        return pd.DataFrame(columns, index=frame.index, copy=False)

    def _numbers(
        self, frame: pd.DataFrame, places: Sequence[int], alone: Collection[int]
    ) -> dict[int, Any]:
        """Read columns of text together, as they share a decimal mark, or failing that singly."""
        usual = "," if self.layout.delimiter == ";" else "."
        missing = cells.MISSING_NUMBERS if self.how.missing is None else self.how.missing
        try:
            self._check_saved(frame, places)
            text = {i: frame[i].astype(object).rename(self.title(i)) for i in places}
            return cells.parse_numbers(text, self.how.decimal, usual, missing)
        except InputError as error:
            if not any(place in alone for place in places):
                raise
            if len(places) == 1:
                self.failed[places[0]] = error
                return {places[0]: np.full(len(frame), np.nan)}
        return {i: self._numbers(frame, [i], alone)[i] for i in places}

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
        return cells.decode_labels(labels, codes) if (codes := self._codes(place)) else labels

    def _parse(
        self, numbers: Sequence[int], alone: Collection[int]
    ) -> tuple[pd.DataFrame, Sequence[int]]:
        """Let pandas read plain numbers, many times quicker, and say which are still text."""
        how, unsaved = self.how, b"<unsaved" in self.sheet.text
        if (
            self.layout.delimiter in ";."
            or how.decimal == ","
            or how.missing is not None
            or unsaved
        ):
            return self._body.parse(), numbers
        frame = self._body.parse(numbers)
        kinds = [dtype.kind for dtype in frame.dtypes]
        if all(kinds[place] in "fi" for place in numbers):
            return frame, ()
        # Columns that are analysed together must agree on a decimal mark, so all are read again.
        done = {place for place in alone if kinds[place] in "fi"}
        return self._body.parse(sorted(done)), [place for place in numbers if place not in done]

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
        if self._headings_span and last not in used:  # its replicates, which were not asked for
            last = len(self.names) - 1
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


@contextmanager
def open_table(
    source: str, wanted: Collection[str], how: Reading, notes: Notes, *, grouped: bool = False
) -> Iterator[Table]:
    """Read a file, and explain the errors that arise while its table is in use."""
    with reading_of(source, how):
        table = Table(source, wanted, how, notes, grouped=grouped)
    with table.explaining_errors():
        yield table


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
