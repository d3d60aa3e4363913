"""Tails of max|t|: the sharpest that is proven for the family at hand.

Given the variance estimate, such a tail is some *multiple* of the tail of one statistic, and a
smooth function of the bound x that the normal deviates must reach. So the multiples are tabulated
once at fixed nodes in x, and a t statistic only decides the weights with which they are averaged.
"""

import functools
from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy.special import erfcx, logsumexp, ndtr, stdtr

from epartition._numeric import TOLERANCE, Floats, Indices
from epartition.solver.equalities import classes

MARGIN = 1e-6
"""The share of alpha that is given up, so that the error of an integral cannot decide."""

_LARGEST_LOADING = 0.99995  # nearer to 1, Dunnett's integrand is too sharp to be trusted
_MOST_AT_ONCE = 100_000  # points at which the multiples are interpolated

# A multiple is a polynomial on each panel, and Bonferroni's beyond the last. By the test's sides:
_PANELS = {
    1: np.arange(-9, 12.25, 0.5),
    2: np.concatenate([[0], 2.0 ** np.arange(-7, -1), np.arange(0.5, 12.25, 0.5)]),
}
_POINTS = chebpts1(10)
_TO_POINTS = np.linalg.inv(chebvander(_POINTS, len(_POINTS) - 1))


def max_t_test(
    largest: float, coefficients: Floats, covariance: Floats, df: float, alpha: float
) -> tuple[str, bool]:
    """Return the name of the test that fits, and whether it rejects when max|t| is `largest`."""
    name, tail = max_t_tail(coefficients, covariance, df)
    p = 2 * float(stdtr(df, -largest))
    # Every such test lies between the unadjusted one and Šidák's, which needs no integral.
    if p <= sidak_threshold(alpha, len(coefficients)):
        return name, True
    return name, p <= alpha and tail is not None and tail(largest) <= alpha * (1 - MARGIN)


def sidak_threshold(alpha: float, m: int) -> float:
    """Return the threshold for m two-sided p-values of t tests, whatever their correlations."""
    return 1.0 if alpha == 1 else -float(np.expm1(np.log1p(-alpha) / m))


def max_t_tail(
    coefficients: Floats, covariance: Floats, df: float
) -> tuple[str, Callable[[float], float] | None]:
    """Return the name of the test that fits, and its tail; Šidák's needs none."""
    blocks = complete_blocks(coefficients, covariance)
    if blocks is not None and len(blocks) == 1:
        return "Tukey's test", functools.partial(range_tail, groups=int(blocks[0]), df=df)
    if (loadings := control_loadings(coefficients, covariance)) is not None:
        return "Dunnett's test", functools.partial(dunnett_tail, loadings=loadings, df=df)
    return "Šidák's test", None


def complete_blocks(coefficients: Floats, covariance: Floats) -> Indices | None:
    """Return the sizes of the blocks, if the contrasts are all pairs within blocks of means.

    The differences must behave as those of uncorrelated means do, within and across the blocks.
    """
    if (pairs := _as_pairs(coefficients)) is None:
        return None
    groups = np.unique(pairs)
    block = classes(len(covariance), *pairs.T)[groups]
    labels, sizes = np.unique(block, return_counts=True)
    if (sizes * (sizes - 1)).sum() != 2 * len(pairs):
        return None
    members = [groups[block == label] for label in labels]
    if not all(_as_if_uncorrelated(covariance[np.ix_(own, own)]) for own in members):
        return None
    # The differences from the first mean of each block span all the others.
    joint = covariance[np.ix_(groups, groups)] - covariance[np.ix_(block, groups)]
    joint -= covariance[np.ix_(groups, block)] - covariance[np.ix_(block, block)]
    negligible = np.square(joint) <= TOLERANCE**2 * np.outer(np.diag(joint), np.diag(joint))
    return sizes if np.all(negligible | (block[:, np.newaxis] == block)) else None


def _as_pairs(coefficients: Floats) -> Indices | None:
    """Return the two parameters of each contrast, if all are distinct plain differences."""
    if np.any(np.count_nonzero(coefficients, axis=1) != 2) or np.any(coefficients.sum(axis=1)):
        return None
    pairs = np.nonzero(coefficients)[1].reshape(-1, 2)
    return pairs if len(np.unique(pairs @ [coefficients.shape[1], 1])) == len(pairs) else None


def _as_if_uncorrelated(covariance: Floats) -> bool:
    """Tell whether the differences have the variances ``d_a + d_b`` for some positive d.

    They are then distributed as those of uncorrelated means, for which Hayter (1984) proved the
    Tukey–Kramer test. Variance-balanced designs are the case of equal d.
    """
    k, own = len(covariance), np.diag(covariance)
    if k == 2:
        return True
    variances = own[:, np.newaxis] + own - 2 * covariance
    d = (variances.sum(axis=1) - variances.sum() / (2 * (k - 1))) / (k - 2)
    fitted = (d[:, np.newaxis] + d) * (1 - np.eye(k))
    return bool(np.all(d > 0) and np.allclose(variances, fitted, rtol=TOLERANCE, atol=0))


def control_loadings(coefficients: Floats, covariance: Floats, sides: int = 2) -> Floats | None:
    """Return λ with ``ρ_ij = λ_i·λ_j``, if the contrasts set uncorrelated means against a control.

    One-sided tests must all look the same way.
    """
    if (pairs := _as_pairs(coefficients)) is None:
        return None
    uses = np.bincount(pairs.ravel())
    control = int(uses.argmax())
    if uses[control] < len(pairs) or len(pairs) < 2:
        return None
    if sides == 1 and np.ptp(np.sign(coefficients[:, control])):
        return None
    others = pairs[pairs != control]
    across = covariance[others, control]
    joint = covariance[np.ix_(others, others)] - across - across[:, np.newaxis]
    joint += covariance[control, control]
    shared, own = joint[~np.eye(len(others), dtype=bool)], np.diag(joint)
    if not (0 < shared[0] < own.min() and np.allclose(shared, shared[0], rtol=TOLERANCE, atol=0)):
        return None
    loadings = np.asarray(np.sqrt(shared[0] / own))
    return loadings if loadings.max() < _LARGEST_LOADING else None


def range_tail(largest: float, groups: int, df: float) -> float:
    """Return Tukey's ``P(max|t| ≥ largest)`` over all pairs of equally precise means."""
    return _tail(largest, df, range_multiples(groups, groups, groups * (groups - 1) // 2))


def dunnett_tail(largest: float, loadings: Floats, df: float, sides: int = 2) -> float:
    """Return Dunnett's ``P(max|t| ≥ largest)`` for correlations ``loadings_i·loadings_j``."""
    return _tail(largest, df, dunnett_multiples(loadings, sides, len(loadings))[0], sides)


def _tail(largest: float, df: float, multiples: Floats, sides: int = 2) -> float:
    weights = studentizing_weights(np.array([largest]), df, sides)[0]
    return float(sides * stdtr(df, -largest) * (weights @ multiples))


def range_multiples(cells: int, largest_block: int, sizes: Indices | int) -> Floats:
    """Bound the multiples for any null sets of these sizes that join means into cliques.

    docs/mathematics.md has the proof. For all pairs of one block this is Tukey's own tail.
    """
    exponents, others = _range_exponents(largest_block), 2 * np.asarray(sizes) / cells
    below = np.minimum(others.astype(np.intp), largest_block - 2)
    share = (others - below)[..., np.newaxis]
    exponent = (1 - share) * exponents[below] + share * exponents[below + 1]
    return _as_multiples(-np.expm1(-cells * exponent), sizes, 2)


@functools.lru_cache(maxsize=32)
def _range_exponents(groups: int) -> Floats:
    """Return a rising, concave majorant in n of ``-log W(√2·x; n) / n``, for n from 1 and each x.

    W is the distribution function of the range of n standard normals.
    """
    z, weights = _normal_rule(0.05)
    # z is the least of them; the range is narrow if the others all lie just above it.
    above = ndtr(-z)
    with np.errstate(divide="ignore"):
        near = np.log1p(-np.minimum(ndtr(-z - np.sqrt(2) * _nodes(2)[:, np.newaxis]) / above, 1))
    exponents = np.zeros((groups, len(near)))
    for n in range(2, groups + 1):
        log_density = np.log(n * weights) + (n - 1) * np.log(above)
        wide = -np.expm1((n - 1) * near) @ np.exp(log_density)
        exponents[n - 1, wide < 0.5] = -np.log1p(-wide[wide < 0.5]) / n
        exponents[n - 1, wide >= 0.5] = -logsumexp(log_density + (n - 1) * near[wide >= 0.5], 1) / n
    slopes = np.maximum.accumulate(np.diff(exponents, axis=0)[::-1].clip(min=0))[::-1]
    exponents[1:] = slopes.cumsum(axis=0)
    return exponents


def dunnett_multiples(loadings: Floats, sides: int, smallest: int = 1) -> Floats:
    """Return the multiples for the s least loadings, with a row for each s from `smallest`."""
    # Rounding down is safe, and lets the designs of one shape share a table.
    return _dunnett_multiples(tuple(np.floor(np.sort(loadings) * 1e12) / 1e12), sides, smallest)


@functools.lru_cache(maxsize=32)
def _dunnett_multiples(loadings: tuple[float, ...], sides: int, smallest: int) -> Floats:
    z, weights = _normal_rule(min(0.1, np.sqrt(1 - loadings[-1] ** 2) / 6))
    x, tails = _nodes(sides)[:, np.newaxis], []

    @functools.lru_cache(maxsize=1)
    def log_inside(loading: float) -> Floats:
        centres, spread = (loading * z, -loading * z)[:sides], np.sqrt(1 - loading**2)
        with np.errstate(divide="ignore"):
            return np.asarray(
                np.log1p(-np.minimum(sum(ndtr((c - x) / spread) for c in centres), 1))
            )

    log_all_inside = np.zeros((len(x), len(z)))
    for size, loading in enumerate(loadings, 1):
        log_all_inside += log_inside(loading)
        if size >= smallest:
            tails.append(-np.expm1(log_all_inside) @ weights)
    return _as_multiples(np.array(tails), np.arange(smallest, len(loadings) + 1), sides)


def _as_multiples(tails: Floats, sizes: Indices | int, sides: int) -> Floats:
    beyond = np.asarray(sizes, dtype=np.float64)[..., np.newaxis]
    return np.concatenate([tails / (sides * ndtr(-_nodes(sides))), beyond], axis=-1)


@functools.cache
def _nodes(sides: int) -> Floats:
    ends = _PANELS[sides][:, np.newaxis]
    return np.ravel(ends[:-1] + np.diff(ends, axis=0) * (1 + _POINTS) / 2)


def studentizing_weights(t: Floats, df: float, sides: int) -> Floats:
    """Return for each statistic the weights that average the multiples over the variance estimate.

    That estimate has the law which it has given that one null statistic exceeds t.
    """
    scales, density = _scale_rule(df)
    if len(t) > 1 and len(t) * len(scales) > _MOST_AT_ONCE:
        return np.vstack([studentizing_weights(half, df, sides) for half in np.array_split(t, 2)])
    t, ends, width = t.clip(-1e150, 1e150), _PANELS[sides], len(_nodes(sides)) + 1
    # A large t speaks for a small estimate: the rule is moved there, and the weights make up.
    x = np.outer(t / np.sqrt(1 + np.maximum(t, 0) ** 2 / df), scales)
    weights = density * np.where(x > 0, erfcx(np.abs(x) / np.sqrt(2)) / 2, ndtr(-x))
    weights /= weights.sum(axis=1, keepdims=True)
    inside = x.clip(ends[0], ends[-1])
    panel = np.searchsorted(ends[1:-1], inside)
    basis = chebvander(2 * (inside - ends[panel]) / np.diff(ends)[panel] - 1, len(_POINTS) - 1)
    shares = basis @ _TO_POINTS * (weights * (x <= ends[-1]))[..., np.newaxis]
    first = width * np.arange(len(t))[:, np.newaxis] + len(_POINTS) * panel
    places = first[..., np.newaxis] + np.arange(len(_POINTS))
    summed = np.bincount(places.ravel(), shares.ravel(), len(t) * width).reshape(-1, width)
    summed[:, -1] = (weights * (x > ends[-1])).sum(axis=1)
    return np.asarray(summed, dtype=np.float64)


@functools.lru_cache(maxsize=32)
def _scale_rule(df: float) -> tuple[Floats, Floats]:
    """Return a trapezoid rule, up to a factor, for the ratio of an estimated sd to the true one."""
    if df > 1e14:
        return np.ones(1), np.ones(1)
    step = min(0.03, 0.5 / np.sqrt(2 * df))
    logs = np.arange(-30 / df - 6 / np.sqrt(df), np.log1p(9 / np.sqrt(df)), step)
    log_density = df * (logs - np.expm1(2 * logs) / 2)
    return np.exp(logs[log_density > -30]), np.exp(log_density[log_density > -30])


def _normal_rule(step: float) -> tuple[Floats, Floats]:
    """Return a trapezoid rule for a normal expectation.

    On smooth integrands that vanish at both ends, its error falls exponentially with the step.
    """
    z = np.arange(-14, 14 + step, step)
    return z, step * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
