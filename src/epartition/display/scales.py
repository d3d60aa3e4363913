"""Moved to `limits`."""

from epartition.display.limits import link_of, scale_of  # FORWARD

__all__ = ["link_of", "scale_of"]
