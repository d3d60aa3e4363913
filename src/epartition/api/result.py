"""What every procedure returns."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from epartition._checks import Name
from epartition._notes import Notes, warn
from epartition._numeric import Mask
from epartition.analysis import Analysis
from epartition.api import posthoc
from epartition.api.verdict import Verdict
from epartition.display import documents, paragraph, plots
from epartition.display.figures import Style
from epartition.display.hypothesis_table import hypothesis_columns, limit_columns
from epartition.display.lineup import lineup_of, why_no_letters
from epartition.display.output import Location
from epartition.display.report import Report
from epartition.display.sections import as_frame
from epartition.errors import InputError
from epartition.fit.omnibus import Omnibus
from epartition.spec.family import Family
from epartition.spec.wording import printable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A set of rejections that is proven admissible, and the means to ask about any other.

    The false discovery rate is controlled over all admissible sets at once, so any of them may be
    picked after seeing the data. Under tukey+ and holm+ the familywise rate is, and every part of
    the rejections is admissible. Each question takes a `budget` of work, which defaults to the
    one that the result was computed with.

    The calibrated suite never proposes a hypothesis with p > alpha: `fwer`, `largest` and `sets`
    choose among the others, unless it is named in `including`. `check` judges any set.
    """

    _analysis: Analysis

    @property
    def family(self) -> Family:
        """The hypotheses."""
        return self._analysis.evidence.family

    @property
    def method(self) -> str:
        """The name of the method, such as "calibrated", "by+" or "custom"."""
        return self._analysis.method.name

    @property
    def alpha(self) -> float:
        """The level."""
        return self._analysis.suite.alpha

    @property
    def alpha_free(self) -> bool:
        """Whether the level may be chosen after seeing the data, with `at`."""
        return self._analysis.suite.alpha_free

    @property
    def budget(self) -> int:
        """The work that the search was allowed."""
        return self._analysis.outcome.budget

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader should know, such as the rows that were dropped."""
        return self._analysis.all_notes

    @property
    def rejected(self) -> tuple[Any, ...]:
        """The names of the rejected hypotheses, strongest first."""
        return self._analysis.rejected

    @property
    def mask(self) -> Mask:
        """Which hypotheses are rejected, in the family's order."""
        return self._analysis.mask

    @property
    def upper_bound(self) -> int:
        """The most rejections that a larger budget could give, in the sense of `exact`."""
        return self._analysis.outcome.upper_bound

    @property
    def exact(self) -> bool:
        """Whether no longer list of the strongest hypotheses is admissible.

        The calibrated suite ranks only those with p ≤ alpha, and judges by its computed bounds on
        their costs. A suite with no ranking speaks of any larger set. BH+ fixes its own set, and
        is always exact. In every case `largest` may find a larger set of another shape.
        """
        return self._analysis.exact

    def check(self, names: Iterable[Name], *, budget: float | None = None) -> Verdict:
        """Tell whether these hypotheses may be rejected as a set.

        Returns
        -------
        Verdict
            If it refutes the set, it has a witness: a null set that the data cannot rule out.
        """
        return posthoc.check(self._analysis, names, budget)

    def fwer(self, *, budget: float | None = None) -> tuple[Any, ...]:
        """Find the hypotheses that are admissible alone: together they control the FWER.

        The methods tukey+ and holm+ find more, but must be chosen before the data are seen.

        Returns
        -------
        tuple
            Their names, strongest first.
        """
        return _names_with_warning(posthoc.fwer(self._analysis, budget))

    def largest(
        self,
        within: Iterable[Name] | None = None,
        including: Iterable[Name] = (),
        at_most: int | None = None,
        *,
        budget: float | None = None,
    ) -> tuple[Any, ...]:
        """Find a largest admissible set of any shape.

        Parameters
        ----------
        within : names, optional
            Choose from these only.
        including : names
            These must be in the set. It is an error if no admissible set holds them.
        at_most : int, optional
            The largest size allowed.

        Returns
        -------
        tuple
            The names, strongest first.

        Warns
        -----
        EpartitionWarning
            If the budget ended first. The set is then admissible, but not proven largest.
        """
        found = posthoc.largest(self._analysis, within, including, at_most, budget)
        return _names_with_warning(found)

    def sets(self, *, budget: float | None = None) -> Iterator[frozenset[Any]]:
        """List the non-empty admissible sets, lazily. Each may take the whole budget.

        Returns
        -------
        iterator of frozenset
            It never just stops short: if the budget ends, it raises `UndecidedError`.
        """
        return posthoc.sets(self._analysis, budget)

    def adjusted_p(self, *, budget: float | None = None) -> "pd.Series[float]":
        """Find for each hypothesis the least level at which tukey+, holm+ or BH+ rejects it.

        Returns
        -------
        Series
            By name, in the family's order. A value is at most alpha exactly if it is rejected.

        Warns
        -----
        EpartitionWarning
            If the budget left some values open. Those are upper bounds, and the Series'
            ``attrs["upper_bounds"]`` names them.
        """
        return posthoc.adjusted_series(self._analysis, budget)

    def min_alpha(self, names: Iterable[Name], *, budget: float | None = None) -> float:
        """Find the level that these hypotheses have as a set, which may be chosen afterwards.

        The set's false discovery proportion, divided by this level, has a mean of at most 1. That
        is no bound on the FDR. A suite that depends on alpha is kept as it was built.

        Returns
        -------
        float
            It is at most alpha exactly if the set is admissible, gates aside, and may be above 1
            or infinite. If the budget ends it is an upper bound, with a warning.
        """
        return posthoc.least_level(self._analysis, names, budget).warned()

    def true_discoveries(
        self, names: Iterable[Name] | None = None, *, budget: float | None = None
    ) -> int:
        """Count how many of these hypotheses, by default the rejected ones, are certainly false.

        Returns
        -------
        int
            A lower bound with confidence 1 - alpha, for all sets at once. If a larger count could
            not be ruled out, a warning says so.
        """
        return posthoc.true_discoveries(self._analysis, names, budget).warned()

    def at(self, alpha: float, *, budget: float | None = None) -> Self:
        """Repeat the analysis at another level, which may be chosen after seeing the data.

        Returns
        -------
        Result
            A new result; this one is unchanged.
        """
        return type(self)(posthoc.at(self._analysis, alpha, budget))

    def table(self) -> "pd.DataFrame":
        """Tabulate the evidence and the decisions.

        Returns
        -------
        DataFrame
            One row for each hypothesis, in the family's order. Where there are estimates, `lower`
            and `upper` are their unadjusted, two-sided 95% confidence limits.
        """
        return as_frame(hypothesis_columns(self._analysis, lineup_of(self._analysis)))

    def confidence_limits(self, level: float = 0.95, simultaneous: bool = False) -> "pd.DataFrame":
        """Give two-sided confidence limits for the estimates. They decide no rejection.

        Parameters
        ----------
        level : float
            The confidence level, between 0 and 1.
        simultaneous : bool
            Whether all limits hold at once, and not only each alone. The rule is Tukey's for all
            pairs and Dunnett's for a control, where those are proven; otherwise it is Šidák's, or
            Bonferroni's if the tests have no common variance estimate.

        Returns
        -------
        DataFrame
            A row for each hypothesis: its estimate, `lower`, `upper`, and the name of the `rule`.

        Examples
        --------
        >>> import epartition as ep
        >>> result = ep.pairwise_from_summary({"a": 10, "b": 11, "c": 15}, 2, 8)
        >>> result.confidence_limits(simultaneous=True).round(2)
          hypothesis  estimate  lower  upper   rule
        0     a vs b      -1.0  -3.52   1.52  Tukey
        1     a vs c      -5.0  -7.52  -2.48  Tukey
        2     b vs c      -4.0  -6.52  -1.48  Tukey
        """
        evidence, lineup = self._analysis.evidence, lineup_of(self._analysis)
        return as_frame(limit_columns(evidence, lineup, level, simultaneous))

    def save(self, path: Location, *, table: str | None = None) -> None:
        """Write the result to a file, whole or not at all.

        Parameters
        ----------
        path : str or path
            Its ending picks the format: .docx, .xlsx, .html, .md, .tex, .json, .csv or .txt. The
            HTML report is one file, in which the reader can ask what other sets are worth.
        table : {"comparisons", "means", "anova", "anova_table", "components"}, optional
            The table that a CSV file holds; by default the first.
        """
        documents.save(Report(self._analysis), path, table)

    def letters(self) -> dict[Any, str]:
        """Give the groups letters: two share one exactly when their pair is not rejected.

        Returns
        -------
        dict
            Each group's letters. Past 52, each is a letter and a number, with spaces between them.
            A pair that could not be tested shares none. With strata, each starts again from "a".
        """
        lineup = lineup_of(self._analysis)
        if lineup is None or (letters := lineup.letters()) is None:
            raise InputError(f"letters {why_no_letters(self._analysis.evidence)}")
        return dict(zip(lineup.names, letters, strict=True))

    def plot(
        self,
        path: Location | None = None,
        *,
        kind: str = "both",
        ax: "Axes | None" = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
        size: float | tuple[float, float] | None = None,
        caption: bool = True,
    ) -> "Axes":
        """Draw the groups with their letters and their differences, or a family's hypotheses.

        Parameters
        ----------
        path : str or path, optional
            Save the figure here, as PNG, SVG, PDF or TIFF.
        kind : str
            "brackets" is a journal's figure: upright groups with every observation, and brackets
            or, if they are many, "letters". "interaction" has two factors in one panel. "both" is
            the "means" beside the "differences". "ranks" is a critical difference diagram, and
            "family" shows every hypothesis's evidence.
        ax : matplotlib Axes, optional
            Draw one panel into these.
        xlabel, ylabel : str, optional
            Your own labels for the axes.
        size : float or (float, float), optional
            The width, or the width and the height, in mm.
        caption : bool
            Whether to say under the figure what its marks mean.

        Returns
        -------
        matplotlib Axes
            Those of the first panel; ``ax.figure`` holds them all.
        """
        return plots.draw(self._analysis, path, kind, ax, Style(xlabel, ylabel, size, caption))

    def methods_sentence(self) -> str:
        """Describe the analysis for a methods section.

        Returns
        -------
        str
            It names the tests, the procedure, the level and the assumptions.
        """
        return printable(paragraph.methods_sentence(self._analysis))

    def details(self) -> str:
        """Give the full account, of which printing the result gives the short one.

        Returns
        -------
        str
            Every table, the method, the options, the search, and the methods paragraph.
        """
        return documents.details(Report(self._analysis))

    def __repr__(self) -> str:
        return documents.summary(Report(self._analysis))

    def _repr_html_(self) -> str:
        return documents.notebook_view(Report(self._analysis))


class PairwiseResult(Result):
    """A `Result` about pairs of groups, with what a paper needs of them."""

    @property
    def anova(self) -> Omnibus | None:
        """The test that all groups are equal; None if only p-values were given."""
        groups = self._analysis.evidence.groups
        return None if groups is None else groups.omnibus

    def means(self) -> "pd.DataFrame":
        """Tabulate the groups. With blocks or covariates the means are adjusted.

        Returns
        -------
        DataFrame
            A row for each group: group, n, mean, se, median, letters, and the mean's unadjusted
            95% confidence limits. What the test does not use is NaN, such as the medians under t
            tests.
        """
        return as_frame(Report(self._analysis).tables()["means"])


def analysis_of(result: Result, earlier: Notes | None = None) -> Analysis:
    """Return the analysis behind a result, with any `earlier` notes ahead of its own."""
    analysis = result._analysis
    return replace(analysis, notes=(*earlier.issue(), *analysis.notes)) if earlier else analysis


def _names_with_warning(selection: posthoc.Selection) -> tuple[Any, ...]:
    if selection.doubt:
        warn(selection.doubt)
    return selection.names
