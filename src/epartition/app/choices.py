"""The answers to the page's questions, as a command's arguments and as a Python script."""

import math
import os
import shlex
import subprocess
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
import typer

from epartition._interface import flag
from epartition.cli.application import app
from epartition.cli.command import PURPOSE_OF
from epartition.cli.jobs import Call

Choices = Mapping[str, Any]
"""Options by their names in the command's function: True, a text, or a list of texts."""

FAMILY_FILE = "family.toml"
COMMANDS: Mapping[str, Any] = vars(typer.main.get_command(app))["commands"]
OF_THE_FILE = frozenset(name for name, purpose in PURPOSE_OF.items() if purpose == "Awkward files")
ONLY_SHOWN = frozenset({"order", "better"})
"""The options that change no test."""


def choices_of(answer: Callable[[str], Any], place: Choices, more: Choices) -> Choices:
    """Turn the `answer` in each field into options. A field that the page hides gives none."""
    layout, question = answer("layout"), answer("question")
    formula = answer("formula").strip() if layout == "long" else ""
    in_columns, test = layout in ("long", "wide"), answer("test")
    names_its_response = formula.partition("~")[0].strip() and "~" in formula
    chosen = {
        **place,
        "wide": layout in ("wide", "grouped"),
        "by": layout == "grouped" and "1",
        "repeated": layout == "grouped" and answer("repeated"),
        "summary": layout == "summary",
        "matrix": layout == "matrix",
        "response": layout == "long" and not names_its_response and list(answer("response")),
        "group": in_columns and list(answer("group")),
        "blocks": in_columns and list(answer("blocks")),
        "formula": formula,
        "log": (in_columns or layout == "grouped") and answer("log"),
        "test": (in_columns or layout == "summary") and test != "t" and test,
        "model": question == "family" and FAMILY_FILE,
    }
    given = {name: value for name, value in [*chosen.items(), *more.items()] if value}
    # No control yet is an error, and must not fall back to all pairs.
    return given | ({"control": answer("control") or ""} if question == "control" else {})


def arguments(file: str, choices: Choices) -> list[str]:
    """Return the command's arguments. A value always follows its flag, so it cannot be one."""
    words = ["contrasts" if "model" in choices else "pairwise", file]
    for name, value in choices.items():
        for each in value if isinstance(value, list) else [value]:
            words += [flag(name)] if each is True else [flag(name), str(each)]
    return words


def command_line(words: list[str]) -> str:
    """Quote the arguments for this system's terminal."""
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(["epartition", *words])


def script(call: Call) -> str:
    """Write the call in Python, with the data as they were read, so that it needs no table."""
    lines = ["import pandas as pd", "", "import epartition as ep", ""]
    lines.append(f"result = {_expression(call, lines)}")
    return "\n".join([*lines, "print(result)", ""])


def _expression(value: Any, lines: list[str]) -> str:
    """Return the source of a value. That of a table is added to the `lines`, under a name."""
    if isinstance(value, Call):
        given = [_expression(each, lines) for each in value.arguments]
        given += [f"{name}={_expression(each, lines)}" for name, each in value.keywords.items()]
        return f"ep.{value.function.__qualname__}({', '.join(given)})"
    if isinstance(value, pd.DataFrame):
        index = "" if value.index.dtype.kind in "iu" else f", index={value.index.tolist()!r}"
        columns = [f"    {name!r}: {_column(column)}," for name, column in value.items()]
        lines += ["data = pd.DataFrame({", *columns, f"}}{index})"]
        return "data"
    if isinstance(value, pd.Series):
        return f"pd.Series({_column(value)}, {value.index.tolist()!r})"
    return repr(value)


def _column(column: "pd.Series[Any]") -> str:
    cells = [None if pd.isna(cell) else cell for cell in column.tolist()]
    listed = ", ".join(f"float('{x}')" if x in (math.inf, -math.inf) else repr(x) for x in cells)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return f"pd.Categorical([{listed}], {column.cat.categories.tolist()!r})"
    return f"[{listed}]"
