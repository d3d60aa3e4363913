"""From two-sided tests of pairs to claims of direction: stated beforehand, or as observed."""

from dataclasses import replace

import numpy as np

from epartition._checks import unknown_name
from epartition._interface import option
from epartition._numeric import Mask
from epartition.errors import InputError
from epartition.estimates.pairs import Pairs
from epartition.evidence.core import Evidence
from epartition.evidence.exchangeable import Exchangeable
from epartition.evidence.law import ExactT, Sides
from epartition.evidence.ranks.tests import one_sided_rank_tests
from epartition.spec.directions import direction_family
from epartition.spec.geometry import Kind

ALTERNATIVES = ("two-sided", "greater", "less")


def directed(evidence: Evidence, *, signs: bool, alternative: str) -> Evidence:
    """Turn two-sided tests of pairs into evidence on the claims that the user asked for."""
    if not isinstance(alternative, str) or alternative not in ALTERNATIVES:
        raise unknown_name("alternative", alternative, ALTERNATIVES)
    if not isinstance(signs, bool | np.bool_):
        raise InputError(f"signs must be True or False; got {signs!r}")
    if alternative == "two-sided":
        return signed(evidence) if signs else evidence
    if signs:
        raise InputError(
            f"give either {option('signs', True)} or {option('alternative', alternative)}, not "
            "both: a one-sided test already claims its sign"
        )
    if isinstance(evidence.law, Exchangeable) and evidence.pairs is not None:
        return one_sided_rank_tests(evidence, evidence.law, evidence.pairs, alternative)
    return one_sided(evidence, alternative)


def one_sided(evidence: Evidence, alternative: str) -> Evidence:
    """Test whether each pair's first group is "greater", or "less", than its second."""
    law, pairs = _t_tests_of_pairs(evidence, option("alternative", alternative))
    m, turn = len(law.t), 1.0 if alternative == "greater" else -1.0
    untested = np.zeros(m, dtype=bool) if evidence.untested is None else evidence.untested
    law = law._replace(
        t=np.where(untested, -np.inf, turn * law.t),
        coefficients=turn * law.coefficients,
        sides=Sides(np.full(m, Kind.ONE_SIDED), np.full(m, -np.inf)),
    )
    pairs = _claiming(pairs, np.full(m, turn > 0), "as the alternative says")
    return replace(
        evidence,
        family=pairs.family,
        pairs=pairs,
        p=law.p,
        e=None,
        score=law.score,
        law=law,
        alternative=alternative,
        tests=evidence.tests.replace("two-sided", "one-sided", 1),
    )


def signed(evidence: Evidence) -> Evidence:
    """Let a rejection claim the sign of its estimate. The p-values stay two-sided.

    A hypothesis is now true if its groups are equal, or lie the other way round. An estimate of
    exactly 0 is given a direction too, but no suite lets it be reported.
    """
    _, pairs = _t_tests_of_pairs(evidence, option("signs", True))
    estimate = np.asarray(evidence.estimate)
    first_above = np.where(estimate == 0, pairs.first < pairs.second, estimate > 0)
    pairs = _claiming(pairs, first_above, "in the observed order")
    return replace(evidence, family=pairs.family, pairs=pairs, e=None, signs=True)


def _t_tests_of_pairs(evidence: Evidence, asked: str) -> tuple[ExactT, Pairs]:
    if not isinstance(evidence.law, ExactT) or evidence.pairs is None:
        raise InputError(
            f"{asked} needs t tests, since {evidence.tests} only test whether two groups are "
            f"alike; use {option('test', 't')} or {option('test', 'welch')}, or state the "
            f"direction beforehand with {option('alternative')}"
        )
    return evidence.law, evidence.pairs


def _claiming(pairs: Pairs, first_above: Mask, in_words: str) -> Pairs:
    """Give the pairs the family in which a rejection puts the marked first groups on top."""
    edges = np.column_stack([pairs.first, pairs.second])
    edges[~first_above] = edges[~first_above, ::-1]
    family = direction_family(pairs.family.names, pairs.groups, edges, in_words)
    return pairs._replace(family=family)
