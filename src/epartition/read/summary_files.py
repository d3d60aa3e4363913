"""Moved."""  # FORWARD

from epartition.read.group_files import load_summary  # FORWARD

__all__ = ["load_summary"]
