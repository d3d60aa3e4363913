"""A part that is known only through a decider's answers."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from epartition._numeric import Indices, Mask
from epartition.solver.consequences import implied_clauses
from epartition.solver.decider import Answer, Decider, elements, to_bits
from epartition.solver.formulas import AnyOf, Truth, operands_of
from epartition.solver.listing import QUICK, Priced
from epartition.solver.space import FALSE, OPEN, TRUE, Clauses, Part, State
from epartition.solver.tables import TablePart
from epartition.solver.work import Exhausted, Meter

_LONGEST_CLASH = 8  # longer ones seldom recur
_MOST_CLASHES = 300  # for each claim, so that looking through them stays cheaper than asking


class SearchedPart(Part):
    """The patterns that a decider does not refute.

    What is remembered between questions saves time, and changes no answer and no charge. `spare`
    is the work that it may spend on a shortcut without being asked.
    """

    _listing_proven = True  # whether the decider answered every question behind `_listed`

    def __init__(self, members: Indices, decider: Decider, spare: float = QUICK) -> None:
        self.members, self._decider, self._spare = members, decider, spare
        self.effort = decider.effort * (2 + len(members)) // 2
        self._row_cost = 2 * decider.effort
        self._clashes: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
        self._table: Priced[Mask] = Priced()
        self._listed: TablePart | None = None
        self._decided = True

    @property
    def decided(self) -> bool:
        """False once a pattern has been counted as possible without proof."""
        return self._decided

    def metered(self, meter: Meter) -> "SearchedPart":
        """Return a twin that charges to `meter` what its answers take beyond `effort`."""

        def twin() -> SearchedPart:
            decider = self._decider.metered(meter)
            return self if decider is self._decider else _MeteredPart(self, decider)

        return meter.keep(self, twin)

    def _note_undecided(self) -> None:
        self._decided = False

    def _ask(self, true: int, false: int, latest: int | None = None) -> Answer:
        """Put claims to the decider, unless a known clash with the `latest` one refutes them."""
        if latest is not None:
            for held, failed in self._clashes[latest, true >> latest & 1]:
                if true & held == held and false & failed == failed:
                    return Answer(clash=held | failed)
        answer = self._decider.decide(true | self._decider.rules, false)
        if answer.clash is not None:
            self._remember(true & answer.clash, false & answer.clash)
        elif answer.witness is None:
            self._note_undecided()
        return answer

    def _remember(self, true: int, false: int) -> None:
        if (true | false).bit_count() <= _LONGEST_CLASH:
            for member in elements(true | false):
                if len(known := self._clashes[member, true >> member & 1]) < _MOST_CLASHES:
                    known.append((true, false))

    def _solutions(self, ask: Callable[[int, int, int], Answer]) -> Iterator[list[int]]:
        from epartition.solver.all_patterns import solutions

        return solutions(len(self.members), ask)

    def patterns(self) -> Iterator[Mask]:
        """Yield every possible pattern once, lazily."""
        self.table(self._spare / 4)  # a small part may be walked through many times
        if self._listed is not None:
            return self._listed.patterns()
        return (np.array(solution, dtype=bool) for solution in self._solutions(self._ask))

    def table(self, work: float) -> Mask | None:
        """Return the possible patterns as rows, if `work` is enough to prove every one."""
        table = self._unrefuted(work)
        return table if self._listing_proven else None

    def _unrefuted(self, work: float) -> Mask | None:
        return self._table.get(work, self._list) if work >= self._row_cost else None

    def _list(self, work: float) -> tuple[Mask, float] | None:
        too_many = int(min(work / self._row_cost, 2**30)).bit_length()
        if self._decider.count_independent(too_many) == too_many:
            return None
        rows, proven = [], True

        def ask(true: int, false: int, latest: int) -> Answer:
            nonlocal proven
            answer = self.metered(meter)._ask(true, false, latest)
            proven = proven and answer != Answer()
            return answer

        with Meter(work) as meter:
            try:
                for solution in self._solutions(ask):
                    meter.spend(self._row_cost)
                    rows.append(bytes(solution))
            except Exhausted:
                return None
        table = np.frombuffer(b"".join(rows), dtype=bool).reshape(len(rows), len(self.members))
        self._listed, self._listing_proven = TablePart(self.members, table), proven
        return table, meter.spent

    def is_possible(self, pattern: Mask) -> bool:
        """Decide whether exactly these members can be true."""
        if self._listed is not None:
            return self._listed.is_possible(pattern)
        return self.decide(pattern) is not False

    def decide(self, pattern: Mask) -> bool | None:
        """Like `is_possible`, but return None if the decider gives up."""
        if self._listed is not None and self._listing_proven:
            return self._listed.is_possible(pattern)
        answer = self._ask(to_bits(pattern), to_bits(~pattern))
        return None if answer == Answer() else answer.clash is None

    def propagate(self, state: State) -> State | None:
        """Fill in each open member whose other value is refuted."""
        if self._listed is not None:
            return self._listed.propagate(state)
        true, false = to_bits(state == TRUE), to_bits(state == FALSE)
        first, clash = self._ask(true, false)
        if clash is not None:
            return None
        forced = state.copy()
        if first is None:
            return forced
        varying = 0  # the members that some witness has shown to take both values
        for member in np.flatnonzero(state == OPEN).tolist():
            if varying & (bit := 1 << member):
                continue
            witness, clash = self._ask(true | bit & ~first, false | bit & first, member)
            if clash is not None:
                forced[member] = TRUE if first & bit else FALSE
            elif witness is not None:
                varying |= witness ^ first
        return forced

    def clauses(self) -> Clauses:
        """Return the relations that are clauses, and the short ones that a bounded search finds."""
        return self._clauses

    @cached_property
    def _clauses(self) -> Clauses:
        declared = []
        for rule in self._decider.statements[len(self.members) :]:
            operands = operands_of(AnyOf, rule)
            claims = [each for each in operands if isinstance(each, Truth)]
            if len(claims) == len(operands) <= _LONGEST_CLASH:
                declared.append([(c.hypothesis + 1) * (1 if c.value else -1) for c in claims])
        return implied_clauses(self._listed_quickly() or self, declared, 2 * self._spare)

    def _listed_quickly(self) -> TablePart | None:
        return None if self._unrefuted(self._spare) is None else self._listed

    def sizes(self) -> Mask:
        """Mark the sizes that a pattern may have: exactly, if the patterns are few."""
        listed = self._listed_quickly()
        return super().sizes() if listed is None else listed.sizes()


class _MeteredPart(SearchedPart):
    """One question's twin of a part."""

    def __init__(self, original: SearchedPart, decider: Decider) -> None:
        super().__init__(original.members, decider)
        self._original = original
        self._given_up: set[tuple[int, int]] = set()

    def _ask(self, true: int, false: int, latest: int | None = None) -> Answer:
        """Ask, unless the decider has already taken all its steps over these claims."""
        if (true, false) in self._given_up:
            return Answer()
        if (answer := super()._ask(true, false, latest)) == Answer():
            self._given_up.add((true, false))
        return answer

    def _note_undecided(self) -> None:
        self._original._note_undecided()
