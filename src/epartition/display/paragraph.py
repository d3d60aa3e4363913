"""The paragraph for a methods section, with every doubt, and the works to cite."""

import re
from collections.abc import Sequence

import epartition
from epartition.analysis import Analysis
from epartition.display.sentences import (
    RATES,
    alternative,
    control_name,
    gates,
    may_stand_alone,
    strata,
)
from epartition.evidence.core import Evidence
from epartition.solver.formulas import Comparison
from epartition.spec.declarations import Model
from epartition.spec.family import declaration

_PRINCIPLE = "the e-Partitioning Principle (Goeman, de Heide and Solari 2025)"
_AUTHORS_AND_YEAR = re.compile(r"(.+?) \((\d{4})\)")
_SOURCE = (
    "Goeman, de Heide and Solari (2025). The e-Partitioning Principle of False Discovery Rate "
    "Control. Merged into Xu et al. (2025), arXiv:2509.02517."
)


def methods_sentence(analysis: Analysis) -> str:
    """Name the tests, the procedure, the level and the assumptions, and then every doubt."""
    return " ".join(
        [procedure(analysis, doubted=bool(analysis.doubts)), *about_doubts(analysis.doubts)]
    )


def about_doubts(doubts: Sequence[str]) -> list[str]:
    """Return the sentences that end a methods paragraph; none if nothing was in doubt."""
    if not doubts:
        return []
    raised = "a warning" if len(doubts) == 1 else "warnings"
    whole = (doubt if doubt.endswith((".", "?")) else f"{doubt}." for doubt in doubts)
    return [f"The analysis raised {raised}, so the guarantee may not hold.", *whole]


def procedure(analysis: Analysis, *, doubted: bool) -> str:
    """Say what was done, for a methods section. If it is `doubted`, no control is claimed."""
    evidence = analysis.evidence
    tested = _compared(evidence) if evidence.pairs else _tested(len(evidence.family))
    by_tests = f" by {evidence.tests}" if evidence.tests else ""
    if sought := alternative(evidence):
        by_tests += f", against the alternative that {sought}"
    assumed = ", and that ".join(each.replace("; ", " and ") for each in analysis.assumptions)
    further = [
        _one_sided_hypotheses(evidence),
        _untested(evidence),
        strata(evidence),
        gates(evidence),
        may_stand_alone(analysis) if analysis.familywise else "",
        f"the software was epartition {epartition.__version__}",
    ]
    return " ".join(
        [
            f"{tested}{by_tests}, and {_controlled(analysis, doubted)} by {_PRINCIPLE}, using "
            f"{_method(analysis)}, assuming that {assumed}.",
            *(f"{text[0].upper()}{text[1:]}." for text in further if text),
        ]
    )


def _method(analysis: Analysis) -> str:
    evidence, using = analysis.evidence, analysis.method.citation
    cited = filter(None, map(_AUTHORS_AND_YEAR.match, analysis.method.references))
    if works := "; ".join(" ".join(work.groups()) for work in cited if work[2] not in using):
        using = f"{using[:-1]}; {works})" if using.endswith(")") else f"{using} ({works})"
    if analysis.method.needs == "e" and evidence.t is not None:
        using += " on t-test Bayes factors (g = 9)"
    if analysis.outcome.search.space.parts:
        using += f" and the logical restrictions among the {'pairs' if evidence.pairs else 'nulls'}"
    if not analysis.exact:
        using += ", with a search that was cut short (conservatively)"
    return using


def _one_sided_hypotheses(evidence: Evidence) -> str:
    """Say how many declared hypotheses are inequalities, and so were tested on one side."""
    declared = declaration(evidence.family)
    if evidence.pairs is not None or evidence.kind == "given" or not isinstance(declared, Model):
        return ""
    nulls = declared.system.hypotheses
    count = sum(isinstance(null, Comparison) and null.sign not in ("==", "!=") for null in nulls)
    if count == len(nulls):
        return "the tests were one-sided" if count > 1 else "the test was one-sided"
    return f"{count:,} of the tests {'was' if count == 1 else 'were'} one-sided" if count else ""


def _untested(evidence: Evidence) -> str:
    count = 0 if evidence.untested is None else int(evidence.untested.sum())
    return (
        f"for {count:,} of them no test was possible, which counted as no evidence" if count else ""
    )


def _controlled(analysis: Analysis, doubted: bool) -> str:
    alpha, evidence = analysis.suite.alpha, analysis.evidence
    verb = "was controlled approximately at" if evidence.approximate else "was controlled at"
    if doubted:
        verb = f"was set at {'an approximate,' if evidence.approximate else 'a'} nominal"
    if analysis.level_chosen_afterwards:
        return (
            f"the level {alpha:g} was chosen after seeing the data; the mean ratio of the false "
            f"discovery proportion to the chosen level {verb} 1"
        )
    rate = RATES[analysis.method.rate]
    if evidence.signs:
        meaning = (
            "chance of any wrong sign" if analysis.familywise else "expected share of wrong signs"
        )
        rate = f"directional {rate} (the {meaning})"
    return f"the {rate} {verb} {alpha:g}"


def _tested(count: int) -> str:
    return "One hypothesis was tested" if count == 1 else f"{count:,} hypotheses were tested"


def _compared(evidence: Evidence) -> str:
    pairs, control = evidence.pairs, control_name(evidence)
    assert pairs is not None
    m, k = len(pairs.second), len(pairs.groups)
    what = "slopes" if evidence.means and evidence.means.slope else "groups"
    if m == 1:
        return f"One pair of {what} was compared"
    if pairs.complete and pairs.left_out:
        return f"The {m:,} pairs of {what} that the model could estimate were compared"
    if pairs.strata is not None and control and not pairs.complete:
        return f"Within each stratum, groups were compared with the control {control} ({m:,} pairs)"
    if pairs.strata is not None:
        return (
            f"{'All ' if pairs.complete else ''}{m:,} pairs of {what} within strata were compared"
        )
    if pairs.complete:
        return f"All {m:,} pairs of the {k} {what} were compared"
    if control:
        return f"Each of {m:,} groups was compared with the group {control}"
    return f"{m:,} pairs of the {k} {what} were compared"


def references(analysis: Analysis) -> list[str]:
    """Return the works that a paper should cite for the method."""
    return [_SOURCE, *analysis.method.references]
