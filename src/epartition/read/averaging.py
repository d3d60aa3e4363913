"""Moved."""  # FORWARD

from epartition.read.summaries import average_repeats, combination_codes, is_nested_in  # FORWARD

__all__ = ["average_repeats", "combination_codes", "is_nested_in"]
