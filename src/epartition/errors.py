"""The package's errors and its warning."""


class EpartitionError(Exception):
    """Base of every error that the package raises."""


class InputError(EpartitionError, ValueError):
    """The input breaks a rule; the message names the rule and the culprit."""


class MethodError(InputError):
    """The method cannot take this evidence, though another may."""


class UndecidedError(EpartitionError):
    """The budget ended before the question was settled, and no safe answer exists."""


class EpartitionWarning(UserWarning):
    """The answer stands, but the reader should know something about it."""
