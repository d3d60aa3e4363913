"""The command from a cold start, and on a table of a million rows."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import epartition as ep

from timing import process, row, table, timed

CHICKWTS = Path(__file__).parent.parent / "examples/data/chickwts.csv"
PAIRWISE = ("-m", "epartition", "pairwise", "--response", "weight", "--group", "feed")


def compare(name, ours, baseline, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    runs = [
        [process(sys.executable, *each, env=environment)[1:] for each in (ours, ("-c", baseline))]
        for _ in range(5)
    ]
    if cache.exists():
        raise SystemExit("a kernel was compiled")
    ours, theirs = np.median(runs, axis=0)
    row(name, f"{ours[0]:.2f}", *(f"{ratio:.2f}" for ratio in ours / theirs))


def main():
    table("command, against", "seconds", "time ratio", "memory ratio")
    with tempfile.TemporaryDirectory() as folder:
        big, cache, rng = Path(folder, "big.csv"), Path(folder, "cache"), np.random.default_rng(0)
        baseline = "import pandas, scipy.stats"
        compare(f"chickwts, `{baseline}`", (*PAIRWISE, CHICKWTS), baseline, cache)
        with big.open("w") as file:
            file.write("weight,feed\n")
            file.writelines(f"{rng.normal(i % 10 / 300):.6f},feed {i % 10}\n" for i in range(10**6))
        baseline = f"import pandas; pandas.read_csv({str(big)!r})"
        compare("10⁶ rows in 10 groups, `pandas.read_csv`", (*PAIRWISE, big), baseline, cache)
        times = []
        for _ in range(5):
            frame, reading = timed(pd.read_csv, big)
            times.append((timed(ep.pairwise, frame, "weight", "feed")[1], reading))
        ours, reading = np.median(times, axis=0)
        row(
            "the same, `ep.pairwise` alone, `read_csv` alone",
            f"{ours:.2f}",
            f"{ours / reading:.2f}",
            "",
        )


if __name__ == "__main__":
    main()
