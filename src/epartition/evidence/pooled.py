"""t tests of the pairs against a linear model's own error term."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import chdtrc

from epartition._checks import Name, listing
from epartition._interface import either, option
from epartition._notes import Notes
from epartition._numeric import blank
from epartition.errors import InputError
from epartition.estimates.means import estimable, group_means
from epartition.estimates.pairs import Pairs
from epartition.evidence.contrasts import t_tests
from epartition.evidence.core import Evidence, Groups
from epartition.fit.design_checks import CLEAR_P, CLEAR_RATIO
from epartition.fit.model import GroupFit
from epartition.fit.one_way import fit_one_way, pooled_sd
from epartition.read.summaries import Summary

if TYPE_CHECKING:
    from epartition.read.observations import Observations


def pooled_tests(summary: Summary, pairs: Pairs, notes: Notes) -> Evidence:
    """Test each pair on the variance that all groups share."""
    remedy = f"Consider {option('test', 'welch')} with {option('method', 'calibrated')}."
    return _test_pairs(fit_one_way(summary), pairs, remedy, notes)


def adjusted_tests(rows: "Observations", pairs: Pairs, notes: Notes) -> Evidence:
    """Test each pair on the variance that the blocks and the covariates leave."""
    from epartition.fit.adjusted import fit_adjusted

    return _test_pairs(
        fit_adjusted(rows, notes), pairs, "Consider transforming the response.", notes
    )


def _test_pairs(model: GroupFit, pairs: Pairs, remedy: str, notes: Notes) -> Evidence:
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
    _check_equal_variances(model.residuals, float(df[0]), pairs.groups, remedy, notes)
    centre = "adjusted mean" if fit.description else "mean"
    of_model = f" of {fit.description}" if fit.description else ""
    return replace(
        t_tests(pairs.family, means, weights),
        tests=f"two-sided t tests on the pooled variance ({df[0]:.0f} df){of_model}",
        pairs=pairs,
        groups=Groups(
            model.residuals.sizes, means.estimates, means.se, df, blank(k), model.omnibus, centre
        ),
    )


def _check_equal_variances(
    residuals: Summary, residual_df: float, groups: Sequence[Name], remedy: str, notes: Notes
) -> None:
    sizes, sds = residuals.sizes, residuals.sds
    judged = np.flatnonzero(sizes > 1)
    low, high = judged[sds[judged].argmin()], judged[sds[judged].argmax()]
    if sds[high] <= CLEAR_RATIO * sds[low]:
        return
    # Blocks and covariates take their degrees of freedom from all groups alike.
    df = (sizes[judged] - 1) * residual_df / np.sum(sizes - 1)
    # The floor keeps two or three values that tie after rounding from counting as proof.
    ratios = np.maximum(sds[judged] / pooled_sd(residuals), 0.1)
    correction = 1 + (np.sum(1 / df) - 1 / residual_df) / (3 * (len(df) - 1))
    bartlett = max(0.0, -2 * float(df @ np.log(ratios)) / correction)
    if chdtrc(len(df) - 1, bartlett) < CLEAR_P:
        notes.warn(
            f"The variances are clearly unequal: the residual standard deviation is {sds[low]:.3g} "
            f"in {listing([groups[low]])} and {sds[high]:.3g} in {listing([groups[high]])}. The "
            f"guarantee assumes one variance. {remedy}"
        )
