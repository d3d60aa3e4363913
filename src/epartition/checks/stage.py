"""The checks in their order, and the doors by which each route brings its fit to them."""

import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from epartition._checks import Name, listing
from epartition._heuristics import MISSING_CODES
from epartition._interface import either, option
from epartition._notes import Notes
from epartition._numeric import Floats, Indices
from epartition.checks import dependence, layout, variances
from epartition.checks.examined import Examined, Route
from epartition.fit.design import DesignTerm, FittedModel, FittedRows
from epartition.fit.given import residual_df
from epartition.read.derived import MOST_VALUES, point_out_summary_rows
from epartition.read.summaries import Summary

if TYPE_CHECKING:
    from epartition.read.observations import Observations

# Each check tells whether it warned. One fault shows in several of a kind, so the first speaks.
_OF_LAYOUT = (
    layout.check_coded_labels,
    layout.check_fixed_units,
    layout.check_restarts,
    layout.check_repeats,
)
_OF_DEPENDENCE = (
    dependence.check_effects_by_unit,
    dependence.check_slopes_by_unit,
    variances.check_sphericity,
    dependence.check_serial_correlation,
    dependence.check_unequal_units,
)
_OF_VARIANCES = (
    variances.check_equal_variances,
    variances.check_dispersion,
    variances.check_variance_function,
)


def _examine(model: Examined, notes: Notes) -> None:
    warned = any(check(model, notes) for check in _OF_LAYOUT)
    if not warned and model.rows.clusters is None:
        any(check(model, notes) for check in _OF_DEPENDENCE)
    if model.rows.distribution:
        any(check(model, notes) for check in _OF_VARIANCES)


def check_model(
    model: FittedModel,
    group: Sequence[Name],
    by: Sequence[Name],
    notes: Notes,
    *,
    slope: Name | None = None,
    route: Route = "formula",
) -> None:
    """Check a fit that has a design: that of a formula, or the user's own."""
    design, rows, asked = model.design, model.rows, [*group, *by, slope]
    if rows is None:
        return
    examined = Examined(
        model.response,
        design.factors,
        design.covariates,
        design.terms,
        design.matrix,
        rows,
        residual_df(model.fit, rows),
        route,
        compared=[name for name in asked if name in design.factors],
        slopes=[name for name in asked if name in design.covariates],
        link=model.fit.link,
    )
    _check_values(rows.measured, design.covariates, examined.cells, notes)
    _examine(examined, notes)


def check_observations(rows: "Observations", notes: Notes) -> None:
    """Check the values of a long or a wide table, as they were read, whatever the test."""
    _check_values({rows.response_name: rows.response}, rows.covariates, rows.group.codes, notes)


def check_one_way(summary: Summary, groups: Sequence[Name], logs: bool, notes: Notes) -> None:
    """Check a fit of one mean for each group, for which summaries are enough."""
    df, advice = float(np.sum(summary.sizes - 1)), option("log", True) if logs else ""
    variances.check_group_variances(summary, df, groups, option("test", "welch"), advice, notes)


def check_adjusted(rows: "Observations", residuals: Floats, df: float, notes: Notes) -> None:
    """Check a fit of groups with blocks and covariates."""
    # A wide table's groups have no column, and a block may bear the name that stands in for it.
    group = f"{rows.group_name}s" if rows.group_name in rows.blocks else rows.group_name
    factors = {group: rows.group, **rows.blocks}
    terms = [DesignTerm(str(name), (name,), slice(0)) for name in [*factors, *rows.covariates]]
    centred = [values - values[0] for values in rows.covariates.values()]
    matrix = np.reshape(centred, (len(centred), len(residuals))).T
    fitted = FittedRows(rows.response, residuals)
    model = Examined(
        rows.response_name,
        factors,
        rows.covariates,
        terms,
        matrix,
        fitted,
        df,
        "keywords",
        [group],
        link=rows.transform,
    )
    _examine(model, notes)


def _check_values(
    responses: Mapping[Name, Floats],
    covariates: Mapping[Name, Floats],
    groups: Indices,
    notes: Notes,
) -> None:
    """Point out codes for missing values, and summaries beneath the data."""
    for name, values in itertools.chain(responses.items(), covariates.items()):
        if codes := _missing_codes(values):
            flags = " ".join(f"--missing {code:g}" for code in codes)
            notes.warn(
                f"The value {' or '.join(f'{code:g}' for code in codes)}, far from all the others "
                f"in {listing([name])}, was read as a measurement. If it marks a missing value, "
                f"{either('replace it with NaN', f'add {flags}')}."
            )
    if len(groups) <= MOST_VALUES:
        for values in itertools.islice(responses.values(), 1):
            point_out_summary_rows([values[groups == i] for i in range(groups.max() + 1)], notes)


def _missing_codes(values: Floats) -> list[float]:
    """Return the values such as -999 that are far from all the others."""
    if not {float(values.min()), float(values.max())} & MISSING_CODES:
        return []
    coded = np.isin(values, list(MISSING_CODES))
    others = values[~coded]
    if len(others) <= 3 or not np.ptp(others):
        return []
    codes = np.unique(values[coded]).tolist()
    return [code for code in codes if np.abs(others - code).min() > 5 * np.ptp(others)]
