"""The words of an expression, and errors that point at one of them."""

import re
from fractions import Fraction
from typing import NamedTuple

from epartition.errors import InputError

MOST_CHARACTERS = 100_000
MOST_DIGITS = 100
LARGEST_EXPONENT = 300

_EXCERPT = 40  # characters quoted on each side of an error

_TOKEN = re.compile(
    r"""\s*(?:
        (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<name>[^\W\d]\w*)
      | (?P<quoted>`[^`]+`)
      | (?P<stray>\*\*|=<|=>|<>|->|<->|===|//)
      | (?P<symbol>==|!=|<=|>=|[-+*/<>(),])
      | (?P<other>\S)
    )""",
    re.VERBOSE,
)
_KEYWORDS = {"and", "or", "not"}

BACKTICKS = "put an unusual name in backticks, as in `high dose`"
LINEAR = "hypotheses must be linear; declare the transformed quantity as a parameter of its own"

_REMEDIES = {
    symbol: remedy
    for symbols, remedy in [
        ("= ===", "write == for equality"),
        ("=< ≤", "write <="),
        ("≥", "write >="),
        ("=>", "write >=, or implies(A, B)"),
        ("-> <-> → ⇒", "write implies(A, B)"),
        ("<> ≠", "write !="),
        ("&", "write and"),
        ("|", "write or; for an absolute value, abs(…)"),
        ("! ~ ¬", "write not"),
        ("** ^", LINEAR),
        ("//", "write /"),
        ("− – —", "write a plain minus sign, -"),
        ("× ·", "write *"),
        ("%", "write a percentage as a plain number, such as 0.05"),
        ("∞", "leave out an infinite bound"),
        ("[ ] { }", f"write an interval as 0 <= a <= 1, group with ( ), and {BACKTICKS}"),
        ("`", "a name in backticks needs one at each end, and something between them"),
    ]
    for symbol in symbols.split()
}


def backticked(name: object) -> str:
    """Spell any name as an expression reads it."""
    return f"`{name}`"


class Token(NamedTuple):
    """`kind` is "number", "name", "quoted" or "end"; for a symbol or keyword, its own text."""

    kind: str
    text: str
    start: int


class Source(NamedTuple):
    """An expression, and what to call it in a message, such as "hypothesis 'H1'"."""

    owner: str
    text: str

    def error(self, token: Token, problem: str, remedy: str) -> InputError:
        """Return the error for a problem at a token."""
        low, high = max(0, token.start - _EXCERPT), token.start + _EXCERPT
        excerpt = "…" * (low > 0) + self.text[low:high] + "…" * (high < len(self.text))
        place = f"column {token.start + 1} of {excerpt!r}"
        return InputError(f"{self.owner}, {place}: {problem}; {remedy}")

    def tokens(self) -> list[Token]:
        """Cut the text into tokens, closed by one of kind "end"."""
        if len(self.text) > MOST_CHARACTERS:
            raise InputError(
                f"{self.owner} has {len(self.text):,} characters, and the limit is "
                f"{MOST_CHARACTERS:,}; split it up"
            )
        found = []
        for match in _TOKEN.finditer(self.text.rstrip()):
            kind = str(match.lastgroup)
            text, start = match[kind], match.start(kind)
            if kind in ("stray", "other"):
                remedy = _REMEDIES.get(text, BACKTICKS)
                raise self.error(Token(kind, text, start), f"{text!r} has no meaning here", remedy)
            if kind == "name" and not (text[0].isalpha() or text[0] == "_"):
                # To a regular expression ½ and ² are letters, and would become parameters.
                remedy = f"write numbers with plain digits, as in 1/2, and {BACKTICKS}"
                raise self.error(Token(kind, text, start), f"{text!r} is not a number", remedy)
            if kind == "symbol" or text in _KEYWORDS:
                kind = text
            found.append(Token(kind, text[1:-1] if kind == "quoted" else text, start))
        return [*found, Token("end", "", len(self.text))]

    def number(self, token: Token) -> Fraction | int:
        """Read a number exactly: 0.1 is one tenth."""
        exponent = token.text.lower().partition("e")[2]
        if len(token.text) > MOST_DIGITS or abs(int(exponent or 0)) > LARGEST_EXPONENT:
            limits = f"{MOST_DIGITS} characters and an exponent within ±{LARGEST_EXPONENT}"
            raise self.error(token, f"a number may have at most {limits}", "round or rescale it")
        return int(token.text) if token.text.isdigit() else Fraction(token.text)
