"""The REML deviance, with the fixed effects and the residual variance profiled out, and its least.

Newton's method finds that, and also gives the curvature that the df need. Each step takes fresh
coordinates along the principal axes of each covariance, with asinh of the standard deviations. A
unit then means about as much for a variance of 0 as for a huge one, there are no bounds, and a
singular covariance is an ordinary point.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from epartition._numeric import Floats
from epartition.errors import InputError
from epartition.fit.model import RandomTerm

Roots = Sequence[Floats]
"""For each random term, a square root of its effects' covariance over the residual variance."""

FLAT = 1e-4
"""A curvature of the deviance below this is no more than the error of its estimate."""

_STEP = 2e-3  # of the finite differences
_LONGEST_MOVE = 2.0
_MOST_ROUNDS = 100
_SETTLED = 1e-9  # the fall in deviance that a further step may promise
_STALLED = 1e-4  # the same, where rounding lets no step succeed
_LARGEST_RATIO = 1e8  # of standard deviations


class Profile(NamedTuple):
    """The best fit for given `Roots`."""

    deviance: float
    triangle: Floats
    """R of the QR decomposition of the fixed columns and the response, once decorrelated."""
    df: int

    @property
    def sigma(self) -> float:
        """The residual standard deviation."""
        return float(abs(self.triangle[-1, -1]) / np.sqrt(self.df))

    @property
    def coefficients(self) -> Floats:
        """The fixed effects."""
        return np.asarray(linalg.solve_triangular(self.triangle[:-1, :-1], self.triangle[:-1, -1]))

    @property
    def covariance(self) -> Floats:
        """The covariance of the fixed effects."""
        root = self.sigma * np.linalg.inv(self.triangle[:-1, :-1])
        return np.asarray(root @ root.T)


class Criterion:
    """The deviance as a function of the `Roots`.

    The terms must stand with the most labels first. Elimination in that order fills in nothing
    for nested factors, and for crossed ones only the smaller factors' corner.
    """

    def __init__(self, fixed: Floats, response: Floats, terms: Sequence[RandomTerm]) -> None:
        self._data = np.column_stack([fixed, response])
        self._counts = [term.size for term in terms]
        self._random = sparse.csr_array(sparse.hstack([random_matrix(term) for term in terms]))
        self._gram = sparse.csc_array(self._random.T @ self._random)
        self._crossed = self._random.T @ self._data
        blocks = [
            sparse.kron(sparse.eye_array(term.size), np.ones((len(term.effects),) * 2), "csr")
            for term in terms
        ]
        self._pattern = sparse.csr_array(sparse.block_diag(blocks))
        self._identity = sparse.eye_array(self._pattern.shape[0], format="csc")

    def __call__(self, roots: Roots) -> Profile:
        """Return the best fit for these roots."""
        log_determinant, remainders = self._eliminate(roots)
        # A QR decomposition keeps the digits that normal equations lose at a large variance ratio.
        triangle = np.asarray(np.linalg.qr(remainders, mode="r"))
        logs, df = 2 * np.log(np.abs(np.diag(triangle))), len(self._data) - len(triangle) + 1
        return Profile(float(log_determinant + logs[:-1].sum() + df * logs[-1]), triangle, df)

    def residuals(self, roots: Roots, coefficients: Floats) -> Floats:
        """Return what the fixed and the predicted random effects leave of the response."""
        remainders = self._eliminate(roots)[1][: len(self._data)]
        return np.asarray(remainders @ np.append(-coefficients, 1.0))

    def _eliminate(self, roots: Roots) -> tuple[float, Floats]:
        """Regress each column on the random effects, with a ridge; stack residuals and effects."""
        entries = [np.tile(root.ravel(), n) for root, n in zip(roots, self._counts, strict=True)]
        factor = self._pattern.copy()
        factor.data = np.concatenate(entries)
        system = sparse.csc_array(factor.T @ self._gram @ factor + self._identity)
        solver = splu(system, "NATURAL", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        effects = solver.solve(factor.T @ self._crossed)
        remainders = np.vstack([self._data - self._random @ (factor @ effects), effects])
        return float(np.log(np.abs(solver.U.diagonal())).sum()), remainders


def random_matrix(term: RandomTerm) -> sparse.csr_array:
    """Return a term's design matrix, with the effects of each label side by side."""
    n, width = term.columns.shape
    columns = term.codes[:, np.newaxis] * width + np.arange(width)
    entries = (term.columns.ravel(), columns.ravel(), np.arange(n + 1) * width)
    return sparse.csr_array(entries, shape=(n, term.size * width))


class Optimum(NamedTuple):
    """`near(move)` gives the roots at an offset. The Hessian there has these eigenvectors."""

    near: Callable[[Floats], Roots]
    curvatures: Floats
    axes: Floats

    @property
    def roots(self) -> Roots:
        """The estimates."""
        return self.near(np.zeros(len(self.curvatures)))

    def slopes(self, function: Callable[[Roots], Floats]) -> list[Floats]:
        """Return a function's derivative along each axis."""
        moves = _STEP * self.axes.T
        return [(function(self.near(m)) - function(self.near(-m))) / (2 * _STEP) for m in moves]


def minimise(criterion: Criterion, roots: Roots) -> Optimum:
    """Find the least deviance, starting from these roots."""
    size = sum(len(root) * (len(root) + 1) // 2 for root in roots)
    for _ in range(_MOST_ROUNDS):
        near = _coordinates(roots)

        def deviance(move: Floats, near: Callable[[Floats], Roots] = near) -> float:
            return criterion(near(move)).deviance

        here, gradient, hessian = _derivatives(deviance, size)
        if not np.isfinite(hessian).all() or max(np.abs(r).max() for r in roots) > _LARGEST_RATIO:
            break
        curvatures, axes = np.linalg.eigh(hessian)
        move, promise = _newton_move(axes.T @ gradient, curvatures)
        tries = (axes @ move / 2**halvings for halvings in range(12 * (promise > _SETTLED)))
        better = next((each for each in tries if deviance(each) < here), None)
        if better is None:
            if promise > _STALLED:
                break
            return Optimum(near, curvatures, axes)
        roots = near(better)
    raise InputError(
        "the mixed model did not converge. Its random terms may leave no residual variation, or "
        "ask more than the data can tell; simplify them"
    )


def _coordinates(roots: Roots) -> Callable[[Floats], Roots]:
    frames = [np.linalg.svd(root)[:2] for root in roots]
    ends = np.cumsum([len(root) * (len(root) + 1) // 2 for root in roots])

    def near(move: Floats) -> Roots:
        moved = []
        for (axes, sds), own in zip(frames, np.split(move, ends[:-1]), strict=True):
            steps = np.zeros_like(axes)
            steps[np.tril_indices(len(sds))] = own
            triangle = np.hypot(1, sds)[:, np.newaxis] * steps
            np.fill_diagonal(triangle, np.sinh(np.arcsinh(sds) + np.diag(steps)))
            moved.append(axes @ triangle)
        return moved

    return near


def _derivatives(function: Callable[[Floats], float], size: int) -> tuple[float, Floats, Floats]:
    """Return the value at 0, the gradient and the Hessian, by central differences."""
    steps, here = _STEP * np.eye(size), function(np.zeros(size))
    ahead, behind = np.array([[function(step), function(-step)] for step in steps]).T - here
    bends = np.diag(ahead + behind)
    for i, j in itertools.combinations(range(size), 2):
        both = function(steps[i] + steps[j]) + function(-steps[i] - steps[j]) - 2 * here
        bends[i, j] = bends[j, i] = (both - bends[i, i] - bends[j, j]) / 2
    return here, (ahead - behind) / (2 * _STEP), bends / _STEP**2


def _newton_move(slopes: Floats, curvatures: Floats) -> tuple[Floats, float]:
    """Return the move along each axis, and the fall that it promises.

    A variance of 0 always has slope 0, so a ridge is left even where there is no slope to follow.
    """
    move = -slopes / np.maximum(np.abs(curvatures), FLAT)
    ridge = curvatures < -10 * FLAT
    move[ridge] += np.copysign(0.25, move[ridge])
    move = np.clip(move, -_LONGEST_MOVE, _LONGEST_MOVE)
    return move, float(-slopes @ move - curvatures[ridge] @ move[ridge] ** 2) / 2
