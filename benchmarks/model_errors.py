"""Error rates of robust errors, of mixed models for counts, and of groups with no events.

    python benchmarks/model_errors.py [robust | joint | mixed | no_events] [REPLICATES]

Where all null hypotheses are true, the FDR is the chance of any rejection.
"""

import itertools
import sys
import warnings

import numpy as np
import pandas as pd
from checks import DESIGNS, layout
from scipy import special, stats

import epartition as ep

from timing import row, table

ALPHA = 0.05
EFFECTS = dict(zip(DESIGNS, [0.4, 0.5, 0.4, 0.5, 0.8, 1.2, 1.2], strict=True))


def share(outcomes):
    mean = np.mean(outcomes)
    return f"{mean:.3f} ± {np.std(outcomes) / np.sqrt(len(outcomes)):.3f}"


def rejections(data, options, pairs):
    return ep.pairwise(ep.marginal_means(data, **options), **pairs).table().query("rejected")


def robust(replicates):
    """The FDR where the usual model is wrong, and the power that is lost where it is right."""
    table("design", "FDR with robust errors", "true discoveries, robust / usual")
    for number, (name, design) in enumerate(DESIGNS.items()):
        rng, found = np.random.default_rng((3, number)), np.zeros(2)
        nulls = (design.draw(rng) for _ in range(replicates))
        errors = [len(rejections(data, design.robust, design.pairs)) > 0 for data in nulls]
        for _ in range(replicates // 8):
            data = design.draw(rng, wrong=False, effect=EFFECTS[name])
            for i, options in enumerate([design.robust, design.usual]):
                pairs = rejections(data, options, design.pairs)[["group1", "group2"]]
                found[i] += np.sum(pairs.to_numpy() == data.g.max())
        row(name, share(errors), f"{found[0] / found[1]:.2f}")


def joint(replicates):
    """The level of the ANOVA table's test, with few clusters."""
    table("design", "level of the F test")
    visits = layout(unit=range(6), g=range(4))
    cages = layout(g=range(4), unit=range(3), row=range(5)).assign(unit=np.arange(60) // 5)
    rows = layout(g=range(8), unit=range(4)).assign(unit=range(32))
    designs = {"6 subjects, 4 visits": visits, "4 groups of 3 cages": cages, "8 groups of 4": rows}
    for number, (name, data) in enumerate(designs.items()):
        rng, p = np.random.default_rng((4, number)), []
        for _ in range(replicates):
            y = rng.normal(size=len(data))[data.unit] + rng.normal(size=len(data))
            p.append(ep.marginal_means(data.assign(y=y), "y ~ g", "g", cluster="unit").anova().p[0])
        row(name, share(np.array(p) <= ALPHA))


def mixed_counts(rng, distribution, between, units):
    """Four equal groups: each with its own units of 4 rows, or all within each unit."""
    data = layout(unit=range(units), g=range(4))
    data["g"] = data.unit % 4 if between else data.g
    level = 0.5 * rng.normal(size=units)[data.unit]
    if distribution == "binomial":
        data["y"] = rng.binomial(10, special.expit(level))
    else:
        spread = 1.0 if distribution == "poisson" else rng.gamma(4, 1 / 4, len(data))
        data["y"] = rng.poisson(8 * np.exp(level) * spread)
    formula = f"{'cbind(y, 10 - y)' if distribution == 'binomial' else 'y'} ~ g + (1 | unit)"
    return ep.marginal_means(data, formula, "g", distribution=distribution)


def mixed(replicates):
    table("distribution", "groups vary", "units", "FDR", "warned of its size")
    designs = [
        *(("poisson", True, units) for units in (12, 40, 120)),
        ("binomial", True, 20),
        ("poisson", False, 4),
        ("binomial", False, 4),
        *(("negative-binomial", False, units) for units in (6, 40)),
    ]
    for number, (distribution, between, units) in enumerate(designs):
        rng, errors, warned = np.random.default_rng((5, number)), [], []
        for _ in range(replicates):
            try:
                means = mixed_counts(rng, distribution, between, units)
            except ep.InputError:  # no convergence, and so no rejection
                errors.append(False)
            else:
                errors.append(bool(ep.pairwise(means).rejected))
                warned.append(any("too liberal" in note for note in means.notes))
        place = "between units" if between else "within units"
        row(distribution, place, units, share(errors), f"{np.mean(warned):.2f}")


def no_events(_):
    """The exact level of the test of two proportions, at its worst over the common proportion."""
    table("trials", "level", "of which with an infinite estimate")
    chances = np.linspace(0.005, 0.5, 100)
    for first, second in [(3, 3), (5, 5), (10, 10), (4, 16)]:
        levels = np.zeros((2, len(chances)))
        for a, b in itertools.product(range(first + 1), range(second + 1)):
            data = pd.DataFrame({"g": ["a", "b"], "s": [a, b], "f": [first - a, second - b]})
            options = {"formula": "cbind(s, f) ~ g", "group": "g", "distribution": "binomial"}
            if a + b and len(found := rejections(data, options, {})):
                chance = stats.binom.pmf(a, first, chances) * stats.binom.pmf(b, second, chances)
                levels += np.outer([True, found.estimate.isna().all()], chance)
        row(f"{first} and {second}", *(f"{level:.3f}" for level in levels.max(axis=1)))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ep.EpartitionWarning)
    parts = {part.__name__: part for part in (robust, joint, mixed, no_events)}
    for name in sys.argv[1:2] or parts:
        parts[name](int(sys.argv[2]) if len(sys.argv) > 2 else 1000)
