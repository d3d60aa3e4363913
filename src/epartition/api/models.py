"""Marginal means, from a formula or from the user's own fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from epartition._checks import Name, check_distinct, column_names
from epartition._interface import option
from epartition._notes import Notes
from epartition.display import model_tables
from epartition.display.formats.to_html import as_html
from epartition.display.formats.to_text import as_text
from epartition.display.sections import as_frame
from epartition.errors import InputError
from epartition.estimates.marginal import marginal_means_of
from epartition.estimates.means import Means
from epartition.fit.design import FittedModel
from epartition.fit.distributions import find_distribution

if TYPE_CHECKING:
    import pandas as pd

Columns = Name | Sequence[Name] | None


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
        """Test each term of the model, by Wald's F on the grid over which the means are taken.

        Returns
        -------
        DataFrame
            term, statistic, df1, df2 and p. The tests are of type III, with the covariates at
            their means. With empty cells, only the part that can be estimated is tested.
        """
        return as_frame(model_tables.anova_columns(self._means.terms))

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
) -> MarginalMeans:
    """Fit a model, and estimate each group's mean with all else held equal.

    The means weigh the labels of every other factor equally, with the covariates at their means
    and the offsets at 0. Rows with a missing value are dropped and counted in the notes.

    Parameters
    ----------
    data : DataFrame, mapping of columns, or statsmodels fit
        One row for each observation; or an OLS, GLM or MixedLM that was made from a formula.
    formula : str
        As in R and lme4, such as ``"yield ~ variety * nitro + (1 | block/variety)"``. It is parsed,
        and never run as Python. Columns of text are factors, and columns of numbers covariates.
    group : str or list of str
        The factor to compare, even if it holds numbers. With several, their cells, named "a:b".
    by : str or list of str, optional
        Give the means within each label of this factor.
    distribution : str
        "normal", "poisson", "quasipoisson", "negative-binomial", "binomial" or "quasibinomial".
        Random terms need the first.
    slope : str, optional
        Give each group's slope in this covariate, in place of its mean.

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
    model = _fit(data, formula, [*groups, *strata], distribution, notes)
    return MarginalMeans(marginal_means_of(model, groups, strata, slope, notes), notes.issue())


def _fit(
    data: Any, formula: Any, compared: list[Name], distribution: str, notes: Notes
) -> FittedModel:
    if type(data).__module__.startswith("statsmodels."):
        from epartition.fit.foreign.models import adopt

        if formula is not None or distribution != "normal":
            raise InputError("a fit brings its own formula and distribution; leave both out")
        return adopt(data, compared, notes)

    from epartition.fit.formula.fitting import fit_formula
    from epartition.read.frames import as_frame as read_frame

    return fit_formula(read_frame(data), formula, compared, find_distribution(distribution), notes)


def unpacked(means: MarginalMeans) -> tuple[Means, Notes]:
    """Return the means, and their notes, whose warnings have been raised already."""
    return means._means, Notes(list(means.notes))
