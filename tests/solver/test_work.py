"""Hard linear families: the work really done is charged, and one question cannot run on."""

import itertools
import os
import random
import signal
import threading
import time

import networkx as nx
import numpy as np
import pytest

import epartition as ep
from epartition.solver import smt
from epartition.solver.implications import ImplicationPart
from epartition.solver.listing import depth_first
from epartition.solver.work import Exhausted, Meter
from epartition.spec.family import null_space

import workloads


def part_of(*arguments):
    (part,) = null_space(ep.Family(workloads.linear_hypotheses(*arguments))).parts
    return part


def work_of(part, pattern):
    with Meter(np.inf) as meter:
        return part.metered(meter).is_possible(pattern), meter.spent


@pytest.mark.parametrize("shape", [(30, 15, "<="), (120, 60, "==")])
def test_the_charge_does_not_depend_on_earlier_questions(shape):
    part, pattern = part_of(*shape), np.arange(shape[0]) % 5 < 2
    possible, work = work_of(part, pattern)
    assert work > 0
    assert part.is_possible(pattern) == possible
    part.is_possible(~pattern)
    assert work_of(part, pattern) == (possible, work) == work_of(part_of(*shape), pattern)


@pytest.mark.parametrize("sign", ["<=", "=="])
def test_a_question_stops_soon_after_the_work_ends(sign):
    part = part_of(300, 150, sign)
    with Meter(50_000) as meter, pytest.raises(Exhausted):
        part.metered(meter).is_possible(np.arange(300) % 2 == 0)
    assert 50_000 < meter.spent < 100_000


def test_a_set_that_z3_gives_up_on_neither_proves_nor_refutes(monkeypatch):
    hypotheses = workloads.linear_hypotheses(16, 5, "<=")
    e = dict(zip(hypotheses, np.geomspace(400, 0.1, 16).tolist(), strict=True))
    with monkeypatch.context() as patch:
        patch.setattr(smt, "RESOURCE_LIMIT", 1)
        blind = ep.ebh_plus(e, ep.Family(hypotheses), budget=500_000)
    assert blind.rejected == ep.ebh_plus(e).rejected != ()
    assert blind.upper_bound == 16


def pigeonholes(pigeons, premise):
    """Return a rule by which `premise` is false, as it would seat each pigeon in too few holes."""
    holes, birds = range(pigeons - 1), range(pigeons)
    seated = ["(" + " or ".join(f"x{i}_{j} > 0" for j in holes) + ")" for i in birds]
    pairs = itertools.combinations(birds, 2)
    apart = [f"(x{i}_{j} <= 0 or x{k}_{j} <= 0)" for i, k in pairs for j in holes]
    return f"implies({premise}, {' and '.join(seated + apart)})"


@pytest.mark.parametrize("method", ["ebh+", "by+", "su+", "custom", "terms"])
def test_what_z3_gives_up_on_stays_unknown(method, monkeypatch):
    """A cannot be true without B, so to reject both is admissible."""
    e = {"A": 0.0, "B": 50.0}
    run = {
        "ebh+": lambda family: ep.ebh_plus(e, family),
        "by+": lambda family: ep.by_plus([1, 0.001], family),
        "su+": lambda family: ep.su_plus([1, 0.001], family),
        "custom": lambda family: ep.partition(ep.Suite(lambda S: 25 * ("B" in S), e), family),
        "terms": lambda family: ep.partition(ep.Suite.from_terms(lambda _: [0, 25]), family),
    }[method]
    hypotheses, premise = {"A": "a == 0", "B": "b == 0"}, "a == 0 and b != 0"
    assert len(run(ep.Family(hypotheses, assume=[pigeonholes(3, premise)])).rejected) == 2
    monkeypatch.setattr(smt, "RESOURCE_LIMIT", 5000)
    result = run(ep.Family(hypotheses, assume=[pigeonholes(7, premise)]))
    assert (result.rejected, result.exact, result.upper_bound) == (("B",), False, 2)
    assert result.check(["A"]).status == result.check(["A", "B"]).status == "unknown"
    for question in (result.fwer, result.largest):
        with pytest.warns(ep.EpartitionWarning):
            assert question() == ("B",)
    with pytest.raises(ep.UndecidedError):
        list(result.sets())


def test_an_undecided_complete_null_is_no_witness(monkeypatch):
    monkeypatch.setattr(smt, "RESOURCE_LIMIT", 5000)
    rules = [pigeonholes(7, "a == 0 and b == 0"), "implies(b == 0, a == 0)"]
    family = ep.Family({"A": "a == 0", "B": "b == 0"}, assume=rules)
    result = ep.ebh_plus([21, 0], family)
    assert (result.exact, result.upper_bound) == (False, 2)
    assert result.check(["B"]).status == "unknown"


def test_a_listing_that_cannot_end_within_the_work_is_not_begun(monkeypatch):
    cells = {"a": range(3), "b": range(3), "c": range(4)}
    (large,) = null_space(ep.Family.factorial(cells)).parts
    (small,) = null_space(ep.Family.to_mean("abcde")).parts
    assert len(small.table(2_000_000)) == 2**5 - 5  # four at the mean put the fifth there too
    monkeypatch.setattr("epartition.solver.all_patterns.solutions", pytest.fail)
    assert large.table(2_000_000) is None


def test_strata_share_one_table():
    groups = [(stratum, group) for stratum in range(3) for group in range(6)]
    pairs = [(u, v) for u, v in itertools.combinations(groups, 2) if u[0] == v[0]]
    first, *others = null_space(ep.Family.from_graph(nx.Graph(pairs))).parts
    assert [part.table(1000) is first.table(1000) for part in others] == [True, True]


def test_hard_assumptions_load_and_count_as_possible(monkeypatch):
    monkeypatch.setattr(smt, "_QUESTION_WORK", 50_000)
    assumed = list(workloads.linear_hypotheses(300, 150, "<=").values())
    assumed[::2] = [f"not {text}" for text in assumed[::2]]
    found = ep.Family({"A": "x0 <= 0"}, assume=assumed).explain(["A"])
    assert (found.possible, found.decided) == (True, False)


def test_ctrl_c_interrupts_one_long_question(monkeypatch):
    monkeypatch.setattr(smt, "_QUESTION_WORK", 1e9)  # minutes
    part = part_of(300, 150, "<=")
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
    start = time.process_time()
    try:
        with pytest.raises(KeyboardInterrupt):
            part.is_possible(np.arange(300) % 2 == 0)
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert time.process_time() - start < 5
    assert not ep.Family({"A": "a <= b", "B": "b <= c", "C": "a <= c"}).is_possible(["A", "B"])


@pytest.mark.parametrize("seed", range(10))
def test_walking_a_hierarchy_agrees_with_the_general_walk(seed, monkeypatch):
    rng = random.Random(seed)
    part = ImplicationPart(np.arange(9), np.array([rng.choices(range(9), k=2) for _ in range(11)]))
    monkeypatch.setattr(part, "table", lambda work: None)
    assert np.array_equal(list(part.patterns()), list(depth_first(part)))


def test_the_first_null_set_of_a_wide_hierarchy_needs_no_propagation(monkeypatch):
    monkeypatch.setattr(ImplicationPart, "propagate", None)  # each takes time for every member
    family = ep.Family.from_implications(nx.DiGraph((i, -1) for i in range(5_000)))
    assert len(next(family.null_sets())) == 5_001
