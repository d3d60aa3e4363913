"""What all subcommands share: bundles of options, help by purpose, and no option twice."""

import functools
import inspect
from collections import Counter
from collections.abc import Callable
from typing import Any

from typer.core import TyperCommand

from epartition.errors import InputError

_PURPOSES = {
    "What the table holds": (
        "response group blocks covariates by wide repeated summary mean sd sem n matrix "
        "name p e drop_missing"
    ),
    "Estimates from elsewhere": "estimates cov df scale exact",
    "The model": "log average formula distribution slope at proportional robust cluster",
    "The question; choose before you see the data": (
        "model control pairs signs alternative test method alpha seed budget"
    ),
    "Further questions": "check fwer within adjusted",
    "The answer": "details order better form output table",
    "The picture": "plot panel xlabel ylabel size no_caption",
    "Awkward files": (
        "sheet range header_row transpose fill_down fill_right missing decimal delimiter encoding"
    ),
}
PURPOSE_OF = {name: purpose for purpose, names in _PURPOSES.items() for name in names.split()}
Function = Callable[..., Any]


class Command(TyperCommand):
    """A subcommand."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Refuse a repeated option, of which the parser would keep the last in silence."""
        *_, given = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(given).items():
            if count > 1 and not option.multiple:
                raise InputError(f"{option.opts[0]} was given {count} times; give it once")
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> None:
        """Run the command, and then the job that it may leave."""
        if (job := super().invoke(ctx)) is not None:
            job.run()

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """List the options under their purposes."""
        parameters = self.get_params(ctx)
        if "sheet" not in (each.name for each in parameters):  # it reads no table, and has few
            super().format_options(ctx, formatter)
            return
        sections: dict[str, list[tuple[str, str]]] = {
            title: [] for title in ("Arguments", *_PURPOSES, "Other")
        }
        for parameter in parameters:
            if record := parameter.get_help_record(ctx):
                is_argument = parameter.param_type_name == "argument"
                title = "Arguments" if is_argument else PURPOSE_OF.get(parameter.name or "")
                sections[title or "Other"].append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


def bundled(**gatherers: Callable[..., Any]) -> Callable[[Function], Function]:
    """Replace each named parameter of a command by the options of whatever gathers it."""
    members = {name: inspect.signature(gather).parameters for name, gather in gatherers.items()}

    def decorate(command: Function) -> Function:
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
