"""The set that BH+ rejects, and the suite under which it is admissible."""

import functools
import math
from collections.abc import Iterator
from typing import Self

import numpy as np

from epartition._numeric import TOLERANCE, Floats, Indices, Mask, at_most
from epartition._progress import Progress
from epartition.errors import InputError
from epartition.read.labels import natural_key
from epartition.solver.combine import size_superset
from epartition.spec.family import Family, gates_of, names_at, null_space
from epartition.spec.gates import NO_GATES
from epartition.suites.closed_bh.scans import raise_levels, scan
from epartition.suites.shapes import Thresholded

MOST_VALUES = 2_000_000
"""Beyond it the horizons' products would overflow."""

MOST_REJECTED = 200_000
"""The time grows as the square of the rejections."""

_FIRST_LOOK = 64  # sizes, after which the last rank that passes is close to the answer
_STEPS_AT_ONCE = 20_000_000
_STEPS_PER_UNIT = 80  # of work


class BHPlus(Thresholded):
    """``e_S = #{i ∈ S : p_i ≤ a_s} / (s·a_s)``, with a threshold a_s for each size s.

    In a family with gates, these are the gated p-values.
    """

    title = "BH+ (closed BH)"
    score: Floats
    inherits_strength = False
    _own: Floats | None = None  # the p-values as given, where gates have raised them
    assumptions: tuple[str, ...] = (
        "the p-values are valid, and independent or positively dependent (PRDS: a larger p-value "
        "of a true null never makes the others likelier to be small)",
    )

    def __init__(
        self, p: Floats, alpha: float, score: Floats | None = None, family: Family | None = None
    ) -> None:
        if len(p) > MOST_VALUES:
            raise _too_large(f"takes at most {MOST_VALUES:,} p-values, and there are {len(p):,}")
        self.values, self.alpha, self._family = p, alpha, family
        self.score = -p if score is None else score
        if gates := NO_GATES if family is None else gates_of(family):
            self._own, self.values = p, gates.gated_p(p)
            self.score = -self.values
        self.sizes = np.arange(1, len(p) + 1)

    def within(self, family: Family) -> Self:
        """Ask a rank to pass only at the sizes that a null set can have."""
        twin = self._for(family)
        if (space := null_space(family)).parts:
            twin.sizes = size_superset(space)
            twin.assumptions = (*self.assumptions, *_UNPROVEN)
        return twin

    def unrestricted(self) -> Self:
        """Ask a rank to pass at every size."""
        return self._for(self._family)

    def _for(self, family: Family | None) -> Self:
        p = self.values if self._own is None else self._own
        return type(self)(p, self.alpha, self.score, family)

    @functools.cached_property
    def own_set(self) -> Indices:
        """The smallest p-values, up to the last rank that passes."""
        return self._ranked(np.array([self._count]))[: self._count]

    def adjusted_p(self, work: float) -> tuple[Floats, Mask]:
        """Return the least level at which each is rejected, and mark those that are upper bounds.

        Ranks beyond those that the `work` affords are given BH's level, at which they surely pass.
        """
        m, p = len(self.values), np.append(0.0, self.values[self._order])
        ranks, last = np.arange(m + 1), min(m, math.isqrt(int(2 * _STEPS_PER_UNIT * work)))
        slopes = p / np.maximum(ranks, 1)
        needed, room = slopes * self._deciding_sizes, (np.empty(last + 1), np.arange(last + 1))
        for sizes in self._batches(self.sizes, last):
            raise_levels(m)(p, sizes, last, needed, *room)
        lower, upper = (
            np.minimum.accumulate(np.minimum(levels[:0:-1], 1.0))[::-1]
            for levels in (needed, np.where(ranks <= last, needed, slopes * m))
        )
        places = np.argsort(self._ranked(1 + np.flatnonzero(np.diff(upper))))
        return upper[places], ~at_most(upper, lower)[places]

    def _ranked(self, cuts: Indices) -> Indices:
        """Order the hypotheses, for a report that ends after any of these numbers of them.

        A tie that is cut goes by the gates' order, then by the p-value as given, and then by name.
        """
        order, p = self._order.copy(), self.values[self._order]
        if self._family is None:
            return order
        starts = np.flatnonzero(np.concatenate([[True], ~at_most(p[1:], p[:-1]), [True]]))
        for place in np.unique(np.searchsorted(starts, np.setdiff1d(cuts, starts))).tolist():
            tied = order[starts[place - 1] : starts[place]]
            names = map(natural_key, names_at(self._family, tied))
            keys = list(zip(*(key[tied].tolist() for key in self._tie_breaks), names, strict=True))
            tied[:] = tied[sorted(range(len(tied)), key=keys.__getitem__)]
        return order

    @functools.cached_property
    def thresholds(self) -> Floats:
        """For each size from 0, a_s; NaN where there is none."""
        m, count = len(self.values), self._count
        cutoffs = np.full(m + 1, np.nan)
        if count:
            cutoffs[self.sizes] = count / self.sizes  # as it is where c ≤ 1
            self._visit(self.sizes, np.ones(m + 1, dtype=bool), count, cutoffs)
        return np.asarray(self.alpha * cutoffs)

    @property
    def _tie_breaks(self) -> tuple[Indices, Floats] | tuple[()]:
        if self._family is None or self._own is None:
            return ()
        return gates_of(self._family).depths(len(self._own)), self._own

    @functools.cached_property
    def _order(self) -> Indices:
        return np.lexsort((*self._tie_breaks[::-1], -self.score, self.values))

    @functools.cached_property
    def _ratios(self) -> Floats:
        with np.errstate(over="ignore"):
            return np.append(0.0, self.values[self._order] * (1 - TOLERANCE) / self.alpha)

    @property
    def _deciding_sizes(self) -> Indices:
        """For each rank k from 0, the largest size with c ≤ 1; there it needs p ≤ k·α/s itself."""
        limits = len(self.values) + 1 - np.arange(len(self.values) + 1)
        return np.append(0, self.sizes)[np.searchsorted(self.sizes, limits, side="right")]

    @functools.cached_property
    def _count(self) -> int:
        m, sizes = len(self.values), self.sizes
        passes = self._ratios * self._deciding_sizes <= np.arange(m + 1)
        places = np.arange(len(sizes))
        # In the order of bisection, from the largest size, a few sizes strike most that will fail.
        order = sizes[::-1][np.argsort(-np.where(places, places & -places, m), kind="stable")]
        last = self._visit(order[:_FIRST_LOOK], passes, int(np.flatnonzero(passes)[-1]))
        if last > MOST_REJECTED:
            raise _too_large(
                f"takes a time that grows as the square of the rejections, and allows "
                f"{MOST_REJECTED:,} of them; here there would be about {last:,}"
            )
        return self._visit(order[_FIRST_LOOK:], passes, last)

    def _visit(self, sizes: Indices, passes: Mask, last: int, cutoffs: Floats | None = None) -> int:
        cutoffs = np.empty(0) if cutoffs is None else cutoffs
        for batch in self._batches(sizes, last):
            last = scan(len(self.values))(self._ratios, batch, passes, last, cutoffs)
        return int(last)

    def _batches(self, sizes: Indices, last: int) -> Iterator[Indices]:
        """Yield the sizes that bear on the ranks up to `last`, a few at a time, with progress."""
        sizes, step = sizes[len(self.values) - sizes < last], 1 + _STEPS_AT_ONCE // (last + 1)
        with Progress("BH+", len(sizes)) as progress:
            for start in range(0, len(sizes), step):
                yield sizes[start : start + step]
                progress.show(start + step)


_UNPROVEN = (
    "this holds of hypotheses that restrict each other too (for all pairs it is unproven)",
)


def _too_large(problem: str) -> InputError:
    return InputError(f"BH+ {problem}. Use BY+ or Su+, which work at any size")
