"""Whatever goes wrong outside the program ends the command with one line, and no traceback."""

import contextlib
import errno
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import Any, NoReturn

from epartition.errors import EpartitionError, EpartitionWarning
from epartition.spec.wording import printable

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130
_NO_MEMORY = "there is not enough memory; close other programs, or give a smaller input"
_LOADER_OUT_OF_MEMORY = ("failed to map segment", "cannot map zero-fill", "Cannot allocate memory")


class _ClosedStream(io.RawIOBase):
    """Stands in for a standard output that was closed, so that to write to it is an error."""

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        if len(data):
            raise OSError(errno.EBADF, "standard output is closed")
        return 0


@contextlib.contextmanager
def without_tracebacks() -> Iterator[None]:
    """Print each warning and failure of the block as one line, and exit with its status."""
    _prepare_streams()
    try:
        with _one_kind_of_interruption(), warnings.catch_warnings():
            warnings.simplefilter("always", EpartitionWarning)
            warnings.showwarning = _show_warning
            try:
                yield
            finally:
                sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except EpartitionError as error:
        _fail(str(error), _BAD_INPUT)
    except BrokenPipeError:  # the reader, such as head, has all that it wants
        _abandon(sys.stdout)
        sys.exit(_FAILED)
    except (MemoryError, ImportError, OSError) as error:
        if isinstance(error, MemoryError) or any(s in str(error) for s in _LOADER_OUT_OF_MEMORY):
            _fail(_NO_MEMORY, _FAILED)
        if isinstance(error, ImportError):
            raise
        _abandon(sys.stdout)
        culprit = f"{error.filename!r}: " if error.filename else ""
        _fail(f"cannot finish the output: {culprit}{error.strerror or error}", _FAILED)


def _prepare_streams() -> None:
    """Replace closed streams, and let a terminal show what it cannot encode as escapes."""
    sys.stdout = sys.stdout or io.TextIOWrapper(_ClosedStream(), "utf-8", write_through=True)
    sys.stderr = sys.stderr or io.StringIO()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@contextlib.contextmanager
def _one_kind_of_interruption() -> Iterator[None]:
    """Keep Ctrl-C a KeyboardInterrupt, which a library that is loading turns into other errors."""
    pressed = threading.Event()

    def interrupt(*_: object) -> NoReturn:
        pressed.set()
        raise KeyboardInterrupt

    ours = threading.current_thread() is threading.main_thread()
    if ours := ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except Exception:
        if pressed.is_set():
            raise KeyboardInterrupt from None
        raise
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    tell(f"Warning: {printable(message)}")


def tell(message: str) -> None:
    """Print on standard error. If that is full or closed, the answer still goes out."""
    try:
        print(message, file=sys.stderr, flush=True)
    except OSError:
        _abandon(sys.stderr)


def _fail(message: str, status: int) -> NoReturn:
    tell(f"Error: {printable(message)}")
    sys.exit(status)


def _abandon(stream: Any) -> None:
    """Send what is left nowhere, or Python would try to write it again as it exits."""
    with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())
