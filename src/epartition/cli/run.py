"""``epartition run``."""

from typing import Annotated, Any

import numpy as np
import typer

from epartition._checks import as_floats, listing, require
from epartition._notes import Notes
from epartition.analysis import analyse
from epartition.cli import options
from epartition.cli.answers import Answers
from epartition.cli.bundles import bundled
from epartition.cli.destination import ReportDestination
from epartition.cli.options import text
from epartition.display.sections import Fact
from epartition.engine.select import check_size
from epartition.errors import InputError, UndecidedError
from epartition.evidence.contrasts import contrast_evidence
from epartition.evidence.marginals import marginal_evidence
from epartition.evidence.values import value_evidence
from epartition.read.reading import Reading
from epartition.solver.consequences import never_true
from epartition.spec.family import Family, names_at, null_space
from epartition.spec.geometry import as_regions, has_contrasts
from epartition.suites.methods import METHODS, find_method

_COLUMNS = {"e": "e", "p": "p", "marginals": "estimate", "law": "estimate"}  # for each need
_DEFAULTS = {"e": "ebh+", "p": "by+", "estimate": "intervals"}
_OFFERED = ", ".join(f"{name} for {_COLUMNS[each.needs]}" for name, each in METHODS.items())
_SURVEY_WORK = 1_000_000


@bundled(how=options.reading)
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
    method: Annotated[
        str | None,
        text(
            "NAME",
            f"By the table's column: {_OFFERED}. The defaults are {', '.join(_DEFAULTS.values())}.",
        ),
    ] = None,
    df: Annotated[
        float | None, text("N", "For calibrated: the degrees of freedom of the pooled variance.")
    ] = None,
    alpha: options.Alpha = 0.05,
    check: options.Check = None,
    fwer: options.Fwer = False,
    within: options.Within = None,
    form: options.FormatOption = None,
    output: options.Output = None,
    budget: options.Budget = None,
    how: Reading,
) -> None:
    """Find what may be rejected, from e-values, p-values or estimates."""
    from epartition.read.value_files import load_values

    destination = ReportDestination(form, output, [evidence, model])
    needs = None if method is None else find_method(method).needs
    if df is not None and needs != "law":
        raise InputError("--df applies to --method calibrated only; leave it out")
    notes = Notes()
    family = None if model is None else Family.load(model)
    kind, columns = load_values(evidence, needs and _COLUMNS[needs], bool(model), how, notes)
    if kind != "estimate":
        found = value_evidence(kind, columns[0], family, notes)
    elif family is None:
        raise InputError("estimates need hypotheses about them; give those with --model")
    elif needs == "law":
        check_size(len(family))
        notes.add("The estimates are taken to be uncorrelated.")
        found = contrast_evidence(family, columns[0], _covariance(columns[1]), df)
    else:
        _check_intervals(family)
        found = marginal_evidence(family, columns[0], columns[1], notes)
    if family is not None:
        _point_out_never_true(family, notes)
    answers = Answers(analyse(found, METHODS[method or _DEFAULTS[kind]], alpha, budget, notes))
    if family is not None:
        _compare(answers)
    answers.ask(check, fwer, within)
    destination.deliver(answers.report())


def _point_out_never_true(family: Family, notes: Notes) -> None:
    if never := never_true(null_space(family), _SURVEY_WORK):
        notes.warn(
            f"Under the model, {listing(names_at(family, never))} can never be true, and needs no "
            "evidence to be rejected. Check the model with epartition explain."
        )


def _covariance(se: Any) -> Any:
    errors = as_floats("standard error", se)
    require(errors > 0, "a standard error must be positive", errors, list(se.index))
    with np.errstate(over="ignore"):
        return np.diag(errors**2)


def _check_intervals(family: Family) -> None:
    """Put the remedy in the command line's terms, where the calibrated suite would work."""
    try:
        as_regions(family)
    except InputError:
        if not has_contrasts(family):
            raise
        raise InputError(
            "the interval suite needs each hypothesis to be about one parameter. If the estimates "
            "are uncorrelated, use --method calibrated; if not, give p-values"
        ) from None


def _compare(answers: Answers) -> None:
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
