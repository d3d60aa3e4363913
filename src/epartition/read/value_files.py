"""A file of evidence: e-values, p-values or estimates by name, or a labelled square matrix."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epartition._checks import check_distinct, listing
from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.errors import InputError
from epartition.read.cells import complete
from epartition.read.labels import check_group_count, plain
from epartition.read.reading import Reading
from epartition.read.table import Table, open_table

SPELLINGS = {
    "hypothesis": ("hypothesis", "hypotheses"),
    "e": ("e", "e-value", "e-values", "e-val", "e-vals"),
    "p": ("p", "p-value", "p-values", "p-val", "p-vals", "p-unc", "Pr(>|t|)", "Pr(>|z|)"),
    "parameter": ("parameter", "parameters", "param", "term"),
    "estimate": ("estimate", "estimates", "est", "coef", "coefficient"),
    "se": ("se", "std error", "std err", "standard error"),
    "df": ("df", "dof", "degrees of freedom", "df error", "df resid", "residual df", "den df"),
}
"""Letter case, spaces and punctuation do not matter."""

_NUMBERS = {"e": ["e"], "p": ["p"], "estimate": ["estimate", "se"]}
_SEQUENCE_SEARCH = ("query", "hit", "qseqid", "sseqid", "bit score", "pident", "query cover")


@dataclass(frozen=True)
class Request:
    """What is already known of a table of evidence.

    Attributes
    ----------
    kind : {"e", "p", "estimate"}, optional
    column, name : str, optional
        The headings of the values and of their names.
    known : collection of str
        A model's hypotheses. With a model, every row needs a name of its own.
    needs_se : bool
        Whether estimates must come with their standard errors.
    or_estimates : bool
        Whether a table of estimates may stand in for one that lacks a column of that `kind`.
    """

    kind: str | None = None
    column: str | None = None
    name: str | None = None
    known: Collection[str] = ()
    needs_se: bool = True
    or_estimates: bool = False


class ValueColumns(NamedTuple):
    """`kind` is "e", "p" or "estimate". Each column is a Series by name, or an array."""

    kind: str
    values: Any
    se: Any = None
    df: Any = None


def load_values(source: str, request: Request, how: Reading, notes: Notes) -> ValueColumns:
    """Read the kind of evidence that was asked for, or the only kind there is."""
    how.refuse_replicates()
    usual = [each for role, own in SPELLINGS.items() if role != "df" for each in own]
    wanted = [*usual, *filter(None, [request.column, request.name])]
    with open_table(source, wanted, how, notes) as table:
        kind = request.kind or _only_kind(table)
        lacking = request.column is None and not table.matching(SPELLINGS[kind])
        if request.or_estimates and lacking and table.matching(SPELLINGS["estimate"]):
            kind = "estimate"
        elif lacking and kind == "estimate" and table.matching(SPELLINGS["p"]):
            raise InputError(
                "it has p-values, but the method needs a column 'estimate'; for p-values, choose "
                "--method by+ or holm+"
            )
        numbers = _number_columns(table, kind, request)
        role = "parameter" if kind == "estimate" else "hypothesis"
        declared = request.name is None and bool(table.matching(SPELLINGS[role]))
        places = _name_columns(table, role, numbers.values(), request, notes)
        frame = table.read(list(numbers.values()), names=places)
        names = _names(frame[places], role if declared or request.known else None, notes)
    columns: dict[str, Any] = {role: frame[place].to_numpy() for role, place in numbers.items()}
    _point_out_other_meanings(table, kind, numbers[kind], columns[kind], notes)
    if names is not None:
        columns = {role: pd.Series(column, index=names) for role, column in columns.items()}
    return ValueColumns(kind, columns[kind], columns.get("se"), columns.get("df"))


def without_missing(table: ValueColumns, notes: Notes) -> "pd.Series[Any]":
    """Return the values that are there, under the names or numbers that they had."""
    values = pd.Series(table.values)
    if (gaps := values.isna()).any():
        notes.add(
            f"Dropped {gaps.sum():,} of {len(values):,} rows for having no {table.kind}-value: "
            f"{listing(values.index[gaps])}. The guarantee needs that to be unrelated to how the "
            "tests would have come out."
        )
    return values[~gaps]


def _only_kind(table: Table) -> str:
    kinds = [k for k, roles in _NUMBERS.items() if all(table.matching(SPELLINGS[r]) for r in roles)]
    if len(kinds) > 1 and not table.matching(SPELLINGS["parameter"]):
        kinds = [kind for kind in kinds if kind != "estimate"]
    if len(kinds) > 1:
        raise InputError(f"it has the columns {listing(kinds)}; choose among them with --method")
    if not kinds:
        raise InputError(
            "it needs a column 'e' or 'p', or the columns 'parameter', 'estimate' and 'se'; its "
            f"header has {listing(filter(None, table.names))}. Name a column with --p or --e"
        )
    return kinds[0]


def _number_columns(table: Table, kind: str, request: Request) -> dict[str, int]:
    if request.column is not None:
        return {kind: table.find(request.column)}
    if kind != "estimate":
        return {kind: table.only(kind, table.matching(SPELLINGS[kind]), f"--{kind}")}
    needed = ["estimate", "se"] if request.needs_se else ["estimate"]
    found = {role: table.matching(SPELLINGS[role]) for role in ("estimate", "se", "df")}
    return {role: table.only(role, own) for role, own in found.items() if own or role in needed}


def _name_columns(
    table: Table, role: str, numbers: Collection[int], request: Request, notes: Notes
) -> list[int]:
    if request.name is not None:
        if set(places := table.find_nested(request.name)).intersection(numbers):
            raise InputError(f"--name {request.name!r} is the column of the values; name another")
        return list(dict.fromkeys(places))
    if declared := table.matching(SPELLINGS[role]):
        return [table.only(role, declared, "--name")]
    places = find_names(table, numbers, request.known if role == "hypothesis" else ())
    if request.known:
        return places or [table.only(role, [], "--name")]
    if places:
        notes.add(f"The rows are named by {table.titles(places)}; --name chooses another column.")
    elif any(table.texts(i) for i in range(len(table.names)) if i not in numbers):
        notes.warn(
            "No column seems to name the rows, so they are counted from 0. Choose one with --name."
        )
    else:
        notes.add("The rows have no names, so they are counted from 0.")
    return places


def _names(columns: pd.DataFrame, strict_role: str | None, notes: Notes) -> list[str] | None:
    """Return the rows' names, or None if they only count from 0."""
    if not len(columns.columns):
        return None
    names, *others = (columns[place].astype(object) for place in columns.columns)
    for other in others:
        names = names.str.cat(other, sep=":")
    if strict_role:
        return complete(names, strict_role)
    if all(name == str(count) for count, name in enumerate(names)):
        return None
    return told_apart(names, notes)


def _point_out_other_meanings(
    table: Table, kind: str, place: int, values: Floats, notes: Notes
) -> None:
    """Warn of a column that shares its name with the evidence, but is something else."""
    heading, given = table.title(place), values[~np.isnan(values)]
    if kind == "e" and len(given):
        tiny = np.mean((given > 0) & (given < 1e-5)) >= 0.1 and given.max() <= 1e4
        if tiny or 0 < given.max() < 1 or table.matching(_SEQUENCE_SEARCH):
            notes.warn(
                f"Here large e-values are the evidence, but {heading!r} looks as if small ones "
                "were, like p-values or the expect values of BLAST. Give p-values to --p; an "
                "expect value E corresponds to p = 1 − exp(−E)."
            )
    if kind != "estimate" and re.search(r"(?<![a-z])(neg|m)?log(?!i|.?rank)|^lp$", heading.lower()):
        notes.warn(
            f"The column {heading!r} was read as {kind}-values. If it holds their logarithms, "
            "convert them first."
        )
    if kind == "p" and re.search(r"(?<!un)adj|fdr|bonf|holm|^q.?(val|$)", heading.lower()):
        notes.warn(
            f"The column {heading!r} seems to be adjusted already. Adjusting twice loses power; "
            "give the unadjusted p-values to --p."
        )


_NAME = re.compile(
    r".*(id|name|symbol)|(gene|snp|rs|marker|variant|probe|protein|feature|contrast|comparison|"
    r"test|term|outcome|variable|pathway|label|query|entrez)s?"
)
_NOT_WORDS = re.compile(r"[-+−\d.,eE]*\d[-+−\d.,eE]*|[<>≤≥].*|[*.]+")
_VERDICTS = {"true", "false", "yes", "no", "ns"}


def find_names(table: Table, taken: Collection[int], known: Collection[str]) -> list[int]:
    """Return the column that names the rows best, or two that do so together, or none.

    Where a model has the names already, they are `known`, and their column is the one.
    """
    texts = {i: table.texts(i) for i in range(len(table.names)) if i not in taken}
    if known and texts:
        return [max(texts, key=lambda place: len(set(texts[place]).intersection(known)))]
    rows = len(table.occupied_rows)
    first = table.margin
    words = [place for place, own in texts.items() if _are_words(own)]
    headed = [place for place in texts if _NAME.fullmatch(plain(table.names[place]))]
    whole = [i for i, own in texts.items() if own and all(map(str.isdecimal, own))]

    def share(*places: int) -> float:
        cells = table.sample[list(places)]
        return len(cells[(cells != "").all(axis=1)].drop_duplicates()) / max(rows, 1)

    likely = [place for place in headed if place in words + whole and share(place) > 0.5]
    for place in [*(i for i in words if i == first), *(likely or words)]:
        if share(place) == 1:
            return [place]
    if words:
        best = max(words, key=lambda place: (place in headed, share(place)))
        if partners := [i for i in words if i != best and share(i) < share(best, i) == 1]:
            return [best, partners[0]]
        if share(best) > 0.5 or best in headed:
            likely.append(best)
    return (likely or [i for i in whole if i == first and share(i) == 1])[:1]


def _are_words(texts: Sequence[str]) -> bool:
    return any(not _NOT_WORDS.fullmatch(t) and t.casefold() not in _VERDICTS for t in texts)


def told_apart(names: "pd.Series[Any]", notes: Notes) -> list[str]:
    """Add the number of its row to each name that is repeated or missing."""
    unclear = names.duplicated(keep=False) | names.isna()
    if not unclear.any():
        return names.tolist()
    renamed = {
        row: f"row {row}" if pd.isna(name) else f"{name} (row {row})"
        for row, name in names[unclear].items()
    }
    notes.warn(
        f"Some rows repeat a name or have none. Each is a hypothesis of its own: "
        f"{listing(renamed.values())}. To name them by another column, use --name."
    )
    return [renamed.get(row, name) for row, name in names.items()]


_SAME_ERROR = 0.06  # relative; a standard error may be rounded to two digits


def load_matrix(source: str, how: Reading, notes: Notes) -> pd.DataFrame:
    """Return a square table of p-values, whose first column may repeat the headings."""
    how.refuse_replicates()
    with open_table(source, (), how, notes) as table:
        check_group_count(sum(map(bool, table.names[1:])), "columns")
        return _square(table, "p-values", "group")


def load_covariance(
    source: str, parameters: Sequence[str], se: Any, how: Reading, notes: Notes
) -> pd.DataFrame:
    """Return the parameters' covariances. With their errors `se`, it may hold correlations."""
    with open_table(source, parameters, how, notes) as table:
        square = _square(table, "covariances", "parameter")
        check_distinct("row", square.index.tolist())
        check_distinct("column", square.columns.tolist())
        if absent := [p for p in parameters if p not in square.index or p not in square.columns]:
            raise InputError(
                f"it needs a row and a column for each estimate, and lacks {listing(absent)}; its "
                f"columns are {listing(square.columns)}"
            )
        names = list(parameters)
        values = square.loc[names, names].to_numpy(dtype=np.float64)
        values = np.where(np.isnan(values), values.T, values)
        if se is not None:
            values = _with_errors(values, np.asarray(se, dtype=np.float64), names, notes)
        elif len(names) > 1 and (np.diag(values) == 1).all():
            notes.warn(
                "The matrix has 1 all along its diagonal, and was read as covariances. If it holds "
                "correlations, give the estimates a column 'se'."
            )
    return pd.DataFrame(values, index=names, columns=names)


def _with_errors(values: Any, se: Any, names: list[str], notes: Notes) -> Any:
    if (np.diag(values) == 1).all() and (se != 1).any():
        notes.add("The matrix was read as correlations, and scaled by the standard errors.")
        return values * np.outer(se, se)
    own = np.sqrt(np.abs(np.diag(values)))
    if (apart := np.abs(own - se) > _SAME_ERROR * own).any():
        i = int(apart.argmax())
        raise InputError(
            f"it gives {names[i]!r} the standard error {own[i]:.4g}, but the column 'se' has "
            f"{se[i]:.4g}; take both from the same fit, or remove that column"
        )
    return values


def _label_column(table: Table) -> int | None:
    """Return the column that labels the rows, wherever it stands, if there is one."""
    filled = [i for i, name in enumerate(table.names) if name or table.texts(i)]
    if not table.names[filled[0]]:
        return filled[0]
    headings = set(map(plain, table.names))
    for place in filter(table.holds_only_words, filled):
        if place == filled[0] or headings.intersection(map(plain, table.texts(place))):
            return place
    numeric = [i for i in filled if table.names[i] and not table.holds_only_words(i)]
    return filled[0] if len(table.occupied_rows) < len(numeric) else None


def _square(table: Table, content: str, kind: str) -> pd.DataFrame:
    label = _label_column(table)
    numbers = table.without_words([i for i, name in enumerate(table.names) if name and i != label])
    frame = table.read(numbers, names=[] if label is None else [label])
    columns = [table.names[place] for place in numbers]
    if len(frame) != len(columns):
        raise InputError(
            f"a matrix of {content} needs a row for each of its {len(columns)} columns; got "
            f"{len(frame)}"
        )
    rows = columns if label is None else complete(frame[label], kind)
    # A heading goes by its row's spelling, so letter case and spacing in it do not matter.
    spelling = {plain(row): row for row in rows}
    columns = [name if name in rows else spelling.get(plain(name), name) for name in columns]
    return pd.DataFrame(frame[numbers].to_numpy(), index=rows, columns=columns)
