"""A level-alpha test of max|t|: the sharpest one that is proven for the family at hand."""

import functools
from collections.abc import Callable

import numpy as np
from scipy.special import gammainccinv, gammaincinv, ndtr, stdtr

from epartition._numeric import TOLERANCE, Floats, Indices

_MARGIN = 1e-6  # of alpha, given up so that the error of a numerical integral cannot decide
_LARGEST_LOADING = 0.99995  # nearer to 1, Dunnett's integrand is too sharp to be trusted


def max_t_test(
    largest: float, coefficients: Floats, covariance: Floats, df: float, alpha: float
) -> tuple[str, bool]:
    """Return the name of the test that fits, and whether it rejects when max|t| is `largest`."""
    name, tail = max_t_tail(coefficients, covariance, df)
    p = 2 * float(stdtr(df, -largest))
    # Every such test lies between the unadjusted one and Šidák's, which needs no integral.
    if p <= sidak_threshold(alpha, len(coefficients)):
        return name, True
    return name, p <= alpha and tail is not None and tail(largest) <= alpha * (1 - _MARGIN)


def sidak_threshold(alpha: float, m: int) -> float:
    """Return the threshold for m two-sided p-values of t tests, whatever their correlations."""
    return 1.0 if alpha == 1 else -float(np.expm1(np.log1p(-alpha) / m))


def max_t_tail(
    coefficients: Floats, covariance: Floats, df: float
) -> tuple[str, Callable[[float], float] | None]:
    """Return the name of the test that fits, and its tail; Šidák's needs none."""
    pairs = _as_pairs(coefficients)
    if pairs is not None:
        groups = np.unique(pairs)
        m, k = len(pairs), len(groups)
        if m == k * (k - 1) // 2 and _as_if_uncorrelated(covariance[np.ix_(groups, groups)]):
            return "Tukey's test", functools.partial(range_tail, groups=k, df=df)
        loadings = _control_loadings(pairs, covariance)
        if loadings is not None and loadings.max() < _LARGEST_LOADING:
            return "Dunnett's test", functools.partial(dunnett_tail, loadings=loadings, df=df)
    return "Šidák's test", None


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


def _control_loadings(pairs: Indices, covariance: Floats) -> Floats | None:
    """Return λ with ``ρ_ij = λ_i·λ_j``, if the pairs set uncorrelated means against a control."""
    uses = np.bincount(pairs.ravel())
    control = int(uses.argmax())
    if uses[control] < len(pairs) or len(pairs) < 2:
        return None
    others = pairs[pairs != control]
    across = covariance[others, control]
    joint = covariance[np.ix_(others, others)] - across - across[:, np.newaxis]
    joint += covariance[control, control]
    shared, own = joint[~np.eye(len(others), dtype=bool)], np.diag(joint)
    if not (0 < shared[0] < own.min() and np.allclose(shared, shared[0], rtol=TOLERANCE, atol=0)):
        return None
    return np.asarray(np.sqrt(shared[0] / own))


def range_tail(largest: float, groups: int, df: float) -> float:
    """Return Tukey's ``P(max|t| ≥ largest)`` over all pairs of equally precise means."""
    z, weights = _normal_rule(1.0)

    def given_scale(bound: float) -> float:
        # z is the least mean; the range is too wide unless the others all lie just above it.
        above, beyond = ndtr(-z), ndtr(-z - bound * np.sqrt(2))
        escapes = _any_of((beyond / above)[np.newaxis], groups - 1)
        return float(groups * weights @ (above ** (groups - 1) * escapes))

    return _studentize(given_scale, largest, df)


def dunnett_tail(largest: float, loadings: Floats, df: float) -> float:
    """Return Dunnett's ``P(max|t| ≥ largest)`` for correlations ``loadings_i·loadings_j``."""
    loadings, counts = np.unique(loadings, return_counts=True)
    spread = np.sqrt(1 - loadings**2)[:, np.newaxis]
    z, weights = _normal_rule(float(spread.min()))
    centre = np.multiply.outer(loadings, z)

    def given_scale(bound: float) -> float:
        outside = ndtr((centre - bound) / spread) + ndtr((-centre - bound) / spread)
        return float(weights @ _any_of(outside, counts[:, np.newaxis]))

    return _studentize(given_scale, largest, df)


def _any_of(chances: Floats, repeats: Indices | int) -> Floats:
    """Return the chance that any of the independent events in the rows happens."""
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1((repeats * np.log1p(-np.minimum(chances, 1.0))).sum(axis=0)))


def _normal_rule(width: float) -> tuple[Floats, Floats]:
    """Return a trapezoid rule for a normal expectation whose integrand turns within `width`.

    On smooth integrands that vanish at both ends, its error falls exponentially with the step.
    """
    step = min(0.05, max(width / 4, 1e-4))
    z = np.arange(-12, 12 + step, step)
    return z, step * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def _studentize(tail: Callable[[float], float], largest: float, df: float) -> float:
    """Average a known-variance tail over the variance estimate; the error estimate is added."""
    from scipy.integrate import quad

    if np.isinf(df):
        return tail(largest)

    def integrand(z: float) -> float:
        # The estimate's quantile at the normal score z, which keeps the integrand smooth.
        half = (gammaincinv if z < 0 else gammainccinv)(df / 2, float(ndtr(-abs(z))))
        return tail(largest * float(np.sqrt(2 * half / df))) * float(np.exp(-z * z / 2))

    value, error = quad(integrand, -12, 12, epsabs=0, epsrel=1e-8, limit=200)
    return float((value + error) / np.sqrt(2 * np.pi))
