"""The same comparison of groups for each of several responses."""

import inspect
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from epartition._checks import Name, check_distinct, column_names, listing, unknown_name
from epartition._interface import kept
from epartition._notes import warn
from epartition._progress import Progress
from epartition.api.comparisons import pairwise
from epartition.api.models import Columns, marginal_means
from epartition.api.result import PairwiseResult, analysis_of
from epartition.display import documents, plots
from epartition.display.figures import Style
from epartition.display.output import Location
from epartition.display.responses import ResponsesReport
from epartition.display.sections import as_frame
from epartition.errors import EpartitionWarning, InputError
from epartition.spec.wording import printable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_OF_A_MODEL = frozenset(inspect.signature(marginal_means).parameters) - {"data", "group"}


@dataclass(frozen=True, eq=False, repr=False)
class PairwiseResults(Mapping[Name, PairwiseResult]):
    """A mapping from each response to its result. Each is its own family, with its own guarantee.

    Attributes
    ----------
    failures : mapping
        For each response that could not be analysed, and so has no result, the reason.
    """

    _results: Mapping[Name, PairwiseResult]
    failures: Mapping[Name, str]

    def __getitem__(self, response: Name) -> PairwiseResult:
        return self._results[response]

    def __iter__(self) -> Iterator[Name]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    @cached_property
    def _report(self) -> ResponsesReport:
        analyses = {name: analysis_of(result) for name, result in self.items()}
        return ResponsesReport(analyses, self.failures)

    def means(self) -> "pd.DataFrame":
        """Tabulate the groups.

        Returns
        -------
        DataFrame
            A row for each response and group, with `response` before each result's own columns.
        """
        return as_frame(self._report.means())

    def table(self) -> "pd.DataFrame":
        """Tabulate the pairs.

        Returns
        -------
        DataFrame
            A row for each response and pair, with `response` before each result's own columns.
        """
        return as_frame(self._report.comparisons())

    def save(self, path: Location, *, table: str | None = None) -> None:
        """Write one table of means with their letters, as `Result.save` writes one result."""
        documents.save(self._report, path, table)

    def plot(
        self,
        path: Location | None = None,
        *,
        kind: str | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
        size: float | tuple[float, float] | None = None,
        caption: bool = True,
    ) -> "Axes":
        """Draw a panel for each response. The parameters are those of `Result.plot`.

        Returns
        -------
        matplotlib Axes
            Those of the first panel; ``ax.figure`` holds them all.
        """
        return plots.draw_each(
            self._report.analyses, path, kind, Style(xlabel, ylabel, size, caption)
        )

    def details(self) -> str:
        """Give the full account, of which printing gives the short one.

        Returns
        -------
        str
            The table, each response's pairs, the method and the methods paragraph.
        """
        return documents.details(self._report)

    def methods_sentence(self) -> str:
        """Describe the analyses for a methods section.

        Returns
        -------
        str
            It names the tests, the procedure, the level, the assumptions and every doubt.
        """
        return printable(self._report.methods())

    def __repr__(self) -> str:
        return documents.summary(self._report)

    def _repr_html_(self) -> str:
        return documents.notebook_view(self._report)


def pairwise_each(
    frame: Any, responses: Sequence[Name], group: Columns, alpha: float = 0.05, **options: Any
) -> PairwiseResults:
    """Compare the groups on each of several responses, such as the traits of a field trial.

    The error rate is controlled for each response alone, and not over them all.

    Parameters
    ----------
    frame : DataFrame or mapping of columns
        One row for each observation. A missing value drops a row for its own response only.
    responses : list of str
        The columns of measurements.
    group : str or list of str
        The column of labels.
    alpha : float
        The level, in (0, 1].
    **options
        Those of `pairwise`, and those of `marginal_means`, whose `formula` then has no response:
        ``"~ variety * nitro + (1 | block)"``.

    Returns
    -------
    PairwiseResults
        A mapping from response to result, with one table and one figure for them all.

    Warns
    -----
    EpartitionWarning
        Of each response that fails. The others are kept, and `failures` has the reasons.

    Examples
    --------
    >>> import epartition as ep
    >>> data = {
    ...     "seed": ["a"] * 3 + ["b"] * 3,
    ...     "yield": [4.1, 4.4, 4.0, 5.9, 6.3, 6.1],
    ...     "height": [80, 91, 86, 84, 90, 83],
    ... }
    >>> results = ep.pairwise_each(data, ["yield", "height"], "seed")
    >>> {trait: result.rejected for trait, result in results.items()}
    {'yield': ('a vs b',), 'height': ()}
    """
    from epartition.read.columns import as_frame as read_frame

    frame, names = read_frame(frame), column_names(responses)
    _check_responses(names, frame.columns.tolist())
    options = {name: kept(value) for name, value in options.items()}
    results, failures, doubts = {}, {}, []
    with Progress("Comparing", len(names)) as progress:
        for done, name in enumerate(names, 1):
            try:
                with warnings.catch_warnings(action="ignore", category=EpartitionWarning):
                    results[name] = _compare(frame, name, group, alpha, options)
                doubts += [(text, name) for text in analysis_of(results[name]).doubts]
            except InputError as error:
                failures[name] = str(error)
                doubts += [(f"Not analysed: {error}.", name)]
            progress.show(done)
    if not results:
        raise InputError(f"no response could be analysed; for {names[0]!r}, {failures[names[0]]}")
    _warn_once_of_each(doubts)
    return PairwiseResults(results, failures)


def _check_responses(names: list[Name], columns: list[Name]) -> None:
    if not names:
        raise InputError(f"name at least one response, from {listing(columns)}")
    check_distinct("response", names)
    known = set(columns)
    for name in names:
        if name not in known:
            raise unknown_name("column", name, columns)


def _compare(
    frame: Any, response: Name, group: Columns, alpha: float, options: dict[str, Any]
) -> PairwiseResult:
    model = {name: value for name, value in options.items() if name in _OF_A_MODEL}
    if not model:
        return pairwise(frame, response, group, alpha, **options)
    from epartition.fit.formula.parser import formula_for

    rest = {name: value for name, value in options.items() if name not in model}
    log, terms = rest.pop("log", False), model.pop("formula", None)
    factors = column_names(group), column_names(model.get("by"))
    formula = formula_for(response, terms, *factors, model.get("slope"), log)
    return pairwise(marginal_means(frame, formula, group, **model), alpha=alpha, **rest)


def _warn_once_of_each(doubts: list[tuple[str, Name]]) -> None:
    responses: dict[str, list[Name]] = {}
    for text, name in doubts:
        responses.setdefault(text, []).append(name)
    for text, names in responses.items():
        warn(f"{listing(names)}: {text}")
