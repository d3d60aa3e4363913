"""Warnings about expressions that are well formed, but may not say what was meant."""

import difflib
import re
import warnings
from collections import Counter
from collections.abc import Iterable

from epartition._checks import listing
from epartition._tokens import excerpt
from epartition.errors import EpartitionWarning
from epartition.solver.formulas import Formula, comparisons
from epartition.spec.tokens import Source

_MOST_SPELLINGS = 100_000  # pairs of names compared in the search for typing mistakes

_QUOTED = re.compile(r"`[^`]*`")
_HYPHENATED = re.compile(r"(?<![\w.])([^\W\d]\w*+)-(\w++)(?!\.|\s*[*/(])")


def warn_of_hyphens(texts: Iterable[str]) -> None:
    """Point out a subtraction that looks like one name, such as IL-6 or wild-type.

    IL-6 and IL-8 would share the parameter IL, and so restrict each other. It cannot be an
    error: ``high-low`` is a fair difference.
    """
    found = {
        match[0]: None
        for text in texts
        for match in _HYPHENATED.finditer(_QUOTED.sub(" ", text))
        if match[2].isdecimal() or any(len(side) > 2 and side.isalpha() for side in match.groups())
    }
    if found:
        _warn(
            f"the hyphen in {listing(found)} is read as a minus sign; put a name that has a hyphen "
            f"in backticks, as in `{next(iter(found))}`, or spaces around a minus sign"
        )


def warn_of_typing_mistakes(parameters: list[str], tested: int, assumed: list[Formula]) -> None:
    """Point out a parameter that one assumption alone mentions, if it resembles a tested one.

    It cannot be an error: ``a <= middle <= b`` is a fair assumption about a and b.
    """
    mentions = Counter(
        p for rule in assumed for p in {p for c in comparisons([rule]) for p, _ in c.direction}
    )
    lonely = [parameters[p] for p, count in mentions.items() if p >= tested and count == 1]
    known = {name.casefold(): name for name in parameters[:tested]}
    for name in lonely[: _MOST_SPELLINGS // (tested + 1)]:
        for match in difflib.get_close_matches(name.casefold(), known, n=1, cutoff=0.8):
            if re.sub(r"\d", "", name) != re.sub(r"\d", "", known[match]):  # not dose3 by dose2
                _warn(
                    f"the parameter {name!r} is in one assumption and in no hypothesis; "
                    f"did you mean {known[match]!r}?"
                )


def hint_at_backticks(source: Source) -> str:
    """Point out that a comparison has no parameter, as when doses are written ``30 < 0``."""
    return (
        f"expression {excerpt(source.text, 0)} compares plain numbers; if a number is the name of "
        f"a group, such as a dose, put it in backticks, as in `{source.bare_number}`"
    )


def warn_of_bare_numbers(hints: list[str]) -> None:
    """Give the first of those hints. It cannot be an error: ``0 < 1`` is a fair statement."""
    _warn(f"the {hints[0]}" + (f" ({len(hints) - 1:,} more are like it)" if hints[1:] else ""))


def _warn(message: str) -> None:
    warnings.warn(message, EpartitionWarning, stacklevel=5)  # at the call of Family
