"""Tests of joint and composite nulls: a t or F test of each piece, combined along its tree."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, stdtr

from epartition._checks import listing
from epartition._notes import Notes
from epartition._numeric import Floats, Indices, Mask, blank
from epartition.errors import InputError
from epartition.estimates.anova import joint_test
from epartition.estimates.means import Means, estimable
from epartition.evidence.core import Evidence
from epartition.evidence.law import JointLaw, f_tail, normal_scores, owners_of
from epartition.spec.family import Family, names_at
from epartition.spec.geometry import Joined, Piece, Tree

RULE_NAMES = {"or": "intersection-union", "and": "Bonferroni"}

_ROUNDING = 1e-12  # a variance, as a share of those that cancelled in it
_LEAST_P = 1e-300


class _Test(NamedTuple):
    """One piece's test, and its rows as `JointLaw` holds them. `df1` is NaN for a t test."""

    statistic: float
    df1: float
    df: float
    p: float
    t: Floats
    rows: Floats


def joint_tests(
    family: Family, trees: Sequence[Tree], pieces: Sequence[Piece], means: Means, notes: Notes
) -> Evidence:
    """Test hypotheses of any shape. Each shows the statistic of the piece that decides it."""
    fit, owners = means.fit, owners_of(trees)
    counts = np.array([len(piece.rows) for piece in pieces])
    require_estimable(family, means, np.vstack([p.rows for p in pieces]), np.repeat(owners, counts))
    tests = _tests([_whitened(piece, means.covariance) for piece in pieces], means)
    statistic, df1, df, p = np.array([test[:4] for test in tests]).T
    untested = np.isnan(statistic)
    law = JointLaw(
        trees,
        sizes=np.array([len(test.t) for test in tests]),
        one_sided=np.array([piece.one_sided for piece in pieces]) & ~untested,
        t=np.concatenate([test.t for test in tests]),
        coefficients=np.vstack([test.rows for test in tests]),
        covariance=means.covariance,
        df=np.inf if fit.approximate else float(means.df[0]),
        approximate=fit.approximate,
        names=family.names,
    )
    _point_out_untested(family, law, counts == 0, untested, fit.why_untested, notes)
    adjusted = law.multipliers * p
    combined = law.combined(adjusted)
    deciding = np.flatnonzero(adjusted == combined[owners])
    deciding = deciding[np.unique(owners[deciding], return_index=True)[1]]
    return Evidence(
        family,
        df=df[deciding],
        p=np.minimum(combined, 1.0),
        law=law,
        approximate=fit.approximate,
        assumptions=fit.assumptions,
        kind="t",
        test_names=tuple(_name(tree, tests[at]) for tree, at in zip(trees, deciding, strict=True)),
        statistic=statistic[deciding],
        df1=df1[deciding],
    )


def require_estimable(family: Family, means: Means, weights: Floats, owners: Indices) -> None:
    """Refuse the hypotheses that own a row of `weights` which the design does not determine."""
    if len(lost := np.unique(owners[~estimable(means.fit, means.functions, weights)])):
        raise InputError(
            f"the model cannot estimate {listing(names_at(family, lost))}, because its columns "
            "are collinear or a cell is empty; drop the hypothesis or the redundant terms"
        )


def has_variance(weights: Floats, covariance: Floats) -> Mask:
    """Mark the contrasts whose variance is more than what rounding left of a cancellation."""
    variances = np.einsum("ij,ij->i", weights @ covariance, weights)
    return np.asarray(variances > _ROUNDING * np.square(weights) @ np.diag(covariance))


def _tests(pieces: list[Piece], means: Means) -> list[_Test]:
    """Test whitened pieces: by t if they have one row, and by F if they have more."""
    none = _Test(np.nan, np.nan, np.nan, 1.0, np.zeros(1), np.zeros((1, len(means.groups))))
    singles = [piece for piece in pieces if len(piece.rows) == 1]
    by_t = iter(_t_tests(singles, means) if singles else ())
    tests = (
        next(by_t) if len(piece.rows) == 1 else _f_test(piece, means) if len(piece.rows) else none
        for piece in pieces
    )
    return [none if np.isnan(test.statistic) else test for test in tests]


def _t_tests(pieces: list[Piece], means: Means) -> list[_Test]:
    """Test single contrasts. An approximate one gives the law its normal score."""
    rows, constants, one_sided = zip(*pieces, strict=True)
    t = means.t_statistics(np.vstack(rows), np.concatenate(constants))
    df = means.fit.df(np.vstack(rows), means.functions)
    p = np.where(one_sided, stdtr(df, -t), 2 * stdtr(df, -np.abs(t)))
    scores = normal_scores(t, df) if means.fit.approximate else t
    return list(map(_Test, t, blank(len(t)), df, p, scores[:, np.newaxis], rows))


def _f_test(piece: Piece, means: Means) -> _Test:
    """Test several contrasts. Approximate ones are scaled to the χ² deviate of their p-value."""
    fit, rows, rank = means.fit, piece.rows, len(piece.rows)
    values = piece.constants - fit.origin * rows.sum(axis=1)
    t = (rows @ means.offsets - values) / fit.scale
    if fit.approximate:
        test = joint_test("", fit, rows @ means.functions, values)
        t *= np.sqrt(chdtri(rank, max(test.p, _LEAST_P))) / (np.linalg.norm(t) or 1.0)
        return _Test(test.statistic, test.df1, test.df2, test.p, t, rows)
    with np.errstate(over="ignore"):
        squares, df = t @ t, fit.df(rows, means.functions)[0]
    return _Test(squares / rank, rank, df, float(f_tail(squares, rank, df)), t, rows)


def _whitened(piece: Piece, covariance: Floats) -> Piece:
    """Restate a piece in uncorrelated rows of variance 1, less those that others determine.

    This is the Cholesky basis, which unlike an eigenbasis is the same on every machine.
    """
    basis = np.empty((0, len(covariance) + 1))
    for stated in np.column_stack([piece.rows, piece.constants]):
        row = stated / np.abs(stated[:-1]).max()
        own = np.square(row[:-1]) @ np.diag(covariance)
        for _ in range(2):  # the second pass removes what rounding left of the first
            row = row - (basis[:, :-1] @ (covariance @ row[:-1])) @ basis
        variance = row[:-1] @ covariance @ row[:-1]
        if variance > _ROUNDING * own and has_variance(row[np.newaxis, :-1], covariance)[0]:
            basis = np.vstack([basis, row / np.sqrt(variance)])
    return Piece(basis[:, :-1], basis[:, -1], piece.one_sided)


def _name(tree: Tree, deciding: _Test) -> str:
    if np.isnan(deciding.statistic):
        return "none"
    symbol = "t" if np.isnan(deciding.df1) else "F"
    return f"{RULE_NAMES[tree.word]} {symbol}" if isinstance(tree, Joined) else symbol


def _point_out_untested(
    family: Family, law: JointLaw, silent: Mask, untested: Mask, cause: str, notes: Notes
) -> None:
    """Warn of the hypotheses that no data could reject, and of those that this fit cannot."""
    never, here = law.combined(np.array([silent, untested], dtype=np.float64)) > 0
    if never.any():
        notes.warn(
            f"No data can reject {listing(itertools.compress(family.names, never))}, so p = 1. "
            "Write each hypothesis as the null that you hope to reject: a == b to show that a != b."
        )
    if (here & ~never).any():
        other = f", or because {cause}" if law.approximate else ""
        notes.warn(
            f"There is no test of {listing(itertools.compress(family.names, here & ~never))}, so "
            "p = 1: the model leaves it nothing to vary, as an additive one does an interaction"
            f"{other}."
        )
