"""A place among a formula's tokens, from which the parsers read."""

import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from epartition._checks import Name, unknown_name
from epartition.errors import InputError
from epartition.fit.formula.syntax import Expression
from epartition.fit.formula.tokens import BACKTICKS, Token, mistake, tokenize

MOST_DEPTH = 40


class Cursor:
    """The tokens of a formula about a table with these columns."""

    def __init__(self, formula: str, columns: Sequence[Name]) -> None:
        self.tokens, self.formula = tokenize(formula), formula
        self.place, self._depth = 0, 0
        self._columns = {_composed(str(column)): column for column in columns}

    @property
    def next(self) -> Token:
        """The token that is read next."""
        return self.tokens[self.place]

    def accept(self, *kinds: str) -> Token | None:
        """Read the next token if it is of one of these kinds."""
        if (token := self.next).kind not in kinds:
            return None
        self.place += token.kind != "end"
        return token

    def expect(self, kind: str, wanted: str) -> Token:
        """Read the next token, which must be of this kind."""
        if (token := self.accept(kind)) is None:
            raise self.unexpected(wanted)
        return token

    def unexpected(self, wanted: str) -> InputError:
        """Return the error for the next token, in whose place `wanted` should stand."""
        found = "the end" if self.next.kind == "end" else repr(self.next.text)
        spaced = self.next.kind == self.tokens[self.place - 1].kind == "name"
        problem = f"expected {wanted}, but found {found}" + f"; {BACKTICKS}" * spaced
        return self.error(self.next.start, problem)

    def error(self, start: int, problem: str) -> InputError:
        """Return the error for a problem at this position."""
        return mistake(self.formula, start, problem)

    def column(self, token: Token) -> Expression:
        """Return the column that a token names."""
        if (name := _composed(token.text)) in self._columns:
            return Expression("column", self._columns[name], (), token.text, token.start)
        rest = _composed(self.formula[token.start :])
        if unquoted := [known for known in self._columns if known and rest.startswith(known)]:
            longest = max(unquoted, key=len)
            if len(longest) > len(name):
                raise self.error(token.start, f"write the column {longest!r} as `{longest}`")
        if name == ".":
            raise self.error(token.start, "'.' does not stand for the other columns; name them")
        raise self.error(token.start, str(unknown_name("column", name, self._columns.values())))

    def built(self, kind: str, start: int, *arguments: Expression) -> Expression:
        """Return an operation whose text runs from `start` to the next token."""
        text = self.formula[start : self.next.start].strip()
        expression = Expression(kind, None, arguments, text, start)
        if _height(expression) > MOST_DEPTH:
            raise self._too_deep()
        return expression

    @contextmanager
    def deeper(self) -> Iterator[None]:
        """Count one more level of nesting, inside the block."""
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise self._too_deep()
        yield
        self._depth -= 1

    def _too_deep(self) -> InputError:
        return self.error(self.next.start, f"a formula may be nested at most {MOST_DEPTH} deep")


def _composed(text: str) -> str:
    """Spell an accent in one way, whichever the keyboard or the file used."""
    return unicodedata.normalize("NFC", text)


def _height(expression: Expression) -> int:
    return 1 + max(map(_height, expression.arguments), default=0)
