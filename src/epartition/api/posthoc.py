"""The post hoc questions in the user's terms: names go in, and names or verdicts come out."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from epartition._checks import Name, check_alpha, listing
from epartition._interface import option
from epartition._numeric import Indices, Mask
from epartition.analysis import Analysis
from epartition.api.verdict import Verdict
from epartition.display.hypothesis_table import claims
from epartition.display.sentences import bound
from epartition.engine import questions
from epartition.engine.budget import Budget, Exhausted, check_budget
from epartition.engine.largest import largest_set, worst_proportion
from epartition.engine.outcome import Outcome, solve
from epartition.engine.search import Claim, Search, Witness
from epartition.engine.select import select
from epartition.errors import InputError, UndecidedError
from epartition.spec.family import Family, describe, mask_of, names_at


class Selection(NamedTuple):
    """An admissible set, and what the budget left in doubt about its being the best."""

    names: tuple[Any, ...]
    doubt: str | None


def check(analysis: Analysis, names: Iterable[Name], budget: float | None = None) -> Verdict:
    """Tell whether these hypotheses may be rejected as a set."""
    family = analysis.evidence.family
    claim = _claim(analysis, names)
    if claim.total and not np.array_equal(claim.chosen, analysis.mask):
        search, work = _prepare(analysis.outcome, budget)
        try:
            with Budget(work) as meter:
                witness = questions.settle(search, claim, meter)
        except Exhausted:
            return Verdict("unknown", None, _ran_out(work))
        if witness is not None:
            return _refuted(family, claim, witness)
    return Verdict("admissible", None, f"with this set rejected, {bound(analysis)}")


def _refuted(family: Family, claim: Claim, witness: Witness) -> Verdict:
    wrong = np.count_nonzero(witness.true & claim.chosen)
    share = f"{wrong} of these {claim.total} rejections" if claim.total > 1 else "this rejection"
    return Verdict(
        "refuted",
        frozenset(names_at(family, np.flatnonzero(witness.true))),
        f'the evidence is too weak against "{describe(family, witness.true)}", under '
        f"which {share} would be false (α·e = {witness.scaled_e:.3g} < {wrong}/{claim.total})",
    )


def fwer(analysis: Analysis, budget: float | None = None) -> Selection:
    """Find the hypotheses that are admissible alone."""
    search, work = _prepare(analysis.outcome, budget)
    with Budget(work) as meter:
        members, undecided = questions.singletons(search, analysis.outcome.ranking.order, meter)
    doubt = f"this set controls the FWER, but {undecided} more might too: {_ran_out(work)}"
    return Selection(names_at(analysis.evidence.family, members), doubt if undecided else None)


def largest(
    analysis: Analysis,
    within: Iterable[Name] | None = None,
    including: Iterable[Name] = (),
    at_most: int | None = None,
    budget: float | None = None,
) -> Selection:
    """Find a largest admissible set within these limits."""
    family, outcome = analysis.evidence.family, analysis.outcome
    chain, required, most = _candidates(analysis, within, including, at_most)
    search, work = _prepare(outcome, budget)
    reported = outcome.rejected
    fits = len(reported) <= most and set(chain[:required]) <= set(reported) <= set(chain)
    with Budget(work) as meter:
        found = largest_set(search, chain, required, most, meter, reported if fits else None)
    if found.members is None:
        wanted = listing(names_at(family, chain[:required]))
        if found.exact:
            raise InputError(f"no admissible set within these limits includes {wanted}")
        raise UndecidedError(f"no admissible set with {wanted} was found: {_ran_out(work)}")
    doubt = (
        None if found.exact else f"this set is admissible but not proven largest: {_ran_out(work)}"
    )
    return Selection(names_at(family, outcome.ranking.sort(found.members)), doubt)


def _candidates(
    analysis: Analysis,
    within: Iterable[Name] | None,
    including: Iterable[Name],
    at_most: int | None,
) -> tuple[Indices, int, int]:
    """Return the hypotheses that `largest` may use, the required ones first, and two counts."""
    family, ranking = analysis.evidence.family, analysis.outcome.ranking.order
    required = mask_of(family, _as_names(analysis, including))
    allowed = (
        np.ones_like(required) if within is None else mask_of(family, _as_names(analysis, within))
    )
    if (stray := required & ~allowed).any():
        names = listing(names_at(family, np.flatnonzero(stray)))
        raise InputError(f"including must lie inside within; {names} does not")
    if at_most is not None and not (isinstance(at_most, Integral) and at_most >= required.sum()):
        raise InputError(
            f"at_most must be a whole number, at least the {required.sum()} hypotheses in "
            f"including; got {at_most!r}"
        )
    chain = np.append(np.flatnonzero(required), ranking[(allowed & ~required)[ranking]])
    return chain, int(required.sum()), len(chain) if at_most is None else int(at_most)


def sets(analysis: Analysis, budget: float | None) -> Iterator[frozenset[Any]]:
    """Yield the non-empty admissible sets."""
    search, work = _prepare(analysis.outcome, budget)
    ranking, first = analysis.outcome.ranking.order, len(analysis.outcome.rejected)
    try:
        for members in questions.admissible_sets(search, ranking, first, work):
            yield frozenset(names_at(analysis.evidence.family, members))
    except Exhausted:
        raise UndecidedError(f"there may be more admissible sets: {_ran_out(work)}") from None


def min_alpha(analysis: Analysis, names: Iterable[Name], budget: float | None) -> float:
    """Return the least level at which these hypotheses are admissible."""
    _require_alpha_free(analysis)
    claim, outcome = _claim(analysis, names), analysis.outcome
    work = check_budget(budget, outcome.budget)

    def search_at(alpha: float) -> Search:
        return select(analysis.suite.at(alpha), outcome.search.space, outcome.ranking, work)

    try:
        with Budget(work) as meter:
            return questions.least_alpha(search_at, claim, meter) if claim.total else 0.0
    except Exhausted:
        raise UndecidedError(f"the least level is unknown: {_ran_out(work)}") from None


def at(analysis: Analysis, alpha: float, budget: float | None) -> Analysis:
    """Return the analysis at another level."""
    _require_alpha_free(analysis)
    suite = analysis.suite.at(check_alpha(alpha))
    work = check_budget(budget, analysis.outcome.budget)
    outcome = solve(suite, analysis.evidence.family, work)
    return replace(analysis, outcome=outcome, level_chosen_afterwards=True)


def worst_mistake(analysis: Analysis, true: Mask) -> float:
    """Return the worst false discovery proportion of any admissible set; NaN if out of budget."""
    outcome = analysis.outcome
    try:
        chain = outcome.ranking.sort(np.arange(len(true)))
        return worst_proportion(outcome.search, chain, true, Budget(outcome.budget))
    except Exhausted:
        return np.nan


def _as_names(analysis: Analysis, given: Any) -> Any:
    """Let a claim of direction, such as "a > b", stand for its pair."""
    claimed = claims(analysis.evidence)
    if claimed is None or isinstance(given, Mapping) or not np.iterable(given):
        return given
    pair_of = dict(zip(claimed, analysis.evidence.family.names, strict=True))
    listed = [given] if isinstance(given, str) else list(given)
    for each in listed:
        turned = " > ".join(str(each).split(" > ")[::-1])
        if turned in pair_of and str(each) not in pair_of:
            raise InputError(f"{each!r} cannot be claimed; for this pair only {turned!r} can")
    return [pair_of.get(each, each) if isinstance(each, str) else each for each in listed]


def _claim(analysis: Analysis, names: Iterable[Name]) -> Claim:
    chosen = mask_of(analysis.evidence.family, _as_names(analysis, names))
    return Claim(chosen, int(chosen.sum()))


def _prepare(outcome: Outcome, budget: float | None) -> tuple[Search, int]:
    """Return the search and its work; a larger budget may afford a better search."""
    search, work = outcome.search, check_budget(budget, outcome.budget)
    if work > outcome.budget:
        search = select(search.suite, search.space, outcome.ranking, work)
    return search, work


def _require_alpha_free(analysis: Analysis) -> None:
    if not analysis.suite.alpha_free:
        raise InputError(
            f"the {analysis.method.name} suite depends on alpha, so choosing the level after "
            "seeing the data would void the guarantee; fix alpha beforehand, or use a suite that "
            "is free of it (eBH+, intervals, or a Suite with alpha_free=True)"
        )


def _ran_out(work: int) -> str:
    return f"the budget of {work:,} ran out; raise it with {option('budget')}"
