"""Means that other software estimated, checked against their covariance."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logit

from epartition._checks import Name, check_distinct, is_number, listing, require, unknown_name
from epartition._interface import option
from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.errors import InputError
from epartition.estimates.anova import joint_test
from epartition.estimates.means import Means
from epartition.fit.given import given_fit
from epartition.fit.model import FixedDf
from epartition.fit.omnibus import Omnibus
from epartition.read import estimate_files as files
from epartition.read.estimate_files import MeanTable, PairTable
from epartition.read.labels import combination_names

_ROUGHEST = 0.06  # relative; a standard error may be rounded to two digits
_SAME_T = 0.02


class _Link(NamedTuple):
    """A function of the response's mean, and the derivative of the mean with respect to it."""

    function: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]


_LINKS = {
    "log": _Link(np.log, lambda mean: mean),
    "log2": _Link(np.log2, lambda mean: mean * np.log(2)),
    "log10": _Link(np.log10, lambda mean: mean * np.log(10)),
    "logit": _Link(logit, lambda mean: mean * (1 - mean)),
    "sqrt": _Link(np.sqrt, lambda mean: 2 * np.sqrt(mean)),
}


@dataclass(frozen=True, eq=False)
class ListedDf:
    """The degrees of freedom of each mean, on the diagonal, and of each difference of two.

    Any other contrast, and any entry that is NaN, gets the least of them.
    """

    table: Floats

    def __call__(self, weights: Floats, functions: Floats) -> Floats:
        """Look up each contrast."""
        rows = weights @ functions
        first, last = np.argmax(rows != 0, axis=1), -1 - np.argmax(rows[:, ::-1] != 0, axis=1)
        count = np.count_nonzero(rows, axis=1)
        listed = (count == 1) | ((count == 2) & (rows.sum(axis=1) == 0))
        df = np.where(listed, self.table[first, last], np.nan)
        return np.where(np.isnan(df), np.nanmin(self.table), df)


def imported_means(
    given: tuple[Any, Any, Any],
    group: Sequence[Name],
    by: Sequence[Name],
    scale: str,
    exact: bool,
    notes: Notes,
) -> Means:
    """Return the means in a table, `given` with their covariance and degrees of freedom."""
    if not isinstance(scale, str) or scale not in ("identity", *_LINKS):
        raise unknown_name("scale", scale, ["identity", *_LINKS])
    table, cov, df = files.read_means(given[0]), *given[1:]
    has_pairs = hasattr(df, "columns") or (isinstance(df, Mapping) and "df" in df)
    if not by and not group:
        by = files.strata_of_pairs(df, table) if has_pairs else []
        by = by or [name for name in table.factors if name == "by"]
    table = table.with_roles([*map(str, group)], [*map(str, by)], notes)
    names = _names(table, [*table.factors])
    check_distinct("group", names)
    covariance, labelled = files.read_covariance(cov, table)
    values = _on_the_scale_of(covariance, table, names, scale, notes)
    lost = np.isnan(values)
    covariance = np.where(lost | lost[:, np.newaxis], 0.0, covariance)
    fit, functions = given_fit(names, np.where(lost, 0.0, values), covariance, None, Notes())
    if pairs := files.read_pairs(df, table) if has_pairs else None:
        _check_statistics(pairs, values, covariance, names)
    if not labelled:
        _point_out_order(table, covariance, notes)
    rule = _rule_of_df(pairs or df, table, names, notes)
    if exact and not isinstance(rule, FixedDf):
        raise InputError(
            "the degrees of freedom vary, so the means do not share one variance estimate; leave "
            f"out {option('exact', True)}"
        )
    fit = replace(
        fit,
        df=rule,
        assumptions=_assumptions(exact),
        null_space=functions[:, lost] if lost.any() else None,
        link=scale,
        approximate=not exact,
        description="a model that was fitted elsewhere",
    )
    title = files.title_of
    options = {"group": title(table.group), "by": title(table.by) or None, "scale": scale}
    means = Means(
        fit,
        names,
        functions,
        labels=_names(table, table.group),
        strata=_names(table, table.by) if table.by else None,
        factor=title(table.group),
        by=title(table.by),
        slope=table.heading.removesuffix(".trend") if table.heading.endswith(".trend") else "",
        options=options | {"df": _df_as_option(df, has_pairs), "exact": bool(exact)},
    )
    return replace(means, terms=(_test_of_equality(means),))


def _test_of_equality(means: Means) -> Omnibus:
    """Test that the means are equal within each stratum."""
    strata = means.strata or (None,) * len(means.groups)
    differences = means.functions - means.functions[[strata.index(each) for each in strata]]
    name = f"{means.factor} within {means.by}" if means.by else means.factor
    return joint_test(name, means.fit, differences)


def _names(table: MeanTable, factors: Sequence[str]) -> tuple[Name, ...]:
    cells = table.cells(factors)
    if len(factors) == 1:
        return tuple(label for (label,) in cells)
    distinct = list(dict.fromkeys(cells))
    names = dict(zip(distinct, combination_names(distinct), strict=True))
    return tuple(names[cell] for cell in cells)


def _assumptions(exact: bool) -> tuple[str, ...]:
    if exact:
        shared = "their covariance is a known matrix times one independent variance estimate"
        return "the estimates are jointly normal", shared
    return ("the estimates are about normal, with the covariance and degrees of freedom given",)


def _df_as_option(df: Any, has_pairs: bool) -> float | str | None:
    if has_pairs:
        return "each pair's own"
    return None if df is None else float(df) if np.isfinite(df) else "infinite"


def _on_the_scale_of(
    covariance: Floats, table: MeanTable, names: Sequence[Name], scale: str, notes: Notes
) -> Floats:
    """Return the means, once their standard errors show that the covariance is theirs."""
    values, known = table.values, ~np.isnan(table.values)
    if np.count_nonzero(known) < 2:
        raise InputError("a comparison needs at least two means that could be estimated")
    if lost := [name for name, has in zip(names, known, strict=True) if not has]:
        notes.add(f"The table has no mean for {listing(lost)}, which was not estimable.")
    variances = np.diag(covariance)
    rule = "each mean needs a positive variance, from a covariance in the table's order"
    require(~known | (variances > 0), rule, variances, names)
    own = np.sqrt(np.where(known, variances, np.nan))
    if table.se is None or not _differ(table.se, own, variances).any():
        if table.heading in files.BACK_TRANSFORMED and (scale != "identity" or table.se is None):
            notes.warn(
                f"In emmeans the heading {table.heading!r} marks means on the response's scale. "
                f"They and their covariance were both taken to be on the {scale} scale; check that."
            )
        return values
    with np.errstate(invalid="ignore", divide="ignore"):
        for name, link in sorted(_LINKS.items(), key=lambda entry: entry[0] != scale):
            linked = link.function(values)
            delta_method = _differ(table.se, own * link.slope(values), variances)
            if np.isfinite(linked[known]).all() and not delta_method.any():
                if name != scale:
                    raise InputError(
                        "the means are on the response's scale, and the covariance on the link's, "
                        f"the {name} scale; use {option('scale', name)} to compare them there"
                    )
                notes.add(f"The means were taken to the {scale} scale, that of their covariance.")
                return linked
    i = int(_differ(table.se, own, variances).argmax())
    if not _differ(np.sort(table.se), np.sort(own), variances).any():
        cause = "the covariance is in another order than the means"
        remedy = "Label it, or write both from one object without sorting either"
    else:
        cause = "the covariance is not that of these means"
        remedy = "Write both from one object, in one order, and on the scale of the link"
    raise InputError(
        f"{cause}: it gives {listing([names[i]])} the standard error {own[i]:.6g}, where the table "
        f"has {table.se[i]:.6g}. {remedy}"
    )


def _differ(listed: Floats, implied: Floats, variances: Floats) -> Any:
    """Mark the standard errors that are further apart than the digits given can explain."""
    allowed = min(_rounding(listed) + _rounding(variances) / 2 + 1e-5, _ROUGHEST)
    return np.abs(listed - implied) > allowed * listed


def _rounding(values: Floats) -> float:
    """Return the largest relative error that rounding may have left in positive values."""
    values = values[np.isfinite(values) & (values > 0)]
    if not len(values):
        return 0.0
    digits = next((d for d in range(1, 9) if all(float(f"{v:.{d}g}") == v for v in values)), 9)
    decimals = next((d for d in range(12) if np.array_equal(values.round(d), values)), np.inf)
    return float(max(5 * 10.0**-digits, 0.5 * 10.0**-decimals / values.min()))


def _check_statistics(
    pairs: PairTable, values: Floats, covariance: Floats, names: Sequence[Name]
) -> None:
    """Hold the covariances to the pairs' own tests, which can tell where equal variances cannot."""
    if pairs.t is None:
        return
    u, v = np.array(pairs.ends).T
    with np.errstate(invalid="ignore", divide="ignore"):
        se = np.sqrt(covariance[u, u] + covariance[v, v] - 2 * covariance[u, v])
        own, listed = np.abs(values[u] - values[v]) / se, np.abs(pairs.t)
        apart = np.abs(own - listed) > _SAME_T * np.maximum(listed, 1)
    if apart.any():
        i = int(apart.argmax())
        raise InputError(
            f"the means and their covariance give {listing([names[u[i]], names[v[i]]])} a t of "
            f"{own[i]:.4g}, where the table of pairs has {listed[i]:.4g}; write all three from one "
            "object, in one order and on one scale"
        )


def _point_out_order(table: MeanTable, covariance: Floats, notes: Notes) -> None:
    """Say if an unlabelled covariance's order is unchecked, or the rows were sorted, as by cld."""
    if table.se is None:
        notes.add("The covariance has no labels, so it was read in the order of the means.")
    if len(table.row_numbers) != len(covariance):
        return
    order = np.argsort(np.argsort(table.row_numbers))
    other = covariance[np.ix_(order, order)]
    settled = table.se is not None and _differ(table.se, table.se[order], np.diag(other)).any()
    if not settled and np.abs(other - covariance).max() > 1e-6 * covariance.max():
        notes.warn(
            "The rows of the means are numbered out of order, as if they had been sorted. The "
            "covariance has no labels, and was taken to be in their present order; check that."
        )


def _rule_of_df(
    df: Any, table: MeanTable, names: Sequence[Name], notes: Notes
) -> FixedDf | ListedDf:
    own = np.full(len(names), np.nan) if table.df is None else table.df
    listed = np.diag(own) + np.where(np.eye(len(names)), 0.0, np.nan)
    require(~(own < 1), "degrees of freedom must be at least 1", own, names)
    if isinstance(df, PairTable):
        _enter_pairs(df, listed, table, names, notes)
    elif df is not None:
        if not (is_number(df) and df >= 1):
            raise InputError(
                f"{option('df')} takes a number, at least 1, or a table of pairs; got "
                f"{df if isinstance(df, str) or is_number(df) else type(df).__name__}"
            )
        if (own < df).any():
            notes.add(f"The table's own degrees of freedom were set aside for {df:g}.")
        return FixedDf(float(df))
    if np.isnan(listed).all():
        notes.add(
            "No degrees of freedom were given, so the standard errors are taken as known. For "
            f"estimates from few observations, give {option('df')}."
        )
        return FixedDf(np.inf)
    least, most = float(np.nanmin(listed)), float(np.nanmax(listed))
    if df is None and np.isfinite(least):
        notes.add(
            f"Every comparison has {least:.4g} degrees of freedom, the least of the means' own. A "
            f"difference may have fewer or more; {option('df')} takes a table of each pair's own."
        )
    return FixedDf(least) if most <= least * (1 + 1e-9) else ListedDf(listed)


def _enter_pairs(
    pairs: PairTable, listed: Floats, table: MeanTable, names: Sequence[Name], notes: Notes
) -> None:
    for (u, v), df in zip(pairs.ends, pairs.df, strict=True):
        if df < 1 or (not np.isnan(listed[u, v]) and listed[u, v] != df):
            raise InputError(
                "each pair needs one number of degrees of freedom, at least 1; that of "
                f"{listing([names[u], names[v]])} has {df:g}"
            )
        listed[u, v] = listed[v, u] = df
    strata, known = table.cells(table.by), ~np.isnan(table.values)
    absent = np.argwhere(np.triu(np.isnan(listed) & known & known[:, np.newaxis], 1))
    lacking = [f"{names[u]} vs {names[v]}" for u, v in absent if strata[u] == strata[v]]
    if lacking and not np.isnan(listed).all():
        notes.add(
            f"The table of pairs lacks {listing(lacking)}. Such a pair, if it is compared, gets "
            f"the least degrees of freedom that are given: {np.nanmin(listed):.4g}."
        )
