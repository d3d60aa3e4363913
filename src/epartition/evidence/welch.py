"""Welch's t tests of the pairs, each on its own two variances."""

import numpy as np
from scipy.special import stdtr

from epartition._checks import listing
from epartition._interface import option
from epartition._notes import Notes
from epartition._numeric import Floats, blank
from epartition.errors import InputError
from epartition.estimates.pairs import Pairs
from epartition.evidence.core import Evidence, Groups
from epartition.evidence.law import approximate_law
from epartition.fit.omnibus import Omnibus, f_test
from epartition.fit.one_way import check_variation
from epartition.read.summaries import Summary

_TINY = 3  # observations; Welch's p-values are too small when such a group meets a large one
_LARGE = 2.5  # times the tiny group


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
    t = estimate / se
    df = 1 / ((errors[u] / se) ** 4 / (sizes[u] - 1) + (errors[v] / se) ** 4 / (sizes[v] - 1))
    p = np.where(untestable, 1.0, 2 * stdtr(df, -np.abs(t)))
    compared = np.where(sizes > 1, errors, 0.0)
    law = approximate_law(t, df, pairs.weights(), np.diag(np.square(compared / compared.max())))
    means, errors = summary.origin + summary.offsets, np.where(sizes > 1, errors, np.nan)
    omnibus = _welch_anova(summary.offsets, errors, sizes)
    return Evidence(
        pairs.family,
        estimate=estimate,
        se=se,
        t=t,
        df=df,
        p=p,
        score=law.score,
        law=law,
        approximate=True,
        kind="welch",
        tests="two-sided Welch t tests",
        assumptions=(
            "the observations are independent and normal, with any variances",
            "Welch's approximate p-values are accurate",
        ),
        untested=untestable,
        pairs=pairs,
        groups=Groups(sizes, means, errors, sizes - 1, blank(len(sizes)), omnibus),
    )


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
