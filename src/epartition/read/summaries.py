"""Each group's size, mean and standard deviation, as given or from its values."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from epartition._checks import Name, as_floats, is_number, labels_of, require
from epartition._numeric import ROUNDING, Floats


class Summary(NamedTuple):
    """Each group's size, mean and standard deviation, which is 0 for a group of one.

    A mean is ``origin + offset``, which keeps the small differences between large values.
    """

    sizes: Floats
    origin: float
    offsets: Floats
    sds: Floats


def summarise(samples: Sequence[Floats]) -> Summary:
    """Return the summary of each group's values."""
    anchors = np.array([sample[len(sample) // 2] for sample in samples])
    origin = float(anchors[np.abs(anchors).argmin()])
    shifts, sds = np.array(
        [_moments(sample - anchor) for sample, anchor in zip(samples, anchors, strict=True)]
    ).T
    sds[sds <= ROUNDING * np.abs(anchors)] = 0.0
    sizes = np.array([len(sample) for sample in samples], dtype=np.float64)
    return Summary(sizes, origin, anchors - origin + shifts, sds)


def _moments(values: Floats) -> tuple[float, float]:
    unit = float(np.abs(values).max())  # so that squares neither overflow nor vanish
    if unit == 0:
        return 0.0, 0.0
    scaled = values / unit
    return unit * float(scaled.mean()), unit * float(scaled.std(ddof=1))


def read_summary(means: Any, sds: Any, sizes: Any) -> tuple[tuple[Name, ...], Summary]:
    """Check summary statistics, and match them by group."""
    centres = as_floats("mean", means)
    groups = tuple(labels_of(means) or labels_of(sds) or labels_of(sizes) or range(len(centres)))
    if len(groups) != len(centres):
        centres = as_floats("mean", means, groups)  # which says what is amiss
    sds, sizes = ([each] * len(groups) if is_number(each) else each for each in (sds, sizes))
    spreads, counts = as_floats("standard deviation", sds, groups), as_floats("size", sizes, groups)
    require(np.abs(centres) <= 1e300, "a mean must be a finite number", centres, groups)
    whole = np.isfinite(counts) & (counts >= 1) & (counts == np.round(counts))
    require(whole, "a size must be a whole number, at least 1", counts, groups)
    spreads[(counts == 1) & np.isnan(spreads)] = 0.0
    usable = (spreads >= 0) & (spreads <= 1e300)
    require(usable, "a standard deviation must be finite and not negative", spreads, groups)
    return groups, Summary(counts, 0.0, centres, np.where(counts > 1, spreads, 0.0))
