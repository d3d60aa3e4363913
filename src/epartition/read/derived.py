"""Signs that some values are no observations: they sum up the others, or label their rows.

A match counts only if chance is a poor explanation for it, given how the values were rounded.
"""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from epartition._checks import Name, listing
from epartition._heuristics import ROW_WORDS, SCALE_WORDS, SUBJECT_WORDS, UNIT_WORDS
from epartition._interface import either
from epartition._notes import Notes
from epartition._numeric import Floats

_STATISTICS: dict[str, Callable[[Floats], Floats]] = {
    "mean": lambda values: np.mean(values, axis=0),
    "sum": lambda values: np.sum(values, axis=0),
    "standard deviation": lambda values: np.std(values, axis=0, ddof=1),
    "standard error": lambda values: np.std(values, axis=0, ddof=1) / math.sqrt(len(values)),
}
_SUMMARY = re.compile(
    r"\b(means?|average|avg|median|stdev|stddev|stderr|sem|s e m|variance|mittelwert|moyenne|"
    r"promedio|(std|standard) (dev|deviation|err|error)|p ?val(ue)?s?|t ?test|fold ?change|95 ci)\b"
    r"|\b(sd|s d|std|sum|total|overall)$"  # "SD rats" and "total ablation" are groups
)
_ABBREVIATIONS = {"n", "p", "se", "cv", "min", "max", "count"}  # that may as well name a group
_P_VALUE = re.compile(r"(adj |adjusted )?[pq]( .*|adj)?")
_UNIT = re.compile(r"\s*[(\[][^()\[\]=]{1,12}[)\]]\s*$|,\s*\S{1,6}$")  # as in "Glucose (mM)"
_ROW_LABEL = re.compile(
    rf"(?:log\w* )?(?:{UNIT_WORDS}|{SCALE_WORDS}|{ROW_WORDS}|unnamed 0)s?"
    r" ?(?:id|no|nr|number|point|[hsd]|min|days?|weeks?|.[mg])?"
)
_CHANCE = 2e-4  # of one match; a table is tried for a few dozen
_LONGEST_FOOTER = 5
MOST_VALUES = 10_000
"""Larger tables are not made by hand, and are not searched."""


def _words(label: object) -> str:
    return " ".join(re.findall(r"[^\W_]+", str(label).casefold()))


def names_a_summary(label: object) -> bool:
    """Tell whether a label has a word such as "Mean", "SEM" or "p value"."""
    return bool(_SUMMARY.search(_words(label)))


def may_name_a_summary(label: object) -> bool:
    """Also accept a label such as "n" or "SE", for where it cannot be that of a group."""
    return names_a_summary(label) or _words(label) in _ABBREVIATIONS


def point_out_summary_columns(groups: Sequence[Name], columns: Floats, notes: Notes) -> None:
    """Warn of groups that are summaries or p-values by their heading, or by their values."""
    named = [
        names_a_summary(group) or _is_statistic(groups, columns, i)
        for i, group in enumerate(groups)
    ]
    # Where every heading has the word, as in "mean size A", it describes the response.
    words = {match and match[0] for match in map(_SUMMARY.search, map(_words, groups))}
    if all(named) and len(words) == 1:
        named = [False] * len(groups)
    if columns.size <= MOST_VALUES:
        for place in range(max(2, len(groups) - _LONGEST_FOOTER), len(groups)):
            complete = columns[: place + 1, ~np.isnan(columns[: place + 1]).any(axis=0)]
            named[place] = named[place] or bool(_summary_in(list(complete.T), 1))
    if found := [group for group, is_summary in zip(groups, named, strict=True) if is_summary]:
        remedy = either("leave them out of the table", "name the groups' columns with --group")
        notes.warn(
            f"The columns read as groups include {listing(found)}. If those hold summaries or "
            f"p-values and not observations, {remedy}."
        )


def _is_statistic(groups: Sequence[Name], columns: Floats, place: int) -> bool:
    """Tell a column of p-values, sizes or errors from a group that is called P, N or SE."""
    words = _words(groups[place])
    if not (words in _ABBREVIATIONS or _P_VALUE.fullmatch(words)):
        return False
    values = columns[place][~np.isnan(columns[place])]
    if words == "n":
        return len(set(values.tolist())) == 1 and not values[0] % 1
    if words in ("se", "cv"):
        return not {"ne", "nw", "sw"}.intersection(map(_words, groups))
    telling = words != "p" or 2 * len(values) < columns.shape[1] or bool((columns > 1).any())
    return words[0] in "apq" and telling and bool(((values >= 0) & (values <= 1)).all())


def find_row_labels(groups: Sequence[Name], columns: Floats) -> list[int]:
    """Return the columns that hold times, doses or numbers of subjects, by heading or by values."""
    bare = [_words(_UNIT.sub("", str(group).replace("#", " no"))) for group in groups]
    named = [bool(_ROW_LABEL.fullmatch(words)) for words in bare]
    units = [bool(_UNIT.search(str(group))) for group in groups]
    species = sum(bool(re.fullmatch(SUBJECT_WORDS, words)) for words in bare) > 1  # mouse, rat
    found = []
    for place in sorted({0, *np.flatnonzero(named).tolist()}):
        values = columns[place][~np.isnan(columns[place])]
        if len(set(values.tolist())) < 2:
            continue
        ordered = (values[1:] >= values[:-1]).all() or (values[1:] < values[:-1]).all()
        if named[place] and not (all(named) or species) and (ordered or not (values % 1).any()):
            found.append(place)
        elif place == 0 and ordered and len(values) > 2:
            own_unit = units[0] and not any(units[1:])
            if own_unit or _is_series(values, columns[1:]):
                found.append(place)
    return found


def _is_series(values: Floats, others: Floats) -> bool:
    """Tell whether ordered values are round and far apart, as doses are."""

    def share_round(numbers: Floats) -> float:
        some = numbers[~np.isnan(numbers)][:200].tolist()
        return sum(float(f"{x:.2g}") == x for x in some) / max(len(some), 1)

    levels = np.unique(np.abs(values))
    if len(levels) < 4 or levels[-1] / 3 < levels[0]:
        return False
    if any(np.ptp(other[: len(values)] - values) < 1e-9 for other in others):
        return False  # a dose is not its response less a constant, as made-up groups often are
    whole = not (values % 1).any() and np.mean(others[~np.isnan(others)] % 1 > 0) > 0.5
    with np.errstate(all="ignore"):
        diluted = len(levels) > 4 and np.ptp(np.diff(np.log(levels[levels > 0]))) < 0.05
    return bool(whole or diluted or share_round(values) >= 0.75 > 0.4 > share_round(others))


def point_out_row_labels(group: Name, values: Floats, notes: Notes) -> None:
    """Warn of a column that labels the rows of a wide table."""
    role = "counts" if np.array_equal(values, np.arange(len(values)) + 1) else "seems to label"
    remedy = either(
        "Leave it out of the table, or give it to blocks=",
        "Name the groups' columns with --group, or give this one to --blocks",
    )
    notes.warn(f"The column {listing([group])} {role} the rows, but was read as a group. {remedy}.")


def point_out_summary_rows(samples: Sequence[Floats], notes: Notes) -> None:
    """Warn if each group ends with a summary of its earlier values, in the order of the rows."""
    samples = [sample for sample in samples if len(sample)]
    for tail in range(_LONGEST_FOOTER, 0, -1):
        if statistic := _summary_in(samples, tail):
            which = "last value" if tail == 1 else f"first of the last {tail} values"
            notes.warn(
                f"In each group, the {which} is the {statistic} of those above it, but was read as "
                "data. If the table ends in summaries, remove them."
            )
            return


def _summary_in(samples: Sequence[Floats], tail: int) -> str | None:
    """Name the statistic of the earlier values that starts every sample's last `tail` values."""
    if not samples or min(map(len, samples)) < tail + 2:
        return None
    name, chance = _best_match(samples, tail, 0)
    if name is not None:  # a rounded mean proves little, but more with an sd beneath it
        chance *= math.prod(_best_match(samples, tail, row)[1] for row in range(1, tail))
    return name if chance < _CHANCE else None


def _best_match(samples: Sequence[Floats], tail: int, row: int) -> tuple[str | None, float]:
    """Return the statistic that one row of the tail matches in every sample, and its chance."""
    best: tuple[str | None, float] = None, 1.0
    for name, statistic in _STATISTICS.items():
        chance = 1.0
        for sample in samples:
            chance *= _chance_of_match(sample[:-tail], float(sample[row - tail]), statistic)
            if math.isnan(chance):
                break
        if chance < best[1]:
            best = name, chance
    return best


def _chance_of_match(earlier: Floats, value: float, statistic: Callable[[Floats], Floats]) -> float:
    """Return roughly how often a new observation would match so well; NaN if it does not match."""
    with np.errstate(all="ignore"):
        miss, least = abs(value - float(statistic(earlier))), 1e-9 * abs(value)
        if not miss <= 0.51 * max(10.0 ** -_decimals(value), least):
            return math.nan
        # The value may have lost final zeros, and then was rounded no more than the others.
        step = max(10.0 ** -max(map(_decimals, [value, *earlier[:20]])), least)
        if not miss <= 0.51 * step:
            return math.nan
        spread = float(np.std(earlier, ddof=1))
        if not spread > step / 100 or (earlier == value).mean() > 0.3:
            return 1.0
        distance = (value - float(np.mean(earlier))) / spread
        return min(1.0, step / spread / 2 / (1 + distance * distance))


def _decimals(value: float) -> int:
    digits, _, exponent = repr(float(value)).removesuffix(".0").partition("e")
    return min(max(len(digits.partition(".")[2]) - int(exponent or 0), 0), 300)
