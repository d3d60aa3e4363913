"""The ``epartition`` command: one module for each subcommand, which parses and delegates."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from epartition._interface import command_line
from epartition.cli.explain import explain
from epartition.cli.pairwise import pairwise
from epartition.cli.run import run
from epartition.cli.simulate import simulate
from epartition.display.page import printable
from epartition.errors import EpartitionError, EpartitionWarning

app = typer.Typer(
    help="False discovery rate control by the e-Partitioning Principle.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (pairwise, run, explain, simulate):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"epartition {version('epartition')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    print(f"Warning: {printable(message)}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command. Bad input exits with status 2 and one message."""
    with command_line(), warnings.catch_warnings(action="always", category=EpartitionWarning):
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="epartition")
        except EpartitionError as error:
            print(f"Error: {printable(error)}", file=sys.stderr)
            sys.exit(2)
        except BrokenPipeError:  # the reader, such as head, has all that it wants
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(1)
