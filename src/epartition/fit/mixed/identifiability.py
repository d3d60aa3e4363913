"""Random terms that no data of this layout could estimate, or that are past the limits."""

from collections.abc import Sequence

import numpy as np

from epartition.errors import InputError
from epartition.fit.column_space import ColumnSpace, column_space
from epartition.fit.design import check_size
from epartition.fit.mixed.criterion import random_matrix
from epartition.fit.model import RandomTerm
from epartition.read.summaries import is_nested_in

MOST_PARAMETERS = 30
"""Variances and correlations, over all random terms."""

MOST_CROSSED_EFFECTS = 2_000
"""Of the terms that are crossed with the largest one. Their corner of the system is dense."""


def check_parameters(widths: Sequence[int]) -> None:
    """Refuse too many variances and correlations, given each term's number of effects."""
    if (count := sum(width * (width + 1) // 2 for width in widths)) > MOST_PARAMETERS:
        raise InputError(
            f"the random terms may have {MOST_PARAMETERS} variances and correlations in all; "
            f"these have {count:,}. For a factor, write (1 | g/factor) in place of (factor | g)"
        )


def check_random_terms(
    terms: Sequence[RandomTerm], fixed: ColumnSpace, *, has_residual: bool = True
) -> None:
    """Refuse a model that is too large, or one of whose variances cannot be estimated."""
    check_size(len(terms[0].codes), len(fixed.lengths), copied=True)
    check_parameters([len(term.effects) for term in terms])
    largest = max(terms, key=lambda term: term.size)
    crossed = [term for term in terms if not is_nested_in(largest.codes, term.codes)]
    if (count := sum(term.size * len(term.effects) for term in crossed)) > MOST_CROSSED_EFFECTS:
        raise InputError(
            f"the random terms that are crossed with the largest, {largest.factor!r}, may have "
            f"{MOST_CROSSED_EFFECTS:,} effects in all; these have {count:,}"
        )
    for term in terms:
        if problem := _why_inestimable(term, fixed, has_residual):
            raise InputError(f"the random term for {term.factor!r} cannot be estimated: {problem}")


def _why_inestimable(term: RandomTerm, fixed: ColumnSpace, has_residual: bool) -> str | None:
    rows, width = term.columns.shape
    if term.size < 2:
        return "it has one label only. Leave it out"
    if column_space(term.columns).rank < width:
        return "its effects are collinear. Leave out the slope that does not vary"
    if term.size * width > rows - has_residual:
        return (
            f"its {term.size * width:,} effects for {rows:,} rows cannot be told from the errors. "
            f"Leave out {'the term, which is the residual' if width == 1 else 'a slope'}"
        )
    matrix = random_matrix(term)
    explained = np.square(matrix.T @ fixed.basis).sum(axis=1).reshape(-1, width).sum(axis=0)
    if np.any(explained >= (1 - 1e-9) * np.square(term.columns).sum(axis=0)):
        return (
            "the fixed terms already fit each of its labels. Give the column as fixed or as "
            "random, not as both; if each treatment was given to one unit only, the design has "
            "no replicates"
        )
    return None
