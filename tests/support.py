"""Real data, and the command line as a function."""

import io
import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import pandas as pd
import pytest

from epartition.cli import main

ROOT = Path(__file__).parent.parent
CHICKWTS = ROOT / "examples/data/chickwts.csv"
WEIGHT_BY_FEED = ("--response", "weight", "--group", "feed")


def dataset(name):
    return pd.read_csv(ROOT / f"examples/data/{name}.csv")


def lacking(tool):
    """Skip a test for want of a tool, unless the tools are required."""
    (pytest.fail if os.environ.get("EPARTITION_REQUIRE_TOOLS") else pytest.skip)(f"it needs {tool}")


def rscript(*arguments):
    """Return what `subprocess.run` needs to run R, with this installation's command on the path."""
    present = "quit(status = !all(c('emmeans', 'lme4', 'pbkrtest') %in% .packages(TRUE)))"
    if not shutil.which("Rscript") or subprocess.call(["Rscript", "-e", present]):
        lacking("R, with emmeans, lme4 and pbkrtest")
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    return {"args": ["Rscript", *arguments], "env": os.environ | {"PATH": path}}


class Run(NamedTuple):
    status: int
    out: str
    err: str

    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=_refuse)

    def error(self):
        """Return the one message of a run that was refused."""
        assert (self.status, self.out) == (2, "")
        assert self.err.startswith("Error: ")
        assert self.err.count("\n") == 1
        return self.err


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


def command(*arguments, stdin=b""):
    streams = {
        name: io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", write_through=True)
        for name, content in [("stdin", stdin), ("stdout", b""), ("stderr", b"")]
    }
    with mock.patch.multiple(sys, **streams):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return Run(status, *(streams[name].buffer.getvalue().decode() for name in ("stdout", "stderr")))
