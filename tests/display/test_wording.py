"""Every display states the guarantee that holds, for the question that was asked."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import epartition as ep

from support import CHICKWTS, WEIGHT_BY_FEED, command, dataset


def chicks(**options):
    return ep.pairwise(dataset("chickwts"), "weight", "feed", **options)


def printed(result):
    return " ".join(result.details().split())


def title(result):
    return result.plot(kind="differences", ax=Figure().subplots()).get_title("left")


def test_signs_are_spoken_of_everywhere():
    result = chicks(signs=True)
    for row in result.table().query("rejected").itertuples():
        above, below = (row.group1, row.group2)[:: int(np.sign(row.estimate))]
        assert row.claim == f"{above} > {below}"
        assert row.claim in printed(result)
    assert "not its sign" not in printed(result)
    assert "share of wrong signs" in result.methods_sentence()
    assert "signs that are wrong" in result.check(result.rejected).reason
    assert "casein ≤ " in result.check(["casein vs meatmeal"]).reason
    assert "directional FDR" in title(result)


def test_one_sided_tests_name_their_direction():
    result = chicks(control="casein", alternative="less")
    for text in (printed(result), result.methods_sentence()):
        assert "a group's mean is less than that of casein" in text
    assert "casein > horsebean" in printed(result)
    with pytest.raises(ep.InputError, match="need two-sided tests"):
        ep.pairwise_from_summary([9, 0], 1, 5, control=1, alternative="less").letters()


def test_an_approximate_guarantee_says_so_wherever_it_is_printed(tmp_path):
    result = chicks(test="welch", method="calibrated")
    result.save(path := tmp_path / "result.json")
    guarantee = json.loads(path.read_text())["guarantee"]
    welch = "--test", "welch", "--method", "calibrated", "--fwer"
    fwer = command("pairwise", CHICKWTS, *WEIGHT_BY_FEED, *welch).out.partition("FWER set")[2]
    texts = [guarantee, result.methods_sentence(), result.check([]).reason, title(result)]
    for text in [*texts, fwer.partition("For a paper")[0]]:
        assert "approximate" in text
    assert "false discovery rate is approximately at most" in printed(result)
    assert "approximate" not in printed(chicks())


@pytest.mark.parametrize("test", ["welch", "rank"])
def test_by_plus_points_to_the_calibrated_method(test):
    assert "method='calibrated' usually finds more" in printed(chicks(test=test))


def test_ranks_lead_where_the_medians_point_the_other_way():
    samples = {"A": np.r_[0:24, 100:126], "B": np.r_[50:76, 200:224]}
    result = ep.pairwise(samples, wide=True, test="rank")
    row = result.table().iloc[0]
    assert (row["estimate"], row["superiority"]) == (26, pytest.approx(26 * 26 / 2500))
    assert result.letters() == {"B": "a", "A": "b"}
    assert "26.0 0.27" in printed(result)


def test_superiority_within_blocks_is_their_share():
    frame = {"y": [1, 2, 11, 12, 21, 22, 32, 31], "g": list("ab") * 4, "set": list("ppqqrrss")}
    text = printed(ep.pairwise(frame, "y", "g", alpha=0.2, test="rank", blocks="set"))
    assert " 0.25 " in text
    assert "share of the blocks" in text


def test_exact_says_what_it_speaks_of():
    assert "with p <= alpha is inadmissible, given the computed bounds" in printed(chicks())
    assert "exact: any" not in printed(chicks(method="by+", budget=0))


def test_many_groups_lead_with_the_verdict_and_the_means():
    result = ep.pairwise_from_summary(range(25), 4, 4, method="by+", budget=0)
    lines = result.details().splitlines()
    assert lines[0].startswith("Rejected:")
    assert lines[2].split()[0] == "group"


def test_letters_stand_in_columns():
    rows = chicks().details().split("\n\n")[1].splitlines()
    start = rows[0].index("letters")
    assert [row[start:] for row in rows[1:7]] == ["a", "a", " b", " bc", "  c", "   d"]


def test_a_trial_gets_its_cv_and_sed():
    plots = np.random.default_rng(0).normal(50, 5, (5, 4))
    variety, block = np.indices(plots.shape).reshape(2, -1)
    frame = {"y": plots.ravel(), "variety": variety, "block": block}
    residuals = plots - plots.mean(axis=0) - plots.mean(axis=1)[:, None] + plots.mean()
    sd = np.sqrt(np.sum(residuals**2) / 12)
    text = printed(ep.pairwise(frame, "y", "variety", blocks="block"))
    assert f"CV {100 * sd / plots.mean():.1f}%" in text
    assert f"(SED) {sd * np.sqrt(2 / 4):.2f}." in text
    assert "with block as a block" not in text


def test_an_untested_pair_shares_no_letter():
    frame = {"y": [1, 1, 1, 1, 1, 1, 0, 1, 2], "g": list("aaabbbccc")}
    with pytest.warns(ep.EpartitionWarning):
        result = ep.pairwise(frame, "y", "g", test="welch")
    assert result.letters() == {"a": "a", "b": "b", "c": "ab"}
    assert "could not be tested shares none" in printed(result)


def test_explain_spells_out_a_null_that_is_named_for_its_alternative():
    nulls = {"low_works": "low == placebo", "high_works": "high == placebo"}
    text = repr(ep.Family(nulls, assume=["placebo <= low <= high"]).explain())
    assert "high_works: high == placebo" in text
    assert "if the null high_works is true, so are the nulls: low_works" in text


@pytest.mark.parametrize("signs", [False, True])
def test_the_familywise_rate_is_named_and_no_other(tmp_path, signs):
    result = chicks(method="holm+", signs=signs)
    texts = [repr(result), result.details(), result.methods_sentence()]
    for suffix in ("md", "tex", "json"):
        result.save(path := tmp_path / f"result.{suffix}")
        texts.append(path.read_text("utf-8"))
    for text in (" ".join(text.split()) for text in texts):
        assert "familywise error rate" in text
        assert "may be reported alone" in text
        assert "false discovery rate" not in text
        assert "FDR" not in text


def test_the_methods_paragraph_gives_the_version_and_the_years():
    text = chicks().methods_sentence()
    for part in (f"epartition {ep.__version__}", "Solari 2025", "Fithian and Lei 2022"):
        assert part in text


def test_one_sided_ranks_speak_of_no_mean():
    text = chicks(test="rank", control="horsebean", alternative="greater").methods_sentence()
    assert "values tend to be greater than those of horsebean" in text


def test_a_declared_family_shows_each_test_and_says_which_are_one_sided():
    nulls = {"same": "casein == linseed and linseed == soybean", "low": "casein <= horsebean"}
    means = ep.marginal_means(dataset("chickwts"), "weight ~ feed", "feed")
    result = ep.contrasts(ep.Family(nulls), means)
    assert list(result.table().columns[-3:]) == ["test", "statistic", "df1"]
    f, t = result.table()["statistic"]
    assert f"F {f:.3g} 2, 65" in printed(result)
    assert f"one-sided t {t:.3g} 65" in printed(result)
    assert "1 of the tests was one-sided" in result.methods_sentence()


def test_gates_are_in_the_table_and_the_methods():
    result = ep.by_plus({"a": 0.4, "b": 1e-6}, ep.Family(["a", "b"], requires={"b": ["a"]}))
    assert "b 1e-06 gate shut" in printed(result)
    assert "reporting b only with a" in result.methods_sentence()


def test_the_order_and_the_better_end_are_the_users():
    order = ["linseed", "casein", "horsebean", "sunflower", "soybean", "meatmeal"]
    result = chicks(order=order, better="lower")
    assert [line.split()[0] for line in repr(result).splitlines()[3:9]] == order
    assert result.letters()["horsebean"] == "a"
    ranks = chicks(test="rank", better="higher").means().set_index("group")["mean_rank"]
    data = dataset("chickwts")
    expected = data["weight"].rank(ascending=False).groupby(data["feed"]).mean()
    assert ranks.to_dict() == pytest.approx(expected.to_dict())
