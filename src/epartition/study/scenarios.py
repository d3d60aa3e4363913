"""Where simulated evidence comes from."""

import functools
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, stdtr

from epartition._checks import Name, as_floats, is_number, require, unknown_name
from epartition._numeric import Floats, Indices, Mask
from epartition.errors import InputError
from epartition.evidence.contrasts import t_evalues
from epartition.spec.family import Family, check_family, mask_of

_SKEW = 0.75  # of the logarithm; the errors then have a skewness of 3.3

_ERRORS: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "skewed": lambda rng, n: (
        np.expm1(_SKEW * rng.standard_normal(n) - _SKEW**2 / 2) / np.sqrt(np.expm1(_SKEW**2))
    ),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Draw:
    """One simulated data set. A procedure can run only if the evidence that it needs is there.

    Attributes
    ----------
    p, e : ndarray, optional
        One for each hypothesis, in the family's order.
    estimates, cov : ndarray, optional
        Of the family's parameters, in the order in which it first names them.
    df : float, optional
        The degrees of freedom of `cov`; None if it is known.
    data : optional
        Anything else that your own procedure needs.
    """

    p: Floats | None = None
    e: Floats | None = None
    estimates: Floats | None = None
    cov: Floats | None = None
    df: float | None = None
    data: Any = None


@dataclass(frozen=True, eq=False)
class Scenario:
    """A family, the truth about it, and a way to draw evidence.

    Parameters
    ----------
    name : str
    family : Family
    true : collection of names
        The hypotheses that are true.
    draw : callable
        Takes a ``numpy.random.Generator``, uses no other randomness, and returns a `Draw`.
    means : ndarray, optional
        The true means, if the family is all pairs of groups and a draw's `data` lists the groups'
        observations. The procedures that test those observations need them.
    sizes : tuple of int, optional
        The sizes of those groups, for the record.
    """

    name: str
    family: Family
    true: Collection[Name]
    draw: Callable[[np.random.Generator], Draw]
    means: Floats | None = None
    sizes: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        if not callable(self.draw):
            raise InputError(f"draw must be a function of a random generator; got {self.draw!r}")
        if not check_family(self.family).is_possible(self.true):
            raise InputError(
                f"the true hypotheses of scenario {self.name!r} contradict its family; "
                "family.explain(true) shows how"
            )

    @functools.cached_property
    def truth(self) -> Mask:
        """Which hypotheses are true, in the family's order."""
        return mask_of(self.family, self.true)


def one_way(
    means: Any, sizes: Any = 8, sds: Any = 1.0, *, errors: str = "normal", name: str | None = None
) -> Scenario:
    """Return a one-way layout, with pooled t tests of all pairs of the groups 1, 2, ….

    A draw has every kind of evidence, and its `data` is a list of the groups' observations.

    Parameters
    ----------
    means : sequence of float
    sizes, sds : number or sequence
        The observations per group, and their standard deviation: one number, or one for each.
    errors : {"normal", "skewed"}
        Skewed errors are log-normal with a skewness of 3.3, scaled to the same mean and sd.
    name : str, optional

    Returns
    -------
    Scenario
        For `simulate` or `audit`.

    Examples
    --------
    >>> one_way([0, 0, 1]).true
    ('1 vs 2',)
    """
    centres = _read_means(means)
    groups = range(1, len(centres) + 1)
    family = Family.all_pairs(groups)
    counts, spreads = _each("size", sizes, groups), _each("standard deviation", sds, groups)
    whole = (counts >= 1) & (counts <= 1e7) & (counts == np.round(counts))
    require(whole, "a size must be a whole number from 1 to 10,000,000", counts, groups)
    require(
        (spreads > 0) & (spreads < np.inf), "an sd must be positive and finite", spreads, groups
    )
    if counts.max() < 2:
        raise InputError("some group needs two observations, or no variance can be estimated")
    if errors not in _ERRORS:
        raise unknown_name("kind of errors", errors, _ERRORS)
    first, second = np.triu_indices(len(centres), 1)
    true = tuple(family.names[i] for i in np.flatnonzero(centres[first] == centres[second]))
    draw = functools.partial(_draw_groups, centres, counts.astype(np.intp), spreads, errors)
    return Scenario(
        name or f"means {_spelt(centres)}", family, true, draw, centres, tuple(map(int, counts))
    )


def _draw_groups(
    means: Floats, sizes: Indices, sds: Floats, errors: str, rng: np.random.Generator
) -> Draw:
    group = np.repeat(np.arange(len(means)), sizes)
    values = means[group] + sds[group] * _ERRORS[errors](rng, len(group))
    estimates, df = np.bincount(group, values) / sizes, len(group) - len(means)
    variances = np.sum((values - estimates[group]) ** 2) / df / sizes
    u, v = np.triu_indices(len(means), 1)
    t = (estimates[u] - estimates[v]) / np.sqrt(variances[u] + variances[v])
    return Draw(
        p=2 * stdtr(df, -np.abs(t)),
        e=t_evalues(t, df),
        estimates=estimates,
        cov=np.diag(variances),
        df=df,
        data=np.split(values, np.cumsum(sizes)[:-1]),
    )


def z_tests(
    means: Any,
    correlation: Any = 0.0,
    *,
    effect: float = 3.0,
    two_sided: bool = False,
    name: str | None = None,
) -> Scenario:
    """Return correlated z tests of the hypotheses H1, H2, …: that a mean is at most 0, or is 0.

    Parameters
    ----------
    means : sequence of float
        Of the z statistics, which have variance 1 and are a draw's `estimates`.
    correlation : float or matrix
        A number is the correlation of every pair.
    effect : float
        The e-values are the likelihood ratios ``exp(effect·z − effect²/2)``; if `two_sided`, their
        average over both signs.
    two_sided : bool
    name : str, optional

    Returns
    -------
    Scenario
        For `simulate` or `audit`.

    Examples
    --------
    >>> z_tests([3, 0, -1], correlation=0.5).true
    ('H2', 'H3')
    """
    centres = _read_means(means)
    if not (is_number(effect) and 0 < effect < np.inf):
        raise InputError(f"effect must be a positive number; got {effect!r}")
    sign, m = "==" if two_sided else "<=", len(centres)
    family = Family({f"H{i}": f"mean{i} {sign} 0" for i in range(1, m + 1)})
    true = tuple(
        family.names[i] for i in np.flatnonzero(centres == 0 if two_sided else centres <= 0)
    )
    matrix, root = _read_correlation(correlation, m)
    draw = functools.partial(_draw_z, centres, matrix, root, effect, two_sided)
    return Scenario(name or f"z {_spelt(centres)}", family, true, draw)


def _draw_z(
    means: Floats,
    cov: Floats,
    root: Floats,
    effect: float,
    two_sided: bool,
    rng: np.random.Generator,
) -> Draw:
    z = means + root @ rng.standard_normal(len(means))
    with np.errstate(over="ignore"):
        up, down = np.exp(effect * z - effect**2 / 2), np.exp(-effect * z - effect**2 / 2)
    if two_sided:
        return Draw(p=2 * ndtr(-np.abs(z)), e=up / 2 + down / 2, estimates=z, cov=cov)
    return Draw(p=ndtr(-z), e=up, estimates=z, cov=cov)


def _read_correlation(correlation: Any, m: int) -> tuple[Floats, Floats]:
    """Return the matrix and its symmetric root, which unlike an eigenbasis is unique."""
    rule = f"correlation must be a number or a {m} × {m} correlation matrix"
    try:
        matrix = np.array(correlation, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{rule}; got {correlation!r}") from None
    if not matrix.ndim:
        matrix = np.where(np.eye(m, dtype=bool), 1.0, matrix)
    if matrix.shape != (m, m) or not np.isfinite(matrix).all():
        raise InputError(f"{rule} of finite numbers; got shape {matrix.shape}")
    if not (np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)):
        raise InputError(f"{rule}: symmetric, with ones on its diagonal")
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -1e-8:
        raise InputError(f"{rule}; no {m} variables can have these correlations")
    return matrix, vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T


def _read_means(means: Any) -> Floats:
    centres = as_floats("mean", means)
    require(np.isfinite(centres), "a mean must be finite", centres, range(1, len(centres) + 1))
    return centres


def _each(what: str, given: Any, groups: range) -> Floats:
    return as_floats(what, [given] * len(groups) if is_number(given) else list(given), groups)


def _spelt(means: Floats) -> str:
    return ", ".join(f"{mean:.3g}" for mean in means[:8]) + (", …" if len(means) > 8 else "")
