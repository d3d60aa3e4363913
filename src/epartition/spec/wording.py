"""Counts and lists as they are printed."""

import math
import unicodedata
from collections.abc import Sequence

_EXACT_BELOW = 10**15


def number(count: int) -> str:
    """Write a count in full while it is readable, and to three digits after that."""
    if count < _EXACT_BELOW:
        return f"{count:,}"
    exponent, fraction = divmod(math.log10(count), 1)
    digits, carry = f"{10**fraction:.2e}".split("e")
    return f"about {digits}e{int(exponent) + int(carry)}"


def printable(label: object) -> str:
    """Spell out control characters, which a terminal would act on."""
    text = str(label)
    if text.isprintable():
        return text
    hidden = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in hidden else c for c in text)


def joined(items: Sequence[object], separator: str = ", ", most: int = 30) -> str:
    """Join the first items, fit for print, and count the rest."""
    shown = separator.join(map(printable, items[:most]))
    return shown if len(items) <= most else f"{shown}{separator}… ({len(items) - most:,} more)"


def count_sentence(size: int, possible: int | None, *, decided: bool = True) -> str:
    """Say how many of the null sets of `size` hypotheses are possible; None means not counted."""
    subject = "1 hypothesis" if size == 1 else f"{size:,} hypotheses"
    total = (1 << size) - 1
    if possible is None:
        return f"{subject} with logical restrictions; the possible null sets were not counted"
    if possible == total:
        found = "no logical restrictions" if decided else "no logical restrictions were found"
        return f"{subject}; {found}"
    whole = number(total) if total < _EXACT_BELOW else f"2^{size} - 1"
    bound, verb = "" if decided else "at most ", "is" if possible == 1 else "are"
    sets = "null set" if total == 1 else "null sets"
    return f"{subject}; {bound}{number(possible)} of the {whole} {sets} {verb} possible"


def as_json(value: object) -> object:
    """Turn tuples into lists, and any name that JSON has no type for into text."""
    if isinstance(value, tuple):
        return [as_json(each) for each in value]
    finite = isinstance(value, float) and math.isfinite(value)
    return value if finite or value is None or isinstance(value, str | int) else str(value)
