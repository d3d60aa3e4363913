"""Moved."""

from epartition.engine.largest import length_with_split_tie as length_with_split_tie  # FORWARD
