"""Which panels a figure has, how they are laid out, and what its caption says."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epartition._checks import Name, unknown_name
from epartition._interface import either, option
from epartition.analysis import Analysis
from epartition.display import figures, sentences
from epartition.display.figures import (
    COLUMN,
    FONT,
    LINE,
    PAGE,
    POINT,
    SMALL_FONT,
    Style,
    literal,
    wrapped,
)
from epartition.display.hypothesis_table import statistics
from epartition.display.limits import estimates_of
from epartition.display.lineup import Lineup, Stratum, lineup_of, why_no_letters
from epartition.display.output import Location
from epartition.display.panels.group_panels import MeanRows
from epartition.display.panels.hypothesis_panels import Differences, Matrix, Strengths
from epartition.display.panels.panel import MOST_LABELS, Panel, inches
from epartition.display.panels.rank_panel import Ranks
from epartition.display.panels.upright_panels import Interaction, Lettered, Upright, crossing_of
from epartition.errors import InputError
from epartition.spec.family import gates_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANELS: dict[str, type[Panel]] = {
    "means": MeanRows,
    "differences": Differences,
    "ranks": Ranks,
    "brackets": Upright,
    "letters": Lettered,
    "interaction": Interaction,
    "family": Strengths,
}
KINDS = ("both", *_PANELS)

_MOST_LISTED = 45  # pairs; more of all pairs are drawn as a matrix
_MOST_STRATA, _ON_A_PAGE = 40, 12  # the second counts responses
_FEW_UPRIGHT, _FEW_LINES = 12, 4  # groups that a paper's figure shows upright, or as lines
_USUAL_MARGIN = 0.45  # inches around a user's Axes
_PLAIN, _BARE = Style(), Style(caption=False)

Block = list[Panel]
"""A panel of one kind for each stratum of one analysis."""


class Image(NamedTuple):
    """A figure as the bytes of a file, with its width in inches and what its marks mean."""

    data: bytes
    width: float
    caption: str


def draw(
    analysis: Analysis, path: Location | None, kind: str, ax: "Axes | None", style: Style = _PLAIN
) -> "Axes":
    """Draw the panels asked for, save them if there is a path, and return the first."""
    blocks = _blocks(analysis, kind)
    figures.check_plot(path)
    if ax is None:
        ax = _draw_figure(blocks, [_verdict(analysis)], style, to_file=path is not None)
    else:
        _draw_into(ax, blocks, style)
    return _saved(ax, path)


def draw_each(
    analyses: Mapping[Name, Analysis],
    path: Location | None,
    kind: str | None = None,
    style: Style = _PLAIN,
) -> "Axes":
    """Draw several analyses in one figure, each under its name, and return the first panel."""
    blocks, opening = _of_each(analyses, kind)
    figures.check_plot(path)
    return _saved(_draw_figure(blocks, opening, style, to_file=path is not None), path)


def _of_each(analyses: Mapping[Name, Analysis], kind: str | None) -> tuple[list[Block], list[str]]:
    """Return the panels of several analyses, and the sentences that open their caption."""
    if not 0 < len(analyses) <= _MOST_STRATA:
        raise InputError(
            f"a figure holds from 1 to {_MOST_STRATA} responses, and there are {len(analyses):,}; "
            "draw those that matter"
        )
    first, blocks = next(iter(analyses.values())), []
    kind = kind or {"brackets": "letters"}.get(usual := _usual_kind(first), usual)
    for name, analysis in analyses.items():
        for block in _blocks(analysis, kind):
            for panel in block:
                title = ", ".join(filter(None, [str(name), panel.stratum.title]))
                panel.stratum = panel.stratum._replace(title=title)
            blocks.append(block)
    opening = [f"Each response is its own family, at {sentences.error_rate(first)}."]
    opening += dict.fromkeys(text for each in analyses.values() for text in _caveats(each))
    return blocks, opening


def image(
    analysis: Analysis, form: str = "png", kind: str | None = None, style: Style = _BARE
) -> Image | None:
    """Render a figure without pyplot: by default the one that suits a paper, and None if none."""
    if kind is None and not (figures.can_plot() and kinds_of(analysis)):
        return None
    return _image(
        _blocks(analysis, kind or _usual_kind(analysis)), [_verdict(analysis)], form, style
    )


def image_each(analyses: Mapping[Name, Analysis], form: str = "png") -> Image | None:
    """Render a panel for each of several analyses; None if they are too many for a page."""
    if not (
        0 < len(analyses) <= _ON_A_PAGE
        and figures.can_plot()
        and all(map(kinds_of, analyses.values()))
    ):
        return None
    return _image(*_of_each(analyses, None), form, _BARE)


def _image(blocks: list[Block], opening: list[str], form: str, style: Style) -> Image:
    figure = _figure_of(_draw_figure(blocks, opening, style, to_file=True))
    caption = _caption(blocks, opening).replace(r"\$", "$")
    return Image(figures.picture(figure, form), figure.get_figwidth(), caption)


def images(analysis: Analysis, form: str = "svg") -> dict[str, Image]:
    """Render the figures of a report by kind, with their captions drawn."""
    kinds = kinds_of(analysis) if figures.can_plot() else []
    usual = {_usual_kind(analysis) if kinds else "", "differences", "ranks"}
    drawn = {kind: image(analysis, form, kind, _PLAIN) for kind in kinds if kind in usual}
    return {kind: each for kind, each in drawn.items() if each}


def kinds_of(analysis: Analysis) -> list[str]:
    """Return the kinds of single panel that can be drawn of an analysis."""
    lineup = lineup_of(analysis)
    kinds = [kind for kind in _PANELS if not _why_undrawable(analysis, lineup, kind)]
    same = "differences" in kinds and _hypothesis_panel(analysis, lineup) is Strengths
    return [kind for kind in kinds if not (same and kind == "differences")]


def _usual_kind(analysis: Analysis) -> str:
    lineup, kinds = lineup_of(analysis), kinds_of(analysis)
    if lineup is None or analysis.evidence.pairs is None or "means" not in kinds:
        return "differences" if "differences" in kinds else "family"
    size = max(len(stratum.shown) for stratum in lineup.strata)
    if lineup.by is not None and size <= _FEW_LINES and len(lineup.strata) <= _FEW_UPRIGHT:
        return "interaction"
    if size > _FEW_UPRIGHT:
        return "means"
    return "brackets"


def _saved(ax: "Axes", path: Location | None) -> "Axes":
    if path is not None:
        figures.save(_figure_of(ax), path)
    return ax


def _figure_of(ax: "Axes") -> "Figure":
    """Return the whole figure, also if the Axes are in a subfigure."""
    figure: Figure = ax.figure.figure
    return figure


def _why_undrawable(analysis: Analysis, lineup: Lineup | None, kind: str) -> str | None:
    """Say why a kind of figure cannot be drawn, or return None if it can."""
    evidence, instead = analysis.evidence, either("kind='differences'", "--panel differences")
    if lineup is not None and len(lineup.strata) > _MOST_STRATA and kind != "family":
        return f"a plot holds {_MOST_STRATA} strata, and there are {len(lineup.strata):,}"
    if kind in ("both", "differences", "family"):
        of_values = kind == "family" or _hypothesis_panel(analysis, lineup) is Strengths
        if of_values and not statistics(analysis).keys() & {"p", "e"}:
            return "a plot needs groups, estimates, p-values or e-values, and this suite has none"
        return None
    if lineup is None or lineup.groups is None:
        return f"these hypotheses come with no means to draw; use {instead}"
    if kind == "interaction" and crossing_of(lineup, "") is None:
        return f"an interaction plot needs two factors: two columns in {option('group')}, or strata"
    if kind in ("brackets", "letters") and evidence.pairs is None:
        return f"{kind} need groups that are compared in pairs; use {instead}"
    if kind == "ranks" and lineup.groups.mean_rank is None:
        return f"a critical difference diagram needs ranks; use {option('test', 'rank')}"
    reason = why_no_letters(evidence) if kind == "ranks" else None
    return reason and f"the bars of a critical difference diagram {reason}"


def _hypothesis_panel(analysis: Analysis, lineup: Lineup | None) -> type[Panel]:
    """Draw estimates where every hypothesis has one, and else a matrix or the p-values."""
    evidence, pairs = analysis.evidence, analysis.evidence.pairs
    if lineup is not None and pairs is not None:
        most = max(math.comb(len(stratum.shown), 2) for stratum in lineup.strata)
        many = pairs.complete and most > _MOST_LISTED
        return Matrix if many or lineup.groups is None else Differences
    estimates, untested = estimates_of(evidence), evidence.untested
    if estimates is None or len(estimates.se) > MOST_LABELS:
        return Strengths
    known = np.isfinite(estimates.estimate) | (False if untested is None else untested)
    return Differences if known.all() else Strengths


def _blocks(analysis: Analysis, kind: str) -> list[Block]:
    if kind not in KINDS:
        raise unknown_name("kind", kind, KINDS)
    lineup = lineup_of(analysis)
    if reason := _why_undrawable(analysis, lineup, kind):
        raise InputError(reason)
    if kind not in ("both", "differences"):
        panels = [_PANELS[kind]]
    elif kind == "both" and lineup is not None and lineup.groups is not None:
        panels = [MeanRows, _hypothesis_panel(analysis, lineup)]
    else:
        panels = [_hypothesis_panel(analysis, lineup)]
    everyone = np.arange(0 if lineup is None else len(lineup.names))
    blocks = []
    for panel in panels:
        # Declared hypotheses may reach across strata, so one panel holds them all.
        declared = panel is Differences and analysis.evidence.pairs is None
        if lineup is None or declared or panel in (Interaction, Strengths):
            strata = [Stratum("Hypotheses" if len(panels) > 1 else "", everyone, everyone)]
        else:
            strata = lineup.strata
        block = [panel(analysis, lineup, stratum) for stratum in strata]
        blocks.append([p for p in block if panel not in (Differences, Matrix) or len(p.hypotheses)])
    return blocks


def _verdict(analysis: Analysis) -> str:
    """Say how much was found, and at which error rate."""
    evidence, found = analysis.evidence, len(analysis.rejected)
    what = "hypotheses rejected" if evidence.pairs is None else "pairs differ"
    if evidence.pairs is not None and 1 in (found, len(evidence.family)):
        what = "pair differs" if len(evidence.family) == 1 else "pairs differs"
    over_all = ", over all strata" if sentences.strata(evidence) else ""
    count = f"{found:,} of {len(evidence.family):,} {what}"
    return " ".join(
        [f"{count} at {sentences.error_rate(analysis)}{over_all}.", *_caveats(analysis)]
    )


def _caveats(analysis: Analysis) -> list[str]:
    sought = sentences.alternative(analysis.evidence)
    gated = ", with those that it requires" if gates_of(analysis.evidence.family) else " alone"
    said = {
        f"Any of the findings may be reported{gated}.": analysis.familywise,
        f"The tests ask only whether {literal(sought, whole=True)}.": bool(sought),
        "A warning in the report puts the guarantee in doubt.": bool(analysis.doubts),
    }
    return [sentence for sentence, holds in said.items() if holds]


def _caption(blocks: Sequence[Block], opening: Sequence[str]) -> str:
    keys = (sentence for block in blocks for panel in block for sentence in panel.key() if sentence)
    return " ".join(dict.fromkeys([*opening, *keys]))


def _draw_into(ax: "Axes", blocks: list[Block], style: Style) -> None:
    """Draw into the user's own Axes, with the verdict above them and the key below."""
    if len(blocks) > 1:
        raise InputError("one Axes holds one panel; add kind='means' or kind='differences'")
    if len(blocks[0]) > 1:
        raise InputError("one Axes holds one panel, and each stratum needs its own; leave out ax")
    if style.size is not None:
        raise InputError("the Axes belong to a figure that has a size; leave out size or ax")
    panel = blocks[0][0]
    panel.width = inches(ax)[0]
    if style.caption:
        panel.stratum = panel.stratum._replace(title=_verdict(panel.analysis))
    key, figure = _caption(blocks, []) if style.caption else "", _figure_of(ax)
    anchor: Any = ax if isinstance(panel, Ranks) else (ax, ax.xaxis.label)
    place: dict[str, Any] = {"xycoords": anchor, "textcoords": "offset points", "va": "top"}
    note = ax.annotate("", (0, 0), (0, -4), fontsize=SMALL_FONT, **place) if key else None
    # With no layout engine the Axes give way, so that their texts keep to the usual margins.
    room = ax.bbox.frozen().padded(_USUAL_MARGIN * figure.dpi)

    def arrange() -> None:
        if note is not None:
            note.set_text(wrapped(key, inches(ax)[0], SMALL_FONT))
        if figure.get_layout_engine() is None:
            figures.keep_within(ax, room)
        figures.lay_out(figure)

    _draw_panels([(panel, ax)], [ax], style, arrange)


def _draw_figure(
    blocks: list[Block], opening: Sequence[str], style: Style, *, to_file: bool
) -> "Axes":
    width, slots = _grid(blocks, style.width)
    columns, heights = 1 + max(column for _, column in slots), np.zeros(1 + max(slots)[0])
    panels = [panel for block in blocks for panel in block]
    for panel, (row, _) in zip(panels, slots, strict=True):
        panel.width = width / columns
        title = wrapped(panel.stratum.title, 0.7 * panel.width).splitlines()
        heights[row] = max(heights[row], panel.height() + 1.4 * LINE * len(title))
    caption = _caption(blocks, opening) if style.caption else ""
    figure = figures.new_figure(
        width, float(heights.sum()), to_file=to_file, caption=caption, total=style.height
    )
    gap = 0.1 if type(panels[0]) is not type(panels[-1]) else 0.02
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights, wspace=gap)
    placed: list[tuple[Panel, Axes]] = []
    cells = iter(slots)
    for block in blocks:
        shared: dict[str, Any] = {}
        for panel, slot in zip(block, cells, strict=False):
            placed.append((panel, ax := figure.add_subplot(grid[slot], **shared)))
            if panel.shared_axis and not shared:
                shared[f"share{panel.shared_axis}"] = ax
    relabelled = [ax for panel, ax in placed if type(panel) is type(panels[0])]
    try:
        _draw_panels(placed, relabelled, style, functools.partial(figures.lay_out, figure))
    except InputError:
        if not to_file:  # or a notebook would show what was drawn of it
            from matplotlib import pyplot

            pyplot.close(figure)
        raise
    return placed[0][1]


def _grid(blocks: list[Block], asked: float | None) -> tuple[float, list[tuple[int, int]]]:
    """Return the figure's width, and each panel's row and column.

    Two kinds of panel stand side by side if they fit. Panels of one kind fill the rows in turn.
    """
    panels = [panel for block in blocks for panel in block]
    each, count = max(panel.natural_width() for panel in panels), len(panels)
    if len({type(panel) for panel in panels}) > 1:
        paired = len(blocks) == 2 and len(blocks[0]) == len(blocks[1])
        if paired and (asked is None or asked >= min(2 * each, 0.9 * PAGE)):
            slots = [(row, column) for column in (0, 1) for row in range(count // 2)]
            return asked or max(2 * each, PAGE), slots
        return asked or max(each, COLUMN), [(row, 0) for row in range(count)]
    usual = COLUMN if count * each <= COLUMN else max(each, min(count * each, PAGE))
    most = max(1, int(1.25 * asked / each if asked else usual / each + 1e-9))
    columns = math.ceil(count / math.ceil(count / most))
    width = asked or max(COLUMN, min(usual, 1.3 * columns * each))
    return width, [divmod(place, columns) for place in range(count)]


def _draw_panels(
    placed: list[tuple[Panel, "Axes"]],
    relabelled: list["Axes"],
    style: Style,
    arrange: Callable[[], None],
) -> None:
    """Draw; then `arrange` and fit by turns, since each changes the other; then add the marks."""
    texts = []
    for panel, ax in placed:
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize=FONT)
        panel.draw(ax)
        for axis, own in [(ax.xaxis, style.xlabel), (ax.yaxis, style.ylabel)]:
            if own is not None and ax in relabelled:
                axis.set_label_text(literal(own, whole=True))
        texts.append((literal(panel.stratum.title, whole=True), ax.get_xlabel(), ax.get_ylabel()))
        _letter(ax, *texts[-1], (panel.width, np.inf))
    for _ in range(2):
        arrange()
        for (panel, ax), own_texts in zip(placed, texts, strict=True):
            _letter(ax, *own_texts, inches(ax))
            panel.fit(ax)
    arrange()
    for panel, ax in placed:
        panel.mark(ax)


def _letter(ax: "Axes", title: str, xlabel: str, ylabel: str, size: tuple[float, float]) -> None:
    """Write the title, above any legend, and the axes' labels, wrapped to this size."""
    legend = ax.get_legend()
    above = 0 if legend is None else legend.get_window_extent().height / ax.figure.dpi
    ax.set_title(wrapped(title, size[0]), loc="left", fontsize=FONT, pad=4 + above / POINT)
    ax.set_xlabel(wrapped(xlabel, size[0] + 0.1), fontsize=FONT)
    ax.set_ylabel(wrapped(ylabel, size[1] + 0.1), fontsize=FONT)
