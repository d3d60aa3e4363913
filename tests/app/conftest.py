import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest


class Server(NamedTuple):
    process: subprocess.Popen
    port: int
    folder: Path


@pytest.fixture(scope="session")
def start_app(tmp_path_factory):
    """Start the app as a user would, with a folder of its own for temporary files."""
    started = []

    def start():
        folder = tmp_path_factory.mktemp("app")
        process = subprocess.Popen(
            [sys.executable, "-m", "epartition", "app", "--no-browser"],
            env=os.environ | {"TMPDIR": str(folder)},
            stdout=subprocess.PIPE,
            text=True,
        )
        started.append(process)
        port = re.search(r"http://127\.0\.0\.1:(\d+)", process.stdout.readline())[1]
        return Server(process, int(port), folder)

    yield start
    for process in started:
        process.terminate()
        process.communicate(timeout=60)


@pytest.fixture(scope="session")
def server(start_app):
    return start_app()
