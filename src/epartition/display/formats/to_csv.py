"""Moved to `to_data`."""

from epartition.display.formats.to_data import as_csv  # FORWARD

__all__ = ["as_csv"]
