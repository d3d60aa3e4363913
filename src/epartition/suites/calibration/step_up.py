"""Moved to `weights`."""

from epartition.suites.calibration.weights import q_values as q_values  # FORWARD
