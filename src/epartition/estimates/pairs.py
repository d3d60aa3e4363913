"""Which pairs of groups are compared, and the family of their hypotheses."""

import functools
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from epartition._checks import Name, listing
from epartition._interface import either
from epartition._numeric import Floats, Indices
from epartition.errors import InputError
from epartition.read.labels import MOST_GROUPS, find_group
from epartition.spec.family import Family, equality_family

MOST_GROUPS_IN_ALL_PAIRS = 200
MOST_PAIRS = MOST_GROUPS_IN_ALL_PAIRS * (MOST_GROUPS_IN_ALL_PAIRS - 1) // 2


class Pairs(NamedTuple):
    """Hypothesis i says that the groups at ``first[i]`` and ``second[i]`` are equal.

    `strata` gives each group's stratum, if pairs are formed within those. `left_out` counts the
    pairs that were asked for, but that the model cannot estimate.
    """

    groups: tuple[Name, ...]
    first: Indices
    second: Indices
    family: Family
    strata: tuple[Name, ...] | None = None
    left_out: int = 0

    @property
    def complete(self) -> bool:
        """Whether every pair of groups was asked for, within each stratum."""
        sizes = [len(self.groups)] if self.strata is None else Counter(self.strata).values()
        return 2 * (len(self.first) + self.left_out) == sum(k * (k - 1) for k in sizes)

    def differences(self, values: Floats) -> Floats:
        """Return the first group's value less the second's, for each pair."""
        return values[self.first] - values[self.second]

    def weights(self) -> Floats:
        """Return the differences as a matrix, with a row for each pair."""
        weights, rows = np.zeros((len(self.first), len(self.groups))), np.arange(len(self.first))
        weights[rows, self.first], weights[rows, self.second] = 1.0, -1.0
        return weights

    def names(self, chosen: Any) -> str:
        """Quote the hypotheses under a mask, for a message."""
        return listing(self.family.names[i] for i in np.flatnonzero(chosen))


def choose_pairs(groups: tuple[Name, ...], control: Any = None, pairs: Any = None) -> Pairs:
    """Compare each group with the control, or the listed pairs, or else all pairs."""
    if control is not None and pairs is not None:
        raise InputError("give either control or pairs, not both; pairs can include the control")
    _check_size(groups, all_pairs=control is None and pairs is None)
    if pairs is not None:
        return pairs_at(groups, _listed(groups, pairs))
    if control is None:
        return _all_pairs(groups, repr(groups))
    hub = find_group("control group", control, groups)
    others = np.delete(np.arange(len(groups)), hub)
    return Pairs(groups, others, np.full_like(others, hub), Family.to_control(groups, groups[hub]))


def _check_size(groups: tuple[Name, ...], all_pairs: bool) -> None:
    k = len(groups)
    if k < 2:
        raise InputError(
            f"a comparison needs at least two groups with data; got {listing(groups) or 'none'}"
        )
    if k > (MOST_GROUPS_IN_ALL_PAIRS if all_pairs else MOST_GROUPS):
        raise InputError(
            f"there are {k:,} groups; all pairs can be compared for at most "
            f"{MOST_GROUPS_IN_ALL_PAIRS}, and a control or chosen pairs for at most "
            f"{MOST_GROUPS:,}. Check that the group column holds labels, not measurements; for "
            f"more, give the pairs' p-values alone to {either('by_plus', 'epartition run')}"
        )


@functools.lru_cache(maxsize=4)
def _all_pairs(groups: tuple[Name, ...], spelling: str) -> Pairs:
    """Keep the family, for simulations. `spelling` tells apart labels such as 1, 1.0 and True."""
    first, second = np.triu_indices(len(groups), 1)
    return Pairs(groups, first, second, Family.all_pairs(groups))


def _listed(groups: tuple[Name, ...], pairs: Any) -> list[list[int]]:
    listed = [_ends(pair) for pair in pairs] if _is_collection(pairs) else [_ends(pairs)]
    if not 0 < len(listed) <= MOST_PAIRS:
        raise InputError(f"pairs must hold from 1 to {MOST_PAIRS:,} pairs; got {len(listed):,}")
    return [[find_group("group", end, groups) for end in pair] for pair in listed]


def pairs_at(groups: tuple[Name, ...], places: Sequence[Sequence[int]]) -> Pairs:
    """Compare the two groups at each pair of positions."""
    labelled = [(groups[u], groups[v]) for u, v in places]
    names = [f"{u} vs {v}" for u, v in labelled]
    if len(set(names)) < len(set(labelled)):
        names = [f"{u!r} vs {v!r}" for u, v in labelled]
    first, second = np.array(places).T
    return Pairs(groups, first, second, equality_family(names, labelled))


def _ends(pair: Any) -> list[Any]:
    ends = list(pair) if _is_collection(pair) else []
    if len(ends) != 2:
        raise InputError(
            f"pairs must be a list of pairs of groups, such as [('a', 'b')]; got {pair!r} in it"
        )
    return ends


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)
