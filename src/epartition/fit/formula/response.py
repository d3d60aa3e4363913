"""A formula's response: its values, and the scale on which the model is linear."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from epartition._checks import listing
from epartition._interface import option
from epartition._notes import Notes
from epartition._numeric import Floats, Mask
from epartition.errors import InputError
from epartition.fit.design import Response
from epartition.fit.distributions import Distribution
from epartition.fit.formula.arithmetic import TRANSFORMS
from epartition.fit.formula.syntax import Expression
from epartition.fit.formula.variables import Variables
from epartition.read.columns import find_column, read_factor

_LEAST_TYPICAL = 1e-12  # statsmodels' families round a far smaller mean up


class Measure(NamedTuple):
    """What is measured, with its value in each row at an offset of 0; and the model's `link`."""

    name: str
    observed: Floats | None
    link: str


def with_words_as_numbers(
    frame: pd.DataFrame, response: Expression, distribution: Distribution, notes: Notes
) -> pd.DataFrame:
    """Code a response of two words as 0 and 1. As in R, the second in order is the success."""
    if response.kind != "column":
        return frame
    column, binomial = find_column(frame, response.value), distribution.values == "proportions"
    if column.dtype.kind in "biuf":
        return frame
    labels, codes = read_factor(column)
    used = np.unique(codes[codes >= 0])
    words = [labels[code] for code in used]
    if pd.to_numeric(pd.Series(map(str, words)), errors="coerce").notna().any():
        return frame
    if len(words) == 2 and not binomial:
        raise InputError(
            f"the response {response.text!r} must hold numbers, but has the two words "
            f"{listing(words)}; to compare their odds, give {option('distribution', 'binomial')}"
        )
    if not binomial:
        return frame
    if len(words) != 2:
        raise InputError(
            f"a binomial response of words needs exactly two, but {response.text!r} has "
            f"{listing(words) or 'none'}; correct the spellings, or code it as 0 and 1"
        )
    notes.add(f"The success is {words[1]!r}: the model is of its odds against {words[0]!r}.")
    coded = frame.copy(deep=False)
    coded[response.value] = np.where(codes < 0, np.nan, codes == used[1])
    return coded


def read_response(data: Variables, distribution: Distribution) -> Response:
    """Return the response, or name a row that the distribution cannot have given."""
    expression = data.formula.response
    offset = sum(map(data.values, data.formula.offsets), np.zeros(len(data.row_names)))
    if distribution.values == "proportions":
        successes, trials = _read_trials(data)
        return Response(successes / trials, offset, trials)
    if expression.kind == "cbind":
        raise InputError(
            f"cbind gives successes and failures, so it needs {option('distribution', 'binomial')}"
        )
    values = data.values(expression)
    if distribution.values == "positive numbers":
        _require(values > 0, expression.text, "be above 0", values, data)
        if np.median(values) < _LEAST_TYPICAL:
            raise InputError(
                f"most of {expression.text} is below {_LEAST_TYPICAL:g}; change its unit"
            )
    elif distribution.values == "counts":
        _require_counts(expression, values, data, whole=not distribution.dispersed)
    return Response(values, offset)


def measure_of(
    data: Variables, response: Response, distribution: Distribution, notes: Notes
) -> Measure:
    """Return what the means are of, once they are transformed back."""
    expression, offsets = _unwrapped(data.formula.response), data.formula.offsets
    name, values, link = expression.text, response.values, distribution.link
    if expression.kind == "cbind":
        name = f"proportion of {expression.arguments[0].text}"
    elif expression.kind in (*TRANSFORMS, "scale") and link == "identity":
        inner, link = _unwrapped(expression.arguments[0]), expression.kind
        if (link, inner.kind) == ("asin", "sqrt"):
            inner, link = _unwrapped(inner.arguments[0]), "asin-sqrt"
        name, values = inner.text, data.values(inner)
        if inner.kind != "column":
            notes.add(f"Whatever is transformed back is on the scale of {name}, as a whole.")
    if not offsets:
        return Measure(name, values, link)
    if link == "log" and [offset.kind for offset in offsets] == ["log"]:
        name += f" per unit of {offsets[0].arguments[0].text}"
        notes.add(f"The means are rates: {name}.")
        return Measure(name, values / np.exp(response.offset), link)
    notes.add("The means are taken at an offset of 0.")
    return Measure(name, values - response.offset if link == "identity" else None, link)


def standardisation(data: Variables) -> tuple[float, float]:
    """Return the mean and the standard deviation that ``scale`` took from the response."""
    return data.moments.get(_unwrapped(data.formula.response), (0.0, 1.0))


def _unwrapped(expression: Expression) -> Expression:
    return _unwrapped(expression.arguments[0]) if expression.kind == "I" else expression


def _read_trials(data: Variables) -> tuple[Floats, Floats]:
    """Return the successes, and the trials that they are out of."""
    response = data.formula.response
    if response.kind != "cbind":
        values = data.values(response)
        rule = "be 0 or 1; give counts as cbind(successes, total - successes)"
        _require((values == 0) | (values == 1), response.text, rule, values, data)
        return values, np.ones(len(values))
    successes, failures = map(data.values, response.arguments)
    for part, values in zip(response.arguments, (successes, failures), strict=True):
        _require_counts(part, values, data, whole=True)
    trials = successes + failures
    _require(trials > 0, response.text, "hold at least one trial; drop the row", trials, data)
    return successes, trials


def _require_counts(part: Expression, values: Floats, data: Variables, *, whole: bool) -> None:
    _require(values >= 0, part.text, "not be negative", values, data)
    if whole:
        rule = "be a whole number; for a rate, give the count and offset(log(exposure))"
        _require(np.abs(values - np.round(values)) < 1e-8, part.text, rule, values, data)


def _require(valid: Mask, what: str, rule: str, values: Floats, data: Variables) -> None:
    if not valid.all():
        row = int(valid.argmin())
        raise InputError(
            f"the response {what} is {values[row]:g} in row {listing([data.row_names[row]])}, but "
            f"with this distribution it must {rule}"
        )
