"""The group size for a wanted power."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.power import TTestIndPower

import epartition as ep
from epartition import study

from support import command

FEW = {"replicates": 80}


@pytest.mark.parametrize("seed", range(2))
def test_two_groups_one_sd_apart_need_17_whatever_the_seed(seed):
    table = study.sample_size([10, 12], 2, seed=seed, **FEW).table()
    assert table["n"].tolist() == [17, 17, 17]
    assert table["power"].tolist() == pytest.approx([TTestIndPower().power(1, 17, 0.05)] * 3)


def test_a_large_size_is_that_of_the_t_test():
    exact = TTestIndPower().solve_power(0.1, power=0.9, alpha=0.01)
    found = study.sample_size([0, 0.1], 1, 0.9, alpha=0.01, method="by+", **FEW)
    assert found.n == np.ceil(exact)


def test_a_difference_too_small_to_find_does_not_stop_the_plan():
    found = study.sample_size([0, 1e-6, 2], 1, 0.6, method="holm+", **FEW)
    assert found.n < 10
    assert found.curve()["power"].max() < 0.7


def test_tukeys_power_is_exact():
    row = study.sample_size([0, 0, 1], 1, method="holm+", **FEW).table().iloc[-1]

    def power(n):
        critical = stats.studentized_range.ppf(0.95, 3, 3 * n - 3) / np.sqrt(2)
        law = stats.nct(3 * n - 3, np.sqrt(n / 2))
        return law.sf(critical) + law.cdf(-critical)

    assert row["power"] == pytest.approx(power(row["n"]), abs=1e-5)
    assert power(row["n"] - 1) < 0.8 <= row["power"]


def test_dunnetts_power_is_that_of_the_published_critical_value():
    curve = study.sample_size([0, 2, 2], 1, control=1, method="holm+", **FEW).curve()
    power = curve.set_index(["method", "n"]).loc[("Dunnett's test", 6), "power"]
    assert power == pytest.approx(stats.nct.sf(2.44, 15, 2 * np.sqrt(3)), abs=0.002)


@pytest.mark.parametrize("pair", [None, ("b", "a")])
def test_the_power_is_what_analyses_of_raw_data_give(pair):
    means, rng = {"a": 0, "b": 1.2, "c": 2, "d": 2}, np.random.default_rng(1)
    found = study.sample_size(means, 1, 0.7, control="a", pair=pair, method="bh+", replicates=160)
    shares = []
    for _ in range(300):
        rows = {name: rng.normal(mean, 1, found.n) for name, mean in means.items()}
        sd = np.sqrt(np.mean([np.var(values, ddof=1) for values in rows.values()]))
        centres = {name: values.mean() for name, values in rows.items()}
        mask = ep.pairwise_from_summary(centres, sd, found.n, control="a", method="bh+").mask
        shares.append(mask[0] if pair else mask.mean())
    assert found.power >= 0.7
    assert abs(found.power - np.mean(shares)) < 3 * np.hypot(found.se, stats.sem(shares))
    assert 0 < found.se < stats.sem(shares)


def test_the_command_says_which_power_it_means(tmp_path):
    asked = "plan", "--means", "0,0,2", "--sd", 1, "--method", "holm+", "--replicates", 80
    run = command(*asked, "--plot", tmp_path / "curve.png")
    assert "the average over the 2 pairs" in run.out
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")
    assert "that 1 vs 3 differs" in command(*asked, "--pair", "3,1").out
    found = command(*asked, "--format", "json").json()
    assert f"{found['n']} in each group" in run.out
    assert [row["method"] for row in found["results"]] == ["holm+", "Tukey's test"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--means 1,1 --sd 1", "all equal"),
        ("--means 1 --sd 1", "at least two groups"),
        ("--means 0,x --sd 1", "takes numbers"),
        ("--means 0,1 --sd 0", "positive"),
        ("--means 0,1 --sd 1 --power 80", "such as 0.8"),
        ("--means 0,1 --sd 1 --control 0", "choose from 1, 2"),
        ("--means 0,0,1 --sd 1 --pair 1,2", "--pair must name"),
        ("--means 0,0,1 --sd 1 --pair 1", "such as 1,3"),
        ("--means 0,1 --sd 1e6", "check the units of --means"),
        ("--means 0,1 --sd 1 --method anova", "unknown method"),
    ],
)
def test_bad_input_gets_one_message(options, message):
    assert message in command("plan", *options.split()).error()


def test_simulate_prints_its_sizes():
    asked = "simulate", "--means", "0,1", "--procedures", "bh", "--replicates", 2
    assert "8 in each group" in command(*asked).out
    assert "Sizes: 3, 5" in command(*asked, "--sizes", "3,5").out
