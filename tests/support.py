"""Real data, and the command line as a function."""

import io
import json
import sys
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import pandas as pd

from epartition.cli import main

ROOT = Path(__file__).parent.parent
CHICKWTS = ROOT / "examples/data/chickwts.csv"
WEIGHT_BY_FEED = ("--response", "weight", "--group", "feed")


def dataset(name):
    return pd.read_csv(ROOT / f"examples/data/{name}.csv")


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
