"""An orthonormal basis of a design matrix, whose columns may be collinear and in any units."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from epartition._numeric import Floats

_COLLINEAR = 1e-10  # a singular value below this, among columns of length 1, counts as zero
_LEAST_PIVOT = 1e-5  # of the normal equations, which lose as many digits
_CHEAP = 1e8  # rows times columns squared; below this nothing is gained by sparseness
_SPARSE = 0.15  # the share of entries that are not zero
_CHUNK = 2_000_000  # entries that are copied at one time


@dataclass(frozen=True, eq=False)
class ColumnSpace:
    """The span of a matrix. `null_space` and `lengths` are as in a `Fit`.

    Attributes
    ----------
    columns, to_columns : array
        Independent and well-conditioned columns, which are ``matrix @ to_columns``.
    whitening : ndarray, optional
        If they are sparse, the matrix that makes them orthonormal; or else they are so already.
    """

    columns: Any
    to_columns: Any
    null_space: Floats
    lengths: Floats
    whitening: Floats | None = None

    @property
    def rank(self) -> int:
        """The number of independent columns."""
        return int(self.columns.shape[1])

    @functools.cached_property
    def basis(self) -> Floats:
        """Orthonormal columns, which are ``matrix @ back``."""
        return self._whitened(self.columns)

    @functools.cached_property
    def back(self) -> Floats:
        """It takes coefficients of the `basis` to coefficients of the matrix."""
        return self._whitened(self.to_columns)

    def _whitened(self, matrix: Any) -> Floats:
        return np.asarray(matrix if self.whitening is None else matrix @ self.whitening)


def column_space(matrix: Floats, lengths: Floats | None = None) -> ColumnSpace:
    """Decompose a matrix, after dividing its columns by `lengths`, by default their own."""
    if lengths is None:
        units = np.maximum(matrix.max(axis=0, initial=0.0), -matrix.min(axis=0, initial=0.0))
        units[units == 0] = 1.0
        squares = sum(np.square(matrix[rows] / units).sum(axis=0) for rows in row_chunks(matrix))
        lengths = units * np.maximum(np.sqrt(squares), 1.0)
    costly = matrix.size * matrix.shape[1] > _CHEAP
    if costly and np.count_nonzero(matrix) < _SPARSE * matrix.size:
        return _by_normal_equations(matrix, lengths) or _by_singular_values(matrix, lengths)
    return _by_singular_values(matrix, lengths)


def row_chunks(matrix: NDArray[Any]) -> Iterator[slice]:
    """Cut a matrix's rows into pieces that are cheap to copy."""
    step = _CHUNK // max(matrix.shape[1], 1)
    return (slice(start, start + step) for start in range(0, len(matrix), step))


def _by_singular_values(matrix: Floats, lengths: Floats) -> ColumnSpace:
    """Work on one copy of the matrix, which becomes the basis."""
    basis, triangle = linalg.qr(np.divide(matrix, lengths, order="F"), True, mode="economic")
    left, values, right = np.linalg.svd(triangle)
    rank = int(np.count_nonzero(values > _COLLINEAR))
    for rows in row_chunks(basis):
        basis[rows, :rank] = basis[rows] @ left[:, :rank]
    back = right[:rank].T / values[:rank] / lengths[:, np.newaxis]
    return ColumnSpace(basis[:, :rank], back, right[rank:].T, lengths)


def _by_normal_equations(matrix: Floats, lengths: Floats) -> ColumnSpace | None:
    """Pick columns by a pivoted Cholesky factor; give up if others are only nearly collinear."""
    scaling = sparse.diags_array(1 / lengths, format="csc")
    scaled = sparse.csc_array(sparse.csr_array(matrix) @ scaling)
    factor, pivots, rank, _ = linalg.lapack.dpstrf((scaled.T @ scaled).toarray(), tol=_LEAST_PIVOT)
    kept, others = pivots[:rank] - 1, pivots[rank:] - 1
    whitening = linalg.solve_triangular(factor[:rank, :rank], np.eye(rank))
    relations = np.zeros((len(lengths), len(others)))
    relations[kept], relations[others] = whitening @ factor[:rank, rank:], -np.eye(len(others))
    null_space = np.linalg.qr(relations)[0]
    if np.linalg.norm(scaled @ null_space, axis=0).max(initial=0.0) > _COLLINEAR:
        return None
    columns = sparse.csr_array(scaled[:, kept])
    return ColumnSpace(columns, scaling[:, kept], null_space, lengths, whitening)
