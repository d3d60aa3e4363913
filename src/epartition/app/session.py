"""What happens on one open page."""

import functools
import re
import shutil
import tempfile
from collections.abc import AsyncIterator, Awaitable, Callable, Collection
from pathlib import Path
from typing import Any, NamedTuple

from htmltools import TagChild, tags
from shiny import Inputs, Outputs, Session, reactive, render, req, ui

from epartition._interface import flag
from epartition.app import tasks, views
from epartition.app.choices import (
    FAMILY_FILE,
    OF_THE_FILE,
    ONLY_SHOWN,
    Choices,
    arguments,
    choices_of,
)
from epartition.app.data import Data, DataFile
from epartition.app.page import DOWNLOADS, MORE, TOO_LARGE, promises
from epartition.app.worker import Task, Worker
from epartition.errors import EpartitionError

_TICK = 0.4  # seconds between two looks at the progress
_OF_THE_TABLE = OF_THE_FILE | {"response", "group", "blocks", "covariates", "repeated"}
_OF_THE_TABLE |= {"wide", "summary", "matrix", "mean", "sd", "sem", "n"}


class Submitted(NamedTuple):
    """What an answer was asked of: the data, the choices, the typed family, and which table."""

    file: DataFile
    record: Choices
    family: str
    table: object = None


class Visit:
    """One page's files, tasks and answers."""

    def __init__(self, inputs: Inputs, outputs: Outputs, session: Session) -> None:
        self.inputs, self._outputs, self._session = inputs, outputs, session
        self._folder = Path(tempfile.mkdtemp())
        self._worker = Worker(self._folder)
        self._worker.start()
        functions = tasks.look, tasks.as_read, tasks.logic, tasks.analyse, tasks.worth
        self._tasks = [Task(self._worker, function) for function in functions]
        self._look, self._as_read, self._logic, self._analysis, self._worth = self._tasks
        self._data = Data(inputs, self._folder)
        self._first_seen: reactive.Value[dict[object, Choices]] = reactive.value({})  # by table
        self._failed_download = reactive.value("")
        self._submitted = Submitted(DataFile(), {}, "")
        session.on_ended(self._end)
        self._connect_data()
        self._connect_questions()
        self._connect_answer()

    def _connect_data(self) -> None:
        inputs, data, look = self.inputs, self._data, self._look.value
        self._on(inputs.file, data.take_upload)
        self._on(inputs.oversized, lambda: data.withdraw(TOO_LARGE))
        self._on(inputs.pasted, data.take_cells)
        self._on(inputs.example, data.take_example)
        self._on(inputs.sheet, data.choose_sheet)
        self._on(inputs.table, data.choose_table)
        self._follow(self._look, lambda: self._chosen_of(OF_THE_FILE))
        self._on(look, lambda: data.offer_columns(look()))
        self._flag("several_sheets", lambda: data.sheets()[1:])
        self._flag("several_tables", lambda: look() and look().sheet.tables[1:])
        self._show(
            "cells", lambda: views.cells(data.file().name, look(), self._choices().get("range"))
        )
        self._problem("data", lambda: data.refusal() or self._look.error())

    def _connect_questions(self) -> None:
        inputs = self.inputs
        self._follow(self._as_read, self._describing_the_table)
        self._show("as_read", lambda: views.as_read(self._as_read.value()))
        self._problem("columns", self._as_read.error)
        self._on(self._as_read.value, self._offer_controls)
        self._on(inputs.family, self._explain_family)
        self._show("logic", lambda: (text := self._logic.value()) and tags.pre(text, tabindex="0"))
        self._problem("family", self._logic.error)
        for field in ("control", "formula"):
            self._problem(field, functools.partial(self._error_about, field))
        self._problem("analysis", self._analysis.error)
        self._on(inputs.more_alpha, self._restate_promises)
        self._output("in_force", render.text(), lambda: " ".join(arguments("", self._more())[2:]))
        self._on(inputs.analyse, self._analyse)
        reactive.effect(self._drop_outdated_answer)
        self._show("changed", lambda: views.doubt(self._doubt()))
        self._show("status", self._status)
        self._on(inputs.cancel, self._cancel)

    def _connect_answer(self) -> None:
        inputs, answer = self.inputs, self._analysis.value
        self._on(answer, self._reveal)
        self._on(inputs.back, self._go_back)
        self._show("answer", lambda: views.answer(answer()))
        self._show("record", lambda: views.record(answer(), self._files_to_keep()))
        self._flag("several_traits", lambda: answer() and len(answer().hypotheses) > 1)
        self._on(inputs.trait, lambda: self._offer_ticks(found=False))
        self._on(inputs.tick_found, lambda: self._offer_ticks(found=True))
        self._on(inputs.tick_none, lambda: self._offer_ticks(found=False))
        reactive.effect(self._ask_worth)
        self._show(
            "worth", lambda: views.problem(self._worth.error()) or views.worth(self._worth.value())
        )
        self._problem("download", self._failed_download)
        for name in DOWNLOADS:
            self._download(name.replace(".", "_"), name, functools.partial(self._document, name))
        self._download("kept_family", FAMILY_FILE, self._typed_family)
        self._download("kept_data", lambda: self._submitted.file.name, self._pasted_data)

    def _offer_controls(self) -> None:
        groups, wanted = list(self._as_read.value().sizes), self.inputs.control()
        choices = {"": "Choose…"} | {name: name for name in groups}
        ui.update_select("control", choices=choices, selected=wanted if wanted in groups else "")

    def _explain_family(self) -> None:
        if self.inputs.family().strip():
            self._logic.start(self.inputs.family())
        else:
            self._logic.clear()

    def _restate_promises(self) -> None:
        labels = promises(self.inputs.more_alpha())
        ui.update_radio_buttons("rate", choices=labels, selected=self.inputs.rate())

    def _more(self) -> Choices:
        """Return what is given under "More options"."""
        typed = {name: self.inputs[f"more_{name}"]() for name in MORE}
        return {
            name: list(filter(str.strip, text.splitlines())) if MORE[name].multiple else text
            for name, text in typed.items()
            if text
        }

    def _choices(self) -> Choices:
        """Return the options that the visible fields stand for."""
        return choices_of(lambda field: self.inputs[field](), self._data.place(), self._more())

    def _chosen_of(self, names: Collection[str]) -> Choices:
        return {name: value for name, value in self._choices().items() if name in names}

    def _describing_the_table(self) -> Choices | None:
        """Return the options by which the table is read; None while they cannot say how."""
        layout, chosen = self.inputs.layout(), dict(self._chosen_of(_OF_THE_TABLE))
        if not (seen := self._look.value()):
            return None
        if layout == "grouped":
            return self._chosen_of({*_OF_THE_TABLE, "by"})
        if layout == "long" and "~" in (formula := self.inputs.formula()):
            in_formula = [name for name in seen.columns if name in formula.partition("~")[0]]
            chosen.setdefault("response", sorted(in_formula, key=len)[-1:])
        return (
            chosen if layout != "long" or (chosen.get("response") and "group" in chosen) else None
        )

    def _follow(self, task: Task, choices: Callable[[], Choices | None]) -> None:
        """Start the task again whenever the file or these choices change."""
        last: list[object] = []

        def update() -> None:
            file, chosen = self._data.file(), choices()
            if last != [file, chosen]:
                last[:] = file, chosen
                if file.name and chosen is not None:
                    task.start(file.name, chosen)
                else:
                    task.clear()

        reactive.effect(update)

    def _analyse(self) -> None:
        file, family, rate = self._data.file(), self.inputs.family(), self.inputs.rate()
        self._submitted = Submitted(file, self._record(), family, self._table())
        if file.name:
            self._analysis.start(file.name, self._choices(), family, rate, self._doubt())
        else:
            self._analysis.clear("There are no data yet; drop a file, or paste cells.")

    async def _drop_outdated_answer(self) -> None:
        """Stop the work on, and show nothing of, an answer to other data or other choices."""
        now = self._data.file(), self._record(), self._table()
        with reactive.isolate():
            if now != (self._submitted.file, self._submitted.record, self._submitted.table):
                self._analysis.cancel()
                if self._analysis.value():
                    await self._go_back()
                self._analysis.clear()

    def _error_about(self, field: str) -> str:
        error = self._analysis.error()
        return error if re.match(rf"(\S+ ){{0,2}}(--)?{field}\b", error) else ""

    def _table(self) -> object:
        """Identify the table: another one on the same sheet is other data."""
        return self._data.file().digest, *sorted(self._data.place().items())

    def _record(self) -> Choices:
        """Return all the choices on which the promise depends."""
        aside = ONLY_SHOWN | (self._data.place().keys() - self._more().keys())
        chosen = {name: value for name, value in self._choices().items() if name not in aside}
        family = {"model": self.inputs.family().strip()} if "model" in chosen else {}
        return {**chosen, **family, "method": (self.inputs.rate(), chosen.get("method"))}

    def _doubt(self) -> str:
        """Say what was changed since the first result on these data was seen."""
        now = self._record()
        first = self._first_seen().get(self._table(), now)
        if not (changed := [name for name in {**first, **now} if first.get(name) != now.get(name)]):
            return ""
        return (
            "A choice was changed after a result on these data had been seen "
            f"({', '.join(map(flag, changed))}). The promise holds only for choices that owe "
            "nothing to the results: if you keep the answer that you like best, the error rate can "
            "be far higher. Report every analysis that you tried."
        )

    async def _reveal(self) -> None:
        self._first_seen.set({self._submitted.table: self._submitted.record} | self._first_seen())
        ui.update_select("trait", choices=list(self._analysis.value().hypotheses))
        self._offer_ticks(found=False)
        await self._session.send_custom_message("show", {"half": "after"})

    async def _go_back(self) -> None:
        self._analysis.clear()
        await self._session.send_custom_message("show", {"half": "before"})

    def _trait(self, answer: tasks.Answer) -> str:
        chosen = self.inputs.trait()
        return chosen if chosen in answer.hypotheses else next(iter(answer.hypotheses))

    def _offer_ticks(self, *, found: bool) -> None:
        if answer := self._analysis.value():
            listed = dict(enumerate(answer.hypotheses[self._trait(answer)]))
            ticked = [str(place) for place, (_, rejected) in listed.items() if found and rejected]
            choices = {str(place): name for place, (name, _) in listed.items()}
            ui.update_checkbox_group("ticked", choices=choices, selected=ticked)

    def _ask_worth(self) -> None:
        places = list(map(int, self.inputs.ticked()))
        with reactive.isolate():
            if places and (answer := self._analysis.value()):
                self._worth.start(answer.report, self._trait(answer), places)
            else:
                self._worth.clear()

    async def _document(self, name: str) -> bytes:
        self._failed_download.set("")
        try:
            return await self._worker.run(tasks.document, req(self._analysis.value()).report, name)
        except EpartitionError as error:
            self._failed_download.set(str(error))
            raise

    def _files_to_keep(self) -> dict[str, str]:
        """Name the files that the command reads, and of which the user has no copy."""
        file, record = self._submitted[:2]
        kept = {"kept_family": FAMILY_FILE} if "model" in record else {}
        return kept if file.own else kept | {"kept_data": file.name}

    async def _typed_family(self) -> bytes:
        return self._submitted.family.encode()

    async def _pasted_data(self) -> bytes:
        return (self._folder / self._submitted.file.name).read_bytes()

    def _cancel(self) -> None:
        """Stop a search; or, if there is none, the reading."""
        searches = [task for task in (self._analysis, self._worth) if task.is_running()]
        if not searches and self._look.is_running():
            self._data.withdraw("The reading was cancelled.")
        for task in searches or self._tasks:
            task.cancel()

    def _status(self) -> TagChild:
        if not any(task.is_running() for task in self._tasks):
            return None
        reactive.invalidate_later(_TICK)
        return views.progress(self._worker.progress)

    def _download(
        self, name: str, filename: str | Callable[[], str], content: Callable[[], Awaitable[bytes]]
    ) -> None:
        async def pieces() -> AsyncIterator[bytes]:
            yield await content()

        self._output(name, render.download_button(filename=filename), pieces)

    def _end(self) -> None:
        for task in self._tasks:
            task.cancel()
        self._worker.stop()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _output(self, name: str, renderer: Any, function: Callable[[], Any]) -> None:
        function.__name__ = name  # from which Shiny takes the output's id
        self._outputs(suspend_when_hidden=False)(renderer(function))

    def _show(self, name: str, content: Callable[[], TagChild]) -> None:
        self._output(name, render.ui(), lambda: content() or None)

    def _flag(self, name: str, condition: Callable[[], object]) -> None:
        """Tell the page whether to show a field."""
        self._output(name, render.text(), lambda: "yes" if condition() else "")

    def _problem(self, field: str, message: Callable[[], str]) -> None:
        self._show(f"{field}_problem", lambda: views.problem(message()))

    def _on(self, event: Callable[[], Any], action: Callable[[], Any]) -> None:
        reactive.effect(reactive.event(event)(action))
