"""A second process for the work, so that the page stays alive and the work can be stopped."""

import asyncio
import contextlib
import multiprocessing
import os
import signal
import traceback
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, TypeVar

from shiny import reactive

from epartition._interface import command_line
from epartition._progress import Progress
from epartition.errors import EpartitionError, EpartitionWarning

Value = TypeVar("Value")


class Worker:
    """Runs one function at a time in `folder`, with errors worded as the command words them.

    Attributes
    ----------
    progress : (str, float) or None
        What the running function last said it was doing, and the share of that which was done.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._turn = folder, asyncio.Lock()
        self.progress: tuple[str, float] | None = None
        self._process: BaseProcess | None = None

    def start(self) -> None:
        """Start the process, unless it runs."""
        if self._process is None:
            context = multiprocessing.get_context("spawn")
            self._pipe, far_end = context.Pipe()
            self._process = context.Process(target=_work, args=(far_end, self._folder), daemon=True)
            self._process.start()
            far_end.close()

    def stop(self) -> None:
        """End the process, whatever it is doing."""
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._process = None

    async def run(self, function: Callable[..., Value], *arguments: Any) -> Value:
        """Return what the function returns. To cancel this ends the process."""
        async with self._turn:
            self.start()
            try:
                await asyncio.to_thread(self._pipe.send, (function, arguments))
                while (message := await asyncio.to_thread(self._pipe.recv))[0] == "progress":
                    self.progress = message[1]
            except asyncio.CancelledError:
                self.stop()
                raise
            except (EOFError, OSError):
                self.stop()
                raise EpartitionError("the work ended early, perhaps for want of memory") from None
            finally:
                self.progress = None
        if message[0] == "error":
            raise EpartitionError(message[1])
        value: Value = message[1]
        return value


class Task:
    """A function that the worker runs while the page goes on. Only the last call counts."""

    def __init__(self, worker: Worker, function: Callable[..., Any]) -> None:
        self._calls = 0
        self._instead: reactive.Value[str | None] = reactive.value("")  # of the last call

        async def run(call: int, *arguments: Any) -> tuple[int, Any]:
            try:
                return call, await worker.run(function, *arguments) if call == self._calls else None
            except EpartitionError as error:
                return call, error

        self._task = reactive.ExtendedTask(run)

    def start(self, *arguments: Any) -> None:
        """Ask for the function's value."""
        self._calls += 1
        self._instead.set(None)
        self._task.invoke(self._calls, *arguments)

    def clear(self, error: str = "") -> None:
        """Forget the last call, and give this `error` instead."""
        self._calls += 1
        self._instead.set(error)

    def cancel(self) -> None:
        """Stop the work."""
        self._task.cancel()

    def is_running(self) -> bool:
        """Tell whether a call is being worked on."""
        return self._task.status() == "running"

    def value(self) -> Any:
        """Return what the last call gave, or None."""
        outcome = self._outcome()
        return None if isinstance(outcome, EpartitionError) else outcome

    def error(self) -> str:
        """Return why the last call failed, or nothing."""
        return str(outcome) if isinstance(outcome := self._outcome(), EpartitionError) else ""

    def _outcome(self) -> Any:
        if (error := self._instead()) is not None:
            return EpartitionError(error)
        if self._task.status() != "success":
            return None
        call, outcome = self._task.result()
        return outcome if call == self._calls else None


def _work(pipe: Connection, folder: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which ends this
    warnings.simplefilter("ignore", EpartitionWarning)  # each is among a result's notes
    os.chdir(folder)
    Progress.listener = lambda *progress: pipe.send(("progress", progress))
    with command_line(), contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            function, arguments = pipe.recv()
            try:
                pipe.send(("value", function(*arguments)))
            except EpartitionError as error:
                pipe.send(("error", str(error)))
            except Exception as error:
                traceback.print_exc()
                pipe.send(("error", f"the program failed ({error!r}); the terminal says where"))
