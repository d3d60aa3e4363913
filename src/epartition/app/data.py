"""The first step of a visit: which data are in force, and which table among them."""

import hashlib
import re
import tempfile
from pathlib import Path
from typing import NamedTuple

from shiny import Inputs, reactive, ui

from epartition.app.choices import FAMILY_FILE, Choices
from epartition.app.examples import EXAMPLES
from epartition.app.page import MOST_BYTES, TOO_LARGE
from epartition.app.tasks import Look

_LONGEST_NAME = 60  # characters, which any file system takes


class DataFile(NamedTuple):
    """The data, under a name in the visit's folder; `own` if the user has that file too."""

    name: str = ""
    digest: str = ""
    own: bool = True
    number: int = 0
    """It tells a file from the same one given again."""


class Data:
    """Takes what is dropped, pasted or picked, and fills in the fields that depend on it.

    Attributes
    ----------
    file, place, sheets, refusal : reactive values
        The data; the chosen sheet and range; the names of all sheets; why data were not taken.
    """

    def __init__(self, inputs: Inputs, folder: Path) -> None:
        self._inputs, self._folder = inputs, folder
        self.file, self.refusal = reactive.value(DataFile()), reactive.value("")
        self.place: reactive.Value[Choices] = reactive.value({})
        self.sheets: reactive.Value[list[str]] = reactive.value([])
        self._preset: Choices = {}
        self._laid_out: object = None

    def take_upload(self) -> None:
        """Take the file only from where Shiny puts uploads: the page could name any path."""
        upload = self._inputs.file()[0]
        path = Path(upload["datapath"]).resolve()
        if path.is_relative_to(tempfile.gettempdir()) and path.match("fileupload-*/*/*"):
            name = re.sub(r'[\x00-\x1f/\\:*?"<>|]|^[-.]', "_", upload["name"])[-_LONGEST_NAME:]
            name = f"_{name}" if name in ("", FAMILY_FILE) else name
            self._keep(name, path.read_bytes(), own=True)

    def take_cells(self) -> None:
        """Take what is pasted. To empty the field withdraws it."""
        if (cells := self._inputs.pasted()).strip():
            self._keep("pasted.csv", cells.encode())
        elif not self.file().own and self.file().name == "pasted.csv":
            self.withdraw("")

    def take_example(self) -> None:
        """Take an example, with the answers that suit it."""
        if example := EXAMPLES.get(name := self._inputs.example()):
            self._keep(f"{name}.csv", example.table.encode(), preset=example.choices)

    def withdraw(self, reason: str) -> None:
        """Leave no data in force, so that earlier ones are not taken for those that were meant."""
        self.refusal.set(reason)
        self.file.set(DataFile(number=self.file().number + 1))
        self.place.set({})
        self.sheets.set([])
        ui.update_select("control", choices={"": "Choose…"})

    def _keep(
        self, name: str, content: bytes, *, own: bool = False, preset: Choices | None = None
    ) -> None:
        if len(content) > MOST_BYTES:
            self.withdraw(TOO_LARGE)
            return
        self.withdraw("")
        (self._folder / name).write_bytes(content)
        self.file.set(DataFile(name, hashlib.sha256(content).hexdigest(), own, self.file().number))
        self._preset = preset or {}
        if preset is None:
            ui.update_select("example", selected="")
        self._replace_example_texts()

    def _replace_example_texts(self) -> None:
        """Put in this example's formula and family, or take out another's. Typed ones stay."""
        for field in ("formula", "family"):
            now, wanted = self._inputs[field](), self._preset.get(field, "")
            if now != wanted and now in {each.choices.get(field, "") for each in EXAMPLES.values()}:
                ui.update_text(field, value=wanted)
                if field == "family":
                    ui.update_radio_buttons("question", selected="family" if wanted else "pairs")

    def choose_sheet(self) -> None:
        """Turn to the sheet that the page names, if it is one of this workbook's."""
        if (sheet := self._inputs.sheet()) in self.sheets() and sheet != self.place().get("sheet"):
            self.place.set({"sheet": sheet})

    def choose_table(self) -> None:
        """Turn to the table that the page names."""
        if "range" in self.place():
            self.place.set({**self.place(), "range": self._inputs.table()})

    def offer_columns(self, seen: Look) -> None:
        """Fill in the lists that depend on the table, and keep what was chosen in them."""
        place = dict(self.place())
        if len(seen.sheet.sheets) > 1:
            self.sheets.set(seen.sheet.sheets)
            ui.update_select("sheet", choices=seen.sheet.sheets, selected=seen.sheet.sheet)
            place.setdefault("sheet", seen.sheet.sheet)
        if len(seen.sheet.tables) > 1:
            tables = {str(table.cells): str(table) for table in seen.sheet.tables}
            chosen = place.setdefault("range", next(iter(tables)))
            tables[""] = "The whole sheet"
            ui.update_radio_buttons("table", choices=tables, selected=chosen)
        if place != self.place():
            self.place.set(place)
            return
        if self._laid_out != (table := (self.file().name, seen.columns, place)):
            self._laid_out = table
            ui.update_radio_buttons("layout", selected="wide" if seen.seems_wide else "long")
        for field in ("response", "group", "blocks"):
            wanted = self._preset.get(field, [] if self._preset else self._inputs[field]())
            kept = [name for name in wanted if name in seen.columns]
            ui.update_checkbox_group(field, choices=seen.columns, selected=kept)
        self._preset = {}
