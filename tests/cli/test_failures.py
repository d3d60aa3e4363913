"""What goes wrong outside the program ends it with one line, and damages no file."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from support import command

P_VALUES = b"name,p\na,0.001\n"

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and a shell")


def in_a_shell(tail, folder, before="", **variables):
    """Run the command in a process of its own, with `tail` as its arguments and redirections."""
    (folder / "p.csv").write_bytes(P_VALUES)
    program = f"{before}\nfrom epartition.cli import main\nmain()"
    line = ["sh", "-c", f'exec "$0" -c "$1" {tail}', sys.executable, program]
    env = os.environ | variables
    return subprocess.run(line, cwd=folder, env=env, capture_output=True, check=False)


def test_output_onto_a_stream_keeps_the_log(tmp_path):
    (log := tmp_path / "log").write_text("earlier\n")
    assert in_a_shell("run p.csv --output /dev/stdout >> log", tmp_path).returncode == 0
    assert log.read_text().startswith("earlier\nhypothesis")


@pytest.mark.parametrize(
    ("tail", "message"),
    [
        ("run p.csv > /dev/full", b"No space left"),
        ("--help > /dev/full", b"No space left"),
        ("run p.csv >&-", b"standard output is closed"),
    ],
)
def test_a_full_or_closed_standard_output(tmp_path, tail, message):
    run = in_a_shell(tail, tmp_path)
    assert (run.returncode, run.stderr.count(b"\n")) == (1, 1)
    assert message in run.stderr


def test_help_on_a_latin_1_terminal(tmp_path):
    run = in_a_shell("pairwise --help", tmp_path, PYTHONIOENCODING="latin-1")
    assert (run.returncode, run.stderr) == (0, b"")
    assert b"--alpha" in run.stdout


@pytest.mark.parametrize(
    ("mishap", "status", "message"),
    [
        ("signal.raise_signal(signal.SIGINT)", 130, b""),
        ("raise MemoryError", 1, b"Error: there is not enough memory"),
    ],
)
def test_a_mishap_during_the_imports(tmp_path, mishap, status, message):
    hook = f"""
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
def hook(event, arguments):
    if event == "import" and arguments[0] == "numpy":
        {mishap}
sys.addaudithook(hook)"""
    run = in_a_shell("run p.csv", tmp_path, hook)
    assert (run.returncode, run.stderr.partition(b";")[0]) == (status, message)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("protected.txt", "write-protected"),
        ("locked/new.txt", "folder is locked"),
        ("x" * 300, "too long"),
        ("loop", "symbolic links"),
        ("locked", "it is a folder"),
        ("/dev/full", "No space left"),
    ],
    ids=lambda text: text[:20],
)
def test_a_place_that_takes_no_output(tmp_path, monkeypatch, name, message):
    monkeypatch.chdir(tmp_path)
    (protected := Path("protected.txt")).write_text("kept")
    protected.chmod(0o444)
    Path("locked").mkdir(0o555)
    Path("loop").symlink_to("loop")
    assert message in command("run", "-", "--output", name, stdin=P_VALUES).error()
    assert protected.read_text() == "kept"
    assert len(list(tmp_path.rglob("*"))) == 3
