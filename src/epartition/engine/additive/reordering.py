"""Moved."""

from epartition.engine.additive.rounding import cheap_order as cheap_order  # FORWARD
