"""What a result shows: its table, and under it what was done and what is guaranteed."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from epartition._numeric import Indices
from epartition.engine.result import Result
from epartition.io import digits
from epartition.io.page import Columns, Fact, Grid, Section, as_html, as_text, records
from epartition.spec.family import names_at

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 60  # in a repr; the command line prints them all

AnyResult = TypeVar("AnyResult", bound=Result)


@dataclass(frozen=True, eq=False)
class Report:
    """The display of a result.

    Attributes
    ----------
    title : str
        The method, in words.
    family : str
        One sentence on the hypotheses and their possible null sets.
    assumptions : tuple of str
        What the guarantee rests on.
    columns : mapping
        The evidence, one entry for each hypothesis.
    notes : tuple of str
    """

    title: str
    family: str
    assumptions: tuple[str, ...]
    columns: Columns
    notes: tuple[str, ...]

    def rows(self, result: Result) -> Columns:
        """Return the full table, by column."""
        return {"hypothesis": list(result.family.names), **self.columns, "rejected": result.mask}

    def table(self, result: Result) -> "pd.DataFrame":
        """Return the full table."""
        import pandas as pd

        return pd.DataFrame(dict(self.rows(result)), copy=True)

    def text(self, result: Result) -> str:
        """Render for a terminal."""
        return as_text(self.sections(result, _MOST_ROWS))

    def html(self, result: Result) -> str:
        """Render for a notebook."""
        return as_html(self.sections(result, _MOST_ROWS))

    def sections(self, result: Result, most_rows: int | None = None) -> list[Section]:
        """Return what is printed. A table that is cut short shows rejections first."""
        mask = result.mask
        shown, caption = np.arange(len(mask)), ""
        if most_rows is not None and len(mask) > most_rows:
            shown = np.argsort(~mask, kind="stable")[:most_rows]
            caption = f"… and {len(mask) - most_rows:,} more rows; table() has them all."
        heading, numbers = self.printed_columns(shown)
        cells = {
            heading: [str(name) for name in names_at(result.family, shown)],
            **numbers,
            "rejected": ["yes" if rejected else "no" for rejected in mask[shown]],
        }
        return [Grid(cells, frozenset(numbers), caption), self.facts(result)]

    def printed_columns(self, shown: Indices) -> tuple[str, dict[str, list[str]]]:
        """Return what a hypothesis is called, and the evidence in these rows, rounded."""
        rounded = {key: digits.significant(column[shown]) for key, column in self.columns.items()}
        return "hypothesis", rounded

    def facts(self, result: Result) -> list[Fact]:
        """Return the statements under the table."""
        title, count = result.family.title, int(result.mask.sum())
        facts = [Fact("Model", title)] if title else []
        facts += [Fact("Rejected", f"{count:,} of {len(result.family):,}")]
        if not result.exact:
            text = (
                f"the budget of {result.budget:,} ran out. This set is proven, but up to "
                f"{result.upper_bound:,} rejections may be admissible; raise the budget with "
                "budget= or --budget"
            )
            facts += [Fact("Not exact", text)]
        return [
            *facts,
            Fact("Method", self.title),
            Fact("Level", f"alpha = {result.alpha:g}"),
            Fact("Family", self.family),
            Fact("Guarantee", guarantee(result)),
            Fact("Assumes", "; ".join(self.assumptions)),
            *(Fact("Note", note) for note in self.notes),
        ]

    def data(self, result: Result) -> dict[str, Any]:
        """Return everything, unrounded, for JSON."""
        return {
            "method": result.method,
            "alpha": result.alpha,
            "exact": result.exact,
            "upper_bound": result.upper_bound,
            "budget": result.budget,
            "rejected": result.rejected,
            "hypotheses": records(self.rows(result)),
            "family": self.family,
            "guarantee": guarantee(result),
            "assumptions": self.assumptions,
            "notes": self.notes,
        }


def guarantee(result: Result) -> str:
    """Say what is controlled."""
    return (
        f"the false discovery rate is at most {result.alpha:g}, for this set and at once for "
        "every other admissible set; a subset of it need not be admissible"
    )


def report_of(result: Result) -> Report:
    """Return the report that a procedure attached to its result."""
    return cast(Report, result._display)


def with_notes(result: AnyResult, notes: Iterable[str]) -> AnyResult:
    """Return the result with these notes ahead of its own."""
    report = report_of(result)
    return replace(result, _display=replace(report, notes=(*notes, *report.notes)))
