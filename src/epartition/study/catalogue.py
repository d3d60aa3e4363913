"""The procedures that a study can run: the package's, the baselines, and the user's own."""

import functools
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from epartition._checks import as_floats, check_distinct, listing, unknown_name
from epartition._interface import either
from epartition._notes import Notes
from epartition._numeric import Floats, Mask, at_most
from epartition.analysis import analyse
from epartition.api import baselines, procedures
from epartition.api.result import Result, analysis_of
from epartition.errors import EpartitionWarning, InputError
from epartition.evidence.contrasts import contrast_evidence
from epartition.evidence.core import Evidence
from epartition.evidence.marginals import marginal_evidence
from epartition.evidence.tests import TESTS
from epartition.evidence.values import value_evidence
from epartition.spec.declarations import Equalities
from epartition.spec.family import Family, declaration
from epartition.spec.geometry import as_contrasts, as_regions
from epartition.study.routes import ROUTES, Route
from epartition.study.scenarios import Draw, Scenario
from epartition.suites.calibration.complete_null import max_t_tail, range_tail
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


def _stepwise(procedure: Callable[..., Mask], kind: str, draw: Draw, at: Setting) -> Mask:
    return procedure(as_floats(f"{kind}-value", getattr(draw, kind), at.family.names), at.alpha)


def two_stage(p: Floats, alpha: float) -> Mask:
    """Mark what the two-stage procedure of Benjamini, Krieger and Yekutieli (2006) rejects."""
    level = alpha / (1 + alpha)
    first = baselines.bh(p, level)
    if first.all() or not first.any():
        return first
    second = level * len(p) / np.count_nonzero(~first)
    return baselines.bh(p, min(second, 1.0))


def _holm(p: Floats, alpha: float) -> Mask:
    order, rejected = np.argsort(p), np.empty(len(p), dtype=bool)
    rejected[order] = np.logical_and.accumulate(at_most(p[order], alpha / np.arange(len(p), 0, -1)))
    return rejected


def _t_statistics(draw: Draw, family: Family) -> tuple[Floats, Floats]:
    """Return the family's contrasts, and the size of each one's t statistic."""
    contrasts = as_contrasts(family).coefficients
    se = np.sqrt(np.einsum("ij,ij->i", contrasts @ np.asarray(draw.cov), contrasts))
    return contrasts, np.abs(contrasts @ np.asarray(draw.estimates)) / se


def _tukey(draw: Draw, at: Setting) -> Mask:
    contrasts, t = _t_statistics(draw, at.family)
    return t >= _tukey_value(contrasts.shape[1], draw.df or np.inf, at.alpha)


def _regwq(draw: Draw, at: Setting) -> Mask:
    """Step down the stretches of the ordered means, as Ryan, Einot, Gabriel and Welsch do.

    A stretch is judged by the t statistic of its ends, which with unequal sizes is Kramer's way.
    """
    contrasts, t = _t_statistics(draw, at.family)
    k, df = contrasts.shape[1], draw.df or np.inf
    places = np.argsort(np.argsort(np.asarray(draw.estimates)))
    low, high = np.sort(places[np.nonzero(contrasts)[1].reshape(-1, 2)], axis=1).T
    levels = {n: at.alpha if n >= k - 1 else 1 - (1 - at.alpha) ** (n / k) for n in range(2, k + 1)}
    critical = np.array([_tukey_value(n, df, level) for n, level in levels.items()])
    differs = np.ones((k, k), dtype=bool)
    differs[low, high] = t >= critical[high - low - 1]
    # A pair differs only if every stretch around it does.
    differs = np.logical_and.accumulate(np.logical_and.accumulate(differs)[:, ::-1], axis=1)
    return np.asarray(differs[:, ::-1][low, high])


def _dunnett(draw: Draw, at: Setting) -> Mask:
    contrasts, t = _t_statistics(draw, at.family)
    tail = max_t_tail(contrasts, np.asarray(draw.cov), draw.df or np.inf)[1]
    if tail is None:
        raise InputError("Dunnett's test needs uncorrelated means")
    return np.array([tail(each) <= at.alpha for each in t.tolist()])


@functools.lru_cache(maxsize=1024)
def _tukey_value(groups: int, df: float, alpha: float) -> float:
    from scipy.optimize import brentq

    if alpha == 1:
        return 0.0
    high = 8.0
    while range_tail(high, groups, df) > alpha:
        high *= 4
    return float(brentq(lambda t: range_tail(t, groups, df) - alpha, 0, high))


def _check_control(family: Family) -> None:
    declared = declaration(family)
    if not isinstance(declared, Equalities) or np.bincount(declared.edges.flat).max() < len(family):
        raise InputError("it needs a family that compares each group with a control")


def _check_all_pairs(family: Family) -> None:
    declared = declaration(family)
    k = len(declared.groups) if isinstance(declared, Equalities) else 0
    if len(family) != k * (k - 1) // 2:
        raise InputError("it needs a family of all pairs")


class Entry(NamedTuple):
    """How to run a procedure, the evidence that it needs, a check of the family, and any route."""

    run: Callable[[Draw, Setting], Result | Mask]
    needs: tuple[str, ...] = ()
    check: Callable[[Family], object] | None = None
    route: Route | None = None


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


def _by_route(name: str, route: Route, draw: Draw, at: Setting) -> Result | Mask:
    evidence = route.evidence(draw)
    if name in _ON_ANY_P_VALUES:
        return _ON_ANY_P_VALUES[name](np.asarray(evidence.p), at.alpha)
    with warnings.catch_warnings(action="ignore", category=EpartitionWarning):
        return Result(analyse(evidence, METHODS[name], at.alpha, at.budget, Notes()))


def _fit_for(route: Route) -> list[str]:
    """Name the procedures that can take the evidence of this route."""
    t_tests = TESTS[route.test].of_summaries is not None
    able = [
        each.name
        for each in METHODS.values()
        if each.for_pairs
        and (each.needs == "p" or (each.needs == "law" and (each.rate == "FDR" or t_tests)))
        and (each.build_signed or route.claim != "signs")
    ]
    return [*able, *_ON_ANY_P_VALUES]


_ON_ANY_P_VALUES: dict[str, Callable[[Floats, float], Mask]] = {
    "bh": baselines.bh,
    "bky": two_stage,
    "holm": _holm,
}
_PARTITIONING = {name: _method_entry(method) for name, method in METHODS.items()}
CATALOGUE = {
    **_PARTITIONING,
    **{
        name + _UNRESTRICTED: entry._replace(run=functools.partial(_unrestricted, entry.run))
        for name, entry in _PARTITIONING.items()
    },
    "bh": Entry(functools.partial(_stepwise, baselines.bh, "p"), ("p",)),
    "bky": Entry(functools.partial(_stepwise, two_stage, "p"), ("p",)),
    "by": Entry(functools.partial(_stepwise, baselines.by, "p"), ("p",)),
    "su": Entry(functools.partial(_stepwise, baselines.su, "p"), ("p",)),
    "ebh": Entry(functools.partial(_stepwise, baselines.ebh, "e"), ("e",)),
    "holm": Entry(functools.partial(_stepwise, _holm, "p"), ("p",)),
    "tukey": Entry(_tukey, ("estimates", "cov"), _check_all_pairs),
    "regwq": Entry(_regwq, ("estimates", "cov"), _check_all_pairs),
    "dunnett": Entry(_dunnett, ("estimates", "cov"), _check_control),
    **{
        name + route.suffix: Entry(
            functools.partial(_by_route, name, route), ("data",), _check_all_pairs, route
        )
        for route in ROUTES
        for name in _fit_for(route)
    },
}


def choose(
    given: Iterable[str | Own] | Mapping[str, str | Own] | None,
    examples: Mapping[Scenario, Draw | None],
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


def _misfit(entry: Entry, examples: Mapping[Scenario, Draw | None]) -> str | None:
    for scenario, draw in examples.items():
        name, family = scenario.name, scenario.family
        if entry.route and scenario.means is None:
            remedy = either("as one_way draws them", "so leave out --z")
            return f"scenario {name!r}: it needs groups of observations, {remedy}"
        if draw and (lacking := [kind for kind in entry.needs if getattr(draw, kind) is None]):
            return f"scenario {name!r}: its draws have no {listing(lacking)}"
        try:
            if entry.check is not None:
                entry.check(family)
        except InputError as error:
            return f"scenario {name!r}: {error}"
    return None
