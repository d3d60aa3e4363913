"""What the reader should know about the input, gathered while it is read."""

import warnings
from dataclasses import dataclass, field

from epartition.errors import EpartitionWarning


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
        self.printed.append(text)
        self.pressing.append(text)

    def issue(self, stacklevel: int) -> tuple[str, ...]:
        """Raise the warnings, `stacklevel` frames up from the caller, and return all the notes."""
        for text in self.pressing:
            warnings.warn(text, EpartitionWarning, stacklevel=stacklevel + 1)
        return tuple(self.printed)
