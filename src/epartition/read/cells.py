"""Cells of text, read as numbers or as labels. Nothing doubtful is guessed or dropped."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from epartition._checks import listing
from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.errors import InputError
from epartition.read.labels import natural_key
from epartition.read.sheet import UNSAVED

MISSING_LABELS = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", ".")
"""As spelt here: "None", "Na", "null" and "-" may well name a group."""

MISSING_NUMBERS = (*MISSING_LABELS, "None", "n.a.", "missing", "\\N", "-", "--", "–", "—", "?")
"""In any letter case."""

_SPACES = " '’\u00a0\u202f\u2009"  # that may stand between thousands


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands}{_SPACES}][0-9]{{3}})+"
    digits = rf"(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return re.compile(rf"[-+−]?(?:(?:{digits})(?:e[-+−]?[0-9]+)?|inf|infinity)", re.IGNORECASE)


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("−", "-", "," + _SPACES),
    ",": str.maketrans("−,", "-.", "." + _SPACES),
}

_CODE = re.compile(r"-?\d+(\.\d+)?")
_NO_ANSWER = re.compile(
    r"(?i)\b(do(n.?t| not) know|dk|unknown|refus|declin|missing|no (answer|response|opinion)|"
    r"not (applic|asked|answered|sure|stated)|n/?a\b|inapplic|prefer not|can.?t say|skipped)"
)

Text = Mapping[int, "pd.Series[Any]"]


def parse_numbers(
    columns: Text, decimal: str | None, usual: str, missing: Collection[str]
) -> dict[int, Floats]:
    """Read columns that share a decimal mark: `decimal` if given, else the one that fits.

    "1,234" fits both. It is read by the mark that is `usual` for the file, if it holds that one.
    """
    absent = {"", *(spelling.casefold() for spelling in missing)}
    cells = {name: column.str.strip() for name, column in columns.items()}
    texts = {text for column in cells.values() for text in column.unique()}
    texts = {text for text in texts if text.casefold() not in absent}
    misfits = {mark: {t for t in texts if not _NUMBER[mark].fullmatch(t)} for mark in ".,"}
    mark = decimal or min(misfits, key=lambda mark: (len(misfits[mark]), mark != usual))
    if misfits[mark]:
        mixed = not misfits["." if mark == "," else ","] >= misfits[mark]
        remedy = f"the decimal mark is taken to be {mark!r} (see --decimal)" if mixed else ""
        raise InputError(
            f"{_locate(cells, misfits[mark])}, which is not a number; "
            + (remedy or "correct it, or leave it empty if it is missing")
        )
    other = "." if usual == "," else ","
    if not (decimal or any(misfits.values())) and (unclear := {t for t in texts if other in t}):
        raise InputError(
            f"{_locate(cells, unclear)}, in which {other!r} may mark decimals or thousands; "
            "name the decimal mark with --decimal"
        )
    value = {text: float(text.translate(_TO_PYTHON[mark])) for text in texts}
    return {
        name: np.array([value.get(text, np.nan) for text in column.tolist()], dtype=np.float64)
        for name, column in cells.items()
    }


def is_number(text: str) -> bool:
    """Tell whether a cell is a number, with either decimal mark."""
    return any(pattern.fullmatch(text.strip()) for pattern in _NUMBER.values())


def is_value(text: str) -> bool:
    """Tell whether a cell stands for a measurement, as "<0.01", "5.2*", "NA" and "#REF!" do."""
    if text in MISSING_NUMBERS or UNSAVED.match(text) or re.fullmatch(r"#[A-Z/0]+[!?]", text):
        return True
    return is_number(text.lstrip("<>≤≥").rstrip("*%"))


def _locate(cells: Text, texts: set[str]) -> str:
    wrong = next(filter(len, (column[column.isin(texts)] for column in cells.values())))
    more = f" ({len(wrong) - 1:,} more like it)" if len(wrong) > 1 else ""
    return f"row {wrong.index[0]} of column {wrong.name!r} has {wrong.iloc[0]!r}{more}"


def parse_labels(
    name: str, column: "pd.Series[Any]", missing: Collection[str], notes: Notes
) -> "pd.Series[Any]":
    """Return labels as text without the spaces around them, and None for what is missing."""
    codes, raw = pd.factorize(column)
    labels = [unicodedata.normalize("NFC", text.strip()) for text in raw.tolist()]
    if marked := sorted(set(labels).intersection(missing) - {""}):
        notes.add(
            f"In column {name!r}, {listing(marked)} was read as missing; --missing '' keeps it "
            "as a label."
        )
    series = pd.Series(labels)
    if merged := sorted(set(series[series.duplicated()]) - {"", *missing}):
        notes.warn(
            f"In column {name!r}, spellings of {listing(merged)} that differ only in the spacing "
            "around them were read as one label."
        )
    absent = {"", *missing}
    kept = [None if label in absent else label for label in labels]
    by_code = np.array([*kept, None], dtype=object)  # the spare entry is where the code -1 leads
    return pd.Series(by_code[codes], index=column.index, dtype=object)


def decode_labels(codes: "pd.Series[Any]", labels: Mapping[str, str]) -> "pd.Series[Any]":
    """Replace the codes that have labels, and order the result by code."""
    present = sorted(codes.dropna().unique(), key=natural_key)
    names = [labels.get(code, code) for code in present]
    if len(set(names)) < len(names):  # a label spells another code
        names = [f"{name} ({code})" for name, code in zip(names, present, strict=True)]
    return codes.astype(pd.CategoricalDtype(present)).cat.rename_categories(names)


def point_out_coded_answers(
    name: str, values: Any, labels: Mapping[str, str], notes: Notes
) -> None:
    """Warn of measurements such as 9, "Don't know", whose labels do not mark points on a scale."""
    labelled = {float(code): label for code, label in labels.items() if _CODE.fullmatch(code)}
    present = set(np.unique(values[~np.isnan(values)]).tolist())
    if not present.intersection(labelled):
        return
    scale = np.array(sorted(present.union(labelled)))
    steps = np.diff(scale)
    stretches = np.split(scale, np.flatnonzero(steps > np.median(steps if len(steps) else 0)) + 1)
    main = max(stretches, key=lambda stretch: np.isin(values, stretch).sum())
    apart = {code for each in stretches if labelled.keys() >= set(each) for code in each} - {*main}
    rest = sorted(set(scale) - apart)
    anchored = rest[0] in labelled and rest[-1] in labelled
    doubtful = {
        f"{code:g}": label
        for code, label in labelled.items()
        if code in present and (code in apart or not anchored or _NO_ANSWER.search(label))
    }
    if doubtful:
        found = ", ".join(f"{code} ({label!r})" for code, label in doubtful.items())
        notes.warn(
            f"In column {name!r}, labelled codes were read as measurements: {found}. "
            f"If they stand for no answer, add --missing {' --missing '.join(doubtful)}."
        )


def complete(names: "pd.Series[Any]", kind: str) -> list[str]:
    """Return a column of names, none of which may be empty."""
    if names.isna().any():
        raise InputError(f"row {names.isna().idxmax()} has no {kind}; every row needs a name")
    return names.tolist()
