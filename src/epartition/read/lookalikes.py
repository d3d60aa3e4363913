"""Moved."""  # FORWARD

from epartition.read.labels import point_out_lookalikes  # FORWARD

__all__ = ["point_out_lookalikes"]
