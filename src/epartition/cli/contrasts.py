"""``epartition contrasts``."""

from typing import Annotated, Any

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
from epartition.cli.options import text
from epartition.cli.run import Seed, chosen_keywords, rejections_added_by_restrictions
from epartition.errors import InputError
from epartition.read.reading import Reading
from epartition.spec.family import Family

_METHODS = "calibrated (the default), by+ or bh+ for the FDR; holm+ or tukey+ for the FWER."


@bundled(
    fitted=model_options,
    imported=estimate_options,
    questions=options.Questions,
    outputs=options.Outputs,
    how=options.reading,
)
def contrasts(
    *,
    data: options.Data,
    model: Annotated[str, text("FILE", "A model file whose parameters are the groups' labels.")],
    response: options.Response = None,
    group: options.Group = None,
    log: options.Log = False,
    fitted: ModelOptions,
    imported: EstimateOptions,
    method: Annotated[str | None, text("NAME", _METHODS)] = None,
    alpha: options.Alpha = 0.05,
    seed: Seed = 0,
    budget: options.Budget = None,
    questions: options.Questions,
    outputs: options.Outputs,
    how: Reading,
) -> Job:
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
    inputs = [data, model, imported.cov, imported.df]
    if inputs.count("-") > 1:
        raise InputError("only one of the data, --model and --cov can come from standard input")
    destination, notes = ReportDestination(outputs, inputs), Notes()
    family = Family.load(model) if model == "-" else Call(Family.load, (model,), {})
    if imported.given:
        unused = [
            "response" if response else "",
            "log" if log else "",
            fitted._replace(by=None).flag,
        ]
        if other := next(filter(None, unused), None):
            raise InputError(f"--{other} does not apply to --estimates, whose model is fitted")
        means: Any = load_estimates(data, group, fitted.by, imported, how, notes)
    else:
        responses = [] if response is None else [response]
        frame, terms, *_ = load_model_data(data, responses, group, fitted, how, notes, log)
        if "responses" in terms:
            raise InputError("contrasts takes one response; run it once for each")
        means = Call(ep.marginal_means, (frame,), terms)
    keywords = chosen_keywords(method=method, alpha=alpha, seed=seed, budget=budget)
    call = Call(ep.contrasts, (family, means), keywords)
    return Job(call, notes, questions, destination, addition=rejections_added_by_restrictions)
