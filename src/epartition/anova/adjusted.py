"""Least squares with blocks and covariates, and the adjusted means that follow from it.

The block factor with the most levels is absorbed: its level means are subtracted from every other
column, which gives the same fit without a column for each of, say, thousands of subjects.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from epartition._notes import Notes
from epartition._numeric import Floats, Indices, Mask
from epartition.anova.one_way import ROUNDING, Fit, summarise
from epartition.anova.pairs import Pairs
from epartition.errors import InputError

if TYPE_CHECKING:
    from epartition.anova.observations import Observations

MOST_COLUMNS = 2_000
_COLLINEAR = 1e-6  # a singular value below this, among columns of length 1, counts as zero
_ESTIMABLE = 1e-6  # the most that an estimable function may reach into the null space
_CHUNK = 500_000  # entries of the design that are dense at one time


class _Design(NamedTuple):
    """The columns of the groups, the other blocks and the covariates, each of length 1."""

    columns: sparse.csr_array
    lengths: Floats
    """That the columns were divided by."""
    balanced: Floats
    """The row at which every block level has equal weight and each covariate is at its mean."""
    absorbed: Indices
    averager: sparse.csr_array
    """Takes the mean within each absorbed level."""


class _Solution(NamedTuple):
    coefficients: Floats
    root: Floats
    """``root @ root.T`` is the coefficients' covariance, in units of the error variance."""
    unseen: Floats
    """Its columns span the null space of the design."""
    fitted: Floats


def fit_adjusted(rows: "Observations", pairs: Pairs, notes: Notes) -> Fit:
    """Fit groups, blocks and covariates additively, with one variance."""
    k, design = len(pairs.groups), _design(rows)
    origin = float(np.median(rows.response))
    unit = float(np.abs(rows.response - origin).max()) or 1.0
    response = (rows.response - origin) / unit
    triangle = _triangle(design, response)
    full, reduced = _solve(triangle), _solve(triangle[:, k:])

    picks = np.eye(k, len(design.lengths)) / design.lengths
    _check_estimable(pairs, picks, full)
    df = len(response) - design.averager.shape[0] - full.root.shape[1]
    residuals = response - design.columns @ full.coefficients
    level_effects = design.averager @ residuals
    residuals -= level_effects[design.absorbed]
    sigma = _residual_sd(residuals, df, noise=ROUNDING * (abs(origin) / unit + 100))

    weights, reference = _reference(design, picks, full, notes)
    functions = picks + reference - weights @ design.averager @ design.columns
    spread = functions @ full.root
    effects = unit * (picks @ full.coefficients)
    base = origin + unit * (weights @ level_effects + reference @ full.coefficients)
    f_df = full.root.shape[1] - reduced.root.shape[1]
    return Fit(
        residuals=summarise([unit * residuals[rows.group.codes == i] for i in range(k)]),
        means=np.where(_estimable(functions, full), base + effects, np.nan),
        effects=effects,
        covariance=spread @ spread.T + np.sum(weights**2 / np.bincount(design.absorbed)),
        sigma=unit * sigma,
        df=float(df),
        f=float(np.sum((full.fitted - reduced.fitted) ** 2)) / f_df / sigma**2,
        f_df=f_df,
    )


def _design(rows: "Observations") -> _Design:
    blocks = sorted(rows.blocks.values(), key=lambda factor: len(factor.levels))
    absorbed = blocks.pop().codes if blocks else np.zeros_like(rows.group.codes)
    width = sum(len(factor.levels) for factor in [rows.group, *blocks]) + len(rows.covariates)
    if width > MOST_COLUMNS:
        raise InputError(
            f"the groups, the covariates and the blocks other than the largest may have "
            f"{MOST_COLUMNS:,} levels in all; got {width:,}. Give a measurement as a covariate, "
            "and leave out a block that another is nested in"
        )
    parts = [_indicators(factor.codes) for factor in [rows.group, *blocks]]
    parts += [sparse.csr_array(_centred(x)[:, np.newaxis]) for x in rows.covariates.values()]
    columns = sparse.csr_array(sparse.hstack(parts))
    lengths = np.sqrt(columns.power(2).sum(axis=0))
    lengths[lengths == 0] = 1.0
    columns.data /= lengths[columns.indices]
    balanced = np.concatenate(
        [
            np.zeros(len(rows.group.levels)),
            *(np.full(len(factor.levels), 1 / len(factor.levels)) for factor in blocks),
            np.zeros(len(rows.covariates)),
        ]
    )
    shares = 1 / np.bincount(absorbed)[absorbed]
    averager = sparse.csr_array((shares, (absorbed, np.arange(len(absorbed)))))
    return _Design(columns, lengths, balanced / lengths, absorbed, averager)


def _indicators(codes: Indices) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(codes)), codes, np.arange(len(codes) + 1)))


def _centred(values: Floats) -> Floats:
    shifted = values - values[0]
    extent = float(np.abs(shifted).max())
    if extent <= ROUNDING * abs(values[0]):
        return np.zeros_like(values)
    return np.asarray(shifted / extent - float(np.mean(shifted / extent)))


def _triangle(design: _Design, response: Floats) -> Floats:
    """Return R of the QR decomposition of the columns and the response, less their level means."""
    column_means = sparse.csr_array(design.averager @ design.columns)
    centred = response - (design.averager @ response)[design.absorbed]
    width = len(design.lengths) + 1
    triangle = np.zeros((width, width))
    step = max(_CHUNK // width, 2 * width)
    for start in range(0, len(response), step):
        rows = slice(start, start + step)
        chunk = design.columns[rows].toarray() - column_means[design.absorbed[rows]].toarray()
        stacked = np.vstack([triangle, np.column_stack([chunk, centred[rows]])])
        triangle = np.asarray(np.linalg.qr(stacked, mode="r"))
    return triangle


def _solve(triangle: Floats) -> _Solution:
    """Regress the last column on the others, which may be collinear."""
    left, values, right = np.linalg.svd(triangle[:, :-1], full_matrices=False)
    seen = values > _COLLINEAR
    projection, root = left[:, seen].T @ triangle[:, -1], right[seen].T / values[seen]
    return _Solution(root @ projection, root, right[~seen].T, left[:, seen] @ projection)


def _estimable(functions: Floats, fit: _Solution) -> Mask:
    reach = np.linalg.norm(functions @ fit.unseen, axis=1)
    return np.asarray(np.less_equal(reach, _ESTIMABLE * np.linalg.norm(functions, axis=1)))


def _check_estimable(pairs: Pairs, picks: Floats, fit: _Solution) -> None:
    reach = np.linalg.norm(pairs.differences(picks @ fit.unseen), axis=1)
    lengths = np.linalg.norm(picks, axis=1)
    lost = reach > _ESTIMABLE * np.hypot(lengths[pairs.first], lengths[pairs.second])
    if lost.any():
        raise InputError(
            f"the model cannot estimate {pairs.names(lost)}: the groups are confounded with a "
            "block or a covariate, as when each subject is in one group only. Leave that term "
            "out, or choose pairs that occur within blocks"
        )


def _residual_sd(residuals: Floats, df: int, noise: float) -> float:
    if df < 1:
        raise InputError(
            "the model leaves no residual degrees of freedom to estimate the variance; use fewer "
            "blocks or covariates, or more observations"
        )
    if np.sqrt(np.mean(residuals**2)) <= noise:
        raise InputError(
            "the residual variance is zero, as the groups, blocks and covariates fit the response "
            "exactly; check that none of them is a copy of the response, and that it varies"
        )
    return float(np.sqrt(residuals @ residuals / df))


def _reference(
    design: _Design, picks: Floats, fit: _Solution, notes: Notes
) -> tuple[Floats, Floats]:
    """Return the weights of the absorbed levels, and the row, at which means are taken."""
    counts = np.bincount(design.absorbed)
    equal = np.full(len(counts), 1 / len(counts))
    functions = picks + design.balanced - equal @ design.averager @ design.columns
    if _estimable(functions, fit).all():
        return equal, design.balanced
    observed = np.asarray(design.columns.mean(axis=0))
    row = np.where(picks.any(axis=0), 0.0, observed)
    if _estimable(picks + row - observed, fit).all():
        notes.add(
            "The adjusted means weight each block by its size, as equal weights cannot be "
            "estimated in this design. The differences do not depend on the weights."
        )
    else:
        notes.add("The design does not connect all groups, so their means cannot be estimated.")
    return counts / counts.sum(), row
