"""Compare procedures on the same draws."""

import functools
from collections import defaultdict
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epartition._checks import check_alpha
from epartition._interface import either
from epartition._numeric import Floats
from epartition.api.posthoc import worst_mistake
from epartition.api.result import Result, analysis_of
from epartition.display.figures import INK, check_plot, literal, new_figure, save
from epartition.display.formats.to_html import as_html
from epartition.display.formats.to_text import as_text
from epartition.display.output import Location
from epartition.display.sections import Fact, PrintedTable, Section
from epartition.engine.budget import check_budget
from epartition.spec.wording import joined
from epartition.study import catalogue
from epartition.study.catalogue import Entry, Own, Setting
from epartition.study.replicates import (
    Failure,
    Trial,
    draw_from,
    mean_and_error,
    read_scenarios,
    run_trials,
)
from epartition.study.scenarios import Draw, Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SEARCHED_UP_TO = 15
"""Hypotheses, for the simultaneous FDR by default."""

_MARKERS = "osD^vPX"
_RECORDED = ("rejected", "false", "power", "fdr", "fwer", "simultaneous_fdr", "exact")
_MEASURES = {
    "power": "power",
    "fdr": "FDR",
    "fwer": "FWER",
    "simultaneous_fdr": "simultaneous FDR",
    "exact": "exact",
}


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What `simulate` found.

    Attributes
    ----------
    alpha : float
    replicates, seed : int
    failures : tuple of Failure
        The runs that raised an error, each with its seed. The estimates leave them out.
    sizes : mapping
        The sizes of the groups, for each scenario that has groups.
    """

    alpha: float
    replicates: int
    seed: int
    failures: tuple[Failure, ...]
    _runs: Mapping[tuple[str, str], Floats]
    sizes: Mapping[str, tuple[int, ...]] | None = None

    def table(self) -> pd.DataFrame:
        """Tabulate the estimates.

        The measures are power (the share of the false hypotheses that are rejected), fdr, fwer,
        simultaneous_fdr, and exact (the share of searches that ended within the budget). One that
        is undefined, or was not found in every replicate, is NaN.

        Returns
        -------
        DataFrame
            scenario, procedure, measure, estimate, se, replicates and failed.
        """
        rows = []
        for (scenario, procedure), runs in self._runs.items():
            finished = runs[~np.isnan(runs[:, 0])]
            for measure in _MEASURES:
                estimate = mean_and_error(finished[:, _RECORDED.index(measure)])
                counts = len(finished), len(runs) - len(finished)
                rows.append((scenario, procedure, measure, *estimate, *counts))
        columns = ["scenario", "procedure", "measure", "estimate", "se", "replicates", "failed"]
        return pd.DataFrame(rows, columns=columns)

    def runs(self) -> pd.DataFrame:
        """Tabulate every replicate, for paired comparisons.

        Returns
        -------
        DataFrame
            A row for each scenario, procedure and replicate.
        """
        frames = {key: pd.DataFrame(runs, columns=_RECORDED) for key, runs in self._runs.items()}
        return pd.concat(frames, names=["scenario", "procedure", "replicate"]).reset_index()

    def plot(self, path: Location | None = None) -> "Axes":
        """Draw a panel for each measure, and save the figure if a `path` is given.

        Returns
        -------
        matplotlib Axes
            Those of the first panel.
        """
        titles = {key: title for key, title in _MEASURES.items() if key != "exact"}
        return _draw_measures(self.table(), titles, self.alpha, path)

    def __repr__(self) -> str:
        return as_text(self._sections())

    def _repr_html_(self) -> str:
        return as_html(self._sections())

    def _sections(self) -> list[Section]:
        table = self.table()
        cells = {
            "scenario": [key[0] for key in self._runs],
            "procedure": [key[1] for key in self._runs],
        }
        for measure, title in _MEASURES.items():
            own = table[table["measure"] == measure]
            if measure != "exact" or (own["estimate"] < 1).any():
                pairs = zip(own["estimate"], own["se"], strict=True)
                cells[title] = ["" if np.isnan(x) else f"{x:.3f} ± {se:.3f}" for x, se in pairs]
        caption = (
            f"alpha = {self.alpha:g}; {self.replicates:,} replicates with seed {self.seed}; ± one "
            "Monte Carlo standard error. A blank is undefined, or was not searched."
        )
        return [
            PrintedTable(cells, frozenset(_MEASURES.values()), caption),
            [*self._size_facts(), *failure_facts(self.failures)],
        ]

    def _size_facts(self) -> list[Fact]:
        texts = {
            name: f"{own[0]:,} in each group" if len(set(own)) == 1 else ", ".join(map(str, own))
            for name, own in (self.sizes or {}).items()
        }
        if len(set(texts.values())) == 1 and {name for name, _ in self._runs} == set(texts):
            return [Fact("Sizes", text) for text in set(texts.values())]
        return [Fact("Sizes", f"{text}, for {name}") for name, text in texts.items()]


def _draw_measures(
    table: pd.DataFrame, titles: Mapping[str, str], alpha: float, path: Location | None
) -> "Axes":
    """Draw a row for each scenario, a marker for each procedure and a panel for each measure."""
    check_plot(path)
    scenarios, procedures = table["scenario"].unique(), table["procedure"].unique()
    known = set(table.dropna(subset="estimate")["measure"])
    measures = [measure for measure in titles if measure in known] or ["power"]
    height = 1.9 + len(scenarios) * (0.25 + 0.13 * len(procedures))
    figure = new_figure(2.5 + 2.8 * len(measures), height, to_file=path is not None)
    axes: list[Axes] = list(figure.subplots(1, len(measures), sharey=True, squeeze=False)[0])
    rows = np.arange(len(scenarios))
    for ax, measure in zip(axes, measures, strict=True):
        for place, procedure in enumerate(procedures):
            own = table[(table["measure"] == measure) & (table["procedure"] == procedure)]
            shift = 0.8 * ((place + 0.5) / len(procedures) - 0.5)
            style = f"C{place % 10}{_MARKERS[place % len(_MARKERS)]}"
            errors = 2 * own["se"].to_numpy()
            ax.errorbar(own["estimate"].to_numpy(), rows + shift, xerr=errors, fmt=style, ms=4)
        if measure != "power":
            ax.axvline(alpha, color=INK, linewidth=0.8, linestyle=":")
        for boundary in rows[1:] - 0.5:
            ax.axhline(boundary, color="0.88", linewidth=0.8)
        ax.set_xlim(left=0)
        ax.set_title(titles[measure], fontsize="medium")
    axes[0].set_yticks(rows, [literal(name) for name in scenarios])
    axes[0].set_ylim(len(scenarios) - 0.5, -0.5)
    labels = [literal(name) for name in procedures]
    handles: list[Any] = axes[0].containers
    figure.legend(handles, labels, loc="outside upper center", ncols=6, frameon=False)
    note = f"bars: ± 2 Monte Carlo standard errors; dotted line: alpha = {alpha:g}"
    figure.supxlabel(note, fontsize="small")
    if path is not None:
        save(figure, path)
    return axes[0]


def failure_facts(failures: tuple[Failure, ...], most: int = 10) -> list[Fact]:
    """Describe each of the first errors once, with its seeds, and count the rest."""
    seeds = defaultdict(list)
    for failure in failures:
        seeds[failure.procedure, failure.scenario, failure.error].append(failure.seed)
    texts = [
        f"{procedure} on {scenario}, seed {joined(own, most=3)}: {error}"
        for (procedure, scenario, error), own in islice(seeds.items(), most)
    ]
    if len(seeds) > most:
        where = either("failures", "the output of --format json")
        texts.append(f"and {len(seeds) - most:,} other errors, all in {where}")
    return [Fact("Failed", text) for text in texts]


def simulate(
    scenarios: Scenario | Iterable[Scenario],
    procedures: Iterable[str | Own] | Mapping[str, str | Own] | None = None,
    *,
    replicates: int = 1000,
    alpha: float = 0.05,
    seed: int = 0,
    simultaneous: bool | None = None,
    executor: Executor | None = None,
    budget: float | None = None,
) -> Study:
    """Estimate the power and the error rates of procedures, on the same draws.

    Parameters
    ----------
    scenarios : Scenario or list of Scenario
    procedures : list or mapping of labels, optional
        Names: "calibrated", "by+", "bh+", "ebh+", "su+", "intervals", "tukey+" and "holm+", each
        also with the suffix "-unrestricted"; "bh", "bky", "by", "su", "ebh", "holm", "tukey",
        "regwq" and, for a family with a control, "dunnett". In a one-way layout a suffix picks the
        test and the claim, as in "calibrated-welch", "by+-rank", "calibrated-signed-rank",
        "bh-signs" or "calibrated-greater". Or your own functions from a `Draw` to a `Suite`, a
        `Result` or a mask. By default, the usual ones that fit.
    replicates : int
    alpha : float
    seed : int
        It fixes the results, whatever the executor and its number of workers.
    simultaneous : bool, optional
        Whether to search all admissible sets for the worst false discovery proportion. By default
        that is done for up to 15 hypotheses.
    executor : concurrent.futures.Executor, optional
        Such as a ``ProcessPoolExecutor``, or Dask's ``Client.get_executor()``.
    budget : number, optional
        The work allowed for each search.

    Returns
    -------
    Study
        The estimates with their Monte Carlo errors, and any failures.

    Examples
    --------
    >>> from epartition import study
    >>> found = study.simulate(study.one_way([0, 0, 9]), ["by+", "tukey"], replicates=20)
    >>> found.table().query("measure == 'power'")["estimate"].tolist()
    [1.0, 1.0]
    """
    listed, alpha = read_scenarios(scenarios), check_alpha(alpha)
    check_budget(budget, 0)
    entries = catalogue.choose(procedures, {each: _example(each) for each in listed})
    trials = []
    for scenario in listed:
        searched = len(scenario.family) <= SEARCHED_UP_TO if simultaneous is None else simultaneous
        shared = Setting(scenario.family, alpha, budget), scenario, searched
        measures = {
            key: functools.partial(_measure, each, *shared) for key, each in entries.items()
        }
        trials.append(Trial(scenario, dict(measures), len(_RECORDED)))
    values, failures = run_trials(trials, replicates, seed, executor)
    runs = {
        (scenario.name, label): own[:, place]
        for scenario, own in zip(listed, values, strict=True)
        for place, label in enumerate(entries)
    }
    sizes = {scenario.name: scenario.sizes for scenario in listed if scenario.sizes}
    return Study(alpha, replicates, seed, failures, runs, sizes)


def _example(scenario: Scenario) -> Draw | None:
    try:
        return draw_from(scenario, np.random.default_rng(0))
    except Exception:  # the replicates in which it happens will report it
        return None


def _measure(
    entry: Entry,
    at: Setting,
    scenario: Scenario,
    searched: bool,
    draw: Draw,
    rng: np.random.Generator,
) -> list[float]:
    """Return the values of `_RECORDED`."""
    answer, true = entry.run(draw, at), scenario.truth
    findable = int(np.count_nonzero(~true))
    if entry.route and entry.route.claim:
        true, findable = entry.route.truth(draw, np.asarray(scenario.means))
    if isinstance(answer, Result):
        mask, exact = answer.mask, answer.exact
        worst = worst_mistake(analysis_of(answer), true) if searched else np.nan
    else:
        mask, exact, worst = answer, True, np.nan
    rejected, false = int(mask.sum()), int(mask[true].sum())
    power = (rejected - false) / findable if findable else np.nan
    return [rejected, false, power, false / max(rejected, 1), false > 0, worst, exact]
