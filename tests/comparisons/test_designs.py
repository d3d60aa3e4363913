"""Designs that the additive model would mistake for another, and what is said of them."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epartition as ep

from support import dataset


def grid(seed=0, **factors):
    frame = pd.DataFrame(itertools.product(*factors.values()), columns=list(factors))
    return frame.assign(y=np.random.default_rng(seed).normal(size=len(frame)))


TRIALS = grid(subject=range(4), g="abc", trial=range(3))
NESTED = grid(g="abc", animal=range(4), day=range(5)).assign(
    chick=lambda frame: frame["g"] + frame["animal"].astype(str)
)


def test_repeats_are_pointed_out():
    with pytest.warns(ep.EpartitionWarning, match=r"repeats.*average=True.*\(1 \| subject/g\)"):
        assert ep.pairwise(TRIALS, "y", "g", blocks="subject").table()["df"][0] == 30


def test_averaging_gives_the_analysis_of_the_means():
    frame = TRIALS.assign(x=np.sin(np.arange(36))).drop(index=[0, 17])
    means = frame.groupby(["subject", "g"], as_index=False).mean()
    terms = {"blocks": "subject", "covariates": "x"}
    result = ep.pairwise(frame[::-1], "y", "g", average=True, **terms)
    pd.testing.assert_frame_equal(result.table(), ep.pairwise(means, "y", "g", **terms).table())
    assert "34 rows to 12 means" in result.notes[0]
    with pytest.raises(ep.InputError, match="name the subjects"):
        ep.pairwise(frame, "y", "g", average=True)


def test_a_nested_design_is_named_and_can_be_averaged():
    with pytest.raises(ep.InputError, match=r"nested.*average=True.*\(1 \| chick\)") as caught:
        ep.pairwise(NESTED, "y", "g", blocks="chick")
    assert "leave" not in str(caught.value).lower()
    result = ep.pairwise(NESTED, "y", "g", blocks="chick", average=True)
    expected = stats.f_oneway(*NESTED["y"].to_numpy().reshape(3, 4, 5).mean(axis=2))
    assert (result.anova.df2, result.anova.p) == (9, pytest.approx(expected.pvalue))


def test_a_split_plot_is_sent_to_a_mixed_model():
    with pytest.raises(ep.InputError, match=r"split plot.*mixed model"):
        ep.pairwise(NESTED, "y", ["g", "day"], blocks="chick")


def test_a_column_that_numbers_the_rows_is_no_block():
    with pytest.raises(ep.InputError, match="only names the observations"):
        ep.pairwise(TRIALS.assign(row=range(36)), "y", "g", blocks="row")


def test_block_labels_that_restart_are_pointed_out():
    square = np.arange(9).reshape(3, 3)
    lattice = grid(rep=range(3), block=range(3), plot=range(3))
    lattice["g"] = np.ravel([square, square.T, [[0, 4, 8], [1, 5, 6], [2, 3, 7]]])
    with pytest.warns(ep.EpartitionWarning, match="blocks='rep:block'"):
        ep.pairwise(lattice, "y", "g", blocks=["rep", "block"], method="by+")
    lattice["block"] += 3 * lattice["rep"]
    assert not ep.pairwise(lattice, "y", "g", blocks=["rep", "block"], method="by+").notes


def test_a_crossover_trial_is_left_in_peace():
    trial = grid(subject=range(6), period=range(3)).eval("g = (subject + period) % 3")
    assert "(sphericity)" in repr(ep.pairwise(trial, "y", "g", blocks=["subject", "period"]))


def test_sphericity_is_not_mentioned_for_a_field_or_two_groups():
    orchard = dataset("orchardsprays")
    field = ep.pairwise(orchard, "decrease", "treatment", blocks=["rowpos", "colpos"])
    two = ep.pairwise(grid(subject=range(5), g="ab"), "y", "g", blocks="subject")
    assert "sphericity" not in repr(field) + repr(two)


@pytest.mark.parametrize(("subjects", "groups"), [(20, 4), (9, 8)])
def test_unequal_variances_of_paired_differences(subjects, groups):
    frame = grid(subject=range(subjects), g=range(groups))
    # Each subject has an effect of its own in half of the groups; all groups vary equally.
    frame["y"] += 4 * np.sin(2.0 * frame["subject"]) * (frame["g"] % 2 * 2 - 1)
    with pytest.warns(ep.EpartitionWarning, match="paired differences.*sphericity"):
        ep.pairwise(frame.drop(index=0), "y", "g", blocks="subject", method="by+")


@pytest.mark.parametrize(("subjects", "groups"), [(5, 3), (12, 4), (6, 6)])
def test_clean_repeated_measures_are_rarely_warned_of(subjects, groups):
    with warnings.catch_warnings(record=True, action="always") as caught:
        for seed in range(100):
            frame = grid(seed, subject=range(subjects), g=range(groups))
            ep.pairwise(frame, "y", "g", blocks="subject", method="by+")
    assert len(caught) <= 2


def test_welch_warns_of_a_tiny_group_beside_a_large_one():
    with pytest.warns(ep.EpartitionWarning, match="'0 vs 1', '0 vs 2' a small group"):
        ep.pairwise_from_summary([0, 1, 2], 1, [3, 20, 20], test="welch")
    assert not ep.pairwise_from_summary([0, 5, 9], 1, 3, test="welch").notes
