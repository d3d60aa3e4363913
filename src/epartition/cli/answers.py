"""A result together with the answers to the post hoc questions, in each format."""

import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from epartition.cli.options import Format, split
from epartition.engine.result import Result
from epartition.errors import EpartitionWarning
from epartition.io.page import Fact, as_csv, as_json, as_text
from epartition.io.report import report_of
from epartition.spec.family import mask_of


@dataclass
class Answers:
    """What a command adds to a result: for print, for JSON, and as columns of the CSV."""

    result: Result
    facts: list[Fact] = field(default_factory=list)
    data: dict[str, Any] = field(default_factory=dict)
    columns: dict[str, Any] = field(default_factory=dict)

    def ask(self, check: list[str] | None, fwer: bool, within: list[str] | None) -> None:
        """Answer the questions that were put."""
        if check:
            self._check(self._names(check))
        if fwer:
            self._find("fwer", "FWER set", self.result.fwer)
        if within:
            self._find(
                "largest", "Largest within", lambda: self.result.largest(self._names(within))
            )

    def render(self, form: Format) -> str:
        """Return the whole answer. What CSV has no place for goes to standard error."""
        report = report_of(self.result)
        if form is Format.JSON:
            return as_json(report.data(self.result) | self.data)
        if form is Format.TEXT:
            return as_text([*report.sections(self.result), self.facts])
        asides = [fact for fact in report.facts(self.result) if fact.label in ("Not exact", "Note")]
        if asides := asides + self.facts:
            print(as_text([asides]), file=sys.stderr)
        return as_csv({**report.rows(self.result), **self.columns})

    def _names(self, typed: list[str]) -> list[Any]:
        known = {str(name): name for name in self.result.family.names}
        return [known.get(name, name) for name in split(typed, known)]

    def _check(self, names: list[Any]) -> None:
        verdict = self.result.check(names)
        witness = verdict.witness and [n for n in self.result.family.names if n in verdict.witness]
        self.facts.append(Fact("Check", f"{_listed(names)} is {verdict}"))
        self.data["check"] = {
            "names": names,
            "status": verdict.status,
            "witness": witness,
            "reason": verdict.reason,
        }

    def _find(self, key: str, label: str, question: Callable[[], Sequence[Any]]) -> None:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", EpartitionWarning)
            names = question()
        doubts = [str(each.message) for each in caught if each.category is EpartitionWarning]
        self.facts.append(Fact(label, "; ".join([_listed(names), *doubts])))
        self.data |= {key: names, f"{key}_exact": not doubts}
        self.columns[key] = mask_of(self.result.family, names)


def _listed(names: Sequence[Any]) -> str:
    return "{" + ", ".join(map(str, names)) + "}"
