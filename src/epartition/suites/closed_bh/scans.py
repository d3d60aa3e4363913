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
    return _scan if m < _COMPILED_FROM else _compiled()


@functools.cache
def _compiled() -> Callable[..., int]:
    from epartition._jit import interruptible, kernel

    return interruptible(kernel(_scan))


def _scan(ratios: Any, sizes: Any, passes: Any, last: int, cutoffs: Any) -> int:
    """Strike from `passes` the ranks up to `last` that fail at these sizes; return the last left.

    `cutoffs`, unless empty, gets for each size the threshold over alpha at the last rank that
    meets its own.
    """
    m = len(ratios) - 1
    for s in sizes:
        d, horizon, reach = m - s, 0, 0
        for k in range(d + 1, last + 1):
            c = k - d
            if d == 0:
                horizon = m
            elif c == 1:
                horizon = k
            else:
                # The largest horizon at which the threshold neither falls nor is below BH's.
                before, horizon = horizon, m
                if k < m:
                    horizon = min(horizon, k * s // (m - k))
                if c * d > before and horizon * (c * d - before) > d * (c - 1) * before:
                    horizon = d * (c - 1) * before // (c * d - before)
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
