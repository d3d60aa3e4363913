"""What a test of the pairs hands on: to the suite, and to the reader."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epartition._numeric import Floats


class Omnibus(NamedTuple):
    """The test that all groups are equal. It is shown for the record and decides nothing.

    Attributes
    ----------
    name : str
        "ANOVA", "Welch's ANOVA" or "Kruskal–Wallis".
    statistic : float
        F, or Kruskal and Wallis's H. NaN if the data do not define it.
    df1, df2 : float
        The degrees of freedom; H has no `df2`, which is then NaN.
    p : float
    """

    name: str
    statistic: float
    df1: float
    df2: float
    p: float

    def __str__(self) -> str:
        if math.isnan(self.statistic):
            return f"{self.name}: not defined, as a group has no variance"
        p = "p < 1e-300" if self.p < 1e-300 else f"p = {self.p:.3g}"
        if math.isnan(self.df2):
            return f"{self.name}: H({self.df1:.0f}) = {self.statistic:.4g}, {p}"
        df2 = f"{self.df2:.1f}".removesuffix(".0")
        return f"{self.name}: F({self.df1:.0f}, {df2}) = {self.statistic:.4g}, {p}"


class Groups(NamedTuple):
    """An entry for each group; NaN where the test gives it no meaning."""

    n: Floats
    mean: Floats
    se: Floats
    df: Floats
    median: Floats


@dataclass(frozen=True)
class Evidence:
    """The statistics of each pair, NaN where one has no meaning, and how they were obtained."""

    estimate: Floats
    se: Floats
    t: Floats
    df: Floats
    p: Floats
    score: Floats
    """Ranks the pairs as p does, and goes on doing so where p underflows."""
    tests: str
    """Completes "compared by …"."""
    assumptions: tuple[str, ...]
    centre: str = "mean"
    """What `estimate` is a difference of: "mean", "adjusted mean" or "median"."""
    groups: Groups | None = None
    omnibus: Omnibus | None = None
    covariance: Floats | None = None
    """Of the means, up to a factor, where one variance estimate serves all pairs."""

    @property
    def centres(self) -> Floats:
        """Each group's `centre`; none if there are no `groups`."""
        if self.groups is None:
            return blank(0)
        return self.groups.median if self.centre == "median" else self.groups.mean


def blank(size: int) -> Floats:
    """Return a column that has no meaning."""
    return np.full(size, np.nan)
