"""What any kind of model must supply for its marginal means: its data, and its basis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from epartition._checks import Name
from epartition._numeric import Floats
from epartition.errors import InputError
from epartition.fit.model import Fit

if TYPE_CHECKING:
    from epartition.read.columns import Factor

MOST_COLUMNS = 2_000
MOST_ENTRIES = 100_000_000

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


class FittedModel(NamedTuple):
    """A fit with its design, and the name of what it models."""

    fit: Fit
    design: Design
    response: str
    never_negative: bool = False
    """Whether no observed response is below 0, so that a coefficient of variation has meaning."""


def check_size(rows: int, columns: int) -> None:
    """Refuse a design matrix that would be too large."""
    if columns > MOST_COLUMNS or rows * columns > MOST_ENTRIES:
        raise InputError(
            f"a model may have {MOST_COLUMNS:,} coefficients, and {MOST_ENTRIES:,} rows times "
            f"coefficients; this needs {columns:,} coefficients on {rows:,} rows. Give subjects or "
            "blocks as a random term, such as (1 | subject), and check that no measurement is "
            "read as labels"
        )
