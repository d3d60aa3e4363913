"""A model's marginal means: for groups, within strata, and as slopes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from epartition._checks import Name, listing, unknown_name
from epartition._interface import either, option
from epartition._notes import Notes
from epartition._numeric import Floats, Indices
from epartition.errors import InputError
from epartition.estimates.anova import term_tests
from epartition.estimates.grid import ReferenceGrid
from epartition.estimates.means import Means, estimable, without_separated
from epartition.estimates.strata import members_of_strata
from epartition.fit.design import Design, FittedModel, Rows
from epartition.fit.model import RandomTerm
from epartition.read.labels import MOST_GROUPS, combination_names
from epartition.read.summaries import combination_codes

_SLOPE_STEP = 1e-4  # of the covariate's range
_AMPLE_UNITS_EACH = 30  # for each coefficient between them; see benchmarks/model_errors.py
_MOST_CITED = 4  # interactions in a note
_LEAST_ROBUST_DF = 4  # below it CR2's tests can be liberal (Tipton 2015)


def marginal_means_of(
    model: FittedModel,
    grid: ReferenceGrid,
    group: Sequence[Name],
    by: Sequence[Name],
    slope: Name | None,
    notes: Notes,
) -> Means:
    """Return a mean, or a slope, for each combination of the `group` and `by` factors."""
    fit, design = model.fit, model.design
    _check_values(grid, notes)
    points = _cells(grid, group, by)
    _check_nesting(grid, group, by, notes)
    if slope is None:
        functions = grid.average(points)
    else:
        functions, fit = _slopes(grid, points, group, slope), replace(fit, origin=0.0)
    if not np.isfinite(functions).all():
        raise InputError(
            "a term of the formula is not defined where its covariates are held; choose other "
            f"values with {option('at')}"
        )
    members = _members(design, points)
    drawn = slope is None and not grid.at.keys() & points.keys()
    observed = model.observed if drawn else None
    means = Means(
        fit,
        _names(grid, points, [*group, *by]),
        functions,
        labels=_names(grid, points, group),
        strata=_names(grid, points, by) if by else None,
        factor=":".join(map(str, group)),
        by=":".join(map(str, by)),
        response=model.response,
        slope="" if slope is None else str(slope),
        sizes=np.array([len(rows) for rows in members], dtype=np.float64),
        terms=tuple(term_tests(fit, ReferenceGrid(design))),
        never_negative=model.never_negative,
        samples=None if observed is None else [np.sort(observed[rows]) for rows in members],
    )
    _describe_averaging(grid, list(points), slope, group, notes)
    _point_out_interactions(means, grid, [*points, slope], group, notes)
    if by and not any({*group} & {*t.variables} and {*by} & {*t.variables} for t in design.terms):
        _point_out_copies(grid, group, by, notes)
    if (lost := ~estimable(fit, functions)).any():
        notes.add(
            f"The model cannot estimate the mean of {listing(np.array(means.groups, object)[lost])}"
            ", as it involves an empty cell or terms that repeat each other."
        )
    if fit.sandwich is not None:
        _point_out_few_clusters(means, notes)
    elif fit.components and model.rows is not None and np.isinf(means.df).all():
        _point_out_few_units(design, model.rows.random, group, notes)
    return means


def _check_values(grid: ReferenceGrid, notes: Notes) -> None:
    """Refuse values for what is no covariate, and point out those that the data do not reach."""
    design = grid.design
    for name, values in grid.at.items():
        if name in design.factors:
            raise InputError(
                f"{option('at')} gives the values of covariates, but the model takes "
                f"{listing([name])} as labels; compare within each with {option('by', name)}"
            )
        if name not in design.covariates:
            raise unknown_name("covariate", name, design.covariates)
        low, high = design.covariates[name].min(), design.covariates[name].max()
        if values.min() < low or values.max() > high:
            notes.add(
                f"The data hold {listing([name])} from {low:g} to {high:g} only; beyond that the "
                "means are the model's extrapolation."
            )


def _cells(grid: ReferenceGrid, group: Sequence[Name], by: Sequence[Name]) -> dict[Name, Any]:
    """Return the combinations to estimate, with the strata varying slowest."""
    named = [*by, *group]
    crossed = [len(grid.factor(name, [])[0]) for name in named if not grid.parents[name]]
    _check_count(int(np.prod(crossed, dtype=object)), named)
    points: dict[Name, Any] = grid.combinations(named)
    codes = combination_codes(*(grid.factor(name, points[name])[1] for name in named))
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


def _names(grid: ReferenceGrid, points: Rows, factors: Sequence[Name]) -> tuple[Name, ...]:
    coded = (grid.factor(name, points[name]) for name in factors)
    columns = [[labels[code] for code in codes] for labels, codes in coded]
    if len(factors) == 1:
        return tuple(columns[0])
    rows = list(zip(*columns, strict=True))
    distinct = list(dict.fromkeys(rows))
    return tuple(
        map(dict(zip(distinct, combination_names(distinct), strict=True)).__getitem__, rows)
    )


def _members(design: Design, points: Rows) -> list[Indices]:
    """Return for each point the rows that have its labels."""
    count = len(next(iter(points.values())))
    both = [np.append(points[n], design.factors[n].codes) for n in points if n in design.factors]
    cells = combination_codes(np.zeros(count + len(design.matrix), dtype=np.intp), *both)
    sizes = np.bincount(cells[count:], minlength=cells.max() + 1)
    rows = np.split(np.argsort(cells[count:], kind="stable"), np.cumsum(sizes)[:-1])
    return [rows[cell] for cell in cells[:count]]


def _slopes(grid: ReferenceGrid, points: Rows, group: Sequence[Name], slope: Name) -> Floats:
    """Return the derivative of each mean where the covariate is held."""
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
        up, down = (centre + step) - centre, (centre - step) - centre  # as they will be rounded
        return (grid.average(points, {slope: up}) - grid.average(points, {slope: down})) / (
            up - down
        )

    slopes = difference(step)
    spread = np.ptp(design.matrix, axis=0) / np.ptp(design.covariates[slope])
    if not np.all(np.abs(slopes - difference(2 * step)) <= 0.01 * (np.abs(slopes) + spread)):
        place = "chosen value" if slope in grid.at else "mean"
        raise InputError(
            f"the model jumps at the {place} of {listing([slope])}, so it has no slope there"
        )
    return slopes


def _describe_averaging(
    grid: ReferenceGrid, held: list[Name], slope: Name | None, group: Sequence[Name], notes: Notes
) -> None:
    design = grid.design
    if averaged := [name for name in design.factors if name not in held]:
        weights = "weights in proportion to their rows" if grid.proportional else "equal weights"
        notes.add(f"The means are averaged over {listing(averaged)}, with {weights}.")
    for name, values in grid.at.items():
        how = "averaged over" if len(values) > 1 and name not in held else "taken at"
        notes.add(f"The means are {how} {name} = {', '.join(f'{x:g}' for x in values)}.")
    if centres := {name: value for name, value in grid.centres.items() if name not in grid.at}:
        listed = ", ".join(f"{name} = {value:.4g}" for name, value in centres.items())
        notes.add(f"Each {'other ' if grid.at else ''}covariate is held at its mean: {listed}.")
    for name, centre in centres.items():
        ends = design.covariates[name].min(), design.covariates[name].max()
        middle = ends[0] / 2 + ends[1] / 2
        two_valued = np.isin(design.covariates[name], ends).all()
        if name == slope or not two_valued or abs(centre - middle) <= 1e-9 * np.ptp(ends):
            continue
        fact = (
            f"{listing([name])} has two values, and is held at its mean, not at {middle:g} as in "
            "emmeans."
        )
        if any(name in term.variables and {*group} & {*term.variables} for term in design.terms):
            at = either(f"at={{{name!r}: {middle:g}}}", f"--at {name}={middle:g}")
            notes.warn(
                f"{fact} It interacts with {listing(group)}, so the differences depend on that. To "
                f"weigh both values equally, give {at}, or make it a factor."
            )
        else:
            notes.add(fact)


def _point_out_interactions(
    means: Means, grid: ReferenceGrid, held: list[Name | None], group: Sequence[Name], notes: Notes
) -> None:
    """Name each interaction of the groups with something that was averaged over."""
    design, p_values = grid.design, {test.name: test.p for test in means.terms}
    fixed = [*held, *(name for name, values in grid.at.items() if len(values) == 1)]
    found = {}
    for term in (term for term in design.terms if {*group} & {*term.variables}):
        others = [name for name in term.variables if name not in fixed]
        if crossed := [name for name in others if not {*group} & {*grid.parents.get(name, ())}]:
            found[term.name] = crossed
    if not found:
        return
    cited = sorted(found, key=lambda term: np.nan_to_num(p_values[term], nan=1.0))[:_MOST_CITED]
    terms = [t if np.isnan(p_values[t]) else f"{t} (p = {p_values[t]:.2g})" for t in cited]
    terms += [f"{len(found) - len(cited)} more"] if len(found) > len(cited) else []
    names = list(dict.fromkeys(name for term in cited for name in found[term]))
    remedy = option("by" if names[0] in design.factors else "slope", names[0])
    plural, verb = ("s", "were") if len(found) > 1 else ("", "was")
    notes.add(
        f"{means.factor!r} is part of the interaction{plural} {' and '.join(terms)}, which {verb} "
        f"averaged over. The differences may depend on {listing(names)}; see {remedy}."
    )


def _point_out_few_clusters(means: Means, notes: Notes) -> None:
    """Warn of means with no robust error, and of differences with too few degrees of freedom."""
    names, known, df = np.array(means.groups, object), ~np.isnan(means.estimates), means.df
    if (lost := known & np.isnan(df)).any():
        notes.add(
            f"The mean of {listing(names[lost])} has no robust standard error, as "
            f"{means.fit.why_untested}. That is so for all means if the clusters are a fixed term."
        )
    least = np.inf
    for own in members_of_strata(means).values() or [dict(enumerate(range(len(names))))]:
        places = np.array([*own.values()])
        weakest = np.nan_to_num(df[places], nan=np.inf).argmin()
        weights = np.eye(len(places)) - np.eye(len(places))[weakest]
        weights = weights[estimable(without_separated(means.fit), means.functions[places], weights)]
        least = np.fmin.reduce(means.fit.df(weights, means.functions[places]), initial=least)
    if least < _LEAST_ROBUST_DF - 1e-6:
        notes.warn(
            f"Some differences rest on too few clusters or rows: their robust errors have as few "
            f"as {least:.2g} degrees of freedom, and below {_LEAST_ROBUST_DF} the p-values are "
            "unreliable. More clusters are needed, or a model of the errors that can be trusted."
        )


def _point_out_few_units(
    design: Design, random: Sequence[RandomTerm], group: Sequence[Name], notes: Notes
) -> None:
    """Warn if z tests take as known a variance that the differences depend on, from few units."""
    columns = {n: f.codes for n, f in design.factors.items()} | {
        n: np.unique(x, return_inverse=True)[1] for n, x in design.covariates.items()
    }
    for term in sorted(random, key=lambda term: term.size):
        # A column varies between the units if they hold, on average, few of its values each.
        held = {n: combination_codes(term.codes, codes).max() + 1 for n, codes in columns.items()}
        between = {name for name, count in held.items() if count < 1.5 * term.size}
        spans = [each.span for each in design.terms if between.issuperset(each.variables)]
        count = max(sum(span.stop - span.start for span in spans), 2)
        matters = len(term.effects) > 1 or between.intersection(group)
        if matters and term.size < _AMPLE_UNITS_EACH * count:
            notes.warn(
                f"The differences depend on the variance between {term.size:,} labels of "
                f"{term.factor!r}, which Wald's tests take as known. With fewer than "
                f"{_AMPLE_UNITS_EACH * count:,} they are too liberal: at a level of 0.05, four "
                "groups have an FDR of about 0.1 with 10 units each, and 0.25 with 3. With no "
                f"random terms, {option('cluster', term.factor)} keeps its level better."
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
