"""What hypotheses say about one another, found by propagating one or two claims at a time."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations, islice

import numpy as np

from epartition._numeric import Floats, Mask
from epartition.solver.listing import QUICK, open_state
from epartition.solver.space import FALSE, OPEN, TRUE, Clauses, Part, Space, State
from epartition.solver.work import Exhausted, Meter

_CLAUSE_WORK = 2 * QUICK
_MOST_CLAUSES = 50_000

MOST_PAIRS = 1_000
"""The implications, and the exclusions, that a survey lists."""


def _assuming(part: Part, state: State, literal: int) -> State:
    """Propagate one more claim. One that is refuted after all teaches nothing here."""
    trial = state.copy()
    trial[abs(literal) - 1] = TRUE if literal > 0 else FALSE
    forced = part.propagate(trial)
    return trial if forced is None else forced


def _settled(part: Part) -> State:
    """Return what is forced before any claim."""
    state = open_state(len(part.members))
    forced = part.propagate(state)
    return state if forced is None else forced


def _literals(state: State, chosen: Mask) -> list[int]:
    members = np.flatnonzero(chosen)
    return [int(each) for each in np.where(state[members] == TRUE, members + 1, -members - 1)]


def implied_clauses(
    part: Part, declared: Iterable[list[int]] = (), work: float = _CLAUSE_WORK
) -> Clauses:
    """Return the declared clauses and, shortest first, those that bounded work can derive."""
    derived: list[list[int]] = []
    with Meter(work) as meter, suppress(Exhausted):
        for found in islice(_derive(part.metered(meter), int(work // part.effort)), _MOST_CLAUSES):
            derived.append(found)  # one by one, to keep those found before the work ends
    distinct = sorted({tuple(sorted(set(clause))) for clause in [*declared, *derived]})
    clauses = np.zeros((len(distinct), max([3, *map(len, distinct)])), dtype=np.int32)
    for row, clause in zip(clauses, distinct, strict=True):
        row[: len(clause)] = clause
    clauses.setflags(write=False)
    return clauses


def _derive(part: Part, calls: int) -> Iterator[list[int]]:
    if not calls:
        return
    base = _settled(part)
    yield from ([literal] for literal in _literals(base, base != OPEN))
    claims = [sign * (i + 1) for i in np.flatnonzero(base == OPEN).tolist() for sign in (1, -1)]
    after: dict[int, State] = {}
    for a in claims[:calls]:
        after[a] = _assuming(part, base, a)
        yield from ([-a, b] for b in _literals(after[a], after[a] != base) if b != a)
    unrelated = ((a, b) for a, b in combinations(after, 2) if after[a][abs(b) - 1] == OPEN)
    for a, b in islice(unrelated, calls - len(after)):
        both = _assuming(part, after[a], b)
        new = (both != OPEN) & (after[a] == OPEN) & (after[b] == OPEN)
        yield from ([-a, -b, c] for c in _literals(both, new))


def inherited(space: Space, score: Floats) -> Floats:
    """Raise each score to that of any hypothesis whose falsehood is known to make it false too."""
    causes: dict[int, list[int]] = {}
    for part in space.parts:
        clauses = part.clauses()
        implications = clauses[((clauses < 0).sum(axis=1) == 1) & ((clauses > 0).sum(axis=1) == 1)]
        ends = -implications.min(axis=1) - 1, implications.max(axis=1) - 1
        for cause, effect in part.members[np.column_stack(ends)].tolist():
            causes.setdefault(effect, []).append(cause)
    raised = score.tolist()
    for source in sorted(causes, key=raised.__getitem__, reverse=True):
        stack = [source]
        while stack:
            for cause in causes.pop(stack.pop(), ()):
                raised[cause] = max(raised[cause], raised[source])
                stack.append(cause)
    return np.array(raised)


@dataclass
class Survey:
    """Facts about single hypotheses and pairs of them, by position in the family."""

    never: list[int] = field(default_factory=list)
    always: list[int] = field(default_factory=list)
    duplicates: list[list[int]] = field(default_factory=list)
    implications: list[tuple[int, int]] = field(default_factory=list)
    exclusions: list[tuple[int, int]] = field(default_factory=list)
    unlisted: int = 0  # implications and exclusions found past MOST_PAIRS
    unexamined: int = 0  # hypotheses that the work did not reach

    def note(self, pairs: list[tuple[int, int]], first: int, seconds: list[int]) -> None:
        """Add pairs to one of the lists, and count those that do not fit."""
        room = MOST_PAIRS - len(pairs)
        pairs += [(first, second) for second in seconds[:room]]
        self.unlisted += len(seconds[room:])


def never_true(space: Space, work: float) -> list[int]:
    """Return the hypotheses that no null set holds, as far as the work reaches."""
    found: list[int] = []
    with Meter(work) as meter, suppress(Exhausted):
        for part in space.parts:
            meter.spend(part.effort)
            found += part.members[_settled(part.metered(meter)) == FALSE].tolist()
    return sorted(found)


def survey(space: Space, work: float) -> Survey:
    """Find the hypotheses that are fixed, and those that repeat, imply or exclude one another."""
    found = Survey(unexamined=sum(len(part.members) for part in space.parts))
    with Meter(work) as meter:
        for part in space.parts:
            with suppress(Exhausted):
                _survey_part(part, meter, found)
    return found


def _survey_part(part: Part, meter: Meter, found: Survey) -> None:
    """Add one part's facts until the work ends."""
    meter.spend(part.effort)
    part, members = part.metered(meter), part.members
    base = _settled(part)
    found.never += members[base == FALSE].tolist()
    found.always += members[base == TRUE].tolist()
    varying = base == OPEN
    found.unexamined -= int(np.count_nonzero(~varying))
    for i in np.flatnonzero(varying).tolist():
        meter.spend(2 * part.effort)
        if_true, if_false = _assuming(part, base, i + 1), _assuming(part, base, -i - 1)
        same = (if_true == TRUE) & (if_false == FALSE)
        if same.sum() > 1 and same.argmax() == i:
            found.duplicates.append(members[same].tolist())
        implied, excluded = varying & (if_true == TRUE) & ~same, varying & (if_true == FALSE)
        found.note(found.implications, int(members[i]), members[implied].tolist())
        found.note(found.exclusions, int(members[i]), members[i:][excluded[i:]].tolist())
        found.unexamined -= 1
