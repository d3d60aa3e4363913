"""The options of a call: their record, and their names as Python arguments or as flags."""

import contextvars
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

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


def flag(name: str) -> str:
    """Spell an option as it is typed in a command."""
    return f"--{name.replace('_', '-')}"


def option(name: str, value: object = None) -> str:
    """Spell an option as ``test='welch'`` or ``--test welch``; with no value, as its name."""
    typed = flag(name)
    if value is None:
        return either(f"{name}=", typed)
    return either(f"{name}={value!r}", typed if value is True else f"{typed} {value}")


def kept(argument: Any) -> Any:
    """Turn what can be read only once into a list."""
    return list(argument) if isinstance(argument, Iterator) else argument


def recorded(arguments: Mapping[str, Any], *data: str) -> dict[str, Any]:
    """Return a call's `arguments`, as ``locals()`` first has them, but for those named as `data`.

    Collections are copied into lists, so that the caller's later changes leave no trace.
    """
    return {name: _copied(value) for name, value in arguments.items() if name not in data}


def _copied(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _copied(each) for key, each in value.items()}
    if hasattr(value, "tolist"):
        return value.tolist()
    return list(map(_copied, value)) if isinstance(value, list | tuple | range) else value
