"""The one question that every exact method answers: whether some claims can hold together.

Sets of statements are the bits of an integer, since a search forms millions of them.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from epartition._numeric import Mask
from epartition.solver.formulas import Formula, Point
from epartition.solver.work import Meter


class Answer(NamedTuple):
    """At most one field is set; neither when the question could not be decided."""

    witness: int | None = None  # a possible pattern that meets the claims
    clash: int | None = None  # statements whose claims cannot hold together


class Decider(ABC):
    """Decides claims about statements: `size` hypotheses, followed by the rules of the model.

    A hypothesis with no formula is the statement that refers to itself. A rule is in force only
    where it is claimed true, so that a conflict can name the rules that it needs.

    Attributes
    ----------
    rules : int
        The rules, as a set of statements.
    effort : int
        Roughly the microseconds of one easy `decide`.
    minimal : bool
        Whether no claim can be dropped from a clash that `decide` returns.
    """

    effort: int
    minimal = False

    def __init__(self, statements: Sequence[Formula], size: int) -> None:
        self.statements, self.size = statements, size
        self.rules = (1 << len(statements)) - (1 << size)

    @abstractmethod
    def decide(self, true: int, false: int) -> Answer:
        """Decide whether the statements in `true` can hold while those in `false` fail."""

    @abstractmethod
    def point(self, true: int, false: int) -> Point | None:
        """Return parameter values that meet claims not refuted; None if none could be found."""

    def count_independent(self, enough: int) -> int:
        """Count, up to `enough`, some hypotheses that can be true or false in any combination."""
        return 0

    def metered(self, meter: Meter) -> Self:
        """Return a fresh twin that charges to `meter` what a question takes beyond `effort`.

        A decider whose questions are all easy returns itself.
        """
        return self


def to_bits(mask: Mask) -> int:
    """Turn a mask into a set of statements."""
    return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")


def to_mask(bits: int, size: int) -> Mask:
    """Turn a set of statements, all below `size`, into a mask."""
    packed = np.frombuffer(bits.to_bytes(size // 8 + 1, "little"), dtype=np.uint8)
    return np.unpackbits(packed, count=size, bitorder="little").astype(bool)


def elements(bits: int) -> list[int]:
    """List a set of statements in ascending order."""
    return [place for place, bit in enumerate(reversed(f"{bits:b}")) if bit == "1"]
