"""Work, counted so that one input gives one answer on every machine."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from epartition._checks import is_number
from epartition._progress import Progress
from epartition.errors import InputError


def default_budget(size: int) -> int:
    """Return the work allowed for `size` hypotheses. A unit takes very roughly a microsecond."""
    return min(max(6_000 * size, 12_000_000), 30_000_000)


class Exhausted(Exception):
    """The budget has ended. It never leaves the engine."""


def check_budget(budget: float | None, default: int) -> int:
    """Return the budget as a whole number, or refuse it."""
    if budget is None:
        return default
    if not (is_number(budget) and 0 <= budget < math.inf):
        raise InputError(
            f"budget must be a finite amount of work, at least 0 (the default is "
            f"{default:,}); got {budget!r}"
        )
    return int(budget)


class Budget:
    """A meter of work. Used as a context manager, it shows progress on a terminal."""

    def __init__(self, limit: float) -> None:
        self._limit, self._spent = limit, 0.0
        self._progress = Progress("Searching (share of the budget used)", limit)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._progress.__exit__(*error)

    @property
    def left(self) -> float:
        """The work that may still be spent."""
        return self._limit - self._spent

    def spend(self, work: float) -> None:
        """Pay for a step before it is taken, or raise `Exhausted`."""
        if work > self.left:
            raise Exhausted
        self._spent += work
        self._progress.show(self._spent)

    def spend_what_is_left_of(self, work: float) -> None:
        """Pay as far as possible for a step that has been taken, and whose result is kept."""
        self.spend(min(work, self.left))

    @contextmanager
    def capped(self, work: float) -> Iterator[None]:
        """Allow at most `work` inside the block."""
        limit = self._limit
        self._limit = min(limit, self._spent + work)
        try:
            yield
        finally:
            self._limit = limit
