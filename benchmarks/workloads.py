"""The standard workloads, shared by the benchmarks and the tests."""

import itertools
import random

import networkx as nx
import numpy as np
from scipy.special import ndtr, stdtr

from epartition.evidence.contrasts import t_evalues
from epartition.evidence.core import ExactT
from epartition.suites.calibrated import Calibrated
from epartition.suites.paper import BYPlus, EBHPlus

PER_GROUP = 8
PATTERNS = ("one", "two", "three", "ramp")
METHODS = ("calibrated", "by+", "ebh+")


def means(pattern, groups):
    """Return the true means, in standard errors of a group mean."""
    place = np.arange(groups)
    return {
        "one": 4.0 * (place == 0),
        "two": 3.0 * (place >= groups // 2),
        "three": 3.0 * (3 * place // groups),
        "ramp": np.linspace(0, 6, groups),
        "null": np.zeros(groups),
    }[pattern]


def one_way(pattern, groups, rng):
    """Draw a balanced one-way layout, one row for each group.

    The pattern "normal" is a variety trial: it draws the means with an sd of two standard errors.
    """
    centres = 2 * rng.standard_normal(groups) if pattern == "normal" else means(pattern, groups)
    return centres[:, np.newaxis] / np.sqrt(PER_GROUP) + rng.standard_normal((groups, PER_GROUP))


def pair_statistics(samples):
    """Return the pooled t statistics of all pairs, their contrasts and their df."""
    groups, size = samples.shape
    coefficients = np.array([a - b for a, b in itertools.combinations(np.eye(groups), 2)])
    se = np.sqrt(samples.var(axis=1, ddof=1).mean() * 2 / size)
    return coefficients @ samples.mean(axis=1) / se, coefficients, groups * (size - 1)


def unrestricted(m, rng):
    """Return e- and p-values of z tests, a fifth of them shifted by 3.5."""
    z = rng.standard_normal(m) + 3.5 * (np.arange(m) < m // 5)
    return np.exp(3.5 * z - 3.5**2 / 2), ndtr(-z)


def frame(samples):
    """Return a layout as the long table that `pairwise` takes."""
    groups, size = samples.shape
    return {"y": samples.ravel(), "group": np.repeat(np.arange(groups), size)}


def suite(method, samples, alpha=0.05, **constants):
    """Return the suite that `pairwise` would build for a layout."""
    t, coefficients, df = pair_statistics(samples)
    if method == "calibrated":
        return Calibrated(ExactT(t, coefficients, np.eye(len(samples)), df), alpha, **constants)
    if method == "by+":
        return BYPlus(2 * stdtr(df, -np.abs(t)), alpha)
    return EBHPlus(t_evalues(t, df), alpha)


def hierarchy(shape, size, rng):
    """Return a graph in which a node's null implies its children's; a DAG has second parents."""
    graph = nx.DiGraph()
    graph.add_nodes_from(range(size))
    for node in range(1, size):
        graph.add_edge(node - 1 if shape == "chain" else int(rng.integers(node // 2 + 1)), node)
        if shape == "dag" and rng.random() < 0.5:
            graph.add_edge(int(rng.integers(node)), node)
    return graph


def hierarchy_evidence(graph, rng):
    """Return e- and p-values of z tests; a tenth of the nodes, and all above them, are shifted."""
    size = len(graph)
    false = rng.random(size) < 0.1
    if nx.is_tree(graph) and max(degree for _, degree in graph.out_degree) == 1:
        false[size // 3 :] = False  # or nearly all of a chain would be false
    for node in reversed(range(size)):
        false[node] |= any(false[child] for child in graph.successors(node))
    z = rng.standard_normal(size) + 3.5 * false
    return np.exp(3.5 * z - 3.5**2 / 2), ndtr(-z)


def linear_hypotheses(count, parameters, sign):
    """Return comparisons of five parameters each, with coefficients of two digits."""
    rng = random.Random(0)
    sums = (
        " + ".join(f"{rng.randint(1, 99)}*x{p}" for p in rng.sample(range(parameters), 5))
        for _ in range(count)
    )
    return {f"h{i}": f"{terms} {sign} {rng.randint(-9, 9)}" for i, terms in enumerate(sums)}
