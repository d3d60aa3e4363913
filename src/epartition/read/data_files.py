"""The data of a model, whose formula leaves open which columns are numbers."""

from collections.abc import Collection, Iterable

import pandas as pd

from epartition._notes import Notes
from epartition.read.labels import natural_key, plain
from epartition.read.long_files import load_long
from epartition.read.reading import Reading, reading_of
from epartition.read.table import Table


class DataFile:
    """A file that is read once. The `wanted` names help to find its sheet and its header.

    Attributes
    ----------
    header : list of str
        The headings that it has, spelt as in `wanted` where only case or spacing differs.
    """

    def __init__(self, source: str, wanted: Collection[str], how: Reading, notes: Notes) -> None:
        self._source, self._how, self._notes = source, how, notes
        with reading_of(source, how):
            self._table = Table(source, wanted, how, notes)
        names = self._table.names
        respelt = {plain(name): name for name in sorted(wanted) if name not in names}
        self.header = [
            name if name in wanted else respelt.get(plain(name), name)
            for name in filter(None, names)
        ]

    def read(
        self,
        columns: Iterable[str],
        *,
        numbers: Iterable[str] = (),
        labels: Iterable[str] = (),
        groups: Iterable[str] = (),
    ) -> pd.DataFrame:
        """Read the `columns` as what they hold, and the `numbers` and `labels` as just that.

        A column that is mostly numbers is one of numbers, so that stray text in it is an error.
        The `numbers` are the response, which may have replicates side by side. The `groups` are
        the columns that are compared, whose labels may not be too many.

        Returns
        -------
        DataFrame
            The columns under the names given, indexed by the rows' numbers in the file. Numbers
            are floats. Labels are Categoricals of text, in the file's own order or else sorted.
        """
        table, numbers, labels = self._table, list(numbers), list(labels)
        with reading_of(self._source, self._how):
            places = {name: table.find(name) for name in [*columns, *numbers, *labels]}
            text = {places[name] for name in labels}
            responses = sorted({places[name] for name in numbers})
            open_kind = set(places.values()).difference(text, responses)
            text |= {place for place in open_kind if not table.holds_numbers(place)}
            others, compared = sorted(open_kind - text), sorted({places[n] for n in groups} & text)
            frame = load_long(table, responses, others, sorted(text), self._notes, groups=compared)
        for place in text:
            if not isinstance(frame[place].dtype, pd.CategoricalDtype):
                order = sorted(frame[place].dropna().unique(), key=natural_key)
                frame[place] = pd.Categorical(frame[place], order)
        return pd.DataFrame({name: frame[place] for name, place in places.items()})
