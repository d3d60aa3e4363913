"""What the solver offers the later stages: a family's null sets, split into independent parts."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epartition._numeric import Indices, Mask
from epartition.solver.work import Meter

State = NDArray[np.int8]
"""A partial assignment: TRUE, FALSE or OPEN for each hypothesis."""

TRUE, FALSE, OPEN = 1, 0, -1

Clauses = NDArray[np.int32]
"""One clause a row, padded with 0: ``i + 1`` reads "i is true", ``-(i + 1)`` "i is false"."""


class Part(ABC):
    """Hypotheses that restrict one another, and no others.

    A *pattern* marks the members that are true; unlike a null set, it may be empty. Patterns,
    states and clauses count members from 0, in the order of `members`. Whatever a solver cannot
    decide counts as possible.

    Attributes
    ----------
    members : ndarray of int
        The hypotheses' positions in the family, ascending.
    effort : int
        The work to charge for one `propagate` or `is_possible`: roughly its microseconds, from
        the size of the part alone.
    complete : bool
        Whether the members compare all pairs of some groups. Listing then costs one unit of work
        for each pattern, and the clauses say everything.
    """

    members: Indices
    effort: int
    complete: bool = False

    @abstractmethod
    def patterns(self) -> Iterator[Mask]:
        """Yield every possible pattern once, lazily."""

    @abstractmethod
    def table(self, work: float) -> Mask | None:
        """Return the possible patterns as rows, or None if listing them costs more than `work`.

        Every row is proven possible, or else there is no table. The answer depends on `work`
        alone, never on what is cached.
        """

    @abstractmethod
    def is_possible(self, pattern: Mask) -> bool:
        """Decide whether exactly these members can be true."""

    def decide(self, pattern: Mask) -> bool | None:
        """Like `is_possible`, but return None if the solver gives up."""
        return self.is_possible(pattern)

    @abstractmethod
    def propagate(self, state: State) -> State | None:
        """Return a copy of `state` with what it forces filled in; None if it cannot be met."""

    @abstractmethod
    def clauses(self) -> Clauses:
        """Return short clauses that every possible pattern satisfies. They need not be all."""

    def metered(self, meter: Meter) -> "Part":
        """Return a twin that charges to `meter` what its answers take beyond `effort`.

        The twin raises `Exhausted` if the work ends.
        """
        return self

    def sizes(self) -> Mask:
        """Mark, from 0 to ``len(members)``, at least every size that a possible pattern has."""
        return np.ones(len(self.members) + 1, dtype=bool)

    def count_within(self, work: float) -> int | None:
        """Return the number of possible patterns, or None if that costs more than `work`."""
        table = self._unrefuted(work)
        return None if table is None else len(table)

    def sizes_within(self, work: float) -> Mask | None:
        """Mark exactly the sizes of the patterns; None if that costs more than `work`."""
        table = self._unrefuted(work)
        if table is None:
            return None
        return np.bincount(table.sum(axis=1), minlength=len(self.members) + 1) > 0

    def _unrefuted(self, work: float) -> Mask | None:
        """Like `table`, but with the patterns that only count as possible too."""
        return self.table(work)

    @property
    def decided(self) -> bool:
        """False once a pattern has been counted as possible without proof."""
        return True


@dataclass(frozen=True, eq=False)
class Space:
    """The null sets of `size` hypotheses: any pattern of each part, and any of the others."""

    size: int
    parts: tuple[Part, ...] = ()

    @property
    def free(self) -> Indices:
        """The hypotheses in no part, which nothing restricts."""
        unclaimed = np.ones(self.size, dtype=bool)
        for part in self.parts:
            unclaimed[part.members] = False
        return np.flatnonzero(unclaimed)

    @property
    def decided(self) -> bool:
        """False once the solver has given up on some set."""
        return all(part.decided for part in self.parts)

    def is_possible(self, true: Mask) -> bool:
        """Decide whether exactly these hypotheses can be true."""
        return all(part.is_possible(true[part.members]) for part in self.parts)

    def decide(self, true: Mask) -> bool | None:
        """Like `is_possible`, but return None if the solver gives up."""
        answers = {part.decide(true[part.members]) for part in self.parts}
        return False if False in answers else None if None in answers else True
