"""Cutting text into tokens and reading through them, for hypotheses and model formulas alike."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import ClassVar, NamedTuple

from epartition.errors import InputError

MOST_NESTING = 40

_EXCERPT = 40  # characters quoted on each side of an error
_OPEN_BACKTICK = "a name in backticks needs one at each end, and something between them"


class Token(NamedTuple):
    """`kind` is "number", "name", "quoted" or "end"; for a symbol or keyword, its own text."""

    kind: str
    text: str
    start: int


def spelt(name: object) -> str:
    """Spell a name as a formula does: in backticks, unless it is a plain word."""
    return str(name) if str(name).isidentifier() else f"`{name}`"


def token_pattern(*, name: str, stray: str, symbol: str, after_number: str = "") -> re.Pattern[str]:
    """Compile a grammar's tokens. A `stray` is a symbol of some other language."""
    number = r"(?>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    return re.compile(
        rf"\s*(?:(?P<number>{number}{after_number})|(?P<name>{name})|(?P<quoted>`[^`]+`)"
        rf"|(?P<stray>{stray})|(?P<symbol>{symbol})|(?P<other>\S))"
    )


def excerpt(text: str, start: int) -> str:
    """Quote the text around a position."""
    low, high = max(0, start - _EXCERPT), start + _EXCERPT
    return repr(f"{'…' if low else ''}{text[low:high]}{'…' if high < len(text) else ''}")


class BaseCursor(ABC):
    """A place among the tokens of a text, which end with one of kind "end".

    Attributes
    ----------
    pattern : Pattern
        From `token_pattern`.
    keywords : tuple of str
        The words that are no names.
    remedies : mapping
        What to write in place of a symbol that has no meaning; for any other, `backticks`.
    too_deep : str
        The complaint about nesting past the limit.
    """

    pattern: ClassVar[re.Pattern[str]]
    keywords: ClassVar[tuple[str, ...]] = ()
    remedies: ClassVar[Mapping[str, str]]
    backticks: ClassVar[str]
    too_deep: ClassVar[str]

    def __init__(self, text: str) -> None:
        self.text, self._place, self._depth = text, 0, 0
        self._tokens = [*map(self._read, self.pattern.finditer(text.rstrip()))]
        self._tokens.append(Token("end", "", len(text)))

    def _read(self, match: re.Match[str]) -> Token:
        kind = str(match.lastgroup)
        text, start = match[kind], match.start(kind)
        if kind in ("stray", "other"):
            remedy = _OPEN_BACKTICK if text == "`" else self.remedies.get(text, self.backticks)
            raise self.error(start, f"{text!r} has no meaning here; {remedy}")
        if kind == "symbol" or text in self.keywords:
            kind = text
        return Token(kind, text[1:-1] if kind == "quoted" else text, start)

    @abstractmethod
    def error(self, start: int, problem: str) -> InputError:
        """Return the error for a problem at this position."""

    @property
    def next(self) -> Token:
        """The token that is read next."""
        return self._tokens[self._place]

    @property
    def last(self) -> Token:
        """The token that was read last."""
        return self._tokens[self._place - 1]

    def tokens(self) -> list[Token]:
        """Return the tokens that are still to be read."""
        return self._tokens[self._place :]

    def accept(self, *kinds: str) -> Token | None:
        """Read the next token if it is of one of these kinds."""
        if (token := self._tokens[self._place]).kind not in kinds:
            return None
        self._place += token.kind != "end"
        return token

    @contextmanager
    def deeper(self) -> Iterator[None]:
        """Count one more level of nesting, inside the block."""
        self._depth += 1
        if self._depth > MOST_NESTING:
            raise self.error(self.last.start, self.too_deep)
        yield
        self._depth -= 1
