"""What is guaranteed and what is not, in words. Every display takes its claims from here."""

import re

import numpy as np

from epartition._checks import Name
from epartition._interface import either, option
from epartition.analysis import Analysis
from epartition.display.lineup import Lineup
from epartition.display.sections import Fact
from epartition.evidence.core import Evidence
from epartition.evidence.ranks.swaps import Swaps
from epartition.solver.formulas import Comparison
from epartition.spec.declarations import Equalities, Model
from epartition.spec.family import declaration
from epartition.spec.wording import joined

RATES = {"FDR": "false discovery rate", "FWER": "familywise error rate"}
_LEAST_TO_CERTIFY = 10  # rejections
_MOST_GATES_NAMED = 10
_IMPLIED = re.compile(
    "each [pe]-value is valid$|any dependence between them is allowed"
    "|approximate p-values are accurate|normal scores are close to|not picked by its result"
)
"""Assumptions that go without saying of the package's own tests, or that "approximate" covers."""


def error_rate(analysis: Analysis, *, in_full: bool = False) -> str:
    """Name what is controlled in a few words, as in "rejected at FDR 0.05"."""
    evidence = analysis.evidence
    rate = RATES[analysis.method.rate] if in_full or analysis.familywise else "FDR"
    words = [
        "approximate" if evidence.approximate else "",
        "directional" if evidence.signs else "",
        "post hoc level" if analysis.level_chosen_afterwards else rate,
        f"{analysis.suite.alpha:g}",
    ]
    return " ".join(filter(None, words))


def about_rate(analysis: Analysis) -> str:
    """Name the error rate under a table, which may be printed far from the rest."""
    alone = f"; {may_stand_alone(analysis)}" if analysis.familywise else ""
    return f"Tested at {error_rate(analysis, in_full=True)}{alone}."


def may_stand_alone(analysis: Analysis, which: str = "rejection") -> str:
    """Say what the familywise rate allows."""
    gated = ", with those that it requires" if analysis.evidence.family.requires else ""
    return f"any {which} may be reported alone{gated}"


def finding(analysis: Analysis) -> str:
    """Say how much was found, and at which error rate."""
    evidence, found = analysis.evidence, len(analysis.outcome.rejected)
    m = len(evidence.family)
    if evidence.pairs is None:
        what = f"{'hypothesis' if m == 1 else 'hypotheses'} rejected"
    else:
        what = f"{'pair' if m == 1 else 'pairs'} {'differs' if 1 in (found, m) else 'differ'}"
    return f"{found:,} of {m:,} {what} ({error_rate(analysis, in_full=True)})"


def subject(analysis: Analysis, lineup: Lineup | None) -> str:
    """Name what was measured and what the groups are, or else give the family's title."""
    if lineup is None or not lineup.response:
        return analysis.evidence.family.title or ""
    means = analysis.evidence.means
    if means is None and lineup.unnamed:
        return f"{len(lineup.names):,} groups"
    slope = f"slope of {lineup.response} in {means.slope}" if means and means.slope else ""
    within = f" within {means.by}" if means and means.strata is not None else ""
    return (slope or lineup.response) + (f" by {lineup.factor}" if lineup.factor else "") + within


def tests(analysis: Analysis) -> str:
    """Name the tests, and what one-sided tests of pairs look for."""
    evidence = analysis.evidence
    sought = alternative(evidence)
    return f"{evidence.tests}, asking whether {sought}" if sought else evidence.tests


def promise(analysis: Analysis, *, doubted: bool) -> list[Fact]:
    """Say in plain words what is promised, and what that rests on."""
    evidence, alpha = analysis.evidence, analysis.suite.alpha
    at_most = "at most about" if evidence.approximate else "at most"
    found = "differences" if evidence.pairs else "rejections"
    false = "are false or point the wrong way" if evidence.signs else "are false"
    if analysis.level_chosen_afterwards:
        text = bound(analysis)
    elif analysis.familywise:
        text = f"the chance that any of the {found} {false} is {at_most} {100 * alpha:g}%"
    else:
        text = f"on average {at_most} {100 * alpha:g}% of the {found}, as a whole list, {false}"
    if evidence.approximate:
        text += "; the guarantee is approximate"
    if analysis.familywise:
        text += f"; {may_stand_alone(analysis, 'one of them')}"
    if doubted:
        text += "; but it may not hold where there is a warning below"
    clauses = [clause for each in analysis.assumptions for clause in each.split("; ")]
    if evidence.kind != "given":
        clauses = [clause for clause in clauses if not _IMPLIED.search(clause)]
    facts = [Fact("Promise", text), Fact("Assumes", "; ".join(clauses))]
    return [fact for fact in facts if fact.text]


def more_power(analysis: Analysis) -> str:
    """Point from BY+ to the calibrated method, under the tests whose default is BY+."""
    evidence = analysis.evidence
    can_calibrate = evidence.kind in ("welch", "rank") and evidence.law is not None
    if analysis.method.name != "by+" or not can_calibrate:
        return ""
    return f"{option('method', 'calibrated')} usually finds more"


def certified(analysis: Analysis) -> list[Fact]:
    """Say how many of many rejections are real; nothing if that adds little."""
    count = len(analysis.outcome.rejected)
    if analysis.familywise or analysis.level_chosen_afterwards or count < _LEAST_TO_CERTIFY:
        return []
    about = "about " if analysis.evidence.approximate else ""
    confidence = f"{about}{100 * (1 - analysis.suite.alpha):g}% confidence"
    real = analysis.certified.value
    text = (
        f"at least {real:,} of the {count:,} {'is' if real == 1 else 'are'} real, with {confidence}"
    )
    return [Fact("Certified", text if real else f"none of the {count:,} with {confidence}")]


def early_end(analysis: Analysis) -> list[Fact]:
    """Say that the search may have missed some rejections; nothing if it is exact."""
    if analysis.exact or analysis.suite.own_set is not None:
        return []
    outcome = analysis.outcome
    text = (
        f"the search ended early (not exact). What is reported holds, but up to "
        f"{outcome.upper_bound:,} might be found. {_why_not_exact(analysis)}"
    )
    return [Fact("Search", text, caveat=True)]


def _why_not_exact(analysis: Analysis) -> str:
    if not analysis.outcome.search.space.decided:
        return "The solver could not decide whether some null sets are possible"
    return (
        f"The budget of {analysis.outcome.budget:,} ran out, or a bound was too loose to tell; "
        f"raise the budget with {option('budget')}"
    )


def bound(analysis: Analysis) -> str:
    """State the bound that every admissible set keeps."""
    alpha, evidence = analysis.suite.alpha, analysis.evidence
    at_most = "approximately at most" if evidence.approximate else "at most"
    if analysis.level_chosen_afterwards:
        return (
            f"the false discovery proportion divided by the chosen level has a mean of {at_most} 1 "
            f"(E[FDP/alpha] <= 1); as {alpha:g} was chosen afterwards, it is no bound on the FDR"
        )
    if analysis.familywise:
        error = (
            "wrong sign, or any sign between equal groups" if evidence.signs else "false rejection"
        )
        return f"the familywise error rate (the chance of any {error}) is {at_most} {alpha:g}"
    if evidence.signs:
        return (
            "the expected share of the reported signs that are wrong, or whose groups are equal, "
            f"is {at_most} {alpha:g}"
        )
    return f"the false discovery rate is {at_most} {alpha:g}"


def guarantee(analysis: Analysis) -> str:
    """Say what is controlled."""
    others = "and at once for every other admissible set; a subset of it need not be admissible"
    if analysis.level_chosen_afterwards:
        text = f"{bound(analysis)}. That holds for this set {others}"
    elif analysis.familywise:
        text = f"{bound(analysis)}, so {may_stand_alone(analysis)}"
    else:
        text = f"{bound(analysis)}, for this set {others}"
    if analysis.evidence.approximate:
        text = f"approximate, as the p-values are: {text}"
    if _leaves_signs_open(analysis):
        text += ". Rejecting an equality shows a difference, not its sign"
    return text


def _leaves_signs_open(analysis: Analysis) -> bool:
    evidence = analysis.evidence
    if evidence.pairs is not None:
        return evidence.alternative == "two-sided" and not evidence.signs
    declared = declaration(evidence.family)
    if isinstance(declared, Model):
        nulls = declared.system.hypotheses
        return any(isinstance(null, Comparison) and null.sign == "==" for null in nulls)
    return isinstance(declared, Equalities)


def scope(analysis: Analysis) -> list[Fact]:
    """Say what `exact` and `upper_bound` speak of, and how signs can be had."""
    suite, outcome, evidence = analysis.suite, analysis.outcome, analysis.evidence
    larger = (
        "larger set"
        if suite.score is None or analysis.familywise
        else "longer list of the strongest hypotheses"
    )
    among = "" if suite.eligible is None else " among those with p <= alpha"
    if analysis.familywise and analysis.exact:
        facts = [Fact("Search", "exact: no other hypothesis can be rejected")]
    elif suite.own_set is not None:
        finder = either("largest()", "--within, given all the names,")
        text = (
            f"this method fixes its own set; {finder} may find a larger one. It spreads its "
            "evidence over that set, so a smaller one often fails, however small its p-values"
        )
        facts = [Fact("Search", text)]
    elif analysis.exact:
        given = ", given the computed bounds or averages for their costs" if among else ""
        facts = [Fact("Search", f"exact: any {larger}{among} is inadmissible{given}")]
    else:
        text = (
            f"this set is proven, but a {larger}{among} may be admissible, with up to "
            f"{outcome.upper_bound:,} rejections. {_why_not_exact(analysis)}"
        )
        facts = [Fact("Not exact", text, caveat=True)]
    if evidence.law and evidence.pairs and evidence.kind != "rank" and _leaves_signs_open(analysis):
        asking = f'to claim "a > b", ask for {option("signs", True)} before you see the data'
        facts.append(Fact("Signs", asking))
    return facts


def gates(evidence: Evidence) -> str:
    """Say which hypotheses are reported only together with which; nothing if there are no gates."""
    requires = evidence.family.requires
    if len(requires) > _MOST_GATES_NAMED:
        return f"gates allowed reporting {len(requires):,} hypotheses only with those they require"
    each = (f"{name} only with {joined(own, ' and ', 5)}" for name, own in requires.items())
    return f"gates allowed reporting {'; '.join(each)}" if requires else ""


def alternative(evidence: Evidence) -> str:
    """Say what one-sided tests of pairs look for; nothing if the tests are not such."""
    if evidence.pairs is None or evidence.alternative == "two-sided":
        return ""
    side, control = evidence.alternative, control_name(evidence)
    if evidence.kind == "rank":
        first = "a group's values" if control else "the values of a pair's first group"
        return f"{first} tend to be {side} than those of {control or 'the second'}"
    centre = "slope" if evidence.means and evidence.means.slope else "mean"
    first = f"a group's {centre}" if control else f"the {centre} of a pair's first group"
    return f"{first} is {side} than that of {control or 'the second'}"


def control_of(evidence: Evidence) -> Name | None:
    """Return the label of the group that ends every pair, in any stratum, if there is one."""
    if (pairs := evidence.pairs) is None:
        return None
    labels = (
        pairs.groups if evidence.means is None or pairs.strata is None else evidence.means.labels
    )
    seconds = {labels[i] for i in np.unique(pairs.second)}
    return seconds.pop() if len(seconds) == 1 else None


def control_name(evidence: Evidence) -> str:
    """Return that label as text; nothing if there is none."""
    return "" if (control := control_of(evidence)) is None else str(control)


def superiority(evidence: Evidence) -> str:
    """Say what the superiority of a pair is."""
    if evidence.paired or isinstance(evidence.law, Swaps):
        return "the share of the blocks in which the first group exceeds the second"
    return "the chance that a value of the first group exceeds one of the second"


def strata(evidence: Evidence) -> str:
    """Say that the strata share one guarantee; nothing if there are none."""
    if evidence.means is None or evidence.means.strata is None:
        return ""
    return f"the {len(set(evidence.means.strata)):,} strata of {evidence.means.by} form one family"
