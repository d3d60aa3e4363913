"""The old home of a suite, which stored results name."""

from epartition.suites.paper import SuPlus as SuPlus  # FORWARD
from epartition.suites.paper import su_threshold as su_threshold  # FORWARD
