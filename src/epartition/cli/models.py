"""The options that give marginal means: of a model, or as other software estimated them."""

from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from epartition._notes import Notes
from epartition.cli.options import flag, split, text
from epartition.errors import InputError
from epartition.fit.distributions import DISTRIBUTIONS, find_distribution
from epartition.read.labels import natural_key
from epartition.read.reading import Reading

if TYPE_CHECKING:
    from epartition.api.models import MarginalMeans
    from epartition.read.group_files import Loaded


class ModelOptions(NamedTuple):
    """What was given of a model; None for what was not."""

    formula: str | None
    by: list[str] | None
    distribution: str | None
    slope: str | None
    at: list[str] | None = None
    proportional: bool | None = None
    robust: bool | None = None
    cluster: list[str] | None = None

    @property
    def flag(self) -> str:
        """The name of the first option that was given; empty if none was."""
        return next((name for name, value in self._asdict().items() if value is not None), "")


def model_options(
    formula: Annotated[
        str | None, text("TEXT", "A model as in R: 'yield ~ variety * nitro + (1 | block)'.")
    ] = None,
    by: Annotated[list[str] | None, text("COLUMN", "Compare within each of its labels.")] = None,
    distribution: Annotated[
        str | None, text("NAME", f"Of the response: {', '.join(DISTRIBUTIONS)}.")
    ] = None,
    slope: Annotated[str | None, text("COLUMN", "Compare the slopes in this covariate.")] = None,
    at: Annotated[
        list[str] | None, text("X=1,2", "Hold a covariate at these values; with --by X, at each.")
    ] = None,
    proportional: Annotated[
        bool, flag("--proportional", "Weigh the labels that are averaged over by their rows.")
    ] = False,
    robust: Annotated[
        bool, flag("--robust", "Standard errors that allow unequal variances.")
    ] = False,
    cluster: Annotated[
        list[str] | None, text("COLUMN", "Robust errors that allow dependence within each label.")
    ] = None,
) -> ModelOptions:
    """Gather the options about the model."""
    chosen = at or None, proportional or None, robust or None, cluster or None
    return ModelOptions(formula, by or None, distribution, slope, *chosen)


def load_model_data(
    source: str,
    responses: list[str],
    group: list[str] | None,
    model: ModelOptions,
    how: Reading,
    notes: Notes,
    log: bool = False,
) -> "Loaded":
    """Return the data, and those keywords of `marginal_means` that differ from their defaults.

    With several responses the formula has none: it starts with ``~``, and `log` is left undone.
    They are then listed under the further keyword "responses".
    """
    from epartition.fit.formula.cursor import Cursor
    from epartition.fit.formula.parser import formula_for, parse
    from epartition.fit.formula.variables import label_columns
    from epartition.read.group_files import DataFile, Loaded

    if not group:
        raise InputError("name the factor whose groups are compared, with --group")
    if not responses and (model.formula or "~").lstrip().startswith("~"):
        raise InputError("give either --response or --formula, which names the response itself")
    distribution = find_distribution("normal" if model.distribution is None else model.distribution)
    if log and not distribution.is_linear:
        raise InputError(f"the {distribution.title} model has its own link; leave out --log")
    at, tokens = _held_values(model.at or []), Cursor(model.formula or "", ()).tokens()
    spelt = [
        *responses,
        model.slope,
        *at,
        *(t.text for t in tokens if t.kind in ("name", "quoted")),
    ]
    typed = [*responses, *group, *(model.by or ()), *(model.cluster or ())]
    file = DataFile(source, {*filter(None, spelt), *typed, *split(typed)}, how, notes)
    groups, strata, clusters = (
        _columns(each, file.header) for each in (group, model.by, model.cluster)
    )
    responses = split(responses, file.header)
    terms = model.formula, groups, strata, model.slope
    formula = parse(formula_for(responses[0] if responses else None, *terms, log), file.header)
    compared = [name for name in [*groups, *strata] if name not in at]
    measured = list(dict.fromkeys([*map(str, formula.response.columns), *responses]))
    binomial = distribution.values == "proportions"
    words = [name for name in measured if binomial and not file.holds_numbers(name)]
    only_clusters = [name for name in clusters if name not in formula.columns]
    frame = file.read(
        [*map(str, formula.columns), *groups, *strata],
        numbers=[name for name in measured if name not in words],
        labels=[*map(str, label_columns(formula, compared)), *only_clusters, *words],
        groups=compared,
        covariates=[name for name in map(str, formula.columns) if name in (model.slope, *at)],
        alone=len(responses) > 1,
    )
    for name in compared:  # a Categorical tells that its order was chosen
        if str(frame[name].dtype) == "category":
            labels = frame[name].cat.categories.tolist()
            if labels == sorted(labels, key=natural_key):
                frame[name] = frame[name].astype(object)
    keywords = {
        "formula": formula.text if len(responses) < 2 else formula_for(None, *terms),
        "group": groups,
        "by": strata,
        "distribution": model.distribution,
        "slope": model.slope,
        "at": at,
        "weights": "proportional" if model.proportional else None,
        "robust": model.robust,
        "cluster": clusters,
        "responses": responses if len(responses) > 1 else None,
    }
    return Loaded(frame, {name: value for name, value in keywords.items() if value}, file.failed)


def _held_values(typed: list[str]) -> dict[str, list[float]]:
    """Read each "age=8,11"."""
    held: dict[str, list[float]] = {}
    for each in typed:
        name, _, values = each.rpartition("=")
        try:
            numbers = [float(value) for value in values.split(",")]
        except ValueError:
            numbers = []
        if not (name.strip() and numbers) or {"=", ","} <= {*name}:
            raise InputError(
                f"--at takes a covariate and its values, as in age=8,11, and is repeated for "
                f"another; got {each!r}"
            )
        held.setdefault(name.strip(), []).extend(numbers)
    return held


def _columns(typed: list[str] | None, header: list[str]) -> list[str]:
    """Read "a,b" and "a:b" as two columns, unless the file has one of that name."""
    names = split(typed, header)
    return [part for name in names for part in ([name] if name in header else name.split(":"))]


class EstimateOptions(NamedTuple):
    """Whether the table holds estimated means, and what was given with them."""

    given: bool
    cov: str | None
    df: str | None
    scale: str | None
    exact: bool


def estimate_options(
    estimates: Annotated[
        bool, flag("--estimates", "The table holds a model's means, as R's emmeans writes them.")
    ] = False,
    cov: Annotated[str | None, text("FILE", "With --estimates: their covariance.")] = None,
    df: Annotated[
        str | None, text("N|FILE", "With --estimates: the degrees of freedom, or each pair's.")
    ] = None,
    scale: Annotated[
        str | None, text("NAME", "With --estimates: log, log2, log10, logit or sqrt.")
    ] = None,
    exact: Annotated[
        bool, flag("--exact", "With --estimates: they share one variance estimate.")
    ] = False,
) -> EstimateOptions:
    """Gather the options about estimated means."""
    others = {"cov": cov, "df": df, "scale": scale, "exact": exact or None}
    for name, value in others.items():
        if value is not None and not estimates:
            raise InputError(f"--{name} describes a table of estimated means; add --estimates")
    return EstimateOptions(estimates, cov, df, scale, exact)


def load_estimates(
    source: str,
    group: list[str] | None,
    by: list[str] | None,
    options: EstimateOptions,
    how: Reading,
    notes: Notes,
) -> "MarginalMeans":
    """Read the means, their covariance and any table of pairs."""
    from epartition.api.imported import means_from_estimates
    from epartition.read.estimate_files import load_square, load_table

    if options.cov is None:
        raise InputError("--estimates needs the means' covariance; name its file with --cov")
    if [source, options.cov, options.df].count("-") > 1:
        raise InputError("only one of the means, --cov and --df can come from standard input")
    table = load_table(source, how, notes, of_means=True)
    shared = how.for_second_file()
    cov = load_square(options.cov, shared, notes)
    df: Any = None
    if options.df is not None:
        try:
            df = float(options.df)
        except ValueError:
            df = load_table(options.df, shared, notes, of_means=False)
    groups, strata = split(group, [*table.columns]), split(by, [*table.columns])
    scale = "identity" if options.scale is None else options.scale
    return means_from_estimates(
        table, cov, df, group=groups, by=strata, scale=scale, exact=options.exact
    )
