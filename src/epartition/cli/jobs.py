"""What a command makes of its arguments: a call of the public functions, and further answers."""

import contextvars
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from epartition._notes import Notes, warn
from epartition.analysis import Analysis
from epartition.api import posthoc
from epartition.api.result import analysis_of
from epartition.cli.destination import ReportDestination
from epartition.cli.options import Questions, split
from epartition.display.report import Document, Report
from epartition.display.responses import ResponsesReport
from epartition.display.sections import Fact
from epartition.errors import InputError
from epartition.spec.family import mask_of

TYPED: contextvars.ContextVar[tuple[str, ...]] = contextvars.ContextVar("typed", default=())
"""The arguments of the running command."""


class Call(NamedTuple):
    """A call of a public function, whose arguments may be calls themselves."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    keywords: Mapping[str, Any]

    def make(self) -> Any:
        """Return what the function returns."""
        arguments = (each.make() if isinstance(each, Call) else each for each in self.arguments)
        return self.function(*arguments, **self.keywords)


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


@dataclass
class Job:
    """An analysis whose files are read, and that is yet to be made.

    Attributes
    ----------
    notes : Notes
        Those on the reading.
    unread : mapping
        For each of several responses that could not be read, the reason.
    addition : callable, optional
        It adds the command's own answers to those that were asked for.
    """

    call: Call
    notes: Notes
    questions: Questions
    destination: ReportDestination
    unread: Mapping[str, object] = field(default_factory=dict)
    addition: Callable[[Answers], None] | None = None

    def report(self) -> Document:
        """Make the analysis, and answer the questions."""
        if "responses" in self.call.keywords:
            return self._report_of_each()
        result = self.call.make()
        answers = Answers(analysis_of(result, self.notes))
        if self.addition:
            self.addition(answers)
        answers.ask(*self.questions)
        return answers.report()

    def _report_of_each(self) -> Document:
        if asked := [name for name, value in self.questions._asdict().items() if value]:
            raise InputError(f"--{asked[0]} asks about one family; give one --response")
        for name, error in self.unread.items():
            warn(f"{name!r}: Not analysed: {error}.")
        results, earlier = self.call.make(), Notes(list(self.notes.issue()))
        analyses = {name: analysis_of(result, earlier) for name, result in results.items()}
        failures = {name: str(why) for name, why in {**self.unread, **results.failures}.items()}
        return ResponsesReport(analyses, failures, command=TYPED.get())

    def run(self) -> None:
        """Make the analysis, and write it."""
        self.destination.deliver(self.report())
