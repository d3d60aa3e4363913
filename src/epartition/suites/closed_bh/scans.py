"""The scans over the ranks, one for each size of the null set.

Ranks count from 1, and ``ratios[k]`` is the k-th smallest p-value over alpha. For a size s,
d = m - s hypotheses lie outside the null set, and at least c = k - d of the first k inside it.
The loops run as they stand for small families, and are compiled for large ones.
"""

import functools
from collections.abc import Callable
from typing import Any

_COMPILED_FROM = 400  # p-values


def scan(m: int) -> Callable[..., int]:
    """Return `_scan`, compiled if the family is large."""
    return _scan if m < _COMPILED_FROM else _compiled(_scan)


def raise_levels(m: int) -> Callable[..., None]:
    """Return `_raise_levels`, compiled if the family is large."""
    return _raise_levels if m < _COMPILED_FROM else _compiled(_raise_levels)


@functools.cache
def _compiled(loops: Callable[..., Any]) -> Callable[..., Any]:
    from epartition._jit import interruptible, kernel, subroutine

    subroutine(_horizon)
    return interruptible(kernel(loops))


def _horizon(m: int, s: int, k: int, before: int) -> int:
    """Return the largest horizon at which the threshold neither falls nor is below BH's."""
    d, c = m - s, k - m + s
    if d == 0:
        return m
    if c == 1:
        return k
    horizon = m if k == m else min(m, k * s // (m - k))
    if c * d > before and horizon * (c * d - before) > d * (c - 1) * before:
        return d * (c - 1) * before // (c * d - before)
    return horizon


def _raise_levels(p: Any, sizes: Any, last: int, needed: Any, levels: Any, horizons: Any) -> None:
    """Raise `needed`, for the ranks up to `last`, to the level at which they pass at these sizes.

    That is the least level at which an earlier rank whose horizon reaches them meets its threshold.
    `levels` and `horizons` are room for the candidates, which ascend in both.
    """
    m = len(p) - 1
    for s in sizes:
        d, horizon, first, end = m - s, 0, 0, 0
        for k in range(d + 1, last + 1):
            horizon = _horizon(m, s, k, horizon)
            level = p[k] * (s * (horizon - d)) / ((k - d) * horizon)
            while end > first and levels[end - 1] >= level:
                end -= 1
            levels[end], horizons[end] = level, horizon
            end += 1
            while horizons[first] < k:
                first += 1
            needed[k] = max(needed[k], levels[first])


def _scan(ratios: Any, sizes: Any, passes: Any, last: int, cutoffs: Any) -> int:
    """Strike from `passes` the ranks up to `last` that fail at these sizes; return the last left.

    `cutoffs`, unless empty, gets for each size the threshold over alpha at the last rank that
    meets its own.
    """
    m = len(ratios) - 1
    for s in sizes:
        d, horizon, reach = m - s, 0, 0
        for k in range(d + 1, last + 1):
            c, horizon = k - d, _horizon(m, s, k, horizon)
            if ratios[k] * (s * (horizon - d)) <= c * horizon:
                reach = horizon
                if len(cutoffs):
                    cutoffs[s] = c * horizon / (s * (horizon - d))
                elif reach >= last:
                    break
            if reach < k:
                passes[k] = False
        while last and not passes[last]:
            last -= 1
    return last
