"""Rows that a model of counts can fit perfectly, but only with an infinite coefficient."""

import numpy as np

from epartition._numeric import Floats, Mask
from epartition.fit.column_space import column_space

_NEAR = 1e-4  # how close a fitted count comes to its bound before the row is looked into


def separated_rows(
    matrix: Floats, lengths: Floats, counts: Floats, fitted: Floats, most: Floats | float
) -> Mask:
    """Mark the rows at 0 or at their `most` that can be approached while no other row moves.

    The fit only names candidates. A linear programme decides, since a small mean can be genuine.
    `lengths` are those of the matrix's columns.
    """
    near_bound: Mask = ((counts == 0) | (counts == most)) & (np.abs(counts - fitted) < _NEAR)
    if not near_bound.any():
        return near_bound
    free = column_space(matrix[~near_bound], lengths).null_space
    outward = np.where(counts[near_bound] == 0, -1.0, 1.0)[:, np.newaxis]
    pushes = outward * (matrix[near_bound] / lengths @ free)
    norms = np.linalg.norm(matrix[near_bound] / lengths, axis=1, keepdims=True)
    rounded = np.round(pushes / np.where(norms > 0, norms, 1.0), 10)
    distinct, which = np.unique(rounded, axis=0, return_inverse=True)
    near_bound[near_bound] = _can_be_pushed(distinct)[which.ravel()]
    return near_bound


def _can_be_pushed(pushes: Floats) -> Mask:
    """Mark the rows that are positive along some direction in which none is negative."""
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    rows, width = pushes.shape
    solution = milp(
        np.append(np.zeros(width), -np.ones(rows)),
        constraints=LinearConstraint(
            sparse.hstack([sparse.csr_array(-pushes), sparse.eye_array(rows)], "csr"), ub=0
        ),
        bounds=Bounds([-np.inf] * width + [0] * rows, [np.inf] * width + [1] * rows),
    )
    # If the programme fails, every candidate counts as separated, which only loses power.
    return np.ones(rows, dtype=bool) if solution.x is None else solution.x[width:] > 0.5
