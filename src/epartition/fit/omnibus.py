"""The test that all groups are equal, and the classical table of such tests."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from scipy.special import chdtrc, fdtrc


class Omnibus(NamedTuple):
    """The test that all groups are equal. It is shown for the record and decides nothing.

    Attributes
    ----------
    name : str
        Such as "ANOVA" or "Kruskal–Wallis"; in a model's table, the term.
    statistic : float
        F, or the chi-squared statistic of a rank test. NaN if the data do not define it.
    df1, df2 : float
        The degrees of freedom; chi-squared has no `df2`, which is then NaN.
    p : float
    """

    name: str
    statistic: float
    df1: float
    df2: float
    p: float

    def __str__(self) -> str:
        if math.isnan(self.statistic):
            return f"{self.name}: not defined for these data"
        p = "p < 1e-300" if self.p < 1e-300 else f"p = {self.p:.3g}"
        if math.isnan(self.df2):
            symbol = "H" if self.name == "Kruskal–Wallis" else "chi-squared"
            return f"{self.name}: {symbol}({self.df1:.0f}) = {self.statistic:.4g}, {p}"
        df1, df2 = (f"{df:.1f}".removesuffix(".0") for df in (self.df1, self.df2))
        return f"{self.name}: F({df1}, {df2}) = {self.statistic:.4g}, {p}"


def f_test(name: str, f: float, df1: float, df2: float) -> Omnibus:
    """Return an F test with its p-value."""
    p = chdtrc(df1, df1 * f) if math.isinf(df2) else fdtrc(df1, df2, f)
    return Omnibus(name, f, float(df1), float(df2), float(p))


class AnovaRow(NamedTuple):
    """A row of the classical analysis of variance. That of the residuals has no F and no p."""

    term: str
    df: float
    sum_of_squares: float
    mean_square: float
    statistic: float
    p: float


def anova_table(tests: Sequence[Omnibus], sigma: float, residual_df: float) -> tuple[AnovaRow, ...]:
    """Return the rows of least-squares F tests that share the residual sd `sigma`, then its own."""
    error = sigma * sigma  # unlike a power, a product overflows to infinity
    terms = (AnovaRow(term, df, f * error * df, f * error, f, p) for term, f, df, _, p in tests)
    return *terms, AnovaRow("residual", residual_df, error * residual_df, error, math.nan, math.nan)
