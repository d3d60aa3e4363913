"""Advice in the reader's own terms: Python arguments, or the command's flags."""

import contextvars
from collections.abc import Iterator
from contextlib import contextmanager

_ON_COMMAND_LINE = contextvars.ContextVar("on_command_line", default=False)


@contextmanager
def command_line() -> Iterator[None]:
    """Make the messages inside the block name flags."""
    token = _ON_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _ON_COMMAND_LINE.reset(token)


def either(python: str, command: str) -> str:
    """Return the wording that suits the interface in use."""
    return command if _ON_COMMAND_LINE.get() else python


def option(name: str, value: object = None) -> str:
    """Spell an option as ``test='welch'`` or ``--test welch``; with no value, as its name."""
    flag = f"--{name.replace('_', '-')}"
    if value is None:
        return either(f"{name}=", flag)
    return either(f"{name}={value!r}", flag if value is True else f"{flag} {value}")
