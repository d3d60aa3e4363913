"""eBH+ with its weak values left unsorted, against a twin that tries every pair of tails."""

from unittest import mock

import numpy as np
import pytest

import epartition as ep
from epartition.engine import shortcuts
from epartition.engine.mean_pool import MeanPool, NeedsFullOrder
from epartition.engine.ranking import Ranking, unsplit_lengths
from epartition.suites.paper import EBHPlus

import workloads


def longest_by_all_tails(e, alpha):
    e = np.sort(e)[::-1]
    for length in range(len(e), 0, -1):
        if length < len(e) and e[length] == e[length - 1]:
            continue
        chosen, others = np.arange(1, length + 1)[:, None], np.arange(len(e) - length + 1)
        totals = e[:length][::-1].cumsum()[:, None] + np.append(0, e[length:][::-1].cumsum())
        if np.all(alpha * totals / (chosen + others) >= chosen / length * (1 - 1e-10)):
            return length
    return 0


def draw(rng):
    m, shift = rng.integers(6, 120), rng.uniform(1, 5)
    z = rng.standard_normal(m) + shift * (rng.random(m) < rng.uniform(0, 0.6))
    e = np.exp(shift * z - shift**2 / 2)
    if rng.random() < 0.3:
        e = np.round(e)
    if rng.random() < 0.2:
        e[rng.integers(m, size=3)] = [0, 1e300, np.inf]
    return e, rng.choice([0.05, 0.3, 1.0])


def test_a_partial_order_gives_the_right_length_or_none():
    rng, answered, declined = np.random.default_rng(0), set(), 0
    for _ in range(600):
        e, alpha = draw(rng)
        ranked, count = np.sort(e)[::-1], rng.integers(1, len(e))
        pool = MeanPool(ranked[:count], alpha, len(e), (len(e) - count, ranked[count:].sum()))
        try:
            length = pool.longest_prefix(unsplit_lengths(ranked[:count]))
        except NeedsFullOrder:
            declined += 1
        else:
            assert length == longest_by_all_tails(e, alpha)
            answered.add(length)
    assert len(answered) > 20
    assert declined > 20


@pytest.mark.parametrize("partly_from", [3, 10**9])
def test_the_reported_set(partly_from, monkeypatch):
    monkeypatch.setattr(shortcuts, "_PARTLY_SORTED_FROM", partly_from)
    rng = np.random.default_rng(1)
    for _ in range(200):
        e, alpha = draw(rng)
        expected = np.argsort(-e, kind="stable")[: longest_by_all_tails(e, alpha)]
        assert ep.ebh_plus(e, alpha=alpha).rejected == tuple(expected)


def test_a_split_orders_values_that_differ_in_their_last_bits_alone():
    rng = np.random.default_rng(3)
    e = rng.choice([0.0, 1.0, 7.0, 1e300, np.inf], 3000) * (1 + rng.integers(9, size=3000) * 2e-16)
    ranking = Ranking(EBHPlus(e, 0.05), len(e))
    strongest, rest = ranking.split(0.7)
    expected = np.argsort(-e, kind="stable")
    assert len(strongest) > 1500
    assert np.array_equal(ranking.top(len(strongest)), expected[: len(strongest)])
    assert np.array_equal(strongest, e[expected[: len(strongest)]])
    assert rest == pytest.approx(e[expected[len(strongest) :]].sum())


@pytest.mark.parametrize(("value", "count"), [(0.0, 0), (19.0, 0), (20.0, 30_000)])
def test_equal_values_leave_nothing_to_split(value, count):
    assert ep.ebh_plus(np.full(30_000, value)).mask.sum() == count


def test_the_standard_workload_needs_no_full_sort(monkeypatch):
    e = workloads.unrestricted(50_000, np.random.default_rng(2))[0]
    with mock.patch.object(Ranking, "scores", None):
        partly = ep.ebh_plus(e).mask
    monkeypatch.setattr(shortcuts, "_PARTLY_SORTED_FROM", 10**9)
    assert np.array_equal(partly, ep.ebh_plus(e).mask)
    assert partly.sum() > ep.ebh(e).sum()
