"""Moved."""

from epartition.engine.questions import longest_prefix as longest_prefix  # FORWARD
