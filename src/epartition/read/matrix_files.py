"""Moved."""  # FORWARD

from epartition.read.value_files import load_covariance, load_matrix  # FORWARD

__all__ = ["load_covariance", "load_matrix"]
