"""Random families and evidence for the property tests, and a way to force each algorithm."""

import contextlib
import itertools
import math
from fractions import Fraction
from unittest import mock

import networkx as nx

import epartition as ep
from epartition.engine.additive.tree import AdditiveSearch
from epartition.engine.bounds import AveragedSearch, FloorSearch, SimesSearch
from epartition.engine.enumeration import Enumeration, list_null_sets
from epartition.engine.select import select

import oracle

# Few distinct values, so that equal evidence and exact ties with the level are common.
E_VALUES = [
    0,
    0,
    1,
    2,
    4,
    5,
    10,
    10,
    15,
    20,
    20,
    30,
    40,
    60,
    80,
    120,
    Fraction(10) ** 300,
    math.inf,
]
P_VALUES = [
    *map(Fraction, ["0", "1e-300", "1e-4", ".001", ".002", "1/300", ".004", ".005", "1/120"]),
    *map(Fraction, ["1/110", ".01", "1/60", ".02", ".025", "1/30", ".05", ".2", "1"]),
]
ALPHAS = [Fraction(1, 20), Fraction(1, 20), Fraction(1, 10), Fraction(1, 4)]

METHODS = {
    "ebh+": (ep.ebh_plus, oracle.ebh_level, E_VALUES, 1),
    "by+": (ep.by_plus, oracle.by_level, P_VALUES, -1),
    "su+": (ep.su_plus, oracle.su_level, P_VALUES, -1),
}


def graph_case(edges):
    graph = nx.Graph(edges)
    family = ep.Family.from_graph(graph)
    return family, oracle.equality_null_sets(dict(zip(family.names, graph.edges, strict=True)))


def free_case(rng):
    names = [f"h{i}" for i in range(rng.randint(1, 7))]
    return ep.Family.free(names), set(oracle.subsets(names))


def pairs_case(rng):
    return graph_case(itertools.combinations("abcd"[: rng.randint(2, 4)], 2))


def sparse_case(rng):
    return graph_case(rng.sample(list(itertools.combinations("abcde", 2)), rng.randint(4, 7)))


def parts_case(rng):
    return graph_case(["ab", "bc", "ac", "cd", "de", "ce", "ef"])


def hierarchy_case(rng):
    names = [f"h{i}" for i in range(rng.randint(2, 7))]
    dag = nx.DiGraph()
    dag.add_nodes_from(names)
    dag.add_edges_from(pair for pair in itertools.combinations(names, 2) if rng.random() < 0.3)
    closed = {S for S in oracle.subsets(names) if all(v in S for u, v in dag.edges if u in S)}
    return ep.Family.from_implications(dag), closed


def orderings_case(rng):
    """No pattern is empty here, and one hypothesis is never true."""
    pairs = list(itertools.permutations("abc", 2))
    family = ep.Family(
        {f"{u}{v}": f"{u} <= {v}" for u, v in pairs} | {"never": "d < d - 1 + e - e"}
    )
    points = (
        dict(zip("abc", values, strict=True)) for values in itertools.product(range(3), repeat=3)
    )
    return family, {frozenset(u + v for u, v in pairs if at[u] <= at[v]) for at in points}


RESTRICTED = [pairs_case, sparse_case, parts_case, hierarchy_case, orderings_case]


def draw(method, make_case, rng):
    """Return a function that runs the procedure, its oracle, and the ranking's exact scores."""
    procedure, level, pool, sign = METHODS[method]
    family, null_sets = make_case(rng)
    alpha = rng.choice(ALPHAS)
    values = {name: rng.choice(pool) for name in family.names}

    def run(**options):
        return procedure([float(v) for v in values.values()], family, float(alpha), **options)

    truth = oracle.Oracle(family.names, null_sets, level(values, alpha))
    return run, truth, {name: sign * value for name, value in values.items()}


ALGORITHMS = {
    "chosen": select,
    "enumeration": lambda suite, space, *_: Enumeration(
        suite, space, list_null_sets(space, math.inf, math.inf)
    ),
    "knapsack": lambda suite, space, *_: AdditiveSearch(
        suite, space, [part.table(math.inf) for part in space.parts]
    ),
    "tree": lambda suite, space, *_: AdditiveSearch(suite, space, [None for _ in space.parts]),
    "mixed": lambda suite, space, *_: AdditiveSearch(
        suite, space, [part.table(math.inf) if i else None for i, part in enumerate(space.parts)]
    ),
    "simes": lambda suite, space, *_: SimesSearch(suite, space),
    "averaged": lambda suite, space, *_: AveragedSearch(suite, space),
    "floor": lambda suite, space, *_: FloorSearch(suite, space),
}


@contextlib.contextmanager
def forced(algorithm):
    with (
        mock.patch("epartition.engine.outcome.select", ALGORITHMS[algorithm]),
        mock.patch("epartition.api.posthoc.select", ALGORITHMS[algorithm]),
    ):
        yield


def assert_verdict(result, truth, R):
    verdict = result.check(R)
    assert bool(verdict) == truth.admits(R)
    if not verdict:
        assert truth.breaks(verdict.witness, frozenset(R))  # a KeyError if it is impossible


def assert_every_answer(result, truth, rng):
    """Hold each post hoc question to the oracle."""
    collection, names = truth.collection(), truth.names
    for _ in range(6):
        assert_verdict(result, truth, rng.sample(names, rng.randint(0, len(names))))
    assert set(result.fwer()) == truth.fwer()
    found = list(result.sets())
    assert len(found) == len(collection)
    assert set(found) == collection

    within = frozenset(rng.sample(names, rng.randint(1, len(names))))
    including = frozenset(rng.sample(sorted(within), rng.randint(0, 1)))
    at_most = rng.randint(1, len(names))
    for limits, allowed in [
        ({}, collection | {frozenset()}),
        (
            {"within": within, "including": including, "at_most": at_most},
            {
                R
                for R in collection | {frozenset()}
                if including <= R <= within and len(R) <= at_most
            },
        ),
    ]:
        try:
            largest = frozenset(result.largest(**limits))
        except ep.InputError:
            assert not allowed
        else:
            assert largest in allowed
            assert len(largest) == max(map(len, allowed))
