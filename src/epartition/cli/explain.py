"""``epartition explain``."""

from typing import Annotated

import typer

from epartition.cli import options
from epartition.cli.destination import Destination
from epartition.cli.options import Format, split, text
from epartition.display.formats.to_json import as_json
from epartition.errors import InputError
from epartition.spec.family import Family


def explain(
    model: Annotated[
        str, typer.Argument(metavar="MODEL", help="A model file; - for standard input.")
    ],
    true: Annotated[
        list[str] | None,
        text(
            "NAMES",
            "Explain the null set in which exactly these are true: values that realise it, or a "
            "minimal conflict. Separate names by commas, or repeat.",
            "--true",
            "--check",
        ),
    ] = None,
    form: options.FormatOption = None,
    output: options.Output = None,
) -> None:
    """Show which of a model's hypotheses can be true together."""
    destination = Destination(form, output, [model])
    if destination.format is Format.CSV:
        raise InputError("an explanation is not a table; use --format text or json")
    family = Family.load(model)
    found = family.explain(split(true, list(map(str, family.names)))) if true else family.explain()
    if destination.format is Format.JSON:
        destination.write(as_json(found.to_dict()))
    else:
        destination.write(repr(found))
