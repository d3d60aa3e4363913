"""What happens on one open page."""

import functools
import hashlib
import re
import shutil
import tempfile
from collections.abc import AsyncIterator, Awaitable, Callable, Collection
from pathlib import Path
from typing import Any, NamedTuple

from htmltools import TagChild, tags
from shiny import Inputs, Outputs, Session, reactive, render, req, ui

from epartition.app import tasks, views
from epartition.app.choices import FAMILY_FILE, OF_THE_FILE, ONLY_SHOWN, Choices, choices_of, flag
from epartition.app.examples import EXAMPLES
from epartition.app.page import DOWNLOADS, MORE, MOST_BYTES
from epartition.app.worker import Task, Worker
from epartition.errors import EpartitionError

_LONGEST_NAME = 60  # characters, which any file system takes
_TICK = 0.4  # seconds between two looks at the progress
_OF_THE_TABLE = OF_THE_FILE | {"response", "group", "blocks", "covariates", "repeated"}
_OF_THE_TABLE |= {"wide", "summary", "matrix", "mean", "sd", "sem", "n"}


class DataFile(NamedTuple):
    """The data, under a name in the visit's folder; `own` if the user has that file too."""

    name: str
    digest: str
    own: bool


class Submitted(NamedTuple):
    """What an answer was asked of: the data, the record of the choices, and the typed family."""

    file: DataFile
    record: Choices
    family: str


_NO_FILE = DataFile("", "", own=True)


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
        self._file = reactive.value(_NO_FILE)
        self._place: reactive.Value[Choices] = reactive.value({})  # the sheet and the range
        self._sheets: reactive.Value[list[str]] = reactive.value([])
        self._first_seen: reactive.Value[dict[str, Choices]] = reactive.value({})  # by digest
        self._refusal, self._failed_download = reactive.value(""), reactive.value("")
        self._preset: Choices = {}
        self._submitted = Submitted(_NO_FILE, {}, "")
        self._laid_out: object = None
        session.on_ended(self._end)
        self._connect_data()
        self._connect_questions()
        self._connect_answer()

    def _connect_data(self) -> None:
        inputs = self.inputs
        self._on(inputs.file, self._take_upload)
        self._on(inputs.pasted, lambda: self._keep("pasted.csv", inputs.pasted().encode()))
        self._on(inputs.example, self._take_example)
        self._on(inputs.sheet, self._choose_sheet)
        self._on(inputs.table, lambda: self._place.set({**self._place(), "range": inputs.table()}))
        self._follow(self._look, lambda: self._chosen_of(OF_THE_FILE))
        self._on(self._look.value, self._offer_columns)
        self._flag("several_sheets", lambda: len(self._sheets()) > 1)
        self._flag("several_tables", lambda: (seen := self._look.value()) and seen.sheet.tables[1:])
        self._show("cells", lambda: views.cells(self._look.value(), self._choices().get("range")))
        self._problem("data", lambda: self._refusal() or self._look.error())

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
        self._on(inputs.analyse, self._analyse)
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

    def _take_upload(self) -> None:
        """Take the file only from where Shiny puts uploads: the page could name any path."""
        upload = self.inputs.file()[0]
        path = Path(upload["datapath"]).resolve()
        if path.is_relative_to(tempfile.gettempdir()) and path.match("fileupload-*/*/*"):
            name = re.sub(r'[\x00-\x1f/\\:*?"<>|]|^[-.]', "_", upload["name"])[-_LONGEST_NAME:]
            self._keep(
                f"_{name}" if name in ("", FAMILY_FILE) else name, path.read_bytes(), own=True
            )

    def _take_example(self) -> None:
        if example := EXAMPLES.get(name := self.inputs.example()):
            self._keep(f"{name}.csv", example.table.encode())
            self._preset = example.choices
            ui.update_radio_buttons("question", selected=example.choices.get("question", "pairs"))
            for field in ("formula", "family"):  # but what the user typed stays
                if self.inputs[field]() in {e.choices.get(field, "") for e in EXAMPLES.values()}:
                    ui.update_text(field, value=example.choices.get(field, ""))

    def _keep(self, name: str, content: bytes, *, own: bool = False) -> None:
        too_large = len(content) > MOST_BYTES
        self._refusal.set(
            f"A table may have at most {MOST_BYTES // 10**6} MB." if too_large else ""
        )
        if not too_large and (own or content.strip()):
            (self._folder / name).write_bytes(content)
            self._file.set(DataFile(name, hashlib.sha256(content).hexdigest(), own))
            self._place.set({})
            self._sheets.set([])
            self._preset = {}

    def _choose_sheet(self) -> None:
        if (sheet := self.inputs.sheet()) in self._sheets() and sheet != self._place().get("sheet"):
            self._place.set({"sheet": sheet})

    def _offer_columns(self) -> None:
        """Fill in the lists that depend on the table, and keep what was chosen in them."""
        seen, place = self._look.value(), dict(self._place())
        if len(seen.sheet.sheets) > 1:
            self._sheets.set(seen.sheet.sheets)
            ui.update_select("sheet", choices=seen.sheet.sheets, selected=seen.sheet.sheet)
            place.setdefault("sheet", seen.sheet.sheet)
        if len(seen.sheet.tables) > 1:
            tables = {str(table.cells): str(table) for table in seen.sheet.tables}
            chosen = place.setdefault("range", next(iter(tables)))
            ui.update_radio_buttons(
                "table", choices=tables | {"": "The whole sheet"}, selected=chosen
            )
        if place != self._place():
            self._place.set(place)
            return
        if self._laid_out != (table := (self._file(), place)):
            self._laid_out, wide = table, all(seen.columns.values())
            ui.update_radio_buttons("layout", selected="wide" if wide else "long")
        for field in ("response", "group", "blocks"):
            wanted = self._preset.get(field, self.inputs[field]())
            kept = [name for name in wanted if name in seen.columns]
            ui.update_checkbox_group(field, choices=list(seen.columns), selected=kept)
        self._preset = {}

    def _offer_controls(self) -> None:
        groups, wanted = list(self._as_read.value().sizes), self.inputs.control()
        choices = {"": "Choose…"} | {name: name for name in groups}
        ui.update_select("control", choices=choices, selected=wanted if wanted in groups else "")

    def _explain_family(self) -> None:
        if self.inputs.family().strip():
            self._logic.start(self.inputs.family())
        else:
            self._logic.clear()

    def _choices(self) -> Choices:
        """Return the options that the visible fields stand for."""
        typed = {name: self.inputs[f"more_{name}"]() for name in MORE}
        more = {
            name: list(filter(str.strip, text.splitlines())) if MORE[name].multiple else text
            for name, text in typed.items()
        }
        return choices_of(lambda field: self.inputs[field](), self._place(), more)

    def _chosen_of(self, names: Collection[str]) -> Choices:
        return {name: value for name, value in self._choices().items() if name in names}

    def _describing_the_table(self) -> Choices | None:
        layout, chosen = self.inputs.layout(), self._chosen_of(_OF_THE_TABLE)
        if not self._look.value() or (layout == "long" and not {"response", "group"} <= {*chosen}):
            return None
        return self._chosen_of({*_OF_THE_TABLE, "by"}) if layout == "grouped" else chosen

    def _follow(self, task: Task, choices: Callable[[], Choices | None]) -> None:
        """Start the task again whenever the file or these choices change."""
        last: list[object] = []

        def update() -> None:
            file, chosen = self._file(), choices()
            if last != [file, chosen]:
                last[:] = file, chosen
                if file.name and chosen is not None:
                    task.start(file.name, chosen)
                else:
                    task.clear()

        reactive.effect(update)

    def _analyse(self) -> None:
        inputs, file, choices, family = (
            self.inputs,
            self._file(),
            self._choices(),
            self.inputs.family(),
        )
        self._submitted = Submitted(file, self._record(), family)
        if file.name:
            self._analysis.start(file.name, choices, family, inputs.rate(), self._doubt())
        else:
            self._analysis.clear("There are no data yet; drop a file, or paste cells.")

    def _error_about(self, field: str) -> str:
        error = self._analysis.error()
        return error if re.match(rf"(\S+ ){{0,2}}(--)?{field}\b", error) else ""

    def _record(self) -> Choices:
        """Return all the choices on which the promise depends."""
        chosen = {name: value for name, value in self._choices().items() if name not in ONLY_SHOWN}
        family = {"model": self.inputs.family().strip()} if "model" in chosen else {}
        return {**chosen, **family, "method": (self.inputs.rate(), chosen.get("method"))}

    def _doubt(self) -> str:
        """Say what was changed since the first result on these data was seen."""
        now = self._record()
        first = self._first_seen().get(self._file().digest, now)
        if not (changed := [name for name in {**first, **now} if first.get(name) != now.get(name)]):
            return ""
        return (
            "A choice was changed after a result on these data had been seen "
            f"({', '.join(map(flag, changed))}). The promise holds only for choices that owe "
            "nothing to the results: if you keep the answer that you like best, the error rate can "
            "be far higher. Report every analysis that you tried."
        )

    async def _reveal(self) -> None:
        self._first_seen.set(
            {self._submitted.file.digest: self._submitted.record} | self._first_seen()
        )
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
        file, record, _ = self._submitted
        kept = {"kept_family": FAMILY_FILE} if "model" in record else {}
        return kept if file.own else kept | {"kept_data": file.name}

    async def _typed_family(self) -> bytes:
        return self._submitted.family.encode()

    async def _pasted_data(self) -> bytes:
        return (self._folder / self._submitted.file.name).read_bytes()

    def _cancel(self) -> None:
        for task in self._tasks:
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
