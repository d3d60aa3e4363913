"""The definitions, in exact fractions and with no thought of speed. It imports nothing of ours."""

import itertools
import math
from fractions import Fraction


def subsets(names):
    names = list(names)
    for size in range(1, len(names) + 1):
        yield from map(frozenset, itertools.combinations(names, size))


def equality_null_sets(edges):
    """Return the sets of edges that are exactly the equal pairs of some labelling."""
    vertices = sorted({vertex for edge in edges.values() for vertex in edge})
    found = set()
    for labels in itertools.product(*(range(n + 1) for n in range(len(vertices)))):
        label = dict(zip(vertices, labels, strict=True))
        found.add(frozenset(name for name, (u, v) in edges.items() if label[u] == label[v]))
    return found - {frozenset()}


def harmonic(n):
    return sum(Fraction(1, i) for i in range(1, n + 1))


def ebh_level(e, alpha):
    return lambda S: alpha * sum(e[i] for i in S) / len(S)


def by_level(p, alpha):
    def level(S):
        s, h = len(S), harmonic(len(S))
        steps = [max(1, math.ceil(s * h * p[i] / alpha)) for i in S if h * p[i] <= alpha]
        return sum(Fraction(1, step) for step in steps)

    return level


def su_scale(alpha):
    """Solve q - q·log(q) = alpha by halving."""
    low, high = 0.0, 1.0
    for _ in range(200):
        q = (low + high) / 2
        low, high = (q, high) if q - q * math.log(q) < alpha else (low, q)
    return Fraction(1) if alpha == 1 else Fraction(high)


def su_level(p, alpha):
    scale = su_scale(alpha)

    def level(S):
        simes = min(len(S) * value / k for k, value in enumerate(sorted(p[i] for i in S), 1))
        return 1 if simes <= scale else scale / simes

    return level


class Oracle:
    def __init__(self, names, null_sets, level):
        self.names = list(names)
        self.levels = {S: level(S) for S in null_sets}
        self._weak = sorted((S for S in self.levels if self.levels[S] < 1), key=self.levels.get)

    def breaks(self, S, R):
        return self.levels[S] < Fraction(len(R & S), len(R))

    def admits(self, R):
        R = frozenset(R)
        return not R or not any(self.breaks(S, R) for S in self._weak)

    def collection(self):
        return {R for R in subsets(self.names) if self.admits(R)}

    def prefix(self, score):
        prefixes = [{i for i in score if score[i] >= value} for value in score.values()]
        return max((R for R in prefixes if self.admits(R)), key=len, default=set())

    def fwer(self):
        return {i for i in self.names if self.admits({i})}

    def min_alpha(self, R, alpha):
        """For a suite that is free of alpha and whose levels are not capped."""
        needs = [
            Fraction(len(R & S), len(R)) * alpha / level if level else math.inf
            for S, level in self.levels.items()
            if R & S
        ]
        return max(needs, default=0)
