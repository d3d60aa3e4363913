"""The worked examples of Goeman, de Heide and Solari, as corrected in docs/mathematics.md."""

import numpy as np
import pytest

import epartition as ep

import oracle

ALPHA = 0.05
FOUR = ep.Family.all_pairs([1, 2, 3, 4])

# Benjamini and Hochberg (1995), section 4.
BH95 = [1e-4, 4e-4, 0.0019, 0.0095, 0.0201, 0.0278, 0.0298, 0.0344, 0.0459, 0.324, 0.4262]
BH95 += [0.5719, 0.6528, 0.759, 1]


@pytest.mark.parametrize("m", [2, 3, 7, 50, 1000])
def test_ebh_plus_rejects_all_where_ebh_rejects_none(m):
    e = (2 * m - 2 * np.arange(1, m + 1) + 1) / (m * ALPHA)  # every inequality is an exact tie
    assert not ep.ebh(e).any()
    assert ep.ebh_plus(e).mask.all()
    e[-1] *= 1 - 1e-6
    assert not ep.ebh_plus(e).mask.all()


def test_evidence_outside_a_set_can_help_it():
    assert list(ep.ebh_plus([9 / (5 * ALPHA), 0]).sets()) == []
    assert list(ep.ebh_plus([9 / (5 * ALPHA), 1 / (5 * ALPHA)]).sets()) == [{0}]


def test_an_e_value_below_one_over_alpha_can_be_rejected():
    assert ep.ebh_plus([3 / (2 * ALPHA), 1 / (2 * ALPHA)]).rejected == (0, 1)


@pytest.mark.parametrize("m", [4, 5, 12, 200])
def test_by_plus_rejects_all_but_one_where_by_rejects_none(m):
    p = np.append(np.arange(2, m + 1) * ALPHA / (m * float(oracle.harmonic(m))), 0.9)
    assert not ep.by(p).any()
    assert ep.by_plus(p).rejected == tuple(range(m - 1))


@pytest.mark.parametrize("m", [2, 3, 10])
def test_su_plus_rejects_all_where_su_rejects_one(m):
    level = float(oracle.su_scale(ALPHA))
    p = [level / m] + [m * level / (m - 1)] * (m - 1)
    assert ep.su(p).sum() == 1
    assert ep.su_plus(p).mask.all()
    assert ep.su_plus([p[0], *(value * (1 + 1e-6) for value in p[1:])]).rejected == (0,)


def test_three_groups_cannot_have_just_two_equalities():
    assert not ep.Family.all_pairs([1, 2, 3]).is_possible(["1 vs 2", "2 vs 3"])


def test_restrictions_among_four_groups():
    e, (h1, h2, h3, *_) = np.array([4, 1, 1, 0, 0, 0]) / ALPHA, FOUR.names
    assert FOUR.count() == 14
    assert set(ep.ebh_plus(e, FOUR).sets()) == set(
        map(frozenset, [{h1}, {h1, h2}, {h1, h3}, {h1, h2, h3}])
    )
    assert list(ep.ebh_plus(e).sets()) == [{0}]


def test_the_largest_set_need_not_be_a_prefix():
    result = ep.ebh_plus([80, 10, 10, 20, 0, 5], FOUR)
    assert result.rejected == ("1 vs 2",)
    assert result.check(["1 vs 2", "1 vs 4", "2 vs 3"])
    assert len(result.largest()) == 3


def test_a_prefix_can_fail_where_a_longer_one_passes():
    result = ep.ebh_plus([35, 25, 15, 5])
    assert [bool(result.check(range(r))) for r in (1, 2, 3, 4)] == [False, True, True, True]
    assert result.mask.all()


def test_the_p_values_of_benjamini_and_hochberg():
    # BY+ from eclosure 0.1.1, Su+ from enumeration, BH from the paper itself.
    assert [len(ep.by_plus(BH95, alpha=alpha).rejected) for alpha in (0.05, 0.1)] == [3, 5]
    assert [len(ep.su_plus(BH95, alpha=alpha).rejected) for alpha in (0.05, 0.1)] == [3, 3]
    assert ep.bh(BH95).sum() == 4
