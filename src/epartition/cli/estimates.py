"""The options for means that other software estimated, and the reading of their files."""

from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from epartition._notes import Notes
from epartition.cli.options import flag, split, text
from epartition.errors import InputError
from epartition.read.reading import Reading

if TYPE_CHECKING:
    from epartition.api.models import MarginalMeans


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
    # The sheet, the header's row and the orientation are those of the first file alone.
    shared = Reading(encoding=how.encoding, decimal=how.decimal, missing=how.missing)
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
