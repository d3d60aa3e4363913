"""The one reader of tables, for every command."""

import io
import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epartition._checks import listing, unknown_name
from epartition._notes import Notes
from epartition.errors import InputError
from epartition.read import cells, sources
from epartition.read.layout import Layout, find_layout, plain, transposed
from epartition.read.reading import Reading

# Before 3.1, pandas gives up the last digits of a number unless it is asked not to.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}


class Table:
    """A CSV, TSV or xlsx file whose header has been found, with the help of the `wanted` names.

    Attributes
    ----------
    names : list of str
        The headings, "" where a column has none.
    """

    def __init__(self, source: str, wanted: Collection[str], how: Reading, notes: Notes) -> None:
        self._how, self._notes = how, notes
        data, delimiter = sources.read_bytes(source), how.delimiter

        def layout_of(text: bytes) -> Layout:
            return find_layout(text, wanted, delimiter, how.header_row)

        if sources.is_workbook(data):
            delimiter = ","
            data = sources.sheet_as_csv(data, how.sheet, lambda t: layout_of(t).matches > 0, notes)
        elif how.sheet is not None:
            raise InputError("it is text, not a workbook, so it has no sheets; leave out --sheet")
        else:
            data = sources.to_utf8(data, how.encoding, notes)
        if how.transpose:
            data, delimiter = transposed(data, delimiter, how.header_row, notes)
        header_row = 1 if how.transpose else how.header_row
        self._data, self._layout = data, find_layout(data, wanted, delimiter, header_row)
        self.names = self._layout.names
        if self._layout.titles:
            notes.add(f"The header is row {self._layout.header_row}; the text above was skipped.")

    def title(self, place: int) -> str:
        """Return a column's heading, or words for it if it has none."""
        return self.names[place] or f"column {place + 1}"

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
            twins = listing(self.names[i] for i in places)
            raise InputError(f"several columns match {name!r}: {twins}; rename all but one")
        return places[0]

    def _places(self, name: str) -> list[int]:
        name = name.strip()
        if exact := [i for i, own in enumerate(self.names) if own == name]:
            return exact if name else exact[:1]
        unheaded = [i for i, own in enumerate(self.names) if not own and str(i + 1) == name]
        return self.matching([name]) or unheaded

    def find_role(self, role: str, spellings: Collection[str]) -> int:
        """Return the position of the one column that goes by any of these spellings."""
        return self.only(role, self.matching(spellings), "")

    def only(self, role: str, places: Sequence[int], flag: str) -> int:
        """Return the one candidate for a role, or advise the `flag` that names its column."""
        if len(places) > 1:
            twins = listing(self.names[place] for place in places)
            remedy = f"choose one with {flag}" if flag else "keep one"
            raise InputError(f"several columns could be {role!r}: {twins}; {remedy}")
        if not places:
            found = listing(filter(None, self.names))
            remedy = f". Name it with {flag}" if flag else ""
            raise InputError(f"it needs a column {role!r}; its header has {found}{remedy}")
        return places[0]

    def holds_numbers(self, place: int) -> bool:
        """Tell whether most of a column's values are numbers."""
        missing = cells.MISSING_NUMBERS if self._how.missing is None else self._how.missing
        return cells.mostly_numbers(self._parse(())[place], missing)

    def matching(self, spellings: Collection[str]) -> list[int]:
        """Return the positions of the columns that go by any of these spellings."""
        keys = set(map(plain, spellings))
        return [i for i, own in enumerate(self.names) if own and plain(own) in keys]

    def read(
        self, numbers: Sequence[int] = (), labels: Sequence[int] = (), names: Sequence[int] = ()
    ) -> pd.DataFrame:
        """Return these columns by position, indexed by the number of the row in the file.

        `names` are labels that no spelling makes missing. Rows with nothing in them are skipped,
        but in a table of one column that is how a missing value looks, and they stay.
        """
        quick = self._parse_quickly(numbers)
        frame = self._parse(()) if quick is None else quick
        filled = np.column_stack([_filled(frame[place]) for place in frame.columns])
        self._check_width(frame, filled)
        if not filled.any():
            raise InputError(f"it has no rows below its header, {listing(self.names)}")
        if len(self.names) > 1 and not filled.any(axis=1).all():
            frame = frame.take(np.flatnonzero(filled.any(axis=1)))
        missing = self._how.missing
        columns: dict[int, Any] = {place: frame[place] for place in numbers}
        if quick is None:
            columns = self._numbers(columns, cells.MISSING_NUMBERS if missing is None else missing)
        for place in (*labels, *names):
            absent = () if place in names else cells.MISSING_LABELS if missing is None else missing
            text = frame[place]
            if self._how.fill_down:
                text = text.where(_filled(text)).ffill()
            columns[place] = cells.parse_labels(self.title(place), text, absent, self._notes)
        return pd.DataFrame(columns, index=frame.index, copy=False)

    def _numbers(self, columns: dict[int, Any], missing: Collection[str]) -> dict[int, Any]:
        usual = "," if self._layout.delimiter == ";" else "."
        text = {self.names[place]: column.astype(object) for place, column in columns.items()}
        if len(text) < len(columns):
            raise InputError(f"two columns have the same heading, among {listing(self.names)}")
        values = cells.parse_numbers(text, self._how.decimal, usual, missing)
        return {place: values[self.names[place]] for place in columns}

    def _parse_quickly(self, numbers: Sequence[int]) -> pd.DataFrame | None:
        """Let pandas read the numbers, if they are plain; it is many times quicker."""
        how = self._how
        if self._layout.delimiter == ";" or how.decimal == "," or how.missing is not None:
            return None
        frame = self._parse(numbers)
        plain_numbers = all(frame[place].dtype.kind in "fi" for place in numbers)
        return frame if plain_numbers else None

    def _parse(self, numbers: Sequence[int]) -> pd.DataFrame:
        places, skipped = range(len(self.names)), self._layout.header_row
        empty: Any = {place: [""] for place in numbers}
        try:
            frame: pd.DataFrame = pd.read_csv(
                io.BytesIO(self._data),
                sep=self._layout.delimiter,
                header=None,
                names=places,
                skiprows=skipped,
                skip_blank_lines=False,
                skipinitialspace=True,
                dtype={place: object for place in places if place not in numbers},
                keep_default_na=False,
                na_values=empty,
                low_memory=False,
                **_EXACT,
            )
        except pd.errors.ParserError as error:
            line = re.search(r"Expected \d+ fields in line (\d+)", str(error))
            if line:
                raise _too_wide(int(line[1])) from None
            raise InputError(f"a quotation mark is never closed ({str(error).strip()})") from None
        frame.index = pd.RangeIndex(skipped + 1, skipped + 1 + len(frame))
        return frame

    def _check_width(self, frame: pd.DataFrame, filled: Any) -> None:
        """Refuse cells to the right of the header: one of them has been split in two."""
        last = max(place for place, name in enumerate(self.names) if name)
        if (spilt := filled[:, last + 1 :].any(axis=1)).any():
            raise _too_wide(frame.index[spilt.argmax()])
        if self._layout.shifted and self._layout.delimiter == ",":
            # An unquoted decimal comma also gives each row one cell more than the header.
            first = frame[0][filled[:, 0]].astype(str)
            counting = first.tolist() == [str(n) for n in range(1, len(first) + 1)]
            if not (counting or (first.is_unique and not first.str.fullmatch(r"-?\d+").all())):
                raise _too_wide(first.index[0])


def _filled(column: "pd.Series[Any]") -> Any:
    if column.dtype.kind in "fi":
        return column.notna().to_numpy()
    codes, texts = pd.factorize(column)
    return np.array([*(bool(str(text).strip()) for text in texts), False])[codes]


def _too_wide(row: int) -> InputError:
    return InputError(
        f"row {row} has more cells than the header has names; give each column a heading, quote "
        "any cell that holds the delimiter (a decimal comma too), or set --delimiter or "
        "--header-row"
    )
