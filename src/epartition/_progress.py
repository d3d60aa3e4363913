"""A progress bar on standard error that appears only for long runs on a terminal."""

import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, Self

if TYPE_CHECKING:
    import rich.progress

_PATIENCE = 1.0  # seconds of silence before the bar appears


class Progress:
    """Context manager that shows how much of `total` is done. Nested ones stay silent."""

    _showing = False
    listener: ClassVar[Callable[[str, float], None] | None] = None
    """If set, it is told the label and the share that is done, in place of any bar."""

    def __init__(self, label: str, total: float) -> None:
        self._label, self._total = label, total
        self._due = time.monotonic() + _PATIENCE
        self._bar: rich.progress.Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar, Progress._showing = None, False

    def show(self, done: float) -> None:
        """Record that `done` units are finished."""
        if Progress.listener is not None:
            if (now := time.monotonic()) > self._due:
                self._due = now + _PATIENCE / 4
                Progress.listener(self._label, done / self._total if self._total else 1.0)
        elif self._bar is not None:
            self._bar.update(self._bar.task_ids[0], completed=done)
        elif time.monotonic() > self._due and not Progress._showing and _on_terminal():
            import rich.console
            import rich.progress

            self._bar = rich.progress.Progress(
                console=rich.console.Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._bar.add_task(self._label, total=self._total, completed=int(done))
            self._bar.start()
            Progress._showing = True


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()
