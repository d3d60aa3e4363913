"""The pairs among a model's means: within each stratum, and only those that it can estimate."""

from collections import defaultdict
from typing import Any

import numpy as np

from epartition._checks import Name, listing
from epartition._interface import option
from epartition._notes import Notes
from epartition.errors import InputError
from epartition.estimates.means import Means, estimable
from epartition.estimates.pairs import MOST_PAIRS, Pairs, choose_pairs, pairs_at


def pairs_of_means(means: Means, control: Any, pairs: Any, notes: Notes) -> Pairs:
    """Choose the pairs by their labels, and leave out those that the model cannot estimate."""
    if means.strata is None:
        asked = choose_pairs(means.groups, control, pairs)
    else:
        asked = pairs_at(means.groups, _within_strata(means, control, pairs, notes))
    known = estimable(means.fit, means.functions, asked.weights())
    if not known.any():
        raise InputError(
            f"the model cannot estimate any of {asked.names(~known)}: cells are empty, or another "
            "term only repeats the groups. Drop the interaction that has the empty cells, or give "
            "subjects or plots as a random term, such as (1 | subject)"
        )
    if not known.all():
        notes.add(
            f"Left out of the family, as the model cannot estimate them: {asked.names(~known)}."
        )
        asked = pairs_at(means.groups, np.column_stack([asked.first, asked.second])[known].tolist())
    return asked._replace(strata=means.strata, left_out=int(np.count_nonzero(~known)))


def members_of_strata(means: Means) -> dict[Name, dict[Name, int]]:
    """Return for each stratum the position of each of its labels."""
    members: dict[Name, dict[Name, int]] = defaultdict(dict)
    for place, stratum in enumerate(means.strata or ()):
        members[stratum][means.labels[place]] = place
    return members


def _within_strata(means: Means, control: Any, pairs: Any, notes: Notes) -> list[list[int]]:
    strata = members_of_strata(means)
    if control is None and pairs is None:
        counts = [len(own) * (len(own) - 1) // 2 for own in strata.values()]
        _check_count(sum(counts), means)
        places = [
            np.array([*own.values()])[[*np.triu_indices(len(own), 1)]] for own in strata.values()
        ]
        return list(np.hstack(places).T.tolist())
    asked = choose_pairs(tuple(dict.fromkeys(means.labels)), control, pairs)
    labels = [(asked.groups[u], asked.groups[v]) for u, v in zip(*asked[1:3], strict=True)]
    found = {
        stratum: [[own[u], own[v]] for u, v in labels if u in own and v in own]
        for stratum, own in strata.items()
    }
    _check_count(sum(map(len, found.values())), means)
    if lacking := [stratum for stratum, own in found.items() if len(own) < len(labels)]:
        notes.add(
            f"A pair is compared only in the strata that hold both groups; see {listing(lacking)}."
        )
    return [pair for own in found.values() for pair in own]


def _check_count(count: int, means: Means) -> None:
    if not 0 < count <= MOST_PAIRS:
        raise InputError(
            f"the strata of {means.by!r} must hold from 1 to {MOST_PAIRS:,} pairs of "
            f"{means.factor!r} in all; they hold {count:,}. Check {option('by')}"
        )
