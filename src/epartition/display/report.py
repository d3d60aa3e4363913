"""What an analysis shows, in whichever format: its tables, what was done and what is guaranteed."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import epartition
from epartition.analysis import Analysis
from epartition.display import paragraph, plots, sentences
from epartition.display.formats.to_data import Rows
from epartition.display.group_table import group_columns, group_grid
from epartition.display.hypothesis_table import hypothesis_columns, hypothesis_grid
from epartition.display.limits import COVERAGE, estimates_of, limits_note, rule_in_words
from epartition.display.lineup import Lineup, lineup_of
from epartition.display.model_tables import model_columns, model_grids
from epartition.display.sections import Columns, Fact, PrintedTable, Section
from epartition.display.summary import summary_sections
from epartition.spec.family import summary

_MOST_LEADING = 45  # hypotheses about groups; a longer table follows the verdict and the means


class Document(ABC):
    """What every format is made from, be it of one analysis or of several.

    Attributes
    ----------
    added_facts : list of Fact
        The answers to further questions, for print.
    command : sequence of str
        The arguments of the command that was run; empty in Python.
    """

    added_facts: list[Fact]
    command: Sequence[str]

    @abstractmethod
    def title(self) -> str:
        """Name what was compared."""

    @abstractmethod
    def finding(self) -> str:
        """Say in one line what was found."""

    @abstractmethod
    def summary(self, width: int) -> list[Section]:
        """Return the short form of what is printed, headline first, for a screen this wide."""

    @abstractmethod
    def sections(self) -> list[Section]:
        """Return the full form of what is printed."""

    @abstractmethod
    def grids(self, most_rows: int | None = None) -> list[PrintedTable]:
        """Return the tables for a paper, rounded."""

    @abstractmethod
    def tables(self) -> dict[str, Columns]:
        """Return each table for a program, by name. CSV holds the first, unless told otherwise."""

    @abstractmethod
    def facts(self) -> list[Fact]:
        """Return the statements under the tables."""

    @abstractmethod
    def methods(self) -> str:
        """Return the methods paragraph."""

    @abstractmethod
    def references(self) -> list[str]:
        """Return the works that a paper should cite."""

    @abstractmethod
    def data(self) -> dict[str, Any]:
        """Return everything, unrounded, for JSON."""

    def image(self, form: str) -> plots.Image | None:
        """Return the figure for a paper, if there is one."""
        return None

    def legends(self) -> list[Fact]:
        """Return what stands under the printed tables, for a format that prints none."""
        return []

    def for_a_paper(self) -> list[Fact]:
        """Return the methods paragraph and its references."""
        cited = (Fact("Reference", work) for work in self.references())
        return [Fact("For a paper", self.methods()), *cited]

    def paper_sections(self) -> list[Section]:
        """Return what goes into a document."""
        return [*self.grids(), [*self.facts(), *self.added_facts, *self.for_a_paper()]]


def options_fact(options: Mapping[str, Any]) -> Fact:
    """List the options by their keywords in Python."""
    return Fact("Options", ", ".join(f"{name}={value!r}" for name, value in options.items()))


@dataclass
class Report(Document):
    """An analysis, with what a command adds to it.

    Attributes
    ----------
    added_data, added_columns
        The answers to further questions: for JSON, and beside each hypothesis.
    """

    analysis: Analysis
    added_facts: list[Fact] = field(default_factory=list)
    added_data: dict[str, Any] = field(default_factory=dict)
    added_columns: dict[str, Any] = field(default_factory=dict)
    command: Sequence[str] = ()

    @cached_property
    def lineup(self) -> Lineup | None:
        """The groups, if the hypotheses are about any."""
        return lineup_of(self.analysis)

    def title(self) -> str:
        """Name the response and the groups, or the family."""
        otherwise = "Multiple testing" if self.lineup is None else "Comparisons"
        return sentences.subject(self.analysis, self.lineup) or otherwise

    def finding(self) -> str:
        """Count the rejections."""
        return sentences.finding(self.analysis)

    def summary(self, width: int) -> list[Section]:
        """Return the short form."""
        return summary_sections(self.analysis, self.lineup, self.added_facts, width)

    def sections(self) -> list[Section]:
        """Return the full form, in which a long table of pairs comes last."""
        *of_groups, table = self.grids()
        facts, added = (
            self.facts() + self._towards_more_power(),
            [*self.added_facts, self.for_a_paper()[0]],
        )
        if self.lineup is None or len(self.analysis.evidence.family) <= _MOST_LEADING:
            return [table, *of_groups, facts, added]
        verdict = Fact("Rejected", f"{self._count()} at {sentences.error_rate(self.analysis)}")
        rest = [fact for fact in facts if fact.label != verdict.label]
        return [[verdict], *of_groups, rest, added, table]

    def grids(self, most_rows: int | None = None) -> list[PrintedTable]:
        """Return the tables of the groups and their model, and last that of the hypotheses."""
        return [*self._group_grids(), hypothesis_grid(self.analysis, self.lineup, most_rows)]

    def _group_grids(self) -> list[PrintedTable]:
        if self.lineup is None:
            return []
        return [group_grid(self.analysis, self.lineup), *model_grids(self.analysis.evidence)]

    def tables(self) -> dict[str, Columns]:
        """Return each table that the analysis has, unrounded."""
        analysis, lineup = self.analysis, self.lineup
        tables = {"comparisons": hypothesis_columns(analysis, lineup, self.added_columns)}
        means = {} if lineup is None else {"means": group_columns(analysis, lineup)}
        return {**tables, **means, **model_columns(analysis.evidence)}

    def _count(self) -> str:
        return f"{len(self.analysis.outcome.rejected):,} of {len(self.analysis.evidence.family):,}"

    def facts(self) -> list[Fact]:
        """Say what was done, and what is guaranteed."""
        analysis, evidence = self.analysis, self.analysis.evidence
        alpha, rate = f"{analysis.suite.alpha:g}", sentences.error_rate(analysis)
        strata = sentences.strata(evidence)
        statements = [
            Fact("Model", evidence.family.title or ""),
            Fact("Rejected", self._count()),
            *sentences.certified(analysis),
            Fact("Tests", evidence.tests),
            Fact("Alternative", sentences.alternative(evidence)),
            Fact("Method", analysis.suite.title),
            Fact("Level", f"alpha = {alpha}" + ("" if rate == f"FDR {alpha}" else f" ({rate})")),
            Fact("Family", summary(evidence.family)),
            Fact("Gates", sentences.gates(evidence)),
            Fact("Strata", strata and f"{strata}: the guarantee is for the whole, not for each"),
            Fact("Guarantee", sentences.guarantee(analysis)),
            Fact("Assumes", "; ".join(analysis.assumptions)),
            *sentences.scope(analysis),
            options_fact(analysis.options),
            *(Fact("Note", note, caveat=True) for note in analysis.all_notes),
        ]
        return [fact for fact in statements if fact.text]

    def methods(self) -> str:
        """Return the methods paragraph."""
        return paragraph.methods_sentence(self.analysis)

    def references(self) -> list[str]:
        """Return the works on the principle and on the method."""
        return paragraph.references(self.analysis)

    def image(self, form: str) -> plots.Image | None:
        """Return the figure that suits the design."""
        return plots.image(self.analysis, form)

    def legends(self) -> list[Fact]:
        """Say what the limits and the groups' numbers are."""
        evidence = self.analysis.evidence
        limits = [Fact("Limits", limits_note(evidence))] if estimates_of(evidence) else []
        return limits + [
            Fact(grid.title, grid.caption) for grid in self._group_grids() if grid.caption
        ]

    def _towards_more_power(self) -> list[Fact]:
        if not (text := sentences.more_power(self.analysis)):
            return []
        price = ", with an approximate guarantee" if self.analysis.evidence.kind == "welch" else ""
        return [Fact("More power", f"{text}{price}; choose the method before you see the data")]

    def data(self) -> dict[str, Any]:
        """Return the content of the JSON file."""
        analysis, evidence, lineup = self.analysis, self.analysis.evidence, self.lineup
        content = {
            "method": analysis.method.name,
            "alpha": analysis.suite.alpha,
            "exact": analysis.exact,
            "upper_bound": analysis.outcome.upper_bound,
            "budget": analysis.outcome.budget,
            "rejected": analysis.rejected,
            "hypotheses": Rows(hypothesis_columns(analysis, lineup)),
            "family": summary(evidence.family),
            "guarantee": sentences.guarantee(analysis),
            "approximate": evidence.approximate,
            "assumptions": analysis.assumptions,
            "notes": analysis.all_notes,
            "doubts": analysis.doubts,
            "error_rate": analysis.method.rate,
            "requires": evidence.family.requires,
            "options": analysis.options,
            "version": epartition.__version__,
            "methods_sentence": self.methods(),
        }
        if sentences.certified(analysis):
            content["true_discoveries"] = analysis.certified.value
        if estimates_of(evidence):
            content["confidence_limits"] = {"level": COVERAGE, "rule": rule_in_words(evidence)}
        if lineup is not None:
            omnibus = evidence.groups and evidence.groups.omnibus
            content |= {
                "groups": Rows(group_columns(analysis, lineup)),
                "anova": omnibus and omnibus._asdict(),
                "signs": evidence.signs,
                "alternative": evidence.alternative,
            }
        tables = {name: Rows(each) for name, each in model_columns(evidence).items()}
        if (terms := tables.pop("anova", None)) and evidence.means is not None:
            content["terms"] = terms
        return content | tables | self.added_data
