"""Witnesses against suites that know their e-values only between bounds.

Such a suite proves claims with its lower bounds. A set that breaks a claim under those is a *firm*
witness only if it does so under the upper bounds too; otherwise the suite is asked to look closer.
"""

import contextlib
import math
from dataclasses import replace

from epartition.engine.budget import Budget, Exhausted
from epartition.engine.search import Claim, Search, Witness

_LEAST_EFFORT = 1000  # of sharpening a suite once


class Sharpening:
    """Settles claims with a `search` whose suite it replaces by ever sharper ones.

    The suite that it starts from is never changed. So a question that makes its own `Sharpening`
    has one answer, whatever was asked before it.
    """

    def __init__(self, search: Search) -> None:
        self.search = search

    def refute(self, claim: Claim, budget: Budget, effort: float = math.inf) -> Witness | None:
        """Like `Search.refute`, with at most `effort` for each search, but seek a firm witness.

        No further sharpening starts once it has taken `effort` too; what it has gained is kept.
        """
        sharpening = 0.0
        while True:
            start = budget.spent
            with budget.capped(effort):
                witness = self.search.refute(claim, budget)
            if witness is None:
                return None
            if (at_best := self._at_best(witness)).breaks(claim):
                return at_best
            if sharpening > effort:
                raise Exhausted
            before = budget.spent
            budget.spend(_LEAST_EFFORT)
            suite = self.search.suite.sharpened(witness.true, budget.spend_what_is_left_of)
            self.search = self.search.with_suite(suite)
            witness = self.search.witness(witness.true)
            if (at_best := self._at_best(witness)).breaks(claim):
                return at_best
            if witness.breaks(claim):  # the bounds can come no closer
                firm = None
                with contextlib.suppress(Exhausted), budget.capped(effort):
                    firm = self.search.with_suite(suite.optimistic()).refute(claim, budget)
                return firm or replace(witness, firm=False)
            self._sharpen_near(witness, budget, before - start)
            sharpening += budget.spent - before

    def _sharpen_near(self, witness: Witness, budget: Budget, worth: float) -> None:
        """Sharpen around a set that only loose bounds made a witness: its neighbours are alike.

        It goes on until it has taken as much work as the search that it would have saved.
        """
        suite, enough = self.search.suite, budget.spent + worth
        while (
            closer := suite.sharpened_near(witness.true, budget.spend_what_is_left_of)
        ) is not suite:
            budget.spend_what_is_left_of(_LEAST_EFFORT)
            suite = closer
            if budget.spent >= enough or not budget.left:
                break
        self.search = self.search.with_suite(suite)

    def _at_best(self, witness: Witness) -> Witness:
        """Return the set with the largest e-value that any sharper suite could give it."""
        optimistic = self.search.suite.optimistic()
        if optimistic is self.search.suite:
            return witness
        return Witness(witness.true, optimistic.scaled_e(witness.true))
