"""Signs that a formula tests against the wrong error term, or misreads a column."""

import re
from collections.abc import Sequence

import numpy as np
from scipy.special import fdtrc

from epartition._checks import Name, listing
from epartition._notes import Notes
from epartition._numeric import Floats, Indices
from epartition.fit.design import Design
from epartition.fit.design_checks import likely_nested, names_subjects, quoted, warn_of_restarts
from epartition.fit.model import Fit, RandomTerm
from epartition.fit.variance_checks import check_equal_variances, check_paired_differences
from epartition.read.averaging import combination_codes, is_nested_in
from epartition.read.columns import cross
from epartition.read.summaries import summarise

_CLEAR_P = 0.005  # for residuals that are alike within a plot
_BLOCKS = re.compile(
    r"(?<![a-z])(block|bloc|blk|plot|rep|replicate|batch|cage|tank|pen)s?(?![a-z])"
)


def check_design(
    design: Design, random: Sequence[RandomTerm], compared: Sequence[Name], notes: Notes
) -> None:
    """Point out what the layout alone shows."""
    for name, values in design.covariates.items():
        if _names_units(name) and _looks_like_labels(values):
            notes.warn(
                f"The column {listing([name])} holds numbers, so it was fitted as a slope. If they "
                f"are labels, write factor({quoted(name)}) or (1 | {quoted(name)})."
            )
    _point_out_fixed_units(design, compared, notes)
    units, groups = _units(design, random, compared), _cells(design, compared)
    blocks = {name: codes for name, codes in units.items() if _BLOCKS.search(str(name).casefold())}
    if found := likely_nested(blocks, groups):
        warn_of_restarts(*found, f"{quoted(found[0])}/{quoted(found[1])}", notes)
    else:
        _point_out_repeats(design, random, compared, units, notes)


def check_residuals(
    fit: Fit,
    residuals: Floats,
    design: Design,
    random: Sequence[RandomTerm],
    compared: Sequence[Name],
    notes: Notes,
) -> None:
    """Point out what the residuals of a normal model show."""
    sigma = fit.components[-1].sd if random else fit.scale
    df = float(np.sum(np.square(residuals / sigma)))  # what the random effects have left of them
    cells, units = cross([design.factors[n] for n in compared]), _units(design, random, compared)
    summary = summarise([residuals[cells.codes == i] for i in range(len(cells.labels))])
    check_equal_variances(summary, df, cells.labels, "Consider transforming the response.", notes)
    for unit, codes in units.items():
        for name in compared:
            plots = combination_codes(codes, design.factors[name].codes)
            if not _has_own_term(codes, plots, random) and _plot_variance_f_test(
                residuals, codes, plots, df
            ):
                notes.warn(
                    f"The residuals are alike within each combination of {listing([unit])} and "
                    f"{listing([name])}, as in a split plot. The p-values are then too small: add "
                    f"(1 | {quoted(unit)}:{quoted(name)})."
                )
                return
    if units and all(len(term.effects) == 1 for term in random):
        unit, codes = next(iter(units.items()))
        remedy = "a random slope, or transforming the response"
        check_paired_differences(unit, codes, cells, residuals, remedy, notes)


def _names_units(name: Name) -> bool:
    return names_subjects(name) or bool(_BLOCKS.search(str(name).casefold()))


def _looks_like_labels(values: Floats) -> bool:
    distinct, counts = np.unique(values, return_counts=True)
    return len(distinct) > 2 and counts.min() > 1 and bool(np.median(np.diff(distinct)) == 1)


def _cells(design: Design, names: Sequence[Name]) -> Indices:
    return combination_codes(*(design.factors[name].codes for name in names))


def _units(
    design: Design, random: Sequence[RandomTerm], compared: Sequence[Name]
) -> dict[Name, Indices]:
    """Return the random factors, and fixed ones named like subjects or blocks; smallest first."""
    units: dict[Name, Indices] = {term.factor: term.codes for term in random}
    for term in design.terms:
        own = [n for n in term.variables if n in design.factors and n not in compared]
        if own and len(own) == len(term.variables) and all(map(_names_units, own)):
            units[":".join(map(str, own))] = _cells(design, own)
    return dict(sorted(units.items(), key=lambda named: -named[1].max()))


def _has_own_term(unit: Indices, plots: Indices, random: Sequence[RandomTerm]) -> bool:
    """Tell whether the model lets these subdivisions of a unit vary, or they are the unit."""
    return is_nested_in(unit, plots) or any(
        is_nested_in(term.codes, unit if np.ptp(term.columns) else plots) for term in random
    )


def _point_out_fixed_units(design: Design, compared: Sequence[Name], notes: Notes) -> None:
    """Warn of a fixed factor nested in the compared one, whose variation then counts as signal."""
    for name, factor in design.factors.items():
        uses = [term.variables for term in design.terms if name in term.variables]
        for group in compared:
            outer = design.factors[group]
            inside = is_nested_in(factor.codes, outer.codes)
            nested = inside or (_names_units(name) and all(group in each for each in uses))
            if name not in compared and nested and len(outer.labels) > 1:
                notes.warn(
                    f"{listing([name])} is nested in {listing([group])} and fixed, so the tests "
                    "speak of these very ones. If they are the units that were treated, such as "
                    "subjects or plots, the error term is wrong: use "
                    f"(1 | {quoted(group)}:{quoted(name)}) in its place."
                )
                return


def _point_out_repeats(
    design: Design,
    random: Sequence[RandomTerm],
    compared: Sequence[Name],
    units: dict[Name, Indices],
    notes: Notes,
) -> None:
    """Warn of rows of one unit that nothing in the model tells apart."""
    settings = [np.unique(values, return_inverse=True)[1] for values in design.covariates.values()]
    settings += [factor.codes for factor in design.factors.values()]
    counts = np.bincount(combination_codes(*settings, *units.values()))
    for unit, codes in units.items():
        plots = combination_codes(codes, _cells(design, compared))
        if counts.max() > 1 and not _has_own_term(codes, plots, random):
            term = ":".join(map(quoted, [unit, *compared]))
            notes.warn(
                f"Combinations of {listing([unit, *compared])} hold repeats (up to "
                f"{counts.max():,} rows), which were taken as independent. If they measure the "
                f"same subject or plot again, the guarantee fails: add (1 | {term}), or give one "
                "row for each."
            )
            return


def _plot_variance_f_test(residuals: Floats, unit: Indices, plots: Indices, df: float) -> bool:
    """Tell by an F test whether the residuals vary more between a unit's plots than within them."""
    unit_means, plot_means = (
        (np.bincount(codes, residuals) / np.bincount(codes))[codes] for codes in (unit, plots)
    )
    spare = int(plots.max() - unit.max())
    between_df = spare * (1 - 1 / (unit.max() + 1))  # less those of the factor's own effects
    within_df = min(df - between_df, len(plots) - int(plots.max()) - 1)
    between, within = np.sum((plot_means - unit_means) ** 2), np.sum((residuals - plot_means) ** 2)
    if between_df < 1 or within_df < 1 or within == 0:
        return False
    return bool(fdtrc(between_df, within_df, between / between_df / within * within_df) < _CLEAR_P)
