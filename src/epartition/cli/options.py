"""The options that several commands share, and lists of names as they are typed."""

import csv
from collections.abc import Collection, Sequence
from enum import StrEnum
from typing import Annotated, NamedTuple

import typer

from epartition.read.reading import Reading, SummaryColumns


class Format(StrEnum):
    """How the answer is written."""

    TEXT = "text"
    JSON = "json"
    CSV = "csv"
    MARKDOWN = "markdown"
    LATEX = "latex"
    HTML = "html"
    XLSX = "xlsx"
    DOCX = "docx"


def text(metavar: str, description: str, *names: str) -> typer.models.OptionInfo:
    """Declare an option that takes a value."""
    option: typer.models.OptionInfo = typer.Option(*names, metavar=metavar, help=description)
    return option


def flag(name: str, description: str) -> typer.models.OptionInfo:
    """Declare an option that is either given or not."""
    option: typer.models.OptionInfo = typer.Option(name, help=description)
    return option


Data = Annotated[str, typer.Argument(metavar="DATA", help="A table; - for standard input.")]
Response = Annotated[str | None, text("COLUMN", "The measurements.")]
Group = Annotated[
    list[str] | None, text("COLUMN", "The labels; several compare their combinations.")
]
Log = Annotated[bool, flag("--log", "Compare the logs of the response, and give ratios.")]
Alpha = Annotated[float, text("LEVEL", "The error rate that is allowed.")]
Budget = Annotated[
    float | None, text("WORK", "The work allowed for each search; by default 12e6 to 30e6.")
]
FormatOption = Annotated[
    Format | None,
    typer.Option("--format", help="By default text, or what the name of --output ends in."),
]
Output = Annotated[
    str | None,
    text("FILE", "Write the answer here: .docx, .xlsx, .html, .md, .tex, .json, .csv, .txt."),
]
Plot = Annotated[str | None, text("FILE", "Draw a picture, as .png, .svg, .pdf or .tiff.")]
Panel = Annotated[
    str | None,
    text(
        "NAME",
        "brackets, letters, interaction, ranks, family, means, differences, or both of "
        "those two (the default).",
    ),
]
Table = Annotated[
    str | None,
    text("NAME", "What CSV holds: comparisons, means, anova, anova_table, components or summary."),
]
Details = Annotated[bool, flag("--details", "Print the method and all the numbers.")]

Check = Annotated[
    list[str] | None,
    text("NAMES", "Ask whether this set may be rejected. Separate names by commas, or repeat."),
]
Fwer = Annotated[bool, typer.Option("--fwer", help="List what may be rejected with FWER control.")]
Within = Annotated[list[str] | None, text("NAMES", "Find a largest admissible set among these.")]


class Questions(NamedTuple):
    """What is asked once the answer is known."""

    check: Check = None
    fwer: Fwer = False
    within: Within = None
    adjusted: Annotated[
        bool, flag("--adjusted", "Add the adjusted p-values of bh+; tukey+ and holm+ have theirs.")
    ] = False


class Outputs(NamedTuple):
    """Where a report and its picture go, and in which form."""

    details: Details = False
    form: FormatOption = None
    output: Output = None
    table: Table = None
    plot: Plot = None
    panel: Panel = None
    xlabel: Annotated[str | None, text("TEXT", "Your own label for the horizontal axis.")] = None
    ylabel: Annotated[str | None, text("TEXT", "Your own label for the vertical axis.")] = None
    size: Annotated[str | None, text("MM", "The width in mm, or both sides: 85 or 85x70.")] = None
    no_caption: Annotated[bool, flag("--no-caption", "Leave out what the marks mean.")] = False


def reading(
    sheet: Annotated[
        str | None, text("NAME", "The sheet of a workbook, by name or number.")
    ] = None,
    encoding: Annotated[str | None, text("NAME", "The file's encoding, such as cp1251.")] = None,
    delimiter: Annotated[
        str | None, text("CHAR", "What separates the cells; 'tab' for a tab.")
    ] = None,
    decimal: Annotated[str | None, text("CHAR", "The decimal mark: '.' or ','.")] = None,
    header_row: Annotated[
        int | None, text("N", "The row that holds the headings, counted from 1.")
    ] = None,
    missing: Annotated[
        list[str] | None,
        text("TEXT", "What marks a missing value, instead of the usual spellings."),
    ] = None,
    transpose: Annotated[bool, flag("--transpose", "Swap the table's rows and columns.")] = False,
    fill_down: Annotated[bool, flag("--fill-down", "An empty label means the one above.")] = False,
    fill_right: Annotated[
        bool, flag("--fill-right", "An empty heading means a replicate of the one to its left.")
    ] = False,
    range: Annotated[
        str | None, text("CELLS", "The cells that hold the table, such as A7:C17.")
    ] = None,
) -> Reading:
    """Gather the options about the file."""
    delimiter = "\t" if delimiter in ("tab", r"\t") else delimiter
    return Reading(
        sheet,
        encoding,
        delimiter,
        decimal,
        header_row,
        missing or None,
        transpose,
        fill_down,
        fill_right,
        range,
    )


def summary_columns(
    mean: Annotated[str | None, text("COLUMN", "With --summary: the means.")] = None,
    sd: Annotated[str | None, text("COLUMN", "With --summary: the standard deviations.")] = None,
    sem: Annotated[
        str | None, text("COLUMN", "With --summary: the standard errors, in place of --sd.")
    ] = None,
    n: Annotated[str | None, text("COLUMN", "With --summary: the sizes.", "--n")] = None,
) -> SummaryColumns:
    """Gather the headings of a table of summaries."""
    return SummaryColumns(mean, sd, sem, n)


def split(values: Sequence[str] | None, known: Collection[str] = ()) -> list[str]:
    """Split values at their commas, except those that are `known` names or are in quotes."""
    names: list[str] = []
    for value in values or ():
        if value in known:
            names.append(value)
        else:
            cells = next(csv.reader([value.replace("\n", " ")], skipinitialspace=True), [])
            names += filter(None, map(str.strip, cells))
    return names
