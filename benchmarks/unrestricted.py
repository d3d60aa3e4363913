"""The procedures with no restrictions, against the eclosure package (the bench extra)."""

import tracemalloc
from fractions import Fraction

import eclosure
import numpy as np

import epartition as ep

import workloads
from timing import agree, row, table, timed

SEEDS = range(100, 107)
PROCEDURES = {"eBH+": (ep.ebh_plus, 0), "BY+": (ep.by_plus, 1), "Su+": (ep.su_plus, 1)}


def evidence(name, m):
    return [workloads.unrestricted(m, np.random.default_rng(s))[PROCEDURES[name][1]] for s in SEEDS]


def count(name, values):
    return int(PROCEDURES[name][0](values).mask.sum())


def shortfall(e, count):
    """Return by how much the strongest `count` fail, by our witness in exact fractions."""
    top = set(np.argsort(-e)[:count].tolist())
    witness = ep.ebh_plus(e).check(top).witness
    level = sum(map(Fraction, e[list(witness)].tolist())) / len(witness) / 20
    missing = 1 - level / Fraction(len(top & witness), count)
    agree(missing > 0, True)
    return float(missing)


def against_eclosure():
    table("procedure", "m", "seconds", "eclosure", "ratio", "over one `numpy.sort`")
    for name, m, other in [("eBH+", 10**6, eclosure.closedeBH), ("BY+", 10**5, eclosure.closedBY)]:
        times, shortfalls = [], []
        for values in evidence(name, m):
            (ours, quick), (theirs, slow) = timed(count, name, values), timed(other, values)
            if name == "eBH+" and theirs > ours:
                shortfalls.append(shortfall(values, theirs))
            else:
                agree(ours, theirs)
            times.append((quick, slow, timed(np.sort, values)[1]))
        quick, slow, sort = np.median(times, axis=0)
        row(
            name,
            f"{m:,}",
            f"{quick:.3f}",
            f"{slow:.2f}",
            f"{slow / quick:.1f}",
            f"{quick / sort:.1f}",
        )
        if shortfalls:
            print(
                f"In {len(shortfalls)} of {len(SEEDS)} draws eclosure's set is refuted in exact "
                f"arithmetic, by up to {max(shortfalls):.0e} (relative)."
            )


def bh_plus_against_by_plus():
    table("m", "BH+, seconds", "BY+", "ratio")
    times = [
        [timed(run, p)[1] for run in (ep.bh_plus, ep.by_plus)] for p in evidence("BY+", 10**5)[:3]
    ]
    bh, by = np.median(times, axis=0)
    row("100,000", f"{bh:.2f}", f"{by:.3f}", f"{bh / by:.0f}")


def growth():
    table("procedure", "seconds at 10⁶", "time, 10⁶ / 10⁵", "MB at 10⁶", "memory, 10⁶ / 10⁵")
    for name in PROCEDURES:
        seconds, memory = [], []
        for m in (10**5, 10**6):
            sets = evidence(name, m)
            seconds.append(np.median([timed(count, name, values)[1] for values in sets]))
            tracemalloc.start()
            count(name, sets[0])
            memory.append(tracemalloc.get_traced_memory()[1] / 2**20)
            tracemalloc.stop()
        ratios = [f"{both[1] / both[0]:.1f}" for both in (seconds, memory)]
        row(name, f"{seconds[1]:.2f}", ratios[0], f"{memory[1]:.0f}", ratios[1])


def main():
    for name in PROCEDURES:
        count(name, evidence(name, 1000)[0])
    against_eclosure()
    bh_plus_against_by_plus()
    growth()


if __name__ == "__main__":
    main()
