"""``epartition run``."""

from typing import Annotated

import typer

from epartition._checks import listing
from epartition._notes import Notes
from epartition.analysis import analyse
from epartition.cli import options
from epartition.cli.answers import Answers
from epartition.cli.bundles import bundled
from epartition.cli.destination import ReportDestination
from epartition.cli.estimate_evidence import joint_evidence, separate_evidence
from epartition.cli.logic import point_out_never_true, rejections_added_by_restrictions
from epartition.cli.options import flag, text
from epartition.errors import InputError
from epartition.evidence.values import value_evidence
from epartition.read.reading import Reading
from epartition.spec.family import Family
from epartition.suites.methods import METHODS, find_method

_COLUMNS = {"e": "e", "p": "p", "marginals": "estimate", "law": "estimate"}  # for each need
_DEFAULTS = {"e": "ebh+", "p": "by+", "estimate": "intervals"}
_OFFERED = ", ".join(f"{name} for {_COLUMNS[each.needs]}" for name, each in METHODS.items())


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
    name: Annotated[str | None, text("COLUMN", "The rows' names; a:b joins two columns.")] = None,
    p: Annotated[str | None, text("COLUMN", "The p-values.", "--p")] = None,
    e: Annotated[str | None, text("COLUMN", "The e-values.", "--e")] = None,
    drop_missing: Annotated[
        bool, flag("--drop-missing", "Leave rows with no p or e out of the family.")
    ] = False,
    cov: Annotated[
        str | None,
        text("FILE", "The estimates' covariances, as a labelled square; for calibrated."),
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
    from epartition.read.value_files import Request, load_values, without_missing

    destination = ReportDestination(form, output, [evidence, model, cov])
    if [evidence, model, cov].count("-") > 1:
        raise InputError("standard input can stand for one file only; name the others")
    method = "calibrated" if method is None and cov is not None else method
    needs = None if method is None else find_method(method).needs
    for option, value in {"--df": df, "--cov": cov}.items():
        if value is not None and needs != "law":
            raise InputError(f"{option} applies to --method calibrated only; leave it out")
    if drop_missing and model is not None:
        raise InputError(
            "--drop-missing does not apply with --model, which fixes the family; leave it out, and "
            "a missing value counts as no evidence"
        )
    family, notes = None if model is None else Family.load(model), Notes()
    known = frozenset(map(str, family.names)) if family else frozenset()
    request = Request(_kind(method, p, e), e if p is None else p, name, known, cov is None)
    table = load_values(evidence, request, how, notes)
    if table.kind != "estimate":
        values = without_missing(table, notes) if drop_missing else table.values
        found = value_evidence(table.kind, values, family, notes)
    elif family is None:
        raise InputError("estimates need hypotheses about them; give those with --model")
    elif needs == "law":
        found = joint_evidence(family, table, cov, df, how, notes)
    else:
        found = separate_evidence(family, table, notes)
    if family is not None:
        point_out_never_true(family, notes)
    answers = Answers(
        analyse(found, METHODS[method or _DEFAULTS[table.kind]], alpha, budget, notes)
    )
    if family is not None:
        rejections_added_by_restrictions(answers)
    answers.ask(check, fwer, within)
    destination.deliver(answers.report())


def _kind(method: str | None, p: str | None, e: str | None) -> str | None:
    """Return the kind of evidence that the options ask for, if they do."""
    if p is not None and e is not None:
        raise InputError("the evidence is of one kind; choose --p or --e")
    named = "p" if p is not None else "e" if e is not None else None
    if method is None:
        return named
    needed = _COLUMNS[METHODS[method].needs]
    if named not in (None, needed):
        able = [name for name, each in METHODS.items() if _COLUMNS[each.needs] == named]
        raise InputError(
            f"the method {method!r} takes no {named}-values; with --{named}, choose from "
            f"{listing(able)}"
        )
    return needed
