"""The guarantee in words, and a sentence for a methods section."""

import numpy as np

from epartition.analysis import Analysis
from epartition.estimates.pairs import Pairs

_PRINCIPLE = "the e-Partitioning Principle (Goeman, de Heide and Solari)"


def guarantee(analysis: Analysis) -> str:
    """Say what is controlled."""
    return (
        f"the false discovery rate is at most {analysis.suite.alpha:g}, for this set and at once "
        "for every other admissible set; a subset of it need not be admissible"
    )


def methods_sentence(analysis: Analysis) -> str:
    """Name the tests, the procedure, the level and the assumptions."""
    evidence, using = analysis.evidence, analysis.method.citation
    if analysis.method.needs == "e" and evidence.t is not None:
        using += " on t-test Bayes factors (g = 9)"
    if analysis.outcome.search.space.parts:
        using += " and the logical restrictions among the pairs"
    if not analysis.exact:
        using += ", with a search that was cut short (conservatively)"
    compared = _compared(evidence.pairs) if evidence.pairs else "The hypotheses were tested"
    return (
        f"{compared} by {evidence.tests}, and the false discovery rate was controlled at "
        f"{analysis.suite.alpha:g} by {_PRINCIPLE}, using {using}, assuming that "
        f"{', and that '.join(analysis.assumptions)}."
    )


def _compared(pairs: Pairs) -> str:
    second = pairs.second
    m, k = len(second), len(pairs.groups)
    if m == 1:
        return "One pair of groups was compared"
    if pairs.complete:
        return f"All {m:,} pairs of the {k} groups were compared"
    if np.all(second == second[0]):
        return f"Each of {m:,} groups was compared with the group {pairs.groups[second[0]]}"
    return f"{m:,} pairs of the {k} groups were compared"
