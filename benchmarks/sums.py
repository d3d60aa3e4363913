"""What a sum costs to search: by the number of groups, in many strata, and given by its terms."""

import sys

import numpy as np
import pandas as pd

import epartition as ep

from timing import agree, process, row, table, timed


def layout(strata, groups, rng):
    """Return six values for each group in each stratum, around three distinct means."""
    cells = pd.MultiIndex.from_product([range(strata), range(groups), range(6)], names=[*"sgr"])
    frame = cells.to_frame(index=False)
    y = rng.normal(np.array([0, 0, 0.9, 0.9, 1.8])[frame["g"] % 5])
    return frame.astype(str).assign(y=y)


def by_groups():
    table("method", "8 groups, ms", "10 groups", "ratio")
    for method in ("calibrated", "by+"):
        means = []
        for groups in (8, 10):
            frames = (layout(1, groups, np.random.default_rng(seed)) for seed in range(11))
            runs = [timed(ep.pairwise, f, "y", "g", method=method)[1] for f in frames]
            means.append(1000 * np.mean(runs[1:]))  # the first loads the kernels
        row(method, f"{means[0]:.0f}", f"{means[1]:.0f}", f"{means[1] / means[0]:.1f}")


def in_strata(strata):
    frame = layout(strata, 10, np.random.default_rng(1))
    result = ep.pairwise(ep.marginal_means(frame, "y ~ g * s", "g", by="s"))
    print(len(result.rejected), result.upper_bound, len(repr(result)))


def by_terms():
    table("eBH+ on", "rejected", "built in, ms", "by its terms", "ratio")
    rng = np.random.default_rng(1)
    means = rng.normal(np.repeat([0, 3, 6, 9], 5))
    z = np.subtract.outer(means, means)[np.triu_indices(20, 1)] / np.sqrt(2)
    free = np.exp(3.5 * rng.normal(3.5 * (rng.random(5000) < 0.3)) - 3.5**2 / 2)
    for label, family, e in [
        ("all pairs of 20 groups", ep.Family.all_pairs(range(20)), np.exp(0.45 * z**2) / 10**0.5),
        ("5,000 free hypotheses", ep.Family.free(range(5000)), free),
    ]:
        ep.ebh_plus(e, family)
        built_in, seconds = timed(ep.ebh_plus, e, family)
        ours, own = timed(ep.partition, ep.Suite.from_terms(lambda s, e=e: e / s, e), family)
        agree(ours.rejected, built_in.rejected)
        times = f"{1000 * seconds:.0f}", f"{1000 * own:.0f}", f"{own / seconds:.1f}"
        row(label, len(ours.rejected), *times)


def main():
    by_groups()
    by_terms()
    table("strata of 10 groups", "rejected", "upper bound", "seconds", "MB")
    output, seconds, megabytes = process(sys.executable, __file__, "100")
    row(100, *output.split()[:2], f"{seconds:.0f}", f"{megabytes:.0f}")


if __name__ == "__main__":
    if sys.argv[1:]:
        in_strata(int(sys.argv[1]))
    else:
        main()
