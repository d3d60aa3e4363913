"""Signs in the residuals that rows depend on each other in ways that the model leaves out."""

import itertools
from collections.abc import Iterator

import numpy as np

from epartition._checks import Name, listing
from epartition._heuristics import (
    MANYFOLD,
    SUGGESTIVE_P,
    UNPROMPTED_P,
    names_a_scale,
    names_blocks,
    names_subjects,
)
from epartition._interface import option
from epartition._notes import Notes
from epartition._numeric import Floats, Indices
from epartition.checks.caveats import Finding, state_assumption
from epartition.checks.examined import Examined, ResidualSpace, Unit, quoted
from epartition.checks.layout import add_or_cluster, is_allowed_for, remedy_for_repeats
from epartition.read.summaries import combination_codes, is_nested_in

_AMPLE_UNITS = 30  # beyond the number of groups; with so many, their variance is well estimated


def check_effects_by_unit(model: Examined, notes: Notes) -> bool:
    """Test whether the differences between groups vary from unit to unit.

    Nothing but this tells repeats on one subject from the replicates of a factorial.
    """
    tests = []
    for unit, name in itertools.product(model.units, model.compared):
        plots = combination_codes(unit.codes, model.factors[name].codes)
        if len(plots) > plots.max() + 1 and not is_allowed_for(model, unit, plots):
            space = model.space
            found = space.variance_component_test(plots[space.rows]) if space else Finding()
            tests.append((found, unit, name))
    if not tests:
        return False
    # With no sign, the assumption is stated for the unit that is likeliest to be a subject.
    finding, unit, name = min(tests, key=lambda test: min(test[0].p * len(tests), SUGGESTIVE_P))
    finding, both = finding.among(len(tests)), listing([unit.name, name])
    remedy = remedy_for_repeats(model, unit, name)
    if finding.is_clear:
        alike = f"The residuals are alike within each combination of {both}"
        notes.warn(
            f"{alike}, as with repeats on one subject or in a split plot. The p-values are then "
            f"too small: {remedy}."
            if unit.known
            else f"{alike}. If its rows are repeats on one subject or plot, the guarantee fails: "
            f"{remedy}. If they are true replicates, add the interaction."
        )
        return True
    assumption = f"Rows that share {both} are taken as independent, not as repeats on one unit."
    state_assumption(assumption, finding, remedy, notes, unit.suggestive_p)
    return False


def check_slopes_by_unit(model: Examined, notes: Notes) -> bool:
    """Test whether a slope on which the groups may differ varies from unit to unit."""
    names = [name for name in model.covariates if name in model.slopes or model.interacts(name)]
    tests = []
    for unit, name in itertools.product(model.units, names):
        if _varies_within(unit.codes, model.covariates[name]) and not _has_slope(model, unit, name):
            tests.append((_slope_test(model, unit, name), unit, name))
    if not tests:
        return False
    finding, unit, name = min(tests, key=lambda test: min(test[0].p * len(tests), SUGGESTIVE_P))
    finding, slope = finding.among(len(tests)), f"slope in {listing([name])}"
    remedy = add_or_cluster(model, unit, f"({quoted(name)} | {quoted(unit.name)})")
    if finding.is_clear:
        otherwise = "" if unit.known else " If it is no subject or block, add the interaction."
        notes.warn(
            f"The {slope} varies from one {listing([unit.name])} to another, so the p-values are "
            f"too small: {remedy}.{otherwise}"
        )
        return True
    if name in model.slopes:
        assumption = f"The {slope} is taken not to vary from one {listing([unit.name])} to another."
        state_assumption(assumption, finding, remedy, notes, unit.suggestive_p)
    return False


def _varies_within(codes: Indices, values: Floats | Indices) -> bool:
    some_value = np.empty(int(codes.max()) + 1)
    some_value[codes] = values
    return bool(np.any(some_value[codes] != values))


def _has_slope(model: Examined, unit: Unit, name: Name) -> bool:
    """Tell whether a fixed or a random term already gives each unit its own slope."""
    return any({unit.name, name} <= {*term.variables} for term in model.terms) or any(
        is_nested_in(term.codes, unit.codes) and any(str(name) in each for each in term.effects)
        for term in model.rows.random
    )


def _slope_test(model: Examined, unit: Unit, name: Name) -> Finding:
    if (space := model.space) is None:
        return Finding()
    codes, values = unit.codes[space.rows], model.covariates[name][space.rows]
    values = (values - values.min()) / (np.ptp(values) or 1.0)
    centred = values - np.bincount(codes, values)[codes] / np.bincount(codes)[codes]
    return space.variance_component_test(codes, np.where(np.abs(centred) > 1e-12, centred, 0.0))


def check_serial_correlation(model: Examined, notes: Notes) -> bool:
    """Test whether neighbours are alike, in the order of a compared factor or of a covariate."""
    unit = model.units[0] if model.units else None
    orders: dict[Name, Floats | Indices] = dict(model.covariates)
    if unit is not None:
        if unit.known and is_nested_in(unit.codes, model.cells):  # only whole units are compared
            orders = {name: model.covariates[name] for name in model.slopes}
        orders |= {name: model.factors[name].codes for name in model.compared}
        orders = {name: each for name, each in orders.items() if _varies_within(unit.codes, each)}
    if not orders or (space := model.space) is None:
        return False
    tests = [
        (found, name)
        for name, order in orders.items()
        for found in _serial_tests(model, space, name, order[space.rows])
    ]
    if not tests:
        return False
    finding, name = min(tests, key=lambda test: test[0].p)
    finding, along = finding.among(len(tests)), f"neighbouring values of {listing([name])}"
    within = f" within each {listing([unit.name])}" if unit else ""
    remedy = "compare independent series by their means, or model the trend"
    if unit is not None:
        remedy = f"use {remedy_for_paired_data(model, unit)}"
    if finding.is_clear:
        notes.warn(
            f"The residuals{within} are alike at {along} (serial correlation), so some p-values "
            f"are too small: {remedy}."
        )
        return True
    if unit and names_blocks(unit.name) and name in model.factors and not names_a_scale(name):
        return False  # varieties in blocks have no order but that of the alphabet
    hinted = unit is not None and (names_subjects(unit.name) or names_a_scale(name))
    # The keywords' list of assumptions already has sphericity.
    if finding.p < UNPROMPTED_P or (hinted and model.route != "keywords"):
        assumption = f"The errors{within} are taken as no more alike at {along} than at others."
        state_assumption(assumption, finding, remedy, notes, UNPROMPTED_P)
    return False


def _serial_tests(
    model: Examined, space: ResidualSpace, name: Name, order: Floats | Indices
) -> Iterator[Finding]:
    """Yield the test along the longest series in which no two rows have the same place."""
    series = model.units[0].codes[space.rows] if model.units else np.zeros_like(space.rows)
    others = [factor.codes[space.rows] for each, factor in model.factors.items() if each != name]
    for splits in ([], others):
        codes = combination_codes(series, *splits)
        chain = np.lexsort((order, codes))
        linked = codes[chain[:-1]] == codes[chain[1:]]
        earlier, later = chain[:-1][linked], chain[1:][linked]
        if np.all(order[earlier] != order[later]):
            break
    else:
        return
    first, last = chain[np.append(True, ~linked)], chain[np.append(~linked, True)]
    if len(later) <= len(first):
        return
    p, correlation = space.serial_test(earlier, later)
    if name in model.compared:  # the two ends of a series differ most, as their paired test shows
        df = max(len(first) - 1, 1)
        gaps = space.residuals[first] - space.residuals[last]
        yield Finding(p, float(gaps @ gaps) / df * space.df / 2, df)
        return
    if name not in model.slopes:  # groups that take turns at random come to no harm
        cells = model.cells[space.rows]
        chance = float(np.sum((np.bincount(cells) / len(cells)) ** 2))
        correlation *= (np.mean(cells[earlier] == cells[later]) - chance) / ((1 - chance) or 1.0)
    correlation = float(np.clip(correlation, 0.0, 0.99))
    yield Finding(p, (1 + correlation) / (1 - correlation))


def remedy_for_paired_data(model: Examined, unit: Unit) -> str:
    """Spell the option that lets each pair of groups have its own variance within a unit."""
    if model.is_paired:
        return f"{option('test', 'welch')}, for paired t tests"
    return model.advise("cluster", unit.name)


def check_unequal_units(model: Examined, notes: Notes) -> bool:
    """State what a mixed model leans on when few units of very unequal sizes were treated."""
    for term in sorted(model.rows.random, key=lambda term: term.size):
        sizes, df = np.bincount(term.codes), term.size - int(model.cells.max()) - 1
        uneven = sizes.max() >= MANYFOLD * sizes.min()
        if uneven and 0 < df < _AMPLE_UNITS and is_nested_in(term.codes, model.cells):
            assumption = (
                f"The {term.size} units of {listing([term.factor])} hold {sizes.min():,} to "
                f"{sizes.max():,} rows; their weights are taken as known."
            )
            remedy = f"use {model.advise('cluster', term.factor)}"
            state_assumption(assumption, Finding(0.0, 1.0, df), remedy, notes)
            break
    return False
