"""How often the checks miss a wrong error model, how often they warn in vain, and their cost.

    python benchmarks/checks.py [designs | clean | cost] [REPLICATES]

In each of the `DESIGNS` the usual model has the wrong errors, and all null hypotheses are true.
"""

import functools
import sys
import warnings
from collections.abc import Callable, Mapping
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd

import epartition as ep
from epartition.checks import stage

from timing import row, table, timed


class Design(NamedTuple):
    """`draw(rng, wrong=True, effect=0.0)` gives a data set.

    With `wrong=False` the usual model is right. `effect` is added to the last group, on the scale
    of the link. `usual` and `robust` are arguments of `marginal_means`, and `pairs` of `pairwise`.
    """

    draw: Callable[..., pd.DataFrame]
    usual: Mapping
    robust: Mapping
    pairs: Mapping = {}


def layout(**factors):
    return pd.MultiIndex.from_product(factors.values(), names=factors).to_frame(index=False)


def counts(rng, means, shape):
    return rng.poisson(means * rng.gamma(shape, 1 / shape, len(means)))


def slopes_by_rat(rng, wrong=True, effect=0.0):
    frame = layout(g=list("abc"), rat=range(8), day=range(5))
    rat, day = np.arange(len(frame)) // 5, frame.day - 2
    slopes = 0.45 * wrong * rng.normal(size=24)[rat] + effect * (frame.g == "c")
    y = rng.normal(size=24)[rat] + slopes * day + rng.normal(size=len(frame))
    return frame.assign(rat=rat, y=y)


def counts_with_offset(rng, wrong=True, effect=0.0):
    frame = layout(g=list("abcd"), row=range(12))
    frame["time"] = np.exp(rng.normal(size=len(frame)))
    means = 8 * frame.time * np.exp(effect * (frame.g == "d"))
    return frame.assign(y=counts(rng, means, 6.0 if wrong else means / 3))


def counts_at_two_sites(rng, wrong=True, effect=0.0):
    frame = layout(g=list("abcd"), site=["poor", "rich"], row=range(6))
    means = np.where(frame.site == "poor", 3.0, 60.0) * np.exp(effect * (frame.g == "d"))
    return frame.assign(y=counts(rng, means, 8.0 if wrong else means / 2))


def mildly_overdispersed(rng, wrong=True, effect=0.0):
    frame = layout(g=list("abcd"), row=range(10))
    means = 5 * np.exp(effect * (frame.g == "d"))
    return frame.assign(y=counts(rng, means, 14.0) if wrong else rng.poisson(means))


def serial_visits(rng, wrong=True, effect=0.0):
    frame, lags = layout(subject=range(12), g=range(6)), np.arange(6)
    correlation = 0.8 ** np.abs(lags - lags[:, np.newaxis]) if wrong else 0.4 * np.eye(6) + 0.6
    errors = rng.normal(size=(12, 6)) @ np.linalg.cholesky(correlation).T
    return frame.assign(y=errors.ravel() + effect * (frame.g == 5))


def unequal_cages(rng, wrong=True, effect=0.0, sizes=(2, 2, 3, 25)):
    frame = layout(g=list("abc"), cage=range(len(sizes))).assign(cage=range(3 * len(sizes)))
    frame = frame.loc[frame.index.repeat(sizes * 3 if wrong else 9)].reset_index(drop=True)
    y = 0.4 * rng.normal(size=3 * len(sizes))[frame.cage] + rng.normal(size=len(frame))
    return frame.assign(y=y + effect * (frame.g == "c"))


def _of_counts(draw, formula, distribution):
    usual = {"formula": formula, "group": "g", "distribution": distribution}
    return Design(draw, usual, usual | {"distribution": "poisson", "robust": True})


def _of_units(draw, fixed, unit, pairs=None, **options):
    usual = {"formula": f"{fixed} + (1 | {unit})", "group": "g", **options}
    return Design(draw, usual, usual | {"formula": fixed, "cluster": unit}, pairs or {})


DESIGNS = {
    "slopes that vary by rat": _of_units(slopes_by_rat, "y ~ g * day", "rat", slope="day"),
    "counts with an offset": _of_counts(
        counts_with_offset, "y ~ g + offset(log(time))", "quasipoisson"
    ),
    "counts at two sites": _of_counts(counts_at_two_sites, "y ~ g + site", "quasipoisson"),
    "mild overdispersion": _of_counts(mildly_overdispersed, "y ~ g", "poisson"),
    "serial visits": _of_units(serial_visits, "y ~ g", "subject", {"control": 0}),
    "unequal cages": _of_units(unequal_cages, "y ~ g", "cage"),
    "cages spread from 2 to 25": Design(
        functools.partial(unequal_cages, sizes=(2, 5, 10, 17, 25)),
        usual := {"formula": "y ~ g + (1 | cage)", "group": "g"},
        usual | {"cluster": "cage"},
    ),
}


def outcome(analyse):
    """Tell whether anything is rejected, and whether a check warns, or any warning is raised."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        rejects = bool(analyse().rejected)
    return rejects, any("singular" not in str(each.message) for each in caught), bool(caught)


def by_usual_model(design, replicates, **options):
    rng = np.random.default_rng(0)

    def analyse():
        means = ep.marginal_means(design.draw(rng, **options), **design.usual)
        return ep.pairwise(means, **design.pairs)

    return np.array([outcome(analyse) for _ in range(replicates)]).T


def designs(replicates):
    table("design", "any rejection", "a rejection and no warning", "warned when the model is right")
    for name, design in DESIGNS.items():
        rejects, _, warned = by_usual_model(design, replicates)
        in_vain = by_usual_model(design, replicates, wrong=False)[1]
        row(name, *(f"{each.mean():.3f}" for each in (rejects, rejects & ~warned, in_vain)))


CLEAN = {
    "randomised blocks": ({"g": range(6), "b": range(5)}, {"blocks": "b"}),
    "repeated measures": ({"g": range(5), "subject": range(12)}, {"blocks": "subject"}),
    "a covariate": ({"g": range(4), "row": range(10)}, {"covariates": "x"}),
    "a replicated factorial": ({"g": range(3), "b": list("pqrs"), "row": range(4)}, "y ~ g + b"),
}


def clean(replicates):
    """Effects of 3 standard errors give middling power, where warnings are likeliest."""
    table("clean design", "warned with no effect", "with one of 3 standard errors")
    for name, (factors, model) in CLEAN.items():
        rng, frame = np.random.default_rng(0), layout(**factors)
        shift = (frame.g == 0) * np.sqrt(2 / np.sum(frame.g == 0))

        def analyse(effect, rng=rng, frame=frame, shift=shift, model=model):
            x, errors = rng.normal(size=(2, len(frame)))
            data = frame.assign(x=x, y=effect * shift + errors)
            if isinstance(model, str):
                return ep.pairwise(ep.marginal_means(data, model, "g"))
            return ep.pairwise(data, "y", "g", **model)

        shares = [
            np.mean([outcome(lambda e=effect: analyse(e))[1] for _ in range(replicates)])
            for effect in (0.0, 3.0)
        ]
        row(name, *(f"{share:.3f}" for share in shares))


def cost(_):
    table("analysis", "time with the checks, over the time without")
    rng = np.random.default_rng(0)
    for name, blocks, rows, repeats in [
        ("200 analyses of 6 groups in 8 blocks", 8, 1, 200),
        ("20 analyses of 6 groups in 200 blocks", 200, 1, 20),
        ("a million rows in 166,667 blocks", 166_667, 1, 1),
        ("a million rows in 10 blocks", 10, 16_667, 1),
    ]:
        frame = layout(g=range(6), b=range(blocks), row=range(rows))
        frame["y"] = rng.normal(size=len(frame))

        def run(frame=frame, repeats=repeats):
            for _ in range(repeats):
                outcome(lambda: ep.pairwise(frame, "y", "g", blocks="b"))

        run(repeats=1)
        with mock.patch.object(stage, "_examine"):
            without = timed(run)[1]
        row(name, f"{timed(run)[1] / without:.2f}")


if __name__ == "__main__":
    parts = {"designs": designs, "clean": clean, "cost": cost}
    for part in sys.argv[1:2] or parts:
        parts[part](int(sys.argv[2]) if len(sys.argv) > 2 else 1000)
