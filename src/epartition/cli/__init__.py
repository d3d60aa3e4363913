"""The ``epartition`` command: one module for each subcommand, which parses and delegates.

Nothing heavy is imported before `main` stands ready to turn any failure into one message.
"""

import atexit
import gc
import sys
from collections.abc import Sequence
from typing import Any

from epartition._interface import command_line
from epartition.cli.failures import without_tracebacks

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command. Bad input exits with status 2 and one message, and other failures with 1."""
    if arguments is None:  # the process is ours, and most of a short run is loading modules
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)  # nor need they be searched for garbage as it ends
    with without_tracebacks(), command_line():
        from epartition.cli.application import app
        from epartition.cli.jobs import TYPED

        TYPED.set(tuple(sys.argv[1:] if arguments is None else arguments))
        app(arguments, prog_name="epartition")


def __getattr__(name: str) -> Any:
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from epartition.cli.application import app

    return app
