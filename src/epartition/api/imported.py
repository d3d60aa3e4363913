"""Marginal means that other software estimated."""

from typing import Any

from epartition._checks import column_names
from epartition._notes import Notes
from epartition.api.models import Columns, MarginalMeans


def means_from_estimates(
    table: Any,
    cov: Any,
    df: Any = None,
    *,
    group: Columns = None,
    by: Columns = None,
    scale: str = "identity",
    exact: bool = False,
) -> MarginalMeans:
    """Take the means of any model, with their covariance and degrees of freedom.

    Parameters
    ----------
    table : mapping, Series or DataFrame
        The means by group; or a table as emmeans writes it, with the labels to the left of the
        means, and perhaps the columns SE and df. A mean that is missing is not estimable.
    cov : array or DataFrame
        The covariance of the means: labelled, or in the table's order.
    df : float or DataFrame, optional
        One number; or a row for each pair, with the columns group1, group2, df, and by if there
        are strata; or emmeans' own table of pairs. By default, the least in the table of means.
    group, by : str or list of str, optional
        The columns whose labels are compared, and those within whose labels they are compared.
        Either implies the other. With neither, the strata are those of the table of pairs, or none.
    scale : {"identity", "log", "log2", "log10", "logit", "sqrt"}
        The scale of the covariance, on which the means are compared. Logs give ratios. Means on
        the response's scale are taken to it, if their standard errors show that they need to be.
    exact : bool
        Whether the covariance is a known matrix times one independent variance estimate, as in
        least squares. Otherwise the guarantee is approximate.

    Returns
    -------
    MarginalMeans
        For `pairwise` or `contrasts`.

    See Also
    --------
    marginal_means : It fits the model too.

    Examples
    --------
    >>> import numpy as np
    >>> import epartition as ep
    >>> means = ep.means_from_estimates({"a": 10, "b": 11, "c": 15}, np.eye(3) / 2, df=21)
    >>> ep.pairwise(means).letters()
    {'a': 'b', 'b': 'b', 'c': 'a'}
    """
    from epartition.estimates.imported import imported_means

    groups, strata, notes = column_names(group), column_names(by), Notes()
    means = imported_means((table, cov, df), groups, strata, scale, exact, notes)
    return MarginalMeans(means, notes.issue())
