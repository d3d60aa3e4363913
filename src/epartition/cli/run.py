"""``epartition run``."""

from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

import epartition as ep
from epartition._checks import as_floats, check_distinct, listing, require
from epartition._notes import Notes
from epartition.cli import options
from epartition.cli.command import bundled
from epartition.cli.destination import ReportDestination
from epartition.cli.jobs import Answers, Call, Job
from epartition.cli.options import flag, text
from epartition.display.sections import Fact
from epartition.engine.select import check_size
from epartition.errors import InputError, UndecidedError
from epartition.read.reading import Reading
from epartition.spec.family import Family
from epartition.spec.geometry import has_regions
from epartition.suites.methods import METHODS, find_method

if TYPE_CHECKING:
    from epartition.read.value_files import ValueColumns

_COLUMNS = {"e": "e", "p": "p", "marginals": "estimate", "law": "estimate"}  # for each need
_DEFAULTS = {"e": "ebh+", "p": "by+"}
_PLAIN = {"alpha": 0.05, "seed": 0}
_METHODS = (
    f"One of {', '.join(METHODS)}. By default ebh+ for e and by+ for p. For estimates it is "
    "intervals if each hypothesis is about one parameter, with no --cov or --df; else calibrated."
)

Seed = Annotated[int, text("N", "For the draws that calibrate F tests.")]


@bundled(questions=options.Questions, outputs=options.Outputs, how=options.reading)
def run(
    *,
    evidence: Annotated[
        str,
        typer.Argument(
            metavar="EVIDENCE",
            help="A table with hypothesis and e or p, or with parameter, estimate and se; - for "
            "standard input.",
        ),
    ],
    model: Annotated[str | None, text("FILE", "The hypotheses and their logic, as TOML.")] = None,
    method: Annotated[str | None, text("NAME", _METHODS)] = None,
    name: Annotated[str | None, text("COLUMN", "The rows' names; a:b joins two columns.")] = None,
    p: Annotated[str | None, text("COLUMN", "The p-values.", "--p")] = None,
    e: Annotated[str | None, text("COLUMN", "The e-values.", "--e")] = None,
    drop_missing: Annotated[
        bool, flag("--drop-missing", "Leave rows with no p or e out of the family.")
    ] = False,
    cov: Annotated[
        str | None, text("FILE", "The estimates' covariances, as a labelled square.")
    ] = None,
    df: Annotated[float | None, text("N", "The degrees of freedom of their variance.")] = None,
    alpha: options.Alpha = 0.05,
    seed: Seed = 0,
    budget: options.Budget = None,
    questions: options.Questions,
    outputs: options.Outputs,
    how: Reading,
) -> Job:
    """Find what may be rejected, from e-values, p-values or estimates.

    \b
    Examples:
      epartition run genes.csv --p pvalue --name gene
      epartition run estimates.csv --model trial.toml --cov vcov.csv --df 40
    """  # noqa: D301
    from epartition.api.procedures import from_values
    from epartition.read.value_files import Request, load_values, without_missing

    destination = ReportDestination(outputs, [evidence, model, cov])
    if [evidence, model, cov].count("-") > 1:
        raise InputError("standard input can stand for one file only; name the others")
    if drop_missing and model is not None:
        raise InputError(
            "--drop-missing does not apply with --model, which fixes the family; leave it out, and "
            "a missing value counts as no evidence"
        )
    kind = _kind(method, p, e)
    joint = next((name for name, given in [("--cov", cov), ("--df", df)] if given is not None), "")
    if joint and (model is None or method == "intervals" or (p, e) != (None, None)):
        raise InputError(
            f"{joint} applies to estimates with a --model, and not to --method intervals; leave "
            "it out"
        )
    family, notes = None if model is None else Family.load(model), Notes()
    known = frozenset(map(str, family.names)) if family else frozenset()
    column, or_estimates = e if p is None else p, kind == "p" and p is None and family is not None
    request = Request("estimate" if joint else kind, column, name, known, cov is None, or_estimates)
    table = load_values(evidence, request, how, notes)
    if table.kind != "estimate":
        values = without_missing(table, notes) if drop_missing else table.values
        call = Call(
            from_values, (method or _DEFAULTS[table.kind], values, family, alpha, budget), {}
        )
    elif family is None:
        raise InputError("estimates need hypotheses about them; give those with --model")
    elif method == "intervals" or (method is None and not joint and has_regions(family)):
        keywords = chosen_keywords(alpha=alpha, df=table.df, budget=budget)
        call = Call(ep.intervals, (family, table.values, table.se), keywords)
    else:
        check_size(len(family))
        if cov is None:  # under the default method, nobody has said so
            (notes.add if method else notes.warn)(
                "The estimates are taken to be uncorrelated; --cov gives their covariances."
            )
        given = family, table.values, _covariance(table, cov, how, notes), _df(table, df, notes)
        keywords = chosen_keywords(method=method, alpha=alpha, seed=seed, budget=budget)
        call = Call(ep.contrasts, given, keywords)
    addition = None if family is None else rejections_added_by_restrictions
    return Job(call, notes, questions, destination, addition=addition)


def chosen_keywords(**given: Any) -> dict[str, Any]:
    """Return the keywords that differ from their defaults."""
    return {
        name: value
        for name, value in given.items()
        if value is not None and (name not in _PLAIN or value != _PLAIN[name])
    }


def rejections_added_by_restrictions(answers: Answers) -> None:
    """Say what the model's logic was worth."""
    analysis, plain, added = answers.analysis, None, None
    try:
        plain = analysis.without_restrictions(analysis.outcome.budget).rejected
    except UndecidedError as error:
        gain = f"what they added was not worked out: {error}"
    else:
        added = len(analysis.rejected) - len(plain)
        noun = "rejection" if added == 1 else "rejections"
        gain = f"added {added:,} {noun} to the {len(plain):,} made without them"
    answers.facts.append(Fact("Restrictions", gain))
    answers.data |= {"rejected_without_restrictions": plain, "added_by_restrictions": added}


def _kind(method: str | None, p: str | None, e: str | None) -> str | None:
    """Return the kind of evidence that the options ask for, if they do."""
    if p is not None and e is not None:
        raise InputError("the evidence is of one kind; choose --p or --e")
    named = "p" if p is not None else "e" if e is not None else None
    if method is None:
        return named
    needed = _COLUMNS[find_method(method).needs]
    if named not in (None, needed):
        able = [name for name, each in METHODS.items() if _COLUMNS[each.needs] == named]
        raise InputError(
            f"the method {method!r} takes no {named}-values; with --{named}, choose from "
            f"{listing(able)}"
        )
    return needed


def _covariance(table: "ValueColumns", cov: str | None, how: Reading, notes: Notes) -> Any:
    """Read the estimates' covariances from their file, or else from the standard errors."""
    from epartition.read.value_files import load_covariance

    check_distinct("parameter", parameters := table.values.index.tolist())
    if cov is not None:
        return load_covariance(cov, parameters, table.se, how.for_second_file(), notes)
    errors = as_floats("standard error", table.se)
    require(errors > 0, "a standard error must be positive", errors, parameters)
    with np.errstate(over="ignore"):
        return np.diag(errors**2)


def _df(table: "ValueColumns", typed: float | None, notes: Notes) -> Any:
    """Choose between the degrees of freedom that were typed and the table's."""
    listed = set() if table.df is None else set(table.df.dropna())
    if typed is None and len(listed) == 1:
        notes.add(f"The table gives the degrees of freedom: {min(listed):g}.")
    elif typed is not None and listed - {typed}:
        notes.warn(f"The table's degrees of freedom were set aside for --df {typed:g}.")
    return table.df if typed is None else typed
