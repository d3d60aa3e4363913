"""The speed of mixed models and of robust errors, as ratios from one run.

    python benchmarks/models.py

The comparison with lmerTest needs Rscript, and is left out without it.
"""

import itertools
import shutil
import sys
import tempfile
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import epartition as ep

from timing import process, row, table, timed

CROSSED = "y ~ group + (1 | subject) + (1 | item)"
IN_R = f"""
suppressMessages(library(lmerTest))
d <- read.csv(commandArgs(TRUE)[1], colClasses = c("factor", "factor", "factor", "numeric"))
fit <- function() ls_means(lmer({CROSSED}, d), pairwise = TRUE)
cat(min(replicate(3, system.time(fit())["user.self"])))
"""


def repeated(subjects, rng):
    data = pd.DataFrame(itertools.product(range(subjects), range(6)), columns=["subject", "group"])
    noise = rng.normal(size=subjects)[data.subject] + rng.normal(size=len(data))
    return data.assign(y=data.group / np.sqrt(subjects) + noise)


def crossed(rng, rows=10_000):
    subject, item = np.divmod(rng.choice(500 * 200, rows, replace=False), 200)
    data = pd.DataFrame({"subject": subject, "item": item, "group": rng.integers(6, size=rows)})
    noise = rng.normal(size=500)[data.subject] + rng.normal(size=200)[data["item"]]
    return data.assign(y=data.group / 40 + noise + rng.normal(size=rows))


def analyse(data, formula="y ~ group + (1 | subject)", **options):
    with warnings.catch_warnings(action="ignore", category=ep.EpartitionWarning):
        return ep.pairwise(ep.marginal_means(data, formula, "group", **options))


def seconds(call, *arguments, **options):
    return min(timed(call, *arguments, **options)[1] for _ in range(3))


def peak_memory(data, **options):
    tracemalloc.start()
    analyse(data, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def in_r(data):
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(path := Path(folder) / "data.csv", index=False)
        return float(process("Rscript", "-e", IN_R, str(path))[0])


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    few, many, both = repeated(500, rng), repeated(5000, rng), crossed(rng)
    loading = "import epartition.cli.application, epartition.api.comparisons"
    imports = min(process(sys.executable, "-c", loading)[1] for _ in range(3))
    table("work", "against", "ratio")
    row(
        "500 subjects by 6 treatments",
        "the command's imports",
        f"{seconds(analyse, few) / imports:.2f}",
    )
    row(
        "5,000 subjects: time",
        "500 subjects",
        f"{seconds(analyse, many) / seconds(analyse, few):.1f}",
    )
    row("5,000 subjects: memory", "500 subjects", f"{peak_memory(many) / peak_memory(few):.1f}")
    few["count"] = rng.poisson(np.exp(1 + few.y / 2))
    for name, model in [
        ("least squares", {"formula": "y ~ group"}),
        ("Poisson", {"formula": "count ~ group", "distribution": "poisson"}),
        ("mixed", {}),
    ]:
        ratio = seconds(analyse, few, cluster="subject", **model) / seconds(analyse, few, **model)
        row(f"500 subjects by 6, {name}, clustered", "the plain fit", f"{ratio:.1f}")
    small, large = (peak_memory(repeated(n, rng), cluster="subject") for n in (1667, 16667))
    row("100,000 rows, mixed, clustered: memory", "10,000 rows", f"{large / small:.1f}")
    if shutil.which("Rscript"):
        ratio = seconds(analyse, both, CROSSED) / in_r(both)
        row("10,000 rows, 500 by 200 crossed", "lmerTest", f"{ratio:.2f}")
