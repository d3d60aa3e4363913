"""The old home of a suite, which stored results name."""

from epartition.suites.paper import BYPlus as BYPlus  # FORWARD
from epartition.suites.paper import grid_weights as grid_weights  # FORWARD
