"""Declaring families, and what their expressions mean."""

import copy
import pickle
import subprocess
import sys
from fractions import Fraction
from itertools import combinations, islice, permutations

import networkx as nx
import numpy as np
import pytest

from epartition import EpartitionWarning, Family, InputError, UndecidedError

from support import ROOT


def sets(family):
    return {"".join(sorted(true)) for true in family.null_sets()}


def lettered(*texts, **rules):
    return Family(dict(zip("ABCDEF", texts, strict=False)), **rules)


def orderings(k):
    return Family({f"{u}{v}": f"x{u} <= x{v}" for u, v in permutations(range(k), 2)})


@pytest.mark.parametrize(
    ("k", "bell"), [(2, 2), (3, 5), (4, 15), (5, 52), (7, 877), (20, 51_724_158_235_372)]
)
def test_all_pairs_are_counted_by_the_bell_numbers(k, bell):  # OEIS A000110
    family = Family.all_pairs(range(k))
    assert family.count() == bell - 1
    assert len(set(islice(family.null_sets(), 1000))) == min(bell - 1, 1000)


@pytest.mark.parametrize(("k", "count"), [(2, 3), (3, 13), (4, 75)])
def test_orderings_are_counted_by_the_fubini_numbers(k, count):  # OEIS A000670
    assert orderings(k).count() == len(set(orderings(k).null_sets())) == count


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["x <= 0", "x >= 0"], {"A", "B", "AB"}),
        (["x < 0", "x >= 0"], {"A", "B"}),
        (["x < 0", "x > 0"], {"A", "B"}),
        (["a <= b", "b <= c", "c <= a"], {"A", "B", "C", "AB", "AC", "BC", "ABC"}),
        (["a <= b", "b <= c", "c < a"], {"A", "B", "C", "AB", "AC", "BC"}),
        (["x <= 1", "x <= 1 + 1e-40"], {"B", "AB"}),
        (["a == 0.1", "b == 0.2", "a + b == 0.3"], {"A", "B", "C", "ABC"}),
        (["a == 0.1", "b == 0.2", "a + b == 0.30000000000000004"], {*"ABC", "AB", "AC", "BC"}),
    ],
)
def test_bounds_are_exact(texts, expected):
    assert sets(lettered(*texts)) == expected


@pytest.mark.parametrize(
    ("written", "meaning"),
    [
        ("x == 0.1 + 0.2", "x == 0.3"),
        ("x/3 <= .5e1", "x <= 15"),
        ("-2*(a - b) - -1 < 0", "a > b + 1/2"),
        ("a - b - c == 12/2/3", "a == b + c + 2"),
        ("0 <= x < 1", "x >= 0 and not x >= 1"),
        ("a != b != c", "a != b and b != c"),
        ("a > 0 or b > 0 and c > 0", "a > 0 or (b > 0 and c > 0)"),
        ("not a > 0 and b > 0", "a <= 0 and b > 0"),
        ("implies(a > 0, b > 0)", "a <= 0 or b > 0"),
        ("abs(a - b) >= 0.5", "a >= b + 0.5 or b >= a + 0.5"),
        ("abs(abs(x) - 2) < abs(-1)", "1 < x < 3 or -3 < x < -1"),
        ("abs(a) + abs(b) <= 0", "a == b == 0"),
        ("abs(a) - 2*abs(a) >= -1", "-1 <= a <= 1"),
        ("`high dose` + `and` == `θ₁`", "θ₁ -\n\u00a0`and` == `high dose`"),
    ],
)
def test_an_expression_means_what_it_says(written, meaning):
    family = lettered(written, meaning)
    assert sets(family) == {"AB"}
    assert family.is_possible([])


def test_constant_hypotheses_and_duplicates_are_pointed_out():
    with pytest.warns(EpartitionWarning, match="compares plain numbers"):
        found = lettered("0.1 + 0.2 == 0.3", "x < x", "y > 0", "-2*y < 0", "y < -1").explain()
    assert (found.always_true, found.never_true) == (("A",), ("B",))
    assert (found.duplicates, found.exclusions) == ((("C", "D"),), (("C", "E"), ("D", "E")))


def test_independent_parameters_are_never_multiplied_out():
    bounds = ("x{} <= 1", "abs(x{}) >= 1", "x{} >= -1")
    family = Family({(i, text): text.format(i) for i in range(50) for text in bounds})
    assert family.count(budget=0) == 4**50
    assert family.explain().sizes == tuple(range(100, 151))


@pytest.mark.parametrize(
    "family",
    [
        Family.free(range(500)),
        Family.all_pairs(range(40)),
        Family.from_graph(nx.grid_2d_graph(8, 8)),
        Family.from_implications(nx.balanced_tree(3, 4, nx.DiGraph)),
        Family({i: f"x{i // 2} <= {i}" for i in range(200)}),
        orderings(9),
    ],
    ids=len,
)
def test_null_sets_are_lazy(family):
    first = set(islice(family.null_sets(), 5))
    assert len(first) == 5
    assert all(map(family.is_possible, first))


def test_the_constructors():
    control = Family.to_control(["p", "a", "b"], "p")
    assert (control.names, control.count()) == (("a vs p", "b vs p"), 3)
    cycle = Family.from_graph(nx.cycle_graph(5))
    assert cycle.explain().sizes == (1, 2, 3, 5)
    assert cycle.count() == 31 - 5
    assert sets(Family.free("AB")) == sets(Family(["A", "B"])) == {"A", "B", "AB"}
    assert sets(Family.from_implications(nx.DiGraph(["AB", "BC"]))) == {"C", "BC", "ABC"}
    assert Family.all_pairs("cab").names == tuple(f"{u} vs {v}" for u, v in combinations("cab", 2))
    assert Family.all_pairs([1, "1"]).names == ("1 vs '1'",)


def test_formulas_assumptions_and_relations_mix():
    family = lettered("a == b", "a == c", None, assume="a <= b <= c", relations="implies(C, B)")
    assert sets(family) == {"A", "AB", "ABC"}
    conflict = family.explain(["C"]).conflict
    assert (conflict.true, conflict.false, conflict.relations) == (
        ("C",),
        ("B",),
        ("implies(C, B)",),
    )


def test_a_point_is_exact():
    assert lettered("3*x == 1").explain(["A"]).point == {"x": Fraction(1, 3)}
    assert lettered("3*x == 1").explain(["A"]).to_dict()["point"] == {"x": "1/3"}


def test_counting_within_a_budget():
    family = orderings(3)
    assert family.count(budget=10**400) == family.count(budget=float("inf")) == 13
    with pytest.raises(UndecidedError, match="larger budget"):
        family.count(budget=10)


@pytest.mark.parametrize(
    "family",
    [
        Family.free("AB"),
        Family.all_pairs("abcd"),
        Family.from_implications(nx.DiGraph(["AB"])),
        lettered("a <= b", "b <= c", "a <= c", assume="a > 0", title="Order"),
    ],
    ids=len,
)
def test_a_family_is_immutable_and_picklable(family):
    before = set(family.null_sets())
    for twin in (pickle.loads(pickle.dumps(family)), copy.deepcopy(family)):
        assert (twin.names, twin.title, set(twin.null_sets())) == (
            family.names,
            family.title,
            before,
        )
    with pytest.raises(AttributeError, match="cannot be changed"):
        family.names = ()
    with pytest.raises(AttributeError, match="cannot be changed"):
        del family.title


def test_a_family_keeps_no_hold_on_its_arguments():
    graph = nx.DiGraph(["AB"])
    hypotheses, assume = {"A": "x <= 0", "B": "x <= 1"}, ["x > -5"]
    families = [Family(hypotheses, assume=assume), Family.from_implications(graph)]
    for argument in (graph, hypotheses, assume):
        argument.clear()
    assert [sets(family) for family in families] == [{"B", "AB"}] * 2


def test_equalities_do_not_load_z3():
    script = (
        "import sys, epartition as ep\n"
        "for family in ep.Family.all_pairs(range(6)), *map(ep.Family.load, sys.argv[1:]):\n"
        "    family.explain(), family.explain(family.names[:2]), list(family.null_sets())\n"
        "print('z3' in sys.modules)"
    )
    models = [ROOT / f"models/{name}.toml" for name in ("four_groups", "factorial", "hierarchy")]
    assert subprocess.check_output([sys.executable, "-c", script, *models]).strip() == b"False"


def test_a_misspelt_parameter_in_an_assumption_is_pointed_out():
    with pytest.warns(EpartitionWarning, match="'placbo'.*did you mean 'placebo'"):
        lettered("low == placebo", assume=["placbo <= low"])


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["a vs d"], "unknown hypothesis 'a vs d'; did you mean"),
        (["a vs b", "a vs b"], "must appear once"),
        ({"a vs b": True, "a vs c": False}, "not by True and False"),
        (np.array(3), "unknown hypothesis"),
    ],
)
def test_a_null_set_is_given_by_known_names(names, message):
    with pytest.raises(InputError, match=message):
        Family.all_pairs("abc").is_possible(names)
