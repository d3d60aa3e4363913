"""Labels that are so alike that one is probably a mistake for the other."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

from epartition._checks import Name, listing
from epartition._notes import Notes
from epartition._numeric import Indices

# Signs, primes and stars tell real groups apart, as in "A+" and "A-"; so does the dot in "1.5".
_STRAY = re.compile(
    r"""^[,;:"“”_]+|^\.(?!\d)|[.,;:"“”_?!`]+$|(?<=[^\W\d])[-_./](?=\w)|(?<=\d)[-_](?=[^\W\d])"""
)
_DECIMAL = re.compile(r"[-+]?\d{1,9}(?:[.,]\d{1,2}|\.\d+)?")
_UNSEEN = re.compile(r"[\u0300-\u036f\u00ad\u200b-\u200f\u2060\ufeff]")  # accents, and no width
_MARKUP = re.compile(r"\x1b\[[\d;]*m|</?[biu]>|&nbsp;|\*\*")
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
