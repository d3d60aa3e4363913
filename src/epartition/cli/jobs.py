"""What a command makes of its arguments: a call of the public functions, and where it goes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from epartition._notes import Notes, warn
from epartition.api.result import analysis_of
from epartition.cli.answers import TYPED, Answers
from epartition.cli.destination import ReportDestination
from epartition.cli.options import Questions
from epartition.display.report import Document
from epartition.display.responses import ResponsesReport
from epartition.errors import InputError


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
