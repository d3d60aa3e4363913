"""Designs, shapes of input, and the cases that have tripped other packages."""

import numpy as np
import pandas as pd
import pytest

import epartition as ep

from support import dataset

CHICKS = dataset("chickwts")
USUAL = ep.pairwise(CHICKS, "weight", "feed")
NOISE = np.array([-1.0, 0.2, 0.8])


def pairs_of(result):
    table = result.table().query("rejected")
    return set(map(frozenset, zip(table["group1"], table["group2"], strict=True)))


def layout(labels, step=10.0, origin=0.0, noise=NOISE):
    values = origin + np.add.outer(step * np.arange(len(labels)), noise).ravel()
    return pd.DataFrame({"y": values, "g": pd.Series(labels, dtype=object).repeat(3).to_numpy()})


@pytest.mark.parametrize(
    "labels",
    [
        ["a-b", "b - c", "low dose"],
        ["a", "a vs b", "b vs c", "c"],
        [2, 10, 100],
        ["Control", "NA", "None"],
        ["01", "1", "1.0"],
    ],
)
def test_awkward_labels_stay_apart_and_in_order(labels):
    result = ep.pairwise(layout(labels)[::-1], "y", "g")
    assert list(result.letters()) == labels
    assert result.mask.all()
    assert len(set(result.family.names)) == len(result.mask)


def test_order_changes_the_display_only():
    order = ["soybean", "unused", "casein", "sunflower", "linseed", "meatmeal", "horsebean"]
    frame = CHICKS.sample(frac=1, random_state=0).set_axis([7] * len(CHICKS))
    frame["feed"] = pd.Categorical(frame["feed"], order)
    before = frame.copy()
    result = ep.pairwise(frame, "weight", "feed")
    assert pairs_of(result) == pairs_of(USUAL)
    assert result.family.names[0] == "soybean vs casein"
    assert "'unused'" in result.notes[0]
    pd.testing.assert_frame_equal(frame, before)


def test_missing_rows_are_dropped_and_counted():
    gaps = pd.DataFrame({"weight": [np.nan, 200, np.nan], "feed": ["casein", None, "soybean"]})
    result = ep.pairwise(pd.concat([CHICKS, gaps]), "weight", "feed")
    assert result.rejected == USUAL.rejected
    assert result.notes == ("Dropped 3 of 74 rows for missing values (weight: 2, feed: 1).",)


def test_other_shapes_give_the_same_answer():
    by_feed = CHICKS.groupby("feed")["weight"]
    wide = pd.DataFrame({feed: sample.reset_index(drop=True) for feed, sample in by_feed})
    summary = ep.pairwise_from_summary(by_feed.mean(), by_feed.std()[::-1], dict(by_feed.size()))
    for result in (ep.pairwise(wide, wide=True), summary):
        pd.testing.assert_frame_equal(result.table(), USUAL.table())


def test_a_matrix_of_p_values_is_all_pairs_evidence():
    upper = USUAL.table().pivot(index="group1", columns="group2", values="p")
    matrix = upper.combine_first(upper.T).sort_index().sort_index(axis=1)
    expected = ep.pairwise(CHICKS, "weight", "feed", method="by+")
    for given in (matrix.fillna(1), matrix[::-1], upper.reindex_like(matrix)):
        assert ep.pairwise_from_pvalues(given).letters().keys() == expected.letters().keys()
        assert ep.pairwise_from_pvalues(given).rejected == expected.rejected
    matrix.iloc[0, 1] = 0.5
    with pytest.raises(ep.InputError, match="symmetric"):
        ep.pairwise_from_pvalues(matrix)


def test_a_control_and_chosen_pairs():
    result = ep.pairwise(CHICKS, "weight", "feed", control="horsebean")
    assert result.table()["estimate"].min() > 0  # treatment minus control
    assert "Dunnett" in result.details()
    chosen = [("soybean", "casein"), ("casein", "linseed"), ("linseed", "soybean")]
    result = ep.pairwise(CHICKS, "weight", "feed", pairs=chosen)
    assert result.family.count() == 4
    assert result.table()["estimate"][0] == pytest.approx(-77.1548, abs=1e-4)
    with pytest.raises(ep.InputError, match="all pairs"):
        result.letters()


def test_several_group_columns_compare_the_cells():
    frame = layout(["a", "a", "b", "b"]).assign(h=np.repeat([10, 2, 10, 2], 3))
    assert list(ep.pairwise(frame, "y", ["g", "h"]).letters()) == ["a:2", "a:10", "b:2", "b:10"]
    assert len(ep.pairwise(frame, "y", ["g", "h"], control=("a", 2)).family) == 3


@pytest.mark.parametrize(("step", "count"), [(2.0, 0), (2.2, 1)])
def test_two_groups_are_a_t_test(step, count):
    result = ep.pairwise(layout(["a", "b"], step), "y", "g")
    assert len(result.rejected) == count == (result.table()["p"][0] <= 0.05)


def test_a_group_of_one_and_a_constant_group_borrow_the_variance():
    result = ep.pairwise({"a": NOISE, "one": [20], "flat": [40, 40]}, wide=True)
    assert result.mask.all()
    assert result.table()["df"].tolist() == [3, 3, 3]


def test_small_differences_between_huge_responses():
    far, near = (layout(["a", "b", "c"], 0.01, origin, NOISE / 1e3) for origin in (1e9, 0))
    far, near = ep.pairwise(far, "y", "g"), ep.pairwise(near, "y", "g")
    # Doubles near 1e9 are 1e-7 apart, which is 1e-4 of the noise.
    np.testing.assert_allclose(far.table()["t"], near.table()["t"], rtol=2e-4)
    assert "1000000000.02" in repr(far)


@pytest.mark.parametrize(
    "options", [{}, {"method": "by+"}, {"method": "ebh+"}, {"test": "welch"}], ids=str
)
def test_p_values_that_underflow_keep_their_ranking(options):
    noise = np.random.default_rng(0).normal(size=400)
    data = {"a": noise, "b": noise[::-1], "c": noise + 1e3, "d": noise + 1e5}
    result = ep.pairwise(data, wide=True, **options)
    assert (result.table()["p"] == 0).sum() == 5
    assert result.rejected[2] == "c vs d"
    assert result.letters() == {"a": "c", "b": "c", "c": "b", "d": "a"}


def test_unequal_variances_warn_and_switch_nothing():
    with pytest.warns(ep.EpartitionWarning, match="welch") as caught:
        assert ep.pairwise(dataset("insectsprays"), "count", "spray").method == "calibrated"
    assert caught[0].filename == __file__


def test_labels_that_look_alike_are_pointed_out():
    with pytest.warns(ep.EpartitionWarning, match="'Low dose', 'low  dose'|'low  dose', 'Low"):
        assert len(ep.pairwise(layout(["Low dose", "low  dose", "x"]), "y", "g").family) == 3


THREE = layout(["a", "b", "c"])


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (layout(["a"]), {}, "at least two groups"),
        (THREE[::3], {}, "no residual degrees of freedom"),
        (THREE.assign(y=5.0), {}, "residual variance is zero"),
        (THREE.assign(y=5.0), {"test": "rank"}, "all values are equal"),
        (THREE.assign(y=[1, 2, np.inf, *range(6)]), {}, "row 2 has inf"),
        (THREE.assign(y=[1, "<0.01", *range(7)]), {}, "row 1 has '<0.01'"),
        (THREE.rename(columns={"y": "yy"}), {}, "did you mean 'yy'"),
        (THREE, {"control": "A"}, "did you mean 'a'"),
        (THREE, {"pairs": [("a", "b"), ("b", "a")]}, "repeated"),
        (THREE, {"control": "a", "pairs": [("a", "b")]}, "not both"),
        (THREE, {"method": "ebh+", "test": "welch"}, "one pooled variance"),
        (THREE, {"method": "intervals"}, "unknown method"),
        (THREE, {"test": "wilcoxon"}, "unknown test"),
        (THREE, {"method": "ebh+", "test": "rank"}, "one pooled variance"),
        (THREE, {"method": "tukey"}, "unknown method"),
        (THREE, {"wide": True}, "leave out response"),
        (THREE[2:], {"test": "welch"}, "'a' has one"),
        (THREE.assign(s=[1, 2, 3] * 3), {"covariates": "s", "test": "rank"}, "cannot adjust"),
        (THREE.assign(s=[1, 2, 3, 1, 2, 3, 4, 5, 5]), {"blocks": "s"}, "estimate 'a vs c', 'b vs"),
        (layout(range(201)), {}, "at most 200"),
    ],
)
def test_bad_input_names_its_cause(frame, options, message):
    with pytest.raises(ep.InputError, match=message):
        ep.pairwise(frame, "y", "g", **options)


def test_a_summary_row_is_pointed_out():
    frame = pd.concat([layout(["a", "b"]), pd.DataFrame({"y": [30.0], "g": ["TOTAL:"]})])
    with pytest.warns(ep.EpartitionWarning, match="'TOTAL:' was read as data"):
        ep.pairwise(frame, "y", "g")
    with pytest.warns(ep.EpartitionWarning, match="'Total' was read as data"):
        ep.pairwise_from_summary({"a": 1, "b": 3, "Total": 2}, [1, 1, 1.4], [5, 5, 10])
    assert ep.pairwise(layout(["partial", "total"]), "y", "g").notes == ()


def test_labels_left_by_merged_cells_are_refused():
    frame = layout(["a", "b"])
    with pytest.raises(ep.InputError, match="'g' has each label once and is empty in 4 rows"):
        ep.pairwise(frame.assign(g=frame["g"].drop_duplicates()), "y", "g")


def test_one_size_serves_every_group():
    short, full = (ep.pairwise_from_summary([1, 2, 5], *x) for x in [(2, 6), ([2] * 3, [6] * 3)])
    pd.testing.assert_frame_equal(short.table(), full.table())
