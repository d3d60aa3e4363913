"""The one-call functions: check the input, build a suite, run the engine, attach the display."""

from epartition.procedures.baselines import bh, by, ebh, su
from epartition.procedures.estimates import contrasts, intervals
from epartition.procedures.values import by_plus, ebh_plus, partition, su_plus

__all__ = [
    "bh",
    "by",
    "by_plus",
    "contrasts",
    "ebh",
    "ebh_plus",
    "intervals",
    "partition",
    "su",
    "su_plus",
]
