"""Writing a file whole or not at all, and never over an input."""

import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from epartition.errors import InputError

Location = str | os.PathLike[str]


def check_target(path: Location, inputs: Iterable[os.stat_result] = ()) -> None:
    """Refuse a place that cannot take a file, or that holds one of the `inputs`, by any name."""
    target, name = Path(path), os.fspath(path)
    if target.is_dir():
        raise InputError(f"cannot write {name!r}: it is a folder; name a file")
    if not target.absolute().parent.is_dir():
        raise InputError(f"cannot write {name!r}: its folder does not exist; create it first")
    if target.is_file() and any(os.path.samestat(target.stat(), each) for each in inputs):
        raise InputError(f"{name!r} is an input, and is never overwritten; choose another name")


def write_atomically(path: Location, data: bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one as it was."""
    check_target(path)
    try:
        if Path(path).exists() and not Path(path).is_file():  # a pipe or a device
            Path(path).write_bytes(data)
        else:
            _replace(Path(path).resolve(), data)
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)!r}: {error.strerror}") from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".epartition-{secrets.token_hex(8)}")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
