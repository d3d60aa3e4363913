"""The procedures that a study can run: the package's, the baselines, and the user's own."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from epartition._checks import as_floats, check_distinct, listing, unknown_name
from epartition._notes import Notes
from epartition._numeric import Mask, at_most
from epartition.analysis import analyse
from epartition.api import baselines, procedures
from epartition.api.result import Result, analysis_of
from epartition.errors import InputError
from epartition.evidence.contrasts import contrast_evidence
from epartition.evidence.core import Evidence
from epartition.evidence.marginals import marginal_evidence
from epartition.evidence.values import value_evidence
from epartition.spec.declarations import Equalities
from epartition.spec.family import Family, declaration
from epartition.spec.geometry import as_contrasts, as_regions
from epartition.study.scenarios import Draw
from epartition.suites.calibration.complete_null import range_tail
from epartition.suites.custom import Suite
from epartition.suites.methods import METHODS, Method

Own = Callable[[Draw], Any]
"""The user's procedure: from a draw to a `Suite`, a `Result` or a mask of rejections."""

_UNRESTRICTED = "-unrestricted"
_USUAL = ("calibrated", "by+", "ebh+", "bh", "tukey", "holm")


class Setting(NamedTuple):
    """What every procedure is given besides the draw."""

    family: Family
    alpha: float
    budget: float | None


def _evidence(needs: str, draw: Draw, family: Family, notes: Notes) -> Evidence:
    if needs == "law":
        return contrast_evidence(family, draw.estimates, draw.cov, draw.df, notes)
    if needs == "marginals":
        se = np.sqrt(np.diag(np.asarray(draw.cov)))
        return marginal_evidence(family, draw.estimates, se, notes)
    return value_evidence(needs, getattr(draw, needs), family, notes)


def _partitioning(method: Method, draw: Draw, at: Setting) -> Result:
    evidence = _evidence(method.needs, draw, at.family, notes := Notes())
    return Result(analyse(evidence, method, at.alpha, at.budget, notes))


def _step_up(procedure: Callable[..., Mask], kind: str, draw: Draw, at: Setting) -> Mask:
    return procedure(as_floats(f"{kind}-value", getattr(draw, kind), at.family.names), at.alpha)


def _holm(draw: Draw, at: Setting) -> Mask:
    p = as_floats("p-value", draw.p, at.family.names)
    order, rejected = np.argsort(p), np.empty(len(p), dtype=bool)
    rejected[order] = np.logical_and.accumulate(
        at_most(p[order], at.alpha / np.arange(len(p), 0, -1))
    )
    return rejected


def _tukey(draw: Draw, at: Setting) -> Mask:
    contrasts = as_contrasts(at.family).coefficients
    se = np.sqrt(np.einsum("ij,ij->i", contrasts @ np.asarray(draw.cov), contrasts))
    critical = _tukey_value(contrasts.shape[1], draw.df or np.inf, at.alpha)
    return np.asarray(
        np.greater_equal(np.abs(contrasts @ np.asarray(draw.estimates)), critical * se)
    )


@functools.lru_cache(maxsize=64)
def _tukey_value(groups: int, df: float, alpha: float) -> float:
    from scipy.optimize import brentq

    if alpha == 1:
        return 0.0
    high = 8.0
    while range_tail(high, groups, df) > alpha:
        high *= 4
    return float(brentq(lambda t: range_tail(t, groups, df) - alpha, 0, high))


def _check_all_pairs(family: Family) -> None:
    declared = declaration(family)
    k = len(declared.groups) if isinstance(declared, Equalities) else 0
    if len(family) != k * (k - 1) // 2:
        raise InputError("it needs a family of all pairs")


class Entry(NamedTuple):
    """How to run a procedure, the evidence that it needs, and a check of the family."""

    run: Callable[[Draw, Setting], Result | Mask]
    needs: tuple[str, ...] = ()
    check: Callable[[Family], object] | None = None


def _unrestricted(run: Callable[[Draw, Setting], Any], draw: Draw, at: Setting) -> Result:
    # No budget, because the answer with the restrictions is thrown away.
    return Result(analysis_of(run(draw, at._replace(budget=0))).without_restrictions(at.budget))


def _own(make: Own, draw: Draw, at: Setting) -> Result | Mask:
    answer = make(draw)
    if isinstance(answer, Suite):
        return procedures.partition(answer, at.family, at.alpha, budget=at.budget)
    if isinstance(answer, Result) and answer.alpha != at.alpha:
        raise InputError(
            f"the procedure ran at alpha = {answer.alpha:g}, and the study is at {at.alpha:g}; "
            "pass it that level, or return the result's mask if they are meant to differ"
        )
    mask = answer.mask if isinstance(answer, Result) else np.asarray(answer)
    if mask.dtype != bool or mask.shape != (len(at.family),):
        raise InputError(
            f"a procedure must return a Suite, a Result or a mask of {len(at.family)} booleans"
        )
    return answer if isinstance(answer, Result) else mask


def _method_entry(method: Method) -> Entry:
    check = {"law": as_contrasts, "marginals": as_regions}.get(method.needs)
    needs = (method.needs,) if check is None else ("estimates", "cov")
    return Entry(functools.partial(_partitioning, method), needs, check)


_PARTITIONING = {name: _method_entry(method) for name, method in METHODS.items()}
CATALOGUE = {
    **_PARTITIONING,
    **{
        name + _UNRESTRICTED: entry._replace(run=functools.partial(_unrestricted, entry.run))
        for name, entry in _PARTITIONING.items()
    },
    "bh": Entry(functools.partial(_step_up, baselines.bh, "p"), ("p",)),
    "by": Entry(functools.partial(_step_up, baselines.by, "p"), ("p",)),
    "su": Entry(functools.partial(_step_up, baselines.su, "p"), ("p",)),
    "ebh": Entry(functools.partial(_step_up, baselines.ebh, "e"), ("e",)),
    "holm": Entry(_holm, ("p",)),
    "tukey": Entry(_tukey, ("estimates", "cov"), _check_all_pairs),
}


def choose(
    given: Iterable[str | Own] | Mapping[str, str | Own] | None,
    examples: Mapping[str, tuple[Family, Draw | None]],
) -> dict[str, Entry]:
    """Return the procedures by label; refuse one that cannot run on a scenario's example."""
    if given is None:
        usual = {name: CATALOGUE[name] for name in _USUAL}
        chosen = {name: entry for name, entry in usual.items() if not _misfit(entry, examples)}
    else:
        items = list(given.items()) if isinstance(given, Mapping) else _labelled(given)
        check_distinct("procedure", [label for label, _ in items])
        chosen = {label: _entry(each) for label, each in items}
    if not chosen:
        raise InputError(f"there is no procedure to run; choose from {listing(CATALOGUE)}")
    for label, entry in chosen.items():
        if problem := _misfit(entry, examples):
            raise InputError(f"procedure {label!r} cannot run on {problem}")
    return chosen


def _labelled(given: Any) -> list[tuple[str, Any]]:
    listed = [given] if isinstance(given, str) or callable(given) else given
    items = [(str(getattr(each, "__name__", each)), each) for each in listed]
    if sum(label == "<lambda>" for label, _ in items) > 1:
        raise InputError("lambdas have no names; label the procedures, as in {'mine': lambda …}")
    return items


def _entry(procedure: str | Own) -> Entry:
    if callable(procedure):
        return Entry(functools.partial(_own, procedure))
    if isinstance(procedure, Suite):
        raise InputError("a Suite holds one data set; give a function from a draw to a Suite")
    if procedure not in CATALOGUE:
        raise unknown_name("procedure", procedure, CATALOGUE)
    return CATALOGUE[procedure]


def _misfit(entry: Entry, examples: Mapping[str, tuple[Family, Draw | None]]) -> str | None:
    for name, (family, draw) in examples.items():
        if draw and (lacking := [kind for kind in entry.needs if getattr(draw, kind) is None]):
            return f"scenario {name!r}: its draws have no {listing(lacking)}"
        try:
            if entry.check is not None:
                entry.check(family)
        except InputError as error:
            return f"scenario {name!r}: {error}"
    return None
