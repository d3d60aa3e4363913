"""Running seeded replicates, in this process or on an executor, and losing none of them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, as_completed
from numbers import Integral
from typing import NamedTuple

import numpy as np

from epartition._checks import check_distinct
from epartition._interface import either
from epartition._notes import warn
from epartition._numeric import Floats
from epartition._progress import Progress
from epartition.errors import InputError
from epartition.study.scenarios import Draw, Scenario

_CHUNK = 20  # replicates in one task


class Failure(NamedTuple):
    """A replicate that raised an error. ``scenario.draw(default_rng(seed))`` repeats its draw."""

    scenario: str
    procedure: str
    seed: tuple[int, int]
    error: str


class Trial(NamedTuple):
    """The `measures` to take of each draw: functions that return `width` numbers, by label."""

    scenario: Scenario
    measures: dict[str, Callable[[Draw, np.random.Generator], Sequence[float]]]
    width: int


def read_scenarios(scenarios: Scenario | Iterable[Scenario]) -> list[Scenario]:
    """Return one or several scenarios as a list."""
    listed = list(scenarios) if isinstance(scenarios, Iterable) else [scenarios]
    if not listed or not all(isinstance(each, Scenario) for each in listed):
        raise InputError("give a Scenario or a list of them, as made by one_way or z_tests")
    check_distinct("scenario name", [each.name for each in listed])
    return listed


def draw_from(scenario: Scenario, rng: np.random.Generator) -> Draw:
    """Draw once, and check that it is a draw."""
    draw = scenario.draw(rng)
    if not isinstance(draw, Draw):
        raise InputError(f"draw must return a Draw, as in Draw(p=…); got {type(draw).__name__}")
    return draw


def check_replicates(replicates: int, seed: int, least: int = 2) -> None:
    """Refuse too few replicates, or a seed that is not one."""
    for name, value, bound in [("replicates", replicates, least), ("seed", seed, 0)]:
        if not (isinstance(value, Integral) and value >= bound):
            raise InputError(f"{name} must be a whole number, at least {bound}; got {value!r}")


def run_trials(
    trials: Sequence[Trial], replicates: int, seed: int, executor: Executor | None
) -> tuple[list[Floats], tuple[Failure, ...]]:
    """Return each trial's numbers by replicate, label and measure, with NaN for each failure.

    Replicate i has the seed ``(seed, i)`` wherever it runs, so the workers change nothing.
    """
    check_replicates(replicates, seed)
    if not (executor is None or isinstance(executor, Executor)):
        raise InputError("executor must be a concurrent.futures.Executor; for Dask, get_executor()")
    chunks = [range(i, min(i + _CHUNK, replicates)) for i in range(0, replicates, _CHUNK)]
    tasks = [(trial, seed, chunk) for trial in trials for chunk in chunks]
    done = {}
    with Progress("Simulating", len(tasks)) as progress:
        for number, outcome in _outcomes(tasks, executor):
            done[number] = outcome
            progress.show(len(done))
    ordered = [done[number] for number in range(len(tasks))]
    failures = tuple(failure for _, own in ordered for failure in own)
    if failures:
        first = f"{failures[0].procedure} on {failures[0].scenario}: {failures[0].error}"
        where = either("in failures", "with their seeds")
        warn(f"{len(failures):,} runs failed, and are listed {where}; the first is {first}")
    values = np.split(np.concatenate([values for values, _ in ordered]), len(trials))
    return values, failures


_Task = tuple[Trial, int, range]
_Outcome = tuple[Floats, list[Failure]]


def _outcomes(tasks: list[_Task], executor: Executor | None) -> Iterator[tuple[int, _Outcome]]:
    if executor is None:
        yield from enumerate(_run_chunk(*task) for task in tasks)
        return
    futures = {_submit(executor, task): number for number, task in enumerate(tasks)}
    waiting = set(futures)
    try:
        for future in as_completed(futures):
            # A client that loses its scheduler cancels its tasks, and may never end some of them.
            if future.cancelled():
                break
            waiting.remove(future)
            yield futures[future], _collect(future, tasks[futures[future]])
        for future in waiting:
            yield futures[future], _collect(future, tasks[futures[future]])
    finally:
        for future in waiting:
            future.cancel()


def _submit(executor: Executor, task: _Task) -> "Future[_Outcome]":
    try:
        return executor.submit(_run_chunk, *task)
    except Exception as error:  # the executor has gone; earlier tasks may have finished
        refused: Future[_Outcome] = Future()
        refused.set_exception(error)
        return refused


def _collect(future: "Future[_Outcome]", task: _Task) -> _Outcome:
    if future.cancelled() or not future.done():
        return _lost(*task, CancelledError("the executor gave up, as when its scheduler is lost"))
    error = future.exception()
    return future.result() if error is None else _lost(*task, error)


def _run_chunk(trial: Trial, seed: int, chunk: range) -> _Outcome:
    values, failures = np.full((len(chunk), len(trial.measures), trial.width), np.nan), []
    for row, replicate in zip(values, chunk, strict=True):
        for cell, (label, measure) in zip(row, trial.measures.items(), strict=True):
            # Drawn afresh for each, so that one procedure cannot alter what the next one sees.
            rng = np.random.default_rng((seed, replicate))
            try:
                cell[:] = measure(draw_from(trial.scenario, rng), rng)
            except Exception as error:
                failures.append(_failure(trial, label, (seed, replicate), error))
    return values, failures


def _lost(trial: Trial, seed: int, chunk: range, error: BaseException) -> _Outcome:
    """Account for a task that the executor could not send or finish."""
    failures = [_failure(trial, label, (seed, i), error) for i in chunk for label in trial.measures]
    return np.full((len(chunk), len(trial.measures), trial.width), np.nan), failures


def _failure(trial: Trial, label: str, seed: tuple[int, int], error: BaseException) -> Failure:
    return Failure(trial.scenario.name, label, seed, f"{type(error).__name__}: {error}")


def mean_and_error(values: Floats) -> tuple[float, float]:
    """Return the mean and its Monte Carlo standard error; NaN where there is none."""
    with np.errstate(over="ignore", invalid="ignore"):
        mean = float(values.mean()) if len(values) else np.nan
        return mean, float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else np.nan
