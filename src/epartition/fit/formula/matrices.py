"""The design matrix of a formula's terms.

formulaic runs a formula as Python, so it only ever sees aliases such as ``v0``, and whole numbers.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epartition._checks import Name, listing
from epartition._interface import option
from epartition._numeric import Floats
from epartition.errors import InputError
from epartition.fit.column_space import row_chunks
from epartition.fit.design import Design, DesignTerm, Rows, check_size
from epartition.fit.formula.arithmetic import evaluate
from epartition.fit.formula.syntax import Expression, Term, columns_of, name_of, variables_of
from epartition.fit.formula.variables import Variables


def build_design(
    terms: Sequence[Term], data: Variables, *, standardised: bool = True, copied: bool = False
) -> Design:
    """Return the columns of these terms, with the means to form them for any other rows."""
    from formulaic import ModelSpec, model_matrix

    variables = variables_of(terms)
    labelled = columns_of(each for each in variables if data.is_factor(each))
    measures = [each for each in variables if not data.is_factor(each)]
    measured = columns_of(measures)
    if both := [name for name in labelled if name in measured]:
        raise InputError(
            f"{listing(both)} is a factor in one term and a number in another; use a copy of the "
            "column for one of them. A column that is compared is a factor, unless "
            f"{option('at')} gives its values"
        )
    factors = {name: data.factors[name] for name in labelled}
    covariates = {name: data.numbers[name] for name in measured}
    check_size(len(data.row_names), _count_columns(terms, data), copied=copied)
    aliases = {variable: f"v{i}" for i, variable in enumerate(variables)}
    centres = {each: _centre(each, terms, data) for each in measures}
    centres = centres if standardised else dict.fromkeys(centres, 0.0)
    units = {each: _unit(each, centres[each], data) if standardised else 1.0 for each in measures}

    def aliased(rows: Rows, size: int, only: Sequence[Expression] = variables) -> pd.DataFrame:
        columns = {
            aliases[each]: (evaluate(_measure(each), rows, data.moments) - centres[each])
            / units[each]
            if each in centres
            else _categorical(rows, factors, *each.columns)
            for each in only
        }
        return pd.DataFrame(columns, index=range(size))

    spelt = [":".join(_spell(each, aliases[each]) for each in term) or "1" for term in terms]
    observed, size = {n: f.codes for n, f in factors.items()} | covariates, len(data.row_names)
    options, state = {"output": "numpy", "na_action": "ignore"}, {}
    if curves := [each for each in measures if each.kind == "poly"]:  # they depend on all the rows
        alone = " + ".join(_spell(each, aliases[each]) for each in curves)
        learnt = model_matrix(alone, aliased(observed, size, curves), context={}, **options)
        state = learnt.model_spec.transform_state
    first = aliased({name: values[:1] for name, values in observed.items()}, 1)
    spec = ModelSpec(" + ".join(["0", *spelt]), transform_state=state, **options)
    spec = spec.get_model_matrix(first, context={}).model_spec

    def basis(rows: Rows) -> Floats:
        """Form the matrix in pieces, as formulaic holds several copies of what it forms."""
        matrix = np.empty((len(next(iter(rows.values()), data.row_names)), len(spec.column_names)))
        for chunk in row_chunks(matrix):
            piece = aliased({name: each[chunk] for name, each in rows.items()}, len(matrix[chunk]))
            matrix[chunk] = spec.get_model_matrix(piece, context={})
        return matrix

    spans = {frozenset(str(term).split(":")): span for term, span in spec.term_slices.items()}
    return Design(
        basis(observed),
        tuple(
            DesignTerm(name_of(term), tuple(columns_of(term)), spans[frozenset(text.split(":"))])
            for term, text in zip(terms, spelt, strict=True)
        ),
        factors,
        covariates,
        basis,
    )


def _categorical(rows: Mapping[Name, Any], factors: Mapping[Name, Any], name: Name) -> Any:
    return pd.Categorical.from_codes(rows[name], pd.RangeIndex(len(factors[name].labels)))


def _measure(variable: Expression) -> Expression:
    return variable.arguments[0] if variable.kind == "poly" else variable


def _degree(variable: Expression) -> int:
    return int(variable.arguments[1].value) if variable.kind == "poly" else 1


def _spell(variable: Expression, alias: str) -> str:
    return f"poly({alias}, {_degree(variable)})" if variable.kind == "poly" else alias


def _centre(variable: Expression, terms: Sequence[Term], data: Variables) -> float:
    """Return the variable's mean if taking it off leaves the model the same, and else 0.

    Years or time stamps would otherwise be all but collinear with the intercept.
    """
    values: Floats = data.values(_measure(variable))
    if variable.kind == "poly" and len(np.unique(values)) <= _degree(variable):
        raise InputError(f"{variable.text} needs more distinct values than its degree; lower it")

    def is_spanned(part: set[Expression]) -> bool:
        return any(part <= set(t) and all(map(data.is_factor, set(t) - part)) for t in terms)

    if all(is_spanned(set(term) - {variable}) for term in terms if variable in term):
        return float(values[0] + np.mean(values - values[0]))
    return 0.0


def _unit(variable: Expression, centre: float, data: Variables) -> float:
    """Return the variable's extent, which keeps products and squares from overflowing."""
    return float(np.abs(data.values(_measure(variable)) - centre).max()) or 1.0


def _count_columns(terms: Sequence[Term], data: Variables) -> int:
    """Count without forming them. A factor needs a column less if the term is there without it."""
    present = set(map(frozenset, terms))

    def width(variable: Expression, term: Term) -> int:
        if not data.is_factor(variable):
            return _degree(variable)
        return len(data.factors[variable.columns[0]].labels) - (set(term) - {variable} in present)

    return sum(math.prod(width(variable, term) for variable in term) for term in terms)
