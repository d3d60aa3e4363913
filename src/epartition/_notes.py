"""What the reader should know about an analysis, gathered while it is made."""

import inspect
import warnings
from dataclasses import dataclass, field

from epartition.errors import EpartitionWarning


def warn(text: str) -> None:
    """Raise a warning at the user's own line, however deep in the package it arose."""
    frame, depth = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("epartition."):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(text, EpartitionWarning, stacklevel=depth)


class Doubt(str):
    """A note that was raised as a warning: a sign that the guarantee may not hold as stated."""

    __slots__ = ()


@dataclass
class Notes:
    """Every note is printed under the result; the pressing ones are raised as warnings too."""

    printed: list[str] = field(default_factory=list)
    pressing: list[str] = field(default_factory=list)

    def add(self, text: str) -> None:
        """Record a fact about the input."""
        self.printed.append(text)

    def warn(self, text: str) -> None:
        """Record a sign that the analysis may not be the one that was meant."""
        self.printed.append(Doubt(text))
        self.pressing.append(text)

    def issue(self) -> tuple[str, ...]:
        """Raise the warnings, and return all the notes."""
        for text in self.pressing:
            warn(text)
        return tuple(self.printed)
