"""What the worker does for the page. Each task goes through the command's own code."""

import pickle
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import typer

import epartition as ep
from epartition._checks import listing
from epartition._interface import flag
from epartition._notes import Notes
from epartition.analysis import Analysis
from epartition.api import posthoc
from epartition.app.choices import (
    COMMANDS,
    FAMILY_FILE,
    OF_THE_FILE,
    Choices,
    arguments,
    command_line,
    script,
)
from epartition.checks.stage import check_observations
from epartition.cli import options
from epartition.cli.jobs import TYPED, Call, Job
from epartition.display import documents, plots
from epartition.display.figures import Style
from epartition.display.hypothesis_table import claims
from epartition.display.responses import ResponsesReport
from epartition.errors import InputError, MethodError
from epartition.read import sources
from epartition.read.observations import read_long, read_wide
from epartition.read.table import open_table
from epartition.suites.methods import METHODS, methods_for_pairs


class Look(NamedTuple):
    """A sheet, with the columns of the chosen table, and whether each seems to be a group."""

    sheet: sources.Preview
    columns: list[str]
    seems_wide: bool = False
    problem: str = ""


class AsRead(NamedTuple):
    """Each group's size, which is None if the table does not give it, and the notes."""

    sizes: dict[str, int | None]
    notes: list[str]


class Answer(NamedTuple):
    """What the page shows of a report, which is kept pickled for further questions."""

    report: bytes
    html: str
    details: str
    paragraphs: list[str]
    command: str
    script: str
    hypotheses: dict[str, list[tuple[str, bool]]]
    """For each response, its hypotheses in words, with whether each is rejected."""


@contextmanager
def _parsed(words: list[str]) -> Iterator[Any]:
    try:
        context = COMMANDS[words[0]].make_context(words[0], words[1:])
    except typer.TyperException as error:
        raise InputError(error.format_message()) from None
    TYPED.set(tuple(words))
    with context:
        yield context


def _job(words: list[str]) -> Job:
    with _parsed(words) as context:
        job: Job = context.invoke(context.command.callback, **context.params)
    return job


def look(file: str, choices: Choices) -> Look:
    """Open the sheet, and find the columns of the chosen table."""
    with _parsed(arguments(file, choices)) as context:
        how = options.reading(**{name: context.params[name] for name in OF_THE_FILE})
    sheet = sources.preview(file, how)
    try:
        with open_table(file, (), how, Notes()) as table:
            named = [place for place, name in enumerate(table.names) if name]
            # Doses as labels are numbers too, but few beside the measurements.
            distinct = [len(set(table.texts(place))) for place in named] or [0]
            wide = all(map(table.holds_numbers, named)) and 3 * min(distinct) > max(distinct)
            return Look(sheet, list(map(table.title, named)), wide)
    except InputError as error:
        return Look(sheet, [], problem=str(error))


def as_read(file: str, choices: Choices) -> AsRead:
    """Read the table as the command would, and analyse nothing."""
    job = _job(arguments(file, choices))
    call, notes = job.call, job.notes
    notes.printed += [f"{name}: {error}." for name, error in job.unread.items()]
    if isinstance(call.arguments[0], Call):  # a grouped table
        call = call.arguments[0]
    table, given = call.arguments[0], call.keywords
    if call.function is ep.pairwise_from_pvalues:
        return AsRead(dict.fromkeys(map(str, table.columns)), notes.printed)
    if call.function is ep.pairwise_from_summary:
        return AsRead({str(name): int(n) for name, n in call.arguments[2].items()}, notes.printed)
    terms = given.get("blocks"), given.get("covariates")
    if given.get("wide"):
        read = [read_wide(table, *terms, notes)]
    else:
        responses = given.get("responses") or [given.get("response", table.columns[0])]
        read = [read_long(table, name, given["group"], *terms, notes) for name in responses]
    for rows in read:
        check_observations(rows, notes)
    sizes = zip(map(str, read[0].group.labels), read[0].group.sizes.tolist(), strict=True)
    return AsRead(dict(sizes), list(dict.fromkeys(notes.printed)))


def logic(family: str) -> str:
    """Say which of the typed hypotheses can be true together."""
    Path(FAMILY_FILE).write_text(family, encoding="utf-8")
    return repr(ep.Family.load(FAMILY_FILE).explain())


def analyse(file: str, choices: Choices, family: str, rate: str, doubt: str) -> Answer:
    """Run the command, by the first method for the `rate` that the tests and the design allow."""
    Path(FAMILY_FILE).write_text(family, encoding="utf-8")
    strongest_first = [name for name in methods_for_pairs() if METHODS[name].rate == rate]
    if (named := METHODS.get(choices.get("method", ""))) and named.rate != rate:
        raise InputError(
            f"--method {named.name} makes the other promise; tick that, or choose from "
            f"{listing(strongest_first)}"
        )
    taken = {option.name for option in COMMANDS["contrasts"].params}
    if "model" in choices and (unfit := [name for name in choices if name not in taken]):
        raise InputError(
            f"hypotheses of your own take no {flag(unfit[0])}: they need a row for each "
            "observation, and any blocks in the formula"
        )
    *preferred, last = [choices["method"]] if "method" in choices else strongest_first[:2]
    for method in preferred:
        try:
            return _answer(arguments(file, {**choices, "method": method}), doubt)
        except MethodError:
            continue
    return _answer(arguments(file, {**choices, "method": last}), doubt)


def _answer(words: list[str], doubt: str) -> Answer:
    job = _job(words)
    if doubt:
        job.notes.warn(doubt)
    report = job.report()
    hypotheses = {
        name: [
            *zip(
                map(str, claims(each.evidence) or each.evidence.family.names),
                each.mask.tolist(),
                strict=True,
            )
        ]
        for name, each in _analyses(report).items()
    }
    return Answer(
        pickle.dumps(report),
        documents.notebook_view(report),
        str(documents.details(report)),
        [fact.text for fact in report.for_a_paper()],
        command_line(words),
        script(job.call),
        hypotheses,
    )


def _analyses(report: Any) -> Mapping[str, Analysis]:
    """Return the analysis of each response; that of a single one has no name."""
    return report.analyses if isinstance(report, ResponsesReport) else {"": report.analysis}


def worth(report: bytes, response: str, places: list[int]) -> ep.Verdict:
    """Tell what the hypotheses at these places are worth as a set."""
    analysis = _analyses(pickle.loads(report))[response]
    return posthoc.check(analysis, [analysis.evidence.family.names[i] for i in places])


def document(report: bytes, name: str) -> bytes:
    """Return the file that the command would write under this name."""
    found = pickle.loads(report)
    with TemporaryDirectory(dir=".") as folder:
        path = Path(folder, name)
        if path.stem != "figure":
            documents.save(found, path, None)
        elif isinstance(found, ResponsesReport):
            plots.draw_each(found.analyses, path)
        elif image := plots.image(found.analysis, path.suffix[1:], style=Style()):
            return image.data
        else:
            raise InputError("this answer is too large for a figure")
        return path.read_bytes()
