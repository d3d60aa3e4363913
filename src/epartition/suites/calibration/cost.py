"""Bounds on the cost integrals, by splitting the loosest segments of each path."""

import functools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from epartition._numeric import TOLERANCE, Floats, Indices, Mask, harmonic
from epartition._progress import Progress
from epartition.evidence.contrasts import p_value
from epartition.evidence.law import ExactT
from epartition.spec.geometry import Kind
from epartition.suites.calibration import segments as vectorised
from epartition.suites.calibration.segments import Paths, Segments, scale
from epartition.suites.calibration.tail_table import critical_value, tail_table

COMPILE_FROM = 191  # hypotheses; up to 20 groups, compiling the kernel costs more than it saves
PRECISION = 0.005 - 1e-4  # with what is neglected, half a percent

_FIRST_SEGMENTS = 4  # on each side of 0; the compiled kernel starts from one
_MOST_ROUNDS = 40
_MOST_SEGMENTS = 1000  # a path that needs more keeps the bounds that it has: valid, but looser
_NEGLECTED = 1e-4  # the far tails, where g is taken as 1, hold at most this share of alpha / m
_BATCH = 32
_THREADS_FROM, _MOST_THREADS = 500, 8  # the first counts hypotheses
_LARGEST_T = 1e100  # a statistic beyond it is clipped, so that sums of them stay finite

_Answer = TypeVar("_Answer")
Integrand = Callable[[Segments], tuple[Floats, Floats]]


class _Limits(NamedTuple):
    """When to stop refining, and the mass of the far tails that no segment covers."""

    allowances: Floats
    precision: float
    neglected: float


def cost_bounds(
    law: ExactT,
    q: Floats,
    alpha: float,
    base: float,
    allowances: Floats,
    *,
    signed: bool = False,
    precision: float | None = None,
    charge: Callable[[float], None] | None = None,
) -> tuple[Floats, Floats]:
    """Bound each hypothesis's cost from below and from above; both are inf where `q` is.

    The bounds are refined until no value of the ascending `allowances` lies between them, or they
    agree to the relative `precision`, which by default is coarser for larger families. With
    `signed`, the cost of an equality is that of its observed tail alone. `charge` is told of the
    work done.
    """
    m = len(q)
    # Where q(x) ≤ q, the count is at least ⌈m·p(x)/q⌉. That settles the strong hypotheses.
    upper = q * (harmonic(m) / m * (1 + 4 * TOLERANCE) * (0.5 if signed else 1.0))
    lower = np.where(np.isfinite(q), 0.0, np.inf)
    doubtful = np.flatnonzero(np.isfinite(q) & (upper > allowances[0]))
    if not len(doubtful):
        return lower, upper
    evaluate = vectorised.integrand_bounds
    if m >= COMPILE_FROM:
        from epartition.suites.calibration import segments_compiled

        evaluate = segments_compiled.integrand_bounds

    df, kinds = float(law.df), law.kinds
    neglected = min(_NEGLECTED, precision or _NEGLECTED) * alpha / m
    table = tail_table(df, alpha * 2 / float(law.tails.min()), neglected / 2)
    limits = _Limits(allowances, precision or _first_precision(m), neglected)
    loaded = law.coefficients @ law.covariance
    se = np.sqrt(np.einsum("ij,ij->i", loaded, law.coefficients))
    se[se == 0] = np.inf  # an untested hypothesis is correlated with nothing

    def bound_batch(batch: Indices) -> tuple[Floats, int]:
        own, end = _ends_to_move(law, batch, signed)
        rho = loaded[own] @ law.coefficients.T / np.outer(se[own], se)
        paths = _paths(law, q, own, end, rho)
        both_tails = (kinds[own] == Kind.EQUALITY) & (not signed)
        segments = _first_segments(paths, both_tails, alpha, neglected)
        integrand = functools.partial(evaluate, paths, table, alpha, base)
        times = np.where(kinds[own] == Kind.INTERVAL, 2.0, 1.0)
        along_paths, count = _integrate(integrand, segments, times, df, limits)
        bounds = np.zeros((m, 2))  # a hypothesis with two paths pays for the dearer one
        np.maximum.at(bounds, own, along_paths.T)
        return bounds[batch], count

    batches = np.split(doubtful, range(_BATCH, len(doubtful), _BATCH))
    results = _map_in_threads(bound_batch, batches, m >= _THREADS_FROM)
    bounds = np.vstack([bounds for bounds, _ in results])
    upper[doubtful] = np.minimum(upper[doubtful], bounds[:, 1])
    lower[doubtful] = np.minimum(upper[doubtful], bounds[:, 0])
    if charge is not None:
        charge(sum(count for _, count in results) * (5 + m / 120))
    return lower, upper


def _first_precision(m: int) -> float:
    """Return a precision that is cheap to reach for all m costs. Few need a better one later."""
    if m < COMPILE_FROM:
        return max(1e-5, (m / 250) ** 4)  # half a percent at 12 groups, a third at 20
    return max(PRECISION, min(m / 30_000, 0.2))  # 4% at 50 groups


def _ends_to_move(law: ExactT, hypotheses: Indices, signed: bool) -> tuple[Indices, Indices]:
    """Return the hypothesis of each path, and the row of `law.ends` whose statistic is moved."""
    kinds = law.kinds[hypotheses]
    observed = law.ends[:, hypotheses].argmax(axis=0)
    end = np.where((kinds == Kind.INTERVAL) | signed, observed, 0)
    twice = hypotheses[kinds == Kind.EQUIVALENCE]
    return np.append(hypotheses, twice), np.append(end, np.ones_like(twice))


def _paths(law: ExactT, q: Floats, own: Indices, end: Indices, rho: Floats) -> Paths:
    ends, df = np.clip(law.ends, -_LARGEST_T, _LARGEST_T), float(law.df)
    rho[np.arange(len(own)), own] = 1.0
    rho[end == 1] *= -1
    moved = ends[end, own, np.newaxis]
    rising = (ends[0] - rho * moved) / scale(moved, df)
    falling = (ends[1] + rho * moved) / scale(moved, df)
    needs_both = law.kinds == Kind.EQUIVALENCE
    return Paths(own, rising, falling, rho, q[own], law.tails / 2, needs_both, df)


def _first_segments(paths: Paths, both_tails: Mask, alpha: float, least_p: float) -> Segments:
    """Cover each path from where its hypothesis could enter, out to the two-sided `least_p`."""
    entry = np.minimum(paths.q, alpha) / paths.factor[paths.own]
    largest_p = np.minimum(entry * (1 + 4 * TOLERANCE), 1.0)
    count = _FIRST_SEGMENTS if len(paths.factor) < COMPILE_FROM else 1
    edges = critical_value(np.geomspace(largest_p, least_p, count + 1, axis=1), paths.df)
    rows = np.append(np.arange(len(edges)), np.flatnonzero(both_tails))
    signs = np.where(np.arange(len(rows)) < len(edges), 1.0, -1.0)
    return Segments(
        np.repeat(rows, count),
        np.repeat(signs, count),
        edges[rows, :-1].ravel(),
        edges[rows, 1:].ravel(),
    )


def _integrate(
    integrand: Integrand, segments: Segments, times: Floats, df: float, limits: _Limits
) -> tuple[Floats, int]:
    """Bound `times` the integral along each path, in two rows; also count the segments used."""
    allowances, precision, neglected = limits
    areas, rounds = _areas(integrand, segments, df), 0
    while True:
        lower, upper = (np.bincount(segments.path, row, len(times)) * times for row in areas)
        bounds = np.array([lower * (1 - TOLERANCE), (upper + neglected) * (1 + TOLERANCE)])
        counts = np.bincount(segments.path, minlength=len(times))
        in_doubt = np.less(*np.searchsorted(allowances, bounds))
        loose = upper > lower * (1 + precision)
        unsettled = in_doubt & loose & (counts < _MOST_SEGMENTS)
        average_gap = (upper - lower) / (times * counts)
        split = unsettled[segments.path] & (areas[1] - areas[0] > 0.5 * average_gap[segments.path])
        if not split.any() or rounds == _MOST_ROUNDS:
            return bounds, 2 * len(segments.path)
        halves, rounds = _halves(Segments(*(field[split] for field in segments))), rounds + 1
        areas = np.hstack([areas[:, ~split], _areas(integrand, halves, df)])
        segments = Segments(
            *(np.append(old[~split], new) for old, new in zip(segments, halves, strict=True))
        )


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


def _map_in_threads(
    work: Callable[[Indices], _Answer], batches: Sequence[Indices], worthwhile: bool
) -> list[_Answer]:
    """Return the answer for each batch, in order, so that the number of threads changes nothing.

    There are as many threads as numba would use, which ``NUMBA_NUM_THREADS`` sets.
    """
    threads = 1
    if worthwhile:
        import numba

        threads = min(numba.config.NUMBA_NUM_THREADS, _MOST_THREADS)
    with Progress("Calibrating", len(batches)) as progress:
        answers = [work(batches[0])]  # here, where Ctrl-C can stop any compiling
        pool = ThreadPoolExecutor(threads)
        try:
            for answer in (pool.map if threads > 1 else map)(work, batches[1:]):
                answers.append(answer)
                progress.show(len(answers))
        finally:
            pool.shutdown(cancel_futures=True)
    return answers
