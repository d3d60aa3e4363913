"""The old home of a suite, which stored results name."""

from epartition.suites.paper import EBHPlus as EBHPlus  # FORWARD
