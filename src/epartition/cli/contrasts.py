"""``epartition contrasts``."""

from typing import Annotated

from epartition._notes import Notes
from epartition.api.result import analysis_of
from epartition.cli import options
from epartition.cli.answers import Answers
from epartition.cli.bundles import bundled
from epartition.cli.destination import ReportDestination
from epartition.cli.logic import point_out_never_true, rejections_added_by_restrictions
from epartition.cli.models import ModelOptions, load_means, model_options
from epartition.errors import InputError
from epartition.read.reading import Reading
from epartition.spec.family import Family


@bundled(fitted=model_options, how=options.reading)
def contrasts(
    *,
    data: options.Data,
    model: Annotated[
        str, options.text("FILE", "A model file whose parameters are the groups' labels.")
    ],
    response: options.Response = None,
    group: options.Group = None,
    fitted: ModelOptions,
    alpha: options.Alpha = 0.05,
    check: options.Check = None,
    fwer: options.Fwer = False,
    within: options.Within = None,
    plot: options.Plot = None,
    panel: options.Panel = None,
    table: options.Table = None,
    form: options.FormatOption = None,
    output: options.Output = None,
    budget: options.Budget = None,
    how: Reading,
) -> None:
    """Test your own hypotheses about the groups of a data file."""
    from epartition.api import declared

    if data == model == "-":
        raise InputError("only one of the data and --model can come from standard input")
    destination = ReportDestination(form, output, [data, model], plot, panel=panel, table=table)
    family, notes = Family.load(model), Notes()
    point_out_never_true(family, notes)
    means = load_means(data, response, group, fitted, how, notes)
    result = declared.contrasts(family, means, alpha=alpha, budget=budget)
    answers = Answers(analysis_of(result, notes))
    rejections_added_by_restrictions(answers)
    answers.ask(check, fwer, within)
    destination.deliver(answers.report())
