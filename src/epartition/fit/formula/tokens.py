"""The words of a formula, and errors that point at one of them."""

import re
from typing import NamedTuple

from epartition.errors import InputError

MOST_CHARACTERS = 5_000

EXAMPLE = "yield ~ variety * nitro + (1 | block)"
BACKTICKS = "put a name with spaces or signs in backticks, as in `body weight`"

_EXCERPT = 40  # characters quoted on each side of an error
_LETTER = r"(?:[\w.]|[^\s\x00-\x7f])"
_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<number>(?>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?!{_LETTER}))
      | (?P<name>{_LETTER}+)
      | (?P<quoted>`[^`]+`)
      | (?P<stray>\*\*|\|\||%in%)
      | (?P<symbol>[-+*/:^~|(),])
      | (?P<other>\S)
    )""",
    re.VERBOSE,
)
_REMEDIES = {
    "**": "write ^",
    "||": "write uncorrelated effects as (1 | g) + (0 + x | g)",
    "%in%": "write b nested in a as a/b",
    "=": "put ~ between the response and the terms, and give a function's arguments without names",
    "`": "a name in backticks needs one at each end, and something between them",
}


class Token(NamedTuple):
    """`kind` is "number", "name", "quoted" or "end"; for a symbol, its own text."""

    kind: str
    text: str
    start: int


def mistake(formula: str, start: int, problem: str) -> InputError:
    """Return the error for a problem at this position."""
    low, high = max(0, start - _EXCERPT), start + _EXCERPT
    excerpt = "…" * (low > 0) + formula[low:high] + "…" * (high < len(formula))
    return InputError(
        f"formula, position {start + 1} of {excerpt!r}: {problem.removesuffix('.')}"
        f"{'' if problem.endswith('?') else '.'} For example: {EXAMPLE}"
    )


def tokenize(formula: object) -> list[Token]:
    """Cut a formula into tokens, closed by one of kind "end"."""
    if not isinstance(formula, str):
        raise InputError(
            f"the formula must be text, such as {EXAMPLE!r}; got a {type(formula).__name__}"
        )
    if len(formula) > MOST_CHARACTERS:
        raise InputError(
            f"a formula may have at most {MOST_CHARACTERS:,} characters; this has {len(formula):,}"
        )
    tokens = []
    for match in _TOKEN.finditer(formula.rstrip()):
        kind = str(match.lastgroup)
        text, start = match[kind], match.start(kind)
        if kind in ("stray", "other"):
            remedy = _REMEDIES.get(text, BACKTICKS)
            raise mistake(formula, start, f"{text!r} has no meaning here; {remedy}")
        kind = text if kind == "symbol" else kind
        tokens.append(Token(kind, text[1:-1] if kind == "quoted" else text, start))
    return [*tokens, Token("end", "", len(formula))]
