"""What it takes to repeat a run, or to put another question to it."""

import contextlib
import platform
import shlex
from collections.abc import Sequence
from importlib import metadata

import epartition
from epartition.display.report import Report
from epartition.display.sections import Fact

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "z3-solver", "formulaic", "statsmodels")
_BESIDE_THE_QUESTION = {"--output", "--format", "--plot", "--panel", "--table", "--check"}


def provenance(report: Report) -> list[Fact]:
    """Return the command, the options that were in force, and the versions."""
    analysis, evidence = report.analysis, report.analysis.evidence
    options = {
        "method": analysis.method.name,
        "alpha": analysis.suite.alpha,
        "budget": analysis.outcome.budget,
    }
    if evidence.pairs is not None:
        options |= {"signs": evidence.signs, "alternative": evidence.alternative}
    versions = {"epartition": epartition.__version__, "Python": platform.python_version()}
    for library in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    facts = [
        Fact("Command", _as_typed(report.command) if report.command else ""),
        Fact("Options", ", ".join(f"{name}={value!r}" for name, value in options.items())),
        Fact("Versions", ", ".join(map(" ".join, versions.items()))),
    ]
    return [fact for fact in facts if fact.text]


def question(report: Report) -> dict[str, object]:
    """Return the pieces of the call that judges a set: its two ends, and each name as typed."""
    names = report.analysis.evidence.family.names
    if not report.command:
        return {
            "start": "result.check([",
            "names": list(map(repr, names)),
            "joint": ", ",
            "end": "])",
        }
    kept, typed = [], iter(report.command)
    for argument in typed:
        flag, joined, _ = argument.partition("=")
        if flag not in _BESIDE_THE_QUESTION:
            kept.append(argument)
        elif not joined:
            next(typed, None)
    checks = [f" --check {shlex.quote(str(name))}" for name in names]
    return {"start": _as_typed(kept), "names": checks, "joint": "", "end": ""}


def _as_typed(arguments: Sequence[str]) -> str:
    return shlex.join(["epartition", *arguments])
