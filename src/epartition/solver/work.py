"""Work, counted so that one input gives one answer on every machine.

A unit takes very roughly a microsecond.
"""

from collections.abc import Callable, Hashable
from typing import Any, Self, TypeVar, cast

T = TypeVar("T")


class Exhausted(Exception):
    """The work that was allowed has ended. It never reaches a user."""


class Meter:
    """The work of one question, and whatever is remembered for that question alone."""

    def __init__(self, limit: float) -> None:
        self._limit, self._spent = limit, 0.0
        self._kept: dict[Hashable, Any] = {}

    @property
    def spent(self) -> float:
        """The work done so far."""
        return self._spent

    @property
    def left(self) -> float:
        """The work that may still be spent."""
        return max(self._limit - self._spent, 0.0)

    def spend(self, work: float) -> None:
        """Pay for a step before it is taken, or raise `Exhausted`."""
        if work > self.left:
            raise Exhausted
        self._record(work)

    def charge(self, work: float) -> None:
        """Pay in full for a step that has been taken, and raise `Exhausted` if it was too dear."""
        affordable = work <= self.left
        self._record(work)
        if not affordable:
            raise Exhausted

    def keep(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return this question's own copy of something, which `make` builds the first time.

        What a solver has learnt changes the work of its next step. With a copy for each question,
        an answer does not depend on what was asked before it.
        """
        if key not in self._kept:
            self._kept[key] = make()
        return cast(T, self._kept[key])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._kept.clear()  # at once, since the copies refer to the meter and can be large

    def _record(self, work: float) -> None:
        self._spent += work
