"""Upper bounds on the cost integrals, by splitting the loosest segments of each path."""

import functools
from collections.abc import Callable

import numpy as np

from epartition._numeric import TOLERANCE, Floats, Indices, harmonic
from epartition._progress import Progress
from epartition.evidence.contrasts import p_value
from epartition.suites.calibration import segments as vectorised
from epartition.suites.calibration.segments import Paths, Segments, scale
from epartition.suites.calibration.tail_table import critical_value, tail_table

COMPILE_FROM = 67  # hypotheses; up to 12 groups, loading the kernel costs more than it saves
PRECISION = 0.005

_FIRST_SEGMENTS = 4  # on each side of 0
_MOST_ROUNDS = 24
# A bound that needs more segments than these allow is left as it is: valid, but looser.
_MOST_SEGMENTS = 1000  # for one path
_MOST_WORK = 6e8  # segments times hypotheses, over all paths; it binds from about 60 groups
_NEGLECTED = 1e-4  # the far tails, where g is taken as 1, hold this share of alpha / m
_BATCH = 32
_LARGEST_T = 1e100  # a statistic beyond it is clipped, so that sums of them stay finite

Integrand = Callable[[Segments], tuple[Floats, Floats]]


def cost_bounds(
    t: Floats,
    q: Floats,
    coefficients: Floats,
    covariance: Floats,
    df: float,
    alpha: float,
    base: float,
    allowances: Floats,
) -> Floats:
    """Return an upper bound on each hypothesis's cost; inf for those that never enter.

    A bound is refined until it is within `PRECISION` of the cost, or no value of the ascending
    `allowances` lies between the two.
    """
    m = len(t)
    # Where q(x) ≤ q, the count is at least ⌈m·p(x)/q⌉. That settles the strong hypotheses.
    bounds = q * (harmonic(m) / m * (1 + 4 * TOLERANCE))
    doubtful = np.flatnonzero(np.isfinite(q) & (bounds > allowances[0]))
    if not len(doubtful):
        return bounds
    evaluate = vectorised.integrand_bounds
    if m >= COMPILE_FROM:
        from epartition.suites.calibration.segments_compiled import integrand_bounds as evaluate

    df, t = float(df), np.clip(t, -_LARGEST_T, _LARGEST_T)
    neglected = _NEGLECTED * alpha / m
    table = tail_table(df, alpha, neglected / 2)
    most_segments = min(_MOST_SEGMENTS, _MOST_WORK / (m * len(doubtful)))
    loaded = coefficients @ covariance
    se = np.sqrt(np.einsum("ij,ij->i", loaded, coefficients))
    with Progress("Calibrating", len(doubtful)) as progress:
        for done in range(0, len(doubtful), _BATCH):
            own = doubtful[done : done + _BATCH]
            rho = loaded[own] @ coefficients.T / np.outer(se[own], se)
            paths = _paths(t, q, own, rho, df)
            integrand = functools.partial(evaluate, paths, table, alpha, base)
            segments = _first_segments(np.minimum(q[own], alpha), neglected, df)
            refined = _integrate(integrand, segments, most_segments, df, neglected, allowances)
            bounds[own] = np.minimum(bounds[own], refined)
            progress.show(done + len(own))
    return bounds


def _paths(t: Floats, q: Floats, own: Indices, rho: Floats, df: float) -> Paths:
    rho[np.arange(len(own)), own] = 1.0
    moved = t[own, np.newaxis]
    return Paths(own, (t - rho * moved) / scale(moved, df), rho, q[own], df)


def _first_segments(largest_p: Floats, least_p: float, df: float) -> Segments:
    """Cover both tails between two p-values; nearer to 0 the integrand vanishes."""
    largest_p = np.minimum(largest_p * (1 + 4 * TOLERANCE), 1.0)
    edges = critical_value(np.geomspace(largest_p, least_p, _FIRST_SEGMENTS + 1, axis=1), df)
    path = np.repeat(np.arange(len(edges)), _FIRST_SEGMENTS)
    return Segments(
        np.tile(path, 2),
        np.repeat([1.0, -1.0], len(path)),
        np.tile(edges[:, :-1].ravel(), 2),
        np.tile(edges[:, 1:].ravel(), 2),
    )


def _integrate(
    integrand: Integrand,
    segments: Segments,
    most_segments: float,
    df: float,
    neglected: float,
    allowances: Floats,
) -> Floats:
    """Return an upper bound on the integral along each path."""
    paths = int(segments.path.max()) + 1
    areas = _areas(integrand, segments, df)
    for _ in range(_MOST_ROUNDS):
        lower = np.bincount(segments.path, areas[0], paths)
        upper = np.bincount(segments.path, areas[1], paths) + neglected
        counts = np.bincount(segments.path, minlength=paths)
        in_doubt = np.searchsorted(allowances, lower) < np.searchsorted(allowances, upper)
        unsettled = in_doubt & (upper > lower * (1 + PRECISION)) & (counts < most_segments)
        average_gap = (upper - neglected - lower) / counts
        split = unsettled[segments.path] & (areas[1] - areas[0] > 0.5 * average_gap[segments.path])
        if not split.any():
            break
        halves = _halves(Segments(*(field[split] for field in segments)))
        areas = np.hstack([areas[:, ~split], _areas(integrand, halves, df)])
        segments = Segments(
            *(np.append(old[~split], new) for old, new in zip(segments, halves, strict=True))
        )
    return (np.bincount(segments.path, areas[1], paths) + neglected) * (1 + TOLERANCE)


def _areas(integrand: Integrand, segments: Segments, df: float) -> Floats:
    """Return two rows: the lower and the upper bound on the integral over each segment."""
    return (
        np.array(integrand(segments))
        * (p_value(segments.start, df) - p_value(segments.stop, df))
        / 2
    )


def _halves(segments: Segments) -> Segments:
    middle = np.sqrt(1 + segments.start) * np.sqrt(1 + segments.stop) - 1
    return Segments(
        np.tile(segments.path, 2),
        np.tile(segments.sign, 2),
        np.concatenate([segments.start, middle]),
        np.concatenate([middle, segments.stop]),
    )
