"""Moved."""  # FORWARD

from epartition.read.group_files import DataFile  # FORWARD

__all__ = ["DataFile"]
