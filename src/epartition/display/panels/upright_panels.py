"""Upright groups, as a journal prints them: under brackets or letters, or as crossed lines."""

import itertools
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epartition._checks import Name
from epartition.display.figures import FONT, INK, LINE, STRONG, literal, wrapped
from epartition.display.lineup import Lineup
from epartition.display.panels.group_panels import GroupPanel
from epartition.display.panels.panel import (
    FRAME,
    font_for,
    inches,
    most_lines,
    space_numbers,
    widest,
)
from epartition.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_UPRIGHT_POINTS = 2_000
_FEW_TIERS, _MOST_TIERS, _TIER = 7, 40, 0.15  # of brackets, and the inches between two
_COLOURS = (STRONG, "#c4510a", "#11795c", "#8a3f94", "#7a6000", INK, "#2a8fb8", "#b0305c")
_MARKERS = "os^Dv"


class _Bracket(NamedTuple):
    left: float
    right: float
    tier: int


class Upright(GroupPanel):
    """Groups in the user's order, under brackets or, in place of many, letters or stars."""

    shared_axis = "y"
    most_points = _MOST_UPRIGHT_POINTS
    prefers_brackets = True
    room = 1.0
    """The distance between two neighbouring groups."""

    @cached_property
    def places(self) -> dict[int, float]:
        """Where each group stands: in the order of the labels, not of the means."""
        return {group: float(x) for x, group in enumerate(sorted(self.stratum.shown))}

    def tick_labels(self) -> list[str]:
        """Return the labels of the horizontal axis."""
        return self.labels(np.array([*self.places]))

    @cached_property
    def marks(self) -> list[str] | None:
        """Each group's letters or star; None if there are brackets instead."""
        if self.prefers_brackets and self._most_tiers() <= _FEW_TIERS:
            return None
        return self.lineup.letters() if self.control is None else self.stars()

    def _most_tiers(self) -> int:
        """Return the most in any stratum, so that all strata are marked in the same way."""
        orders = (sorted(stratum.shown) for stratum in self.lineup.strata)
        stacks = (self._stacked({g: x for x, g in enumerate(order)}) for order in orders)
        return max((bracket.tier + 1 for stack in stacks for bracket in stack), default=0)

    def _stacked(self, places: dict[int, float]) -> list[_Bracket]:
        """Put each rejected pair above the shorter ones that it overlaps, until they are many."""
        pairs, mask = self.analysis.evidence.pairs, self.analysis.mask
        ends = () if pairs is None else zip(pairs.first[mask], pairs.second[mask], strict=True)
        spans = [sorted((places[u], places[v])) for u, v in ends if u in places]
        stack: list[_Bracket] = []
        for left, right in sorted(spans, key=lambda span: (span[1] - span[0], span)):
            taken = {each.tier for each in stack if each.left < right and left < each.right}
            stack.append(_Bracket(left, right, min({*range(len(taken) + 1)} - taken)))
            if stack[-1].tier >= _MOST_TIERS:
                break
        return stack

    @cached_property
    def brackets(self) -> list[_Bracket]:
        """Those of this stratum."""
        stack = [] if self.marks is not None else self._stacked(self.places)
        if stack and stack[-1].tier >= _MOST_TIERS:
            raise InputError(
                "so many pairs differ that brackets cannot be read; draw the differences"
            )
        return stack

    def natural_width(self) -> float:
        """Give a few groups more room each than many."""
        count = len(self.tick_labels()) / self.room
        return FRAME + max(1.1, min(0.36 * count, 2.7), 0.16 * count)

    def height(self) -> float:
        """Add the room of the labels below, and of the marks above."""
        across = self.width - FRAME
        labels, _, turn = self._arranged_labels(across)
        below = widest(labels) * np.sin(np.radians(turn)) + LINE * (most_lines(labels) - 1)
        return float(min(1.7, 0.7 * self.width + 0.2) + FRAME + below + self._headroom(across))

    def _arranged_labels(self, across: float) -> tuple[list[str], float, float]:
        """Return the labels, their font and their angle: level, if they can be wrapped to fit."""
        labels = self.tick_labels()
        pitch = across / len(labels)
        level = [wrapped(label, pitch - 0.03) for label in labels]
        words = [word for label in labels for word in label.replace(":", ": ").split()]
        if most_lines(level) <= 4 and widest(words) <= pitch - 0.03:
            return level, FONT, 0
        lines = max(1, int(pitch / LINE - 0.3))
        tries = ([wrapped(label, length) for label in labels] for length in (1.0, 1.3, 1.7, 2.2))
        labels = next((each for each in tries if most_lines(each) <= lines), labels)
        slanted = widest(labels) <= 0.75 and 0.7 * pitch >= LINE * most_lines(labels)
        return labels, font_for(pitch / most_lines(labels)), 45 if slanted else 90

    def _arranged_marks(self, across: float) -> tuple[float, float]:
        """Return the font and the angle of the letters: turned, if they are wider than a group."""
        pitch = across * self.room / len(self.tick_labels())
        return (FONT, 0) if widest(self.marks or []) <= pitch - 0.01 else (font_for(pitch), 90)

    def _headroom(self, across: float) -> float:
        if self.marks is None:
            return _TIER * max((each.tier + 1.3 for each in self.brackets), default=0)
        font, turn = self._arranged_marks(across)
        return 0.06 + (widest(self.marks, font) if turn else LINE)

    def _top(self, group: int) -> float:
        """Return the highest value that is drawn of a group; NaN if there is none."""
        drawn = np.append(self.samples[group], self.centres[:, group])
        return float(max(drawn[np.isfinite(drawn)], default=np.nan))

    def draw(self, ax: "Axes") -> None:
        """Draw the groups from left to right."""
        for group, place in self.places.items():
            self.draw_group(ax, group, place, upright=True)
        self._label_axes(ax, self.axis_names()[0])

    def _label_axes(self, ax: "Axes", factor: str) -> None:
        ax.set(
            xlabel=factor, ylabel=self.axis_names()[1], xlim=(-0.5, len(self.tick_labels()) - 0.5)
        )
        ax.set_yscale("log" if self.is_logarithmic else "linear")

    def fit(self, ax: "Axes") -> None:
        """Arrange the labels, and raise the axis until the marks fit above the data."""
        across, up = inches(ax)
        labels, font, turn = self._arranged_labels(across)
        look: dict[str, Any] = {"ha": "right", "va": "center" if turn == 90 else "top"}
        look = look if turn else {"ha": "center", "va": "top"}
        ax.set_xticks(range(len(labels)), labels, fontsize=font, rotation=turn, **look)
        for label in ax.get_xticklabels():
            label.set_rotation_mode("anchor")
        scale, share = ax.yaxis.get_transform(), min(self._headroom(across) / up, 0.7)
        low, high, top = scale.transform([*ax.get_ylim(), self._highest])
        high = np.fmax(high, low + (top - low) / (1 - share))
        ax.set_ylim(*scale.inverted().transform([low, high]))
        space_numbers(ax.yaxis, up)

    @cached_property
    def _highest(self) -> float:
        return float(np.fmax.reduce([self._top(group) for group in self.places]))

    def place_of_mark(self, group: int) -> tuple[float, str]:
        """Return the height over which a group's letters stand, and their colour."""
        return self._top(group), INK

    def mark(self, ax: "Axes") -> None:
        """Write each group's letters over it, or stack the brackets over all groups."""
        across, up = inches(ax)
        font, turn = self._arranged_marks(across)
        for group, x in self.places.items():
            y, colour = self.place_of_mark(group)
            if self.marks and self.marks[group] and np.isfinite(y):
                _write_above(ax, self.marks[group], (x, y), 3, size=font, rotation=turn, c=colour)
        if not self.brackets:
            return
        scale = ax.yaxis.get_transform()
        low, high, top = scale.transform([*ax.get_ylim(), self._highest])
        per_inch, tiers = (high - low) / up, max(each.tier for each in self.brackets) + 1.3
        step = min(_TIER * per_inch, (high - top) / tiers)
        font = font_for(step / per_inch)
        inset = min(0.025 * len(self.tick_labels()) / across, 0.2 * self.room)
        for left, right, tier in self.brackets:
            foot, bar = scale.inverted().transform(top + step * (tier + np.array([0.35, 0.55])))
            ends = np.repeat([left + inset, right - inset], 2)
            ax.plot(ends, [foot, bar, bar, foot], color=INK, linewidth=0.7, label="_bracket")
            _write_above(ax, "*", ((left + right) / 2, bar), -0.27 * font, size=font, c=INK)

    def key(self) -> list[str]:
        """Explain the marks, and the groups."""
        pairs = self.analysis.evidence.pairs
        if pairs is None or self.marks is not None:
            return [self.key_to_marks(), *self.key_to_groups()]
        scope = "" if pairs.complete else "; only chosen pairs were compared"
        if self.control is not None:
            scope = f"; each was compared with {self.control} only"
        return [f"A bracket with * joins two groups that differ{scope}.", *self.key_to_groups()]


def _write_above(
    ax: "Axes", text: str, at: tuple[float, float], points: float, **look: Any
) -> None:
    place: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "bottom"}
    ax.annotate(text, at, (0, points), in_layout=False, **place, **look)


class Lettered(Upright):
    """Upright groups under letters or stars, however few pairs differ."""

    prefers_brackets = False


class Crossing(NamedTuple):
    """Two factors' names, and each group's label in them: one gives lines, and one is the axis."""

    names: tuple[str, str]
    lines: tuple[Name, ...]
    along: tuple[Name, ...]


def crossing_of(lineup: Lineup, by: str) -> Crossing | None:
    """Return the groups and the strata, or the two parts of cells named "a:b"; else None."""
    if lineup.by is not None:
        return Crossing((lineup.factor, by), lineup.labels, lineup.by)
    parts = [str(label).split(":") for label in lineup.labels]
    fewest = min(map(len, parts))
    options = [
        list(zip(*((":".join(own[:cut]), ":".join(own[cut:])) for own in parts), strict=True))
        for cut in (*range(-1, -fewest, -1), *range(1, fewest))
    ]
    if not options:
        return None
    # A label may hold a colon of its own; the right cut leaves the fewest distinct halves.
    repeats = [len(set(first)) + len(set(last)) for first, last in options]
    plain = lineup.factor.count(":") == max(map(len, parts)) - 1
    first, _, last = lineup.factor.rpartition(":")
    return Crossing((first, last if first else ""), *options[0 if plain else np.argmin(repeats)])


class Interaction(Lettered):
    """Two factors in one panel: a line for each label of one, along the labels of the other."""

    @cached_property
    def crossing(self) -> Crossing:
        """The two factors."""
        means = self.analysis.evidence.means
        crossing = crossing_of(self.lineup, "" if means is None else means.by)
        assert crossing is not None
        return crossing

    @cached_property
    def _levels(self) -> tuple[list[Name], list[Name]]:
        return [*dict.fromkeys(self.crossing.lines)], [*dict.fromkeys(self.crossing.along)]

    @cached_property
    def room(self) -> float:  # type: ignore[override]
        """The distance between two lines' groups at one label."""
        return 0.8 / len(self._levels[0])

    @cached_property
    def places(self) -> dict[int, float]:
        """Set the lines' groups side by side at each label."""
        (lines, along), middle = self._levels, (len(self._levels[0]) - 1) / 2
        return {
            group: along.index(x) + (lines.index(line) - middle) * self.room
            for group, (line, x) in enumerate(zip(*self.crossing[1:], strict=True))
        }

    def tick_labels(self) -> list[str]:
        """Return the labels of the second factor."""
        return list(map(literal, self._levels[1]))

    def natural_width(self) -> float:
        """Let the groups at one label stand close."""
        return FRAME + max(2.7, 0.14 * len(self._levels[1]) / self.room)

    def _legend(self) -> tuple[list[str], int]:
        """Return the lines' labels, and the number of columns that they fit into."""
        across = self.width - FRAME - 0.15
        labels = [wrapped(literal(line), across - 0.45) for line in self._levels[0]]
        return labels, max(1, int(across / (widest(labels) + 0.45)))

    def height(self) -> float:
        """Add the room of the legend."""
        labels, columns = self._legend()
        return super().height() + 1.2 * LINE * (1 + -(-len(labels) // columns) * most_lines(labels))

    def draw(self, ax: "Axes") -> None:
        """Draw each line through its groups."""
        labels, columns = self._legend()
        looks = zip(self._levels[0], itertools.cycle(_COLOURS), itertools.cycle(_MARKERS))
        handles = []
        for line, colour, marker in looks:
            own = [group for group, each in enumerate(self.crossing.lines) if each == line]
            own.sort(key=self.places.__getitem__)
            look: dict[str, Any] = {"color": colour, "marker": marker}
            for group in own:
                self.draw_group(ax, group, self.places[group], upright=True, room=self.room, **look)
            x = [self.places[group] for group in own]
            handles += ax.plot(x, self.centres[0, own], linewidth=0.9, ms=3.5, **look)
        first, second = ("" if name == "group" else literal(name) for name in self.crossing.names)
        self._label_axes(ax, second)
        ax.legend(
            handles,
            labels,
            title=wrapped(first, self.width - FRAME - 0.15),
            ncols=columns,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            alignment="left",
            frameon=False,
            fontsize=FONT,
            title_fontsize=FONT,
            borderaxespad=0,
            columnspacing=1,
            labelspacing=0.3,
            handletextpad=0.5,
        )

    def place_of_mark(self, group: int) -> tuple[float, str]:
        """Keep the letters clear of the lines, in a row above them all."""
        line = self._levels[0].index(self.crossing.lines[group])
        return self._highest, _COLOURS[line % len(_COLOURS)]
