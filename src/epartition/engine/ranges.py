"""Bisection of a range of sizes, bounding whole stretches of it at once."""

import heapq
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")


class Probe(NamedTuple, Generic[T]):
    """A look at one stretch: no slack in it is below `bound`, and `example` has `slack`.

    A set's slack is its scaled e-value less what the claim calls for. A witness's is negative.
    """

    bound: float
    slack: float
    example: T


def find_violation(first: int, last: int, probe: Callable[[int, int], Probe[T]]) -> T | None:
    """Return an example with negative slack, or None if ``first … last`` holds none.

    The example is at least half as bad as the worst, since bad witnesses refute the most. On a
    stretch of one, `probe` must be exact.
    """
    worst: Probe[T] | None = None
    queue: list[tuple[float, int, int]] = []
    stretches = [(first, last)] if first <= last else []
    while stretches:
        for low, high in stretches:
            found = probe(low, high)
            if found.slack < (0 if worst is None else worst.slack):
                worst = found
            if found.bound < 0 and low < high:
                heapq.heappush(queue, (found.bound, low, high))
        if not queue or (worst is not None and worst.slack <= queue[0][0] / 2):
            break
        _, low, high = heapq.heappop(queue)
        middle = (low + high) // 2
        stretches = [(low, middle), (middle + 1, high)]
    return None if worst is None else worst.example
