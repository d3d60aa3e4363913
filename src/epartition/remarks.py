"""What a reader might find odd in a decision, with its explanation."""

from collections.abc import Iterator

from epartition._checks import listing
from epartition._interface import either
from epartition._numeric import at_most
from epartition.engine.outcome import Outcome
from epartition.engine.ties import length_with_split_tie
from epartition.evidence.core import Evidence
from epartition.spec.family import names_at


def remarks(evidence: Evidence, outcome: Outcome) -> Iterator[str]:
    """Yield the notes that follow from the decision, and not from the input alone."""
    rejected, alpha, groups = outcome.rejected, outcome.search.suite.alpha, evidence.groups
    weak, flaw = rejected[:0], ""
    if evidence.p is not None:
        weak, flaw = rejected[~at_most(evidence.p[rejected], alpha)], "p-value is above alpha"
    elif evidence.e is not None:
        weak, flaw = rejected[evidence.e[rejected] < 1], "e-value is below 1"
    if len(weak):
        logic = "the declared logic, so check that, and on " * bool(outcome.search.space.parts)
        yield (
            f"Rejected although its own {flaw}: {listing(names_at(evidence.family, weak))}. Such a "
            f"rejection rests on {logic}the strength of the others."
        )
    if groups is not None and groups.omnibus.p <= alpha and not len(rejected):
        yield (
            f"The test of all groups at once has p = {groups.omnibus.p:.2g}, yet no pair is "
            "rejected: many small differences can add up to evidence that the groups are not all "
            "equal, with none clear enough to say which."
        )
    if length := length_with_split_tie(outcome):
        yield (
            "Hypotheses with equal evidence are rejected together or not at all. A set of "
            f"{length:,} that splits such a tie is admissible too; "
            f"{either('largest()', '--within, given all the names,')} finds a largest one."
        )
