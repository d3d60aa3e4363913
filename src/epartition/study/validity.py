"""Look for faults in a custom suite. Finding none proves nothing."""

import functools
import itertools
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from epartition._checks import check_alpha
from epartition._numeric import Floats, Mask, at_most
from epartition.display import digits
from epartition.display.formats.to_html import as_html
from epartition.display.formats.to_text import as_text
from epartition.display.sections import Fact, PrintedTable, Section
from epartition.errors import InputError
from epartition.solver.listing import open_state
from epartition.solver.space import OPEN, TRUE, Space
from epartition.spec.family import null_space
from epartition.study.bench import failure_facts
from epartition.study.replicates import Failure, Trial, mean_and_error, read_scenarios, run_trials
from epartition.study.scenarios import Draw, Scenario
from epartition.suites.custom import Custom, Suite, Terms

FALSE_ALARM = 0.001
"""The most often that a valid suite's mean is flagged, in each scenario."""

_STAKES = 0.5 ** np.arange(1, 16)
_SPOT_CHECKS = 3  # of the lower bound, in each replicate

_CAVEAT = (
    "an audit can find a fault; it cannot prove validity. It sees only these scenarios, and can "
    "miss a small excess, or one that comes from rare, huge e-values"
)


class Finding(NamedTuple):
    """What the audit saw in one scenario."""

    scenario: str
    mean: float
    se: float
    p: float
    flagged: bool
    bound_checks: int
    bound_faults: int
    failed: int
    """The replicates that gave no e-value, which `mean` and `p` leave out."""
    first_fault: int | None
    """The first replicate in which `lower_bound` exceeded an e-value."""
    capped_mean: float = np.nan
    """The mean of ``min(1, α·e_S)``, which the guarantee needs to be at most α."""
    capped_se: float = np.nan


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    """What `audit` found.

    Attributes
    ----------
    seed : int
    failures : tuple of Failure
        The replicates in which the suite raised an error or gave no number, each with its seed.
    alpha : float
    """

    seed: int
    failures: tuple[Failure, ...]
    _findings: tuple[Finding, ...]
    alpha: float = 0.05

    @property
    def flagged(self) -> bool:
        """Whether a mean is above 1, a lower bound is not one, or a replicate failed."""
        return bool(self.failures) or any(f.flagged or f.bound_faults for f in self._findings)

    def table(self) -> pd.DataFrame:
        """Tabulate what the audit found.

        Returns
        -------
        DataFrame
            A row for each scenario; `p` tests that the mean of e_S is at most 1. `capped_mean`
            is that of ``min(1, α·e_S)``, which must be at most α. Unlike `se`, `capped_se` is not
            misled by a heavy tail.
        """
        return pd.DataFrame(self._findings).drop(columns="first_fault")

    def __repr__(self) -> str:
        return as_text(self._sections())

    def _repr_html_(self) -> str:
        return as_html(self._sections())

    def _sections(self) -> list[Section]:
        table, faults = self.table(), []
        numbers = {
            "mean of e_S": digits.significant(table["mean"].to_numpy()),
            "se": digits.significant(table["se"].to_numpy(), 2),
            "p": digits.p_values(table["p"].to_numpy()),
            "capped mean": digits.significant(table["capped_mean"].to_numpy()),
            "its se": digits.significant(table["capped_se"].to_numpy(), 2),
            "bound faults": [f"{f.bound_faults} of {f.bound_checks}" for f in self._findings],
        }
        for found in self._findings:
            if found.flagged:
                faults.append(f"in {found.scenario}, e_S has a mean above 1: it is no e-value")
            if found.bound_faults:
                seed = self.seed, found.first_fault
                faults.append(f"in {found.scenario}, lower_bound exceeds an e-value (seed {seed})")
        facts = [Fact("Fault", text) for text in faults] + failure_facts(self.failures)
        capped = (
            f"the mean of min(1, α·e_S); the guarantee needs it to be at most α = {self.alpha:g}"
        )
        remarks = [Fact("Capped", capped), Fact("Caution", _CAVEAT)]
        return [
            PrintedTable({"scenario": table["scenario"].tolist(), **numbers}, frozenset(numbers)),
            [*(facts or [Fact("Result", "no fault was found")]), *remarks],
        ]


def audit(
    make_suite: Callable[[Draw], Suite],
    scenarios: Scenario | Iterable[Scenario],
    *,
    replicates: int = 2000,
    seed: int = 0,
    executor: Executor | None = None,
    alpha: float = 0.05,
) -> Audit:
    """Estimate the mean of e_S at each scenario's true null set, and spot-check `lower_bound`.

    A mean is flagged by a test that is valid however heavy the tail, and that flags a valid suite
    in at most one scenario in a thousand. An audit can find a fault; it cannot prove validity.

    Parameters
    ----------
    make_suite : callable
        From a `Draw` to its `Suite`.
    scenarios : Scenario or list of Scenario
        Each needs a true hypothesis.
    replicates, seed, executor
        As for `simulate`.
    alpha : float
        The level at which the suite is to be used, for the capped mean.

    Returns
    -------
    Audit
        What was found in each scenario.

    Examples
    --------
    >>> from epartition import Suite, study
    >>> always_two = lambda draw: Suite(lambda S: 2.0)
    >>> study.audit(always_two, study.z_tests([0, 0]), replicates=50).flagged
    True
    """
    if not callable(make_suite):
        raise InputError("make_suite must be a function from a draw to a Suite")
    alpha, listed = check_alpha(alpha), read_scenarios(scenarios)
    for scenario in listed:
        if not scenario.truth.any():
            raise InputError(
                f"scenario {scenario.name!r} has no true hypothesis, so no e_S to audit"
            )
    trials = [Trial(s, {"suite": functools.partial(_inspect, make_suite, s)}, 3) for s in listed]
    values, failures = run_trials(trials, replicates, seed, executor)
    findings = (_finding(s.name, own[:, 0], alpha) for s, own in zip(listed, values, strict=True))
    return Audit(seed, failures, tuple(findings), alpha)


def _inspect(
    make_suite: Callable[[Draw], Suite], scenario: Scenario, draw: Draw, rng: np.random.Generator
) -> list[float]:
    """Return the true e_S, and how many checks of the lower bound were made and failed."""
    suite = make_suite(draw)
    if not isinstance(suite, Suite):
        raise InputError(f"make_suite must return a Suite; got {type(suite).__name__}")
    if isinstance(suite.evalue, Terms):
        terms = suite.evalue.read(int(scenario.truth.sum()), scenario.family.names)
        return [float(terms[scenario.truth].sum()), 0, 0]
    custom, space = Custom(suite, scenario.family.names, 1.0), null_space(scenario.family)
    held = []
    for _ in range(_SPOT_CHECKS if custom.has_floor else 0):
        true, undecided = _random_null_set(space, rng), rng.random(space.size) < rng.random()
        if true.any():
            bound = custom.bound(true & ~undecided, undecided)
            held.append(bool(at_most(bound, custom.evalue(true))))
    return [custom.evalue(scenario.truth), len(held), len(held) - sum(held)]


def _random_null_set(space: Space, rng: np.random.Generator) -> Mask:
    """Toss a coin for each hypothesis that the earlier ones leave open."""
    true = rng.random(space.size) < rng.random()
    for part in space.parts:
        state = part.propagate(open_state(len(part.members)))
        for member in rng.permutation(len(part.members)):
            if state is not None and state[member] == OPEN:
                state[member] = true[part.members[member]]
                state = part.propagate(state)
        if state is None:
            return np.zeros_like(true)
        true[part.members] = state == TRUE
    return true


def _finding(scenario: str, values: Floats, alpha: float) -> Finding:
    e, checks, faults = values[~np.isnan(values[:, 0])].T
    # Betting a share of one's wealth on each e-value in turn is at best fair if its mean is at
    # most 1, so by Markov's inequality the inverse of the final wealth is a p-value.
    log_wealth = np.log1p(np.outer(_STAKES, e - 1)).sum(axis=1)
    p = float(np.exp(min(0.0, np.log(len(_STAKES)) - logsumexp(log_wealth))))
    first = next(itertools.compress(itertools.count(), values[:, 2] > 0), None)
    counts = int(checks.sum()), int(faults.sum()), len(values) - len(e)
    capped = mean_and_error(np.minimum(1.0, alpha * e))
    return Finding(scenario, *mean_and_error(e), p, p <= FALSE_ALARM, *counts, first, *capped)
