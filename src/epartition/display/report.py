"""What an analysis shows, in whichever format: its tables, what was done and what is guaranteed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from epartition._interface import option
from epartition.analysis import Analysis
from epartition.display import sentences
from epartition.display.formats.to_json import Rows
from epartition.display.group_table import group_columns, group_grid
from epartition.display.hypothesis_table import hypothesis_columns, hypothesis_grid
from epartition.display.limits import COVERAGE, estimates_of, rule_in_words
from epartition.display.lineup import Lineup, lineup_of
from epartition.display.model_tables import model_columns, model_grids
from epartition.display.sections import Columns, Fact, PrintedTable, Section
from epartition.evidence.law import ExactT
from epartition.spec.family import summary

_MOST_LEADING = 45  # hypotheses about groups; a longer table follows the verdict and the means


@dataclass
class Report:
    """An analysis, with what a command adds to it.

    Attributes
    ----------
    added_facts, added_data, added_columns
        The answers to further questions: for print, for JSON, and beside each hypothesis.
    command : sequence of str
        The arguments of the command that was run; empty in Python.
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

    def sections(self, most_rows: int | None = None) -> list[Section]:
        """Return the full form of what is printed."""
        table, facts = self.hypothesis_grid(most_rows), self.facts() + self._towards_more_power()
        added = [*self.added_facts, self.for_a_paper()[0]]
        if self.lineup is None or len(self.analysis.evidence.family) <= _MOST_LEADING:
            return [table, *self.group_grids(), facts, added]
        rest = [fact for fact in facts if fact.label != self.verdict().label]
        return [[self.verdict()], *self.group_grids(), rest, added, table]

    def paper_sections(self) -> list[Section]:
        """Return what goes into a document."""
        tables = [*self.group_grids(), self.hypothesis_grid()]
        return [*tables, [*self.facts(), *self.added_facts, *self.for_a_paper()]]

    def hypothesis_grid(self, most_rows: int | None = None) -> PrintedTable:
        """Return the table of the hypotheses, rounded."""
        return hypothesis_grid(self.analysis, self.lineup, most_rows)

    def group_grids(self) -> list[PrintedTable]:
        """Return the tables of the groups and of their model, rounded."""
        if self.lineup is None:
            return []
        return [group_grid(self.analysis, self.lineup), *model_grids(self.analysis.evidence)]

    def tables(self) -> dict[str, Columns]:
        """Return each table that the analysis has, unrounded, by name."""
        analysis, lineup = self.analysis, self.lineup
        tables = {"comparisons": {**hypothesis_columns(analysis, lineup), **self.added_columns}}
        means = {} if lineup is None else {"means": group_columns(analysis, lineup)}
        return {**tables, **means, **model_columns(analysis.evidence)}

    def verdict(self) -> Fact:
        """Say in one line what was found."""
        return Fact("Rejected", f"{self._count()} at {sentences.error_rate(self.analysis)}")

    def _count(self) -> str:
        return f"{len(self.analysis.outcome.rejected):,} of {len(self.analysis.evidence.family):,}"

    def facts(self) -> list[Fact]:
        """Return the statements under the tables."""
        analysis, evidence = self.analysis, self.analysis.evidence
        alpha, rate = f"{analysis.suite.alpha:g}", sentences.error_rate(analysis)
        strata = sentences.strata(evidence)
        statements = [
            Fact("Model", evidence.family.title or ""),
            Fact("Rejected", self._count()),
            Fact("Tests", evidence.tests),
            Fact("Alternative", sentences.alternative(evidence)),
            Fact("Method", analysis.suite.title),
            Fact("Level", f"alpha = {alpha}" + f" ({rate})" * (rate != f"FDR {alpha}")),
            Fact("Family", summary(evidence.family)),
            Fact("Strata", strata and f"{strata}: the guarantee is for the whole, not for each"),
            Fact("Guarantee", sentences.guarantee(analysis)),
            Fact("Assumes", "; ".join(analysis.assumptions)),
            *sentences.scope(analysis),
            *(Fact("Note", note, caveat=True) for note in analysis.all_notes),
        ]
        return [fact for fact in statements if fact.text]

    def for_a_paper(self) -> list[Fact]:
        """Return the methods paragraph and its references."""
        cited = (Fact("Reference", work) for work in sentences.references(self.analysis))
        return [Fact("For a paper", sentences.methods_sentence(self.analysis)), *cited]

    def _towards_more_power(self) -> list[Fact]:
        """Point from BY+ to the calibrated method, under the tests whose default is BY+."""
        evidence, law = self.analysis.evidence, self.analysis.evidence.law
        is_welch = isinstance(law, ExactT) and law.approximate and evidence.means is None
        if self.analysis.method.name != "by+" or not (is_welch or evidence.superiority is not None):
            return []
        text = (
            f"{option('method', 'calibrated')} usually finds more"
            + ", with an approximate guarantee" * is_welch
            + "; choose the method before you see the data"
        )
        return [Fact("More power", text)]

    def data(self) -> dict[str, Any]:
        """Return everything, unrounded, for JSON."""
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
        }
        if estimates_of(evidence):
            content["confidence_limits"] = {"level": COVERAGE, "rule": rule_in_words(evidence)}
        if lineup is not None:
            omnibus = evidence.groups and evidence.groups.omnibus
            content |= {
                "groups": Rows(group_columns(analysis, lineup)),
                "anova": omnibus and omnibus._asdict(),
                "signs": evidence.signs,
                "alternative": evidence.alternative,
                "methods_sentence": sentences.methods_sentence(analysis),
            }
        if evidence.means is not None:
            tables = model_columns(evidence)
            content |= {name.replace("anova", "terms"): Rows(each) for name, each in tables.items()}
        return content | self.added_data
