"""The bench: its measures, its seeds, its executors and its failures."""

import multiprocessing
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from scipy import stats
from statsmodels.stats.multitest import multipletests

import epartition as ep
from epartition import study
from epartition.study.catalogue import CATALOGUE

from support import command

LAYOUT = study.one_way([0, 0, 1, 2], sizes=[4, 8, 6, 5])
OPTIONS = {"procedures": ["calibrated", "by+", "holm"], "replicates": 50, "seed": 7}


def draws(scenario, count, seed=0):
    return [scenario.draw(np.random.default_rng((seed, i))) for i in range(count)]


def test_the_measures_are_what_a_plain_loop_gives():
    table = study.simulate(LAYOUT, "bh", replicates=200, alpha=0.3).table().set_index("measure")
    masks = np.array([ep.bh(draw.p, 0.3) for draw in draws(LAYOUT, 200)])
    for measure, values in [
        ("power", masks[:, 1:].mean(axis=1)),
        ("fdr", masks[:, 0] / np.maximum(masks.sum(axis=1), 1)),
        ("fwer", masks[:, 0]),
    ]:
        found = table.loc[measure, ["estimate", "se"]].tolist()
        assert found == pytest.approx([values.mean(), stats.sem(values)])
    assert np.isnan(table.loc["simultaneous_fdr", "estimate"])


def test_the_simultaneous_fdr_is_the_worst_over_the_admissible_sets():
    runs = study.simulate(LAYOUT, "by+", replicates=40, alpha=0.3).runs()
    results = [ep.by_plus(draw.p, LAYOUT.family, 0.3) for draw in draws(LAYOUT, 40)]
    worst = [max((("1 vs 2" in R) / len(R) for R in r.sets()), default=0) for r in results]
    assert runs["simultaneous_fdr"].tolist() == worst
    assert (runs["simultaneous_fdr"] > runs["fdr"]).any()


def test_each_name_runs_the_procedure_that_it_names():
    expected = {
        "calibrated": lambda draw: ep.pairwise(dict(enumerate(draw.data)), wide=True),
        "su+-unrestricted": lambda draw: ep.su_plus(draw.p),
        "holm": lambda draw: multipletests(draw.p, method="holm")[0],
        "tukey": lambda draw: stats.tukey_hsd(*draw.data).pvalue[np.triu_indices(4, 1)] <= 0.05,
    }
    ours, theirs = (
        study.simulate(LAYOUT, given, replicates=8) for given in (list(expected), expected)
    )
    assert ours.runs()["rejected"].tolist() == theirs.runs()["rejected"].tolist()
    assert ours.runs()["rejected"].nunique() > 2


def test_every_procedure_runs_on_z_tests():
    scenario = study.z_tests([9, -9, 0], 0.5, two_sided=True)
    names = {name for name, entry in CATALOGUE.items() if entry.route is None}
    table = study.simulate(scenario, names - {"tukey", "regwq", "dunnett"}, replicates=3).table()
    assert table.query("measure == 'power'")["estimate"].eq(1).all()


def test_every_route_runs_on_groups():
    names = [name for name, entry in CATALOGUE.items() if entry.route and "greater" not in name]
    table = study.simulate(study.one_way([0, 9, 18]), names, replicates=2).table()
    assert table.query("measure == 'power'")["estimate"].eq(1).all()


def test_the_scenarios_draw_what_they_say():
    z = np.array([draw.estimates for draw in draws(study.z_tests([1, 0], -0.6), 2000)])
    # Three standard errors of a mean, a correlation and a standard deviation.
    assert z.mean(axis=0) == pytest.approx([1, 0], abs=0.07)
    assert np.corrcoef(z.T)[0, 1] == pytest.approx(-0.6, abs=0.05)
    (draw,) = draws(study.one_way([0, 5], 40_000, [1, 2], errors="skewed"), 1)
    assert [draw.data[1].mean(), draw.data[1].std()] == pytest.approx([5, 2], abs=0.08)
    assert stats.skew(draw.data[0]) > 2.5


@pytest.mark.parametrize(
    "make",
    [
        lambda: ThreadPoolExecutor(3),
        lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
    ],
    ids=["threads", "processes"],
)
def test_workers_change_nothing(make):
    with make() as executor:
        spread = study.simulate(LAYOUT, executor=executor, **OPTIONS)
    pd.testing.assert_frame_equal(spread.runs(), study.simulate(LAYOUT, **OPTIONS).runs())


def test_a_dask_cluster_changes_nothing():
    own = {"own": lambda draw: ep.Suite(lambda S: 25.0 * (draw.p.min() < 0.01))}
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        for options in (OPTIONS, OPTIONS | {"procedures": own}):
            spread = study.simulate(LAYOUT, executor=client.get_executor(), **options)
            pd.testing.assert_frame_equal(spread.runs(), study.simulate(LAYOUT, **options).runs())
        arguments = "simulate", "--means", "0,0,1", "--replicates", "30", "--format", "json"
        remote = command(*arguments, "--scheduler", cluster.scheduler_address)
    assert remote.json() == command(*arguments).json()


def test_a_failed_replicate_is_reported_with_its_seed():
    def fragile(draw):
        return ep.bh(draw.p if draw.p[0] > 0.2 else [-1])

    with pytest.warns(ep.EpartitionWarning, match="runs failed"):
        found = study.simulate(LAYOUT, [fragile, "bh"], replicates=30, seed=3)
    expected = [(3, i) for i, draw in enumerate(draws(LAYOUT, 30, 3)) if draw.p[0] <= 0.2]
    assert [failure.seed for failure in found.failures] == expected != []
    assert found.table().groupby("procedure")["failed"].max().tolist() == [0, len(expected)]
    assert f"seed {expected[0]}" in repr(found)


def test_a_task_that_cannot_be_sent_is_reported():
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with pool, pytest.warns(ep.EpartitionWarning, match="pickle|local object"):
        found = study.simulate(LAYOUT, lambda draw: ep.bh(draw.p), replicates=3, executor=pool)
    assert len(found.failures) == 3


class Vanishing(Executor):
    """It finishes one task, then acts as Dask's client does when its scheduler is lost."""

    def __init__(self):
        self.futures = []

    def submit(self, function, *arguments):
        if len(self.futures) == 3:
            raise OSError("the client is closed")
        self.futures.append(future := Future())
        if len(self.futures) == 1:
            future.set_result(function(*arguments))
        elif len(self.futures) == 2:
            future.cancel()
            future.set_running_or_notify_cancel()
        return future  # the third never ends


def test_a_lost_scheduler_keeps_the_finished_replicates():
    with pytest.warns(ep.EpartitionWarning, match="60 runs failed.*scheduler is lost"):
        found = study.simulate(LAYOUT, "bh", replicates=80, executor=Vanishing())
    assert found.runs()[:20].equals(study.simulate(LAYOUT, "bh", replicates=20).runs())


def test_a_generator_of_your_own():
    def draw(rng):
        return study.Draw(p=rng.random(2) * [1, 1e-9])

    found = study.simulate(study.Scenario("own", ep.Family.free("ab"), ["a"], draw), replicates=5)
    assert found.table()["procedure"].unique().tolist() == ["by+", "bh", "holm"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: study.simulate(LAYOUT, ["tuckey"]), "did you mean 'tukey'"),
        (lambda: study.simulate(study.z_tests([0, 1, 1]), ["tukey"]), "all pairs"),
        (lambda: study.simulate(LAYOUT, replicates=0), "replicates must be"),
        (lambda: study.simulate([LAYOUT, LAYOUT]), "repeated"),
        (lambda: study.one_way([0, 1], sizes=[3]), "expected 2 sizes"),
        (lambda: study.z_tests([0, 0, 0], -0.9), "can have these correlations"),
        (lambda: study.Scenario("s", LAYOUT.family, ["1 vs 2", "2 vs 3"], print), "contradict"),
    ],
)
def test_bad_input_is_refused_before_any_work(call, message):
    with pytest.raises(ep.InputError, match=message):
        call()


def test_the_command(tmp_path):
    arguments = (
        "simulate",
        "--z",
        "--means",
        "3,0",
        "--procedures",
        "ebh,ebh+",
        "--replicates",
        "20",
    )
    run = command(*arguments, "--format", "csv", "--plot", tmp_path / "study.png")
    expected = study.simulate(study.z_tests([3, 0], name="3,0"), ["ebh", "ebh+"], replicates=20)
    assert run.out == expected.table().to_csv(index=False, lineterminator="\n")
    assert (tmp_path / "study.png").read_bytes().startswith(b"\x89PNG")
    assert "--sizes does not apply with --z" in command(*arguments, "--sizes", "3").error()


def test_a_result_at_another_level_is_not_compared():
    def usual(draw):
        return ep.by_plus(draw.p, LAYOUT.family)

    assert study.simulate(LAYOUT, usual, replicates=2).failures == ()
    with pytest.warns(ep.EpartitionWarning, match="ran at alpha = 0.05, and the study is at 0.2"):
        study.simulate(LAYOUT, usual, replicates=2, alpha=0.2)


def test_lambdas_need_labels():
    with pytest.raises(ep.InputError, match="label the procedures"):
        study.simulate(LAYOUT, [lambda draw: draw.p < 0.1, lambda draw: draw.p < 0.2])


def test_the_two_stage_procedure_agrees_with_statsmodels():
    def theirs(draw):
        return multipletests(draw.p, method="fdr_tsbky")[0]

    scenario = study.z_tests([3] * 6 + [0] * 4)
    runs = study.simulate(scenario, ["bky", "bh", theirs], replicates=60).runs()
    counts = runs.pivot(index="replicate", columns="procedure", values="rejected")
    assert counts.bky.equals(counts.theirs)
    assert counts.bky.sum() > counts.bh.sum()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("calibrated-welch", {"test": "welch", "method": "calibrated"}),
        ("calibrated-rank", {"test": "rank", "method": "calibrated"}),
        ("by+-signed-rank", {"test": "rank", "blocks": "row"}),
        ("bh+", {"method": "bh+"}),
        ("calibrated-signs", {"signs": True}),
        ("by+-welch-less", {"test": "welch", "alternative": "less"}),
    ],
)
def test_a_suffix_runs_what_pairwise_runs(name, options):
    def by_hand(draw):
        rows = {"row": range(8)} if "blocks" in options else {}
        return ep.pairwise(dict(enumerate(draw.data)) | rows, wide=True, **options).mask

    found = study.simulate(study.one_way([0, 1, 2.5]), [name, by_hand], replicates=8)
    counts = found.runs().pivot(index="replicate", columns="procedure", values="rejected")
    assert counts[name].equals(counts.by_hand)
    assert counts[name].sum() > 0


def test_a_wrong_sign_or_side_counts_as_a_mistake():
    nearly_equal = study.one_way([0, 1e-9, 2e-9])
    names = ["bh", "bh-signs", "bh-greater", "bh-less"]
    runs = study.simulate(nearly_equal, names, replicates=200, alpha=0.5).runs()
    totals = runs.groupby("procedure")[["false", "rejected"]].sum()
    wrong = totals.false / totals.rejected
    assert (wrong["bh"], wrong["bh-less"], wrong["bh-greater"]) == (0, 0, 1)
    assert 0.35 < wrong["bh-signs"] < 0.65
