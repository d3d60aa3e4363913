"""False discovery rate control by the e-Partitioning Principle."""

from epartition.errors import EpartitionError, EpartitionWarning, InputError, UndecidedError

__all__ = ["EpartitionError", "EpartitionWarning", "InputError", "UndecidedError"]
