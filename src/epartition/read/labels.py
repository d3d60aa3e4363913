"""Group labels: their order and number, the one that a user means, and those that look mistyped."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from epartition._checks import Name, listing, unknown_name
from epartition._interface import either
from epartition._notes import Notes
from epartition._numeric import Indices
from epartition.errors import InputError
from epartition.read.derived import names_a_summary

MOST_GROUPS = 1_000

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_HYPHENS = str.maketrans("−–‐", "---")
_POINT = re.compile(r"(?<=\d)[,_\s]+(?=\d)")
_MEANINGFUL = re.compile(
    r"[^\W_]+|[+<>≤≥]"
    r"|(?<=\d)[-./:](?=\d)|(?<!\w)\.(?=\d)"  # within a number
    r"|(?<![\w\s])-|(?<=\s)-(?!\s)|(?<=\w)-(?![^\W_])"  # a minus, which joins no words
)
_DIGITS = re.compile(r"(\d+(?:\.\d+)?)")


def plain(name: str) -> str:
    """Reduce a heading to its letters, numbers and signs, so that "P value" matches "p_value".

    "CD4+" stays apart from "CD4-", and "1.5 mg" from "15 mg".
    """
    folded = unicodedata.normalize("NFKC", name).casefold().translate(_HYPHENS).strip()
    return "".join(_MEANINGFUL.findall(_POINT.sub(".", folded))) or folded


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


# Signs, primes and stars tell real groups apart, as in "A+" and "A-"; so does the dot in "1.5".
_STRAY = re.compile(
    r"""^[,;:"“”_]+|^\.(?!\d)|[.,;:"“”_?!`]+$|(?<=[^\W\d])[-_./](?=\w)|(?<=\d)[-_](?=[^\W\d])"""
)
_DECIMAL = re.compile(r"[-+]?\d{1,9}(?:[.,]\d{1,2}|\.\d+)?")
_UNSEEN = re.compile(r"[\u0300-\u036f\u00ad\u200b-\u200f\u2060\ufeff]")  # accents, and no width
_MARKUP = re.compile(r"\x1b\[[\d;]*m|</?[biu]>|&nbsp;|_x000D_|\*\*")
_LIKE_LATIN = str.maketrans("аеорсхукмтнвο–−", "aeopcxykmthbo--")
_DITTOS = frozenset({'"', "''", "”", "〃", '-"-', "ditto", "Ditto", "idem"})
_MOST_COMPARED = 1_000
_SHORTEST_WORD = 5  # in which one wrong letter is more likely a slip than another name


def _skeleton(label: Name) -> str:
    text = _MARKUP.sub("", str(label))
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text).casefold()
        text = _UNSEEN.sub("", letters).translate(_LIKE_LATIN)
    text = "".join(text.casefold().split())
    return _STRAY.sub("", text) or text


def point_out_lookalikes(labels: Iterable[Name], notes: Notes) -> None:
    """Warn of labels that differ only in how they are written, which is usually a mistake."""
    spellings = defaultdict(list)
    for label in labels:
        spellings[_skeleton(label)].append(label)
    if alike := [spelt for spelt in spellings.values() if len(spelt) > 1]:
        others = f" (and {len(alike) - 1:,} more such sets)" if len(alike) > 1 else ""
        bare = {"".join(str(label).casefold().split()) for label in alike[0]}
        how = "case or spacing" if len(bare) == 1 else "punctuation or the look of a letter"
        notes.warn(
            f"The labels {listing(alike[0])}{others} differ only in {how}, and were kept apart. "
            "If they mean the same, spell them the same."
        )


def point_out_equal_numbers(column: str, labels: Iterable[str], notes: Notes) -> None:
    """Warn of labels such as "5" and "5.0" in a file, where all labels are text."""
    spellings = defaultdict(list)
    for label in filter(_DECIMAL.fullmatch, labels):
        spellings[float(label.replace(",", "."))].append(label)
    if alike := next((spelt for spelt in spellings.values() if len(spelt) > 1), None):
        notes.warn(
            f"In column {column!r}, the labels {listing(alike)} are the same number, and were kept "
            "apart. If they mean the same, write them the same."
        )


def point_out_typing_mistakes(labels: Sequence[Name], sizes: Indices, notes: Notes) -> None:
    """Warn of ditto marks, and of a label in one row that is a keystroke from a commoner one."""
    if dittos := [label for label in labels if label in _DITTOS]:
        notes.warn(
            f"The label {listing(dittos)} was read as one of its own. If it means the label above, "
            "write that out."
        )
    lone = [label for label, size in zip(labels, sizes, strict=True) if size == 1]
    if not lone or 2 * len(lone) > len(labels) or len(labels) > _MOST_COMPARED:
        return
    common = [label for label, size in zip(labels, sizes, strict=True) if size > 1]
    for label in lone[:20]:
        near = [other for other in common if _one_slip_apart(str(label), str(other))]
        if len(near) == 1 and _skeleton(label) != _skeleton(near[0]):
            notes.warn(
                f"One row has the label {listing([label])}, which was kept apart from "
                f"{listing(near)}. If it is a slip, correct it."
            )


def _one_slip_apart(first: str, second: str) -> bool:
    if len(second) < _SHORTEST_WORD or re.findall(r"\d+", first) != re.findall(r"\d+", second):
        return False
    matcher = difflib.SequenceMatcher(None, first.casefold(), second.casefold())
    shared = sum(block.size for block in matcher.get_matching_blocks())
    lettered = first[:-1] == second[:-1] and not re.search("[a-z]{2}$", first)  # as "line B" is
    return shared >= max(len(first), len(second)) - 1 and not lettered
