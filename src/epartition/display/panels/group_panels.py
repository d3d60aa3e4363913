"""The groups with their observations, their means or medians, and marks of which differ."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from epartition._numeric import Floats
from epartition.display.figures import FAINT, INK, STRONG, literal
from epartition.display.limits import COVERAGE, Estimates, link_of, rule_in_words, scale_of
from epartition.display.panels.panel import (
    Panel,
    RowPanel,
)
from epartition.display.sentences import control_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 200  # for each group of a row; an upright group shows more


class GroupPanel(Panel):
    """What the panels of groups share. Everything is drawn on the response's own scale."""

    most_points = _MOST_POINTS

    @cached_property
    def centres(self) -> Floats:
        """Three rows: each group's mean or median, and its lower and upper limits, or NaN."""
        groups = self.lineup.groups
        assert groups is not None
        limits = Estimates(groups.centres, groups.se, groups.df).limits().values()
        return self._back(np.array([groups.centres, *limits]))

    @cached_property
    def samples(self) -> dict[int, Floats]:
        """The observations of the stratum's groups; of very many, evenly spaced quantiles."""
        thinned, is_transformed = {}, self.analysis.evidence.observed is not None
        for group in self.stratum.shown.tolist():
            sample = np.sort(self._all_samples[group])
            places = np.linspace(0, len(sample) - 1, min(len(sample), self.most_points))
            values = sample[np.rint(places).astype(np.intp)]
            thinned[group] = self._back(values) if is_transformed else values
        return thinned

    @property
    def _all_samples(self) -> Any:
        evidence = self.analysis.evidence
        source = evidence.observed or evidence.means
        none = [np.empty(0)] * len(self.lineup.names)
        return none if source is None or source.samples is None else source.samples

    def _back(self, values: Floats) -> Floats:
        scale = scale_of(self.analysis.evidence)
        with np.errstate(over="ignore"):
            return values if scale is None else scale.back(values)

    @cached_property
    def is_logarithmic(self) -> bool:
        """Whether logs were compared, and nothing that is drawn is 0, as a count may be."""
        scale = scale_of(self.analysis.evidence)
        raw = self._all_samples if self.analysis.evidence.observed is None else []
        has_zero = any(np.any(values <= 0) for values in [self.centres, *raw])
        return scale is not None and scale.name in ("log", "log2", "log10") and not has_zero

    @cached_property
    def control(self) -> str | None:
        """The label of the group with which every other is compared, if there are no letters."""
        evidence, lineup = self.analysis.evidence, self.lineup
        if evidence.pairs is None or lineup.together is not None:
            return None
        asked, label = len(evidence.family) + evidence.pairs.left_out, control_of(evidence)
        with_all = label is not None and asked == len(lineup.names) - len(lineup.strata)
        return literal(label) if with_all else None

    def stars(self) -> list[str]:
        """Mark each group that differs from the control."""
        pairs = self.analysis.evidence.pairs
        assert pairs is not None
        differing = set(pairs.first[self.analysis.mask].tolist())
        return ["*" if i in differing else "" for i in range(len(self.lineup.names))]

    def axis_names(self) -> tuple[str, str]:
        """Say what the groups are, and what is measured. A wide table names neither."""
        evidence, lineup = self.analysis.evidence, self.lineup
        measure = "" if lineup.unnamed else literal(lineup.response)
        if evidence.means is not None and evidence.means.slope:
            of = f" of {measure}" if measure else ""
            measure = f"slope{of} in {literal(evidence.means.slope)}"
        if not measure and lineup.groups is not None:
            measure = "measurement" if evidence.observed else lineup.groups.centre
        if (link := link_of(evidence)) and not scale_of(evidence):
            measure += f" ({link} scale)"
        return "" if lineup.factor == "group" else literal(lineup.factor), measure

    def draw_group(
        self, ax: "Axes", group: int, place: float, *, upright: bool, room: float = 1, **look: Any
    ) -> None:
        """Draw a group's observations, spread over a part of its `room`, and then its centre."""
        values, (centre, *ends) = self.samples[group], self.centres[:, group]
        spread = place + ((np.arange(len(values)) * 0.618 + 0.25) % 1 - 0.5) * 0.55 * room
        if len(values):
            x, y = (spread, values) if upright else (values, spread)
            area, alpha = 10 if len(values) < 100 else 3, 0.3 if look else 0.8
            ax.scatter(x, y, area, color=look.get("color", FAINT), alpha=alpha, linewidths=0)
        if not np.isnan(bar := np.abs(np.array(ends) - centre)).any():
            look["yerr" if upright else "xerr"] = bar[:, np.newaxis]
        at = (place, centre) if upright else (centre, place)
        look = {"marker": "o", "color": INK} | look
        ax.errorbar(at[0], at[1], ms=3.5, lw=1, capsize=2, **look)

    def key_to_groups(self) -> list[str]:
        """Say what the points, the bars and the axis show."""
        evidence, groups = self.analysis.evidence, self.lineup.groups
        assert groups is not None
        centre = f"Bold marks: {groups.centre}s"
        if scale := scale_of(evidence):
            centre += f", transformed back from the {scale.name} scale"
        if not np.isnan(groups.se).all():
            about = "approximate " if "approximate" in rule_in_words(evidence) else ""
            centre += f", with {about}{COVERAGE:.0%} confidence limits for each alone"
        if groups.mean_rank is not None:
            centre += "; the tests compare ranks"
        most = max(map(len, self._all_samples))
        points = "observations" if most <= self.most_points else f"{self.most_points:,} quantiles"
        sentences = [f"Faint points: {points}." if most else "", f"{centre}."]
        return [*sentences, "The axis is logarithmic." if self.is_logarithmic else ""]

    def key_to_marks(self) -> str:
        """Say what a star over one group means, or a shared letter; nothing if there is neither."""
        if self.control is not None:
            return f"A star marks a group that differs from {self.control}."
        if self.lineup.together is None:
            return ""
        means = self.analysis.evidence.means
        within = f" for one {literal(means.by)}" if means and means.strata else ""
        gaps = "; untested pairs share none" if self.lineup.has_gaps(self.analysis) else ""
        return f"Groups that share a letter{within} were not shown to differ{gaps}."


class MeanRows(GroupPanel, RowPanel):
    """A row for each group, with its letters or its star."""

    def rows(self) -> tuple[list[str], list[str]]:
        """Return the labels, and the letters or stars."""
        shown, marks = self.stratum.shown, self.lineup.letters(aligned=True)
        if marks is not None and max(map(len, marks)) > 12:
            marks = self.lineup.letters()
        if self.control is not None:
            stars = zip(self.stars(), map(literal, self.lineup.labels), strict=True)
            marks = ["control" if label == self.control else star for star, label in stars]
        return self.labels(shown), [] if marks is None else [marks[i] for i in shown]

    def draw(self, ax: "Axes") -> None:
        """Draw the groups from the top down."""
        for row, group in enumerate(self.stratum.shown):
            self.draw_group(ax, group, row, upright=False)
        self.label_rows(ax, STRONG, "monospace")
        factor, measure = self.axis_names()
        ax.set(xlabel=measure, ylabel=factor, xscale="log" if self.is_logarithmic else "linear")

    def key(self) -> list[str]:
        """Explain the letters or the stars, and the groups."""
        return [self.key_to_marks(), *self.key_to_groups()]
