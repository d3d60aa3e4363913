"""Group labels: their order, their look-alikes, and finding the one that a user means."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from epartition._checks import Name, listing, unknown_name
from epartition._notes import Notes

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_DIGITS = re.compile(r"(\d+(?:\.\d+)?)")


def natural_key(label: Name) -> tuple[Any, ...]:
    """Sort numbers by value, then text without regard to case, with "dose2" before "dose10"."""
    text = str(label)
    if _NUMBER.fullmatch(text):
        return 0, float(text), repr(label)
    parts = _DIGITS.split(text.casefold())
    return 1, [float(part) if i % 2 else part for i, part in enumerate(parts)], repr(label)


def cell_names(cells: Sequence[tuple[Name, ...]]) -> tuple[str, ...]:
    """Name each combination of levels "a:b", quoting the levels if two names would coincide."""
    names = tuple(":".join(map(str, cell)) for cell in cells)
    if len(set(names)) == len(names):
        return names
    return tuple(":".join(map(repr, cell)) for cell in cells)


def point_out_lookalikes(labels: Iterable[Name], notes: Notes) -> None:
    """Warn of labels that differ only in case or spacing, which is usually a slip."""
    spellings = defaultdict(list)
    for label in labels:
        plain = unicodedata.normalize("NFKC", str(label)).casefold()
        spellings["".join(plain.split())].append(label)
    if alike := [spelt for spelt in spellings.values() if len(spelt) > 1]:
        others = f" (and {len(alike) - 1:,} more such sets)" if len(alike) > 1 else ""
        notes.warn(
            f"The labels {listing(alike[0])}{others} differ only in case or spacing, and were "
            "kept apart. If they mean the same, spell them the same."
        )


def find_group(kind: str, wanted: Any, groups: Sequence[Name]) -> int:
    """Return the position of a group, given as itself, as its text or as its cell's levels."""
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
