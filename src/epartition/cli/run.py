"""``epartition run``."""

from typing import Annotated, Any

import numpy as np
import typer

from epartition import procedures
from epartition._checks import as_floats, listing, require, unknown_name
from epartition._notes import Notes
from epartition.cli import options
from epartition.cli.answers import Answers
from epartition.cli.destination import Destination
from epartition.cli.options import text
from epartition.engine.result import Result, without_restrictions
from epartition.errors import InputError, UndecidedError
from epartition.io.page import Fact
from epartition.io.report import with_notes
from epartition.solver.consequences import never_true
from epartition.spec.family import Family, names_at, null_space
from epartition.spec.shapes import as_regions, has_contrasts

_EVIDENCE = {"ebh+": "e", "by+": "p", "su+": "p", "intervals": "estimate", "calibrated": "estimate"}
_DEFAULTS = {"e": "ebh+", "p": "by+", "estimate": "intervals"}
_FROM_VALUES = {"ebh+": procedures.ebh_plus, "by+": procedures.by_plus, "su+": procedures.su_plus}
_SURVEY_WORK = 1_000_000


def run(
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
            "ebh+ for e; by+ (default) or su+ for p; intervals (default) or calibrated, which "
            "takes them as uncorrelated, for estimates.",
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
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    header_row: options.HeaderRow = None,
    missing: options.Missing = None,
) -> None:
    """Find what may be rejected, from e-values, p-values or estimates."""
    from epartition.io.evidence import read_evidence

    destination = Destination(form, output, [evidence, model])
    if method is not None and method not in _EVIDENCE:
        raise unknown_name("method", method, _EVIDENCE)
    if df is not None and method != "calibrated":
        raise InputError("--df applies to --method calibrated only; leave it out")
    how, notes = options.reading(sheet, encoding, delimiter, decimal, header_row, missing), Notes()
    family = None if model is None else Family.load(model)
    kind, columns = read_evidence(evidence, method and _EVIDENCE[method], bool(model), how, notes)
    method = method or _DEFAULTS[kind]
    common: dict[str, Any] = {"alpha": alpha, "budget": budget}
    if kind != "estimate":
        result = _FROM_VALUES[method](columns[0], family, **common)
    elif family is None:
        raise InputError("estimates need hypotheses about them; give those with --model")
    elif method == "calibrated":
        notes.add("The estimates are taken to be uncorrelated.")
        result = procedures.contrasts(family, columns[0], _covariance(columns[1]), df, **common)
    else:
        _check_intervals(family)
        result = procedures.intervals(family, *columns, **common)
    if family is not None:
        _point_out_never_true(family, notes)
    answers = Answers(with_notes(result, notes.issue(stacklevel=1)))
    if family is not None:
        _compare(result, answers)
    answers.ask(check, fwer, within)
    destination.write(answers.render(destination.format))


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


def _compare(result: Result, answers: Answers) -> None:
    """Say what the model's logic was worth."""
    plain, added = None, None
    try:
        plain = without_restrictions(result, result.budget).rejected
    except UndecidedError as error:
        gain = f"what they added was not worked out: {error}"
    else:
        added = len(result.rejected) - len(plain)
        noun = "rejection" if added == 1 else "rejections"
        gain = f"added {added:,} {noun} to the {len(plain):,} made without them"
    answers.facts.append(Fact("Restrictions", gain))
    answers.data |= {"rejected_without_restrictions": plain, "added_by_restrictions": added}
