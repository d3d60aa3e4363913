"""The subcommands, gathered under one name."""

from typing import Annotated

import typer

import epartition
from epartition.cli.command import Command
from epartition.cli.contrasts import contrasts
from epartition.cli.explain import explain
from epartition.cli.pairwise import pairwise
from epartition.cli.run import run
from epartition.cli.simulate import plan, simulate

app = typer.Typer(
    help="Which groups differ? Multiple comparisons by the e-Partitioning Principle.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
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
