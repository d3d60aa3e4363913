"""A family's hypotheses as numbers, for the suites that need a particular shape."""

import sys
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from epartition._checks import Name
from epartition._interface import either
from epartition._numeric import Floats, Indices, Mask
from epartition.errors import InputError
from epartition.solver.formulas import Comparison, Direction, Formula, Truth, comparisons
from epartition.solver.tables import Cases
from epartition.spec.declarations import Equalities, Model
from epartition.spec.family import Family, declaration

_CONTRAST_RULE = (
    "the calibrated suite needs each hypothesis to put one linear contrast at a point, on one side "
    "of a point, or inside or outside an interval"
)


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


# Whether the null holds on each stretch between its cuts. A cut is tested as if it belonged to
# the null, which is valid either way.
_KINDS = {
    (False, False): Kind.EQUALITY,
    (True, False): Kind.ONE_SIDED,
    (False, True): Kind.ONE_SIDED,
    (False, True, False): Kind.INTERVAL,
    (True, False, True): Kind.EQUIVALENCE,
}


class Nulls(NamedTuple):
    """The `Kind` of each null, and its two ends; a one-sided null has an infinite one."""

    kinds: Indices
    lower: Floats
    upper: Floats


class Contrasts(NamedTuple):
    """Hypothesis i is about ``coefficients[i] @ parameters - constants[i]``.

    It says that this is 0, unless `nulls` say otherwise. A null with two ends has no constant.
    """

    parameters: tuple[Name, ...]
    coefficients: Floats
    constants: Floats
    nulls: Nulls | None = None


class _Contrast(NamedTuple):
    """One hypothesis: what it says of `scale` times `direction`, which is what the user wrote."""

    direction: Direction
    scale: Fraction
    kind: Kind
    lower: Fraction | None
    upper: Fraction | None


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
    """Tell whether every hypothesis is of some `Kind`, on one linear contrast."""
    declared = declaration(family)
    if isinstance(declared, Model):
        return all(map(_as_contrast, declared.system.hypotheses))
    return isinstance(declared, Equalities)


def as_contrasts(family: Family) -> Contrasts:
    """Return the hypotheses as statements about linear contrasts, or name one that is not.

    The parameters are those of the hypotheses, in order of first appearance.
    """
    declared = declaration(family)
    if isinstance(declared, Equalities):
        coefficients = np.zeros((len(family), len(declared.groups)))
        np.put_along_axis(coefficients, declared.edges, np.array([[1.0, -1.0]]), axis=1)
        return Contrasts(declared.groups, coefficients, np.zeros(len(family)))
    model = _model_of(family, _CONTRAST_RULE)
    contrasts = [_contrast_at(model, i) for i in range(len(family))]
    used = sorted({p for each in contrasts for p, _ in each.direction})
    column = {parameter: place for place, parameter in enumerate(used)}
    coefficients, ends = np.zeros((len(family), len(used))), np.zeros((2, len(family)))
    for i, (each, name) in enumerate(zip(contrasts, model.labels, strict=True)):
        ends[0, i] = -np.inf if each.lower is None else _as_float(each.lower, name)
        ends[1, i] = np.inf if each.upper is None else _as_float(each.upper, name)
        for parameter, value in each.direction:
            coefficients[i, column[parameter]] = _as_float(each.scale * value, name)
    kinds = np.array([each.kind for each in contrasts], dtype=np.intp)
    finite_end = np.where(np.isfinite(ends[0]), *ends)
    constants = np.where(np.isin(kinds, [Kind.EQUALITY, Kind.ONE_SIDED]), finite_end, 0.0)
    nulls = None if np.all(kinds == Kind.EQUALITY) else Nulls(kinds, *(ends - constants))
    return Contrasts(tuple(model.parameters[p] for p in used), coefficients, constants, nulls)


def as_regions(family: Family) -> tuple[Region, ...]:
    """Return the hypotheses parameter by parameter, or name one that is not about just one."""
    rule = "intervals needs each hypothesis to be about exactly one parameter"
    model = _model_of(family, rule)
    members: dict[int, list[int]] = {}
    for i, formula in enumerate(model.system.hypotheses):
        if (parameter := _parameter_of(formula)) is None:
            other = f"{either('contrasts', '--method calibrated')}, or " * has_contrasts(family)
            raise _misfit(model, i, rule, other + _for_any_family())
        members.setdefault(parameter, []).append(i)
    return tuple(_region(model, parameter, own) for parameter, own in members.items())


def _region(model: Model, parameter: int, members: list[int]) -> Region:
    cuts, truth = _cut_line([model.system.hypotheses[i] for i in members])
    name = model.parameters[parameter]
    points = [_as_float(cut, name) for cut in cuts]
    ends = np.concatenate([[-np.inf], np.repeat(points, 2), [np.inf]])
    return Region(name, np.array(members, dtype=np.intp), ends[:-1], ends[1:], truth)


def _cut_line(formulas: list[Formula]) -> tuple[list[Fraction], Mask]:
    """Return where formulas of one direction change, and their truth on the pieces of the line."""
    cases = Cases(formulas, len(formulas))
    truth = cases.truth()
    # abs() cuts the line where its argument is 0, whether or not anything changes there.
    before, on, after = truth[:, :-1:2], truth[:, 1::2], truth[:, 2::2]
    needed = ((before != on) | (on != after)).any(axis=0)
    cuts = [cut for cut, kept in zip(cases.cuts, needed, strict=True) if kept]
    return cuts, truth[:, np.concatenate([[True], np.repeat(needed, 2)])]


def _contrast_at(model: Model, i: int) -> _Contrast:
    formulas = model.system.hypotheses
    if (contrast := _as_contrast(formulas[i])) is None:
        one_each = all(_parameter_of(each) is not None for each in formulas)
        other = f"{either('intervals', 'run --method intervals')}, or " * one_each
        raise _misfit(model, i, _CONTRAST_RULE, other + _for_any_family())
    return contrast


def _as_contrast(formula: Formula) -> _Contrast | None:
    """Read a hypothesis by where it holds, however it is spelt; None if it is of no `Kind`."""
    if isinstance(formula, Comparison) and formula.sign == "==":
        cut = formula.scale * formula.cut
        return _Contrast(formula.direction, formula.scale, Kind.EQUALITY, cut, cut)
    found = comparisons([formula])
    if len({each.direction for each in found}) != 1:
        return None
    cuts, (truth,) = _cut_line([formula])
    # The contrast as written is the argument of abs(), which comes first, or else the left side
    # of the last comparison, as in -1 <= x <= 2.
    written = found[0] if len(found) > 2 else found[-1]
    holds = truth[::2].tolist()[:: 1 if written.scale > 0 else -1]
    if (kind := _KINDS.get(tuple(holds))) is None:
        return None
    ends: list[Fraction | None] = [*sorted(written.scale * cut for cut in cuts)]
    if kind == Kind.ONE_SIDED:
        ends.insert(0 if holds[0] else 1, None)
    return _Contrast(written.direction, written.scale, kind, ends[0], ends[-1])


def _parameter_of(formula: Formula) -> int | None:
    parameters = {p for comparison in comparisons([formula]) for p, _ in comparison.direction}
    return parameters.pop() if len(parameters) == 1 else None


def _model_of(family: Family, rule: str) -> Model:
    declared = declaration(family)
    model = declared.model if isinstance(declared, Equalities) else declared
    if not isinstance(model, Model):
        first = declared.labels[0]
        raise InputError(f"{rule}, but {first!r} has no formula; use {_for_any_family()}")
    return model


def _for_any_family() -> str:
    return either(
        "by_plus with p-values or ebh_plus with e-values",
        "p-values or e-values as the evidence, in epartition run",
    )


def _misfit(model: Model, i: int, rule: str, instead: str) -> InputError:
    unstated = isinstance(model.system.hypotheses[i], Truth)
    found = "has no formula" if unstated else f"is {model.texts[i]!r}"
    return InputError(f"{rule}, but {model.labels[i]!r} {found}; use {instead}")


def _as_float(value: Fraction, owner: Name) -> float:
    if value and not sys.float_info.min <= abs(value) <= sys.float_info.max:
        raise InputError(f"a number in {owner!r} is beyond floating point; rescale the parameters")
    return float(value)
