"""What is guaranteed and what is not, in words. Every display takes its claims from here."""

import re

import numpy as np

from epartition._interface import either, option
from epartition.analysis import Analysis
from epartition.display.lineup import Lineup
from epartition.display.sections import Fact
from epartition.estimates.pairs import Pairs
from epartition.evidence.core import Evidence
from epartition.evidence.ranks.swaps import Swaps
from epartition.solver.formulas import Comparison
from epartition.spec.declarations import Equalities, Model
from epartition.spec.family import declaration

_PRINCIPLE = "the e-Partitioning Principle (Goeman, de Heide and Solari)"
_IMPLIED = re.compile(
    "each [pe]-value is valid$|any dependence between them is allowed"
    "|approximate p-values are accurate|normal scores are close to"
)
"""Assumptions that go without saying of the package's own tests, or that "approximate" covers."""
_SOURCE = (
    "Goeman, de Heide and Solari. The e-Partitioning Principle of False Discovery Rate Control. "
    "Merged into Xu et al., arXiv:2509.02517."
)


def error_rate(analysis: Analysis) -> str:
    """Name what is controlled in a few words, as in "rejected at FDR 0.05"."""
    alpha, evidence = analysis.suite.alpha, analysis.evidence
    kind = "approximate " * evidence.approximate + "directional " * evidence.signs
    if analysis.level_chosen_afterwards:
        return f"{kind}post hoc level {alpha:g}"
    return f"{kind}FDR {alpha:g}"


def headline(analysis: Analysis, lineup: Lineup | None) -> str:
    """Say in one line what was compared, and how much was found."""
    evidence, found = analysis.evidence, len(analysis.outcome.rejected)
    m = len(evidence.family)
    if evidence.pairs is None:
        what = f"{'hypothesis' if m == 1 else 'hypotheses'} rejected"
    else:
        what = f"{'pair' if m == 1 else 'pairs'} {'differs' if 1 in (found, m) else 'differ'}"
    rate = error_rate(analysis).replace("FDR", "false discovery rate")
    count = f"{found:,} of {m:,} {what} ({rate})"
    return f"{about}: {count}" if (about := subject(analysis, lineup)) else count


def subject(analysis: Analysis, lineup: Lineup | None) -> str:
    """Name what was measured and what the groups are, or else give the family's title."""
    if lineup is None or not lineup.response:
        return analysis.evidence.family.title or ""
    means = analysis.evidence.means
    slope = f"slope of {lineup.response} in {means.slope}" if means and means.slope else ""
    within = f" within {means.by}" if means and means.strata is not None else ""
    return (slope or lineup.response) + (f" by {lineup.factor}" if lineup.factor else "") + within


def tests(analysis: Analysis) -> str:
    """Name the tests, and what one-sided tests of pairs look for."""
    evidence = analysis.evidence
    sought = alternative(evidence)
    return f"{evidence.tests} of whether {sought}" if sought else evidence.tests


def promise(analysis: Analysis) -> list[Fact]:
    """Say in plain words what is promised, and what that rests on."""
    evidence, alpha = analysis.evidence, analysis.suite.alpha
    at_most = "at most about" if evidence.approximate else "at most"
    found = "differences" if evidence.pairs else "rejections"
    false = "are false or point the wrong way" if evidence.signs else "are false"
    if analysis.level_chosen_afterwards:
        text = bound(analysis)
    else:
        text = f"on average {at_most} {100 * alpha:g}% of the {found}, as a whole list, {false}"
    if evidence.approximate:
        text += "; the guarantee is approximate"
    if analysis.doubts:
        text += "; but the warning below puts that in doubt"
    clauses = [clause for each in analysis.assumptions for clause in each.split("; ")]
    if evidence.kind != "given":
        clauses = [clause for clause in clauses if not _IMPLIED.search(clause)]
    facts = [Fact("Promise", text), Fact("Assumes", "; ".join(clauses))]
    return [fact for fact in facts if fact.text]


def early_end(analysis: Analysis) -> list[Fact]:
    """Say that the search may have missed some rejections; nothing if it is exact."""
    if analysis.exact or analysis.suite.own_set is not None:
        return []
    outcome = analysis.outcome
    text = (
        f"the search ended early (not exact). What is reported holds, but up to "
        f"{outcome.upper_bound:,} might be found; raise {option('budget')} from {outcome.budget:,}"
    )
    return [Fact("Search", text, caveat=True)]


def bound(analysis: Analysis) -> str:
    """State the bound that every admissible set keeps."""
    alpha, evidence = analysis.suite.alpha, analysis.evidence
    at_most = "approximately at most" if evidence.approximate else "at most"
    if analysis.level_chosen_afterwards:
        return (
            f"the false discovery proportion divided by the chosen level has a mean of {at_most} 1 "
            f"(E[FDP/alpha] <= 1); as {alpha:g} was chosen afterwards, it is no bound on the FDR"
        )
    if evidence.signs:
        return (
            "the expected share of the reported signs that are wrong, or whose groups are equal, "
            f"is {at_most} {alpha:g}"
        )
    return f"the false discovery rate is {at_most} {alpha:g}"


def guarantee(analysis: Analysis) -> str:
    """Say what is controlled."""
    if analysis.level_chosen_afterwards:
        text = f"{bound(analysis)}. That holds for this set"
    else:
        text = f"{bound(analysis)}, for this set"
    text += " and at once for every other admissible set; a subset of it need not be admissible"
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
    larger = "larger set" if suite.score is None else "longer list of the strongest hypotheses"
    among = " among those with p <= alpha" * (suite.eligible is not None)
    if suite.own_set is not None:
        finder = either("largest()", "--within, given all the names,")
        text = (
            f"this method fixes its own set; {finder} may find a larger one. It spreads its "
            "evidence over that set, so a smaller one often fails, however small its p-values"
        )
        facts = [Fact("Search", text)]
    elif analysis.exact:
        given = ", given the computed bounds on their costs" * bool(among)
        facts = [Fact("Search", f"exact: any {larger}{among} is inadmissible{given}")]
    else:
        text = (
            f"this set is proven, but a {larger}{among} may be admissible, with up to "
            f"{outcome.upper_bound:,} rejections. The budget of {outcome.budget:,} ran out, or a "
            f"bound was too loose to tell; raise the budget with {option('budget')}"
        )
        facts = [Fact("Not exact", text, caveat=True)]
    if evidence.law and evidence.pairs and evidence.superiority is None:
        asking = f'to claim "a > b", ask for {option("signs", True)} before you see the data'
        facts += [Fact("Signs", asking)] * _leaves_signs_open(analysis)
    return facts


def methods_sentence(analysis: Analysis) -> str:
    """Name the tests, the procedure, the level and the assumptions."""
    evidence, using = analysis.evidence, analysis.method.citation
    if analysis.method.needs == "e" and evidence.t is not None:
        using += " on t-test Bayes factors (g = 9)"
    if analysis.outcome.search.space.parts:
        using += f" and the logical restrictions among the {'pairs' if evidence.pairs else 'nulls'}"
    if not analysis.exact:
        using += ", with a search that was cut short (conservatively)"
    tested = _compared(evidence.pairs) if evidence.pairs else _tested(len(evidence.family))
    by_tests = f" by {evidence.tests}" if evidence.tests else ""
    if evidence.pairs and evidence.alternative != "two-sided":
        by_tests += f", against the alternative that {alternative(evidence)}"
    assumed = ", and that ".join(each.replace("; ", " and ") for each in analysis.assumptions)
    sentence = (
        f"{tested}{by_tests}, and {_controlled(analysis)} by {_PRINCIPLE}, using {using}, "
        f"assuming that {assumed}."
    )
    if evidence.untested is not None and (untested := int(evidence.untested.sum())):
        sentence += f" For {untested:,} of them no test was possible, which counted as no evidence."
    together = strata(evidence)
    return f"{sentence} {together[0].upper()}{together[1:]}." if together else sentence


def alternative(evidence: Evidence) -> str:
    """Say what one-sided tests of pairs look for; nothing if the tests are not such."""
    if evidence.pairs is None or evidence.alternative == "two-sided":
        return ""
    groups, second = evidence.pairs.groups, evidence.pairs.second
    if np.all(second == second[0]):
        return f"a group's mean is {evidence.alternative} than that of {groups[second[0]]}"
    return f"the first group of a pair is {evidence.alternative} than the second"


def _controlled(analysis: Analysis) -> str:
    alpha, evidence = analysis.suite.alpha, analysis.evidence
    verb = "was controlled" + " approximately" * evidence.approximate
    if analysis.level_chosen_afterwards:
        return (
            f"the level {alpha:g} was chosen after seeing the data; the mean ratio of the false "
            f"discovery proportion to the chosen level {verb} at 1"
        )
    if evidence.signs:
        rate = "the directional false discovery rate (the expected share of wrong signs)"
        return f"{rate} {verb} at {alpha:g}"
    return f"the false discovery rate {verb} at {alpha:g}"


def _tested(count: int) -> str:
    return "One hypothesis was tested" if count == 1 else f"{count:,} hypotheses were tested"


def _compared(pairs: Pairs) -> str:
    second, m, k = pairs.second, len(pairs.second), len(pairs.groups)
    if m == 1:
        return "One pair of groups was compared"
    if pairs.complete and pairs.left_out:
        return f"The {m:,} pairs of groups that the model could estimate were compared"
    if pairs.strata is not None:
        return f"{'All ' * pairs.complete}{m:,} pairs of groups within strata were compared"
    if pairs.complete:
        return f"All {m:,} pairs of the {k} groups were compared"
    if np.all(second == second[0]):
        return f"Each of {m:,} groups was compared with the group {pairs.groups[second[0]]}"
    return f"{m:,} pairs of the {k} groups were compared"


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


def references(analysis: Analysis) -> list[str]:
    """Return the works that a paper should cite for the method."""
    return [_SOURCE, *analysis.method.references]
