"""Each specialised method against the general enumeration, and the choice between them."""

import random
import tracemalloc
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest

from epartition import Family, ebh_plus
from epartition.solver import equalities, implications, smt
from epartition.solver.decider import Answer
from epartition.solver.equalities import EqualityPart
from epartition.solver.implications import ImplicationPart
from epartition.solver.listing import depth_first
from epartition.solver.searched import SearchedPart
from epartition.solver.space import OPEN
from epartition.solver.tables import TablePart
from epartition.spec.declarations import Equalities
from epartition.spec.family import declaration, null_space

import oracle


def graph(rng):
    """Equalities among parameters and 0, written either way round and at any scale."""
    pairs = rng.sample(list(combinations("abcde0", 2)), rng.randint(6, 10))
    forms = ["{} == {}", "{1} == {0}", "{} - {} == 0", "0.5*{} == {}/2"]
    return Family({pair: rng.choice(forms).format(*pair) for pair in pairs})


def hierarchy(rng):
    """Cycles, loops and repeated edges included."""
    edges = [rng.choices("ABCDEFG", k=2) for _ in range(rng.randint(4, 9))]
    return Family(list("ABCDEFG"), relations=[f"implies({u}, {v})" for u, v in edges])


def line(rng):
    def bound():
        term = rng.choice(["a - b", "2*b - 2*a", "abs(a - b)"])
        return f"{term} {rng.choice(['<', '<=', '==', '!=', '>='])} {rng.randint(0, 2)}"

    hypotheses = {name: bound() for name in "ABCDE"} | {"F": None}
    return Family(hypotheses, assume=["a - b != 1"], relations=["implies(F, A or B)"])


def enumerated(family):
    """List the patterns with python-constraint and z3, with no splitting and no shortcut."""
    declared = declaration(family)
    system = (declared.model if isinstance(declared, Equalities) else declared).system
    decider = smt.SmtDecider([*system.hypotheses, *system.rules], len(family))
    return np.array(list(SearchedPart(np.arange(len(family)), decider).patterns()))


def as_list(rows):
    return sorted(map(bytes, rows))


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    ("draw", "kind"), [(graph, EqualityPart), (hierarchy, ImplicationPart), (line, TablePart)]
)
def test_a_specialised_part_agrees_with_the_general_enumeration(draw, kind, seed):
    family, rng = draw(random.Random(seed)), np.random.default_rng(seed)
    every, space = enumerated(family), null_space(family)
    assert {type(part) for part in space.parts} == {kind}
    assert family.count() == every.any(axis=1).sum()
    for part in space.parts:
        rows = np.unique(every[:, part.members], axis=0)
        for listed in (part.patterns(), part.table(1e9), depth_first(part)):
            assert as_list(listed) == as_list(rows)
        assert part.count_within(np.inf) == len(rows)
        assert set(np.flatnonzero(part.sizes_within(1e9))) == set(rows.sum(axis=1))
        assert part.sizes()[rows.sum(axis=1)].all()
        for clause in part.clauses():
            literals = clause[clause != 0]
            assert (rows[:, abs(literals) - 1] == (literals > 0)).any(axis=1).all()
        for state in rng.choice([0, 1, OPEN, OPEN], (20, len(part.members))).astype(np.int8):
            left, forced = (
                rows[((rows == state) | (state == OPEN)).all(axis=1)],
                part.propagate(state),
            )
            if len(left):
                assert (forced == np.where((left == left[0]).all(axis=0), left[0], OPEN)).all()
            else:
                assert forced is None


@pytest.mark.parametrize("seed", range(8))
def test_graphs_too_large_to_list_take_a_path_that_agrees(seed, monkeypatch):
    monkeypatch.setattr(equalities, "QUICK", 0)
    monkeypatch.setattr(equalities, "_DENSE_ORDER", 0)
    drawn = nx.gnm_random_graph(7, 8 + seed, seed=seed)
    family = Family.from_graph(drawn)
    expected = oracle.equality_null_sets(dict(zip(family.names, drawn.edges, strict=True)))
    assert set(family.null_sets()) == expected
    assert family.count() == len(expected)


@pytest.mark.parametrize("k", range(3, 9))
def test_the_sizes_of_all_pairs_are_those_of_the_partitions(k):
    (part,) = null_space(Family.all_pairs(range(k))).parts
    assert set(np.flatnonzero(part.sizes())) == set(part.table(1e9).sum(axis=1))


@pytest.mark.parametrize(
    "form", ["x{} == x{}", "x{1} == x{0}", "x{} - x{} == 0", "3*x{} == 3*x{}", "not x{} != x{}"]
)
def test_written_pairs_are_recognised(form):
    pairs = random.Random(0).sample(list(combinations(range(12), 2)), 66)
    family = Family({pair: form.format(*pair) for pair in pairs})
    (part,) = null_space(family).parts
    assert isinstance(part, EqualityPart)
    assert part.complete
    assert family.count(budget=0) == 4_213_597 - 1  # the twelfth Bell number


def test_a_written_graph_is_recognised_beside_other_hypotheses():
    cycle = {i: f"x{i} == x{(i + 1) % 30}" for i in range(30)}
    family = Family(cycle | {"bridge": "x0 == y", "other": "y <= 1"})
    assert [type(part) for part in null_space(family).parts] == [EqualityPart]
    assert family.count() == (2**30 - 30) * 4 - 1


@pytest.mark.parametrize(
    ("texts", "assume", "parts", "count"),
    [
        (["a == 0", "b == 0", "a == b"], [], [EqualityPart], 4),
        (["a == 0", "b == 0", "a == -b"], [], [SearchedPart], 4),
        (["a == 0", "b == 1", "a == b"], [], [SearchedPart], 6),
        (["a == b", "b == c", "a == c + 1"], [], [SearchedPart], 6),
        (["a == b", "b == c", "a == 2*c"], [], [], 7),
        (["a == b", "b == a", "b == c", "a == c"], [], [SearchedPart], 4),
        (["a == b", "b == c", "a == c"], ["a <= b <= c"], [SearchedPart], 3),
        (["a <= c", "b <= c"], [], [], 3),
        (["a <= 0", "b <= 0"], ["a >= 0 and b >= 0"], [], 3),
        (["a <= 0", "b <= 0"], ["a <= m", "m <= b"], [SearchedPart], 2),
        (["a <= 0", "b <= 0"], ["a > 0 or b > 0"], [SearchedPart], 2),
    ],
)
def test_look_alikes_are_told_apart(texts, assume, parts, count):
    family = Family(dict(enumerate(texts)), assume=assume)
    assert [type(part) for part in null_space(family).parts] == parts
    assert family.count() == count == enumerated(family).any(axis=1).sum()


def test_a_hierarchy_too_wide_to_sum_out_is_counted_by_listing(monkeypatch):
    monkeypatch.setattr(implications, "_WIDEST_FACTOR", 1)
    assert Family.from_implications(nx.DiGraph(product("ABC", "XYZ"))).count() == 14


def test_walking_a_wide_hierarchy_takes_linear_room():
    size = 2_000
    (part,) = null_space(Family.from_implications(nx.DiGraph((i, -1) for i in range(size)))).parts
    tracemalloc.start()
    try:
        first, peak = next(depth_first(part)), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert first.all()
    assert peak < 200 * size


CHAIN = {"A": "a <= b", "B": "b <= c", "C": "a <= c"}


def test_what_z3_cannot_decide_counts_as_possible(monkeypatch):
    assert not Family(CHAIN).is_possible(["A", "B"])
    monkeypatch.setattr(smt, "RESOURCE_LIMIT", 1)
    family = Family(CHAIN)
    found = family.explain(["A", "B"])
    assert (found.possible, found.decided, found.point) == (True, False, None)
    assert family.is_possible(["A", "B"])
    assert family.count() == 7
    assert "ran out of steps" in family.explain().notes[0]
    assert not null_space(family).parts[0].clauses().size
    assert ebh_plus([40, 20, 0], family).rejected == ebh_plus({"A": 40, "B": 20, "C": 0}).rejected


@pytest.mark.parametrize("seed", range(6))
def test_a_solver_that_often_gives_up_loses_no_null_set(seed, monkeypatch):
    declared = {
        "hypotheses": CHAIN | {"D": "a == c", "E": "d < 0"},
        "assume": ["b < c + 1", "d < e"],
    }
    exact, rng, decide = (
        set(Family(**declared).null_sets()),
        random.Random(seed),
        smt.SmtDecider.decide,
    )
    monkeypatch.setattr(
        smt.SmtDecider, "decide", lambda *asked: decide(*asked) if rng.random() < 0.5 else Answer()
    )
    family = Family(**declared)
    assert all(map(family.is_possible, exact))
    assert exact <= set(family.null_sets())
