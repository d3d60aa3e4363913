"""The order of the hypotheses, strongest evidence first, worked out only as far as it is needed."""

import functools

import numpy as np

from epartition._numeric import TOLERANCE, Floats, Indices
from epartition.solver.consequences import inherited
from epartition.solver.space import Space
from epartition.spec.gates import NO_GATES, Gates
from epartition.suites.shapes import BaseSuite

_SAMPLE = 4000  # scores, from which a split takes its bar


class Ranking:
    """The hypotheses that may be reported. Equal scores keep the family's order.

    Sorting the scores alone is several times quicker than sorting their positions, and is all that
    a large unrestricted search needs.
    """

    gates = NO_GATES

    def __init__(self, suite: BaseSuite, size: int) -> None:
        score = suite.guide if suite.score is None else suite.score
        self._score = np.zeros(size) if score is None else score
        self._eligible = suite.eligible
        self._kept = self._score if self._eligible is None else self._score[self._eligible]
        self._strongest: Indices = np.empty(0, dtype=np.intp)

    @property
    def ungated(self) -> "Ranking":
        """The order by each hypothesis's own strength."""
        return self

    @functools.cached_property
    def scores(self) -> Floats:
        """The scores, descending; all equal for a suite that has none."""
        return np.sort(self._kept)[::-1]

    @functools.cached_property
    def order(self) -> Indices:
        """The positions of them all."""
        return self.top(len(self._kept))

    def split(self, share: float) -> tuple[Floats, float]:
        """Return about this share of the strongest scores, descending, and the sum of the rest.

        All hypotheses must be eligible, and no score negative.
        """
        sample = np.sort(self._score[:: 1 + len(self._score) // _SAMPLE])
        strong = np.flatnonzero(self._score > sample[int((1 - share) * len(sample))])
        self._strongest, scores = _strongest_first(strong, self._score)
        rest = self._score.copy()
        rest[strong] = 0.0
        with np.errstate(over="ignore"):
            return scores, float(rest.sum())

    def top(self, count: int) -> Indices:
        """Return the positions of the strongest `count`."""
        if count <= len(self._strongest):
            return self._strongest[:count].copy()
        scores = self.scores
        strong = self._score >= scores[count - 1]
        members = np.flatnonzero(strong if self._eligible is None else strong & self._eligible)
        ranked = scores[: count + 1]
        tied = bool(np.any(ranked[1:] == ranked[:-1]))
        return members[np.argsort(-self._score[members], kind="stable" if tied else None)[:count]]

    def sort(self, members: Indices) -> Indices:
        """Put any hypotheses in order, those that may not be reported too."""
        return members[np.lexsort((members, -self._score[members]))]

    def unsplit_lengths(self) -> Indices:
        """Return the lengths of the non-empty prefixes that split no equal scores."""
        return unsplit_lengths(self.scores)


class GatedRanking(Ranking):
    """An order in which no prefix has a shut gate.

    A hypothesis is only as strong as the weakest that it requires. Ties go by the gates' order,
    and then by the hypotheses' own scores.
    """

    def __init__(self, suite: BaseSuite, space: Space, gates: Gates) -> None:
        super().__init__(suite, space.size)
        self.gates, self._ungated = gates, Ranking(suite, space.size)
        own = self._score
        self._score = gates.gated_score(inherited(space, own) if suite.inherits_strength else own)
        if self._eligible is not None:
            self._eligible = gates.passable(self._eligible)
        self._kept = self._score if self._eligible is None else self._score[self._eligible]
        self._keys = np.array([_tiers(own), gates.depths(space.size), _tiers(self._score)])

    @property
    def ungated(self) -> Ranking:
        """The order by each hypothesis's own strength."""
        return self._ungated

    @functools.cached_property
    def order(self) -> Indices:
        """The positions of them all."""
        order = np.lexsort(self._keys)
        return order if self._eligible is None else order[self._eligible[order]]

    def top(self, count: int) -> Indices:
        """Return the positions of the strongest `count`."""
        return self.order[:count].copy()

    def sort(self, members: Indices) -> Indices:
        """Put any hypotheses in order, those that may not be reported too."""
        return members[np.lexsort((members, *self._keys[:, members]))]

    def unsplit_lengths(self) -> Indices:
        """Return the lengths of the non-empty prefixes that split no tie in all three respects."""
        return 1 + np.flatnonzero(np.diff(self._keys[:, self.order], append=-1).any(axis=0))


def rank(suite: BaseSuite, space: Space, gates: Gates) -> Ranking:
    """Return the order of which the longest admissible prefix is reported."""
    return GatedRanking(suite, space, gates) if gates else Ranking(suite, space.size)


def _tiers(score: Floats) -> Indices:
    """Count the distinct scores above each."""
    order, tiers = np.argsort(-score), np.empty(len(score), dtype=np.intp)
    tiers[order] = np.searchsorted(unsplit_lengths(score[order]), np.arange(len(score)), "right")
    return tiers


def _strongest_first(members: Indices, score: Floats) -> tuple[Indices, Floats]:
    """Sort the ascending `members` by their positive scores; return them, and those scores.

    Positive floats sort as their bits do. With a position in place of the last bits, one sort of
    plain numbers does nearly all of it, much sooner than sorting by a key.
    """
    low_bits = (1 << len(score).bit_length()) - 1
    keys = score.take(members).view(np.int64)
    keys |= low_bits
    np.subtract(members, keys, out=keys)
    keys.sort()
    keys += low_bits
    keys &= low_bits
    members, scores = keys.astype(np.intp, copy=False), score.take(keys)
    if np.any(scores[1:] > scores[:-1]):  # some differ in those last bits alone
        order = np.argsort(-scores, kind="stable")
        return members.take(order), scores.take(order)
    return members, scores


def unsplit_lengths(descending: Floats) -> Indices:
    """Return the lengths of the non-empty prefixes that end before a smaller score, or last."""
    ascending, ends = descending[::-1], np.ones(len(descending) + 1, dtype=bool)
    stronger = ascending[1:]
    bars, negative = stronger * (1 - TOLERANCE), np.searchsorted(stronger, 0.0)
    bars[:negative] = stronger[:negative] * (1 + TOLERANCE)
    ends[0], ends[1:-1] = False, (ascending[:-1] < bars)[::-1]
    return np.flatnonzero(ends)
