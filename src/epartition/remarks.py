"""What a reader might find odd in a decision, with its explanation."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epartition._checks import listing
from epartition._interface import either, option
from epartition._notes import Notes
from epartition._numeric import Indices, at_most
from epartition.engine.outcome import Outcome
from epartition.engine.ties import length_with_split_tie
from epartition.evidence.core import Evidence
from epartition.spec.family import names_at
from epartition.suites.methods import Method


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
    if groups and groups.omnibus.p <= alpha and not len(rejected) and _sees_all(evidence, alpha):
        yield (
            f"The test of all groups at once has p = {groups.omnibus.p:.2g}, yet no pair is "
            "rejected: many small differences can add up to evidence that the groups are not all "
            "equal, with none clear enough to say which."
        )
    suite = outcome.search.suite
    if suite.own_set is not None:
        yield from _tie_broken_by_name(evidence, rejected)
    elif length := length_with_split_tie(outcome):
        yield (
            "Hypotheses with equal evidence are rejected together or not at all. A set of "
            f"{length:,} that splits such a tie is admissible too; "
            f"{either('largest()', '--within, given all the names,')} finds a largest one."
        )


def _sees_all(evidence: Evidence, alpha: float) -> bool:
    """Tell whether any large difference between two groups would have shown."""
    pairs, least = evidence.pairs, evidence.least_p
    if pairs is None or not pairs.complete or evidence.alternative != "two-sided":
        return False
    return least is None or bool(at_most(least, alpha / len(least)).all())


def _tie_broken_by_name(evidence: Evidence, rejected: Indices) -> Iterator[str]:
    if evidence.p is None or not len(rejected):
        return
    kept = np.delete(np.arange(len(evidence.p)), rejected)
    if len(tied := kept[at_most(evidence.p[kept], evidence.p[rejected[-1]])]):
        last = names_at(evidence.family, rejected[-1:])
        yield (
            f"The rejected {listing(last)} has the same p-value as "
            f"{listing(names_at(evidence.family, tied))}, which had no room in the set. The tie "
            "was broken by name, since a shorter list may not be admissible."
        )


def point_out_too_few_data(evidence: Evidence, method: Method, alpha: float, notes: Notes) -> None:
    """Warn if not even the most extreme data of this size could give a rejection."""
    if (least := evidence.least_p) is None:
        return
    remedy = f"Collect more data, or use {option('test', 't')}"
    hopeless = not at_most(least, alpha).any()
    if not hopeless and method.needs == "p":
        at_best = method.suite(replace(evidence, p=least, score=None), alpha)
        hopeless = not at_most(1.0, at_best.scaled_e(np.ones(len(least), dtype=bool)))
        remedy = f"Use {option('method', 'calibrated')}, or collect more data"
    if hopeless:
        notes.warn(
            f"No data of this size could give a rejection at alpha = {alpha:g}: the smallest "
            f"p-value that these rank tests can reach is {least.min():.2g}. {remedy}."
        )
