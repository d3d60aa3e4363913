"""Group labels: their order, their number, and finding the one that a user means."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from epartition._checks import Name, listing, unknown_name
from epartition._interface import either
from epartition._notes import Notes
from epartition.errors import InputError
from epartition.read.derived import names_a_summary

MOST_GROUPS = 1_000

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_DIGITS = re.compile(r"(\d+(?:\.\d+)?)")


def plain(name: str) -> str:
    """Reduce a heading to its letters and digits, so that "P value" matches "p_value"."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return "".join(filter(str.isalnum, folded)) or folded.strip()


def check_group_count(count: int, unit: str = "labels") -> None:
    """Refuse more groups than any analysis takes, before any work is spent on them."""
    if count > MOST_GROUPS:
        remedy = "Check that the group column holds labels, not measurements"
        if unit == "columns":
            remedy = f"If each row is a group, {either('transpose the table', 'add --transpose')}"
        raise InputError(
            f"there are {count:,} groups ({unit}), and at most {MOST_GROUPS:,} can be compared. "
            f"{remedy}"
        )


def natural_key(label: Name) -> tuple[Any, ...]:
    """Sort numbers by value, then text without regard to case, with "dose2" before "dose10"."""
    text = str(label)
    if _NUMBER.fullmatch(text):
        return 0, float(text), repr(label)
    parts = _DIGITS.split(text.casefold())
    return 1, [float(part) if i % 2 else part for i, part in enumerate(parts)], repr(label)


def combination_names(combinations: Sequence[tuple[Name, ...]]) -> tuple[str, ...]:
    """Name each combination of labels "a:b", quoting the labels if two names would coincide."""
    names = tuple(":".join(map(str, parts)) for parts in combinations)
    if len(set(names)) == len(names):
        return names
    return tuple(":".join(map(repr, parts)) for parts in combinations)


def point_out_summaries(
    lone_labels: Iterable[object],
    notes: Notes,
    is_summary: Callable[[object], bool] = names_a_summary,
) -> None:
    """Warn of a row such as "Mean" or "Total", given the labels that one row each has."""
    if found := [label for label in lone_labels if is_summary(label)]:
        notes.warn(
            f"Each row labelled {listing(found)} was read as data. If it summarises the other "
            "rows, remove it."
        )


def find_group(kind: str, wanted: Any, groups: Sequence[Name]) -> int:
    """Return the position of a group, given as itself, as text or as the labels it combines."""
    spellings = [wanted, str(wanted)]
    if isinstance(wanted, tuple):
        spellings += [":".join(map(spell, wanted)) for spell in (repr, str)]
    for spelling in spellings:
        if spelling in groups:
            return groups.index(spelling)
    texts = [str(group) for group in groups]
    if str(wanted) in texts:
        return texts.index(str(wanted))
    raise unknown_name(kind, wanted, groups)
