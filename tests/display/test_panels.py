"""What the panels draw."""

import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.text import Text
from PIL import Image

import epartition as ep
from epartition.api.result import analysis_of
from epartition.display import plots

from support import CHICKWTS, WEIGHT_BY_FEED, command, dataset

LONG = [
    "Vehicle control (0.1% DMSO)",
    "Rapamycin 10 nM + chloroquine",
    "Dexamethasone",
    "Anti-PD-1 monoclonal antibody, high dose",
    "siRNA_scrambled_pool_2",
]


def samples(means, names=None):
    noise = np.array([0.1, -1, 0.7, -0.5, 0.9, -0.2])
    names = names or [f"G{i}" for i in range(len(means))]
    return {
        name: mean + np.roll(noise, i)
        for i, (name, mean) in enumerate(zip(names, means, strict=True))
    }


def wide(means, names=None, **options):
    return ep.pairwise(samples(means, names), wide=True, **options)


def oats(**options):
    formula = "yield ~ variety * nitro + (1 | block/variety)"
    return ep.pairwise(
        ep.marginal_means(dataset("oats"), formula, "nitro", by="variety"), **options
    )


def classifiers(names, **options):
    rng = np.random.default_rng(0)
    scores = rng.normal(np.linspace(0, 3, len(names)), size=(15, len(names)))
    frame = pd.DataFrame(scores, columns=names).assign(task=[f"t{i}" for i in range(15)])
    return ep.pairwise(frame, wide=True, blocks="task", test="rank", **options)


def gated():
    family = ep.Family(["first", "second", "other"], requires={"second": ["first"]})
    return ep.by_plus([0.4, 1e-6, 1e-4], family)


def caption(ax):
    return " ".join(ax.figure.get_supxlabel().split())


def brackets(ax):
    return [line for line in ax.lines if line.get_label() == "_bracket"]


def points(ax):
    dots = [
        each.get_offsets() for each in ax.collections if type(each).__name__ == "PathCollection"
    ]
    return np.vstack(dots).data


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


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
        for line, text in zip(hangers, ax.texts[-5:], strict=True)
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
    assert 'id="axes_3"' not in (tmp_path / "figure.svg").read_text()
    assert "use --test rank" in command(*chicks, "--panel", "ranks").error()


def boxes_of_texts(figure):
    """Return the corners of every text that is drawn, turned as the text is."""
    seen, plain = [], Text.draw
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", lambda text, to: (seen.append(text), plain(text, to)))
        figure.draw_without_rendering()
    boxes = {}
    for text in seen:
        if text.get_visible() and text.get_text().strip():
            box = text.get_window_extent()
            corners = box.padded(-0.5).corners()[[0, 1, 3, 2]]
            if text.get_rotation() == 45:
                side = text.get_fontsize() * figure.dpi / 72 / np.sqrt(2)
                x0, y0, x1, y1 = box.extents
                corners = [(x0, y0 + side), (x1 - side, y1), (x1, y1 - side), (x0 + side, y0)]
            boxes[text] = Path([*corners, corners[0]], closed=True)
    return boxes


@pytest.mark.parametrize(
    ("make", "kind"),
    [
        (lambda: wide([0, 9]), "brackets"),
        (lambda: wide([0, 3, 6, 9, 12]), "brackets"),
        (lambda: wide([0, 0, 3, 3, 0], LONG), "brackets"),
        (lambda: wide(np.linspace(0, 6, 30), method="by+", budget=0), "brackets"),
        (lambda: wide(np.linspace(0, 6, 14), control="G0"), "brackets"),
        (lambda: wide([0, 0, 3, 3, 0], LONG, signs=True), "both"),
        (lambda: wide(np.linspace(0, 6, 20), method="by+", budget=0), "differences"),
        (oats, "brackets"),
        (oats, "interaction"),
        (lambda: classifiers(LONG), "ranks"),
        (lambda: classifiers([f"model {i}" for i in range(14)]), "ranks"),
        (gated, "family"),
    ],
)
def test_at_a_columns_width_no_text_is_clipped_or_meets_another(make, kind):
    ax = make().plot(kind=kind, size=85)
    assert ax.figure.get_figwidth() == pytest.approx(85 / 25.4)
    assert "FDR 0.05" in caption(ax)
    assert_legible(ax.figure)


@pytest.mark.parametrize("kind", ["brackets", "means", "differences", "ranks"])
def test_a_users_own_axes_make_room_for_their_texts(kind):
    assert_legible(drawn(classifiers(LONG[:4]), kind).figure)


def assert_legible(figure):
    boxes = boxes_of_texts(figure)
    for text, box in boxes.items():
        assert all(figure.bbox.contains(*corner) for corner in box.vertices), text
    for (one, box), (other, beside) in itertools.combinations(boxes.items(), 2):
        assert not box.intersects_path(beside), (one, other)


@pytest.mark.parametrize(
    "options", [{}, {"control": "G1"}, {"pairs": [("G0", "G3"), ("G1", "G2")]}]
)
def test_brackets_join_exactly_the_pairs_that_differ_above_the_data(options):
    result = wide([5, 0, 0.2, 9], **options)
    ax = result.plot(kind="brackets")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["G0", "G1", "G2", "G3"]
    spans = [(*line.get_xdata()[[0, -1]], line.get_ydata()[1]) for line in brackets(ax)]
    joined = {frozenset({f"G{round(left)}", f"G{round(right)}"}) for left, right, _ in spans}
    assert joined == {frozenset(name.split(" vs ")) for name in result.rejected}
    assert all(points(ax)[:, 1].max() < y < ax.get_ylim()[1] for *_, y in spans)
    for (a, b, y), (c, d, z) in itertools.combinations(spans, 2):
        assert y != z or b < c or d < a
    assert sorted(points(ax)[:, 1]) == sorted(np.ravel([*samples([5, 0, 0.2, 9]).values()]))
    assert "bracket with * joins two groups that differ" in caption(ax)


def test_letters_replace_many_brackets():
    result = wide(range(0, 21, 3))
    ax = result.plot(kind="brackets")
    assert not brackets(ax)
    assert [text.get_text() for text in ax.texts] == list(result.letters().values())
    assert "share a letter" in caption(ax)


def test_the_users_order_labels_size_and_logs_reach_a_tiff(tmp_path):
    data = {name: np.exp(values) for name, values in samples([1, 5, 3]).items()}
    result = ep.pairwise(data, wide=True, log=True, order=["G2", "G0", "G1"])
    path = tmp_path / "figure.tiff"
    ax = result.plot(path, kind="brackets", xlabel="Diet", ylabel="Cost ($)", size=(85, 60))
    assert [label.get_text() for label in ax.get_xticklabels()] == ["G2", "G0", "G1"]
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_yscale()) == ("Diet", r"Cost (\$)", "log")
    assert points(ax)[:6, 1] == pytest.approx(np.sort(data["G2"]))
    with Image.open(path) as image:
        assert (image.format, image.mode) == ("TIFF", "RGB")
        assert np.divide(image.size, image.info["dpi"][0]) * 25.4 == pytest.approx([85, 60], 0.01)
    assert rows(drawn(result, "means")) == ["G2", "G0", "G1"]


def test_a_wide_table_does_not_call_its_axes_value_and_group():
    ax = wide([0, 3]).plot(kind="brackets")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("", "measurement")


def test_an_interaction_has_a_line_for_each_group_with_its_points_and_letters():
    result = oats()
    ax, means = result.plot(kind="interaction"), result.means()
    assert [text.get_text() for text in ax.get_legend().texts] == ["n0", "n2", "n4", "n6"]
    lines = [line.get_ydata() for line in ax.lines if len(line.get_ydata()) == 3]
    assert np.transpose(lines).ravel() == pytest.approx(means["mean"].to_numpy())
    assert [text.get_text() for text in ax.texts] == means["letters"].tolist()
    assert sorted(points(ax)[:, 1]) == sorted(dataset("oats")["yield"])


def test_cells_are_split_at_the_right_colon():
    frame = pd.DataFrame(itertools.product("ab", ["8:00", "9:30"], range(3)), columns=[*"gty"])
    ax = ep.pairwise(frame, "y", ["g", "t"]).plot(kind="interaction")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["8:00", "9:30"]
    with pytest.raises(ep.InputError, match="two factors"):
        wide([0, 3]).plot(kind="interaction")


def test_a_controls_panel_marks_what_differs():
    ax = wide([0, 0.1, 5], control="G0").plot(kind="means")
    assert dict(zip(rows(ax), rows(ax.child_axes[0]), strict=True)) == {
        "G2": "*",
        "G1": "",
        "G0": "control",
    }


@pytest.mark.parametrize(
    ("better", "first", "words"),
    [("higher", "d", "1 = best"), ("lower", "a", "1 = best"), (None, "a", "1 = lowest")],
)
def test_rank_one_is_the_best_and_the_axis_runs_from_one_to_k(better, first, words):
    ax = classifiers([*"abcd"], better=better).plot(kind="ranks")
    ranks = {text.get_text()[0]: float(text.get_text()[3:-1]) for text in ax.texts}
    assert min(ranks, key=ranks.get) == first
    assert sum(ranks.values()) == pytest.approx(10, abs=0.02)
    assert ax.get_xticks().tolist() == [1, 2, 3, 4]
    assert words in ax.get_xlabel()


def test_a_family_of_p_values_shows_its_shut_gates():
    ax = gated().plot()
    marked = {each.get_label(): each[0].get_xdata().tolist() for each in ax.containers}
    assert marked == {"rejected": [1e-4], "not rejected": [0.4], "gate shut": [1e-6]}
    assert rows(ax.child_axes[0]) == ["", "needs first", ""]


def test_joint_nulls_are_drawn_with_their_tests():
    family = ep.Family({"all": "a == b and b == c", "ends": "a == c"})
    ax = ep.contrasts(family, {"a": 0, "b": 1, "c": 9}, np.eye(3), df=20).plot()
    assert (rows(ax), rows(ax.child_axes[0])) == (["all", "ends"], ["F, 2 df", "t"])


@pytest.mark.filterwarnings("ignore::epartition.EpartitionWarning")
@pytest.mark.parametrize("groups", [3, 11])
def test_a_pair_with_no_estimate_still_shows_that_it_differs(groups):
    dead = np.linspace(0, 19, groups).round()
    frame = {"dead": dead, "alive": 20 - dead, "dose": [f"d{i}" for i in range(groups)]}
    means = ep.marginal_means(frame, "cbind(dead, alive) ~ dose", "dose", distribution="binomial")
    result = ep.pairwise(means, method="by+")
    ax = result.plot(kind="differences")
    if groups == 3:
        assert rows(ax.child_axes[0]).count("differs; no estimate") == 2
    else:
        assert ax.collections[1].get_array().count() == len(result.rejected)


def test_the_familywise_rate_is_named():
    said = caption(wide([0, 3, 9], method="holm+").plot(kind="brackets"))
    assert "FDR" not in said
    assert "may be reported alone" in said


def test_several_analyses_get_a_panel_each():
    analyses = {name: analysis_of(wide([0, i, 9])) for i, name in enumerate(["height", "mass"])}
    figure = plots.draw_each(analyses, None).figure
    assert [ax.get_title("left") for ax in figure.axes] == ["height", "mass"]
    assert "its own family" in caption(figure.axes[0])
    assert plots.image_each(analyses).caption == caption(figure.axes[0])


def test_an_image_leaves_pyplot_alone():
    image = plots.image(analysis_of(wide([0, 9])), "svg")
    assert image.data.startswith(b"<?xml")
    assert image.caption.startswith("1 of 1 pair differs")
    assert not pyplot.get_fignums()


@pytest.mark.parametrize(("size", "message"), [((3.3, 2), "mm"), ("85", "mm"), (30, "too small")])
def test_a_size_that_cannot_serve_is_refused(size, message):
    with pytest.raises(ep.InputError, match=message):
        wide(range(20), method="by+", budget=0).plot(kind="brackets", size=size)
    assert not pyplot.get_fignums()
