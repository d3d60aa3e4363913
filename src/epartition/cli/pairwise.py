"""``epartition pairwise``."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

from epartition._notes import Notes
from epartition.api.result import analysis_of
from epartition.cli import options
from epartition.cli.answers import Answers
from epartition.cli.bundles import bundled
from epartition.cli.destination import ReportDestination
from epartition.cli.models import ModelOptions, load_means, model_options
from epartition.cli.options import flag, split, text
from epartition.errors import InputError
from epartition.evidence.tests import TESTS
from epartition.read.reading import Reading, SummaryColumns
from epartition.suites.methods import methods_for_pairs

Names = list[str] | None

_DEFAULTS = f"By default {', '.join(f'{t.default_method} for {t.name}' for t in TESTS.values())}."
_MORE_POWER = "calibrated usually finds the most, with any test."


@bundled(model=model_options, headings=options.summary_columns, how=options.reading)
def pairwise(
    *,
    data: options.Data,
    response: options.Response = None,
    group: options.Group = None,
    blocks: Annotated[
        Names,
        text(
            "COLUMN",
            "Labels to adjust for, such as subjects; rep:block if nested.",
            "--blocks",
            "--block",
        ),
    ] = None,
    covariates: Annotated[
        Names, text("COLUMN", "Numbers to adjust for.", "--covariates", "--covariate")
    ] = None,
    average: Annotated[bool, flag("--average", "One mean for each block and group.")] = False,
    model: ModelOptions,
    control: Annotated[str | None, text("GROUP", "Compare with this group only.")] = None,
    pairs: Annotated[
        Names, text("A,B", "Compare this pair only; repeat for more.", "--pairs", "--pair")
    ] = None,
    signs: Annotated[
        bool, flag("--signs", "Claim 'a > b', and control the share of wrong signs.")
    ] = False,
    alternative: Annotated[
        str, text("SIDE", "greater or less: look only for a first group above, or below.")
    ] = "two-sided",
    test: Annotated[str, text("NAME", f"One of {', '.join(TESTS)}.")] = "t",
    method: Annotated[
        str | None,
        text("NAME", f"One of {', '.join(methods_for_pairs())}. {_DEFAULTS} {_MORE_POWER}"),
    ] = None,
    seed: Annotated[int, text("N", "For the permutations of calibrated rank tests.")] = 0,
    alpha: options.Alpha = 0.05,
    wide: Annotated[
        bool, typer.Option("--wide", help="Each column is a group, or each named by --group.")
    ] = False,
    summary: Annotated[
        bool, typer.Option("--summary", help="Each row is a group, with its mean, sd and n.")
    ] = False,
    headings: SummaryColumns,
    matrix: Annotated[
        bool, typer.Option("--matrix", help="The table is a square of unadjusted p-values.")
    ] = False,
    check: options.Check = None,
    fwer: options.Fwer = False,
    within: options.Within = None,
    details: options.Details = False,
    plot: options.Plot = None,
    panel: options.Panel = None,
    table: options.Table = None,
    form: options.FormatOption = None,
    output: options.Output = None,
    budget: options.Budget = None,
    how: Reading,
) -> None:
    """Find the pairs of groups that differ."""
    from epartition.api import comparisons
    from epartition.read import group_files, matrix_files, summary_files

    destination = ReportDestination(
        form, output, [data], plot, panel=panel, table=table, details=details
    )
    notes = Notes()
    given = {
        "response": response,
        "group": group,
        "blocks": blocks,
        "covariates": covariates,
        "average": average,
        "control": control is not None,
        "pairs": pairs,
        "test": test != "t",
        "seed": seed,
        "signs": signs,
        "alternative": alternative != "two-sided",
    }
    shapes = {"wide": wide, "summary": summary, "matrix": matrix, model.flag: bool(model.flag)}
    _check_shape(shapes, given)
    for role, heading in asdict(headings).items():
        if heading is not None and not summary:
            raise InputError(f"--{role} names a column of a table of summaries; add --summary")
    common: dict[str, Any] = {"alpha": alpha, "method": method, "budget": budget}
    design: dict[str, Any] = common | {
        "test": test,
        "signs": signs,
        "alternative": alternative,
        "control": control,
        "pairs": _pairs(pairs),
    }
    if matrix:
        result = comparisons.pairwise_from_pvalues(
            matrix_files.load_matrix(data, how, notes), **common
        )
    elif model.flag:
        result = comparisons.pairwise(
            load_means(data, response, group, model, how, notes), **design
        )
    elif summary:
        means, sds, sizes = summary_files.load_summary(data, group, headings, how, notes)
        result = comparisons.pairwise_from_summary(means, sds, sizes, **design)
    else:
        roles = {"group": group, "blocks": blocks, "covariates": covariates}
        typed = {role: names or [] for role, names in roles.items()}
        typed["response"] = [response] if response else []
        frame, columns = group_files.load_observations(data, typed, split, how, notes)
        result = comparisons.pairwise(
            frame, wide=wide, average=average, seed=seed, **columns, **design
        )
    answers = Answers(analysis_of(result, notes))
    answers.ask(check, fwer, within)
    destination.deliver(answers.report())


_OF_ANY_MEANS = {"group", "control", "pairs", "signs", "alternative"}
_OF_A_MODEL = _OF_ANY_MEANS | {"response"}
_ALLOWED = {
    "wide": _OF_ANY_MEANS | {"test", "blocks", "covariates", "average", "seed"},
    "summary": _OF_ANY_MEANS | {"test"},
    "matrix": set(),
}


def _check_shape(shapes: dict[str, bool], given: dict[str, Any]) -> None:
    """Refuse an option that the table's shape would leave without effect."""
    chosen = [shape for shape, asked in shapes.items() if asked]
    if len(chosen) > 1:
        raise InputError(f"a table has one shape; choose --{chosen[0]} or --{chosen[1]}")
    if not chosen and not (given["response"] and given["group"]):
        raise InputError(
            "name the columns with --response and --group, or give the table's shape with "
            "--wide, --summary or --matrix, or a model with --formula and --group"
        )
    for option, value in given.items():
        if chosen and value and option not in _ALLOWED.get(chosen[0], _OF_A_MODEL):
            is_term = option in ("blocks", "covariates") and chosen[0] not in _ALLOWED
            instead = ", and put any such term in --formula" * is_term
            raise InputError(f"--{option} does not apply with --{chosen[0]}; leave it out{instead}")


def _pairs(typed: Names) -> list[list[str]] | None:
    """Read each pair as "a,b" or, as the output spells it, "a vs b"."""
    pairs = []
    for value in typed or ():
        cells = split([value])
        named = [cell.split(" vs ") for cell in cells]
        if all(len(ends) == 2 for ends in named):
            pairs += named
        elif len(cells) == 2:
            pairs.append(cells)
        else:
            raise InputError(
                f"--pairs takes two groups, as in a,b or 'a vs b'; got {value!r}. Put a label "
                "with a comma in double quotes"
            )
    return pairs if typed else None
