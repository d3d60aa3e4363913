"""Gated hierarchies: the time at 5,000 nodes, and the power beside DAGGER.

DAGGER is from Ramdas, Chen, Wainwright and Jordan (2019, Biometrika 106). Its plain form needs
independence or positive dependence, as BH+ does; reshaped, it allows any, as BY+ does.
"""

import sys

import networkx as nx
import numpy as np
from scipy.special import digamma, ndtr

import epartition as ep

import workloads
from timing import row, table, timed

ALPHA = 0.05

# The share of the nodes that are false, with all above them, and their shift at each depth.
SIGNALS = {
    "the same at every depth": (0.1, lambda depth: np.full(len(depth), 3.5)),
    "weak near the root": (0.1, lambda depth: np.minimum(1.5 + 0.75 * depth, 4.5)),
    "strong near the root": (0.1, lambda depth: np.maximum(6 - 0.75 * depth, 2.0)),
    "few, and fading with depth": (0.01, lambda depth: np.maximum(4 - 0.5 * depth, 1.0)),
}


def dagger(graph, p, *, reshaped):
    """Return the nodes that DAGGER rejects, by a step-up test at each depth in turn."""
    layers = list(nx.topological_generations(graph))
    leaves, nodes = np.zeros(len(p)), np.ones(len(p))  # each node's effective numbers of them
    for node in (node for layer in reversed(layers) for node in layer):
        leaves[node] += not graph.out_degree[node]
        for parent in graph.pred[node]:
            leaves[parent] += leaves[node] / graph.in_degree[node]
            nodes[parent] += nodes[node] / graph.in_degree[node]
    share = ALPHA * leaves / nodes / sum(not degree for _, degree in graph.out_degree)
    rejected, seen = set(), 0
    for depth, layer in enumerate(layers, start=1):
        seen += len(layer)
        tested = np.array([node for node in layer if rejected.issuperset(graph.pred[node])], int)
        own = nodes[tested]
        for count in range(len(tested), 0, -1):
            total = count + len(rejected)
            if reshaped:
                factor = (total - depth + 1) / (digamma(own + seen) - digamma(own + depth - 1))
            else:
                factor = own + total - 1
            if np.count_nonzero(passing := p[tested] <= share[tested] * factor) >= count:
                rejected.update(tested[passing].tolist())
                break
    return rejected


def orphans(graph, rejected):
    """Count the ancestors of the rejected nodes that are not rejected."""
    return len(set().union(*(nx.ancestors(graph, node) for node in rejected)) - set(rejected))


def times(seeds):
    table("5,000 nodes", "seconds", "gated", "ratio", "exact", "ancestors missing", "gated")
    for shape in ("tree", "dag"):
        for procedure, kind in [(ep.ebh_plus, 0), (ep.by_plus, 1)]:
            runs = []
            for seed in range(-1, seeds):  # the first loads the kernels
                rng = np.random.default_rng(abs(seed))
                graph = workloads.hierarchy(shape, 5000 if seed >= 0 else 300, rng)
                values = workloads.hierarchy_evidence(graph, rng)[kind]
                for gated in (False, True):
                    family, declaring = timed(ep.Family.from_implications, graph, gated=gated)
                    result, seconds = timed(procedure, values, family)
                    runs.append(
                        (declaring + seconds, result.exact, orphans(graph, result.rejected))
                    )
            plain, gated = np.array(runs[2:]).reshape(seeds, 2, 3).mean(axis=0)
            seconds = f"{plain[0]:.2f}", f"{gated[0]:.2f}", f"{gated[0] / plain[0]:.2f}"
            label = f"{procedure.__name__}, {shape}"
            row(label, *seconds, f"{gated[1]:.0%}", f"{plain[2]:.0f}", f"{gated[2]:.0f}")


def power(size, seeds):
    methods = {
        "gated BY+": lambda graph, p: ep.by_plus(p, ep.Family.from_implications(graph, gated=True)),
        "BY+, gates alone": lambda graph, p: ep.by_plus(p, ep.Family(graph, requires=graph)),
        "reshaped DAGGER": lambda graph, p: dagger(graph, p, reshaped=True),
        "gated BH+": lambda graph, p: ep.bh_plus(p, ep.Family.from_implications(graph, gated=True)),
        "DAGGER": lambda graph, p: dagger(graph, p, reshaped=False),
    }
    table(f"true discoveries (FDR), {size:,} nodes", "false nulls", *methods)
    for label, (share, shift) in SIGNALS.items():
        runs, false_nulls = [], []
        for seed in range(seeds):
            rng = np.random.default_rng(seed)
            graph, depth = workloads.hierarchy("dag", size, rng), np.zeros(size)
            for number, layer in enumerate(nx.topological_generations(graph)):
                depth[layer] = number
            false = rng.random(size) < share
            for node in reversed(range(size)):
                false[node] |= false[list(graph.succ[node])].any()
            p = ndtr(-rng.standard_normal(size) - shift(depth) * false)
            found = [method(graph, p) for method in methods.values()]
            hits = [false[list(getattr(each, "rejected", each))] for each in found]
            runs.append([(own.sum(), (~own).sum() / max(len(own), 1)) for own in hits])
            false_nulls.append(false.sum())
        cells = (f"{true:.0f} ({fdr:.3f})" for true, fdr in np.mean(runs, axis=0))
        row(label, f"{np.mean(false_nulls):.0f}", *cells)


if __name__ == "__main__":
    if "power" not in sys.argv:
        times(seeds=3)
    if "time" not in sys.argv:
        power(500, seeds=20)
