"""The words of an expression, and errors that point at one of them."""

from fractions import Fraction

from epartition._tokens import MOST_NESTING, BaseCursor, Token, excerpt, token_pattern
from epartition.errors import InputError

MOST_CHARACTERS = 100_000
MOST_DIGITS = 100
LARGEST_EXPONENT = 300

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
    ]
    for symbol in symbols.split()
}


def backticked(name: object) -> str:
    """Spell any name as an expression reads it."""
    return f"`{name}`"


class Source(BaseCursor):
    """An expression, and what to call it in a message, such as "hypothesis 'H1'".

    Once it is parsed, `bare_number` is the first number of a comparison that has no parameter.
    """

    pattern = token_pattern(
        name=r"[^\W\d]\w*", stray=r"\*\*|=<|=>|<>|->|<->|===|//", symbol=r"==|!=|<=|>=|[-+*/<>(),]"
    )
    keywords, remedies, backticks = ("and", "or", "not"), _REMEDIES, BACKTICKS
    too_deep = f"brackets may nest at most {MOST_NESTING} deep; write it with fewer"

    def __init__(self, owner: str, text: str) -> None:
        self.owner = owner
        self.bare_number: str | None = None
        if len(text) > MOST_CHARACTERS:
            raise InputError(
                f"{owner} has {len(text):,} characters, and the limit is "
                f"{MOST_CHARACTERS:,}; split it up"
            )
        super().__init__(text)
        for token in self.tokens():
            if token.kind == "name" and not (token.text[0].isalpha() or token.text[0] == "_"):
                # To a regular expression ½ and ² are letters, and would become parameters.
                remedy = f"write numbers with plain digits, as in 1/2, and {BACKTICKS}"
                raise self.mistake(token, f"{token.text!r} is not a number", remedy)

    def error(self, start: int, problem: str) -> InputError:
        """Return the error for a problem at this position."""
        place = f"column {start + 1} of {excerpt(self.text, start)}"
        return InputError(f"{self.owner}, {place}: {problem}")

    def mistake(self, token: Token, problem: str, remedy: str) -> InputError:
        """Return the error for a problem at a token."""
        return self.error(token.start, f"{problem}; {remedy}")

    def number(self, token: Token) -> Fraction | int:
        """Read a number exactly: 0.1 is one tenth."""
        exponent = token.text.lower().partition("e")[2]
        if len(token.text) > MOST_DIGITS or abs(int(exponent or 0)) > LARGEST_EXPONENT:
            limits = f"{MOST_DIGITS} characters and an exponent within ±{LARGEST_EXPONENT}"
            raise self.mistake(token, f"a number may have at most {limits}", "round or rescale it")
        return int(token.text) if token.text.isdigit() else Fraction(token.text)
