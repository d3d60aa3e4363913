"""A family's hypotheses as numbers, for the suites that need a particular shape."""

import itertools
import sys
from dataclasses import replace
from enum import IntEnum
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from epartition._checks import Name
from epartition._interface import either
from epartition._numeric import Floats, Indices, Mask
from epartition.errors import InputError
from epartition.solver.formulas import (
    AllOf,
    AnyOf,
    Comparison,
    Direction,
    Formula,
    Truth,
    comparisons,
    join,
)
from epartition.solver.tables import Cases
from epartition.spec.declarations import Equalities, Model
from epartition.spec.family import Family, declaration

MOST_COMPARISONS = 50_000
"""In the hypotheses of a family with joint or composite nulls, with each abs() written out."""

_FORMULA_RULE = "estimates can test only what is said of their parameters"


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
    A hypothesis that is of no `Kind` is not marked as `single`, and has a row of zeros.
    """

    parameters: tuple[Name, ...]
    coefficients: Floats
    constants: Floats
    single: Mask
    nulls: Nulls | None = None


class Piece(NamedTuple):
    """A null that one test serves: each of the `rows` times the parameters equals its constant.

    If it is `one_sided`, its only row is at most its constant. With no rows it says nothing.
    """

    rows: Floats
    constants: Floats
    one_sided: bool = False


class Joined(NamedTuple):
    """Two or more nulls, of which all or some hold."""

    word: Literal["and", "or"]
    parts: tuple["Tree", ...]


Tree = int | Joined
"""A null hypothesis, down to the positions of its pieces."""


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


def as_contrasts(family: Family) -> Contrasts:
    """Return the hypotheses as statements about linear contrasts, or name one with no formula.

    The parameters are those of the hypotheses, in order of first appearance.
    """
    declared, m = declaration(family), len(family)
    if isinstance(declared, Equalities):
        coefficients = np.zeros((m, len(declared.groups)))
        np.put_along_axis(coefficients, declared.edges, np.array([[1.0, -1.0]]), axis=1)
        return Contrasts(declared.groups, coefficients, np.zeros(m), np.ones(m, dtype=bool))
    model = _model_of(family, _FORMULA_RULE)
    column = _columns(model)
    coefficients, ends = np.zeros((m, len(column))), np.zeros((2, m))
    kinds, single = np.full(m, Kind.EQUALITY, dtype=np.intp), np.zeros(m, dtype=bool)
    for i, (formula, name) in enumerate(zip(model.system.hypotheses, model.labels, strict=True)):
        if isinstance(formula, Truth):
            raise _misfit(model, i, _FORMULA_RULE, _for_any_family())
        if (each := _as_contrast(formula)) is None:
            continue
        kinds[i], single[i] = each.kind, True
        ends[0, i] = -np.inf if each.lower is None else _as_float(each.lower, name)
        ends[1, i] = np.inf if each.upper is None else _as_float(each.upper, name)
        for parameter, value in each.direction:
            coefficients[i, column[parameter]] = _as_float(each.scale * value, name)
    if not column:
        raise InputError(
            f"{_FORMULA_RULE}, and no hypothesis depends on one; a label that is a number needs "
            "backticks, as in `30` <= `0`"
        )
    finite_end = np.where(np.isfinite(ends[0]), *ends)
    constants = np.where(np.isin(kinds, [Kind.EQUALITY, Kind.ONE_SIDED]), finite_end, 0.0)
    nulls = None if np.all(kinds == Kind.EQUALITY) else Nulls(kinds, *(ends - constants))
    parameters = tuple(model.parameters[p] for p in column)
    return Contrasts(parameters, coefficients, constants, single, nulls)


def as_pieces(family: Family) -> tuple[tuple[Tree, ...], list[Piece]]:
    """Take each hypothesis apart into pieces, on the parameters of `as_contrasts`.

    Each tree holds wherever its hypothesis does: a strict inequality becomes the weak one, and
    ``!=`` the piece that says nothing.
    """
    model = _model_of(family, _FORMULA_RULE)
    if (count := len(comparisons(model.system.hypotheses))) > MOST_COMPARISONS:
        raise InputError(
            f"joint and composite nulls may hold {MOST_COMPARISONS:,} comparisons in all, and "
            f"these hold {count:,}; declare fewer, or use {_for_any_family()}"
        )
    column, pieces = _columns(model), list[Piece]()

    def numbered(formula: Formula, name: Name) -> Tree:
        word, parts = _opened(formula)
        if word is not None:
            return Joined(word, tuple(numbered(part, name) for part in parts))
        stated = comparisons(parts)
        rows, constants = np.zeros((len(stated), len(column))), np.zeros(len(stated))
        for row, each in enumerate(stated):
            turn = {"=": each.scale, "<": abs(each.scale), ">": -abs(each.scale)}[each.sign[0]]
            constants[row] = _as_float(turn * each.cut, name)
            for parameter, value in each.direction:
                rows[row, column[parameter]] = _as_float(turn * value, name)
        pieces.append(Piece(rows, constants, any(each.sign != "==" for each in stated)))
        return len(pieces) - 1

    return tuple(map(numbered, model.system.hypotheses, model.labels)), pieces


def _opened(formula: Formula) -> tuple[Literal["and", "or"] | None, list[Formula]]:
    """Return the word that joins a null's parts, and those; for a piece, None and its rows."""
    formula = _closure(formula)
    if isinstance(formula, Comparison | Truth):
        return None, [formula]
    parts = list(map(_closure, formula.operands))
    equalities = all(isinstance(part, Comparison) and part.sign == "==" for part in parts)
    if not parts or (equalities and isinstance(formula, AllOf)):
        return None, parts
    return "and" if isinstance(formula, AllOf) else "or", parts


def _closure(formula: Formula) -> Formula:
    """Rewrite a formula about one contrast as the closed stretches of the line where it holds."""
    if isinstance(formula, Comparison):
        return AllOf(()) if formula.sign == "!=" else formula
    found = comparisons([formula])
    if len({each.direction for each in found}) != 1:
        return formula
    cuts, (truth,) = _cut_line([formula])
    truth[1::2] |= truth[:-1:2] | truth[2::2]
    stretches: list[Formula] = []
    for holds, run in itertools.groupby(range(len(truth)), truth.__getitem__):
        places = list(run)
        first, last = places[0], places[-1]
        ends = [("==", first)] if first == last else [(">=", first), ("<=", last)]
        if holds:
            bounds = (replace(found[0], sign=s, cut=cuts[at // 2]) for s, at in ends if at % 2)
            stretches.append(join(AllOf, bounds))
    return join(AnyOf, stretches) if stretches else formula


def _columns(model: Model) -> dict[int, int]:
    """Give a column to each parameter that some hypothesis depends on."""
    used = {p for each in comparisons(model.system.hypotheses) for p, _ in each.direction}
    return {parameter: place for place, parameter in enumerate(sorted(used))}


def has_regions(family: Family) -> bool:
    """Tell whether each hypothesis is about exactly one parameter."""
    declared = declaration(family)
    formulas = declared.system.hypotheses if isinstance(declared, Model) else ()
    return bool(formulas) and all(_parameter_of(each) is not None for each in formulas)


def as_regions(family: Family) -> tuple[Region, ...]:
    """Return the hypotheses parameter by parameter, or name one that is not about just one."""
    rule = "intervals needs each hypothesis to be about exactly one parameter"
    model = _model_of(family, rule)
    members: dict[int, list[int]] = {}
    for i, formula in enumerate(model.system.hypotheses):
        if (parameter := _parameter_of(formula)) is None:
            jointly = f"{either('contrasts', '--method calibrated')}, or {_for_any_family()}"
            unstated = isinstance(formula, Truth)
            raise _misfit(model, i, rule, _for_any_family() if unstated else jointly)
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
