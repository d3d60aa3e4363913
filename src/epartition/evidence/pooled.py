"""t tests of the pairs against a linear model's own error term."""

from dataclasses import replace
from typing import TYPE_CHECKING

from epartition._interface import either, option
from epartition._notes import Notes
from epartition._numeric import blank
from epartition.checks.layout import refuse_nested_blocks
from epartition.checks.stage import check_adjusted
from epartition.errors import InputError
from epartition.estimates.means import estimable, group_means
from epartition.estimates.pairs import Pairs
from epartition.evidence.contrasts import t_tests
from epartition.evidence.core import Evidence, Groups
from epartition.fit.model import GroupFit
from epartition.fit.omnibus import Omnibus, anova_table
from epartition.fit.one_way import fit_one_way
from epartition.read.summaries import Summary

if TYPE_CHECKING:
    from epartition.read.observations import Observations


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
