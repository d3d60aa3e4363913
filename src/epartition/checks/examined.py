"""A fit as the checks see it, whichever route it came by, and the null law of its residuals."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from scipy.special import betainc, ndtr

from epartition._checks import Name
from epartition._heuristics import SUGGESTIVE_P, UNPROMPTED_P, names_units
from epartition._interface import either, option
from epartition._numeric import Floats, Indices
from epartition._tokens import spelt
from epartition.checks.caveats import Finding
from epartition.fit.design import DesignTerm, FittedRows
from epartition.read.summaries import combination_codes

if TYPE_CHECKING:
    from epartition.read.columns import Factor

Route = Literal["keywords", "formula", "own fit", "coefficients"]
"""How the model was given, which decides the wording of a remedy and nothing else. The last is a
user's fit whose coefficients are tested, with no marginal means."""

_MOST_ROWS, _MOST_WORK = 20_000, 5e7  # the work is rows times the square of the columns
_LEAST_ROWS, _LEAST_LABELS, _RUNS = 200, 32, 50  # for the part of a large table that is tested
_COLLINEAR = 1e-9  # an eigenvalue below this, among columns of length 1, counts as zero


class Unit(NamedTuple):
    """A factor that is not compared, and so may name subjects or blocks."""

    name: Name
    codes: Indices
    known: bool
    """Whether it is random, was given as a block, or is named like one."""

    @property
    def size(self) -> int:
        """The number of labels."""
        return int(self.codes.max()) + 1

    @property
    def suggestive_p(self) -> float:
        """The p-value below which a sign of dependence within it is kept in mind."""
        if self.known:
            return SUGGESTIVE_P
        return UNPROMPTED_P if self.size > 2 else 0.0  # two labels are a factor, such as sex


@dataclass(frozen=True, eq=False)
class Examined:
    """A fit's design, response and residuals, and what is asked of it.

    Attributes
    ----------
    matrix : ndarray
        The columns of the `terms`. A factor's own term needs none.
    compared, slopes : sequence
        The factors whose labels are compared or form strata, and the covariates whose slopes
        enter the comparisons.
    df : float
        The residual degrees of freedom.
    """

    response: str
    factors: Mapping[Name, "Factor"]
    covariates: Mapping[Name, Floats]
    terms: Sequence[DesignTerm]
    matrix: Floats
    rows: FittedRows
    df: float
    route: Route
    compared: Sequence[Name]
    slopes: Sequence[Name] = ()
    link: str = "identity"

    def cells_of(self, names: Sequence[Name]) -> Indices:
        """Give each combination of these factors' labels a number."""
        codes = [self.factors[name].codes for name in names]
        return combination_codes(*codes) if codes else np.zeros(len(self.matrix), dtype=np.intp)

    @functools.cached_property
    def cells(self) -> Indices:
        """The combinations of the compared factors."""
        return self.cells_of(self.compared)

    @functools.cached_property
    def units(self) -> list[Unit]:
        """The random factors, and the fixed ones that are not compared; the finest first."""
        units: dict[Name, Unit] = {}
        for term in self.terms:
            own = [n for n in term.variables if n in self.factors and n not in self.compared]
            if own and len(own) == len(term.variables):
                name = own[0] if len(own) == 1 else ":".join(map(str, own))
                known = self.route == "keywords" or all(map(names_units, own))
                units[name] = Unit(name, self.cells_of(own), known)
        units |= {term.factor: Unit(term.factor, term.codes, True) for term in self.rows.random}
        return sorted(units.values(), key=lambda unit: (not unit.known, -unit.size))

    @property
    def is_paired(self) -> bool:
        """Whether the keywords gave one block and nothing else, so that paired t tests apply."""
        return self.route == "keywords" and len(self.units) == 1 and not self.covariates

    def interacts(self, name: Name) -> bool:
        """Tell whether a term joins this column to a compared factor."""
        return any(name in t.variables and {*self.compared} & {*t.variables} for t in self.terms)

    @functools.cached_property
    def pearson(self) -> Floats:
        """The residuals over their standard deviations, up to the dispersion; 0 if separated."""
        rows = self.rows
        used = True if rows.separated is None else ~rows.separated
        zeros = np.zeros(len(rows.residuals))
        return np.asarray(np.divide(rows.residuals, np.sqrt(rows.variance), zeros, where=used))

    @functools.cached_property
    def space(self) -> "ResidualSpace | None":
        """The residuals with their null law, unless too little is left of them to test."""
        known = self.rows.distribution and self.rows.frequencies is None
        return _residual_space(self) if known else None

    def advise(self, name: str, value: object) -> str:
        """Spell an option of `marginal_means`, and say where it goes if that was not called."""
        if self.rows.random and self.rows.distribution != "normal":
            return f"{option(name, value)} in place of the random terms"
        if self.route in ("formula", "own fit"):
            return option(name, value)
        return f"{option(name, value)} {either('in marginal_means', 'with --formula')}"


def quoted(name: Name) -> str:
    """Spell a column, or a combination of columns, as a formula does."""
    return ":".join(map(spelt, str(name).split(":")))


class ResidualSpace(NamedTuple):
    """What weighted least squares leaves of some rows, with the random effects taken as fixed.

    Under the model, the direction of these residuals e is uniform in a space of `df` dimensions,
    whatever the variance components. So e'Ae has known moments for any A: they need only the
    traces of AM and of its square, where M = I - UU' projects on that space.

    Attributes
    ----------
    rows : ndarray
        The positions of the rows in the whole table.
    residuals : ndarray
        e, of length 1.
    basis : ndarray
        U, orthonormal.
    weights : ndarray
        The roots of the working weights.
    dispersion : float
        The mean square of the Pearson residuals.
    """

    rows: Indices
    residuals: Floats
    basis: Floats
    weights: Floats
    dispersion: float

    @property
    def df(self) -> int:
        """The dimension of the space."""
        return len(self.rows) - int(self.basis.shape[1])

    def variance_component_test(self, cells: Indices, values: Floats | float = 1.0) -> Finding:
        """Test for a random effect of each cell on `values`; both are given for `rows`.

        The score statistic is referred to the beta law with its first two moments, which in a
        balanced design makes this the exact F test.
        """
        column, cells = self.weights * values, np.unique(cells, return_inverse=True)[1]
        lengths = np.sqrt(np.bincount(cells, column**2))
        column = column / np.where(lengths > 0, lengths, np.inf)[cells]
        overlap = np.zeros((len(lengths), self.basis.shape[1]))
        np.add.at(overlap, cells, column[:, np.newaxis] * self.basis)
        count, spanned = np.count_nonzero(lengths), float(np.sum(overlap**2))
        trace = count - spanned
        square = count - 2 * spanned + float(np.sum((overlap.T @ overlap) ** 2))
        if min(trace, square) < 1e-3 or (df := trace**2 / square) > self.df - 0.5:
            return Finding()
        score = float(np.sum(np.bincount(cells, column * self.residuals) ** 2))
        p = betainc((self.df - df) / 2, df / 2, max(0.0, 1 - score * trace / square))
        return Finding(float(p), score * self.df / trace, df)

    def serial_test(self, earlier: Indices, later: Indices) -> tuple[float, float]:
        """Test, as Durbin and Watson do, for a positive correlation of neighbours among `rows`.

        Return the p-value, and the correlation's excess over what the fit alone would leave.
        """
        lagged = np.zeros_like(self.basis)
        lagged[earlier] += self.basis[later]
        lagged[later] += self.basis[earlier]
        inner, df = self.basis.T @ lagged, self.df
        trace = -float(np.trace(inner))
        square = 2 * len(later) - 2 * float(np.sum(lagged**2)) + float(np.sum(inner**2))
        variance = 2 * (df * square - trace**2) / (df**2 * (df + 2))
        if variance < 1e-9:
            return 1.0, 0.0
        excess = 2 * float(self.residuals[earlier] @ self.residuals[later]) - trace / df
        return float(ndtr(-excess / np.sqrt(variance))), excess * df / (2 * len(later))


def _residual_space(model: Examined) -> ResidualSpace | None:
    own = [t for t in model.terms if len(t.variables) == 1 and t.variables[0] in model.factors]
    others = np.ones(model.matrix.shape[1], dtype=bool)
    for term in own:
        others[term.span] = False
    ones = np.broadcast_to(1.0, (len(model.matrix), 1))
    effects = [(model.factors[term.variables[0]].codes, ones) for term in own]
    effects += [(term.codes, term.columns) for term in model.rows.random]
    used = np.arange(len(ones))
    if model.rows.separated is not None:
        used = used[~model.rows.separated]
    if not len(used) or (rows := _affordable(used, effects, int(others.sum()))) is None:
        return None

    parts = [model.matrix[np.ix_(rows, others)]]
    for codes, columns in effects:
        indicators = codes[rows, np.newaxis] == np.unique(codes[rows])
        parts += [indicators * column[:, np.newaxis] for column in columns[rows].T]
    derivative, variance = (
        np.broadcast_to(each, len(ones))[rows]
        for each in (model.rows.derivative, model.rows.variance)
    )
    weights = _scaled(np.abs(derivative) / np.sqrt(variance))
    basis = _orthonormal(weights[:, np.newaxis] * np.hstack(parts))
    residuals = _scaled(model.pearson[rows])
    residuals -= basis @ (basis.T @ residuals)
    length, df = float(np.linalg.norm(residuals)), len(rows) - basis.shape[1]
    if df < 2 or length < 1e-6:
        return None
    size = length * float(np.abs(model.pearson[rows]).max())
    return ResidualSpace(rows, residuals / length, basis, weights, size * size / df)


def _affordable(
    rows: Indices, effects: Sequence[tuple[Indices, Floats]], other_columns: int
) -> Indices | None:
    """Halve the rows until the tests are cheap: by whole labels, or else in runs of neighbours."""
    while True:
        present = [np.bincount(codes[rows]) > 0 for codes, _ in effects]
        counts = [int(labels.sum()) for labels in present]
        width = other_columns + sum(
            count * columns.shape[1] for count, (_, columns) in zip(counts, effects, strict=True)
        )
        if len(rows) <= _MOST_ROWS and max(len(rows), width) * width**2 <= _MOST_WORK:
            return rows
        if len(rows) < _LEAST_ROWS:
            return None
        if max(counts, default=0) > _LEAST_LABELS:
            finest = int(np.argmax(counts))
            rows = rows[np.cumsum(present[finest])[effects[finest][0][rows]] % 2 == 1]
        else:
            rows = rows[np.arange(len(rows)) * (2 * _RUNS) // len(rows) % 2 == 0]


def _scaled(values: Floats) -> Floats:
    """Divide each column by its largest entry, so that squares neither overflow nor vanish."""
    largest = np.abs(values).max(axis=0)
    return np.asarray(values / np.where(largest > 0, largest, 1.0))


def _orthonormal(columns: Floats) -> Floats:
    # From the cross-products: several times faster than `column_space`, and precise enough.
    columns = _scaled(columns)
    columns /= np.maximum(np.linalg.norm(columns, axis=0), 1.0)
    values, vectors = np.linalg.eigh(columns.T @ columns)
    kept = values > _COLLINEAR
    return np.asarray(columns @ (vectors[:, kept] / np.sqrt(values[kept])))
