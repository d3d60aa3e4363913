"""From the tests of the pairs to a result: choose the suite, and run the engine."""

import numpy as np

from epartition._checks import unknown_name
from epartition._notes import Notes
from epartition.anova.evidence import Evidence
from epartition.anova.pairs import Pairs
from epartition.anova.pictures import Data
from epartition.anova.report import PairwiseReport
from epartition.anova.result import PairwiseResult
from epartition.engine.outcome import solve
from epartition.errors import InputError
from epartition.spec.family import summary
from epartition.suites.by import BYPlus
from epartition.suites.calibrated import Calibrated
from epartition.suites.ebh import EBHPlus, t_evalues
from epartition.suites.shapes import BaseSuite

METHODS = ("calibrated", "by+", "ebh+")
TESTS = ("t", "welch", "rank")


def choose_method(method: str | None, test: str) -> str:
    """Return the method asked for, or the test's default; refuse one that the test cannot serve."""
    if test not in TESTS:
        raise unknown_name("test", test, TESTS)
    if method is None:
        return "calibrated" if test == "t" else "by+"
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    if test != "t" and method != "by+":
        raise InputError(
            f"method {method!r} needs t tests on one pooled variance, and test {test!r} has none; "
            "use method 'by+' with it, or test 't'"
        )
    return method


def conclude(
    pairs: Pairs,
    evidence: Evidence,
    method: str,
    alpha: float,
    budget: float | None,
    notes: Notes,
    data: Data | None = None,
) -> PairwiseResult:
    """Decide which pairs may be rejected."""
    suite = _suite(pairs, evidence, method, alpha)
    columns = {
        "group1": [pairs.groups[i] for i in pairs.first],
        "group2": [pairs.groups[i] for i in pairs.second],
        **{key: getattr(evidence, key) for key in ("estimate", "se", "t", "df", "p")},
        **({"e": suite.values} if isinstance(suite, EBHPlus) else {}),
    }
    report = PairwiseReport(
        suite.title,
        summary(pairs.family),
        evidence.assumptions,
        columns,
        notes.issue(stacklevel=3),
        pairs,
        evidence,
    )
    return PairwiseResult(solve(suite, pairs.family, budget), report, data)


def _suite(pairs: Pairs, evidence: Evidence, method: str, alpha: float) -> BaseSuite:
    if method == "by+" or evidence.covariance is None:
        return BYPlus(evidence.p, alpha, evidence.score)
    df = float(evidence.df[0])
    if method == "ebh+":
        return EBHPlus(t_evalues(evidence.t, df), alpha, evidence.score)
    coefficients = pairs.differences(np.eye(len(pairs.groups)))
    return Calibrated(evidence.t, coefficients, evidence.covariance, df, alpha)
