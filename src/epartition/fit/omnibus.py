"""The test that all groups are equal."""

import math
from typing import NamedTuple

from scipy.special import fdtrc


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


def f_test(name: str, f: float, df1: float, df2: float) -> Omnibus:
    """Return an F test with its p-value."""
    return Omnibus(name, f, float(df1), float(df2), float(fdtrc(df1, df2, f)))
