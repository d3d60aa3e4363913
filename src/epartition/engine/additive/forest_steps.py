"""The compiled steps of `forest`.

``spans[piece, a, c]`` locates the table of a piece whose top's parent has the value a and whose
bottom has the value c: its first size, its length, and where it starts in `pool`.
"""

import numpy as np

from epartition._jit import interruptible, kernel, subroutine
from epartition._numeric import Floats, Indices, Mask

TOP, BOTTOM, SIZE = range(3)
"""What `trace` is asked of each piece."""

_FIRST, _LENGTH, _START = range(3)


@interruptible
@kernel
def choose(order: Indices, parent: Indices, barred: Floats, least: Floats, true: Indices) -> None:
    """Mark in `true` a cheapest set of any size; `least` comes as the cost of each value."""
    for place in range(order.shape[0] - 1, -1, -1):
        v = order[place]
        for a in range(2):
            least[parent[v], a] += min(least[v, 0] + barred[v, a, 0], least[v, 1] + barred[v, a, 1])
    for place in range(order.shape[0]):
        v = order[place]
        a = true[parent[v]]
        true[v] = least[v, 1] + barred[v, a, 1] <= least[v, 0] + barred[v, a, 0]


@interruptible
@kernel
def tabulate(
    halves: Indices,
    closed: Mask,
    barred: Floats,
    costs: Floats,
    reward: float,
    gap: float,
    largest: int,
    spans: Indices,
    pool: Floats,
) -> int:
    """Fill in the tables of all pieces up to the size `largest`, and count the additions."""
    used = additions = 0
    for piece in range(halves.shape[0]):
        upper, lower = halves[piece, 0], halves[piece, 1]
        for a in range(2):
            for end in range(2):
                first, last = largest + 1, -1
                for c in range(2):
                    if end != (a if closed[piece] else c):
                        continue
                    if upper < 0:
                        if barred[piece, a, c] == 0.0:
                            first, last = min(first, c), c
                        continue
                    for b in range(2):
                        above, below = spans[upper, a, b, _LENGTH], spans[lower, b, c, _LENGTH]
                        if above and below:
                            low = spans[upper, a, b, _FIRST] + spans[lower, b, c, _FIRST]
                            first, last = min(first, low), max(last, low + above + below - 2)
                if first > largest:
                    continue
                origin, stop = used - first, used - first + last + 1  # where size 0 would be
                for place in range(used, stop):
                    pool[place] = np.inf
                for c in range(2):
                    if end != (a if closed[piece] else c):
                        continue
                    if upper < 0:
                        if first <= c <= last:
                            pool[origin + c] = costs[piece] if c else 0.0
                        continue
                    for b in range(2):
                        additions += _join(pool, origin, spans[upper, a, b], spans[lower, b, c])
                start, stop = _trimmed(pool, used, min(stop, origin + largest + 1), reward, gap)
                spans[piece, a, end, _FIRST] = start - origin
                spans[piece, a, end, _LENGTH] = stop - start
                spans[piece, a, end, _START] = start
                used = stop
    return additions


@subroutine
def _join(pool: Floats, origin: int, one: Indices, other: Indices) -> int:
    """Lower a table to the sums of one entry of each of two others."""
    if one[_LENGTH] > other[_LENGTH]:
        one, other = other, one
    longer = pool[other[_START] : other[_START] + other[_LENGTH]]
    for i in range(one[_LENGTH]):
        cost, table = pool[one[_START] + i], pool[origin + one[_FIRST] + other[_FIRST] + i :]
        for j in range(longer.shape[0]):
            total = cost + longer[j]
            table[j] = total if total < table[j] else table[j]
    return int(one[_LENGTH] * (other[_LENGTH] + 20))


@subroutine
def _trimmed(pool: Floats, start: int, stop: int, reward: float, gap: float) -> tuple[int, int]:
    """Drop a table's ends while they cost over `gap` more than its best, net of the reward."""
    origin, best = start, np.inf
    for place in range(start, stop):
        best = min(best, pool[place] - reward * (place - origin))
    while pool[start] - reward * (start - origin) > best + gap:
        start += 1
    while pool[stop - 1] - reward * (stop - 1 - origin) > best + gap:
        stop -= 1
    return start, stop


@interruptible
@kernel
def trace(halves: Indices, closed: Mask, spans: Indices, pool: Floats, wanted: Indices) -> None:
    """Hand down what is `wanted` of the last piece, until each vertex has the size 0 or 1."""
    for piece in range(halves.shape[0] - 1, -1, -1):
        upper, lower = halves[piece, 0], halves[piece, 1]
        if upper < 0:
            return
        a, size, best = wanted[piece, TOP], wanted[piece, SIZE], np.inf
        for c in range(2):
            if not closed[piece] and c != wanted[piece, BOTTOM]:
                continue
            for b in range(2):
                for i in range(spans[upper, a, b, _LENGTH]):
                    above = spans[upper, a, b, _FIRST] + i
                    j = size - above - spans[lower, b, c, _FIRST]
                    if not 0 <= j < spans[lower, b, c, _LENGTH]:
                        continue
                    cost = pool[spans[upper, a, b, _START] + i]
                    cost += pool[spans[lower, b, c, _START] + j]
                    if cost < best:
                        best = cost
                        wanted[upper, TOP], wanted[upper, BOTTOM] = a, b
                        wanted[lower, TOP], wanted[lower, BOTTOM] = b, c
                        wanted[upper, SIZE], wanted[lower, SIZE] = above, size - above
