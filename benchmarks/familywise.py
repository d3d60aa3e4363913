"""tukey+ and holm+ beside their rivals: python benchmarks/familywise.py [PART …]

The parts are power, routes, speed and worth. The run fails if a target is missed:

power   at 4 to 8 groups, on average over the patterns, 1.1 times Tukey's true differences for
        tukey+ and 1.05 times for holm+, in balanced and in unbalanced designs
speed   exact rejections at 50 groups on 19 of 20 draws, in a tenth of the time of SciPy's
        tukey_hsd; all adjusted p-values at 30 groups in no more than its time
"""

import sys
import warnings

import numpy as np
from power import layout, measure, with_error
from scipy.stats import tukey_hsd

import epartition as ep

import workloads
from timing import row, table, timed

TARGETS = {"tukey+": 1.1, "holm+": 1.05}
RIVALS = (*TARGETS, "regwq")
UNBALANCED = {4: [3, 13, 5, 11], 6: [3, 11, 8, 5, 13, 8], 8: [3, 11, 8, 5, 13, 8, 4, 12]}
REPLICATES = 600


def power():
    table(
        "sizes",
        "pattern",
        "Tukey",
        *(f"{n} / Tukey" for n in RIVALS),
        *(f"FWER, {n}" for n in RIVALS),
    )
    missed = []
    for balanced in (True, False):
        ratios = []
        for groups, uneven in UNBALANCED.items():
            sizes, label = (8, f"{groups} of 8") if balanced else (uneven, str(uneven)[1:-1])
            for pattern in ("null", *workloads.PATTERNS):
                runs = measure(layout(pattern, groups, sizes), ("tukey", *RIVALS), REPLICATES)
                found = runs["power"].mean()
                errors = [with_error(runs["fwer"][name]) for name in RIVALS]
                if pattern == "null":
                    row(label, pattern, *[""] * 4, *errors)
                    continue
                ratios.append(found[list(RIVALS)] / found["tukey"])
                row(
                    label,
                    pattern,
                    *(f"{each:.2f}" for each in (found["tukey"], *ratios[-1])),
                    *errors,
                )
        mean = sum(ratios) / len(ratios)
        row(
            "balanced" if balanced else "unbalanced",
            "mean",
            "",
            *(f"{m:.3f}" for m in mean),
            *[""] * 3,
        )
        missed += [(name, balanced) for name, target in TARGETS.items() if mean[name] < target]
    return missed


def routes():
    """Show the familywise rate where it is only approximate, or counts wrong signs."""
    names = "tukey+-signs", "tukey+-greater", "tukey+-welch", "holm+-welch"
    table("design", "pattern", *names)
    for label, options in {
        "six of 8": {},
        "large sds in small groups": {
            "sizes": [4, 6, 8, 8, 10, 12],
            "sds": np.linspace(1.5, 0.5, 6),
        },
    }.items():
        run = names[2:] if options else names
        for pattern in ("null", "two"):
            errors = measure(layout(pattern, 6, **options), run, 1000)["fwer"]
            row(label, pattern, *(with_error(errors[n]) if n in run else "" for n in names))


def speed():
    rng, missed = np.random.default_rng(0), []
    table("groups", "question", "method", "exact", "median / tukey_hsd", "worst / tukey_hsd")
    for groups, draws, question, limit in [(50, 20, _reject, 0.1), (30, 5, _adjust, 1)]:
        patterns = (*workloads.PATTERNS, "normal") * (draws // 5)
        layouts = [workloads.one_way(pattern, groups, rng) for pattern in patterns]
        theirs = timed(lambda samples: tukey_hsd(*samples).pvalue, layouts[-1])[1]
        for method in TARGETS:
            exact, seconds = np.transpose([timed(question, each, method) for each in layouts])
            ratios = (f"{each / theirs:.3f}" for each in (np.median(seconds), seconds.max()))
            row(groups, question.__doc__, method, f"{exact.sum():.0f} of {draws}", *ratios)
            if np.mean((exact == 1) & (seconds <= limit * theirs)) < 0.95:
                missed.append((groups, method))
    p = workloads.unrestricted(10**6, rng)[1]
    sort = min(timed(np.argsort, p)[1] for _ in range(3))
    table("a million p-values", "time / argsort")
    for label, call in [
        ("rejections", ep.holm_plus),
        ("adjusted", lambda p: ep.holm_plus(p).adjusted_p()),
    ]:
        row(label, f"{min(timed(call, p)[1] for _ in range(3)) / sort:.1f}")
    return missed


def _reject(samples, method):
    """rejections"""
    return ep.pairwise(workloads.frame(samples), "y", "group", method=method).exact


def _adjust(samples, method):
    """adjusted p-values"""
    result = ep.pairwise(workloads.frame(samples), "y", "group", method=method)
    return not result.adjusted_p().attrs["upper_bounds"]


def worth():
    """Show how many of the default's rejections are certified, and how often that is too many."""
    table("groups", "pattern", "rejected", "certified", "too many")
    rng = np.random.default_rng(0)
    for groups, pattern in [(6, "two"), (8, "three"), (8, "ramp")]:
        scenario, counts = layout(pattern, groups), []
        for _ in range(300):
            result = ep.pairwise(dict(enumerate(scenario.draw(rng).data, 1)), wide=True)
            real, certified = len({*result.rejected} - {*scenario.true}), result.true_discoveries()
            counts.append((len(result.rejected), certified, certified > real))
        rejected, certified, wrong = np.mean(counts, axis=0)
        row(groups, pattern, f"{rejected:.1f}", f"{certified:.1f}", f"{wrong:.3f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ep.EpartitionWarning)
    parts = {part.__name__: part for part in (power, routes, speed, worth)}
    missed = [case for name in sys.argv[1:] or parts for case in parts[name]() or ()]
    if missed:
        raise SystemExit(f"below the target: {missed}")
