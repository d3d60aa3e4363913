"""Moved."""  # FORWARD

from epartition.read.columns import as_frame  # FORWARD

__all__ = ["as_frame"]
