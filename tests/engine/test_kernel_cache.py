"""Whatever happens to the cache of compiled kernels, the run goes on and its answer is right."""

import errno
import importlib
import sys
import tempfile
from pathlib import Path

import numba
import pytest

SOURCES = {
    "trial_constants": "OFFSET = 1\nFACTOR = 10\n",
    "trial_steps": """
from epartition._jit import kernel, subroutine

@kernel
def twice(x):
    return 2 * x

@subroutine
def lessened(x):
    return x - 3
""",
    "trial_kernel": """
import trial_constants
from epartition._jit import kernel
from trial_constants import OFFSET
from trial_steps import lessened, twice

@kernel
def answer(x):
    return lessened(twice(x)) * trial_constants.FACTOR + OFFSET
""",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name, source in SOURCES.items():
        (tmp_path / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path


def run():
    """Import the kernel afresh; return its answer for 5, and whether it came from the cache."""
    try:
        answer = importlib.import_module("trial_kernel").answer
        return answer(5), bool(answer.stats.cache_hits)
    finally:
        for name in SOURCES:
            del sys.modules[name]


def stored(folder):
    return [path for path in (folder / "cache").rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    ("module", "old", "new", "expected"),
    [
        ("trial_constants", "OFFSET = 1", "OFFSET = 2", 72),
        ("trial_constants", "FACTOR = 10", "FACTOR = 20", 141),
        ("trial_steps", "2 * x", "4 * x", 171),
        ("trial_steps", "x - 3", "x + 3", 131),
    ],
)
def test_a_change_in_another_file_reaches_a_cached_kernel(folder, module, old, new, expected):
    assert [run(), run()] == [(71, False), (71, True)]
    (folder / f"{module}.py").write_text(SOURCES[module].replace(old, new))
    assert [run(), run()] == [(expected, False), (expected, True)]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:300] + bytes(byte ^ 255 for byte in data[300:400]) + data[400:],
    ],
    ids=["empty", "cut short", "garbled"],
)
def test_a_damaged_cache_is_replaced(folder, damage):
    run()
    for path in stored(folder):
        path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == [(71, False), (71, True)]


def test_a_full_disk_leaves_nothing_behind(folder, monkeypatch):
    def fill_up(path, data):
        path.write_text("the first few bytes")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    assert [run(), run()] == [(71, False), (71, False)]
    assert stored(folder) == []


def test_no_folder_can_be_written(folder, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError(errno.EROFS, "Read-only file system")

    # Permissions do not bind the superuser, so refuse the trial file by which numba picks a folder.
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
    assert [run(), run()] == [(71, False), (71, False)]
    assert stored(folder) == []
