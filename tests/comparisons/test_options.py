"""Logs, order and the better end by every route, and the one record of the options."""

import inspect
import json

import numpy as np
import pandas as pd
import pytest
import typer
from scipy import stats

import epartition as ep
from epartition.cli import app

from support import CHICKWTS, WEIGHT_BY_FEED, command, dataset

CHICKS = dataset("chickwts")
BY_FEED = CHICKS.groupby("feed")["weight"]
WIDE = pd.DataFrame({feed: sample.reset_index(drop=True) for feed, sample in BY_FEED})
ORDER = ["soybean", "casein", "sunflower", "linseed", "meatmeal", "horsebean"]
UPPER = ep.pairwise(CHICKS, "weight", "feed").table().pivot(index="group1", columns="group2")["p"]
SHAPES = {
    "long": (CHICKS.to_csv(index=False), *WEIGHT_BY_FEED),
    "wide": (WIDE.to_csv(index=False), "--wide"),
    "formula": (CHICKS.to_csv(index=False), "--formula", "weight ~ feed", "--group", "feed"),
    "summary": (BY_FEED.agg(["mean", "std", "size"]).to_csv(), "--summary"),
    "matrix": (UPPER.combine_first(UPPER.T).fillna(1).to_csv(), "--matrix"),
}


def run(shape, *options):
    table, *flags = SHAPES[shape]
    return command("pairwise", "-", *flags, "--format", "json", *options, stdin=table.encode())


@pytest.mark.parametrize("shape", ["long", "wide", "formula"])
def test_logs_give_ratios_of_geometric_means(shape):
    first = run(shape, "--log").json()["hypotheses"][0]
    casein, horsebean = (BY_FEED.get_group(feed) for feed in ("casein", "horsebean"))
    pooled = np.log(CHICKS.weight).groupby(CHICKS.feed).transform(lambda logs: logs - logs.mean())
    assert first["ratio"] == pytest.approx(stats.gmean(casein) / stats.gmean(horsebean))
    assert first["se"] == pytest.approx(np.sqrt((pooled**2).sum() / 65 * (1 / 12 + 1 / 10)))


def test_what_has_no_logs():
    assert "summarise the logs" in run("summary", "--log").error()
    with pytest.raises(ep.InputError, match="above 0, but 1 in 'a'"):
        ep.pairwise({"a": [0, 1, 2], "b": [3, 4, 5]}, wide=True, log=True)


@pytest.mark.parametrize("shape", SHAPES)
def test_an_order_names_the_pairs_and_changes_no_decision(shape):
    usual, ordered = (run(shape, *more).json() for more in [(), ("--order", ",".join(ORDER))])
    assert [row["group2"] for row in ordered["hypotheses"][:5]] == ORDER[1:]
    then, now = (
        {frozenset([row["group1"], row["group2"]]): (row["p"], row["rejected"]) for row in rows}
        for rows in (usual["hypotheses"], ordered["hypotheses"])
    )
    assert now == {pair: (pytest.approx(p), rejected) for pair, (p, rejected) in then.items()}


@pytest.mark.parametrize(
    ("order", "message"),
    [
        (ORDER[1:], "every group; add 'soybean'"),
        ([*ORDER, "casein"], "repeated: 'casein'"),
        (["soyabean", *ORDER[1:]], "did you mean 'soybean'"),
        ("casein", "must be a list"),
    ],
)
def test_an_order_names_each_group_once(order, message):
    with pytest.raises(ep.InputError, match=message):
        ep.pairwise(CHICKS, "weight", "feed", order=order)


def test_the_best_group_has_the_first_letter():
    results = {
        end: ep.pairwise(CHICKS, "weight", "feed", better=end) for end in ("higher", "lower")
    }
    assert (
        results["higher"].letters()["sunflower"] == results["lower"].letters()["horsebean"] == "a"
    )
    assert results["higher"].rejected == results["lower"].rejected
    with pytest.raises(ep.InputError, match="did you mean 'higher'"):
        ep.pairwise(CHICKS, "weight", "feed", better="high")


MEANS = ep.marginal_means(CHICKS, "weight ~ feed", "feed")
IMPORTED = ep.means_from_estimates({"a": 0, "b": 4}, np.eye(2), 9)
ONE = ep.Family({"none": "casein <= 0"})
CALLS = [
    (ep.pairwise, CHICKS, "weight", "feed"),
    (ep.pairwise_from_summary, [1, 4], 1, 5),
    (ep.pairwise_from_pvalues, [[1, 0.01], [0.01, 1]]),
    (ep.contrasts, ONE, MEANS),
    (ep.intervals, ONE, [3], [1]),
    *((each, [0.01, 0.5]) for each in (ep.by_plus, ep.bh_plus, ep.su_plus, ep.holm_plus)),
    (ep.ebh_plus, [30, 1]),
]
DATA = {"frame", "data", "table", "means", "sds", "sizes", "matrix", "family", "estimates"}
DATA |= {"cov", "df", "se", "p", "e"}


def stored(result, path):
    result.save(path)
    return path.read_text()


@pytest.mark.parametrize(
    ("function", "result"),
    [
        *((function, function(*given)) for function, *given in CALLS),
        (ep.marginal_means, ep.pairwise(MEANS)),
        (ep.means_from_estimates, ep.pairwise(IMPORTED)),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_no_option_is_left_out_of_the_record(function, result, tmp_path):
    recorded = json.loads(stored(result, tmp_path / "result.json"))["options"]
    assert set(inspect.signature(function).parameters) - DATA <= set(recorded)


def test_every_format_shows_the_options(tmp_path):
    pairs = iter([("casein", "soybean"), ("linseed", "soybean")])
    result = ep.pairwise(CHICKS, "weight", "feed", pairs=pairs, test="rank", seed=8675309)
    recorded = json.loads(stored(result, tmp_path / "result.json"))["options"]
    assert (recorded["test"], recorded["pairs"][1]) == ("rank", ["linseed", "soybean"])
    for ending in ("html", "txt", "md", "tex"):
        assert "8675309" in stored(result, tmp_path / f"result.{ending}")


@pytest.mark.parametrize(
    "twice", ["--alpha 0.1 --alpha 0.05", "--test t --test rank", "--log --log"]
)
def test_an_option_given_twice_is_refused(twice):
    message = command("pairwise", CHICKWTS, *WEIGHT_BY_FEED, *twice.split()).error()
    assert f"{twice.split()[0]} was given 2 times" in message


@pytest.mark.parametrize("name", ["pairwise", "contrasts", "run"])
def test_the_help_gives_every_option_a_purpose(name):
    text = command(name, "--help").out
    assert "Examples:" in text
    assert text.partition("\nOther:\n")[2].split()[:2] == ["-h,", "--help"]
    assert all(
        each.opts[0] in text for each in typer.main.get_command(app).commands[name].params[1:]
    )
