"""Tools for listing patterns: a cache that never changes an answer, and a lazy search."""

from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

import numpy as np

from epartition._numeric import Mask
from epartition.solver.space import FALSE, OPEN, TRUE, Part, State

T = TypeVar("T")

QUICK = 200_000
"""The work that may be spent on a shortcut without being asked: a fraction of a second."""


class Priced(Generic[T]):
    """A value that is computed once, and then given only to those who could have paid for it."""

    def __init__(self) -> None:
        self._known: tuple[T, float] | None = None
        self._too_little = -1.0

    def get(self, work: float, compute: Callable[[float], tuple[T, float] | None]) -> T | None:
        """Return the value if it costs at most `work`; `compute` gives it with its cost."""
        if self._known is None and work > self._too_little:
            found = compute(work)
            if found is None:
                self._too_little = work
                return None
            if isinstance(found[0], np.ndarray):
                found[0].setflags(write=False)
            self._known = found
        return self._known[0] if self._known is not None and self._known[1] <= work else None


def open_state(size: int) -> State:
    """Return the state in which nothing is settled."""
    return np.full(size, OPEN, dtype=np.int8)


def depth_first(part: Part) -> Iterator[Mask]:
    """Yield the patterns of a part whose `propagate` finds every contradiction."""
    state = open_state(len(part.members))
    # Guesses are undone in place: a copy of the state for each would take quadratic room.
    guesses: list[int] = []  # members tried as true, and still to be tried as false
    depth = np.zeros(len(state), dtype=np.int32)  # the guesses on which each value rests
    while True:
        if (forced := part.propagate(state)) is not None:
            depth[state == OPEN] = len(guesses)
            state, member = forced, int(forced.argmin())
            if state[member] == OPEN:
                guesses.append(member)
                state[member], depth[member] = TRUE, len(guesses)
                continue
            yield state == TRUE
        if not guesses:
            return
        member = guesses.pop()
        state[depth > len(guesses)] = OPEN
        state[member], depth[member] = FALSE, len(guesses)
