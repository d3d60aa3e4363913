"""From a table and a formula to the kind of fit that they call for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from epartition._checks import Name, listing, unknown_name
from epartition._interface import either
from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.errors import InputError
from epartition.fit.column_space import column_space
from epartition.fit.design import Design, FittedModel, FittedRows, Response
from epartition.fit.distributions import Distribution
from epartition.fit.formula.matrices import build_design
from epartition.fit.formula.parser import parse
from epartition.fit.formula.response import (
    measure_of,
    read_response,
    standardisation,
    with_words_as_numbers,
)
from epartition.fit.formula.syntax import RandomEffects, columns_of, name_of, variables_of
from epartition.fit.formula.variables import Variables, read_variables
from epartition.fit.glm import fit_glm
from epartition.fit.least_squares import fit_least_squares
from epartition.fit.model import Fit, RandomTerm
from epartition.read.columns import cross
from epartition.read.summaries import combination_codes


def fit_formula(
    frame: pd.DataFrame,
    text: str,
    distribution: Distribution,
    compared: Sequence[Name],
    clusters: Sequence[Name],
    notes: Notes,
) -> FittedModel:
    """Fit a formula in which the `compared` columns are factors, in the rows with `clusters`."""
    formula = parse(text, frame.columns.tolist())
    _check_compared(compared, columns_of(variables_of(formula.fixed)), frame.columns.tolist())
    frame = with_words_as_numbers(frame, formula.response, distribution, notes)
    data = read_variables(frame, formula, compared, clusters, notes)
    design = build_design(formula.fixed, data, copied=bool(formula.random or clusters))
    _check_factors(compared, design)
    random = [_random_term(each, data) for each in formula.random]
    response = read_response(data, distribution)
    if distribution.is_linear:
        fit, rows = _fit_linear(design.matrix, response, () in formula.fixed, random, notes)
    elif random:
        from epartition.fit.mixed.generalised import fit_glmm

        fit, rows = fit_glmm(design.matrix, response, distribution, random, notes)
    else:
        fit, rows = fit_glm(design.matrix, response, distribution, notes)
    name, observed, link = measure_of(data, response, distribution, notes)
    kind, method = ("mixed model", f", fitted by {fit.criterion}") if random else ("model", "")
    description = f"the {distribution.title} {kind} {formula.text.strip()}{method}"
    return FittedModel(
        replace(fit, link=link, description=description, standardised=standardisation(data)),
        design,
        name,
        never_negative=bool(response.values.min() >= 0),
        rows=replace(
            rows,
            measured={name: data.numbers[name] for name in formula.response.columns},
            clusters=cross([data.factors[name] for name in clusters]).codes if clusters else None,
        ),
        observed=observed,
    )


def _check_compared(compared: Sequence[Name], fixed: list[Name], columns: Sequence[Name]) -> None:
    for name in compared:
        if name not in columns:
            raise unknown_name("column", name, columns)
        if name not in fixed:
            raise InputError(
                f"{listing([name])} is not among the formula's fixed terms, so the model has no "
                f"means for it; add it, or choose from {listing(fixed) or 'terms that you add'}"
            )


def _check_factors(compared: Sequence[Name], design: Design) -> None:
    for name in compared:
        if name in design.covariates:
            at = either(f"at={{{name!r}: [1, 2]}}", f"--at {name}=1,2")
            raise InputError(
                f"the formula takes {listing([name])} as a number, inside a function, so it has no "
                f"labels; choose its values, as in {at}, or write it as a term by itself"
            )


def _random_term(random: RandomEffects, data: Variables) -> RandomTerm:
    codes = combination_codes(*(data.factors[name].codes for name in columns_of(random.grouping)))
    if random.effects == ((),):
        return RandomTerm(name_of(random.grouping), codes, np.ones((len(codes), 1)), ("intercept",))
    design = build_design(random.effects, data, standardised=False)
    effects = [
        term.name if width == 1 else f"{term.name} {i + 1}"
        for term in design.terms
        for width in [term.span.stop - term.span.start]
        for i in range(width)
    ]
    return RandomTerm(name_of(random.grouping), codes, design.matrix, tuple(effects))


def _fit_linear(
    matrix: Floats,
    response: Response,
    has_intercept: bool,
    random: Sequence[RandomTerm],
    notes: Notes,
) -> tuple[Fit, FittedRows]:
    values, space = response.values - response.offset, column_space(matrix)
    origin = float(np.median(values)) if has_intercept else 0.0
    if random:
        from epartition.fit.mixed.reml import fit_mixed

        fit, residuals = fit_mixed(space, values, origin, random, notes)
    else:
        fit, residuals = fit_least_squares(space, values, origin)
    return fit, FittedRows(values, residuals, random=tuple(random))
