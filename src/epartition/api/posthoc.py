"""The post hoc questions in the user's terms: names go in, and names or verdicts come out."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

import numpy as np

from epartition._checks import Name, check_alpha, listing
from epartition._interface import either, option
from epartition._notes import warn
from epartition._numeric import Indices, Mask
from epartition.analysis import Analysis
from epartition.api.verdict import Verdict
from epartition.display.hypothesis_table import claims
from epartition.display.sentences import bound
from epartition.engine import questions, worth
from epartition.engine.budget import Budget, Exhausted, check_budget
from epartition.engine.largest import largest_set, worst_proportion
from epartition.engine.outcome import Outcome, adjusted_p, solve
from epartition.engine.search import Claim, Search, Witness
from epartition.engine.select import select
from epartition.engine.worth import Estimate
from epartition.errors import InputError, UndecidedError
from epartition.spec.family import Family, declaration, describe, gates_of, mask_of, names_at
from epartition.suites.methods import METHODS
from epartition.suites.shapes import Familywise

if TYPE_CHECKING:
    import pandas as pd

_Value = TypeVar("_Value")


class Selection(NamedTuple):
    """An admissible set, and what the budget left in doubt about its being the best."""

    names: tuple[Any, ...]
    doubt: str | None


class Answer(NamedTuple, Generic[_Value]):
    """A value that is safe to use, and any reason why it may not be the best."""

    value: _Value
    doubt: str | None

    def warned(self) -> _Value:
        """Return the value, and raise the doubt as a warning."""
        if self.doubt:
            warn(self.doubt)
        return self.value


def check(analysis: Analysis, names: Iterable[Name], budget: float | None = None) -> Verdict:
    """Tell whether these hypotheses may be rejected as a set, and what the set is worth."""
    chosen, outcome = _chosen(analysis, names), _prepare(analysis.outcome, budget)
    verdict = _judge(analysis, outcome, Claim(chosen, int(chosen.sum())))
    quick = replace(outcome, budget=min(outcome.budget, worth.QUICK)) if budget is None else outcome
    level = _level(analysis, quick, chosen, admissible=verdict.status == "admissible")
    count = worth.true_discoveries(outcome.search, chosen, Budget(quick.budget))
    return replace(
        verdict,
        min_alpha=level.value,
        true_discoveries=count.value,
        exact=level.exact and count.exact,
        worth=_worth_in_words(analysis, int(chosen.sum()), level, count) if chosen.any() else "",
    )


def _judge(analysis: Analysis, outcome: Outcome, claim: Claim) -> Verdict:
    family = analysis.evidence.family
    for gated, lacking in gates_of(family).shut(claim.chosen).items():
        name, others = (listing(names_at(family, each)) for each in ([gated], lacking))
        return Verdict("refuted", None, f"a gate is shut: {name} is reported only with {others}")
    if claim.total and not np.array_equal(claim.chosen, analysis.mask):
        try:
            with Budget(outcome.budget) as meter:
                witness = questions.settle(outcome.search, claim, meter)
        except Exhausted:
            return Verdict("unknown", None, _ran_out(outcome))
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


def _worth_in_words(
    analysis: Analysis, size: int, level: Estimate[float], count: Estimate[int]
) -> str:
    about = "about " if analysis.evidence.approximate else ""
    confidence = f"with {about}{100 * (1 - analysis.suite.alpha):g}% confidence"
    if analysis.level_chosen_afterwards:
        confidence += " had that been fixed beforehand"
    if size == 1:
        real = f"It is {'' if count.value else 'not shown to be '}a true discovery, {confidence}"
    elif count.value:
        verb = "is a true discovery" if count.value == 1 else "are true discoveries"
        real = f"At least {count.value:,} of these {size:,} {verb}, {confidence}"
    else:
        real = f"None of these {size:,} is shown to be a true discovery {confidence}"
    real += "" if count.exact else " (a cautious count: the best may be higher)"
    if math.isinf(level.value):
        supports = "supports" if level.exact else "was shown to support"
        return f"{real}, however the set was chosen. No level {supports} the set as a whole"
    return (
        f"{real}. The set's level is {'' if level.exact else 'at most '}{level.value:.3g}: the "
        f"share of false discoveries in a set, divided by its level, averages {about}at most 1, "
        "which is no bound on the FDR. Both hold however the set was chosen"
    )


def fwer(analysis: Analysis, budget: float | None = None) -> Selection:
    """Find the hypotheses that are admissible alone."""
    outcome = _prepare(analysis.outcome, budget)
    if analysis.familywise:
        members, undecided = outcome.rejected, outcome.upper_bound - len(outcome.rejected)
    else:
        with Budget(outcome.budget) as meter:
            members, undecided = questions.singletons(outcome.search, outcome.candidates, meter)
    doubt = f"this set controls the FWER, but {undecided} more might too: {_ran_out(outcome)}"
    return Selection(names_at(analysis.evidence.family, members), doubt if undecided else None)


def familywise_hint(analysis: Analysis) -> str:
    """Point to the methods that are made for the familywise rate, unless one of them is in use."""
    fitting = [m for m in METHODS.values() if m.rate == "FWER" and m.fits(analysis.evidence)]
    if analysis.familywise or not fitting:
        return ""
    choices = " or ".join(option("method", method.name) for method in fitting)
    return (
        f"for the familywise rate, {choices} usually finds more; choose it before seeing the data"
    )


def largest(
    analysis: Analysis,
    within: Iterable[Name] | None = None,
    including: Iterable[Name] = (),
    at_most: int | None = None,
    budget: float | None = None,
) -> Selection:
    """Find a largest admissible set within these limits."""
    family, outcome = analysis.evidence.family, _prepare(analysis.outcome, budget)
    chain, required, most = _candidates(analysis, outcome.candidates, within, including, at_most)
    search, work, reported = outcome.search, outcome.budget, outcome.rejected
    fits = len(reported) <= most and set(chain[:required]) <= set(reported) <= set(chain)
    with Budget(work) as meter:
        found = largest_set(search, chain, required, most, meter, reported if fits else None)
    if found.members is None:
        wanted = listing(names_at(family, chain[:required]))
        if found.exact:
            raise InputError(f"no admissible set within these limits includes {wanted}")
        raise UndecidedError(f"no admissible set with {wanted} was found: {_ran_out(outcome)}")
    doubt = f"this set is admissible but not proven largest: {_ran_out(outcome)}"
    names = names_at(family, outcome.ranking.sort(found.members))
    return Selection(names, None if found.exact else doubt)


def _candidates(
    analysis: Analysis,
    ranking: Indices,
    within: Iterable[Name] | None,
    including: Iterable[Name],
    at_most: int | None,
) -> tuple[Indices, int, int]:
    """Return the hypotheses that `largest` may use, the required ones first, and two counts."""
    family, required = analysis.evidence.family, _chosen(analysis, including)
    allowed = np.ones_like(required) if within is None else _chosen(analysis, within)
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
    outcome = _prepare(analysis.outcome, budget)
    work, first = outcome.budget, len(outcome.rejected)
    try:
        for members in questions.admissible_sets(outcome.search, outcome.candidates, first, work):
            yield frozenset(names_at(analysis.evidence.family, members))
    except Exhausted:
        raise UndecidedError(f"there may be more admissible sets: {_ran_out(outcome)}") from None


def least_level(
    analysis: Analysis, names: Iterable[Name], budget: float | None = None
) -> Answer[float]:
    """Find the level of these hypotheses as a set, gates aside."""
    chosen, outcome = _chosen(analysis, names), _prepare(analysis.outcome, budget)
    level = _level(analysis, outcome, chosen, admissible=np.array_equal(chosen, analysis.mask))
    doubt = f"this level is safe, but only an upper bound on the least: {_ran_out(outcome)}"
    return Answer(level.value, None if level.exact else doubt)


def _level(analysis: Analysis, outcome: Outcome, chosen: Mask, admissible: bool) -> Estimate[float]:
    suite = analysis.suite

    def search_at(alpha: float) -> Search:
        return select(suite.at(alpha), outcome.search.space, outcome.ranking, outcome.budget)

    if not chosen.any():
        return Estimate(0.0, True)
    with Budget(outcome.budget) as meter:
        if not suite.alpha_free:
            return worth.fixed_level(outcome.search, chosen, admissible, meter)
        level = worth.free_level(search_at, chosen, meter)
    if admissible and not level.exact:
        return Estimate(min(level.value, suite.alpha), False)
    return level


def true_discoveries(
    analysis: Analysis, names: Iterable[Name] | None = None, budget: float | None = None
) -> Answer[int]:
    """Count the hypotheses among these, or among the rejected, that are surely false."""
    chosen = analysis.mask if names is None else _chosen(analysis, names)
    outcome = _prepare(analysis.outcome, budget)
    with Budget(outcome.budget) as meter:
        count = worth.true_discoveries(outcome.search, chosen, meter)
    doubts = []
    if analysis.level_chosen_afterwards:
        doubts.append("this count has confidence 1 - alpha only if alpha was fixed beforehand")
    if not count.exact:
        doubts.append(
            "this count is safe, but only a lower bound on the best: the null sets are too many "
            f"to list within the budget of {outcome.budget:,}"
        )
    return Answer(count.value, "; ".join(doubts) or None)


def with_adjusted_p(analysis: Analysis) -> Analysis:
    """Return the analysis with adjusted p-values to show, or refuse a method that has none."""
    if analysis.familywise:
        return analysis
    if analysis.method.name != "bh+":
        raise InputError(
            f"the {analysis.method.name} suite has no adjusted p-values, since what it allows for "
            "a hypothesis depends on the rest of the set; tukey+, holm+ and bh+ have them, and "
            f"{either('min_alpha', '--check')} gives the level of any set"
        )
    return replace(analysis, adjusted_asked=True)


def adjusted_series(analysis: Analysis, budget: float | None = None) -> "pd.Series[float]":
    """Return the adjusted p-values by name, with a warning if any is only an upper bound."""
    import pandas as pd

    family, shown = analysis.evidence.family, with_adjusted_p(analysis)
    adjusted = shown.adjusted if budget is None else adjusted_p(analysis.outcome, budget)
    assert adjusted is not None
    labels: Any = declaration(family).labels
    index = pd.Index(labels, name="hypothesis", tupleize_cols=False)
    series = pd.Series(adjusted.p, index, name="adjusted_p", copy=True)
    series.attrs["upper_bounds"] = bounds = names_at(family, np.flatnonzero(adjusted.is_bound))
    if bounds:
        warn(
            f"{len(bounds):,} adjusted p-values are safe, but only upper bounds (attrs"
            f"['upper_bounds'] names them): the budget ran out; raise it with {option('budget')}"
        )
    return series


def at(analysis: Analysis, alpha: float, budget: float | None) -> Analysis:
    """Return the analysis at another level."""
    if not analysis.suite.alpha_free:
        raise InputError(
            f"the {analysis.method.name} suite depends on alpha, so choosing the level after "
            "seeing the data would void the guarantee; fix alpha beforehand, or use a suite that "
            "is free of it (eBH+, intervals, or a Suite with alpha_free=True)"
        )
    suite = analysis.suite.at(check_alpha(alpha))
    work = check_budget(budget, analysis.outcome.budget)
    outcome = solve(suite, analysis.evidence.family, work)
    return replace(analysis, outcome=outcome, level_chosen_afterwards=True)


def worst_mistake(analysis: Analysis, true: Mask) -> float:
    """Return the worst false discovery proportion of any admissible set; NaN if out of budget."""
    outcome = analysis.outcome
    if analysis.familywise:
        return float(true[outcome.rejected].any())
    try:
        chain = outcome.ranking.sort(np.arange(len(true)))
        return worst_proportion(outcome.search, chain, true, Budget(outcome.budget))
    except Exhausted:
        return np.nan


def spellings(analysis: Analysis) -> dict[Any, Any]:
    """Map each claim of direction, such as "a > b", to the name of its pair."""
    claimed = claims(analysis.evidence)
    return dict(zip(claimed, analysis.evidence.family.names, strict=True)) if claimed else {}


def _chosen(analysis: Analysis, given: Any) -> Mask:
    """Mark the hypotheses that are named, by their own names or by their claims."""
    family = analysis.evidence.family
    if isinstance(given, Mapping) or not np.iterable(given) or not (pair_of := spellings(analysis)):
        return mask_of(family, given)
    listed = [given] if isinstance(given, str) else list(given)
    for each in listed:
        turned = " > ".join(str(each).split(" > ")[::-1])
        if turned in pair_of and str(each) not in pair_of:
            raise InputError(f"{each!r} cannot be claimed; for this pair only {turned!r} can")
    return mask_of(family, [pair_of.get(n, n) if isinstance(n, str) else n for n in listed])


def _prepare(outcome: Outcome, budget: float | None) -> Outcome:
    """Return the outcome with a question's budget; a larger one may afford a better search."""
    search, work = outcome.search, check_budget(budget, outcome.budget)
    if work > outcome.budget:
        if isinstance(search.suite, Familywise):
            return solve(search.suite, outcome.family, work, search.space)
        search = select(search.suite, search.space, outcome.ranking, work)
    return replace(outcome, search=search, budget=work)


def _ran_out(outcome: Outcome) -> str:
    if not outcome.search.space.decided:
        return "the solver could not decide whether some null sets are possible"
    return f"the budget of {outcome.budget:,} ran out; raise it with {option('budget')}"
