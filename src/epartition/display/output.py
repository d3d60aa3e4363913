"""Writing a file whole or not at all, and never over an input."""

import contextlib
import os
import secrets
import shutil
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path

from epartition.errors import InputError

Location = str | os.PathLike[str]

_MOST_LINKS = 40
_WRITABLE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def check_target(path: Location, inputs: Iterable[os.stat_result] = ()) -> None:
    """Refuse a place that cannot take a file, or that holds one of the `inputs`, by any name."""
    with _refusing_failures(path):
        reason = _why_unwritable(Path(path), inputs)
    if reason:
        raise InputError(f"cannot write {os.fspath(path)!r}: {reason}")


def _why_unwritable(target: Path, inputs: Iterable[os.stat_result]) -> str | None:
    try:
        found = target.stat()
    except FileNotFoundError:
        return _why_folder_is_unwritable(target)
    if stat.S_ISDIR(found.st_mode):
        return "it is a folder; name a file"
    if not stat.S_ISREG(found.st_mode):
        return None
    if any(os.path.samestat(found, each) for each in inputs):
        return "it is an input, which is never overwritten; choose another name"
    if _descriptor(target) is not None:
        return None
    if _is_protected(target):
        return "it is write-protected; choose another name, or lift the protection"
    return _why_folder_is_unwritable(target)


def _why_folder_is_unwritable(target: Path) -> str | None:
    if _descriptor(target) is not None:
        return "that stream is closed; name a file"
    if not (folder := target.resolve().parent).is_dir():
        return "its folder does not exist; create it first"
    return "its folder is locked; choose another" if _is_protected(folder) else None


def _is_protected(path: Path) -> bool:
    """Heed the permissions too, since the system lets an administrator write anything."""
    return not (os.access(path, os.W_OK) and path.stat().st_mode & _WRITABLE)


def _descriptor(path: Path) -> int | None:
    """Return the open stream that a name such as /dev/stdout stands for."""
    streams = os.path.realpath("/dev/fd")
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) == streams:
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def write_atomically(path: Location, pieces: Iterable[bytes]) -> None:
    """Replace the file in one step, so that a failure leaves the old one as it was.

    A stream, a pipe or a device is written to as it stands, so that a log keeps what it holds.
    """
    check_target(path)
    target = Path(path)
    with _refusing_failures(path):
        if (descriptor := _descriptor(target)) is not None:
            with open(descriptor, "wb", closefd=False) as stream:
                stream.writelines(pieces)
        elif target.exists() and not target.is_file():
            with target.open("wb") as device:
                device.writelines(pieces)
        else:
            _replace(target.resolve(), pieces)


def _replace(target: Path, pieces: Iterable[bytes]) -> None:
    draft = target.with_name(f".epartition-{secrets.token_hex(8)}")
    try:
        with draft.open("xb") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextlib.contextmanager
def _refusing_failures(path: Location) -> Iterator[None]:
    if "\0" in (name := os.fspath(path)):
        raise InputError(f"cannot write {name!r}: a name cannot hold a null character")
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {name!r}: {error.strerror}") from None
