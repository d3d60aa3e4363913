"""The REML deviance, with the fixed effects and the residual variance profiled out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from epartition._numeric import Floats
from epartition.fit.model import RandomTerm

Roots = Sequence[Floats]
"""For each random term, a square root of its effects' covariance over the residual variance."""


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
