"""Moved to `to_data`."""

from epartition.display.formats.to_data import Rows, as_json  # FORWARD

__all__ = ["Rows", "as_json"]
