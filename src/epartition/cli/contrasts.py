"""``epartition contrasts``."""

from typing import Annotated

from epartition._notes import Notes
from epartition.api.result import analysis_of
from epartition.cli import options
from epartition.cli.answers import Answers
from epartition.cli.bundles import bundled
from epartition.cli.destination import ReportDestination
from epartition.cli.estimates import EstimateOptions, estimate_options, load_estimates
from epartition.cli.models import ModelOptions, load_means, model_options
from epartition.cli.options import text
from epartition.cli.run import Adjusted, Seed, rejections_added_by_restrictions
from epartition.errors import InputError
from epartition.read.reading import Reading
from epartition.spec.family import Family

_METHODS = "calibrated (the default), by+ or bh+ for the FDR; holm+ or tukey+ for the FWER."


@bundled(fitted=model_options, imported=estimate_options, how=options.reading)
def contrasts(
    *,
    data: options.Data,
    model: Annotated[str, text("FILE", "A model file whose parameters are the groups' labels.")],
    response: options.Response = None,
    group: options.Group = None,
    fitted: ModelOptions,
    imported: EstimateOptions,
    method: Annotated[str, text("NAME", _METHODS)] = "calibrated",
    alpha: options.Alpha = 0.05,
    seed: Seed = 0,
    check: options.Check = None,
    fwer: options.Fwer = False,
    within: options.Within = None,
    adjusted: Adjusted = False,
    details: options.Details = False,
    plot: options.Plot = None,
    panel: options.Panel = None,
    table: options.Table = None,
    form: options.FormatOption = None,
    output: options.Output = None,
    budget: options.Budget = None,
    how: Reading,
) -> None:
    """Test your own hypotheses about the groups of a data file.

    A model file lists the NULL hypotheses, which you hope to reject. Its names are the groups'
    labels, in backticks if they are numbers or hold spaces or signs:

    \b
      [hypotheses]
      "all alike" = "placebo == low == high"
      "high is no better" = "high <= placebo"
      "low is far from high" = "abs(low - high) >= 2"

    \b
    Examples:
      epartition contrasts trial.csv --model trial.toml --response score --group dose
      epartition contrasts means.csv --model trial.toml --estimates --cov vcov.csv
    """  # noqa: D301
    from epartition.api import declared

    inputs = [data, model, imported.cov, imported.df]
    if inputs.count("-") > 1:
        raise InputError("only one of the data, --model and --cov can come from standard input")
    destination = ReportDestination(
        form, output, inputs, plot, panel=panel, table=table, details=details
    )
    family, notes = Family.load(model), Notes()
    if not imported.given:
        means = load_means(data, response, group, fitted, how, notes)
    elif other := "response" if response is not None else fitted._replace(by=None).flag:
        raise InputError(f"--{other} does not apply to --estimates, whose model is fitted already")
    else:
        means = load_estimates(data, group, fitted.by, imported, how, notes)
    result = declared.contrasts(family, means, alpha=alpha, method=method, seed=seed, budget=budget)
    answers = Answers(analysis_of(result, notes))
    rejections_added_by_restrictions(answers)
    answers.ask(check, fwer, within, adjusted)
    destination.deliver(answers.report())
