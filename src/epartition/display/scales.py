"""The way back from the scale on which a model is linear to that of the response."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import exp10, expit

from epartition._numeric import Floats
from epartition.evidence.core import Evidence


class Scale(NamedTuple):
    """A scale on which means are compared.

    Attributes
    ----------
    name : str
    back : callable
        It takes a mean to the response's scale, and never falls.
    to_ratio : callable, optional
        It takes a difference of two means to their `ratio`.
    """

    name: str
    back: Callable[[Floats], Floats]
    to_ratio: Callable[[Floats], Floats] | None = None
    ratio: str = "ratio"


_SCALES = {
    scale.name: scale
    for scale in [
        Scale("log", np.exp, np.exp),
        Scale("log2", np.exp2, np.exp2),
        Scale("log10", exp10, exp10),
        Scale("logit", expit, np.exp, "odds ratio"),
        Scale("sqrt", lambda root: np.maximum(root, 0) ** 2),
    ]
}


def scale_of(evidence: Evidence) -> Scale | None:
    """Return the scale of a model's means, if there is a way back from it. Slopes have none."""
    means = evidence.means
    return None if means is not None and means.slope else _SCALES.get(evidence.link)


def link_of(evidence: Evidence) -> str:
    """Name the scale of the estimates; nothing if it is that of the response."""
    return "" if evidence.link == "identity" else evidence.link


def transformed(
    function: Callable[[Floats], Floats], name: str, centre: Floats, limits: dict[str, Floats]
) -> dict[str, Floats]:
    """Return the columns `name`, `name_lower` and `name_upper` on another scale."""
    with np.errstate(over="ignore"):
        return {name: function(centre)} | {f"{name}_{k}": function(v) for k, v in limits.items()}
