"""BH+ against its definition in exact fractions, and against another implementation's answers."""

import json
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import epartition as ep
from epartition.suites.closed_bh import suite as closed_bh

from oracle import subsets
from support import ROOT, command

CASES = json.loads((ROOT / "tests/data/closed_bh.json").read_text())
ALPHA = Fraction(1, 10)


def horizons_and_thresholds(m, s):
    d, table = m - s, {}
    for k in range(1, m + 1):
        c = k - d
        if s == m:
            table[k] = m, k * ALPHA / m
        elif c <= 1:
            table[k] = k, k * ALPHA / s
        else:
            before, options = table[k - 1][0], [m]
            options += [k * s // (m - k)] if k < m else []
            options += [d * (c - 1) * before // (c * d - before)] if c * d > before else []
            table[k] = min(options), ALPHA * c * min(options) / (s * (min(options) - d))
    return table


def by_definition(p, sizes):
    """Return the number rejected, and the function that gives α·e_S."""
    m, ranked = len(p), [None, *sorted(p.values())]
    tables = {s: horizons_and_thresholds(m, s) for s in sizes}
    met = {s: [k for k in range(1, m + 1) if ranked[k] <= tables[s][k][1]] for s in sizes}
    passing = [
        k
        for k in range(1, m + 1)
        if all(any(j <= k <= tables[s][j][0] for j in met[s]) for s in sizes)
    ]
    count = max(passing, default=0)

    def scaled_e(true):
        ranks = [k for k in met[len(true)] if k <= count]
        if not ranks:
            return 0
        threshold = tables[len(true)][max(ranks)][1]
        return ALPHA * sum(p[name] <= threshold for name in true) / (len(true) * threshold)

    return count, scaled_e


def draw(rng, names):
    return {name: Fraction(int(400 * rng.random() ** 3), 1000) for name in names}


@pytest.mark.parametrize("case", CASES)
def test_it_matches_eclosure(case):
    assert len(ep.bh_plus(case["p"], alpha=case["alpha"]).rejected) == case["count"] >= case["bh"]


FAMILIES = {
    "free": ep.Family.free("abcdefg"),
    "all pairs": ep.Family.all_pairs("abcd"),
    "five groups": ep.Family.all_pairs("abcde"),
    "tree": ep.Family.from_implications(nx.balanced_tree(2, 2, nx.DiGraph)),
    "cycle": ep.Family.from_graph(nx.cycle_graph(6)),
}


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize("name", FAMILIES)
def test_the_set_and_every_verdict_follow_the_definition(name, listed, monkeypatch):
    if not listed:
        monkeypatch.setattr("epartition.engine.select.list_null_sets", lambda *_: None)
    family, rng = FAMILIES[name], np.random.default_rng(1)
    nulls, everything = list(family.null_sets()), list(subsets(family.names))
    verdicts = set()
    for _ in range(12):
        p = draw(rng, family.names)
        count, scaled_e = by_definition(p, {len(true) for true in nulls})
        values = {true: scaled_e(true) for true in nulls}
        result = ep.bh_plus({key: float(value) for key, value in p.items()}, family, float(ALPHA))
        assert len(result.rejected) == count
        prefixes = [frozenset(result.rejected[: n + 1]) for n in range(count)]
        for chosen in [*prefixes, *(everything[i] for i in rng.choice(len(everything), 12))]:
            holds = all(
                e >= Fraction(len(true & chosen), len(chosen)) for true, e in values.items()
            )
            verdict = result.check(chosen)
            assert (verdict.status == "admissible") == holds
            assert holds or values[verdict.witness] < Fraction(
                len(verdict.witness & chosen), len(chosen)
            )
            verdicts.add(holds)
        alone = {n for n in family.names if all(e >= 1 for true, e in values.items() if n in true)}
        assert set(result.fwer()) == alone
    assert verdicts == {True, False}


def test_the_compiled_scan_follows_the_definition_and_keeps_all_of_bh(monkeypatch):
    monkeypatch.setattr("epartition.suites.closed_bh.scans._COMPILED_FROM", 0)
    rng = np.random.default_rng(2)
    for m in (30, 90):
        p = draw(rng, range(m))
        values = [float(value) for value in p.values()]
        result = ep.bh_plus(values, alpha=float(ALPHA))
        assert len(result.rejected) == by_definition(p, range(1, m + 1))[0]
        assert np.all(result.mask >= ep.bh(values, alpha=float(ALPHA)))


def test_p_values_crowded_near_alpha_follow_the_definition():
    """Here a horizon that is too long by one rejects more."""
    rng = np.random.default_rng(3)
    crowded = [rng.integers(1, 1500, rng.integers(4, 10)).tolist() for _ in range(150)]
    for values in [[156, 184, 398, 1032, 1236, 1432], *crowded]:
        p = {i: Fraction(value, 10_000) for i, value in enumerate(values)}
        result = ep.bh_plus([float(value) for value in p.values()], alpha=float(ALPHA))
        assert len(result.rejected) == by_definition(p, range(1, len(p) + 1))[0]


def test_a_tie_is_broken_by_name_in_any_order():
    p = dict(zip("abcdegf", [0.01, 0.01, 0.0125, 0.025, 0.0375, 0.1, 0.1], strict=True))
    for values in (p, dict(reversed(p.items()))):
        result = ep.bh_plus(values)
        assert set(result.rejected) == set("abcdef")
        assert any("broken by name" in note for note in result.notes)
        assert any("above alpha" in note for note in result.notes)
        assert all(result.check(result.rejected[:n]).status == "refuted" for n in range(1, 6))


def test_it_is_offered_wherever_p_values_are_taken():
    matrix = [[1, 0.01, 0.03], [0.01, 1, 0.06], [0.03, 0.06, 1]]
    assert len(ep.pairwise_from_pvalues(matrix, method="bh+").rejected) == 3
    assert len(ep.pairwise_from_pvalues(matrix).rejected) < 3
    answer = command(
        "run", "-", "--method", "bh+", "--format", "json", stdin=b"name,p\na,.01\nb,.03\nc,.06\n"
    ).json()
    assert answer["rejected"] == ["a", "b", "c"]
    assert "positively dependent (PRDS: a larger" in answer["assumptions"][0]
    with pytest.raises(ep.InputError, match="cannot claim signs"):
        ep.pairwise_from_summary([1, 2, 3], 1, 5, method="bh+", signs=True)


def test_too_many_rejections_are_refused(monkeypatch):
    monkeypatch.setattr(closed_bh, "MOST_REJECTED", 50)
    with pytest.raises(ep.InputError, match="square of the rejections"):
        ep.bh_plus(np.full(100, 1e-6))
