"""The subcommands, gathered under one name."""

import importlib.util
from typing import Annotated

import typer

import epartition
from epartition.cli.command import Command
from epartition.cli.contrasts import contrasts
from epartition.cli.explain import explain
from epartition.cli.options import flag
from epartition.cli.pairwise import pairwise
from epartition.cli.run import run
from epartition.cli.simulate import plan, simulate
from epartition.errors import InputError

app = typer.Typer(
    help="Which groups differ? Multiple comparisons by the e-Partitioning Principle.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def open_app(
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any that is free.")
    ] = 0,
    no_browser: Annotated[bool, flag("--no-browser", "Only print the page's address.")] = False,
) -> None:
    """Open a page, on this computer alone, that leads from a file to the paper."""
    if not all(map(importlib.util.find_spec, ("shiny", "matplotlib"))):
        raise InputError("the app needs Shiny and matplotlib: pip install 'epartition[app]'")
    from epartition.app.serving import serve

    serve(port, browser=not no_browser)


app.command("app", cls=Command)(open_app)
for command in (pairwise, contrasts, run, explain, plan, simulate):
    app.command(cls=Command)(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"epartition {epartition.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass
