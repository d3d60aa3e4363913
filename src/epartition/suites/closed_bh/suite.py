"""The set that BH+ rejects, and the suite under which it is admissible."""

import functools
from typing import Self

import numpy as np

from epartition._numeric import TOLERANCE, Floats, Indices, Mask, at_most
from epartition._progress import Progress
from epartition.errors import InputError
from epartition.read.labels import natural_key
from epartition.solver.combine import size_superset
from epartition.spec.family import Family, gates_of, names_at, null_space
from epartition.spec.gates import NO_GATES
from epartition.suites.closed_bh.scans import scan
from epartition.suites.shapes import Thresholded

MOST_VALUES = 2_000_000
"""Beyond it the horizons' products would overflow."""

MOST_REJECTED = 200_000
"""The time grows as the square of the rejections."""

_FIRST_LOOK = 64  # sizes, after which the last rank that passes is close to the answer
_STEPS_AT_ONCE = 20_000_000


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
        """The smallest p-values, up to the last rank that passes.

        A tie is broken by the gates' order, then by the p-value as given, and then by name.
        """
        order, count = self._order.copy(), self._count
        if self._family is not None and len(tied := self._split_tie()):
            names = map(natural_key, names_at(self._family, tied))
            keys = list(zip(*(key[tied].tolist() for key in self._tie_breaks), names, strict=True))
            order[np.isin(order, tied)] = tied[sorted(range(len(tied)), key=keys.__getitem__)]
        return order[:count]

    def _split_tie(self) -> Indices:
        """Return the hypotheses that tie at the last rank, if only some of them are rejected."""
        last = self.values[self._order[self._count - 1]] if self._count else -1.0
        tied = at_most(self.values, last) & at_most(last, self.values)
        return np.flatnonzero(tied & (np.count_nonzero(at_most(self.values, last)) > self._count))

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

    @functools.cached_property
    def _count(self) -> int:
        m, sizes = len(self.values), self.sizes
        # Where c ≤ 1, rank k needs p ≤ k·α/s itself, and the largest such size decides.
        ranks = np.arange(m + 1)
        largest = np.append(0, sizes)[np.searchsorted(sizes, m + 1 - ranks, side="right")]
        passes = self._ratios * largest <= ranks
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
        m = len(self.values)
        sizes, step = sizes[m - sizes < last], 1 + _STEPS_AT_ONCE // (last + 1)
        cutoffs = np.empty(0) if cutoffs is None else cutoffs
        with Progress("BH+", len(sizes)) as progress:
            for start in range(0, len(sizes), step):
                last = scan(m)(self._ratios, sizes[start : start + step], passes, last, cutoffs)
                progress.show(start + step)
        return int(last)


_UNPROVEN = (
    "this holds of hypotheses that restrict each other too (for all pairs it is unproven)",
)


def _too_large(problem: str) -> InputError:
    return InputError(f"BH+ {problem}. Use BY+ or Su+, which work at any size")
