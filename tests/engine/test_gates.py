"""Gates under every method, against the definition and a plain reading of the gated order."""

import itertools
import math
import pickle
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import epartition as ep
from epartition.api.posthoc import worst_mistake
from epartition.spec.family import declaration, gates_of
from epartition.spec.gates import read_gates

import cases
import oracle
from support import ROOT, command


def with_random_gates(make_case, rng):
    """Return a gated family, its null sets, and the DAG whose edges lead to what is gated."""
    family, null_sets = make_case(rng)
    dag = nx.DiGraph()
    dag.add_nodes_from(family.names)
    shuffled = rng.sample(family.names, len(family))
    dag.add_edges_from(e for e in itertools.combinations(shuffled, 2) if rng.random() < 0.25)
    declared = declaration(family)
    return ep.Family._of(declared, None, read_gates(dag, declared.positions)), null_sets, dag


class GatedOracle(oracle.Oracle):
    def __init__(self, dag, null_sets, level):
        super().__init__(dag.nodes, null_sets, level)
        self.dag = dag

    def is_open(self, R):
        return all(nx.ancestors(self.dag, name) <= set(R) for name in R)

    def admits(self, R):
        return self.is_open(R) and super().admits(R)

    def fwer(self):
        alone = {name for name in self.names if oracle.Oracle.admits(self, {name})}
        return {name for name in alone if nx.ancestors(self.dag, name) <= alone}

    def prefix(self, own):
        def false_with(i):
            return [j for j in own if all(j in S for S in self.levels if i in S)]

        inherited = {i: max(own[j] for j in false_with(i)) for i in own}
        depth = {
            i: n for n, layer in enumerate(nx.topological_generations(self.dag)) for i in layer
        }
        weakest = {i: min(inherited[j] for j in {i} | nx.ancestors(self.dag, i)) for i in own}
        return super().prefix({i: (weakest[i], -depth[i], own[i]) for i in own})


def assert_every_answer(result, truth, rng):
    collection, names = truth.collection(), truth.names
    for _ in range(6):
        R = frozenset(rng.sample(names, rng.randint(1, len(names))))
        verdict = result.check(R)
        assert bool(verdict) == truth.admits(R)
        assert ("gate is shut" in verdict.reason) == (not truth.is_open(R))
    assert set(result.fwer()) == truth.fwer()
    assert sorted(map(sorted, result.sets())) == sorted(map(sorted, collection))
    assert len(result.largest()) == max(map(len, collection), default=0)
    assert truth.admits(result.largest())

    within = frozenset(rng.sample(names, rng.randint(1, len(names))))
    including, at_most = rng.choice(sorted(within)), rng.randint(1, len(names))
    allowed = {R for R in collection if including in R and within >= R and len(R) <= at_most}
    if allowed:
        largest = frozenset(result.largest(within=within, including=[including], at_most=at_most))
        assert largest in allowed
        assert len(largest) == max(map(len, allowed))
    else:
        with pytest.raises(ep.InputError):
            result.largest(within=within, including=[including], at_most=at_most)

    true = rng.choice(sorted(truth.levels, key=sorted))
    worst = max((len(R & true) / len(R) for R in collection), default=0)
    assert worst_mistake(result._analysis, np.isin(names, list(true))) == pytest.approx(worst)


CASES = [cases.free_case, cases.pairs_case, cases.hierarchy_case]


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize("make_case", CASES)
@pytest.mark.parametrize("method", cases.METHODS)
def test_every_answer_obeys_the_gates(method, make_case, listed, monkeypatch):
    if not listed:
        monkeypatch.setattr("epartition.engine.select.list_null_sets", lambda *_: None)
    procedure, level, pool, sign = cases.METHODS[method]
    rng = random.Random(f"{method}{listed}")
    for _ in range(3):
        family, null_sets, dag = with_random_gates(make_case, rng)
        alpha, values = rng.choice(cases.ALPHAS), {name: rng.choice(pool) for name in dag}
        result = procedure([float(v) for v in values.values()], family, float(alpha))
        truth = GatedOracle(dag, null_sets, level(values, alpha))
        own = {name: sign * value for name, value in values.items()}
        expected = truth.prefix(own) if family.requires else oracle.Oracle.prefix(truth, own)
        assert (set(result.rejected), result.exact) == (expected, True)
        assert_every_answer(result, truth, rng)


@pytest.mark.parametrize("scored", [True, False])
@pytest.mark.parametrize("by_terms", [True, False])
@pytest.mark.parametrize("make_case", CASES)
def test_custom_suites_obey_the_gates(make_case, by_terms, scored):
    rng = random.Random(1)
    for _ in range(3):
        family, null_sets, dag = with_random_gates(make_case, rng)
        e = {name: rng.choice(cases.E_VALUES[:-2]) for name in dag}
        score = e if scored else None
        if by_terms:
            suite = ep.Suite.from_terms(lambda s, e=e: {h: e[h] / s for h in e}, score)
        else:
            suite = ep.Suite(lambda S, e=e: sum(e[h] for h in S) / len(S), score)
        result = ep.partition(suite, family, 0.1)
        truth = GatedOracle(dag, null_sets, oracle.ebh_level(e, Fraction(1, 10)))
        assert truth.admits(result.rejected)
        if not scored:
            assert len(result.rejected) == max(map(len, truth.collection()), default=0)
        assert_every_answer(result, truth, rng)


def test_bh_plus_runs_on_the_gated_p_values():
    rng = random.Random(2)
    for _ in range(60):
        family, _, dag = with_random_gates(cases.free_case, rng)
        p = {name: round(0.3 * rng.random() ** 3, 3) for name in dag}
        gated = {name: max(p[j] for j in {name} | nx.ancestors(dag, name)) for name in dag}
        depth = {i: n for n, layer in enumerate(nx.topological_generations(dag)) for i in layer}
        order = sorted(p, key=lambda name: (gated[name], depth[name], p[name], name))
        result, plain = ep.bh_plus(p, family), ep.bh_plus(gated)
        assert result.rejected == tuple(order[: len(plain.rejected)])
        for R in result.sets():
            assert plain.check(R)
            assert all(nx.ancestors(dag, name) <= R for name in R)


def test_intervals_obey_the_gates():
    hypotheses = {"first": "a <= 0", "second": "b <= 0"}
    arguments = {"a": 0.1, "b": 9.0}, {"a": 1.0, "b": 1.0}
    assert ep.intervals(ep.Family(hypotheses), *arguments).rejected == ("second",)
    assert (
        ep.intervals(ep.Family(hypotheses, requires={"second": "first"}), *arguments).rejected == ()
    )


def test_a_parent_inherits_from_a_child_only_by_the_logic():
    dag, p = nx.DiGraph([("set", "gene")]), {"set": 0.9, "gene": 1e-6}
    gated = ep.by_plus(p, ep.Family.from_implications(dag, gated=True))
    assert gated.rejected == ("set", "gene")
    assert gated._analysis.without_restrictions(None).rejected == ()
    alone = ep.by_plus(p, ep.Family(dag, requires=dag))
    assert alone.rejected == ()
    assert "gate is shut" in " ".join(alone.notes)


@pytest.mark.parametrize("logic", [True, False])
def test_no_ancestor_is_missing_in_a_large_dag(logic):
    rng = np.random.default_rng(0)
    dag = nx.DiGraph((int(u), v) for v in range(1, 600) for u in rng.integers(v, size=2))
    false = {a for v in rng.integers(600, size=15).tolist() for a in {v} | nx.ancestors(dag, v)}
    p = {v: rng.random() ** (12 if v in false else 1) for v in dag}
    family = ep.Family.from_implications(dag, gated=True) if logic else ep.Family(dag, requires=dag)
    rejected = ep.by_plus(p, family).rejected
    assert rejected
    for place, node in enumerate(rejected):
        assert set(dag.pred[node]) <= set(rejected[:place])


def test_gated_values_run_along_the_last_axis():
    gates = gates_of(ep.Family(list("abcd"), requires={"c": ["a", "b"], "d": "c"}))
    p = np.array([[[0.1, 0.3, 0.2, 0.0], [0.1, 0.1, 0.2, math.inf]]])
    assert gates.gated_p(p).tolist() == [[[0.1, 0.3, 0.3, 0.3], [0.1, 0.1, 0.2, math.inf]]]
    assert gates.shut(np.array([True, False, True, True])) == {2: [1]}


@pytest.mark.parametrize(
    ("requires", "message"),
    [
        ({"a": "b", "b": "c", "c": "a"}, "cycle: 'a' requires 'b' requires 'c' requires 'a'"),
        ({"a": ["a"]}, "cycle: 'a' requires 'a'"),
        ({"a": ["d"]}, "in requires: .*'d'"),
        ({"d": []}, "in requires: .*'d'"),
        ({"a": [["b", "c"]]}, "in requires"),
        ([("a", "b")], "requires must say"),
        (nx.Graph([("a", "b")]), "requires must say"),
    ],
)
def test_bad_gates_are_refused(requires, message):
    with pytest.raises(ep.InputError, match=message):
        ep.Family(list("abc"), requires=requires)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[hypotheses]\na = ""\nb = ""\nrequires = ["a"]', "table of their own"),
        ('requires = ["a"]\n[hypotheses]\na = ""', "table of their own"),
        ('[hypotheses]\na = ""\n[requires]\ntitle = "Trial"', "is a setting"),
        ('[hypotheses]\na = ""\n[requires]\na = [1]', "list of names in quotes"),
    ],
)
def test_misplaced_gates_in_a_model_file_are_refused(text, message, tmp_path):
    (path := tmp_path / "model.toml").write_text(text)
    with pytest.raises(ep.InputError, match=message):
        ep.Family.load(path)


def test_gates_survive_a_file_and_a_pickle_and_are_explained():
    path = ROOT / "models/gatekeeping.toml"
    family = pickle.loads(pickle.dumps(ep.Family.load(path)))
    assert family.requires["high_fatigue"] == ("high_function",)
    assert ep.Family(family.names, requires=family.requires).requires == family.requires
    assert ["high_fatigue", "high_function"] in family.explain().to_dict()["requires"]
    shown = "high_fatigue is reported only together with: high_function"
    assert shown in command("explain", path).out
