"""The group size at which a wanted power is reached.

A test that rejects each pair beyond one critical value has a power that the noncentral t gives
exactly. Tukey's, Dunnett's and the unadjusted t test are such tests. Our methods are simulated,
with those as control variates, and between the sizes that were simulated each is followed as the
t test at the level that gives it the same power.
"""

import functools
import itertools
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtri, stdtr, stdtrit

from epartition._checks import Name, as_floats, check_alpha, is_number, labels_of, require
from epartition._interface import either, option
from epartition._numeric import Floats, Indices
from epartition._progress import Progress
from epartition.api.comparisons import pairwise_from_summary
from epartition.display import figures
from epartition.display.formats.to_html import as_html
from epartition.display.formats.to_text import as_text
from epartition.display.output import Location
from epartition.display.sections import Fact, PrintedTable, Section
from epartition.errors import EpartitionWarning, InputError
from epartition.estimates.pairs import Pairs, choose_pairs
from epartition.read.labels import find_group
from epartition.study.replicates import check_replicates
from epartition.suites.calibration.complete_null import max_t_tail, sidak_threshold
from epartition.suites.methods import find_method

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_USUAL = ("calibrated", "tukey+")
_LARGEST = 10_000_000  # observations in a group
_CURVE_POINTS, _CURVE_SHARE = 6, 8  # each point has one in this many of the replicates
_LEAST_REPLICATES = 80
_NEAR, _MOST_ROUNDS = 0.1, 4  # a size this near to the one simulated is not simulated again
_LEAST_LOG_LEVEL = -60.0


class _Point(NamedTuple):
    """A method's power at one size, with its Monte Carlo standard error."""

    method: str
    n: int
    power: float
    se: float


@dataclass(frozen=True, eq=False)
class _Layout:
    """Groups of one size, with `means` in units of the sd. The `counted` pairs make the power."""

    means: Floats
    pairs: Pairs
    control: Name | None
    counted: Indices
    alpha: float

    def df(self, n: int) -> int:
        """Return the degrees of freedom of the pooled variance."""
        return len(self.means) * (n - 1)

    def t_test_power(self, n: int, level: float) -> float:
        """Return the exact power of two-sided t tests at this level."""
        from scipy.stats import nct

        shifts = np.abs(self.pairs.differences(self.means)[self.counted]) * np.sqrt(n / 2)
        df, shifts = self.df(n), np.minimum(shifts, 1e4)
        critical = -stdtrit(df, level / 2)
        return float(np.mean(nct.sf(critical, df, shifts) + nct.sf(critical, df, -shifts)))

    @functools.cached_property
    def classical_level(self) -> Callable[[int], float]:
        """The level at which Tukey's or Dunnett's test compares each pair, by the size."""
        from scipy.optimize import brentq

        @functools.cache
        def level(n: int) -> float:
            _, tail = max_t_tail(self.pairs.weights(), np.eye(len(self.means)), self.df(n))
            least = sidak_threshold(self.alpha, len(self.pairs.first))
            if tail is None or len(self.pairs.first) == 1 or self.alpha == 1:
                return least

            def excess(log_level: float) -> float:
                return tail(-float(stdtrit(self.df(n), np.exp(log_level) / 2))) - self.alpha

            return float(np.exp(brentq(excess, np.log(least / 2), np.log(self.alpha), xtol=1e-7)))

        return level

    def classical_power(self, n: int) -> float:
        """Return the exact power of Tukey's or Dunnett's test."""
        return self.t_test_power(n, self.classical_level(n))

    def equivalent_level(self, point: _Point) -> float:
        """Return the level at which t tests would have this power."""
        from scipy.optimize import brentq

        def excess(log_level: float) -> float:
            return self.t_test_power(point.n, np.exp(log_level)) - point.power

        if excess(_LEAST_LOG_LEVEL) >= 0 or point.power > 1 - 1e-9:  # any level would do
            return self.classical_level(point.n) if point.power > 0.5 else np.exp(_LEAST_LOG_LEVEL)
        return float(np.exp(brentq(excess, _LEAST_LOG_LEVEL, 0.0, xtol=1e-9)))

    def simulate(
        self, method: str, n: int, replicates: int, seed: int, tick: Callable[[], None]
    ) -> _Point:
        """Estimate a method's power. Every size and method sees the same random numbers."""
        k, df, found = len(self.means), self.df(n), np.empty((replicates, 3))
        levels = np.array([self.alpha, self.classical_level(n)])
        for replicate, shares in enumerate(found):
            rng = np.random.default_rng((seed, replicate))
            means = self.means + rng.standard_normal(k) / np.sqrt(n)
            sd = float(np.sqrt(chdtri(df, rng.random()) / df))
            by_group = dict(zip(self.pairs.groups, means, strict=True))
            result = pairwise_from_summary(
                by_group, sd, n, self.alpha, method=method, control=self.control
            )
            p = 2 * stdtr(df, -np.abs(self.pairs.differences(means)) / sd * np.sqrt(n / 2))
            shares[:] = np.mean(np.vstack([result.mask, p <= levels[:, None]])[:, self.counted], 1)
            tick()
        # Regress the method's shortfall from the unadjusted tests on the errors of the known two.
        known = np.array([self.t_test_power(n, level) for level in levels])
        errors, shortfall = found[:, 1:] - known, found[:, 1] - found[:, 0]
        slopes = np.linalg.lstsq(errors - errors.mean(axis=0), shortfall, rcond=1e-9)[0]
        adjusted = known[0] - shortfall + errors @ slopes
        se = float(adjusted.std(ddof=3) / np.sqrt(replicates))
        # One pair is a t test. With more, draws that all agree with a known test prove little.
        se = 0.0 if len(self.pairs.first) == 1 and se < 1e-12 else max(se, 1 / replicates)
        return _Point(method, n, float(np.clip(adjusted.mean(), 0, 1)), se)


def _least_size(power_at: Callable[[int], float], wanted: float) -> int:
    """Return the least group size with the wanted power, which must rise with the size."""
    low, high = 1, 2
    while power_at(high) < wanted:
        if high > _LARGEST:
            raise InputError(
                f"the differences are so small against the sd that no group of {_LARGEST:,} or "
                f"fewer has the power; check the units of {option('means')} and {option('sd')}"
            )
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if power_at(middle) < wanted else (low, middle)
    return high


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What `sample_size` found.

    Attributes
    ----------
    n : int
        The size of each group, under the first of the methods.
    power, se : float
        That method's power at this size, and its Monte Carlo standard error.
    """

    n: int
    power: float
    se: float
    _wanted: float
    _rows: tuple[dict[str, Any], ...]
    _curve: tuple[_Point, ...]
    _facts: tuple[Fact, ...]

    def table(self) -> pd.DataFrame:
        """Tabulate the size that each method needs.

        Returns
        -------
        DataFrame
            method, the rate that it controls, n, its power there, the Monte Carlo se of that, and
            the sizes n_lower and n_upper that are two such errors away.
        """
        return pd.DataFrame(self._rows)

    def curve(self) -> pd.DataFrame:
        """Tabulate the power at several sizes.

        Returns
        -------
        DataFrame
            method, n, power and se.
        """
        return pd.DataFrame(self._curve)

    def plot(self, path: Location | None = None) -> "Axes":
        """Draw the power against the size, and save the figure if a `path` is given.

        Returns
        -------
        matplotlib Axes
            Those of the curves.
        """
        figures.check_plot(path)
        said = " ".join(
            f"{fact.label}: {figures.literal(fact.text, whole=True)}." for fact in self._facts[:2]
        )
        caption = f"{said} Bars: ± 2 Monte Carlo standard errors. Dotted: the power wanted."
        figure = figures.new_figure(figures.COLUMN, 2.6, to_file=path is not None, caption=caption)
        ax, curve = figure.subplots(), self.curve()
        for row, marker in zip(self._rows, "os^DvPX" * len(self._rows), strict=False):
            own, label = curve[curve["method"] == row["method"]], "{method} ({rate}): {n:,}"
            n, power, se = (own[key].to_numpy() for key in ("n", "power", "se"))
            ax.errorbar(n, power, 2 * se, marker=marker, ms=3, lw=1, label=label.format(**row))
        ax.axhline(self._wanted, color=figures.INK, linewidth=0.8, linestyle=":")
        ax.set_xlabel("observations in each group", fontsize=figures.FONT)
        ax.set_ylabel("power", fontsize=figures.FONT)
        ax.set_ylim(0, 1.02)
        ax.locator_params("x", nbins=5, integer=True)
        ax.tick_params(labelsize=figures.FONT)
        ax.spines[["top", "right"]].set_visible(False)
        ax.legend(loc="lower right", frameon=False, fontsize=figures.FONT)
        if path is not None:
            figures.save(figure, path)
        return ax

    def __repr__(self) -> str:
        return as_text(self._sections())

    def _repr_html_(self) -> str:
        return as_html(self._sections())

    def _sections(self) -> list[Section]:
        rows, sizes = self._rows, sorted({point.n for point in self._curve})
        needs = {
            "method": [row["method"] for row in rows],
            "controls": [row["rate"] for row in rows],
            "n per group": [f"{row['n']:,}" for row in rows],
            "power": ["{power:.3f} ± {se:.4f}".format(**row) for row in rows],
            "n within 2 se": ["{n_lower:,} to {n_upper:,}".format(**row) for row in rows],
        }
        needs["power"][-1], needs["n within 2 se"][-1] = f"{rows[-1]['power']:.3f}, exact", ""
        caption = "± one Monte Carlo standard error (se)."
        texts = {(point.method, point.n): f"{point.power:.2f}" for point in self._curve}
        sizes = [n for n in sizes if all((method, n) in texts for method in needs["method"])]
        curve = {"n per group": [f"{n:,}" for n in sizes]}
        curve |= {method: [texts[method, n] for n in sizes] for method in needs["method"]}
        roughest = max(point.se for point in self._curve)
        headline = (
            f"{self.n:,} in each group give a power of {self._wanted:g}, by {rows[0]['method']}"
        )
        return [
            [Fact("", headline)],
            PrintedTable(needs, frozenset({"n per group", "n within 2 se"}), caption),
            PrintedTable(
                curve, frozenset(curve), f"The power curve; each se is at most {roughest:.3f}."
            ),
            self._facts,
        ]


def sample_size(
    means: Any,
    sd: float,
    power: float = 0.8,
    *,
    alpha: float = 0.05,
    control: Name | None = None,
    pair: Sequence[Name] | None = None,
    method: str | Iterable[str] | None = None,
    replicates: int = 800,
    seed: int = 0,
) -> Plan:
    """Find how many observations each group needs, for two-sided t tests on the pooled variance.

    Parameters
    ----------
    means : sequence, mapping or Series
        The true means. The groups of a sequence are called 1, 2, ….
    sd : float
        Of the observations within a group, which are independent and normal.
    power : float
        The power wanted: the expected share of the pairs with unequal means that are found.
    alpha : float
    control : label, optional
        Compare each other group with this one, in place of all pairs.
    pair : (label, label), optional
        Let the power be the chance of finding this one pair, though all are still tested.
    method : str or list of str, optional
        By default "calibrated" and "tukey+". Tukey's or Dunnett's test is shown beside them.
    replicates : int
        The data sets simulated at each method's final size; its curve takes about as many again.
    seed : int

    Returns
    -------
    Plan
        Its `n` is the size of each group under the first method.

    Examples
    --------
    >>> from epartition import study
    >>> study.sample_size([0, 1], sd=1, replicates=80).n
    17
    """
    if not (is_number(power) and check_alpha(alpha) < power < 1):
        raise InputError(f"the power must lie between alpha and 1, such as 0.8; got {power!r}")
    check_replicates(replicates, seed, least=_LEAST_REPLICATES)
    names = [method] if isinstance(method, str) else _USUAL if method is None else method
    methods = [find_method(name, for_pairs=True) for name in dict.fromkeys(names or _USUAL)]
    layout = _read_layout(means, sd, control, pair, alpha)
    n = _least_size(layout.classical_power, power)
    sizes = _sizes_of_curve(layout, power, n)
    few, rows, curve = max(replicates // _CURVE_SHARE, 20), [], []
    total = len(methods) * (len(sizes) * few + replicates)
    with Progress("Planning", total) as progress, warnings.catch_warnings():
        warnings.simplefilter("ignore", EpartitionWarning)
        done = itertools.count(1)
        for each in methods:
            run = functools.partial(
                layout.simulate, each.name, seed=seed, tick=lambda: progress.show(next(done))
            )
            points = [run(size, few) for size in sizes]
            in_full = functools.cache(functools.partial(run, replicates=replicates))
            row = _settled(layout, points, in_full, power)
            rows.append({"method": each.name, "rate": each.rate} | row)
            final = _Point(each.name, row["n"], row["power"], row["se"])
            curve += sorted({point.n: point for point in [*points, final]}.values())
    name = "Tukey's test" if control is None else "Dunnett's test"
    row = {"n": n, "power": layout.classical_power(n), "se": 0.0, "n_lower": n, "n_upper": n}
    rows.append({"method": name, "rate": "FWER"} | row)
    curve += [_Point(name, m, layout.classical_power(m), 0.0) for m in sorted({*sizes, n})]
    facts = _described(layout, sd, pair is not None)
    first: dict[str, Any] = rows[0]
    return Plan(first["n"], first["power"], first["se"], power, tuple(rows), tuple(curve), facts)


def _sizes_of_curve(layout: _Layout, wanted: float, classical: int) -> list[int]:
    """Span the sizes from half the wanted power to well beyond the classical test's size."""
    smallest = _least_size(lambda n: layout.t_test_power(n, layout.alpha), wanted / 2)
    sizes = np.geomspace(max(smallest, classical / 20), 1.6 * classical + 1, _CURVE_POINTS)
    return sorted({round(size) for size in sizes.tolist()})


def _settled(
    layout: _Layout, curve: list[_Point], simulate: Callable[[int], _Point], wanted: float
) -> dict[str, Any]:
    """Simulate in full at the size that the curve points to, until that size stays put."""

    def size_from(point: _Point, shift: float = 0.0) -> int:
        level = layout.equivalent_level(point._replace(power=point.power + shift))
        return _least_size(lambda n: layout.t_test_power(n, level), wanted)

    point = min(curve, key=lambda point: abs(point.power - wanted))
    n = size_from(point)
    for _ in range(_MOST_ROUNDS):
        point = simulate(n)
        if abs((n := size_from(point)) - point.n) <= _NEAR * n:
            break
    return {
        "n": n,
        "power": layout.t_test_power(n, layout.equivalent_level(point)),
        "se": point.se,
        "n_lower": size_from(point, 2 * point.se),
        "n_upper": size_from(point, -2 * point.se),
    }


def _read_layout(means: Any, sd: float, control: Any, pair: Any, alpha: float) -> _Layout:
    values = as_floats("mean", means)
    groups = tuple(labels_of(means) or range(1, len(values) + 1))
    require(np.isfinite(values), "a mean must be finite", values, groups)
    if not (is_number(sd) and 0 < sd < np.inf):
        raise InputError(f"the sd must be one positive number, for all groups; got {sd!r}")
    pairs = choose_pairs(groups, control)
    with np.errstate(over="ignore"):
        scaled = (values - np.median(values)) / sd
    require(
        np.abs(scaled) < 1e6, "a mean must lie within a million sds of the others", values, groups
    )
    counted = np.flatnonzero(pairs.differences(scaled) != 0)
    if not len(counted):
        raise InputError("the means are all equal, so there is no difference to find")
    if pair is not None:
        named = [*pair] if isinstance(pair, Iterable) and not isinstance(pair, str) else []
        if len(named) != 2:
            raise InputError(
                f"{option('pair')} takes two groups, such as {either('(1, 3)', '1,3')}"
            )
        ends = {find_group("group", end, groups) for end in named}
        counted = np.array([i for i in counted if {pairs.first[i], pairs.second[i]} == ends])
        if not len(counted):
            raise InputError(
                f"{option('pair')} must name two groups that are compared, and whose means differ; "
                f"got {named[0]} and {named[1]}"
            )
    return _Layout(scaled, pairs, control, counted, alpha)


def _described(layout: _Layout, sd: float, one_pair: bool) -> tuple[Fact, ...]:
    pairs, count = layout.pairs, len(layout.counted)
    if one_pair or count == 1:
        power = f"the chance of finding that {pairs.family.names[layout.counted[0]]} differs"
    else:
        power = f"the average over the {count:,} pairs whose means differ, not that of finding all"
    compared = "all pairs" if layout.control is None else f"each with group {layout.control}"
    design = f"{len(pairs.groups):,} groups, {compared}, two-sided, at alpha = {layout.alpha:g}"
    return (
        Fact("Power", power),
        Fact("Design", design),
        Fact("Assumes", f"independent, normal observations with an sd of {sd:g} in every group"),
    )
