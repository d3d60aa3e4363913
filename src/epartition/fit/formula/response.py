"""A formula's response, as measurements or as counts."""

import numpy as np

from epartition._checks import listing
from epartition._interface import option
from epartition._notes import Notes
from epartition._numeric import Floats, Mask
from epartition.errors import InputError
from epartition.fit.distributions import Distribution
from epartition.fit.formula.arithmetic import TRANSFORMS
from epartition.fit.formula.variables import Variables
from epartition.fit.glm import Counts


def name_and_scale(data: Variables, distribution: Distribution, notes: Notes) -> tuple[str, str]:
    """Return what is measured, and the scale on which the model is linear."""
    response, offsets = data.formula.response, data.formula.offsets
    name, scale = response.text, distribution.link
    if response.kind == "cbind":
        name = f"proportion of {response.arguments[0].text}"
    elif response.kind in TRANSFORMS and scale == "identity":
        (inner,), scale = response.arguments, response.kind
        name = inner.text
        if inner.kind != "column":
            notes.add(f"Whatever is transformed back is on the scale of {name}, as a whole.")
    if scale == "log" and [offset.kind for offset in offsets] == ["log"]:
        name += f" per unit of {offsets[0].arguments[0].text}"
        notes.add(f"The means are rates: {name}.")
    elif offsets:
        notes.add("The means are taken at an offset of 0.")
    return name, scale


def read_measurements(data: Variables) -> Floats:
    """Return the response less its offsets."""
    _refuse_proportions(data)
    return data.values(data.formula.response) - _offset(data)


def read_counts(data: Variables, distribution: Distribution) -> Counts:
    """Return the counts, or name a row that holds none."""
    response, binomial = data.formula.response, distribution.link == "logit"
    if not binomial:
        _refuse_proportions(data)
    parts = response.arguments if response.kind == "cbind" else (response,)
    counts, *failures = (data.values(part) for part in parts)
    if binomial and not failures:
        rule = "be 0 or 1; give counts as cbind(successes, total - successes)"
        _require((counts == 0) | (counts == 1), response.text, rule, counts, data)
        return Counts(counts, np.ones(len(counts)), _offset(data))
    for part, values in zip(parts, [counts, *failures], strict=True):
        _require(values >= 0, part.text, "not be negative", values, data)
        if binomial or not distribution.dispersed:
            rule = "be a whole number; for a rate, give the count and offset(log(exposure))"
            _require(np.abs(values - np.round(values)) < 1e-8, part.text, rule, values, data)
    if not binomial:
        return Counts(counts, None, _offset(data))
    trials = counts + failures[0]
    _require(trials > 0, response.text, "hold at least one trial; drop the row", trials, data)
    return Counts(counts, trials, _offset(data))


def _offset(data: Variables) -> Floats:
    return sum(map(data.values, data.formula.offsets), np.zeros(len(data.row_names)))


def _refuse_proportions(data: Variables) -> None:
    if data.formula.response.kind == "cbind":
        raise InputError(
            f"cbind gives successes and failures, so it needs {option('distribution', 'binomial')}"
        )


def _require(valid: Mask, what: str, rule: str, values: Floats, data: Variables) -> None:
    if not valid.all():
        row = int(valid.argmin())
        raise InputError(
            f"the response {what} is {values[row]:g} in row {listing([data.row_names[row]])}, but "
            f"with this distribution it must {rule}"
        )
