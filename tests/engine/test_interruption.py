"""A long run on a terminal shows its progress, and Ctrl-C ends it cleanly."""

import os
import select
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import workloads

pty = pytest.importorskip("pty")
# However fast the machine is, each stage then lasts long enough to be shown.
IMPATIENT = "from epartition import _progress, cli; _progress._PATIENCE = 0.05; cli.main()"


def read_until(terminal, wanted):
    """Return what the terminal shows, up to `wanted` or the end of the run."""
    shown = b""
    try:
        while wanted not in shown and select.select([terminal], [], [], 120)[0]:
            if not (more := os.read(terminal, 4096)):
                break
            shown += more
    except OSError:  # the other end has closed
        pass
    return shown


@pytest.mark.parametrize(
    ("method", "stage"), [("calibrated", b"Calibrating"), ("by+", b"Searching")]
)
def test_progress_and_ctrl_c(method, stage, tmp_path):
    samples = workloads.one_way("two", 100, np.random.default_rng(0))
    pd.DataFrame(workloads.frame(samples)).to_csv(tmp_path / "data.csv")
    arguments = f"pairwise data.csv --response y --group group --method {method} --budget 1e10"
    terminal, other_end = pty.openpty()
    child = subprocess.Popen(
        [sys.executable, "-c", IMPATIENT, *arguments.split()],
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm"},
        stderr=other_end,
        # A job that was started in the background inherits an ignored Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(other_end)
    try:
        assert stage in read_until(terminal, stage)
        child.send_signal(signal.SIGINT)
        assert b"Traceback" not in read_until(terminal, b"Traceback")
        assert child.wait() == 130
    finally:
        child.kill()
        os.close(terminal)
