"""Least squares with blocks and covariates.

The block factor with the most labels is absorbed: its block means are subtracted from every other
column, which gives the same fit without a column for each of, say, thousands of subjects.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import linalg, sparse

from epartition._interface import option
from epartition._notes import Notes
from epartition._numeric import ROUNDING, Floats, Indices
from epartition.errors import InputError
from epartition.fit.design import MOST_COLUMNS
from epartition.fit.design_checks import check_blocks, names_subjects
from epartition.fit.least_squares import residual_sd
from epartition.fit.model import Fit, FixedDf, GroupFit
from epartition.fit.omnibus import f_test
from epartition.fit.one_way import EQUAL_VARIANCES
from epartition.fit.variance_checks import check_paired_differences
from epartition.read.summaries import summarise

if TYPE_CHECKING:
    from epartition.read.observations import Observations

_COLLINEAR = 1e-6  # a singular value below this, among columns of length 1, counts as zero
_CHUNK = 500_000  # entries of the design that are dense at one time


class _Design(NamedTuple):
    """The columns of the groups, the other blocks and the covariates, each of length 1."""

    columns: sparse.csr_array
    lengths: Floats
    """The factor by which each column was divided."""
    balanced: Floats
    """The row at which every block has equal weight and each covariate is at its mean."""
    absorbed: Indices
    averager: sparse.csr_array
    """This matrix takes the mean within each absorbed block."""


class _Solution(NamedTuple):
    coefficients: Floats
    root: Floats
    """``root @ root.T`` is the coefficients' covariance, in units of the error variance."""
    null_space: Floats
    """Its columns span the null space of the design."""
    fitted: Floats


def fit_adjusted(rows: "Observations", notes: Notes) -> GroupFit:
    """Fit groups, blocks and covariates additively, with one variance.

    Two last coefficients stand in for those of the absorbed blocks: the mean of the blocks' mean
    responses, with equal weights and by size. Both are independent of the other coefficients.
    """
    check_blocks(rows, notes)
    k, design = len(rows.group.labels), _design(rows)
    origin = float(np.median(rows.response))
    unit = float(np.abs(rows.response - origin).max()) or 1.0
    response = (rows.response - origin) / unit
    triangle = _triangle(design, response)
    full, reduced = _solve(triangle), _solve(triangle[:, k:])

    df = len(response) - design.averager.shape[0] - full.root.shape[1]
    residuals = response - design.columns @ full.coefficients
    residuals -= (design.averager @ residuals)[design.absorbed]
    sigma = residual_sd(residuals, df, noise=ROUNDING * (abs(origin) / unit + 100))
    if rows.blocks:
        name = max(rows.blocks, key=lambda name: len(rows.blocks[name].labels))
        remedy = f"{option('test', 'rank')}, which tests each pair on its own differences"
        check_paired_differences(
            name, rows.blocks[name].codes, rows.group, residuals, remedy, notes
        )
    f_df = full.root.shape[1] - reduced.root.shape[1]
    f = float(np.sum((full.fitted - reduced.fitted) ** 2)) / max(f_df, 1) / sigma**2

    counts = np.bincount(design.absorbed)
    weights = np.array([np.full(len(counts), 1 / len(counts)), counts / counts.sum()])
    fit = Fit(
        coefficients=unit * np.append(full.coefficients, weights @ design.averager @ response),
        covariance=linalg.block_diag(full.root @ full.root.T, weights / counts @ weights.T),
        df=FixedDf(float(df)),
        assumptions=_assumptions(rows),
        scale=unit * sigma,
        origin=origin,
        null_space=np.pad(full.null_space, [(0, 2), (0, 0)]),
        column_lengths=np.append(np.ones(len(design.lengths)), [np.sqrt(len(response))] * 2),
        description=_description(rows),
    )
    by_group = summarise([unit * residuals[rows.group.codes == i] for i in range(k)])
    balanced, by_size = _mean_functions(design, k, weights)
    return GroupFit(fit, balanced, by_group, f_test("ANOVA", f, f_df, df), by_size)


def _mean_functions(design: _Design, k: int, weights: Floats) -> list[Floats]:
    """Return the groups' means as functions of the coefficients, for both rows of `weights`."""
    picks = np.eye(k, len(design.lengths)) / design.lengths
    observed = np.where(picks.any(axis=0), 0.0, design.columns.mean(axis=0))
    shifts = np.array([design.balanced, observed]) - weights @ design.averager @ design.columns
    return [np.pad(picks, [(0, 0), (0, 2)]) + row for row in np.hstack([shifts, np.eye(2)])]


def _description(rows: "Observations") -> str:
    phrases = [
        f"{role}{'s' * (len(names) > 1)} {' and '.join(repr(str(name)) for name in names)}"
        for role, names in [("blocking factor", rows.blocks), ("covariate", rows.covariates)]
        if names
    ]
    return f"a linear model with the {', and the '.join(phrases)}"


def _assumptions(rows: "Observations") -> tuple[str, ...]:
    phrases = [EQUAL_VARIANCES]
    if rows.blocks:
        phrases += ["block effects are additive"]
    if any(map(names_subjects, rows.blocks)) and len(rows.group.labels) > 2:
        phrases += [
            "all differences between two groups within a block have one variance (sphericity)"
        ]
    if rows.covariates:
        phrases += ["each covariate acts linearly, with the same slope in every group"]
    return tuple(phrases)


def _design(rows: "Observations") -> _Design:
    blocks = sorted(rows.blocks.values(), key=lambda factor: len(factor.labels))
    absorbed = blocks.pop().codes if blocks else np.zeros_like(rows.group.codes)
    width = sum(len(factor.labels) for factor in [rows.group, *blocks]) + len(rows.covariates)
    if width > MOST_COLUMNS:
        raise InputError(
            f"the groups, the covariates and the blocks other than the largest may have "
            f"{MOST_COLUMNS:,} labels in all; got {width:,}. Give a measurement as a covariate, "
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
            np.zeros(len(rows.group.labels)),
            *(np.full(len(factor.labels), 1 / len(factor.labels)) for factor in blocks),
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
    """Return R of the QR decomposition of the columns and the response, less their block means."""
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
