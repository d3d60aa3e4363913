"""What the panels draw."""

import itertools

import numpy as np
from matplotlib.figure import Figure

import epartition as ep

from support import CHICKWTS, WEIGHT_BY_FEED, command


def drawn(result, kind):
    return result.plot(kind=kind, ax=Figure().subplots())


def rows(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def test_the_bars_join_exactly_the_pairs_that_are_kept_even_if_those_interleave():
    rng = np.random.default_rng(0)
    narrow = {
        name: rng.normal(mean, 0.1, 25) for name, mean in zip("abcd", (4, 3, 2, 2), strict=True)
    }
    result = ep.pairwise(narrow | {"wild": np.linspace(-9, 14, 25)}, wide=True, test="rank")
    ax = drawn(result, "ranks")
    hangers = [line for line in ax.lines if len(line.get_xdata()) == 5 and line.get_ls() == "-"]
    at = {
        line.get_xdata()[2]: text.get_text().split()[0]
        for line, text in zip(hangers, ax.texts, strict=True)
    }
    bars = [[at[x] for x in line.get_xdata()] for line in ax.lines if line.get_marker() == "o"]
    joined = {frozenset(pair) for bar in bars for pair in itertools.combinations(bar, 2)}
    kept = result.table().query("not rejected")
    assert joined == set(map(frozenset, zip(kept["group1"], kept["group2"], strict=True)))
    assert {"a", "wild"} in joined
    assert [at[x] for x in sorted(at)][-3:] == ["wild", "b", "a"]
    assert {"a", "b"} not in joined


def test_factorial_cells_keep_their_own_order():
    cells = list(itertools.product("ab", "xy", range(3)))
    first, second, noise = map(list, zip(*cells, strict=True))
    y = np.repeat([1, 9, 5, 3], 3) + noise
    result = ep.pairwise({"y": y, "first": first, "second": second}, "y", ["first", "second"])
    assert rows(drawn(result, "means")) == ["a:x", "a:y", "b:x", "b:y"]


def test_the_matrix_of_fifty_groups_has_room_for_every_label():
    ax = ep.pairwise_from_summary(range(50), 9, 4, method="by+", budget=0).plot(kind="differences")
    ax.figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert len(boxes) == 49
    assert not any(above.overlaps(below) for above, below in itertools.pairwise(boxes))


def test_the_command_picks_the_panel(tmp_path):
    chicks = "pairwise", CHICKWTS, *WEIGHT_BY_FEED, "--plot", tmp_path / "figure.svg"
    assert command(*chicks, "--panel", "means").status == 0
    assert (tmp_path / "figure.svg").read_text().count('id="axes_1"') == 1
    assert "rejected at FDR" not in (tmp_path / "figure.svg").read_text()
    assert "use --test rank" in command(*chicks, "--panel", "ranks").error()
