"""``epartition explain``."""

from enum import StrEnum
from typing import Annotated

import typer

from epartition.cli.destination import Destination
from epartition.cli.options import Format, split, text
from epartition.display.formats.to_data import as_json
from epartition.spec.family import Family


class _Written(StrEnum):
    TEXT = "text"
    JSON = "json"


class _TextOrJson(Destination):
    formats = (Format.TEXT, Format.JSON)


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
    form: Annotated[
        _Written | None,
        typer.Option("--format", help="By default text, or what the name of --output ends in."),
    ] = None,
    output: Annotated[str | None, text("FILE", "Write the answer here: .txt or .json.")] = None,
) -> None:
    """Show which of a model's hypotheses can be true together, and its gates."""
    destination = _TextOrJson(None if form is None else Format(form), output, [model])
    family = Family.load(model)
    found = family.explain(split(true, list(map(str, family.names)))) if true else family.explain()
    if destination.format is Format.JSON:
        destination.write(as_json(found.to_dict()))
    else:
        destination.write(repr(found))
