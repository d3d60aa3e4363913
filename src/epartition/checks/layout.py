"""What the layout alone shows: units that are nested, restart or hold repeats, and coded labels."""

import itertools
from typing import TYPE_CHECKING

import numpy as np

from epartition._checks import Name, listing
from epartition._heuristics import names_blocks, names_units
from epartition._interface import either, option
from epartition._notes import Notes
from epartition._numeric import Floats, Indices
from epartition.checks.examined import Examined, Unit, quoted
from epartition.errors import InputError
from epartition.read.summaries import combination_codes, is_nested_in

if TYPE_CHECKING:
    from epartition.read.observations import Observations

_LEAST_CLUSTERS = 5
_SAMPLE = 1_000  # values that are looked at before a whole column is sorted


def refuse_nested_blocks(rows: "Observations") -> None:
    """Refuse a block that lies inside one group, and so is a unit that was treated."""
    for name, block in rows.blocks.items():
        if not is_nested_in(block.codes, rows.group.codes):
            continue
        if np.bincount(block.codes).max() == 1:
            raise InputError(
                f"each {listing([name])} has one row, so it only names the observations and is no "
                f"block; leave it out of {option('blocks')}"
            )
        raise InputError(
            f"each {listing([name])} is in one group only, so the design is nested: those are the "
            "units that were treated, and their rows are repeated measurements, not replicates. "
            f"Keep that column, and compare the units' means with {option('average', True)}, or "
            f"fit {_mixed_model(rows.response_name, rows.group_name, quoted(name))}"
        )


def _mixed_model(response: str, group: Name, random: str) -> str:
    formula = f"{quoted(response)} ~ {quoted(group)} + (1 | {random})"
    return f"a mixed model, as in {either('marginal_means with', '--formula')} {formula!r}"


def check_coded_labels(model: Examined, notes: Notes) -> bool:
    """Warn of a covariate that counts 1, 2, 3…, if its name or its residuals say it is labels."""
    for name, values in model.covariates.items():
        if _counts_up(values) and (names_units(name) or _lacks_fit(model, name)):
            remedy = f"write factor({quoted(name)}) or (1 | {quoted(name)})"
            if model.route == "keywords":
                remedy = f"give it to {option('blocks')}"
            elif model.route != "formula":
                remedy = f"write C({quoted(name)}) and fit again"
            sign = "" if names_units(name) else ", yet rows with the same number are alike"
            notes.warn(
                f"The column {listing([name])} holds numbers, so it was fitted as a slope{sign}. "
                f"If they are labels, as of subjects or blocks, {remedy}."
            )
            return True
    return False


def _counts_up(values: Floats) -> bool:
    if (values[:_SAMPLE] % 1).any():
        return False
    distinct, counts = np.unique(values, return_counts=True)
    return len(distinct) > 2 and counts.min() > 1 and bool(np.median(np.diff(distinct)) == 1)


def _lacks_fit(model: Examined, name: Name) -> bool:
    """Test whether the rows that share a covariate's value and a group are alike."""
    meant = name in model.slopes or model.interacts(name) or model.rows.clusters is not None
    if meant or (space := model.space) is None:
        return False
    labels = np.unique(model.covariates[name][space.rows], return_inverse=True)[1]
    cells = combination_codes(labels, model.cells[space.rows])
    return space.variance_component_test(cells).is_clear


def check_fixed_units(model: Examined, notes: Notes) -> bool:
    """Warn of a fixed factor nested in the compared one, whose variation then counts as signal."""
    for name, group in itertools.product(model.factors, model.compared):
        outer = model.factors[group]
        if name in model.compared or len(outer.labels) < 2:
            continue
        only_within = all(group in t.variables for t in model.terms if name in t.variables)
        inside = is_nested_in(model.factors[name].codes, outer.codes)
        if inside or (only_within and names_units(name)):
            notes.warn(
                f"{listing([name])} is nested in {listing([group])} and fixed, so the tests speak "
                "of these very ones. If they are the units that were treated, such as subjects or "
                f"plots, the error term is wrong: use (1 | {quoted(group)}:{quoted(name)}) in its "
                "place."
            )
            return True
    return False


def check_restarts(model: Examined, notes: Notes) -> bool:
    """Warn of two crossed blocks whose combinations look like blocks themselves.

    In a Latin square or a crossover trial each combination has one row, and in a factorial it has
    every group. Combinations with every group are therefore pointed out only among known blocks.
    """
    keywords, groups = model.route == "keywords", int(model.cells.max()) + 1
    for one, other in itertools.combinations(model.units, 2):
        if len(model.cells) > groups * one.size * other.size:  # some group is repeated
            continue
        both = combination_codes(one.codes, other.codes)
        sizes = np.bincount(both)
        blocks = keywords or (names_blocks(one.name) and names_blocks(other.name))
        if (
            sizes.mean() >= 1.5
            and (blocks or 2 * sizes.max() <= groups)
            and not any(is_nested_in(unit.codes, both) for unit in model.units)
            and np.bincount(combination_codes(both, model.cells)).max() == 1
        ):
            outer, inner = (unit.name for unit in sorted([one, other], key=lambda unit: unit.size))
            nested = f"{outer}:{inner}"
            notes.warn(
                f"The blocks {listing([outer])} and {listing([inner])} were taken as crossed. If "
                "the labels of one restart within each of the other, as in replicates of a field "
                "trial, they are nested: use "
                f"{option('blocks', nested) if keywords else f'the term {quoted(nested)}'}."
            )
            return True
    return False


def check_repeats(model: Examined, notes: Notes) -> bool:
    """Warn of rows of one known unit and one group that nothing in the model tells apart.

    A block that was given as a keyword promises one row for each group, whatever else varies.
    """
    keywords = model.route == "keywords"
    for unit in model.units[:1] if keywords else model.units:
        if not unit.known:
            continue
        plots = combination_codes(unit.codes, model.cells)
        if len(plots) == plots.max() + 1 or is_allowed_for(model, unit, plots):
            continue
        if (most := np.bincount(plots if keywords else _settings(model)).max()) > 1:
            notes.warn(
                f"Combinations of {listing([unit.name, *model.compared])} hold repeats (up to "
                f"{most:,} rows), which were taken as independent. If they measure the same "
                f"subject or plot again, the guarantee fails: {remedy_for_repeats(model, unit)}."
            )
            return True
    return False


def _settings(model: Examined) -> Indices:
    """Give the same number to the rows that agree in every column of the model."""
    codes = [np.unique(values, return_inverse=True)[1] for values in model.covariates.values()]
    return combination_codes(model.cells, *codes, *(unit.codes for unit in model.units))


def is_allowed_for(model: Examined, unit: Unit, plots: Indices) -> bool:
    """Tell whether the model lets these subdivisions of a unit vary, or they are the unit."""
    clusters = model.rows.clusters
    return (
        is_nested_in(unit.codes, plots)
        or (clusters is not None and is_nested_in(plots, clusters))
        or any(
            is_nested_in(term.codes, unit.codes if np.ptp(term.columns) else plots)
            for term in model.rows.random
        )
    )


def remedy_for_repeats(model: Examined, unit: Unit, *within: Name) -> str:
    """Say how to let the effects of some factors, by default the compared ones, vary by unit."""
    names = [unit.name, *(within or model.compared)]
    if model.route == "keywords":
        alone = f" with {listing([unit.name])} as the only block" if len(model.units) > 1 else ""
        random = "/".join(map(quoted, names))
        return f"use {option('average', True)}{alone}, or " + _mixed_model(
            model.response, names[1], random
        )
    return add_or_cluster(model, unit, f"(1 | {':'.join(map(quoted, names))})")


def add_or_cluster(model: Examined, unit: Unit, term: str) -> str:
    """Advise a random term, or else clusters if the units are enough for them."""
    enough = unit.size >= _LEAST_CLUSTERS
    return f"add {term}, or use {model.advise('cluster', unit.name)}" if enough else f"add {term}"
