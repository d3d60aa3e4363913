"""The user's own view of the groups: their order, their scale, and which end is better."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from epartition._checks import Name, check_distinct, listing, unknown_name
from epartition._interface import option
from epartition._notes import Notes
from epartition._numeric import Indices
from epartition.errors import InputError
from epartition.evidence.core import Evidence
from epartition.read.labels import find_group

if TYPE_CHECKING:
    from epartition.read.observations import Observations

BETTER = ("higher", "lower")


def positions(order: Any, labels: Sequence[Name]) -> Indices:
    """Return the place among `labels` of each group in `order`, or every place if it is None."""
    if order is None:
        return np.arange(len(labels))
    if isinstance(order, str | set) or not isinstance(order, Iterable):
        raise InputError(f"order must be a list of the groups' labels; got {order!r}")
    places = [find_group("group", label, labels) for label in order]
    check_distinct(f"group in {option('order')}", [labels[place] for place in places])
    if absent := [label for place, label in enumerate(labels) if place not in places]:
        raise InputError(f"{option('order')} must name every group; add {listing(absent)}")
    return np.array(places)


def in_order(rows: "Observations", order: Any) -> "Observations":
    """Put the groups' labels in this order."""
    labels, codes = rows.group
    places = positions(order, labels)
    group = rows.group._replace(
        labels=tuple(labels[place] for place in places), codes=np.argsort(places)[codes]
    )
    return replace(rows, group=group)


def logged(rows: "Observations", notes: Notes) -> "Observations":
    """Take the natural log of the response."""
    if (unfit := rows.response <= 0).any():
        groups = listing(rows.group.labels[code] for code in np.unique(rows.group.codes[unfit]))
        raise InputError(
            f"{option('log', True)} needs values above 0, but {np.count_nonzero(unfit):,} in "
            f"{groups} are not, down to {rows.response.min():g}; leave it out, or use "
            f"{option('test', 'rank')}"
        )
    notes.add("The natural logs were compared, so a difference stands for a ratio.")
    return replace(rows, response=np.log(rows.response), transform="log")


def presented(evidence: Evidence, *, ordered: bool, better: str | None) -> Evidence:
    """Record how the groups are to be shown. Neither choice changes a test."""
    if better is not None and (not isinstance(better, str) or better not in BETTER):
        raise unknown_name(f"value of {option('better')}", better, BETTER)
    return replace(evidence, ordered=ordered, better=better)
