"""Assumptions of a family that the estimates plainly contradict."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from epartition._checks import Name
from epartition._heuristics import STRICT_P
from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.solver.formulas import Comparison, conjuncts
from epartition.spec.declarations import Model
from epartition.spec.family import Family, declaration

_MOST_CHECKED = 2_000

Estimator = Callable[[list[int], Floats], tuple[float, float, float]]
"""From some parameters' positions and weights to their sum's estimate, standard error and df."""


class _Premise(NamedTuple):
    text: str
    comparison: Comparison
    places: list[int]
    weights: Floats


def point_out_contradictions(
    family: Family, parameters: Sequence[Name], estimator: Estimator, notes: Notes
) -> None:
    """Warn of the assumed comparison that the estimates speak against most, if they clearly do."""
    tests = []
    for text, comparison, places, weights in islice(_premises(family, parameters), _MOST_CHECKED):
        estimate, se, df = estimator(places, weights)
        if se > 0 and np.isfinite(t := (estimate - float(comparison.cut)) / se):
            against = {"=": abs(t), "<": t, ">": -t}[comparison.sign[0]]
            tests.append((float(stdtr(df, -against)), against, text))
    p, t, text = min(tests, default=(1.0, 0.0, ""))
    if p * len(tests) < STRICT_P and tests:
        notes.warn(
            f"The estimates contradict the assumption {text!r}, by {t:.3g} standard errors. The "
            "guarantee rests on it: check that it is written the right way round."
        )


def _premises(family: Family, parameters: Sequence[Name]) -> Iterator[_Premise]:
    """Yield each comparison that is assumed outright, and is about these parameters alone."""
    model = declaration(family)
    if not isinstance(model, Model):
        return
    place = {str(name): i for i, name in enumerate(parameters)}
    for text, rule in zip(model.texts[len(family) :], model.system.rules, strict=True):
        for part in conjuncts(rule):
            if not isinstance(part, Comparison) or part.sign == "!=":
                continue
            terms = {str(model.parameters[p]): value for p, value in part.direction}
            fits_floats = abs(part.cut) + sum(abs(value) for value in terms.values()) < 10**100
            if terms.keys() <= place.keys() and fits_floats:
                weights = np.array([float(value) for value in terms.values()])
                yield _Premise(text, part, [place[name] for name in terms], weights)
