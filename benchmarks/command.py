"""The command from a cold start, with nothing compiled, and on tables of a million rows."""

import functools
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import epartition as ep

import workloads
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


def first_run():
    table("groups", "first run, seconds", "a later run", "ratio")
    for groups in (11, 15, 20):
        samples = workloads.one_way("normal", groups, np.random.default_rng([100, groups]))
        runs = []
        for _ in range(3):
            with tempfile.TemporaryDirectory() as folder:
                data, environment = Path(folder, "d.csv"), os.environ | {"NUMBA_CACHE_DIR": folder}
                pd.DataFrame(workloads.frame(samples)).set_axis(["weight", "feed"], axis=1).to_csv(
                    data, index=False
                )
                run = functools.partial(process, sys.executable, *PAIRWISE, data, env=environment)
                runs.append((run()[1], run()[1]))
        first, later = np.median(runs, axis=0)
        row(groups, f"{first:.1f}", f"{later:.1f}", f"{first / later:.1f}")


def formats():
    table("10⁶ p-values, output", "seconds", "MB")
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "p.csv")
        pd.DataFrame({"p": workloads.unrestricted(10**6, np.random.default_rng(0))[1]}).to_csv(
            data, index=False
        )
        for kind in ("text", "json"):
            with Path(folder, "out").open("w") as out:
                command = sys.executable, "-m", "epartition", "run", data, "--format", kind
                _, seconds, megabytes = process(*command, stdout=out)
            row(kind, f"{seconds:.1f}", f"{megabytes:.0f}")


def against_imports():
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


def many_responses():
    """Six groups of five, whose means step by 0, 0.2 or 0.5 sd."""
    table("command, against", "seconds", "time ratio", "memory ratio")
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(6), 5)
    values = rng.normal(np.outer(groups, np.resize([0, 0.2, 0.5], 1000)))
    traits = pd.DataFrame(values).add_prefix("y").round(4)
    with tempfile.TemporaryDirectory() as folder:
        traits.assign(feed=groups).to_csv(data := Path(folder, "traits.csv"), index=False)
        ours = *PAIRWISE[:3], data, "--group", "feed", "--response", ",".join(traits)
        baseline = "import epartition.cli.application, epartition.api.comparisons"
        compare("1,000 responses, the command's imports", ours, baseline, Path(folder, "cache"))


def main():
    for benchmark in (first_run, formats, against_imports, many_responses):
        benchmark()


if __name__ == "__main__":
    main()
