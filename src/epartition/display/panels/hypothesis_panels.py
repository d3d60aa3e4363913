"""The hypotheses with their decisions: as estimates, as p-values, or as a matrix of pairs."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epartition._numeric import Floats, Indices, Mask
from epartition.display.figures import FAINT, INK, LINE, SMALL_FONT, STRONG, literal, wrapped
from epartition.display.hypothesis_table import claims, hypothesis_columns, statistics
from epartition.display.limits import COVERAGE, link_of, rule_in_words, scale_of
from epartition.display.panels.panel import (
    MOST_LABELS,
    Panel,
    RowPanel,
    font_for,
    inches,
    most_lines,
    widest,
)
from epartition.display.sentences import superiority
from epartition.spec.family import gates_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHUT = "#c4510a"
_SQUARE, _LEAST_SIDE = 0.14, 2.0  # inches
_PALE = "#e6e9ed"
_BELOW, _ABOVE = ("#8c3b00", "#f5b778"), ("#8fc1e9", "#08306b")  # each as its values rise
_MOST_OUTLINED = 60  # groups; more are drawn as an image, which keeps a file small
_FARTHEST = 1e30  # of a p-value from 1, or of an e-value


class _Decision(NamedTuple):
    """The hypotheses that fared in one way, and how they are drawn and explained."""

    label: str
    which: Mask
    marker: str
    colour: str
    face: str
    key: str


class _Decisions(RowPanel):
    """A row for each hypothesis, marked by its decision."""

    @cached_property
    def shown(self) -> Indices:
        """The hypotheses, from the top down."""
        return self.hypotheses

    @cached_property
    def shut(self) -> dict[int, list[int]]:
        """For each hypothesis behind a shut gate, those that it requires and are not rejected."""
        mask = self.analysis.mask
        return gates_of(self.analysis.evidence.family).shut(mask, ~mask)

    @cached_property
    def decisions(self) -> list[_Decision]:
        """Those that occur in any stratum."""
        evidence, mask = self.analysis.evidence, self.analysis.mask
        untested = ~mask & (False if evidence.untested is None else evidence.untested)
        shut = np.isin(np.arange(len(mask)), list(self.shut)) & ~untested
        yes, no = (
            ("differs", "not shown to differ") if evidence.pairs else ("rejected", "not rejected")
        )
        gate = "Squares: behind a shut gate, as a hypothesis that it requires is not rejected"
        every = [
            _Decision("rejected", mask, "o", STRONG, STRONG, f"Filled circles: {yes}"),
            _Decision(
                "not rejected",
                ~(mask | untested | shut),
                "o",
                FAINT,
                "white",
                f"Open circles: {no}",
            ),
            _Decision("gate shut", shut, "s", _SHUT, "white", gate),
            _Decision("untested", untested, "x", FAINT, "white", "Untested: no test was possible"),
        ]
        return [each for each in every if each.which.any()]

    def remarks(self) -> list[str]:
        """Say why a hypothesis could not be rejected."""
        evidence, mask = self.analysis.evidence, self.analysis.mask

        def remark(i: int) -> str:
            if i in self.shut:
                more = " …" if len(self.shut[i]) > 1 else ""
                return f"needs {literal(evidence.family.names[self.shut[i][0]])}{more}"
            untested = evidence.untested is not None and evidence.untested[i] and not mask[i]
            return "untested" if untested else ""

        return list(map(remark, self.shown[:MOST_LABELS]))

    def names(self, operator: str = "vs") -> list[str]:
        """Return the names of the hypotheses; of pairs, without a stratum and with any claim."""
        evidence = self.analysis.evidence
        if (pairs := evidence.pairs) is None:
            return [literal(evidence.family.names[i]) for i in self.shown]
        claimed, mask, labels = (
            claims(evidence),
            self.analysis.mask,
            self.labels(np.arange(len(pairs.groups))),
        )
        names = []
        for i, u, v in zip(
            self.shown, pairs.first[self.shown], pairs.second[self.shown], strict=True
        ):
            sign = operator
            if claimed and mask[i]:
                sign = ">" if claimed[i] == f"{pairs.groups[u]} > {pairs.groups[v]}" else "<"
            names.append(f"{labels[u]} {sign} {labels[v]}")
        return names

    def draw_marks(self, ax: "Axes", values: Floats, spread: Floats | None = None) -> None:
        """Draw each hypothesis at its value, and label the rows."""
        rows, size = np.arange(len(self.shown)), 4 if len(self.shown) <= MOST_LABELS else 1.5
        for label, which, marker, colour, face, _ in self.decisions:
            own = self.shown[which[self.shown]]
            bars = None if spread is None else spread[:, own]
            look: dict[str, Any] = {"fmt": marker, "color": colour, "mfc": face, "ms": size}
            look["rasterized"] = len(rows) > 10 * MOST_LABELS
            ax.errorbar(values[own], rows[which[self.shown]], xerr=bars, lw=1, label=label, **look)
        self.label_rows(ax, INK)

    def key(self) -> list[str]:
        """Explain the marks that occur."""
        return [f"{decision.key}." for decision in self.decisions]


class _Effects(NamedTuple):
    """How far apart each pair lies, in the terms that suit its test.

    Attributes
    ----------
    values, ends : ndarray
        One value for each hypothesis, and two rows for its limits.
    null : float
        The value for equal groups.
    operator : str
        What stands between the names of the two groups.
    """

    name: str
    values: Floats
    ends: Floats
    null: float
    operator: str


class Differences(_Decisions):
    """A row for each hypothesis, with its estimate and its limits."""

    @cached_property
    def effects(self) -> _Effects:
        """The superiority under rank tests, ratios if there are any, and else differences."""
        evidence = self.analysis.evidence
        columns, scale = hypothesis_columns(self.analysis, self.of_groups), scale_of(evidence)
        ends = np.array([columns["lower"], columns["upper"]])
        on_scale = f" ({link} scale)" if (link := link_of(evidence)) else ""
        if evidence.pairs is None or evidence.groups is None:
            return _Effects(f"estimate{on_scale}", columns["estimate"], ends, 0.0, "−")
        if evidence.superiority is not None:
            return _Effects("superiority", evidence.superiority, ends, 0.5, "vs")
        if scale and scale.to_ratio:
            ends = np.array([columns["ratio_lower"], columns["ratio_upper"]])
            return _Effects(scale.ratio, columns["ratio"], ends, 1.0, "/")
        name = f"difference of {evidence.groups.centre}s{on_scale}"
        return _Effects(name, columns["estimate"], ends, 0.0, "−")

    @cached_property
    def shown(self) -> Indices:
        """Pairs from the largest difference down, and other hypotheses in their own order."""
        own = self.hypotheses
        if self.analysis.evidence.pairs is None:
            return own
        return own[np.argsort(-self.effects.values[own], kind="stable")]

    def rows(self) -> tuple[list[str], list[str]]:
        """Return the names, and the remarks. Under separation a test may have no estimate."""
        remarks = self.remarks()
        for row, i in enumerate(self.shown[:MOST_LABELS]):
            if np.isnan(self.effects.values[i]) and not remarks[row]:
                remarks[row] = f"{'differs; ' if self.analysis.mask[i] else ''}no estimate"
        return self.names(self.effects.operator), remarks

    def draw(self, ax: "Axes") -> None:
        """Draw the estimates about a line at no effect."""
        name, values, ends, null, _ = self.effects
        ax.axvline(null, color=INK, linewidth=0.8)
        self.draw_marks(ax, values, np.abs(ends - values))
        ax.set_xscale("log" if null == 1 else "linear")
        if name == "superiority":
            ax.set(xlim=(-0.03, 1.03), xlabel=name)
        else:
            ax.set_xlabel(f"{name}\nbars: {COVERAGE:.0%} confidence for each alone")

    def key(self) -> list[str]:
        """Explain the marks, and the bars or the superiority."""
        evidence = self.analysis.evidence
        if self.effects.name == "superiority":
            return [*super().key(), f"Superiority is {superiority(evidence)}."]
        return [*super().key(), f"The bars are two-sided, {rule_in_words(evidence)}."]


class Strengths(_Decisions):
    """A row for each hypothesis of any family, at its p-value or its e-value."""

    @cached_property
    def evidence(self) -> tuple[str, Floats]:
        """The kind of the values, "p" or "e", and the values."""
        columns = statistics(self.analysis)
        kind = "p" if "p" in columns else "e"
        return kind, columns[kind]

    @cached_property
    def shown(self) -> Indices:
        """The family's own order; of more than can be named, the strongest first."""
        (kind, values), own = self.evidence, self.hypotheses
        if len(own) <= MOST_LABELS:
            return own
        return own[np.argsort(values[own] if kind == "p" else -values[own], kind="stable")]

    def rows(self) -> tuple[list[str], list[str]]:
        """Return the names; and the remarks, or else the tests."""
        if len(self.shown) > MOST_LABELS:
            return [""] * len(self.shown), []
        evidence, remarks = self.analysis.evidence, self.remarks()
        if evidence.test_names is not None and evidence.df1 is not None:
            for row, i in enumerate(self.shown):
                df = "" if np.isnan(evidence.df1[i]) else f", {evidence.df1[i]:.0f} df"
                remarks[row] = remarks[row] or evidence.test_names[i] + df
        return self.names(), remarks

    def draw(self, ax: "Axes") -> None:
        """Draw stronger evidence further to the right."""
        (kind, values), alpha = self.evidence, self.analysis.suite.alpha
        ax.axvline(alpha if kind == "p" else 1 / alpha, color=INK, linewidth=0.8, linestyle=":")
        self.draw_marks(ax, np.clip(values, 1 / _FARTHEST, _FARTHEST))
        ax.set(xscale="log", xlabel=f"{kind}-value" + (", unadjusted" if kind == "p" else ""))
        ax.xaxis.set_inverted(kind == "p")
        if len(self.shown) > MOST_LABELS:
            ax.set_ylabel(f"{len(self.shown):,} hypotheses, strongest first")

    def key(self) -> list[str]:
        """Explain the marks, and the line."""
        kind, values = self.evidence
        line = f"The dotted line, at {'alpha' if kind == 'p' else '1/alpha'}, decides nothing."
        beyond = np.any((values < 1 / _FARTHEST) | (values > _FARTHEST))
        ends = (
            f"Values beyond {1 / _FARTHEST:g} or {_FARTHEST:g} are drawn there." if beyond else ""
        )
        return [*super().key(), line, ends]


class Matrix(Panel):
    """All pairs as a triangle of squares, of which only the rejected ones have a colour."""

    def natural_width(self) -> float:
        """Give each square room for a label."""
        side = max(_SQUARE * len(self.stratum.shown), _LEAST_SIDE)
        return widest(self.labels(self.stratum.shown)) + side + 0.4

    def _names(self) -> list[str]:
        """Wrap the labels, if the squares are large enough for that."""
        names, room = self.labels(self.stratum.shown), 0.35 * self.width
        shorter = [wrapped(name, room) for name in names]
        fits = most_lines(shorter) * LINE * len(names) <= self.width - room - 0.2
        return shorter if fits else names

    def height(self) -> float:
        """Keep the squares square."""
        return max(self.width, widest(self._names()) + _LEAST_SIDE)

    def draw(self, ax: "Axes") -> None:
        """Draw each pair where the column of its earlier group meets the row of its later one."""
        from matplotlib.colors import ListedColormap

        evidence, shown, own = self.analysis.evidence, self.stratum.shown, self.hypotheses
        assert evidence.pairs is not None
        place, k = np.zeros(len(self.lineup.names), dtype=np.intp), len(shown)
        place[shown] = np.arange(k)
        u, v = place[evidence.pairs.first[own]], place[evidence.pairs.second[own]]
        shades, label = self._shades(np.where(u < v, 1.0, -1.0))
        rejected = self.analysis.mask[own]
        kept = ~rejected if evidence.untested is None else ~rejected & ~evidence.untested[own]

        def squares(chosen: Any, **colours: Any) -> Any:
            grid = np.full((k - 1, k - 1), np.nan)
            grid[np.maximum(u, v)[chosen] - 1, np.minimum(u, v)[chosen]] = shades[chosen]
            edges, many = np.arange(k) - 0.5, k > _MOST_OUTLINED
            lines: dict[str, Any] = {"edgecolors": "none" if many else "white", "linewidth": 0.3}
            return ax.pcolormesh(edges, edges, grid, rasterized=many, **lines, **colours)

        squares(kept, cmap=ListedColormap([_PALE]))
        if rejected.any():
            mesh = squares(rejected, **_colours(shades[rejected]))
            bar = ax.figure.colorbar(
                mesh, cax=ax.inset_axes((1.0 if k < 5 else 0.85, 0.55, 0.035, 0.42))
            )
            bar.set_label(label, fontsize=SMALL_FONT)
            bar.ax.yaxis.set_label_position("right" if k < 5 else "left")
            bar.ax.tick_params(labelsize=SMALL_FONT)
        names = self._names()
        ax.set_xticks(range(k - 1), names[:-1], rotation=90)
        ax.set_yticks(range(k - 1), names[1:])
        ax.set_ylim(k - 1.5, -0.5)
        ax.tick_params(length=0)
        ax.spines[:].set_visible(False)

    def _shades(self, turn: Floats) -> tuple[Floats, str]:
        """Return how far each column's group lies above its row's; `turn` is -1 for a second."""
        evidence, own = self.analysis.evidence, self.hypotheses
        columns = statistics(self.analysis)
        if evidence.groups is None:
            return -np.log10(np.maximum(columns["p"][own], 1e-300)), "−log₁₀ p"
        if evidence.superiority is not None:
            return turn * (evidence.superiority[own] - 0.5), "superiority of\ncolumn − ½"
        shades, on_scale = columns["estimate"], f"\n({link})" if (link := link_of(evidence)) else ""
        if evidence.means is not None and evidence.pairs is not None:
            # Under separation a difference is infinite, and gets the darkest shade of its sign.
            signs = np.sign(evidence.pairs.differences(evidence.means.sort_keys))
            darkest = np.nan_to_num(signs) * np.abs(np.nan_to_num(shades)).max()
            shades = np.where(np.isnan(shades), darkest, shades)
        return turn * shades[own], f"column − row{on_scale}"

    def fit(self, ax: "Axes") -> None:
        """Shrink the labels if the squares are small."""
        names = self._names()
        ax.tick_params(labelsize=font_for(min(inches(ax)) / (len(names) - 1) / most_lines(names)))

    def key(self) -> list[str]:
        """Explain the colours."""
        gaps = self.analysis.evidence.untested is not None or self.lineup.has_gaps(self.analysis)
        blank = " White: untested." if gaps else ""
        return [f"Coloured squares: the pair differs. Grey: not shown to differ.{blank}"]


def _colours(shades: Floats) -> dict[str, Any]:
    """Return blues for positive shades and oranges for negative ones, none of them pale."""
    from matplotlib.colors import LinearSegmentedColormap

    most, has_negative = float(np.abs(shades).max()) or 1.0, bool(shades.min() < 0)
    stops, colours = ([0, 0.5, 0.5, 1], _BELOW + _ABOVE) if has_negative else ([0, 1], _ABOVE)
    palette = LinearSegmentedColormap.from_list("signed", list(zip(stops, colours, strict=True)))
    return {"cmap": palette, "vmin": -most if has_negative else 0, "vmax": most}
