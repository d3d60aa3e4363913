"""Closed testing over the possible null sets.

A null set *survives* at a level if its local test does not reject it there. A hypothesis is
rejected if it lies in no survivor, and its adjusted p-value is the level at which the last one
that holds it falls.
"""

import bisect
import contextlib
import copy
import functools
import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from epartition._numeric import Floats, Indices, Mask, at_most
from epartition.engine.additive.tree import AdditiveSearch
from epartition.engine.budget import Budget, Exhausted
from epartition.engine.cliques import CliquePartitions
from epartition.engine.questions import settle
from epartition.engine.ranking import Ranking
from epartition.engine.search import Claim, Search, Witness
from epartition.solver.combine import size_superset
from epartition.solver.equalities import EqualityPart
from epartition.solver.implications import ImplicationPart
from epartition.solver.space import FALSE, OPEN, TRUE, Part, Space
from epartition.suites.shapes import Familywise

_MOST_LISTED = 120_000  # the work of listing one part
_STEP_EFFORT = 100  # of any look for a survivor
_GROWTH = 4  # of the work allowed for one hypothesis, from each pass to the next
_RUNGS = 30  # levels at which the largest survivor bounds all adjusted p-values at once
_NARROW = 1.3  # bounds within this factor are not worth halving


class Adjusted(NamedTuple):
    """Adjusted p-values in the family's order, and which of them are only upper bounds."""

    p: Floats
    is_bound: Mask


class ClosedTesting(Search):
    """A set is admissible exactly if each of its members is rejected.

    Attributes
    ----------
    rejected, retained : ndarray of bool
        The hypotheses that are known to lie in no survivor, and in some. Gates play no part.
    """

    suite: Familywise

    def __init__(self, suite: Familywise, space: Space, ranking: Ranking) -> None:
        super().__init__(suite, space)
        self.gates, self._ranking = ranking.gates, ranking.ungated
        self._stepwise = suite.keeps_order and not space.parts
        small = np.count_nonzero(at_most(suite.local_p(1), suite.alpha))
        order, bounds = self._step_down(int(small) if self._stepwise else space.size)
        self.rejected = Claim.of(order[at_most(bounds, suite.alpha)], space.size).chosen
        self.retained = ~self.rejected & self._stepwise

    def _step_down(self, count: int) -> tuple[Indices, Floats]:
        """Bound the adjusted p-values of the strongest `count`, by the possible sizes alone.

        This is Shaffer's (1986) method. If nothing is restricted it is Holm's, and exact.
        """
        order, sizes = self._ranking.top(count), self.space.size - np.arange(count)
        if self.space.parts:
            possible = np.append(0, size_superset(self.space))
            sizes = possible[np.searchsorted(possible, sizes, side="right") - 1]
        local = np.where(sizes, self.suite.local_p(np.maximum(sizes, 1), order), 0.0)
        return order, np.maximum.accumulate(local)

    def relax(self, claim: Claim) -> Witness | None:
        """Use only what is known already."""
        unproven = claim.chosen & ~self.rejected
        return Witness(unproven, 0.0) if unproven.any() else None

    def refute(self, claim: Claim, budget: Budget) -> Witness | None:
        """Seek a survivor for each member that is not known to be rejected, weakest first."""
        unproven = self._ranking.sort(np.flatnonzero(claim.chosen & ~self.rejected))
        if self._stepwise and len(unproven):
            return Witness(~self.rejected, 0.0)
        survivors = _Survivors(self.suite, self.space, budget)
        for member in unproven[::-1].tolist():
            if (true := survivors.find(self.suite.alpha, member)) is not None:
                return Witness(true, 0.0)
        return None

    def decided(self, budget: Budget) -> Self:
        """Return a twin that has rejected or retained all the hypotheses that it could afford."""
        twin, alpha = copy.copy(self), self.suite.alpha
        if not (undecided := ~(self.rejected | self.retained)).any():
            return twin
        twin.rejected, twin.retained = self.rejected.copy(), self.retained.copy()
        survivors = _Survivors(self.suite, self.space, budget)

        def decide(member: int | None) -> None:
            if (true := survivors.find(alpha, member)) is not None:
                twin.retained |= true
            elif member is not None:
                twin.rejected[member] = True
            if member is None:
                twin.rejected |= at_most(survivors.bounds(alpha), alpha)
            undecided[twin.rejected | twin.retained] = False

        if survivors.finds_largest:
            with contextlib.suppress(Exhausted), budget.capped(budget.left / 2):
                decide(None)
        _in_passes(decide, self._ranking.order, undecided, budget)
        return twin

    def adjusted(self, budget: Budget) -> Adjusted:
        """Close in on each adjusted p-value: survivors raise it, and their absence lowers it."""
        size, alpha = self.space.size, self.suite.alpha
        order, bounds = self._step_down(1 + size // 8 if self._stepwise else size)
        if len(order) < size and bounds[-1] < 1:  # or else the rest are 1 too, and need no sorting
            order, bounds = self._step_down(size)
        lower, upper = np.zeros(size), np.ones(size)
        upper[order] = np.minimum(bounds, 1.0)
        if self._stepwise:
            return Adjusted(upper, np.zeros(size, dtype=bool))
        upper[self.rejected] = np.minimum(upper[self.rejected], alpha)
        survivors, undecided = _Survivors(self.suite, self.space, budget), upper > 0

        def probe(level: float, member: int | None) -> bool:
            if (true := survivors.find(level, member)) is not None:
                local = survivors.local_p(int(np.count_nonzero(true)))[true].min()
                lower[true] = np.maximum(lower[true], local)
            elif member is not None:
                upper[member] = level
            if member is None:
                np.minimum(upper, np.maximum(level, survivors.bounds(level)), out=upper)
            undecided[at_most(upper, lower)] = False
            return true is not None

        def narrow(member: int) -> None:
            survived = False
            while undecided[member]:
                low, high = float(lower[member]), float(upper[member])
                halve = low and not survived and high > _NARROW * low
                survived = probe(math.sqrt(low) * math.sqrt(high) if halve else low, member)

        if survivors.finds_largest:
            for level in np.unique([alpha, *bounds[:: 1 + size // _RUNGS]]).tolist():
                with contextlib.suppress(Exhausted), budget.capped(budget.left / 4):
                    probe(level, None)
        nearest_to_alpha = np.argsort(np.abs(np.arange(size) - self.rejected.sum()), kind="stable")
        _in_passes(narrow, order[nearest_to_alpha], undecided, budget)
        return Adjusted(upper, undecided)


def _in_passes(
    decide: Callable[[int], None], order: Indices, undecided: Mask, budget: Budget
) -> None:
    """Call `decide`, which unmarks what it settles, so that no hard case starves the easy ones."""
    effort, last_pass = Search.effort, False
    while undecided.any() and not last_pass:
        last_pass = budget.left <= effort
        for member in order[undecided[order]].tolist():
            if undecided[member] and budget.left >= _STEP_EFFORT:
                with contextlib.suppress(Exhausted), budget.capped(effort):
                    decide(member)
        effort *= _GROWTH


_Largest = Callable[[Mask, int | None, int], Mask | None]
"""From a part's members that may be true, one that must, and a size: a largest such pattern.

It is None if there is none, and may be if there is none of at least that size.
"""


class _Survivors:
    """Finds survivors, and remembers what it has learnt, for one question.

    Attributes
    ----------
    finds_largest : bool
        Whether each part can give its largest pattern. Otherwise the general search is used.
    """

    def __init__(self, suite: Familywise, space: Space, budget: Budget) -> None:
        self._suite, self._space, self._budget = suite, space, budget
        self._ceilings = {0.0: space.size}  # by level: a size that no survivor exceeds
        self.local_p = functools.lru_cache(1 + (1 << 22) // space.size)(suite.local_p)
        self._listing = min(budget.left / max(len(space.parts), 1), _MOST_LISTED)
        self._solvers = [each for part in space.parts if (each := self._solver(part))]
        self.finds_largest = len(self._solvers) == len(space.parts)
        self._patterns: dict[tuple[int, bytes], Mask | None] = {}
        self._owner = np.full(space.size, -1)
        for number, part in enumerate(space.parts):
            self._owner[part.members] = number

    def bounds(self, level: float) -> Floats:
        """Bound the local p-value of any survivor at this level that holds each hypothesis."""
        size = self._ceiling(level)
        return self.local_p(size) if size else np.zeros(self._space.size)

    def find(self, level: float, member: int | None) -> Mask | None:
        """Return a survivor that holds `member`, or None. With no member, return a largest.

        No survivor of up to s members holds a hypothesis that would reject it at size s. So the
        largest set without those bounds its size afresh, until that set survives itself.
        """
        self._budget.spend(_STEP_EFFORT)
        if member is not None and not self.finds_largest:
            return self._search(level, member)
        size, least = self._ceiling(level), 1
        if member is not None:
            own = functools.partial(self._suite.local_p, rows=member)
            least += bisect.bisect(range(1, size + 1), 0, key=lambda s: not at_most(own(s), level))
        while size >= least:
            self._budget.spend(50 + self._space.size / 20)
            true = self._largest(~at_most(self.local_p(size), level), member, least)
            size = 0 if true is None else int(np.count_nonzero(true))
            if member is None:
                self._ceilings[level] = size
            if size >= least and not at_most(self.local_p(size)[true].min(), level):
                return true
        return None

    def _ceiling(self, level: float) -> int:
        return min(size for below, size in self._ceilings.items() if below <= level)

    def _largest(self, allowed: Mask, member: int | None, least: int) -> Mask | None:
        """Return a largest possible subset of `allowed` with `member`; perhaps None if small."""
        true, parts = allowed.copy(), self._space.parts
        own = -1 if member is None else int(self._owner[member])
        self._budget.spend(5 * len(parts))
        for number, part in enumerate(parts):
            if number != own:
                if (key := (number, true[part.members].tobytes())) not in self._patterns:
                    self._patterns[key] = self._solvers[number](true[part.members], None, 0)
                if (pattern := self._patterns[key]) is None:
                    return None
                true[part.members] = pattern
        if own >= 0:
            members = parts[own].members
            least -= int(np.count_nonzero(true) - np.count_nonzero(true[members]))
            place = int(np.flatnonzero(members == member)[0])
            if (pattern := self._solvers[own](true[members], place, least)) is None:
                return None
            true[members] = pattern
        return true

    def _solver(self, part: Part) -> _Largest | None:
        if isinstance(part, EqualityPart) and part.complete:
            return _among_partitions(part, self._suite.score[part.members], self._budget)
        if isinstance(part, ImplicationPart):
            return functools.partial(_in_hierarchy, part, self._budget)
        table = part.table(self._listing)
        return None if table is None else _among_rows(table, self._budget)

    def _search(self, level: float, member: int) -> Mask | None:
        search = self._general.with_suite(self._suite.at(level))
        self._budget.spend(search.effort / 50)
        witness = settle(search, Claim.of(np.array([member]), self._space.size), self._budget)
        return None if witness is None else witness.true

    @functools.cached_property
    def _general(self) -> AdditiveSearch:
        tables = [part.table(self._listing) for part in self._space.parts]
        return AdditiveSearch(self._suite, self._space, tables)


def _among_partitions(part: EqualityPart, score: Floats, budget: Budget) -> _Largest:
    """Solve all pairs, with the groups numbered by their distance from an outermost one."""
    outermost = part.edges[score.argmax(), 0]
    spokes = np.flatnonzero((part.edges == outermost).any(axis=1))
    others = part.edges[spokes[np.argsort(score[spokes], kind="stable")]].sum(axis=1) - outermost
    edges = np.argsort(np.append(outermost, others))[part.edges]
    graphs: dict[bytes, CliquePartitions] = {}

    def largest(allowed: Mask, member: int | None, least: int) -> Mask | None:
        if (key := np.packbits(allowed).tobytes()) not in graphs:
            graphs[key] = CliquePartitions(edges[allowed], part.order, budget)
        budget.spend(20 + part.order)
        labels = graphs[key].labels(least, None if member is None else edges[member])
        return None if labels is None else labels[edges[:, 0]] == labels[edges[:, 1]]

    return largest


def _in_hierarchy(
    part: Part, budget: Budget, allowed: Mask, member: int | None, least: int
) -> Mask | None:
    """Solve a hierarchy, in which all that is not forced to be false can be true together."""
    budget.spend(part.effort)
    state = np.where(allowed, OPEN, FALSE).astype(np.int8)
    if member is not None:
        state[member] = TRUE
    forced = part.propagate(state)
    return None if forced is None else np.asarray(forced != FALSE)


def _among_rows(table: Mask, budget: Budget) -> _Largest:
    """Solve a part whose patterns are listed."""
    table = table[np.argsort(-table.sum(axis=1), kind="stable")]
    counter = table.astype(np.float32)

    def largest(allowed: Mask, member: int | None, least: int) -> Mask | None:
        budget.spend(10 + table.size / 2000)
        fits = counter @ (~allowed).astype(np.float32) == 0
        if member is not None:
            fits &= table[:, member]
        return table[fits.argmax()] if fits.any() else None

    return largest
