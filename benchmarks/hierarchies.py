"""Time and memory on trees, chains and DAGs, each in a fresh process."""

import json
import sys
import time

import networkx as nx
import numpy as np
from scipy.special import ndtr

import epartition as ep

from timing import process, row, table

SHAPES = ("tree", "chain", "dag")


def hierarchy(shape, size, rng):
    """Return a graph in which a node's null implies its children's; a DAG has second parents."""
    graph = nx.DiGraph()
    graph.add_nodes_from(range(size))
    for node in range(1, size):
        graph.add_edge(node - 1 if shape == "chain" else int(rng.integers(node // 2 + 1)), node)
        if shape == "dag" and rng.random() < 0.5:
            graph.add_edge(int(rng.integers(node)), node)
    return graph


def evidence(graph, rng):
    """Return e- and p-values of z tests; a tenth of the nodes, and all above them, are shifted."""
    size = len(graph)
    false = rng.random(size) < 0.1
    if nx.is_tree(graph) and max(degree for _, degree in graph.out_degree) == 1:
        false[size // 3 :] = False  # or nearly all of a chain would be false
    for node in reversed(range(size)):
        false[node] |= any(false[child] for child in graph.successors(node))
    z = rng.standard_normal(size) + 3.5 * false
    return np.exp(3.5 * z - 3.5**2 / 2), ndtr(-z)


def measure(shape, size, seeds):
    """Run eBH+ and BY+ on each draw, and print each run's gap, rejections and CPU seconds."""
    runs = []
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        graph = hierarchy(shape, size, rng)
        for procedure, values in zip((ep.ebh_plus, ep.by_plus), evidence(graph, rng), strict=True):
            start = time.process_time()
            result = procedure(values, ep.Family.from_implications(graph))
            str(result)
            found = len(result.rejected)
            runs.append((result.upper_bound - found, found, round(time.process_time() - start, 2)))
    print(json.dumps(runs))


def main():
    table("shape", "nodes", "exact", "largest gap", "median seconds", "longest", "MB")
    for shape in SHAPES:
        for size in (200, 2_000, 20_000):
            output, _, megabytes = process(sys.executable, __file__, shape, str(size), "2")
            gaps, found, seconds = np.array(json.loads(output)).T
            exact = f"{np.count_nonzero(gaps == 0)} of {len(gaps)}"
            gap = f"{(gaps / np.maximum(found, 1)).max():.1%}"
            times = f"{np.median(seconds):.1f}", f"{seconds.max():.1f}"
            row(shape, f"{size:,}", exact, gap, *times, f"{megabytes:.0f}")


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
    else:
        main()
