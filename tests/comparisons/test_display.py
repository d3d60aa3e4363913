"""Letters, text, HTML and pictures."""

import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure

import epartition as ep
from epartition.display import lineup

from support import dataset

CHICKS = ep.pairwise(dataset("chickwts"), "weight", "feed")
NASTY = ["[bold]x[/bold]", "<script>y</script>", "$5 to $\\no", "red\x1b[31m\nline"]


def nasty():
    return ep.pairwise(
        {name: np.array([0.5, 0.1, 2.2]) + 9 * i for i, name in enumerate(NASTY)}, wide=True
    )


@pytest.mark.parametrize("most_cliques", [1000, 0])
@pytest.mark.parametrize(("size", "density"), [(1, 1), (5, 0.5), (9, 0.7), (60, 0), (40, 0.15)])
def test_a_letter_is_shared_exactly_when_a_pair_is_kept(size, density, most_cliques, monkeypatch):
    monkeypatch.setattr(lineup, "_MOST_CLIQUES", most_cliques)
    rng = np.random.default_rng(size)
    upper = np.triu(rng.random((size, size)) < density, 1)
    together = upper | upper.T | np.eye(size, dtype=bool)
    found = lineup.assign_letters(lineup.covering_cliques(together), size)
    own = [set(text.split() if text[-1].isdigit() else text) for text in found]
    assert [[bool(a & b) for a in own] for b in own] == together.tolist()
    assert (len(set.union(*own)) > 52) == (size >= 40)


def test_runs_of_neighbours_are_the_maximal_cliques():
    places, runs = np.triu_indices(5, 1), 0
    for kept in itertools.product([False, True], repeat=10):
        together = np.eye(5, dtype=bool)
        together[places] = together.T[places] = kept
        if found := lineup._runs(together):
            assert found == sorted(lineup._maximal_cliques(together))
            runs += 1
    assert runs == 42  # Catalan's number


def test_the_letters_of_real_data():
    found = CHICKS.letters()
    shared = [bool(set(found[a]) & set(found[b])) for a, b in itertools.combinations(found, 2)]
    assert shared == (~CHICKS.mask).tolist()
    assert (found["sunflower"], found["soybean"]) == ("a", "bc")
    assert CHICKS.means()["letters"].tolist() == list(found.values())


def test_a_witness_reads_in_the_users_terms():
    verdict = CHICKS.check(["casein vs meatmeal"])
    assert "casein = meatmeal; linseed = soybean; the rest differ" in str(verdict)


def test_the_methods_sentence():
    sentence = CHICKS.methods_sentence()
    for part in ("All 15 pairs", "pooled variance", "0.05", "calibrated", "independent and normal"):
        assert part in sentence


def test_the_methods_sentence_claims_only_what_was_used():
    sentence = ep.pairwise(
        dataset("chickwts"), "weight", "feed", control="casein"
    ).methods_sentence()
    assert sentence.startswith("Each of 5 groups was compared with the group casein by")
    assert "restrictions" not in sentence
    assert "restrictions" in CHICKS.methods_sentence()


def test_another_level_changes_the_whole_display():
    result = ep.pairwise(dataset("chickwts"), "weight", "feed", method="ebh+")
    strict = result.at(1e-9)
    assert set(strict.letters().values()) == {"a"} != set(result.letters().values())
    assert "1e-09" in strict.methods_sentence()


def test_labels_stay_text():
    text, html = repr(nasty()), nasty()._repr_html_()
    assert "[bold]x[/bold]" in text
    assert "red\\x1b[31m\\nline" in text
    assert "\x1b" not in text + html
    assert "<script>" not in html
    assert "&lt;script&gt;" in html


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")]
)
def test_pictures_are_saved(suffix, start, tmp_path):
    ax = nasty().plot(tmp_path / f"plot.{suffix}")
    assert (tmp_path / f"plot.{suffix}").read_bytes().startswith(start)
    assert r"\$5 to \$\no" in [label.get_text() for label in ax.get_yticklabels()]
    assert len(list(tmp_path.iterdir())) == 1


def test_a_panel_marks_what_is_rejected_and_says_what_its_bars_cover():
    ax = Figure().subplots()
    assert CHICKS.plot(kind="differences", ax=ax) is ax
    assert {c.get_label(): len(c[0].get_xdata()) for c in ax.containers} == {
        "rejected": 12,
        "not rejected": 3,
    }
    assert "95% confidence for each alone" in ax.get_xlabel()


def test_many_pairs_are_drawn_as_a_matrix():
    result = ep.pairwise_from_summary(range(11), [1] * 11, [4] * 11, method="by+", budget=0)
    ax = result.plot(kind="differences", ax=Figure().subplots())
    assert ax.collections[1].get_array().count() == len(result.rejected) > 0


def test_a_picture_that_cannot_be_made_is_refused(tmp_path):
    with pytest.raises(ep.InputError, match=r"\.png, .*\.pdf"):
        CHICKS.plot(tmp_path / "plot.doc")
    with pytest.raises(ep.InputError, match="no means"):
        ep.pairwise_from_pvalues(np.array([[1, 0.5], [0.5, 1]])).plot(kind="means")
