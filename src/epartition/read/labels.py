"""Group labels: their order, their look-alikes, and finding the one that a user means."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from epartition._checks import Name, listing, unknown_name
from epartition._notes import Notes
from epartition.read.layout import plain

_SUMMARIES = {"mean", "average", "median", "sd", "stdev", "sem", "variance", "sum", "total"}

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_DIGITS = re.compile(r"(\d+(?:\.\d+)?)")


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


def point_out_lookalikes(labels: Iterable[Name], notes: Notes) -> None:
    """Warn of labels that differ only in case or spacing, which is usually a typing mistake."""
    spellings = defaultdict(list)
    for label in labels:
        folded = unicodedata.normalize("NFKC", str(label)).casefold()
        spellings["".join(folded.split())].append(label)
    if alike := [spelt for spelt in spellings.values() if len(spelt) > 1]:
        others = f" (and {len(alike) - 1:,} more such sets)" if len(alike) > 1 else ""
        notes.warn(
            f"The labels {listing(alike[0])}{others} differ only in case or spacing, and were "
            "kept apart. If they mean the same, spell them the same."
        )


def point_out_summaries(lone_labels: Iterable[object], notes: Notes) -> None:
    """Warn of a row such as "Mean" or "Total", given the labels that one row each has."""
    if found := [label for label in lone_labels if plain(str(label)) in _SUMMARIES]:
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
