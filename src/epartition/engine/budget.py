"""The work that a search may do."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from epartition._checks import is_number
from epartition._progress import Progress
from epartition.errors import InputError
from epartition.solver.work import Exhausted, Meter

__all__ = ["Budget", "Exhausted", "check_budget", "default_budget"]


def default_budget(size: int) -> int:
    """Return the work allowed for `size` hypotheses. A unit takes very roughly a microsecond."""
    return min(max(6_000 * size, 12_000_000), 30_000_000)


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


class Budget(Meter):
    """A meter of work. Used as a context manager, it shows progress on a terminal."""

    def __init__(self, limit: float) -> None:
        super().__init__(limit)
        self._progress = Progress("Searching (share of the budget used)", limit)

    def __exit__(self, *error: object) -> None:
        super().__exit__(*error)
        self._progress.__exit__(*error)

    def _record(self, work: float) -> None:
        super()._record(work)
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
