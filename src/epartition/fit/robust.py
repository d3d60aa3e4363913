"""Robust standard errors: CR2, with Satterthwaite's degrees of freedom for each contrast.

The estimator is that of Bell and McCaffrey (2002), as extended by Pustejovsky and Tipton (2018).
Their formulas are worked here in whitened coordinates, so that no matrix has a cluster's rows on
both sides; docs/mathematics.md has the steps. Clusters of one size are stacked in a batch.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ellipj, ellipkm1

from epartition._interface import option
from epartition._notes import Notes
from epartition._numeric import Floats, Indices, Mask
from epartition.errors import InputError
from epartition.fit.column_space import column_space
from epartition.fit.design import FittedModel, FittedRows, check_size
from epartition.fit.glm import completely_separated
from epartition.fit.model import Fit, RandomTerm, covariance_root
from epartition.read.summaries import is_nested_in

LEAST_CLUSTERS = 3
MOST_EFFECTS = 2_000
"""Random effects within one cluster."""

_ALONE = 1e-7  # what a leverage may lack of 1 and still count as 1
_NEGLIGIBLE = 1e-12  # a variance, as a share of that which the model gives
_BATCH = 4_000_000  # entries in the matrices of one batch
_EXACT = 3_000  # coefficients times contrasts; past it the df of a joint test are bounded below


class _Batch(NamedTuple):
    """Clusters by rows by coefficients: the whitened design, and the same with CR2's adjustment."""

    basis: Floats
    adjusted: Floats


@dataclass(frozen=True, eq=False)
class Sandwich:
    """What the design says of the error of a robust covariance. Called, it is the fit's `df`.

    Attributes
    ----------
    back : ndarray
        A function times it has coordinates in which the model's own covariance is the identity.
    meat : ndarray
        The robust covariance in those coordinates.
    alone : ndarray
        Orthonormal rows: the directions that a single cluster decides, and no residual can check.
    undetermined : ndarray
        A function times it is not 0 if the rows that were used do not estimate the function.
    """

    batches: Sequence[_Batch]
    back: Floats
    meat: Floats
    alone: Floats
    undetermined: Floats

    def __call__(self, weights: Floats, functions: Floats) -> Floats:
        """Return the degrees of freedom of each contrast; NaN if it has no standard error."""
        directions, supported = weights @ (functions @ self.back), self.supports(weights, functions)
        df = np.full(len(weights), np.nan)
        df[supported] = [self._wishart_df(each[:, np.newaxis]) for each in directions[supported]]
        # An infinite estimate is tested by a score, whose variance comes from all the clusters.
        reach = functions @ self.undetermined
        infinite = _lengths(weights @ reach) > 1e-6 * np.abs(weights) @ _lengths(reach) + 1e-12
        return np.where(infinite, sum(len(batch.basis) for batch in self.batches) - 1, df)

    def supports(self, weights: Floats, functions: Floats) -> Mask:
        """Mark the contrasts that have a standard error: from residuals, and in no part alone."""
        directions = weights @ (functions @ self.back)
        least = _NEGLIGIBLE * _lengths(directions) ** 2
        varies = np.einsum("ij,ij->i", directions @ self.meat, directions) > least
        return np.asarray(varies & (_lengths(directions @ self.alone.T) ** 2 <= least))

    def joint_test(self, functions: Floats, estimates: Floats) -> tuple[float, float]:
        """Return the F and its denominator's df for independent functions, or NaN if there is none.

        This is the approximate Hotelling's test of Tipton and Pustejovsky (2015). Wald's own F is
        far too large when the clusters are few. The `estimates` are in units of the fit's scale.
        """
        directions, triangle = np.linalg.qr((functions @ self.back).T)
        variances, axes = np.linalg.eigh(directions.T @ self.meat @ directions)
        if variances[0] <= _NEGLIGIBLE or np.square(self.alone @ directions).sum() > _NEGLIGIBLE:
            return np.nan, np.nan
        count, wishart = len(variances), self._wishart_df(directions)
        if (df := wishart - count + 1) <= 0:
            return np.nan, np.nan
        wald = np.sum((axes.T @ np.linalg.solve(triangle.T, estimates)) ** 2 / variances)
        return float(wald * df / (wishart * count)), df

    def _wishart_df(self, directions: Floats) -> float:
        """Match a Wishart law to the total variance of the covariance of orthogonal directions.

        That is the sum of tr(P²) + tr(P)² over a matrix P for each pair of clusters. For two
        different clusters P is a product of their `spills` into the coefficients.
        """
        (rank, count), mean, total = directions.shape, 0.0, 0.0
        exact, products = 1 < count <= _EXACT / rank, 0.0
        largest = min(count, max(batch.basis.shape[1] for batch in self.batches))
        for basis, adjusted in self.batches:
            weights = np.tensordot(adjusted, directions, 1)
            if not exact and count > basis.shape[1]:  # a rotation leaves the bound as it is
                weights = _transposed(_triangles(_transposed(weights)))
            active = np.square(weights).sum(axis=(1, 2)) > 1e-20 * np.square(directions).sum()
            weights = weights[active]
            spills = _transposed(basis[active]) @ weights
            spilt = _transposed(spills) @ spills
            own = _transposed(weights) @ weights - spilt
            mean += np.einsum("jss->", own) / count
            total += _total_variance(own)
            if exact:
                flat = spills.reshape(-1, rank * count)
                total -= _total_variance(spilt)
            else:
                flat = _transposed(spills).reshape(-1, rank)
                total -= (1 + largest) * np.square(spilt).sum()
            products = products + flat.T @ flat
        if exact:
            four_way = np.reshape(products, (rank, count, rank, count))
            total += np.einsum("asbt,atbs->", four_way, four_way) + np.square(products).sum()
        else:  # tr(P²) ≤ |P|² and tr(P)² ≤ rank·|P|², with equality for one direction
            total += (1 + largest) * np.square(products).sum()
        return float(count * (count + 1) * mean**2 / total)


def with_robust_errors(model: FittedModel, name: str, notes: Notes) -> FittedModel:
    """Replace the covariance. `name` is that of the rows' clusters, if they were given any."""
    fit, rows = model.fit, _usable_rows(model)
    clusters = rows.clusters
    if clusters is None and rows.random:
        outermost = min(rows.random, key=lambda term: term.size)
        clusters, name = outermost.codes, outermost.factor
    codes = np.arange(len(rows.response)) if clusters is None else clusters
    kept = np.flatnonzero(np.ones(len(codes)) if rows.separated is None else ~rows.separated)
    count = _check_clusters(codes, kept, name, rows.random)
    sandwich = _sandwich(list(_whitened(model, rows, kept, codes)))
    if name:
        notes.add(f"The standard errors are robust (CR2), from {count:,} clusters of {name!r}.")
        errors = f"cluster-robust standard errors (CR2, by {name})"
        independence = f"the clusters of {name!r} are independent, whatever happens within each"
    else:
        notes.add("The standard errors are robust (CR2), with each row as its own cluster.")
        errors = "robust standard errors (CR2)"
        independence = "the rows are independent, whatever their variances"
    test = fit.separated_test
    robust = replace(
        fit,
        covariance=sandwich.back @ sandwich.meat @ sandwich.back.T,
        df=sandwich,
        sandwich=sandwich,
        assumptions=(
            f"the model's means are right, and {independence}",
            "Satterthwaite's approximate p-values are accurate",
        ),
        approximate=True,
        tests=f"t tests with {errors} and Satterthwaite's degrees of freedom",
        separated_test=test and test._replace(clusterings=[codes]),
    )
    return model._replace(fit=robust, rows=replace(rows, robust=True, clusters=clusters))


def _usable_rows(model: FittedModel) -> FittedRows:
    rows, asked = model.rows, f"{option('robust', True)} and {option('cluster')}"
    if rows is not None and rows.robust:
        raise InputError(f"this fit has a robust covariance already; leave out {asked}")
    if rows is not None and rows.separated is not None and rows.separated.all():
        raise completely_separated()
    if rows is None or not rows.distribution or rows.frequencies is not None:
        raise InputError(
            f"{asked} serve least squares, GLMs and linear mixed models, with no frequency "
            "weights; give this fit a robust covariance of its own"
        )
    if rows.random and rows.distribution != "normal":
        raise InputError(
            "counts and proportions take random terms or robust errors, not both; leave out the "
            f"random terms and give {option('cluster', rows.random[0].factor)}"
        )
    check_size(*model.design.matrix.shape, copied=True)
    return rows


def _check_clusters(codes: Indices, kept: Indices, name: str, terms: Sequence[RandomTerm]) -> int:
    """Return the number of clusters among the kept rows, or refuse them."""
    for term in terms:
        if not is_nested_in(term.codes, codes):
            raise InputError(
                f"the random term for {term.factor!r} crosses the clusters of {name!r}, which are "
                "then not independent; choose clusters that hold each of its labels whole, or "
                "leave out the term or the robust errors"
            )
    if (count := len(np.unique(codes[kept]))) < LEAST_CLUSTERS:
        units = f"clusters of {name!r}" if name else "rows"
        raise InputError(
            f"robust errors need at least {LEAST_CLUSTERS} {units} with a finite fit, and there "
            f"are {count}; use smaller units that are independent, or the model's own errors"
        )
    return count


def _whitened(
    model: FittedModel, rows: FittedRows, kept: Indices, codes: Indices
) -> Iterator[tuple[Floats, Floats]]:
    """Yield each batch's design and residuals, made independent and of variance 1; and variances.

    The rows of a mixed model's cluster are first turned to the axes of their covariance.
    """
    fit, matrix = model.fit, model.design.matrix
    variances = np.broadcast_to(rows.variance, len(matrix))
    derivatives = np.broadcast_to(rows.derivative, len(matrix))
    left = rows.response - fit.origin - matrix @ fit.coefficients if rows.random else rows.residuals
    effects = [_effects(*each, codes) for each in zip(rows.random, _roots(fit, rows), strict=True)]
    for batch in _batches(kept, codes[kept], matrix.shape[1]):
        gradient = matrix[batch] * derivatives[batch][..., np.newaxis]
        data, spread = np.dstack([gradient, left[batch] / fit.scale]), variances[batch]
        if effects:
            random = np.dstack([_side_by_side(*each, batch) for each in effects])
            triangle = _triangles(np.dstack([random, data]))
            axes, sds, _ = np.linalg.svd(triangle[..., : random.shape[2]])
            data = _transposed(axes) @ triangle[..., random.shape[2] :]
            spread = 1 + np.pad(sds, [(0, 0), (0, data.shape[1] - sds.shape[1])]) ** 2
        yield data / np.sqrt(spread)[..., np.newaxis], spread


def _batches(rows: Indices, codes: Indices, width: int) -> Iterator[Indices]:
    """Yield tables of row numbers, with a cluster in each line."""
    sizes = np.bincount(codes)[codes]
    order = np.lexsort((codes, sizes))
    for size in np.unique(sizes):
        table = rows[order[sizes[order] == size]].reshape(-1, size)
        step = max(1, _BATCH // (size + width) ** 2)
        yield from (table[start : start + step] for start in range(0, len(table), step))


def _roots(fit: Fit, rows: FittedRows) -> Iterator[Floats]:
    """Yield a root of the covariance of each random term's effects, over the residual variance."""
    components = iter(fit.components)
    for term in rows.random:
        own = list(itertools.islice(components, len(term.effects)))
        correlations = np.eye(len(own))
        correlations[np.tril_indices(len(own), -1)] = [r for c in own for r in c.correlations]
        sds = np.array([component.sd for component in own]) / fit.components[-1].sd
        yield covariance_root(sds, correlations)


def _effects(term: RandomTerm, root: Floats, codes: Indices) -> tuple[Floats, Indices]:
    """Return each row's columns for independent effects, and its label's place in its cluster."""
    clusters = np.empty(term.size, dtype=np.intp)
    clusters[term.codes] = codes
    order, places = np.argsort(clusters, kind="stable"), np.empty_like(clusters)
    places[order] = np.arange(term.size) - np.searchsorted(clusters[order], clusters[order])
    if (count := (int(places.max()) + 1) * len(root)) > MOST_EFFECTS:
        raise InputError(
            f"a cluster may hold {MOST_EFFECTS:,} random effects of {term.factor!r}, and one holds "
            f"{count:,}; leave out that term, as the robust errors allow for it"
        )
    return term.columns @ root, places[term.codes]


def _side_by_side(columns: Floats, places: Indices, batch: Indices) -> Floats:
    """Return the batch's design matrices of one random term."""
    chosen = places[batch][..., np.newaxis] == np.arange(places[batch].max() + 1)
    return np.reshape(np.einsum("jnl,jne->jnle", chosen, columns[batch]), (*batch.shape, -1))


def _sandwich(whitened: Sequence[tuple[Floats, Floats]]) -> Sandwich:
    width = whitened[0][0].shape[2]
    space = column_space(np.vstack([data.reshape(-1, width)[:, :-1] for data, _ in whitened]))
    batches, alone, meat = [], [], np.zeros((space.rank, space.rank))
    for data, variances in whitened:
        basis = np.tensordot(data[..., :-1], space.back, 1)
        left, values, right = np.linalg.svd(basis, full_matrices=False)
        decides = 1 - values**2 < _ALONE
        alone.append(right[decides])
        spare = np.where(decides, 0.0, 1 - values**2)
        adjusted = _adjust(left, spare, variances) * (values * ~decides)[:, np.newaxis] @ right
        scores = np.einsum("jnr,jn->jr", adjusted, data[..., -1])
        meat += scores.T @ scores
        batches.append(_Batch(basis, adjusted))
    undetermined = space.null_space / space.lengths[:, np.newaxis]
    return Sandwich(batches, space.back, meat, np.vstack(alone), undetermined)


def _adjust(axes: Floats, spare: Floats, variances: Floats) -> Floats:
    """Return S·B^(-1/2)·axes, for the diagonal S of `variances` and B = S·(I - H)·S.

    A cluster's hat matrix H has these orthonormal `axes`, with eigenvalues of 1 - `spare`. The
    inverse root is a sum of resolvents of B, each of which Woodbury's identity gives. What that
    makes of B's null space is orthogonal to the residuals.
    """
    positive = np.where(spare > 0, spare, 1.0)
    if not np.ptp(variances, axis=1).any():
        return np.asarray(axes / np.sqrt(positive)[:, np.newaxis])
    diagonal = (variances / variances.max(axis=1, keepdims=True))[..., np.newaxis]
    pulled = axes * np.sqrt(1 - spare)[:, np.newaxis]
    corner, total = spare[..., np.newaxis] * np.eye(spare.shape[1]), np.zeros_like(axes)
    for shift, weight in _inverse_root_rule(float(diagonal.min() ** 2 * positive.min())):
        inverse = 1 / (diagonal**2 + shift)
        core = corner + shift * _transposed(pulled) @ (inverse * pulled)
        low_rank = inverse * diagonal * pulled
        correction = low_rank @ np.linalg.solve(core, _transposed(low_rank) @ axes)
        total += weight * (inverse * axes + correction)
    return np.asarray(diagonal * total)


def _inverse_root_rule(least: float) -> Iterator[tuple[float, float]]:
    """Yield shifts and weights for which x^(-1/2) = Σ weight/(x + shift), from `least` to 1.

    The rule is that of Hale, Higham and Trefethen (2008), with nodes enough for 12 digits.
    """
    half = int(np.ceil(0.75 * (3 - np.log(least))))
    step = ellipkm1(least) / (2 * half)
    sn, cn, dn, _ = ellipj(step * (np.arange(half) + 0.5), 1 - least)
    shifts, weights = least * (sn / cn) ** 2, 2 / np.pi * step * np.sqrt(least) * dn / cn**2
    yield from zip(shifts, weights, strict=True)
    yield from zip(least / shifts, weights * np.sqrt(least) / shifts, strict=True)


def _total_variance(matrices: Floats) -> float:
    """Return the sum of tr(P²) + tr(P)² over symmetric matrices P."""
    return float(np.square(matrices).sum() + np.square(np.einsum("jss->j", matrices)).sum())


def _triangles(matrices: Floats) -> Floats:
    return np.asarray(np.linalg.qr(matrices, mode="r"))


def _transposed(matrices: Floats) -> Floats:
    return np.swapaxes(matrices, 1, 2)


def _lengths(rows: Floats) -> Floats:
    return np.asarray(np.linalg.norm(rows, axis=1))
