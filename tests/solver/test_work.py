"""Hard linear families: the work really done is charged, and one question cannot run on."""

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
