"""Means, their covariance and their pairs, in the tables that R makes of an emmeans object."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from epartition._checks import Name, as_floats, check_distinct, listing, unknown_name
from epartition._interface import option
from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.errors import InputError
from epartition.read.cells import is_number
from epartition.read.columns import as_frame
from epartition.read.labels import check_group_count, plain
from epartition.read.reading import Reading
from epartition.read.table import open_table

BACK_TRANSFORMED = ("response", "prob", "rate")
"""What emmeans calls means on the scale of the response."""

_MEANS = ("emmean", "lsmean", "estimate", "mean", *BACK_TRANSFORMED)
_SE = ("se", "stderror", "stderr", "standarderror", "sem")
_T = ("tratio", "zratio", "t", "z")
_LIMITS = ("lower", "upper", "lowercl", "uppercl", "asymplcl", "asympucl")
_STATISTICS = (*_SE, *_T, *_LIMITS, "df", "n", "sd", "null", "p", "pvalue")
_ROW_NAMES = re.compile(r"|Unnamed: 0|X|\.\.\.1|index|level_\d")
_COLUMN_NUMBER = re.compile(r"[VX]?[0-9]+")
_NUMBER = re.compile(r"\d+([.,]\d+)?(e[-+]?\d+)?")

Cell = tuple[Name, ...]


@dataclass(frozen=True, eq=False)
class MeanTable:
    """A row for each mean.

    Attributes
    ----------
    factors : dict
        The labels in each column that tells the means apart, by its heading.
    heading : str
        That of the `values`.
    se, df : ndarray or None
        None if there is no such column.
    by : tuple of str
        The `factors` that give the strata; the others give the groups.
    row_numbers : list of int
        The rows' own numbers, if they have any, which show whether they were sorted.
    """

    factors: dict[str, list[Name]]
    heading: str
    values: Floats
    se: Floats | None
    df: Floats | None
    row_numbers: list[int]
    by: tuple[str, ...] = ()

    @property
    def group(self) -> tuple[str, ...]:
        """The factors that are compared."""
        return tuple(name for name in self.factors if name not in self.by)

    def cells(self, factors: Sequence[str]) -> list[Cell]:
        """Return each row's labels in these factors."""
        return [tuple(self.factors[name][i] for name in factors) for i in range(len(self.values))]

    def with_roles(self, group: Sequence[str], by: Sequence[str], notes: Notes) -> Self:
        """Say which factors are compared. Any other that varies can only give strata."""
        check_distinct(f"column of {option('group')} and {option('by')}", [*group, *by])
        factors, named = dict(self.factors), [*group, *by]
        for name in (name for name in named if name not in factors):
            alike = [own for own in factors if plain(own) == plain(name) and own not in named]
            unheaded = [own for own in factors if _is_unheaded(own) and own not in named]
            if len(found := alike or unheaded) != 1:
                raise unknown_name("column of labels", name, factors)
            factors[name] = factors.pop(found[0])
        rest = [name for name in factors if name not in named and len(set(factors[name])) > 1]
        if group and rest:
            notes.add(f"The groups are compared within each label of {listing(rest)}.")
            by = [*by, *rest]
        elif len(group := group or rest) > 1 and not named:
            notes.add(
                f"All combinations of {listing(rest)} are compared. To compare within each label "
                f"of one of them, add {option('by', rest[-1])}."
            )
        if not group:
            raise InputError("the table of means needs a column whose labels name the groups")
        return replace(self, factors={n: factors[n] for n in [*group, *by]}, by=tuple(by))


class PairTable(NamedTuple):
    """The rows of the two means in each pair, its df, and its t statistic if that is given."""

    ends: list[tuple[int, int]]
    df: Floats
    t: Floats | None


def read_means(table: Any) -> MeanTable:
    """Read means by name, or a table whose labels stand before its means, or else after them."""
    if isinstance(table, Mapping) and not any(map(np.ndim, table.values())):
        table = pd.Series(dict(table), dtype=object)
    frame = as_frame(table.to_frame("mean") if isinstance(table, pd.Series) else table)
    check_group_count(len(frame))
    headings = list(map(str, frame.columns))
    check_distinct("heading", headings)
    place, index = _mean_column(headings), frame.index
    columns = {
        str(name or f"level_{i}"): index.get_level_values(i) for i, name in enumerate(index.names)
    }
    own = {name: pd.Index(frame.iloc[:, i]) for i, name in enumerate(headings) if i != place}
    columns |= {name: own[name] for name in headings[:place]}
    if all(
        plain(name) in _STATISTICS or (_is_unheaded(name) and _counts(list(labels)))
        for name, labels in columns.items()
    ):
        columns |= own  # nothing to the left names the means
    factors = {
        name: labels.tolist()
        for name, labels in columns.items()
        if plain(name) not in _STATISTICS and not labels.isna().all()
    }
    row_names = _without_row_names(factors)
    for name in (name for name in factors if columns[name].hasnans):
        raise InputError(f"each mean needs a label in column {name!r}, and some have none")
    numbers = [int(str(label)) for label in row_names] if _are_numbers(row_names) else []
    values = as_floats(
        "mean", frame.iloc[:, place] if index.is_unique else frame.iloc[:, place].array
    )
    se, df = _column(frame, _SE), _column(frame, ["df"])
    return MeanTable(factors, headings[place], values, se, df, numbers)


def title_of(factors: Sequence[str]) -> str:
    """Name some factors for a reader."""
    return ":".join("group" if _is_unheaded(name) else name for name in factors)


def _is_unheaded(heading: str) -> bool:
    return "\n" in heading or (heading != "X" and bool(_ROW_NAMES.fullmatch(heading)))


def _mean_column(headings: Sequence[str]) -> int:
    """Find the means: emmeans puts them just before their errors, whatever it calls them."""
    keys = list(map(plain, headings))
    end = next((place for place, key in enumerate(keys) if key in _SE), 0)
    if end and keys[end - 1] not in _STATISTICS:
        return end - 1
    if known := [keys.index(name) for name in _MEANS if name in keys]:
        return known[0]
    raise InputError(
        "the table of means needs a column such as 'emmean', 'estimate' or 'mean'; its header has "
        f"{listing(filter(None, headings))}"
    )


def _without_row_names(factors: dict[str, list[Name]]) -> list[Name]:
    """Remove the columns that only name the rows, and return the last of them."""
    removed: list[Name] = []
    for name in [name for name in factors if _ROW_NAMES.fullmatch(name)]:
        own, others = factors[name], [labels for key, labels in factors.items() if key != name]
        if len(set(zip(*others, strict=True))) == len(own) or (others and _counts(own)):
            removed = factors.pop(name)
    return removed


def _counts(labels: Sequence[Name]) -> bool:
    texts = list(map(str, labels))
    return any(texts == list(map(str, range(first, first + len(texts)))) for first in (0, 1))


def _are_numbers(labels: Sequence[Name]) -> bool:
    return all(str(label).isdecimal() for label in labels)


def _column(frame: pd.DataFrame, keys: Sequence[str]) -> Floats | None:
    names = [name for name in frame.columns if plain(str(name)) in keys]
    return as_floats(str(names[0]), frame[names[0]].to_numpy()) if names else None


class _Spellings:
    """The ways in which R or a user may write each combination of some factors' labels."""

    def __init__(self, means: MeanTable, factors: Sequence[str]) -> None:
        spelt = {
            (text, cell) for cell in set(means.cells(factors)) for text in self._of(cell, factors)
        }
        self._exact = self._unambiguous(spelt)
        self._loose = self._unambiguous({(self._loosely(text), cell) for text, cell in spelt})

    def find(self, label: Any) -> Cell | None:
        """Return the combination. emmeans puts a label with a minus sign in brackets."""
        text = ":".join(map(_spell, label)) if isinstance(label, tuple) else _spell(label)
        bare = text[1:-1] if text.startswith("(") and text.endswith(")") else text
        found = self._exact.get(text) or self._exact.get(bare)
        return found or self._loose.get(self._loosely(text)) or self._loose.get(self._loosely(bare))

    @staticmethod
    def _of(cell: Cell, factors: Sequence[str]) -> Iterator[str]:
        """Join the labels in any order, with or without the factor's name before a number."""
        bare = list(map(_spell, cell))
        named = [f"{f}{t}" if is_number(t) else t for f, t in zip(factors, bare, strict=True)]
        for parts in (bare, named):
            for order in itertools.islice(itertools.permutations(parts), 24):
                yield from (separator.join(order) for separator in (":", " ", ".", ",", ", ", "_"))

    @staticmethod
    def _loosely(text: str) -> str:
        """In a ratio, emmeans also turns the minus signs within a label into strokes."""
        text = " ".join(text.casefold().split()).replace(" / ", " - ")
        return _NUMBER.sub(lambda number: f"{float(number[0].replace(',', '.')):.7g}", text)

    @staticmethod
    def _unambiguous(spelt: set[tuple[str, Cell]]) -> dict[str, Cell]:
        counts = Counter(text for text, _ in spelt)
        return {text: cell for text, cell in spelt if counts[text] == 1}


def _spell(label: Name) -> str:
    return f"{label:.15g}" if isinstance(label, float) else str(label).strip()


def read_covariance(cov: Any, means: MeanTable) -> tuple[Floats, bool]:
    """Return the covariance in the order of the means, and whether labels gave that order."""
    frame = as_frame(cov) if isinstance(cov, Mapping | pd.DataFrame) else None
    if frame is not None and frame.shape[1] == len(frame) + 1:
        frame = frame.set_index(frame.columns[0])
    try:
        matrix = np.array(cov if frame is None else frame, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("the covariance must be a square matrix of numbers") from None
    size, known = len(means.values), np.flatnonzero(~np.isnan(means.values))
    if matrix.ndim != 2 or len(matrix) != len(matrix.T) or len(matrix) not in (size, len(known)):
        raise InputError(
            f"the covariance needs a row and a column for each of the {size} means, and has "
            f"{' × '.join(map(str, matrix.shape)) or 'one number'}; in R, take vcov() of the "
            "emmeans object, not of the model"
        )
    labelled = None if frame is None else _places(frame, means)
    rows, columns = labelled or [range(size) if len(matrix) == size else known] * 2
    placed = np.full((size, size), np.nan)
    placed[np.ix_(rows, columns)] = matrix
    return np.where(np.isnan(placed), placed.T, placed), labelled is not None


def _places(frame: pd.DataFrame, means: MeanTable) -> list[Any] | None:
    """Return the mean in each row and in each column; None if they are only numbered.

    R heads an unlabelled matrix V1, V2 and so on, which may also be the names of varieties.
    """
    rows, columns = list(frame.index), list(frame.columns)
    spellings, cells = _Spellings(means, [*means.factors]), means.cells([*means.factors])
    numbered = all(_COLUMN_NUMBER.fullmatch(str(label)) for label in columns)
    rows_numbered = _are_numbers(rows) and list(map(str, rows)) != list(map(str, columns))
    if numbered and not rows_numbered and None not in map(spellings.find, rows):
        columns = rows if None in map(spellings.find, columns) else columns
    elif numbered and not (_are_numbers(columns) and None not in map(spellings.find, columns)):
        order = np.argsort([int(str(label).lstrip("VX")) for label in columns])
        if np.all(np.diff(order) > 0):
            return None
        if np.array_equal(order, np.argsort(means.row_numbers)):
            return [range(len(order))] * 2
        raise InputError(
            f"the covariance is in another order than the means: its columns are "
            f"{listing(columns)}. Label it as the means are, or put it in their order"
        )
    places = []
    for labels in (columns if rows_numbered else rows, columns):
        found = list(map(spellings.find, labels))
        if None in found:
            raise InputError(
                f"the covariance has the label {listing([labels[found.index(None)]])}, which names "
                "no mean; label it as the means are, or not at all if it is in their order"
            )
        check_distinct("label of the covariance", labels)
        places.append([cells.index(cell) for cell in found if cell])
    return places


def strata_of_pairs(pairs: Any, means: MeanTable) -> list[str]:
    """Return the factors within which a table of pairs compares."""
    headings = {plain(str(name)) for name in as_frame(pairs).columns}
    return [name for name in means.factors if plain(name) in headings - {""}]


def read_pairs(pairs: Any, means: MeanTable) -> PairTable:
    """Read a row for each pair, named by `contrast` or by `group1` and `group2`."""
    frame = as_frame(pairs)
    columns = {plain(str(name)): frame[name].tolist() for name in frame.columns}
    headings = [key for key in map(plain, means.by) if key in columns] or ["by"]
    df, two_sides = _column(frame, ["df"]), {"group1", "group2"} <= columns.keys()
    named = two_sides or "contrast" in columns
    if df is None or not named or (means.by and headings[0] not in columns):
        within = f", and {listing(means.by)} or 'by'" if means.by else ""
        raise InputError(
            "the table of degrees of freedom needs the columns 'df', and 'contrast' or 'group1' "
            f"and 'group2'{within}; its header has {listing(frame.columns)}"
        )
    groups, strata = _Spellings(means, means.group), _Spellings(means, means.by)
    cells = zip(means.cells(means.group), means.cells(means.by), strict=True)
    rows: dict[tuple[Cell | None, Cell | None], int] = {c: row for row, c in enumerate(cells)}
    ends = []
    for i in range(len(frame)):
        stratum = strata.find(tuple(columns[key][i] for key in headings)) if means.by else ()
        if two_sides:
            splits = [(columns["group1"][i], columns["group2"][i])]
        else:
            text = str(columns["contrast"][i])
            splits = [
                (text[: m.start()], text[m.end() :]) for m in re.finditer(r"\s[-–−/]\s", text)
            ]
        found = [[rows.get((groups.find(end), stratum), -1) for end in each] for each in splits]
        if len(found := [each for each in found if min(each) >= 0 and len(set(each)) == 2]) != 1:
            pair = " - ".join(map(str, splits[0])) if splits else columns["contrast"][i]
            where = f" within {listing(columns[key][i] for key in headings)}" if means.by else ""
            raise InputError(
                f"row {i + 1} of the table of degrees of freedom, {pair!r}, is not one pair of the "
                f"groups in {title_of(means.group)!r}{where}; take both tables from one object, "
                f"and check {option('by')}"
            )
        ends.append((found[0][0], found[0][1]))
    t, estimate, se = (_column(frame, keys) for keys in (_T, ["estimate"], _SE))
    if t is None and estimate is not None and se is not None:
        t = estimate / np.where(se > 0, se, np.nan)
    return PairTable(ends, df, t)


def load_table(source: str, how: Reading, notes: Notes, *, of_means: bool) -> pd.DataFrame:
    """Read a file of means or of pairs, with its labels as text."""
    how.refuse_replicates()
    with open_table(source, ["emmean", "estimate", "mean", "SE", "df"], how, notes) as table:
        numbers = {*table.matching([*_SE, *_T, "df"])}
        numbers |= {_mean_column(table.names)} if of_means else {*table.matching(["estimate"])}
        used = [i for i, name in enumerate(table.names) if name or table.texts(i)]
        frame = table.read(sorted(numbers), names=[i for i in used if i not in numbers])
    return frame[used].set_axis([table.names[i] for i in used], axis=1).reset_index(drop=True)


def load_square(source: str, how: Reading, notes: Notes) -> pd.DataFrame:
    """Read a file of covariances, with or without a row and a column of labels."""
    with open_table(source, (), how, notes) as table:
        check_group_count(len(table.names) - 1, "columns")
        used = [i for i, name in enumerate(table.names) if name or table.texts(i)]
        headings = [table.names[i] for i in used]
        if len(table.occupied_rows) == len(used) - 1 and all(map(is_number, headings)):
            body = table.read(used)
            return pd.DataFrame(
                [[float(text.replace(",", ".")) for text in headings], *body.values]
            )
        labelled = not headings[0] or table.holds_only_words(used[0])
        labels = used[:1] if labelled or len(table.occupied_rows) == len(used) - 1 else []
        numbers = used[len(labels) :]
        frame = table.read(numbers, names=labels)
    rows = frame[labels[0]].tolist() if labels else None
    return pd.DataFrame(frame[numbers].to_numpy(), rows, headings[len(labels) :])
