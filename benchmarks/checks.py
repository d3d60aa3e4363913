"""Six designs in which the usual model has the wrong errors, with all null hypotheses true."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd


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


def unequal_cages(rng, wrong=True, effect=0.0):
    frame = layout(g=list("abc"), cage=range(4)).assign(cage=range(12))
    frame = frame.loc[frame.index.repeat([2, 3, 5, 25] * 3 if wrong else 9)].reset_index(drop=True)
    y = 0.5 * rng.normal(size=12)[frame.cage] + rng.normal(size=len(frame))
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
}
