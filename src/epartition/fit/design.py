"""What any kind of model must supply for its marginal means: its data, and its basis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epartition._checks import Name
from epartition._numeric import Floats, Indices, Mask
from epartition.errors import InputError
from epartition.fit.model import Fit, RandomTerm

if TYPE_CHECKING:
    from epartition.read.columns import Factor

MOST_COLUMNS = 2_000
MOST_ENTRIES = 100_000_000
MOST_ENTRIES_IF_COPIED = 25_000_000
"""With random terms or robust errors, which hold several copies of the design matrix."""

Rows = Mapping[Name, Any]
"""For each factor the positions of its labels, and for each covariate its values."""


class DesignTerm(NamedTuple):
    """A term, the columns of the data that it reads, and its columns in the design matrix."""

    name: str
    variables: tuple[Name, ...]
    span: slice


@dataclass(frozen=True, eq=False)
class Design:
    """The fixed part of a model. `basis` forms the rows of `matrix` for any other data."""

    matrix: Floats
    terms: tuple[DesignTerm, ...]
    factors: Mapping[Name, "Factor"]
    covariates: Mapping[Name, Floats]
    basis: Callable[[Rows], Floats]


class Response(NamedTuple):
    """Each row's value and offset, and for a proportion the trials that it is out of."""

    values: Floats
    offset: Floats
    trials: Floats | None = None

    @property
    def weights(self) -> Floats:
        """The trials, or else 1 for each row."""
        return np.ones(len(self.values)) if self.trials is None else self.trials


@dataclass(frozen=True, eq=False)
class FittedRows:
    """What a fit made of each row: all that the checks and robust errors need, besides the design.

    Attributes
    ----------
    response, residuals : ndarray
        On the scale of the fitted means, so proportions for a binomial. With random terms the
        residuals are those that the predicted effects leave.
    variance : ndarray or float
        Each row's error variance up to the dispersion: the variance function over the weight.
    derivative : ndarray or float
        That of each fitted mean by its linear predictor.
    distribution : str
        A name in `DISTRIBUTIONS`; empty if no variance is known for the response.
    trials, frequencies : ndarray, optional
        The trials behind each proportion, and the number of observations that a row stands for.
    separated : ndarray of bool, optional
        The rows that only an infinite coefficient fits, and that say nothing of the errors.
    measured : mapping
        The columns that the response was worked out from, as they were read.
    robust : bool
        Whether the covariance allows each row its own variance.
    clusters : ndarray, optional
        The clusters within which it allows any dependence.
    """

    response: Floats
    residuals: Floats
    variance: Floats | float = 1.0
    derivative: Floats | float = 1.0
    distribution: str = "normal"
    random: tuple[RandomTerm, ...] = ()
    trials: Floats | None = None
    frequencies: Floats | None = None
    separated: Mask | None = None
    measured: Mapping[Name, Floats] = field(default_factory=dict)
    robust: bool = False
    clusters: Indices | None = None


class FittedModel(NamedTuple):
    """A fit with its design, and the name of what it models."""

    fit: Fit
    design: Design
    response: str
    never_negative: bool = False
    """Whether no observed response is below 0, so that a coefficient of variation has meaning."""
    rows: FittedRows | None = None
    observed: Floats | None = None
    """Each row's response on the scale to which the means are transformed back, for a figure."""


def check_size(rows: int, columns: int, *, copied: bool = False) -> None:
    """Refuse a design matrix that would be too large."""
    if columns > MOST_COLUMNS or rows * columns > MOST_ENTRIES:
        raise InputError(
            f"a model may have {MOST_COLUMNS:,} coefficients, and {MOST_ENTRIES:,} rows times "
            f"coefficients; this needs {columns:,} coefficients on {rows:,} rows. Give subjects or "
            "blocks as a random term, such as (1 | subject), and check that no measurement is "
            "read as labels"
        )
    if copied and rows * columns > MOST_ENTRIES_IF_COPIED:
        raise InputError(
            f"with random terms or robust errors, a model may have {MOST_ENTRIES_IF_COPIED:,} rows "
            f"times coefficients; this needs {columns:,} coefficients on {rows:,} rows. Use fewer "
            "terms, or average the repeated rows of each unit"
        )
