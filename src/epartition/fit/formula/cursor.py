"""The words of a formula, errors that point at one, and the place from which the parsers read."""

import unicodedata
from collections.abc import Sequence

from epartition._checks import Name, unknown_name
from epartition._tokens import MOST_NESTING, BaseCursor, Token, excerpt, token_pattern
from epartition.errors import InputError
from epartition.fit.formula.syntax import Expression

MOST_CHARACTERS = 5_000

EXAMPLE = "yield ~ variety * nitro + (1 | block)"

_LETTER = r"(?:[\w.]|[^\s\x00-\x7f])"
_REMEDIES = {
    "**": "write ^",
    "%in%": "write b nested in a as a/b",
    "=": "put ~ between the response and the terms, and give a function's arguments without names",
}


def mistake(formula: str, start: int, problem: str) -> InputError:
    """Return the error for a problem at this position."""
    return InputError(
        f"formula, position {start + 1} of {excerpt(formula, start)}: {problem.removesuffix('.')}"
        f"{'' if problem.endswith('?') else '.'} For example: {EXAMPLE}"
    )


class Cursor(BaseCursor):
    """The tokens of a formula about a table with these columns."""

    pattern = token_pattern(
        name=f"{_LETTER}+",
        stray=r"\*\*|%in%",
        symbol=r"\|\||[-+*/:^~|(),]",
        after_number=f"(?!{_LETTER})",
    )
    remedies = _REMEDIES
    backticks = "put a name with spaces or signs in backticks, as in `body weight`"
    too_deep = f"a formula may be nested at most {MOST_NESTING} deep"

    def __init__(self, formula: object, columns: Sequence[Name]) -> None:
        if not isinstance(formula, str):
            raise InputError(
                f"the formula must be text, such as {EXAMPLE!r}; got a {type(formula).__name__}"
            )
        if len(formula) > MOST_CHARACTERS:
            raise InputError(
                f"a formula may have at most {MOST_CHARACTERS:,} characters; "
                f"this has {len(formula):,}"
            )
        super().__init__(formula)
        self._columns = {_composed(str(column)): column for column in columns}

    def expect(self, kind: str, wanted: str) -> Token:
        """Read the next token, which must be of this kind."""
        if (token := self.accept(kind)) is None:
            raise self.unexpected(wanted)
        return token

    def unexpected(self, wanted: str) -> InputError:
        """Return the error for the next token, in whose place `wanted` should stand."""
        found = "the end" if self.next.kind == "end" else repr(self.next.text)
        remedy = f"; {self.backticks}" if self.next.kind == self.last.kind == "name" else ""
        return self.error(self.next.start, f"expected {wanted}, but found {found}{remedy}")

    def error(self, start: int, problem: str) -> InputError:
        """Return the error for a problem at this position."""
        return mistake(self.text, start, problem)

    def column(self, token: Token) -> Expression:
        """Return the column that a token names."""
        if (name := _composed(token.text)) in self._columns:
            return Expression("column", self._columns[name], (), token.text, token.start)
        rest = _composed(self.text[token.start :])
        if unquoted := [known for known in self._columns if known and rest.startswith(known)]:
            longest = max(unquoted, key=len)
            if len(longest) > len(name):
                raise self.error(token.start, f"write the column {longest!r} as `{longest}`")
        if name == ".":
            raise self.error(token.start, "'.' does not stand for the other columns; name them")
        raise self.error(token.start, str(unknown_name("column", name, self._columns.values())))

    def built(self, kind: str, start: int, *arguments: Expression) -> Expression:
        """Return an operation whose text runs from `start` to the next token."""
        text = self.text[start : self.next.start].strip()
        expression = Expression(kind, None, arguments, text, start)
        if _height(expression) > MOST_NESTING:
            raise self.error(self.next.start, self.too_deep)
        return expression


def _composed(text: str) -> str:
    """Spell an accent in one way, whichever the keyboard or the file used."""
    return unicodedata.normalize("NFC", text)


def _height(expression: Expression) -> int:
    return 1 + max(map(_height, expression.arguments), default=0)
