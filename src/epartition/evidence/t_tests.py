"""The t tests of pairs: on the pooled variance, Welch's, and the paired ones."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import stdtr

from epartition._checks import listing
from epartition._interface import either, option
from epartition._notes import Notes
from epartition._numeric import ROUNDING, Floats, blank
from epartition.checks.layout import refuse_nested_blocks
from epartition.checks.stage import check_adjusted
from epartition.errors import InputError
from epartition.estimates.means import estimable, group_means
from epartition.estimates.pairs import Pairs
from epartition.evidence.contrasts import t_tests
from epartition.evidence.core import Evidence, Groups
from epartition.evidence.law import approximate_law
from epartition.fit.design import MOST_ENTRIES
from epartition.fit.least_squares import check_variation, fit_one_way
from epartition.fit.model import GroupFit
from epartition.fit.omnibus import Omnibus, anova_table, f_test
from epartition.read.summaries import Summary, summarise

if TYPE_CHECKING:
    from epartition.read.observations import Observations

_TINY = 3  # observations; Welch's p-values are too small when such a group meets a large one
_LARGE = 2.5  # times the tiny group


def pooled_tests(summary: Summary, pairs: Pairs, notes: Notes) -> Evidence:
    """Test each pair on the variance that all groups share."""
    model = fit_one_way(summary)
    return _test_pairs(model, [model.omnibus._replace(name="group")], pairs, notes)


def adjusted_tests(rows: "Observations", pairs: Pairs, notes: Notes) -> Evidence:
    """Test each pair on the variance that the blocks and the covariates leave."""
    from epartition.fit.adjusted import fit_adjusted

    refuse_nested_blocks(rows)
    model, residuals, tests = fit_adjusted(rows)
    evidence = _test_pairs(model, tests, pairs, notes)
    check_adjusted(rows, residuals, model.omnibus.df2, notes)
    return evidence


def _test_pairs(model: GroupFit, tests: list[Omnibus], pairs: Pairs, notes: Notes) -> Evidence:
    fit, weights = model.fit, pairs.weights()
    means = group_means(model, pairs.groups, notes)
    if (lost := ~estimable(fit, means.functions, weights)).any():
        raise InputError(
            f"the model cannot estimate {pairs.names(lost)}: a covariate only repeats the groups, "
            "or no chain of shared blocks links these groups, as in a split plot or when a factor "
            "varies between subjects. Without the blocks, repeated rows would count as "
            f"independent; choose {option('pairs')} that are linked, or fit a mixed model with "
            f"{either('marginal_means', '--formula')}"
        )
    df, k = means.df, len(pairs.groups)
    centre = "adjusted mean" if fit.description else "mean"
    of_model = f" of {fit.description}" if fit.description else ""
    groups = Groups(model.residuals.sizes, means.estimates, means.se, df, blank(k), model.omnibus)
    return replace(
        t_tests(pairs.family, means, weights),
        tests=f"two-sided t tests on the pooled variance ({df[0]:.0f} df){of_model}",
        pairs=pairs,
        groups=groups._replace(centre=centre, anova=anova_table(tests, fit.scale, float(df[0]))),
    )


def welch_tests(summary: Summary, pairs: Pairs, notes: Notes) -> Evidence:
    """Test each pair on its own two variances."""
    check_variation(summary)
    sizes, u, v = summary.sizes, pairs.first, pairs.second
    if single := [pairs.groups[i] for i in np.union1d(u, v) if sizes[i] == 1]:
        raise InputError(
            f"Welch's test needs at least two observations in each group; {listing(single)} has "
            f"one. Leave it out, or use {option('test', 't')}, which pools the variance"
        )
    _point_out_tiny_groups(sizes, pairs, notes)
    errors = summary.sds / np.sqrt(sizes)
    estimate, se = pairs.differences(summary.offsets), np.hypot(errors[u], errors[v])
    if (untestable := se == 0).any():
        se[untestable] = np.nan
        notes.warn(
            f"Both groups are constant in {pairs.names(untestable)}, so Welch's test is not "
            "defined: kept in the family as no evidence."
        )
    df = 1 / ((errors[u] / se) ** 4 / (sizes[u] - 1) + (errors[v] / se) ** 4 / (sizes[v] - 1))
    covariance = np.diag(np.square(errors / errors.max()))
    return replace(
        _on_own_variances(pairs, estimate, se, df, covariance),
        tests="two-sided Welch t tests",
        assumptions=(
            "the observations are independent and normal, with any variances",
            "Welch's approximate p-values are accurate",
        ),
        groups=_raw_groups(summary, _welch_anova(summary.offsets, errors, sizes)),
    )


def _on_own_variances(
    pairs: Pairs, estimate: Floats, se: Floats, df: Floats, covariance: Floats
) -> Evidence:
    """Test the pairs that have a standard error. `covariance` is the means', up to a factor."""
    t, untested = estimate / se, np.isnan(se)
    law = approximate_law(t, df, pairs.weights(), covariance)
    return Evidence(
        pairs.family,
        estimate=estimate,
        se=se,
        t=t,
        df=df,
        p=np.where(untested, 1.0, 2 * stdtr(df, -np.abs(t))),
        score=law.score,
        law=law,
        approximate=True,
        kind="welch",
        untested=untested,
        pairs=pairs,
    )


def _raw_groups(summary: Summary, omnibus: Omnibus) -> Groups:
    sizes, origin, offsets, sds = summary
    errors = np.where(sizes > 1, sds / np.sqrt(sizes), np.nan)
    return Groups(sizes, origin + offsets, errors, sizes - 1, blank(len(sizes)), omnibus)


def _point_out_tiny_groups(sizes: Floats, pairs: Pairs, notes: Notes) -> None:
    ends = np.sort([sizes[pairs.first], sizes[pairs.second]], axis=0)
    if (lopsided := (ends[0] <= _TINY) & (ends[1] >= _LARGE * ends[0])).any():
        notes.warn(
            f"In {pairs.names(lopsided)} a small group, of three or fewer, stands beside a large "
            "one. Welch's p-values are then too small, and the false discovery rate can be "
            f"several times alpha. Leave that group out, or use {option('test', 'rank')}."
        )


def _welch_anova(means: Floats, errors: Floats, sizes: Floats) -> Omnibus:
    # SciPy's f_oneway needs the observations, and a table of summaries has none.
    k = len(means)
    if not np.all(errors > 0):
        return Omnibus("Welch's ANOVA", np.nan, k - 1.0, np.nan, np.nan)
    weights = (errors.min() / errors) ** 2
    weights /= weights.sum()
    correction = float(np.sum((1 - weights) ** 2 / (sizes - 1))) / (k * k - 1)
    with np.errstate(over="ignore"):
        between = float(np.sum(((means - weights @ means) / errors) ** 2)) / (k - 1)
    return f_test(
        "Welch's ANOVA", between / (1 + 2 * (k - 2) * correction), k - 1, 1 / (3 * correction)
    )


def paired_tests(rows: "Observations", pairs: Pairs, notes: Notes) -> Evidence:
    """Test each pair on its own differences, in the blocks that hold both its groups."""
    table = _by_block(rows)
    unit, seen = float(np.nanmax(np.abs(table))) or 1.0, ~np.isnan(table)
    counts, estimate, sd = _paired_differences(table, pairs)
    if (untestable := ~(sd > ROUNDING * unit)).all():
        raise InputError(
            f"paired t tests need differences that vary between the {listing(rows.blocks)}, and no "
            f"pair has them; check the response, or use {option('test', 't')}"
        )
    if untestable.any():
        notes.warn(
            f"In {pairs.names(untestable)} the paired differences are constant or fewer than two, "
            "so the paired t test is not defined: kept in the family as no evidence."
        )
    if gaps := int(np.count_nonzero(~seen.all(axis=1))):
        notes.add(
            f"{gaps:,} of {len(table):,} blocks lack a group. Each pair is tested in the blocks "
            "that hold both, so its difference is not that of the groups' means."
        )
    se, df = np.where(untestable, np.nan, [sd / np.sqrt(np.maximum(counts, 1)), counts - 1])
    summary = summarise(rows.samples())
    centred = table / unit - np.nanmean(table / unit, axis=1, keepdims=True)
    influence = np.nan_to_num(centred - np.nanmean(centred, axis=0)) / summary.sizes
    influence /= np.abs(influence).max()
    normal = "the blocks are independent, and each pair's differences within them are normal"
    return replace(
        _on_own_variances(pairs, estimate, se, df, influence.T @ influence),
        paired=True,
        tests=f"two-sided paired t tests within each {listing(rows.blocks)}",
        assumptions=(normal, "values are missing completely at random") if gaps else (normal,),
        groups=_raw_groups(summary, _corrected_anova(centred[seen.all(axis=1)])),
    )


def _by_block(rows: "Observations") -> Floats:
    """Return a row for each block and a column for each group, with NaN in the gaps."""
    if rows.covariates or len(rows.blocks) > 1:
        raise InputError(
            f"{option('test', 'welch')} cannot adjust for covariates, or for more than one "
            f"blocking factor; use {option('test', 't')}, or a formula with "
            f"{option('robust', True)}"
        )
    refuse_nested_blocks(rows)
    ((name, block),) = rows.blocks.items()
    if len(block.labels) * len(rows.group.labels) > MOST_ENTRIES:
        raise InputError(
            f"paired t tests take at most {MOST_ENTRIES:,} blocks times groups; use "
            f"{option('test', 't')}"
        )
    table = np.full((len(block.labels), len(rows.group.labels)), np.nan)
    table[block.codes, rows.group.codes] = rows.response
    if np.count_nonzero(~np.isnan(table)) < len(rows.response):
        raise InputError(
            f"paired t tests need one value for each {listing([name])} and group, but there are "
            f"repeats; use {option('average', True)}"
        )
    return table


def _paired_differences(table: Floats, pairs: Pairs) -> Floats:
    """Return three rows: the number, mean and standard deviation of each pair's differences."""
    moments = np.empty((3, len(pairs.first)))
    for group in np.unique(pairs.first):
        own = pairs.first == group
        differences = table[:, [group]] - table[:, pairs.second[own]]
        counts = np.count_nonzero(~np.isnan(differences), axis=0)
        units = np.abs(np.nan_to_num(differences)).max(axis=0)  # so that no square overflows
        with np.errstate(invalid="ignore", divide="ignore"):
            scaled = differences / np.where(units > 0, units, 1.0)
            means = np.nansum(scaled, axis=0) / counts
            sds = np.sqrt(np.nansum((scaled - means) ** 2, axis=0) / (counts - 1))
        moments[:, own] = counts, units * means, units * sds
    return moments


def _corrected_anova(centred: Floats) -> Omnibus:
    """Test all groups on complete blocks less their means, with Greenhouse and Geisser's df."""
    name, (n, k) = "Greenhouse–Geisser ANOVA", centred.shape
    if n < 2 or not np.ptp(centred, axis=0).any():
        return Omnibus(name, np.nan, k - 1.0, np.nan, np.nan)
    centred = centred / np.abs(centred).max()
    covariance = np.cov(centred, rowvar=False)
    df = float(np.trace(covariance) ** 2 / np.sum(covariance**2))
    f = n * float(np.sum(centred.mean(axis=0) ** 2) / np.trace(covariance))
    return f_test(name, f, df, df * (n - 1))
