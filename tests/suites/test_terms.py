"""Suites that are given by their terms, against the definition and the built-in sums."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest

import epartition as ep

import cases
import oracle


def random_terms(names, rng, in_one_order):
    """Return falling terms for each size, as fractions, and a score."""
    score = {name: rng.choice(cases.E_VALUES[:-2]) for name in names}
    table, row = {}, {name: Fraction(value) for name, value in score.items()}
    for size in range(1, len(names) + 1):
        table[size], shared = row, Fraction(rng.randint(2, 4), 4)
        row = {
            h: row[h] * (shared if in_one_order else Fraction(rng.randint(0, 4), 4)) for h in row
        }
    return table, score


@pytest.mark.parametrize("in_one_order", [True, False])
@pytest.mark.parametrize("scored", [True, False])
@pytest.mark.parametrize("make_case", [cases.free_case, cases.pairs_case, cases.hierarchy_case])
def test_every_answer_follows_the_definition(make_case, scored, in_one_order, monkeypatch):
    monkeypatch.setattr("epartition.engine.select.list_null_sets", lambda *_: None)
    rng, alpha = random.Random(3), Fraction(1, 20)
    for _ in range(2):
        family, null_sets = make_case(rng)
        table, score = random_terms(family.names, rng, in_one_order)
        suite = ep.Suite.from_terms(table.get, score if scored else None, alpha_free=True)
        result = ep.partition(suite, family, float(alpha))
        truth = oracle.Oracle(
            family.names, null_sets, lambda S, t=table: alpha * sum(t[len(S)][h] for h in S)
        )
        assert result.exact
        if scored:
            assert set(result.rejected) == truth.prefix(score)
        else:
            assert truth.admits(result.rejected)
            assert len(result.rejected) == max(map(len, truth.collection()), default=0)
        cases.assert_every_answer(result, truth, rng)
        R = frozenset(rng.sample(family.names, rng.randint(1, len(family))))
        assert result.min_alpha(R) == pytest.approx(float(truth.min_alpha(R, alpha)))
        wrong = max((len(R & S) for S, level in truth.levels.items() if level < 1), default=0)
        assert result.true_discoveries(R) <= len(R) - wrong
        assert make_case is not cases.free_case or result.true_discoveries(R) == len(R) - wrong


@pytest.mark.parametrize("family", [ep.Family.free(range(2500)), ep.Family.all_pairs(range(14))])
def test_the_mean_is_ebh_plus(family):
    rng = np.random.default_rng(0)
    e = np.exp(4 * rng.normal(4 * (np.arange(len(family)) < 0.4 * len(family))) - 8)
    mine = ep.partition(ep.Suite.from_terms(lambda size: e / size, score=e), family)
    built_in = ep.ebh_plus(e, family)
    assert mine.exact
    assert mine.rejected == built_in.rejected != ()
    assert mine.fwer() == built_in.fwer()


def test_any_procedure_keeps_its_rejections_without_a_score():
    found = np.arange(100) % 10 >= 7
    result = ep.partition(ep.Suite.from_terms(lambda _: found / 1.5), ep.Family.free(range(100)))
    assert (result.mask.tolist(), result.exact) == (found.tolist(), True)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (lambda s: [9, 9, 2 if s == 3 else 1], r"that of 'c' rises from 1.0 at size 2 to 2.0 at"),
        (lambda s: [9, 1, math.inf if s > 1 else 5], "that of 'c' rises"),
        (lambda s: [1, 1, 1 if s < 3 else -1], r"terms\(3\): a term must be .* 'c' has -1"),
        (lambda s: [1, math.nan, 1], "'b' has nan"),
        (lambda s: [1, None, 1], "'b' has nan"),
        (lambda s: [1, 1], "expected 3 terms"),
        (lambda s: np.ones((3, 1)), "flat sequence"),
        (lambda s: 1.0, "flat sequence"),
        (lambda s: {"a": 1, "b": 1}, "no term was given for 'c'"),
        (lambda s: dict.fromkeys("abcd", 1), "'d'"),
        ([1, 1, 1], "must be a function"),
    ],
)
def test_bad_terms_are_refused(terms, message):
    with pytest.raises(ep.InputError, match=message):
        ep.partition(ep.Suite.from_terms(terms), ep.Family.free("abc"))


def test_too_large_a_family_is_refused_before_any_term_is_asked_for():
    with pytest.raises(ep.InputError, match="at most 20,000"):
        ep.partition(ep.Suite.from_terms(pytest.fail), ep.Family.free(range(20_001)))


def test_named_terms_can_be_summed_by_hand():
    suite = ep.Suite.from_terms(lambda size: {"a": 6 / size, "b": 2 / size, "c": 0})
    assert suite.evalue(frozenset("ab")) == 4
