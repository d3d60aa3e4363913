"""The order of the hypotheses, strongest evidence first, worked out only as far as it is needed."""

import functools

import numpy as np

from epartition._numeric import TOLERANCE, Floats, Indices
from epartition.suites.shapes import BaseSuite


class Ranking:
    """The hypotheses that may be reported. Equal scores keep the family's order.

    Sorting the scores alone is several times quicker than sorting their positions, and is all that
    a large unrestricted search needs.
    """

    def __init__(self, suite: BaseSuite, size: int) -> None:
        self._score = np.zeros(size) if suite.score is None else suite.score
        self._eligible = suite.eligible
        self._kept = self._score if self._eligible is None else self._score[self._eligible]
        self._strongest: Floats = np.empty(0)

    @functools.cached_property
    def scores(self) -> Floats:
        """The scores, descending; all equal for a suite that has none."""
        return np.sort(self._kept)[::-1]

    @functools.cached_property
    def order(self) -> Indices:
        """The positions of them all."""
        return self.top(len(self._kept))

    def split(self, count: int) -> tuple[Floats, Floats]:
        """Return the strongest `count` scores, descending, and the others in no order."""
        weak = len(self._kept) - count
        scores = np.partition(self._kept, weak)
        scores[weak:].sort()
        self._strongest = scores[weak:][::-1]
        return self._strongest, scores[:weak]

    def top(self, count: int) -> Indices:
        """Return the positions of the strongest `count`."""
        if not count:
            return np.empty(0, dtype=np.intp)
        scores = self._strongest if count < len(self._strongest) else self.scores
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


def unsplit_lengths(descending: Floats) -> Indices:
    """Return the lengths of the non-empty prefixes that end before a smaller score, or last."""
    ascending, ends = descending[::-1], np.ones(len(descending) + 1, dtype=bool)
    stronger = ascending[1:]
    bars, negative = stronger * (1 - TOLERANCE), np.searchsorted(stronger, 0.0)
    bars[:negative] = stronger[:negative] * (1 + TOLERANCE)
    ends[0], ends[1:-1] = False, (ascending[:-1] < bars)[::-1]
    return np.flatnonzero(ends)
