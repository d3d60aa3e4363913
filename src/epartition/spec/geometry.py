"""A family's hypotheses as numbers, for the suites that need a particular shape."""

import sys
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from epartition._checks import Name
from epartition._numeric import Floats, Indices, Mask
from epartition.errors import InputError
from epartition.solver.formulas import Comparison, Formula, Truth, comparisons
from epartition.solver.tables import Cases
from epartition.spec.declarations import Equalities, Model
from epartition.spec.family import Family, declaration

_ANY_FAMILY = "by_plus with p-values or ebh_plus with e-values"


class Kind(IntEnum):
    """What a null hypothesis says of its contrast θ."""

    EQUALITY = 0
    """θ = c."""
    ONE_SIDED = 1
    """θ ≤ c, or θ ≥ c."""
    INTERVAL = 2
    """l ≤ θ ≤ u."""
    EQUIVALENCE = 3
    """θ ≤ l or θ ≥ u, so that a rejection puts θ between the two."""


class Contrasts(NamedTuple):
    """Hypothesis i says ``coefficients[i] @ parameters == constants[i]``."""

    parameters: tuple[Name, ...]
    coefficients: Floats
    constants: Floats


class Region(NamedTuple):
    """The hypotheses about one parameter, and the pieces into which they cut its line.

    The pieces are in order: open intervals, with a cut point (``lower == upper``) between each
    two. ``truth[i, j]`` says whether hypothesis ``members[i]`` holds on piece j. Assumptions and
    relations remove no piece; they act through the family's possible null sets.
    """

    parameter: Name
    members: Indices
    lower: Floats
    upper: Floats
    truth: Mask


def has_contrasts(family: Family) -> bool:
    """Tell whether every hypothesis is one linear equality."""
    declared = declaration(family)
    if isinstance(declared, Model):
        return all(map(_is_contrast, declared.system.hypotheses))
    return isinstance(declared, Equalities)


def as_contrasts(family: Family) -> Contrasts:
    """Return the hypotheses as linear equalities, or name one that is not.

    The parameters are those of the hypotheses, in order of first appearance.
    """
    declared = declaration(family)
    if isinstance(declared, Equalities):
        coefficients = np.zeros((len(family), len(declared.groups)))
        np.put_along_axis(coefficients, declared.edges, np.array([[1.0, -1.0]]), axis=1)
        return Contrasts(declared.groups, coefficients, np.zeros(len(family)))
    rule = "contrasts needs each hypothesis to be one linear equality"
    model = _model_of(family, rule)
    formulas = model.system.hypotheses
    for i, formula in enumerate(formulas):
        if not _is_contrast(formula):
            one_each = all(_parameter_of(each) is not None for each in formulas)
            raise _misfit(
                model, i, rule, f"intervals, or {_ANY_FAMILY}" if one_each else _ANY_FAMILY
            )
    equalities = comparisons(formulas)
    used = sorted({p for each in equalities for p, _ in each.direction})
    column = {parameter: place for place, parameter in enumerate(used)}
    coefficients, constants = np.zeros((len(family), len(used))), np.zeros(len(family))
    for i, each in enumerate(equalities):
        constants[i] = _as_float(each.scale * each.cut, model.labels[i])
        for parameter, value in each.direction:
            coefficients[i, column[parameter]] = _as_float(each.scale * value, model.labels[i])
    return Contrasts(tuple(model.parameters[p] for p in used), coefficients, constants)


def as_regions(family: Family) -> tuple[Region, ...]:
    """Return the hypotheses parameter by parameter, or name one that is not about just one."""
    rule = "intervals needs each hypothesis to be about exactly one parameter"
    model = _model_of(family, rule)
    members: dict[int, list[int]] = {}
    for i, formula in enumerate(model.system.hypotheses):
        if (parameter := _parameter_of(formula)) is None:
            other = "contrasts, or " if has_contrasts(family) else ""
            raise _misfit(model, i, rule, other + _ANY_FAMILY)
        members.setdefault(parameter, []).append(i)
    return tuple(_region(model, parameter, own) for parameter, own in members.items())


def _region(model: Model, parameter: int, members: list[int]) -> Region:
    cases = Cases([model.system.hypotheses[i] for i in members], len(members))
    truth, name = cases.truth(), model.parameters[parameter]
    # abs() cuts the line where its argument is 0, whether or not anything changes there.
    before, on, after = truth[:, :-1:2], truth[:, 1::2], truth[:, 2::2]
    needed = ((before != on) | (on != after)).any(axis=0)
    cuts = [_as_float(cut, name) for cut, kept in zip(cases.cuts, needed, strict=True) if kept]
    ends = np.concatenate([[-np.inf], np.repeat(cuts, 2), [np.inf]])
    pieces = np.concatenate([[True], np.repeat(needed, 2)])
    return Region(name, np.array(members, dtype=np.intp), ends[:-1], ends[1:], truth[:, pieces])


def _is_contrast(formula: Formula) -> bool:
    return isinstance(formula, Comparison) and formula.sign == "=="


def _parameter_of(formula: Formula) -> int | None:
    parameters = {p for comparison in comparisons([formula]) for p, _ in comparison.direction}
    return parameters.pop() if len(parameters) == 1 else None


def _model_of(family: Family, rule: str) -> Model:
    declared = declaration(family)
    model = declared.model if isinstance(declared, Equalities) else declared
    if not isinstance(model, Model):
        raise InputError(f"{rule}, but {declared.labels[0]!r} has no formula; use {_ANY_FAMILY}")
    return model


def _misfit(model: Model, i: int, rule: str, instead: str) -> InputError:
    unstated = isinstance(model.system.hypotheses[i], Truth)
    found = "has no formula" if unstated else f"is {model.texts[i]!r}"
    return InputError(f"{rule}, but {model.labels[i]!r} {found}; use {instead}")


def _as_float(value: Fraction, owner: Name) -> float:
    if value and not sys.float_info.min <= abs(value) <= sys.float_info.max:
        raise InputError(f"a number in {owner!r} is beyond floating point; rescale the parameters")
    return float(value)
