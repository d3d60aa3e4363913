"""``epartition pairwise``."""

from dataclasses import asdict
from typing import Annotated, Any, NamedTuple

import epartition as ep
from epartition._notes import Notes
from epartition.cli import options
from epartition.cli.command import bundled
from epartition.cli.destination import ReportDestination
from epartition.cli.jobs import Call, Job
from epartition.cli.models import (
    EstimateOptions,
    ModelOptions,
    estimate_options,
    load_estimates,
    load_model_data,
    model_options,
)
from epartition.cli.options import flag, split, text
from epartition.errors import InputError
from epartition.evidence.tests import TESTS
from epartition.read.reading import Reading, SummaryColumns
from epartition.suites.methods import METHODS, methods_for_pairs

Names = list[str] | None


def _methods_for(rate: str) -> str:
    return ", ".join(name for name in methods_for_pairs() if METHODS[name].rate == rate)


_METHOD_HELP = (
    f"For the false discovery rate {_methods_for('FDR')}; for the familywise rate "
    f"{_methods_for('FWER')}. By default "
    f"{', '.join(f'{test.default_method} for {test.name}' for test in TESTS.values())}; calibrated "
    "usually finds the most, with any test."
)


class Layout(NamedTuple):
    """What the table holds."""

    response: Annotated[Names, text("COLUMN", "The measurements; repeat for several traits.")] = (
        None
    )
    group: options.Group = None
    blocks: Annotated[
        Names,
        text(
            "COLUMN",
            "Labels to adjust for, such as subjects; rep:block if nested.",
            "--blocks",
            "--block",
        ),
    ] = None
    covariates: Annotated[
        Names, text("COLUMN", "Numbers to adjust for.", "--covariates", "--covariate")
    ] = None
    wide: Annotated[bool, flag("--wide", "Each column is a group, or each named by --group.")] = (
        False
    )
    repeated: Annotated[
        bool, flag("--repeated", "With --wide: each column is one animal, measured in every row.")
    ] = False
    summary: Annotated[bool, flag("--summary", "Each row is a group, with its mean, sd and n.")] = (
        False
    )
    matrix: Annotated[bool, flag("--matrix", "The table is a square of unadjusted p-values.")] = (
        False
    )


class Comparison(NamedTuple):
    """The options that are keywords of `pairwise`, whatever the table holds."""

    log: options.Log = False
    average: Annotated[bool, flag("--average", "One mean for each block and group.")] = False
    control: Annotated[str | None, text("GROUP", "Compare with this group only.")] = None
    pairs: Annotated[
        Names, text("A,B", "Compare this pair only; repeat for more.", "--pairs", "--pair")
    ] = None
    signs: Annotated[
        bool, flag("--signs", "Claim 'a > b', and control the share of wrong signs.")
    ] = False
    alternative: Annotated[
        str, text("SIDE", "greater or less: look only for a first group above, or below.")
    ] = "two-sided"
    test: Annotated[str, text("NAME", f"One of {', '.join(TESTS)}.")] = "t"
    method: Annotated[str | None, text("NAME", _METHOD_HELP)] = None
    alpha: options.Alpha = 0.05
    seed: Annotated[int, text("N", "For the permutations of calibrated rank tests.")] = 0
    budget: options.Budget = None
    order: Annotated[Names, text("A,B,C", "All the groups, in the order to show them.")] = None
    better: Annotated[
        str | None, text("END", "higher or lower: the best group gets rank 1 and the first letter.")
    ] = None


@bundled(
    layout=Layout,
    headings=options.summary_columns,
    imported=estimate_options,
    model=model_options,
    comparison=Comparison,
    questions=options.Questions,
    outputs=options.Outputs,
    how=options.reading,
)
def pairwise(
    *,
    data: options.Data,
    layout: Layout,
    headings: SummaryColumns,
    imported: EstimateOptions,
    model: ModelOptions,
    comparison: Comparison,
    questions: options.Questions,
    outputs: options.Outputs,
    how: Reading,
) -> Job:
    """Find the pairs of groups that differ.

    \b
    Examples:
      epartition pairwise chicks.csv --response weight --group feed --output chicks.docx
      epartition pairwise assay.xlsx --wide --range A7:C17 --control Vehicle --log
      epartition pairwise trial.csv --response yield,height --group variety --blocks rep
      epartition pairwise oats.csv --formula "yield ~ nitro + (1 | block)" --group nitro
    """  # noqa: D301
    from epartition.read import group_files, value_files

    destination = ReportDestination(outputs, [data, imported.cov, imported.df])
    columns = {role: name for role, name in asdict(headings).items() if name is not None}
    given = _given(layout) | _given(model) | _given(comparison) | columns
    shape = _shape(given | ({"estimates": True} if imported.given else {}))
    keywords, notes, unread = _keywords(comparison), Notes(), dict[str, InputError]()
    if shape == "estimates":
        means = load_estimates(data, layout.group, model.by, imported, how, notes)
        call = Call(ep.pairwise, (means,), keywords)
    elif shape == "matrix":
        call = Call(
            ep.pairwise_from_pvalues, (value_files.load_matrix(data, how, notes),), keywords
        )
    elif shape == "summary":
        summaries = group_files.load_summary(data, layout.group, headings, how, notes)
        call = Call(ep.pairwise_from_summary, tuple(summaries), keywords)
    elif shape == "grouped":
        call = _of_grouped_table(data, layout, model, keywords, how, notes)
    elif shape == "model":
        call, unread = _of_model(data, layout, model, keywords, how, notes)
    else:
        call, unread = _of_observations(data, layout, keywords, how, notes)
    return Job(call, notes, questions, destination, unread)


def _given(bundle: Any) -> dict[str, Any]:
    """Return the options that differ from their defaults."""
    defaults, values = bundle._field_defaults, bundle._asdict()
    return {name: value for name, value in values.items() if value != defaults.get(name)}


def _keywords(comparison: Comparison) -> dict[str, Any]:
    lists = {"pairs": _pairs(comparison.pairs), "order": split(comparison.order)}
    return {name: lists.get(name, value) for name, value in _given(comparison).items()}


def _of_observations(
    data: str, layout: Layout, keywords: dict[str, Any], how: Reading, notes: Notes
) -> tuple[Call, dict[str, InputError]]:
    from epartition.read.group_files import load_columns

    typed = {role: getattr(layout, role) or [] for role in _ROLES}
    frame, roles, unread = load_columns(data, typed, split, how, notes)
    responses = roles.pop("response") or []
    terms = {role: names if names[1:] else names[0] for role, names in roles.items() if names}
    keywords = terms | keywords
    if len(responses) > 1:
        return _of_each(frame, {"responses": responses, **keywords}, unread), unread
    first = {"wide": True} if layout.wide else {"response": responses[0]}
    return Call(ep.pairwise, (frame,), first | keywords), {}


def _of_model(
    data: str,
    layout: Layout,
    model: ModelOptions,
    keywords: dict[str, Any],
    how: Reading,
    notes: Notes,
) -> tuple[Call, dict[str, InputError]]:
    responses, log = layout.response or [], keywords.get("log", False)
    frame, terms, unread = load_model_data(data, responses, layout.group, model, how, notes, log)
    if "responses" in terms:
        return _of_each(frame, terms | keywords, unread), unread
    return _of_means(frame, terms, keywords), {}


def _of_grouped_table(
    data: str,
    layout: Layout,
    model: ModelOptions,
    keywords: dict[str, Any],
    how: Reading,
    notes: Notes,
) -> Call:
    """Compare the groups within each row."""
    from epartition.fit.formula.parser import formula_for
    from epartition.read.wide_files import load_grouped

    if len(model.by or ()) > 1:
        raise InputError("with --wide, --by names the one column of the rows' labels; give it once")
    by = model.by[0] if model.by else None
    table = load_grouped(data, by, layout.group or [], how, notes, repeated=layout.repeated)
    formula = formula_for(None, table.formula, log=keywords.get("log", False))
    terms = _given(model) | {"formula": formula, "group": table.group, "by": table.row}
    return _of_means(table.frame, terms, keywords)


def _of_means(frame: Any, terms: dict[str, Any], keywords: dict[str, Any]) -> Call:
    """Compare the means of a model, whose formula has taken any logs."""
    rest = {name: value for name, value in keywords.items() if name != "log"}
    return Call(ep.pairwise, (Call(ep.marginal_means, (frame,), terms),), rest)


def _of_each(frame: Any, keywords: dict[str, Any], unread: dict[str, InputError]) -> Call:
    if not (readable := [name for name in keywords["responses"] if name not in unread]):
        raise InputError(f"no response could be read: {next(iter(unread.values()))}")
    return Call(ep.pairwise_each, (frame,), keywords | {"responses": readable})


_ROLES = ("response", "group", "blocks", "covariates")
_OF_P_VALUES = {"method", "alpha", "budget", "order"}
_OF_MEANS = _OF_P_VALUES | {"group", "control", "pairs", "signs", "alternative", "better"}
_OF_ROWS = _OF_MEANS | {"blocks", "covariates", "log", "average", "test", "seed"}
_OPTIONS_OF_SHAPE = {
    "long": _OF_ROWS | {"response"},
    "wide": _OF_ROWS | {"wide"},
    "grouped": _OF_MEANS | {"wide", "by", "repeated", "log", "distribution", "robust", "cluster"},
    "model": _OF_MEANS | {"response", "log", *ModelOptions._fields},
    "summary": _OF_MEANS | {"summary", "test", "mean", "sd", "sem", "n"},
    "matrix": _OF_P_VALUES | {"matrix"},
    "estimates": _OF_MEANS | {"estimates", "by"},
}
_REMEDIES = {
    ("summary", "log"): "the log of a mean is not the mean of the logs, so summarise the logs",
    ("estimates", "log"): "if the means are on the log scale, say so with --scale log",
    ("model", "test"): "for unequal variances, use --robust",
    ("grouped", "test"): "for unequal variances, use --robust",
    ("model", "blocks"): "put any such term in --formula",
    ("model", "covariates"): "put any such term in --formula",
}


def _shape(given: dict[str, Any]) -> str:
    """Tell what the table holds, and refuse an option that would have no effect on that."""
    named: list[str] = [
        name for name in ("wide", "summary", "matrix", "estimates") if name in given
    ]
    if len(named) > 1:
        raise InputError(f"a table has one shape; choose --{named[0]} or --{named[1]}")
    of_model = [name for name in given if name in ModelOptions._fields]
    if named == ["wide"] and (second := [name for name in ("by", "repeated") if name in given]):
        shape, flags = "grouped", f"--wide --{second[0]}"
    elif named or of_model:
        shape, flags = (named or ["model"])[0], f"--{(named or of_model)[0]}"
    elif {"response", "group"} <= given.keys():
        shape, flags = "long", ""
    else:
        raise InputError(
            "name the columns with --response and --group, or give the table's shape with "
            "--wide, --summary, --matrix or --estimates, or a model with --formula and --group"
        )
    for option in [name for name in given if name not in _OPTIONS_OF_SHAPE[shape]]:
        if option in ("mean", "sd", "sem", "n"):
            raise InputError(f"--{option} names a column of a table of summaries; add --summary")
        if option == "repeated":
            raise InputError("--repeated describes the columns of a wide table; add --wide")
        remedy = f"; {_REMEDIES[shape, option]}" if (shape, option) in _REMEDIES else ""
        raise InputError(f"--{option} does not apply with {flags}, so leave it out{remedy}")
    return shape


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
