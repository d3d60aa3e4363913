"""A result together with the answers to the post hoc questions."""

import contextvars
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from epartition.analysis import Analysis
from epartition.api import posthoc
from epartition.cli.options import split
from epartition.display.report import Report
from epartition.display.sections import Fact
from epartition.spec.family import mask_of

TYPED: contextvars.ContextVar[tuple[str, ...]] = contextvars.ContextVar("typed", default=())
"""The arguments of the running command."""


@dataclass
class Answers:
    """What a command adds to a result: for print, for JSON, and beside each hypothesis."""

    analysis: Analysis
    facts: list[Fact] = field(default_factory=list)
    data: dict[str, Any] = field(default_factory=dict)
    columns: dict[str, Any] = field(default_factory=dict)

    def report(self) -> Report:
        """Return the result together with these answers."""
        return Report(self.analysis, self.facts, self.data, self.columns, TYPED.get())

    def ask(
        self, check: list[str] | None, fwer: bool, within: list[str] | None, adjusted: bool = False
    ) -> None:
        """Answer the questions that were put."""
        if adjusted:
            self.analysis = posthoc.with_adjusted_p(self.analysis)
        if check:
            self._check(self._names(check))
        if fwer:
            self._record("fwer", "FWER set", posthoc.fwer(self.analysis))
            if hint := posthoc.familywise_hint(self.analysis):
                self.facts.append(Fact("Hint", hint))
        if within:
            found = posthoc.largest(self.analysis, self._names(within))
            self._record("largest", "Largest within", found)

    def _names(self, typed: list[str]) -> list[Any]:
        names = self.analysis.evidence.family.names
        known = posthoc.spellings(self.analysis) | {str(name): name for name in names}
        return [known.get(name, name) for name in split(typed, known)]

    def _check(self, names: list[Any]) -> None:
        verdict = posthoc.check(self.analysis, names)
        witness = verdict.witness and [
            n for n in self.analysis.evidence.family.names if n in verdict.witness
        ]
        self.facts.append(
            Fact("Check", f"{self._listed(names)} is {verdict.status}: {verdict.reason}")
        )
        self.facts.append(Fact("Worth", verdict.worth))
        self.data["check"] = {
            "names": names,
            "status": verdict.status,
            "witness": witness,
            "reason": verdict.reason,
            "min_alpha": verdict.min_alpha,
            "true_discoveries": verdict.true_discoveries,
            "exact": verdict.exact,
            "worth": verdict.worth,
        }

    def _record(self, key: str, label: str, found: posthoc.Selection) -> None:
        evidence = self.analysis.evidence
        rough = "the guarantee is approximate" if evidence.approximate else ""
        parts = self._listed(found.names), rough, found.doubt
        self.facts.append(Fact(label, "; ".join(filter(None, parts))))
        self.data |= {key: found.names, f"{key}_exact": found.doubt is None}
        self.columns[key] = mask_of(evidence.family, found.names)

    def _listed(self, names: Sequence[Any]) -> str:
        """List the hypotheses; where a rejection claims a direction, list those claims."""
        claim_of = {name: claim for claim, name in posthoc.spellings(self.analysis).items()}
        return "{" + ", ".join(str(claim_of.get(name, name)) for name in names) + "}"
