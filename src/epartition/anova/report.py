"""What a comparison of groups shows beyond any result: means, letters, a methods sentence."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from epartition._checks import Name
from epartition._numeric import Indices
from epartition.anova.evidence import Evidence
from epartition.anova.letters import assign_letters
from epartition.anova.pairs import Pairs
from epartition.engine.result import Result
from epartition.io import digits
from epartition.io.page import Columns, Fact, Grid, Section, records
from epartition.io.report import Report
from epartition.spec.family import null_space

_PRINCIPLE = "the e-Partitioning Principle (Goeman, de Heide and Solari)"
_SUITES = {
    "calibrated": "the calibrated suite of the epartition package",
    "by+": "BY+",
    "ebh+": "eBH+ on t-test Bayes factors (g = 9)",
}


@dataclass(frozen=True, eq=False)
class PairwiseReport(Report):
    """The display of a `PairwiseResult`."""

    pairs: Pairs
    evidence: Evidence

    def letters(self, result: Result) -> dict[Name, str] | None:
        """Return each group's letters, from "a" at the top; None unless all pairs were tested."""
        pairs = self.pairs
        if not pairs.complete:
            return None
        together = np.ones((len(pairs.groups),) * 2, dtype=bool)
        together[pairs.first, pairs.second] = together[pairs.second, pairs.first] = ~result.mask
        return dict(zip(pairs.groups, assign_letters(together, self.descending()), strict=True))

    def descending(self) -> Indices:
        """Return the groups from the highest down, or as given if they have no centres."""
        groups = self.evidence.groups
        if groups is None:
            return np.arange(len(self.pairs.groups))
        return np.argsort(-self.evidence.centres, kind="stable")

    def groups(self, result: Result) -> Columns:
        """Return one row for each group, by column. Every column is there, if only as NaN."""
        names, groups = self.pairs.groups, self.evidence.groups
        letters, nothing = self.letters(result), np.full(len(names), np.nan)
        numbers = {k: getattr(groups, k, nothing) for k in ("n", "mean", "se", "median")}
        if groups is not None:
            numbers["n"] = groups.n.astype(np.int64)
        shared = list(letters.values()) if letters else [None] * len(names)
        return {"group": list(names), **numbers, "letters": shared}

    def methods_sentence(self, result: Result) -> str:
        """Return a sentence for a methods section."""
        restricted = null_space(result.family).parts
        logic = " and the logical restrictions among the pairs" if restricted else ""
        cut_short = "" if result.exact else ", with a search that was cut short (conservatively)"
        return (
            f"{self._compared()} by {self.evidence.tests}, and the false discovery rate was "
            f"controlled at {result.alpha:g} by {_PRINCIPLE}, using {_SUITES[result.method]}"
            f"{logic}{cut_short}, assuming that {', and that '.join(self.assumptions)}."
        )

    def _compared(self) -> str:
        groups, _, second, _ = self.pairs
        m, k = len(second), len(groups)
        if m == 1:
            return "One pair of groups was compared"
        if self.pairs.complete:
            return f"All {m:,} pairs of the {k} groups were compared"
        if np.all(second == second[0]):
            return f"Each of {m:,} groups was compared with the group {groups[second[0]]}"
        return f"{m:,} pairs of the {k} groups were compared"

    def printed_columns(self, shown: Indices) -> tuple[str, dict[str, list[str]]]:
        """Show the difference and the evidence."""
        evidence, columns = self.evidence, {}
        if evidence.groups is not None:
            columns["difference"] = digits.aligned(evidence.estimate[shown], self._precision)
        columns["p"] = digits.p_values(evidence.p[shown])
        if "e" in self.columns:
            columns["e"] = digits.significant(self.columns["e"][shown])
        return "pair", columns

    def sections(self, result: Result, most_rows: int | None = None) -> list[Section]:
        """Put the groups between the pairs and the facts."""
        pairs, facts = super().sections(result, most_rows)
        return [pairs, self._group_grid(result), facts]

    def facts(self, result: Result) -> list[Fact]:
        """Name the tests too."""
        facts = super().facts(result)
        place = [fact.label for fact in facts].index("Method")
        return [*facts[:place], Fact("Tests", self.evidence.tests), *facts[place:]]

    def data(self, result: Result) -> dict[str, Any]:
        """Add the groups, the omnibus test and the methods sentence."""
        omnibus = self.evidence.omnibus
        return super().data(result) | {
            "groups": records(self.groups(result)),
            "anova": None if omnibus is None else omnibus._asdict(),
            "methods_sentence": self.methods_sentence(result),
        }

    @property
    def _precision(self) -> Any:
        evidence = self.evidence
        return evidence.se if np.isfinite(evidence.se).any() else evidence.estimate

    def _group_grid(self, result: Result) -> Grid:
        evidence, order = self.evidence, self.descending()
        numbers, captions = {}, []
        if evidence.groups is not None:
            numbers["n"] = [f"{n:,.0f}" for n in evidence.groups.n[order]]
            numbers[evidence.centre] = digits.aligned(evidence.centres[order], self._precision)
            if evidence.centre != "median":
                numbers["se"] = digits.aligned(evidence.groups.se[order], self._precision)
        cells = {"group": [str(self.pairs.groups[i]) for i in order], **numbers}
        if letters := self.letters(result):
            cells["letters"] = [letters[self.pairs.groups[i]] for i in order]
            captions.append("Groups share a letter when their pair is not rejected.")
        if evidence.omnibus is not None:
            captions.insert(0, f"{evidence.omnibus}.")
        return Grid(cells, frozenset(numbers), " ".join(captions))
