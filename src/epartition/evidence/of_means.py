"""Tests on a model's marginal means: of pairs, or of a declared family."""

from dataclasses import replace
from typing import Any

import numpy as np

from epartition._checks import Name
from epartition._notes import Notes
from epartition._numeric import blank
from epartition.errors import InputError
from epartition.estimates.anova import joint_test
from epartition.estimates.means import Means
from epartition.estimates.strata import members_of_strata, pairs_of_means
from epartition.evidence.contrasts import declared_tests, t_tests, tests_in_words
from epartition.evidence.core import Evidence, Groups
from epartition.evidence.law import ExactT
from epartition.read.labels import find_group
from epartition.solver.formulas import comparisons
from epartition.spec.declarations import Model
from epartition.spec.family import Family, declaration
from epartition.spec.geometry import as_contrasts
from epartition.spec.strata import in_each_stratum


def pair_evidence(means: Means, control: Any, pairs: Any, notes: Notes) -> Evidence:
    """Test pairs of the means. All strata form one family."""
    chosen = pairs_of_means(means, control, pairs, notes)
    evidence = _described(t_tests(chosen.family, means, chosen.weights()), means)
    if evidence.untested is not None:
        notes.warn(
            f"There is no test of {chosen.names(evidence.untested)}, because "
            f"{means.fit.why_untested}: kept in the family as no evidence, though they may differ "
            "greatly."
        )
    return replace(evidence, pairs=chosen)


def family_evidence(family: Family, means: Means, notes: Notes) -> Evidence:
    """Test a family whose parameters are the labels, in every stratum, or the means' full names."""
    contrasts = as_contrasts(family)
    if means.strata is not None and {*map(str, contrasts.parameters)} <= {*map(str, means.labels)}:
        cells = {
            stratum: {str(label): means.groups[place] for label, place in own.items()}
            for stratum, own in members_of_strata(means).items()
        }
        family = in_each_stratum(family, cells)
        contrasts = as_contrasts(family)
    if (link := means.fit.link) != "identity" and _has_margins(family):
        notes.add(
            f"The numbers in the hypotheses are on the {link} scale, not in the response's units."
        )
    used = [_find(parameter, means) for parameter in contrasts.parameters]
    picks = np.eye(len(means.groups))[used]
    return _described(declared_tests(family, contrasts, means, picks, notes), means)


def _has_margins(family: Family) -> bool:
    model = declaration(family)
    return isinstance(model, Model) and any(c.cut for c in comparisons(model.system.hypotheses))


def groups_of(means: Means) -> Groups:
    """Summarise the means, with the test that they are equal within each stratum."""
    fit, size = means.fit, len(means.groups)
    firsts = np.zeros(size, dtype=np.intp)
    for own in members_of_strata(means).values():
        firsts[list(own.values())] = min(own.values())
    test = "Wald test" if fit.approximate else "ANOVA"
    name = f"{test} within strata" if means.strata else test
    omnibus = joint_test(name, fit, means.functions - means.functions[firsts])
    df = np.where(np.isnan(means.estimates), np.nan, means.df)
    sizes = blank(size) if means.sizes is None else means.sizes
    centre = "slope" if means.slope else "marginal mean"
    return Groups(sizes, means.estimates, means.se, df, blank(size), omnibus, centre)


def _find(parameter: Name, means: Means) -> int:
    try:
        return find_group("group", parameter, means.groups)
    except InputError as error:
        raise InputError(
            f"the family's parameters must be labels of {means.factor!r}, in backticks if they are "
            f"numbers or hold signs: {error}"
        ) from None


def _described(evidence: Evidence, means: Means) -> Evidence:
    fit, law = means.fit, evidence.law
    if means.strata is not None and isinstance(law, ExactT):
        law = law._replace(max_t=False)
    of = f"slopes in {means.slope}" if means.slope else "marginal means"
    scale = "" if fit.link == "identity" else f", on the {fit.link} scale"
    return replace(
        evidence,
        law=law,
        tests=tests_in_words(evidence, fit, f"the {of} of {fit.description}{scale}"),
        groups=groups_of(means),
        means=means,
        kind="model",
    )
