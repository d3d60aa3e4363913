"""Several responses in one call are the same as one call for each."""

import numpy as np
import pandas as pd
import pytest

import epartition as ep

from support import command, dataset

OATS = dataset("oats")
TRIAL = OATS.assign(
    height=(OATS["yield"] / 4 + np.random.default_rng(0).normal(60, 3, len(OATS))).round(1),
    constant=1.0,
)
TRIAL.loc[3, "height"] = np.nan
TRAITS = ["yield", "height"]
SPLIT_PLOT = "~ variety * nitro + (1 | block/variety)"


def run(frame, *options):
    return command("pairwise", "-", "--group", "nitro", *options, stdin=frame.to_csv().encode())


def test_each_result_is_that_of_its_own_call():
    options = {"covariates": None, "method": "tukey+", "control": "n0", "log": True}
    results = ep.pairwise_each(TRIAL, TRAITS, "nitro", 0.01, **options)
    assert list(results) == TRAITS
    for trait in TRAITS:
        alone = ep.pairwise(TRIAL, trait, "nitro", 0.01, **options)
        pd.testing.assert_frame_equal(results[trait].table(), alone.table())
    assert results.means().groupby("response")["n"].sum().to_dict() == {"height": 71, "yield": 72}
    assert results.table()["response"].tolist() == ["yield"] * 3 + ["height"] * 3


def test_a_formula_takes_each_response_in_python_and_in_the_command():
    results = ep.pairwise_each(TRIAL, TRAITS, "nitro", formula=SPLIT_PLOT, by="variety")
    alone = ep.pairwise(ep.marginal_means(TRIAL, f"height {SPLIT_PLOT}", "nitro", by="variety"))
    pd.testing.assert_frame_equal(results["height"].table(), alone.table())
    model = "--formula", SPLIT_PLOT, "--by", "variety", "--table", "comparisons"
    written = run(TRIAL, "--response", "yield,height", *model).out
    assert [line.split(",")[0] for line in written.splitlines()[1:]] == [*results.table().response]
    assert written.count("True") == results.table().rejected.sum()


def test_a_trait_that_fails_does_not_lose_the_others():
    with pytest.warns(ep.EpartitionWarning, match="'constant': Not analysed.*variance is zero"):
        results = ep.pairwise_each(TRIAL, ["constant", *TRAITS], "nitro")
    assert (list(results), list(results.failures)) == (TRAITS, ["constant"])
    assert "variance is zero" in " ".join(repr(results).split())
    with pytest.raises(ep.InputError, match=r"no response could be analysed.*alpha must be"):
        ep.pairwise_each(TRIAL, TRAITS, "nitro", alpha=5)
    with pytest.raises(ep.InputError, match="did you mean 'height'"):
        ep.pairwise_each(TRIAL, ["yield", "hieght"], "nitro")


@pytest.mark.parametrize("model", [(), ("--formula", "~ nitro + variety")])
def test_the_command_keeps_what_it_can_read(model):
    frame = TRIAL.assign(lodging=["n.d.", *range(71)])
    done = run(frame, "--response", "lodging", "--response", "yield,height,constant", *model)
    text = " ".join(done.out.split())
    assert (done.status, done.err.count("Not analysed")) == (0, 2)
    for part in ("2 responses by nitro", "its own family", "SED", "CV", "'n.d.'"):
        assert part in text
    assert "give one --response" in run(frame, "--response", "yield,height", "--fwer").error()


def test_one_file_and_one_figure_hold_them_all(tmp_path):
    results = ep.pairwise_each(TRIAL, TRAITS, "nitro")
    results.save(tmp_path / "traits.csv")
    table = pd.read_csv(tmp_path / "traits.csv", index_col=0)
    assert list(table.columns) == TRAITS
    assert table.loc["n0", "yield"].split() == ["79.39", results["yield"].letters()["n0"]]
    figure = results.plot(tmp_path / "traits.png").figure
    assert [ax.get_ylabel() or ax.get_title("left") for ax in figure.axes[:2]] == TRAITS
