"""What a reader might find odd in a decision, with its explanation."""

import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epartition._checks import listing
from epartition._interface import either, option
from epartition._notes import Notes
from epartition._numeric import Indices, at_most
from epartition.engine.largest import length_with_split_tie
from epartition.engine.outcome import Outcome
from epartition.engine.search import Claim
from epartition.evidence.core import Evidence
from epartition.solver.consequences import never_true
from epartition.spec.declarations import Model
from epartition.spec.directions import Directions
from epartition.spec.family import Family, declaration, gates_of, names_at
from epartition.suites.methods import Method
from epartition.suites.shapes import Familywise

_MOST_GATES_NAMED = 5
_NEVER_TRUE_WORK = 1_000_000


def remarks(evidence: Evidence, outcome: Outcome) -> Iterator[str]:
    """Yield the notes that follow from the decision, and not from the input alone."""
    rejected, alpha, groups = outcome.rejected, outcome.search.suite.alpha, evidence.groups
    weak, flaw = rejected[:0], ""
    if evidence.p is not None:
        weak, flaw = rejected[~at_most(evidence.p[rejected], alpha)], "p-value is above alpha"
    elif evidence.e is not None:
        weak, flaw = rejected[evidence.e[rejected] < 1], "e-value is below 1"
    if len(weak):
        grounds = ["the declared logic, so check that"] if outcome.search.space.parts else []
        yield (
            f"Rejected although its own {flaw}: {listing(names_at(evidence.family, weak))}. Such a "
            f"rejection rests on {', and on '.join([*grounds, 'the strength of the others'])}."
        )
    yield from _held_back_by_gates(evidence, outcome)
    if groups and groups.omnibus.p <= alpha and not len(rejected) and _sees_all(evidence, alpha):
        yield (
            f"The test of all groups at once has p = {groups.omnibus.p:.2g}, yet no pair is "
            "rejected: many small differences can add up to evidence that the groups are not all "
            "equal, with none clear enough to say which."
        )
    suite = outcome.search.suite
    if suite.own_set is not None:
        yield from _tie_broken_by_name(evidence, rejected)
    elif not isinstance(suite, Familywise) and (length := length_with_split_tie(outcome)):
        yield (
            "Hypotheses with equal evidence are rejected together or not at all. A set of "
            f"{length:,} that splits such a tie may be reported too; "
            f"{either('largest()', '--within, given all the names,')} finds a largest one."
        )


def _held_back_by_gates(evidence: Evidence, outcome: Outcome) -> Iterator[str]:
    """Name the hypotheses that look strong by themselves, and what they lack."""
    family, suite = evidence.family, outcome.search.suite
    if not (gates := gates_of(family)):
        return
    reported = Claim.of(outcome.rejected, len(family)).chosen
    if evidence.p is not None:
        strong = at_most(evidence.p, suite.alpha)
    elif evidence.e is not None:
        strong = at_most(1 / suite.alpha, evidence.e)
    elif suite.score is not None and reported.any():
        strong = suite.score >= suite.score[reported].min()
    else:
        strong = np.ones_like(reported)
    shut = list(gates.shut(reported, among=strong & ~reported).items())
    reasons = [
        f"{listing(names_at(family, [gated]))} requires {listing(names_at(family, lacking))}"
        for gated, lacking in shut[:_MOST_GATES_NAMED]
    ]
    if len(shut) > len(reasons):
        reasons.append(f"and {len(shut) - len(reasons):,} more")
    if reasons:
        yield f"Not reported, whatever its evidence, because a gate is shut: {'; '.join(reasons)}."


def _sees_all(evidence: Evidence, alpha: float) -> bool:
    """Tell whether any large difference between two groups would have shown."""
    pairs, least = evidence.pairs, evidence.least_p
    if pairs is None or not pairs.complete or evidence.alternative != "two-sided":
        return False
    return least is None or bool(at_most(least, alpha / len(least)).all())


def _tie_broken_by_name(evidence: Evidence, rejected: Indices) -> Iterator[str]:
    if evidence.p is None or not len(rejected):
        return
    p, gates = evidence.p, gates_of(evidence.family)
    tied = np.delete(np.arange(len(p)), rejected)
    for key in (gates.gated_p(p), gates.depths(len(p)).astype(np.float64), p):
        tied = tied[at_most(key[tied], key[rejected[-1]])]
    if len(tied):
        last = names_at(evidence.family, rejected[-1:])
        yield (
            f"The rejected {listing(last)} has the same p-value as "
            f"{listing(names_at(evidence.family, tied))}, which had no room in the set. The tie "
            "was broken by name, since a shorter list may not keep the guarantee."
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
        remedy = "Collect more data"
        if method.rate == "FDR" and evidence.law is not None:
            remedy = f"Use {option('method', 'calibrated')}, or collect more data"
    if hopeless:
        notes.warn(
            f"No data of this size could give a rejection at alpha = {alpha:g}: the smallest "
            f"p-value that these rank tests can reach is {least.min():.2g}. {remedy}."
        )


def point_out_never_true(family: Family, notes: Notes) -> None:
    """Warn of a hypothesis that the model alone rejects."""
    model = declaration(family)
    if isinstance(model, Directions):  # either order of a pair is always possible
        return
    if isinstance(model, Model) and (never := _never_true(model)):
        notes.warn(
            f"Under the model, {listing(names_at(family, never))} can never be true, and needs no "
            "evidence to be rejected. Check the model with "
            f"{either('explain()', 'epartition explain')}."
        )


@functools.lru_cache(maxsize=1)  # a simulation asks again for each draw
def _never_true(model: Model) -> list[int]:
    return never_true(model.space, _NEVER_TRUE_WORK)
