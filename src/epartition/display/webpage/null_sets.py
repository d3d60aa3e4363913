"""The null sets that could refute a choice, packed small enough to travel with the page."""

import base64
from typing import Any

import numpy as np

from epartition._numeric import TOLERANCE, Floats, Mask
from epartition.analysis import Analysis
from epartition.engine.enumeration import list_null_sets
from epartition.spec.declarations import Equalities
from epartition.spec.directions import Directions
from epartition.spec.family import declaration
from epartition.spec.wording import printable

_MOST_SETS = 120_000  # all pairs of 10 groups, or their signs among 8
_MOST_ENTRIES = 1 << 23  # a megabyte of bits
_LISTING_WORK = 4_000_000
_MOST_SHARPENINGS = 100


def packed_null_sets(analysis: Analysis) -> dict[str, Any] | None:
    """Return what `admissibility.js` reads; None if the null sets are too many to be listed."""
    space, effort = analysis.outcome.search.space, analysis.suite.effort
    most = min(_MOST_SETS, _MOST_ENTRIES / space.size, _LISTING_WORK / effort)
    if (sets := list_null_sets(space, most, _LISTING_WORK)) is None:
        return None
    sets, lower, upper = _weak_sets(analysis, sets)
    bits = np.packbits(np.pad(sets, [(0, 0), (0, -space.size % 32)]), axis=1, bitorder="little")
    return {
        "size": space.size,
        "bits": _base64(bits),
        "lower": _base64(lower.astype("<f8")),
        "upper": None if np.array_equal(lower, upper) else _base64(upper.astype("<f8")),
        "tolerance": TOLERANCE,
        "ranking": analysis.outcome.ranking.order.tolist(),
        "wording": _wording(analysis),
    }


def _weak_sets(analysis: Analysis, sets: Mask) -> tuple[Mask, Floats, Floats]:
    """Return the sets whose scaled e-value may be below 1, with close bounds on those values."""
    suite, tried = analysis.suite, set()
    for _ in range(_MOST_SHARPENINGS):
        lower = np.nan_to_num(suite.scaled_e_values(sets), nan=0.0)  # a NaN proves nothing
        sets, lower = sets[lower < 1], lower[lower < 1]
        optimistic = suite.optimistic()
        upper = lower if optimistic is suite else optimistic.scaled_e_values(sets)
        doubtful = (true for true in sets[upper > lower] if true.tobytes() not in tried)
        if (true := next(doubtful, None)) is None:
            break
        tried.add(true.tobytes())
        suite = suite.sharpened(true, lambda work: None)
    return sets, lower, upper


def _wording(analysis: Analysis) -> dict[str, Any]:
    """Return what the page needs to put a null set into the words of `describe`."""
    declared = declaration(analysis.evidence.family)
    if isinstance(declared, Equalities):
        kind, groups, otherwise = "equalities", declared.groups, ""
    elif isinstance(declared, Directions):
        kind, groups, otherwise = "directions", declared.parameters, declared.otherwise
    else:
        return {"kind": "names", "names": list(map(printable, declared.names))}
    names = list(map(printable, groups))
    return {"kind": kind, "names": names, "edges": declared.edges.tolist(), "otherwise": otherwise}


def _base64(values: Any) -> str:
    return base64.b64encode(values.tobytes()).decode()
