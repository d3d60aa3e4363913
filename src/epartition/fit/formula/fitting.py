"""From a table and a formula to the kind of fit that they call for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from epartition._checks import Name, listing, unknown_name
from epartition._interface import option
from epartition._notes import Notes
from epartition.errors import InputError
from epartition.fit.column_space import column_space
from epartition.fit.design import Design, FittedModel
from epartition.fit.distributions import Distribution
from epartition.fit.formula.matrices import build_design
from epartition.fit.formula.parser import parse
from epartition.fit.formula.response import name_and_scale, read_counts, read_measurements
from epartition.fit.formula.syntax import RandomEffects, columns_of, name_of, variables_of
from epartition.fit.formula.variables import Variables, read_variables
from epartition.fit.glm import fit_glm
from epartition.fit.least_squares import fit_least_squares
from epartition.fit.model import Fit, RandomTerm
from epartition.fit.model_checks import check_design, check_residuals
from epartition.read.averaging import combination_codes


def fit_formula(
    frame: pd.DataFrame,
    text: str,
    compared: Sequence[Name],
    distribution: Distribution,
    notes: Notes,
) -> FittedModel:
    """Fit a formula in which the `compared` columns are factors."""
    formula = parse(text, frame.columns.tolist())
    _check_compared(compared, columns_of(variables_of(formula.fixed)), frame.columns.tolist())
    if formula.random and distribution.name != "normal":
        raise InputError(
            f"random terms need normal errors, not {option('distribution', distribution.name)}. "
            "Sum the counts within each unit that was treated, or model their log or square root"
        )
    data = read_variables(frame, formula, compared, notes)
    design = build_design(formula.fixed, data)
    random = [_random_term(each, data) for each in formula.random]
    check_design(design, random, compared, notes)
    if distribution.name == "normal":
        fit = _fit_normal(design, random, data, compared, notes)
    else:
        fit = fit_glm(design.matrix, read_counts(data, distribution), distribution, notes)
    response, link = name_and_scale(data, distribution, notes)
    kind = "linear mixed" if random else distribution.title
    description = f"the {kind} model {formula.text.strip()}" + ", fitted by REML" * bool(random)
    positive = formula.response.kind == "cbind" or bool(data.values(formula.response).min() >= 0)
    return FittedModel(replace(fit, link=link, description=description), design, response, positive)


def _check_compared(compared: Sequence[Name], fixed: list[Name], columns: Sequence[Name]) -> None:
    for name in compared:
        if name not in columns:
            raise unknown_name("column", name, columns)
        if name not in fixed:
            raise InputError(
                f"{listing([name])} is not among the formula's fixed terms, so the model has no "
                f"means for it; add it, or choose from {listing(fixed) or 'terms that you add'}"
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


def _fit_normal(
    design: Design,
    random: Sequence[RandomTerm],
    data: Variables,
    compared: Sequence[Name],
    notes: Notes,
) -> Fit:
    response, space = read_measurements(data), column_space(design.matrix)
    origin = float(np.median(response)) if () in data.formula.fixed else 0.0
    if random:
        from epartition.fit.mixed.reml import fit_mixed

        fit, residuals = fit_mixed(space, response, origin, random, notes)
    else:
        fit, residuals = fit_least_squares(space, response, origin)
    check_residuals(fit, residuals, design, random, compared, notes)
    return fit
