"""A model's marginal means: for groups, within strata, and as slopes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from epartition._checks import Name, listing, unknown_name
from epartition._interface import option
from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.errors import InputError
from epartition.estimates.anova import term_tests
from epartition.estimates.grid import ReferenceGrid
from epartition.estimates.means import Means, estimable
from epartition.fit.design import Design, FittedModel, Rows
from epartition.read.averaging import combination_codes
from epartition.read.labels import MOST_GROUPS, combination_names

_SLOPE_STEP = 1e-4  # of the covariate's range


def marginal_means_of(
    model: FittedModel, group: Sequence[Name], by: Sequence[Name], slope: Name | None, notes: Notes
) -> Means:
    """Return a mean, or a slope, for each combination of the `group` and `by` factors."""
    fit, design, grid = model.fit, model.design, ReferenceGrid(model.design)
    points = _cells(grid, group, by)
    _check_nesting(grid, group, by, notes)
    if slope is None:
        functions = grid.average(points)
    else:
        functions, fit = _slopes(grid, points, group, slope), replace(fit, origin=0.0)
    means = Means(
        fit,
        _names(design, points, [*group, *by]),
        functions,
        labels=_names(design, points, group),
        strata=_names(design, points, by) if by else None,
        factor=":".join(map(str, group)),
        by=":".join(map(str, by)),
        response=model.response,
        slope="" if slope is None else str(slope),
        sizes=_sizes(design, points),
        terms=tuple(term_tests(fit, grid)),
        never_negative=model.never_negative,
    )
    _describe_averaging(means, grid, [*points, slope], group, notes)
    if by and not any({*group} & {*t.variables} and {*by} & {*t.variables} for t in design.terms):
        _point_out_copies(grid, group, by, notes)
    if (lost := ~estimable(fit, functions)).any():
        notes.add(
            f"The model cannot estimate the mean of {listing(np.array(means.groups, object)[lost])}"
            ", as it involves an empty cell or terms that repeat each other."
        )
    return means


def _cells(grid: ReferenceGrid, group: Sequence[Name], by: Sequence[Name]) -> dict[Name, Any]:
    """Return the combinations to estimate, with the strata varying slowest."""
    named, factors = [*by, *group], grid.design.factors
    crossed = [len(factors[name].labels) for name in named if not grid.parents[name]]
    _check_count(int(np.prod(crossed, dtype=object)), named)
    points: dict[Name, Any] = grid.combinations(named)
    codes = combination_codes(*(points[name] for name in named))
    if len(np.unique(codes)) < len(codes):
        outer = [name for name in points if name not in named]
        raise InputError(
            f"the labels of {listing(name for name in named if grid.parents[name])} restart within "
            f"each {listing(outer)}, so they name no group by themselves; add "
            f"{option('by', outer[0])}"
        )
    _check_count(len(codes), named)
    return {name: values[np.argsort(codes)] for name, values in points.items()}


def _check_nesting(
    grid: ReferenceGrid, group: Sequence[Name], by: Sequence[Name], notes: Notes
) -> None:
    """Refuse groups that another factor confounds, unless the formula nests them in it."""
    design, held = grid.design, [*group, *grid.with_parents(by)]
    for outer in (name for name in grid.with_parents(group) if name not in held):
        cause = (
            f"ach label of {listing(group)} occurs with one {listing([outer])} only, so a "
            f"difference across {listing([outer])} includes its effect. Compare within it, with "
            f"{option('by', outer)}"
        )
        if not any(
            outer in term.variables and {*group} & {*term.variables} for term in design.terms
        ):
            raise InputError(f"e{cause}; or nest them, as in {outer}/{group[0]}")
        notes.warn(f"E{cause}, unless that is meant.")
    for name, factor in design.factors.items():
        outers = [design.factors[n].codes for n in grid.parents[name] if n in group]
        if name not in held and outers:
            cells, count = combination_codes(*outers), len(factor.labels)
            pairs = int(combination_codes(cells, factor.codes).max()) + 1
            if count < pairs < count * (cells.max() + 1):
                notes.warn(
                    f"The groups share labels of {listing([name])}, but not all of them, and each "
                    "is averaged over its own. If a label means the same in every group, the "
                    f"differences include its effect: add {name} as a term of its own."
                )


def _check_count(count: int, named: list[Name]) -> None:
    if count > MOST_GROUPS:
        raise InputError(
            f"there may be at most {MOST_GROUPS:,} means, and {listing(named)} would give "
            f"{count:,}; check that each holds labels, not measurements"
        )


def _names(design: Design, points: Rows, factors: Sequence[Name]) -> tuple[Name, ...]:
    columns = [[design.factors[name].labels[code] for code in points[name]] for name in factors]
    if len(factors) == 1:
        return tuple(columns[0])
    rows = list(zip(*columns, strict=True))
    distinct = list(dict.fromkeys(rows))
    return tuple(
        map(dict(zip(distinct, combination_names(distinct), strict=True)).__getitem__, rows)
    )


def _sizes(design: Design, points: Rows) -> Floats:
    both = [np.append(codes, design.factors[name].codes) for name, codes in points.items()]
    cells, count = combination_codes(*both), len(both[0]) - len(design.matrix)
    return np.bincount(cells[count:], minlength=cells.max() + 1)[cells[:count]].astype(np.float64)


def _slopes(grid: ReferenceGrid, points: Rows, group: Sequence[Name], slope: Name) -> Floats:
    """Return the derivative of each mean at the covariate's mean."""
    design = grid.design
    if slope not in design.covariates:
        raise unknown_name("covariate", slope, design.covariates)
    if not any(slope in term.variables and {*group} & {*term.variables} for term in design.terms):
        raise InputError(
            f"the model gives every group the same slope in {listing([slope])}; to compare "
            f"slopes, put {group[0]} * {slope} in the formula"
        )
    centre, step = grid.centres[slope], _SLOPE_STEP * float(np.ptp(design.covariates[slope]))
    if centre + step == centre:
        raise InputError(f"{listing([slope])} does not vary, so there is no slope in it")

    def difference(step: float) -> Floats:
        ends, size = (centre + step, centre - step), len(points[group[0]])
        high, low = (grid.average({**points, slope: np.full(size, end)}) for end in ends)
        return (high - low) / (ends[0] - ends[1])

    slopes = difference(step)
    spread = np.ptp(design.matrix, axis=0) / np.ptp(design.covariates[slope])
    if not np.all(np.abs(slopes - difference(2 * step)) <= 0.01 * (np.abs(slopes) + spread)):
        raise InputError(
            f"the model jumps at the mean of {listing([slope])}, so it has no slope there"
        )
    return slopes


def _describe_averaging(
    means: Means, grid: ReferenceGrid, held: list[Name | None], group: Sequence[Name], notes: Notes
) -> None:
    design = grid.design
    if averaged := [name for name in design.factors if name not in held]:
        notes.add(f"The means are averaged over {listing(averaged)}, with equal weights.")
    if grid.centres:
        values = ", ".join(f"{name} = {value:.4g}" for name, value in grid.centres.items())
        notes.add(f"Each covariate is held at its mean: {values}.")
    tests = {test.name: test for test in means.terms}
    for term in design.terms:
        others = [name for name in term.variables if name not in held]
        crossed = [name for name in others if not {*group} & {*grid.parents.get(name, ())}]
        if crossed and {*group} & {*term.variables}:
            p, name = tests[term.name].p, crossed[0]
            remedy = option("by" if name in design.factors else "slope", name)
            notes.add(
                f"{means.factor!r} is part of the interaction {term.name}"
                f"{'' if np.isnan(p) else f' (p = {p:.2g})'}, which was averaged over. The "
                f"differences may depend on {listing(crossed)}; see {remedy}."
            )
            return


def _point_out_copies(
    grid: ReferenceGrid, group: Sequence[Name], by: Sequence[Name], notes: Notes
) -> None:
    if not {*by} & {*grid.with_parents(group)}:
        notes.warn(
            f"The formula has no interaction of {listing(group)} with {listing(by)}, so every "
            f"stratum shows the same differences. Write {group[0]} * {by[0]}, or leave out "
            f"{option('by')}."
        )
