"""What every procedure returns."""

import functools
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any, Protocol, Self

import numpy as np

from epartition._checks import Name, check_alpha, listing
from epartition._numeric import Indices, Mask
from epartition.engine import questions
from epartition.engine.budget import Budget, Exhausted, check_budget
from epartition.engine.largest import largest_set, worst_proportion
from epartition.engine.outcome import Outcome, solve
from epartition.engine.search import Claim, Search
from epartition.engine.select import select
from epartition.engine.verdict import Verdict
from epartition.errors import EpartitionWarning, InputError, UndecidedError
from epartition.solver.space import Space
from epartition.spec.family import Family, describe, mask_of, names_at

if TYPE_CHECKING:
    import pandas as pd


class Display(Protocol):
    """How a result is shown. The engine decides; it leaves tables and text to this."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader should know about the input."""

    def table(self, result: "Result") -> "pd.DataFrame":
        """Return one row for each hypothesis."""

    def text(self, result: "Result") -> str:
        """Render for a terminal."""

    def html(self, result: "Result") -> str:
        """Render for a notebook."""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A set of rejections that is proven admissible, and the means to ask about any other.

    The false discovery rate is controlled over all admissible sets at once, so any of them may be
    picked after seeing the data. Each question takes a `budget` of work, which defaults to the
    one that the result was computed with.

    The calibrated suite never proposes a hypothesis with p > alpha: `fwer`, `largest` and `sets`
    choose among the others, unless it is named in `including`. `check` judges any set.
    """

    _outcome: Outcome
    _display: Display

    @property
    def family(self) -> Family:
        """The hypotheses."""
        return self._outcome.family

    @property
    def method(self) -> str:
        """The suite: "calibrated", "by+", "ebh+", "su+", "intervals" or "custom"."""
        return self._outcome.search.suite.method

    @property
    def alpha(self) -> float:
        """The level."""
        return self._outcome.search.suite.alpha

    @property
    def alpha_free(self) -> bool:
        """Whether the level may be chosen after seeing the data, with `at` and `min_alpha`."""
        return self._outcome.search.suite.alpha_free

    @property
    def budget(self) -> int:
        """The work that the search was allowed."""
        return self._outcome.budget

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader should know about the input, such as rows that were dropped."""
        return self._display.notes

    @functools.cached_property
    def rejected(self) -> tuple[Any, ...]:
        """The names of the rejected hypotheses, strongest first."""
        return names_at(self.family, self._outcome.rejected)

    @property
    def mask(self) -> Mask:
        """Which hypotheses are rejected, in the family's order."""
        return Claim.of(self._outcome.rejected, len(self.family)).chosen

    @property
    def upper_bound(self) -> int:
        """The most rejections that a larger budget could give."""
        return self._outcome.upper_bound

    @property
    def exact(self) -> bool:
        """Whether no longer prefix of the ranking is admissible; with no ranking, no larger set."""
        return self.upper_bound == len(self._outcome.rejected)

    def check(self, names: Iterable[Name], *, budget: float | None = None) -> Verdict:
        """Tell whether these hypotheses may be rejected as a set; if not, give a witness."""
        claim = self._claim(names)
        if not claim.total or np.array_equal(claim.chosen, self.mask):
            return self._admissible()
        search, work = self._prepare(budget)
        try:
            with Budget(work) as meter:
                witness = questions.settle(search, claim, meter)
        except Exhausted:
            return Verdict("unknown", None, _ran_out(work))
        if witness is None:
            return self._admissible()
        wrong = np.count_nonzero(witness.true & claim.chosen)
        share = (
            f"{wrong} of these {claim.total} rejections" if claim.total > 1 else "this rejection"
        )
        return Verdict(
            "refuted",
            frozenset(names_at(self.family, np.flatnonzero(witness.true))),
            f'the evidence is too weak against "{describe(self.family, witness.true)}", under '
            f"which {share} would be false (α·e = {witness.level:.3g} < {wrong}/{claim.total})",
        )

    def fwer(self, *, budget: float | None = None) -> tuple[Any, ...]:
        """Return the hypotheses that are admissible alone: together they control the FWER."""
        search, work = self._prepare(budget)
        with Budget(work) as meter:
            members, undecided = questions.singletons(search, self._outcome.ranking.order, meter)
        if undecided:
            _warn(f"this set controls the FWER, but {undecided} more might too: {_ran_out(work)}")
        return names_at(self.family, members)

    def largest(
        self,
        within: Iterable[Name] | None = None,
        including: Iterable[Name] = (),
        at_most: int | None = None,
        *,
        budget: float | None = None,
    ) -> tuple[Any, ...]:
        """Return a largest admissible set of any shape, strongest first.

        Parameters
        ----------
        within : names, optional
            Choose from these only.
        including : names
            These must be in the set. It is an error if no admissible set holds them.
        at_most : int, optional
            The largest size allowed.

        Warns
        -----
        EpartitionWarning
            If the budget ended first. The set is then admissible, but not proven largest.
        """
        chain, required, most = self._candidates(within, including, at_most)
        search, work = self._prepare(budget)
        reported = self._outcome.rejected
        fits = len(reported) <= most and set(chain[:required]) <= set(reported) <= set(chain)
        with Budget(work) as meter:
            found = largest_set(search, chain, required, most, meter, reported if fits else None)
        if found.members is None:
            wanted = listing(names_at(self.family, chain[:required]))
            if found.exact:
                raise InputError(f"no admissible set within these limits includes {wanted}")
            raise UndecidedError(f"no admissible set with {wanted} was found: {_ran_out(work)}")
        if not found.exact:
            _warn(f"this set is admissible but not proven largest: {_ran_out(work)}")
        return names_at(self.family, self._outcome.ranking.sort(found.members))

    def sets(self, *, budget: float | None = None) -> Iterator[frozenset[Any]]:
        """Yield the non-empty admissible sets, lazily. Each may take the whole budget.

        Raises
        ------
        UndecidedError
            If the budget ends before the next set is found; the iterator never just stops short.
        """
        search, work = self._prepare(budget)
        ranking, first = self._outcome.ranking.order, len(self._outcome.rejected)
        try:
            for members in questions.admissible_sets(search, ranking, first, work):
                yield frozenset(names_at(self.family, members))
        except Exhausted:
            raise UndecidedError(f"there may be more admissible sets: {_ran_out(work)}") from None

    def min_alpha(self, names: Iterable[Name], *, budget: float | None = None) -> float:
        """Return the least level at which these hypotheses are admissible; above 1 if at none."""
        self._require_alpha_free()
        claim, work = self._claim(names), check_budget(budget, self.budget)
        if not claim.total:
            return 0.0
        search, ranking = self._outcome.search, self._outcome.ranking
        try:
            with Budget(work) as meter:
                return questions.least_alpha(
                    lambda alpha: select(search.suite.at(alpha), search.space, ranking, work),
                    claim,
                    meter,
                )
        except Exhausted:
            raise UndecidedError(f"the least level is unknown: {_ran_out(work)}") from None

    def at(self, alpha: float, *, budget: float | None = None) -> Self:
        """Return the result at another level, which may be chosen after seeing the data."""
        self._require_alpha_free()
        suite = self._outcome.search.suite.at(check_alpha(alpha))
        return replace(self, _outcome=solve(suite, self.family, check_budget(budget, self.budget)))

    def table(self) -> "pd.DataFrame":
        """Return a DataFrame with one row for each hypothesis, in the family's order."""
        return self._display.table(self)

    def letters(self) -> Any:
        """Return the compact letter display; for results of `pairwise` only."""
        raise InputError("letters need groups compared in pairs; use pairwise()")

    def plot(self, *args: Any, **kwargs: Any) -> Any:
        """Draw the groups and their differences; for results of `pairwise` only."""
        raise InputError("a plot needs groups compared in pairs; use pairwise()")

    def __repr__(self) -> str:
        return self._display.text(self)

    def _repr_html_(self) -> str:
        return self._display.html(self)

    def _admissible(self) -> Verdict:
        reason = f"rejecting this set keeps the false discovery rate at most {self.alpha:g}"
        return Verdict("admissible", None, reason)

    def _claim(self, names: Iterable[Name]) -> Claim:
        chosen = mask_of(self.family, names)
        return Claim(chosen, int(chosen.sum()))

    def _prepare(self, budget: float | None) -> tuple[Search, int]:
        """Return the search and its work; a larger budget may afford a better search."""
        search, work = self._outcome.search, check_budget(budget, self.budget)
        if work > self.budget:
            search = select(search.suite, search.space, self._outcome.ranking, work)
        return search, work

    def _candidates(
        self, within: Iterable[Name] | None, including: Iterable[Name], at_most: int | None
    ) -> tuple[Indices, int, int]:
        """Return the hypotheses that `largest` may use, the required ones first, and two counts."""
        required = mask_of(self.family, including)
        allowed = np.ones_like(required) if within is None else mask_of(self.family, within)
        if (stray := required & ~allowed).any():
            names = listing(names_at(self.family, np.flatnonzero(stray)))
            raise InputError(f"including must lie inside within; {names} does not")
        if at_most is not None and not (
            isinstance(at_most, Integral) and at_most >= required.sum()
        ):
            raise InputError(
                f"at_most must be a whole number, at least the {required.sum()} hypotheses in "
                f"including; got {at_most!r}"
            )
        ranking = self._outcome.ranking.order
        chain = np.append(np.flatnonzero(required), ranking[(allowed & ~required)[ranking]])
        return chain, int(required.sum()), len(chain) if at_most is None else int(at_most)

    def _require_alpha_free(self) -> None:
        if not self.alpha_free:
            raise InputError(
                f"the {self.method} suite depends on alpha, so choosing the level after seeing the "
                "data would void the guarantee; fix alpha beforehand, or use a suite that is free "
                "of it (eBH+, intervals, or a Suite with alpha_free=True)"
            )


def without_restrictions(result: Result, budget: float | None) -> Result:
    """Return what the same evidence gives when none of the family's logic is used."""
    suite = result._outcome.search.suite.unrestricted()
    outcome = solve(suite, result.family, budget, Space(len(result.family)))
    return replace(result, _outcome=outcome)


def worst_mistake(result: Result, true: Mask) -> float:
    """Return the worst false discovery proportion of any admissible set; NaN if out of budget."""
    outcome = result._outcome
    try:
        chain = outcome.ranking.sort(np.arange(len(true)))
        return worst_proportion(outcome.search, chain, true, Budget(result.budget))
    except Exhausted:
        return np.nan


def _ran_out(work: int) -> str:
    return f"the budget of {work:,} ran out; raise it with budget= or --budget"


def _warn(message: str) -> None:
    warnings.warn(message, EpartitionWarning, stacklevel=3)
