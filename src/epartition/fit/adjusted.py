"""Least squares with blocks and covariates.

The block factor with the most labels is absorbed: its block means are subtracted from every other
column, which gives the same fit without a column for each of, say, thousands of subjects.
"""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import linalg, sparse

from epartition._heuristics import names_subjects
from epartition._numeric import ROUNDING, Floats, Indices
from epartition.errors import InputError
from epartition.fit.design import MOST_COLUMNS
from epartition.fit.least_squares import EQUAL_VARIANCES, residual_sd
from epartition.fit.model import Fit, FixedDf, GroupFit
from epartition.fit.omnibus import Omnibus, f_test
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


class AdjustedFit(NamedTuple):
    """The fit, each row's residual, and each term's F test after all the other terms."""

    model: GroupFit
    residuals: Floats
    tests: list[Omnibus]


def fit_adjusted(rows: "Observations") -> AdjustedFit:
    """Fit groups, blocks and covariates additively, with one variance.

    Two last coefficients stand in for those of the absorbed blocks: the mean of the blocks' mean
    responses, with equal weights and by size. Both are independent of the other coefficients.
    """
    k, design = len(rows.group.labels), _design(rows)
    origin = float(np.median(rows.response))
    unit = float(np.abs(rows.response - origin).max()) or 1.0
    response = (rows.response - origin) / unit
    full = _solve(_triangle(design, response))

    df = len(response) - design.averager.shape[0] - full.root.shape[1]
    residuals = response - design.columns @ full.coefficients
    block_effects = design.averager @ residuals
    residuals -= block_effects[design.absorbed]
    sigma = residual_sd(residuals, df, noise=ROUNDING * (abs(origin) / unit + 100))
    tests = [
        f_test(name, squares / max(rank, 1) / sigma**2, rank, df)
        for name, squares, rank in _sums_of_squares(rows, design, full, block_effects)
    ]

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
    model = GroupFit(fit, balanced, by_group, tests[0]._replace(name="ANOVA"), by_size)
    return AdjustedFit(model, unit * residuals, [test for test in tests if test.df1])


def _sums_of_squares(
    rows: "Observations", design: _Design, full: _Solution, block_effects: Floats
) -> Iterator[tuple[str, float, int]]:
    """Yield what each term explains beyond all the others, with its degrees of freedom."""
    blocks = sorted(rows.blocks, key=lambda name: len(rows.blocks[name].labels))
    widths = [len(rows.blocks[name].labels) for name in blocks[:-1]]
    ends = np.cumsum([0, len(rows.group.labels), *widths, *(1 for _ in rows.covariates)])
    group, *others = (_explained(full, slice(*span)) for span in itertools.pairwise(ends))
    found = dict(zip([*blocks[:-1], *rows.covariates], others, strict=True))
    if blocks:
        found[blocks[-1]] = _explained_by_absorbed(design, full, block_effects)
    yield rows.group_name, *group
    yield from ((str(name), *found[name]) for name in [*rows.blocks, *rows.covariates])


def _explained(full: _Solution, span: slice) -> tuple[float, int]:
    """Return Wald's sum of squares for the estimable functions of some coefficients."""
    axes, reach, _ = np.linalg.svd(full.null_space[span])
    functions = axes[:, np.count_nonzero(reach > _COLLINEAR) :].T
    triangle = np.asarray(np.linalg.qr((functions @ full.root[span]).T, mode="r"))
    whitened = np.linalg.solve(triangle.T, functions @ full.coefficients[span])
    return float(whitened @ whitened), len(functions)


def _explained_by_absorbed(design: _Design, full: _Solution, effects: Floats) -> tuple[float, int]:
    """Return what the other columns cannot take over of the absorbed blocks' effects."""
    spread = (effects - effects.mean())[design.absorbed]
    values, vectors = np.linalg.eigh((design.columns.T @ design.columns).toarray())
    seen = values > _COLLINEAR**2
    taken = vectors[:, seen].T @ (design.columns.T @ spread) / np.sqrt(values[seen])
    rank = len(effects) + full.root.shape[1] - int(seen.sum())
    return max(float(spread @ spread - taken @ taken), 0.0), rank


def _mean_functions(design: _Design, k: int, weights: Floats) -> list[Floats]:
    """Return the groups' means as functions of the coefficients, for both rows of `weights`."""
    picks = np.eye(k, len(design.lengths)) / design.lengths
    observed = np.where(picks.any(axis=0), 0.0, design.columns.mean(axis=0))
    shifts = np.array([design.balanced, observed]) - weights @ design.averager @ design.columns
    return [np.pad(picks, [(0, 0), (0, 2)]) + row for row in np.hstack([shifts, np.eye(2)])]


def _description(rows: "Observations") -> str:
    phrases = [
        f"{role}{'s' if len(names) > 1 else ''} {' and '.join(repr(str(name)) for name in names)}"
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
    return _Solution(root @ projection, root, right[~seen].T)
