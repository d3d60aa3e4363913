"""Marginal means, from a formula or from the user's own fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from epartition._checks import Name, check_distinct, column_names, is_number, listing, unknown_name
from epartition._interface import option
from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.checks.examined import Route
from epartition.checks.stage import check_model
from epartition.display import model_tables
from epartition.display.formats.to_html import as_html
from epartition.display.formats.to_text import as_text
from epartition.display.sections import as_frame
from epartition.errors import InputError
from epartition.estimates.grid import ReferenceGrid
from epartition.estimates.marginal import marginal_means_of
from epartition.estimates.means import Means
from epartition.fit.design import FittedModel
from epartition.fit.distributions import find_distribution
from epartition.read.labels import MOST_GROUPS

if TYPE_CHECKING:
    import pandas as pd

Columns = Name | Sequence[Name] | None

_WEIGHTS = ("equal", "proportional")


@dataclass(frozen=True, eq=False, repr=False)
class MarginalMeans:
    """What a model estimates for each group. Pass it to `pairwise` or to `contrasts`.

    Attributes
    ----------
    notes : tuple of str
        What the reader should know of the fit. They are repeated in any result.
    """

    _means: Means
    notes: tuple[str, ...]

    @property
    def groups(self) -> tuple[Name, ...]:
        """The groups' labels, each once: in a Categorical's order, or else sorted."""
        return tuple(dict.fromkeys(self._means.labels))

    def table(self) -> "pd.DataFrame":
        """Tabulate the means, on the scale of the link.

        Returns
        -------
        DataFrame
            by, group, mean, se, df, and the unadjusted 95% limits lower and upper. `by` is None
            without strata. A mean that the model cannot estimate is NaN.
        """
        return as_frame(model_tables.mean_columns(self._means))

    def anova(self) -> "pd.DataFrame":
        """Test each term of the model, by Wald's F; with robust errors, by Hotelling's.

        Returns
        -------
        DataFrame
            term, statistic, df1, df2 and p. The tests are of type III, with the covariates at
            their means. With empty cells, only the part that can be estimated is tested. Last
            come sum_of_squares and mean_square, which are NaN except for least squares.
        """
        terms, rows = self._means.terms, self._means.anova_table[:-1]
        squares = {
            column: [getattr(row, column) for row in rows] or [np.nan] * len(terms)
            for column in ("sum_of_squares", "mean_square")
        }
        return as_frame({**model_tables.anova_columns(terms), **squares})

    def __repr__(self) -> str:
        return as_text(model_tables.mean_sections(self._means, self.notes))

    def _repr_html_(self) -> str:
        return as_html(model_tables.mean_sections(self._means, self.notes))


def marginal_means(
    data: Any,
    formula: str | None = None,
    group: Columns = None,
    *,
    by: Columns = None,
    distribution: str = "normal",
    slope: Name | None = None,
    at: Mapping[Name, float | Sequence[float]] | None = None,
    weights: str = "equal",
    robust: bool = False,
    cluster: Columns = None,
) -> MarginalMeans:
    """Fit a model, and estimate each group's mean with all else held equal.

    By default the means weigh the labels of every other factor equally, with the covariates at
    their means and the offsets at 0. Rows with a missing value are dropped, with a note.

    Parameters
    ----------
    data : DataFrame, mapping of columns, or statsmodels fit
        One row for each observation; or a fit that was made from a formula.
    formula : str
        As in R and lme4, such as ``"yield ~ variety * nitro + (1 | block/variety)"``. It is parsed,
        and never run as Python. Columns of text are factors, and columns of numbers covariates.
    group : str or list of str
        The factor to compare, even if it holds numbers. With several, their cells, named "a:b".
    by : str or list of str, optional
        Give the means within each label of this factor.
    distribution : str
        "normal", "poisson", "quasipoisson", "negative-binomial", "binomial", "quasibinomial" or
        "gamma". Counts and proportions with random terms need the extra ``epartition[glmm]``.
    slope : str, optional
        Give each group's slope in this covariate, in place of its mean.
    at : mapping, optional
        Values at which to hold covariates, as in ``{"age": [8, 11]}``. A covariate in `by` has a
        stratum for each value; any other is averaged over its values.
    weights : {"equal", "proportional"}
        With the latter, the labels that are averaged over weigh as much as they have rows.
    robust : bool
        Use CR2 standard errors [3]_, which allow each row its own variance. In a mixed model the
        outermost random factor gives the clusters.
    cluster : str or list of str, optional
        Use CR2 standard errors that allow any dependence among the rows that share a label.

    Returns
    -------
    MarginalMeans
        The means and the model's analysis of variance.

    Warns
    -----
    EpartitionWarning
        Of a singular fit, overdispersion, separation, and signs of a wrong error term.

    See Also
    --------
    pairwise, contrasts : They compare the means.

    References
    ----------
    .. [1] Searle, Speed and Milliken (1980), "Population marginal means in the linear model",
       The American Statistician 34.
    .. [2] Bates, Mächler, Bolker and Walker (2015), "Fitting linear mixed-effects models using
       lme4", Journal of Statistical Software 67(1).
    .. [3] Pustejovsky and Tipton (2018), "Small-sample methods for cluster-robust variance
       estimation and hypothesis testing in fixed effects models", Journal of Business and
       Economic Statistics 36(4).

    Examples
    --------
    >>> import epartition as ep
    >>> data = {
    ...     "plot": ["p", "q", "r"] * 3,
    ...     "seed": ["a"] * 3 + ["b"] * 3 + ["c"] * 3,
    ...     "yield": [4.1, 5.0, 6.2, 4.3, 5.4, 6.1, 5.9, 6.6, 8.1],
    ... }
    >>> means = ep.marginal_means(data, "yield ~ seed + (1 | plot)", group="seed")
    >>> means.table()[["group", "mean", "se"]].round(2)
      group  mean   se
    0     a  5.10  0.6
    1     b  5.27  0.6
    2     c  6.87  0.6
    >>> ep.pairwise(means).rejected
    ('a vs c', 'b vs c')
    """
    groups, strata, notes = column_names(group), column_names(by), Notes()
    if not groups:
        raise InputError(f"name the factor whose groups are compared, with {option('group')}")
    check_distinct(f"column of {option('group')} and {option('by')}", [*groups, *strata])
    values, clusters = _held_values(at), column_names(cluster)
    if not isinstance(weights, str) or weights not in _WEIGHTS:
        raise unknown_name("kind of weights", weights, _WEIGHTS)
    if not isinstance(robust, bool | np.bool_):
        raise InputError(f"robust must be True or False; got {robust!r}. Name clusters by cluster=")
    compared = [name for name in [*groups, *strata] if name not in values]
    model, frame = _fit(data, formula, distribution, compared, clusters, notes)
    if formula is not None:
        _point_out_numbered_strata(model, frame, strata, notes)
    if robust or clusters:
        from epartition.fit.robust import with_robust_errors

        model = with_robust_errors(model, ":".join(map(str, clusters)), notes)
    route: Route = "own fit" if formula is None else "formula"
    check_model(model, groups, strata, notes, slope=slope, route=route)
    grid = ReferenceGrid(model.design, values, weights == "proportional")
    options = {
        "formula": formula,
        "group": groups,
        "by": strata or None,
        "distribution": distribution if formula is not None else None,
        "slope": slope,
        "at": {str(name): each.tolist() for name, each in values.items()} or None,
        "weights": weights,
        "robust": bool(robust or clusters),
        "cluster": clusters or None,
    }
    means = replace(
        marginal_means_of(model, grid, groups, strata, slope, notes),
        ordered=any(name in values or _is_categorical(frame, name) for name in groups),
        options=options,
    )
    return MarginalMeans(means, notes.issue())


def _held_values(at: Any) -> dict[Name, Floats]:
    """Return each covariate's distinct values, in the order given."""
    if at is not None and not isinstance(at, Mapping):
        raise InputError(f"at must map covariates to values, as in {{'age': [8, 11]}}; got {at!r}")
    held = {}
    for name, given in (at or {}).items():
        values: list[Any] = column_names(given.tolist() if hasattr(given, "tolist") else given)
        finite = all(is_number(x) and abs(x) < 1e300 for x in values)
        if not (finite and 0 < len(values) <= MOST_GROUPS):
            raise InputError(
                f"{option('at')} needs from 1 to {MOST_GROUPS:,} finite numbers for the covariate "
                f"{listing([name])}; got {listing(values) or 'none'}"
            )
        check_distinct(f"value of {listing([name])} in {option('at')}", values)
        held[name] = np.array(values, dtype=np.float64)
    return held


def _fit(
    data: Any,
    formula: Any,
    distribution: str,
    compared: list[Name],
    clusters: list[Name],
    notes: Notes,
) -> tuple[FittedModel, "pd.DataFrame"]:
    """Return the model, with the `clusters` of its rows, and the table that it was fitted to."""
    from epartition.read import columns

    if not type(data).__module__.startswith("statsmodels."):
        from epartition.fit.formula.fitting import fit_formula

        frame, family = columns.as_frame(data), find_distribution(distribution)
        return fit_formula(frame, formula, family, compared, clusters, notes), frame

    from epartition.fit.foreign.models import adopt
    from epartition.fit.foreign.terms import fitted_frame

    if formula is not None or distribution != "normal":
        raise InputError("a fit brings its own formula and distribution; leave both out")
    model, frame = adopt(data, compared, notes), fitted_frame(data)
    if clusters and model.rows is not None:
        factors = [columns.read_factor(columns.find_column(frame, name)) for name in clusters]
        if (codes := columns.cross(factors).codes).min() < 0:
            raise InputError(f"{listing(clusters)} is empty in some rows; drop them and fit again")
        model = model._replace(rows=replace(model.rows, clusters=codes))
    return model, frame


def _is_categorical(frame: "pd.DataFrame", name: Name) -> bool:
    return str(frame[name].dtype) == "category"


def _point_out_numbered_strata(
    model: FittedModel, frame: "pd.DataFrame", strata: list[Name], notes: Notes
) -> None:
    """Say that `by` made a factor of a column which the formula alone would take as a covariate."""
    import pandas as pd

    for name in strata:
        bare = any(str(name) in t.name.split(":") for t in model.design.terms)
        if name in model.design.factors and bare and not _is_categorical(frame, name):
            labels = pd.Series(map(str, model.design.factors[name].labels))
            if pd.to_numeric(labels, errors="coerce").notna().all():
                notes.add(
                    f"{listing([name])} holds numbers, but as it is in {option('by')} it was "
                    f"fitted as a factor with {len(labels):,} labels. To keep it a covariate, give "
                    f"its values with {option('at')}."
                )


def unpacked(means: MarginalMeans) -> tuple[Means, Notes]:
    """Return the means, and their notes, whose warnings have been raised already."""
    return means._means, Notes(list(means.notes))
