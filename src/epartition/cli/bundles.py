"""Options that are declared once, and reach a command as one value."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

Command = Callable[..., Any]


def bundled(**gatherers: Callable[..., Any]) -> Callable[[Command], Command]:
    """Replace each named parameter of a command by the options of whatever gathers it."""
    members = {name: inspect.signature(gather).parameters for name, gather in gatherers.items()}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_bundles(**given: Any) -> Any:
            bundles = {
                name: gather(**{option: given.pop(option) for option in members[name]})
                for name, gather in gatherers.items()
            }
            return command(**given, **bundles)

        parameters = [
            member.replace(kind=inspect.Parameter.KEYWORD_ONLY)
            for name, own in inspect.signature(command).parameters.items()
            for member in members.get(name, {name: own}).values()
        ]
        vars(with_bundles)["__signature__"] = inspect.Signature(parameters)
        with_bundles.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_bundles

    return decorate
