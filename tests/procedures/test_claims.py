"""A result claims what holds and no more, and explains what looks odd."""

import networkx as nx
import pytest

import epartition as ep

from support import dataset

FOUR = ep.Family.all_pairs([1, 2, 3, 4])


def printed(result):
    return " ".join(result.details().split())


def test_a_level_chosen_afterwards_claims_no_false_discovery_rate():
    fixed = ep.pairwise(dataset("chickwts"), "weight", "feed", method="ebh+")
    assert "false discovery rate is at most 0.05" in printed(fixed)
    later = fixed.at(0.2)
    assert "E[FDP/alpha] <= 1" in printed(later)
    for text in (printed(later), later.methods_sentence(), later.check(later.rejected).reason):
        assert "false discovery rate" not in text
        assert "false discovery proportion" in text


def test_an_unsigned_result_says_so():
    assert "not its sign" in printed(ep.by_plus([0.001] * 6, FOUR))
    assert "not its sign" not in printed(ep.by_plus([0.001], ep.Family({"H": "x <= 0"})))


def test_a_rejection_with_a_large_p_value_is_noted():
    upside_down = ep.Family.from_implications(nx.DiGraph([("gene", "set")]))
    result = ep.by_plus({"gene": 0.96, "set": 1e-5}, upside_down)
    assert result.rejected == ("set", "gene")
    assert "own p-value is above alpha: 'gene'" in result.notes[0]
    assert "own e-value is below 1" in ep.ebh_plus({"gene": 0.1, "set": 99}, upside_down).notes[0]
    assert not ep.by_plus({"gene": 0.04, "set": 1e-5}, upside_down).notes


def test_an_f_test_that_rejects_alone_is_explained():
    result = ep.pairwise_from_summary([0, 0, 0, 1.25, 1.25, 1.25], 1, 6)
    assert (result.anova.p < 0.05, result.rejected) == (True, ())
    assert "yet no pair is rejected" in result.notes[0]


@pytest.mark.parametrize(
    ("e", "family", "larger"),
    [
        ([80, 10, 10, 20, 0, 5], FOUR, 3),
        ([80, 10, 10.5, 20, 0, 5], FOUR, 0),
        ([50, 10, 10], None, 2),
        ([50, 1, 1], None, 0),
    ],
)
def test_a_tie_that_shortens_the_prefix_is_noted(e, family, larger):
    result = ep.ebh_plus(e, family)
    ties = [note for note in result.notes if "splits such a tie" in note]
    assert len(ties) == bool(larger)
    if larger:
        assert len(result.rejected) < len(result.largest()) == larger
        assert f"A set of {larger} " in ties[0]
