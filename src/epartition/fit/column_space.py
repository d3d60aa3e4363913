"""An orthonormal basis of a design matrix, whose columns may be collinear and in any units."""

from typing import NamedTuple

import numpy as np

from epartition._numeric import Floats

_COLLINEAR = 1e-10  # a singular value below this, among columns of length 1, counts as zero


class ColumnSpace(NamedTuple):
    """``matrix @ back`` is `basis`. `null_space` and `lengths` are as in a `Fit`."""

    basis: Floats
    back: Floats
    null_space: Floats
    lengths: Floats

    @property
    def rank(self) -> int:
        """The number of independent columns."""
        return int(self.basis.shape[1])


def column_space(matrix: Floats, lengths: Floats | None = None) -> ColumnSpace:
    """Decompose a matrix, after dividing its columns by `lengths`, by default their own."""
    if lengths is None:
        units = np.abs(matrix).max(axis=0, initial=0.0)
        units[units == 0] = 1.0
        lengths = units * np.maximum(np.linalg.norm(matrix / units, axis=0), 1.0)
    wide = matrix.shape[0] < matrix.shape[1]
    left, values, right = np.linalg.svd(matrix / lengths, full_matrices=wide)
    rank = int(np.count_nonzero(values > _COLLINEAR))
    back = right[:rank].T / values[:rank] / lengths[:, np.newaxis]
    return ColumnSpace(left[:, :rank], back, right[rank:].T, lengths)
