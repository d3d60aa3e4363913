"""Seeded random families against an oracle that shares no code with the solver."""

import random
from fractions import Fraction
from functools import cache
from itertools import combinations, product

import numpy as np
import pytest

from epartition import InputError
from epartition.solver import groups, tables
from epartition.solver.space import OPEN
from epartition.spec.family import Family, null_space

from family_oracle import KINDS, RandomFamily, substitute


@cache
def drawn(kind):
    return [RandomFamily(random.Random(f"{kind} {seed}"), kind) for seed in range(25)]


def consistent(kind):
    for oracle in drawn(kind):
        if patterns := oracle.patterns():
            yield oracle, patterns, Family(**oracle.arguments())


def subsets(names):
    return [frozenset(s) for size in range(len(names) + 1) for s in combinations(names, size)]


@pytest.mark.parametrize("kind", KINDS)
def test_every_assignment_is_decided_as_the_oracle_decides(kind):
    for oracle, patterns, family in consistent(kind):
        assert {s for s in subsets(oracle.names) if family.is_possible(s)} == patterns
        listed = list(family.null_sets())
        assert set(listed) == patterns - {frozenset()}
        assert family.count() == len(listed) == len(set(listed))


@pytest.mark.parametrize("kind", ["mixed", "line", "logic"])
def test_the_answers_stand_without_tables_or_exact_splitting(kind, monkeypatch):
    monkeypatch.setattr(tables, "_MOST_CASES", 0)
    monkeypatch.setattr(groups, "_ELIMINATION_WORK", -1)
    for _, patterns, family in consistent(kind):
        assert set(family.null_sets()) == patterns - {frozenset()}


def test_contradictory_rules_are_refused():
    broken = [oracle for kind in KINDS for oracle in drawn(kind) if not oracle.patterns()]
    assert broken
    for oracle in broken:
        with pytest.raises(InputError, match="contradict"):
            Family(**oracle.arguments())


@pytest.mark.parametrize("kind", KINDS)
def test_points_hold_by_substitution_and_conflicts_are_minimal(kind):
    for oracle, patterns, family in consistent(kind):
        for true in subsets(oracle.names)[::2]:
            found = family.explain(true)
            assert found.possible == (true in patterns)
            if found.possible:
                assert all(type(value) is Fraction for value in found.point.values())
                for name, hypothesis in oracle.hypotheses.items():
                    if hypothesis:
                        assert substitute(hypothesis.text, found.point) == (name in true)
                assert all(substitute(rule.text, found.point) for rule in oracle.assume)
                continue
            conflict = found.conflict
            assert set(conflict.true) <= true
            assert true.isdisjoint(conflict.false)
            claims = [(key, True) for key in conflict.true + conflict.assumptions]
            claims += [(key, True) for key in conflict.relations]
            claims += [(key, False) for key in conflict.false]
            assert not oracle.can_hold(claims)
            assert all(oracle.can_hold(rest) for rest in combinations(claims, len(claims) - 1))


@pytest.mark.parametrize("kind", KINDS)
def test_propagation_forces_all_that_follows_and_no_more(kind):
    rng = np.random.default_rng(0)
    for oracle, patterns, family in consistent(kind):
        for part in null_space(family).parts:
            rows = np.array([[oracle.names[i] in s for i in part.members] for s in patterns])
            states = rng.choice([0, 1, OPEN, OPEN], (8, len(part.members))).astype(np.int8)
            for state in [*states, None, *states]:
                if state is None:  # from here on the part may answer from its table
                    assert set(map(bytes, part.table(1e9))) == set(map(bytes, rows))
                    continue
                before, left = state.copy(), rows[((rows == state) | (state == OPEN)).all(axis=1)]
                forced = part.propagate(state)
                assert (state == before).all()
                if len(left):
                    agreed = (left == left[0]).all(axis=0)
                    assert forced.tolist() == np.where(agreed, left[0], OPEN).tolist()
                else:
                    assert forced is None
            for row, clause in product(rows, part.clauses().tolist()):
                assert any(row[abs(literal) - 1] == (literal > 0) for literal in clause if literal)
            assert part.sizes()[rows.sum(axis=1)].all()


@pytest.mark.parametrize("kind", KINDS)
def test_the_overview_lists_exactly_what_holds(kind):
    for oracle, patterns, family in consistent(kind):
        found = family.explain()
        where = {name: {s for s in patterns if name in s} for name in oracle.names}
        assert found.sizes == tuple(sorted({len(s) for s in patterns} - {0}))
        assert set(found.never_true) == {name for name in where if not where[name]}
        assert set(found.always_true) == {name for name in where if where[name] == patterns}
        varying = [name for name in where if set() < where[name] < patterns]
        pairs = list(combinations(varying, 2))
        implied = {(a, b) for a, b in product(varying, varying) if where[a] < where[b]}
        assert set(found.implications) == implied
        assert set(found.exclusions) == {(a, b) for a, b in pairs if not where[a] & where[b]}
        duplicates = {pair for same in found.duplicates for pair in combinations(same, 2)}
        assert duplicates == {(a, b) for a, b in pairs if where[a] == where[b]}
