"""The calibrated suites from their definitions, with costs on a grid. It imports nothing of ours.

A path is followed in the raw numbers: the estimates and their covariance are moved, and every
p-value is worked out afresh.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from oracle import Oracle

TIE = 1 + 1e-10


class Null(NamedTuple):
    """``row @ estimates`` is "==", "<=" or ">=" `low`, or "in" or "out" of [low, high]."""

    row: tuple
    relation: str
    low: float
    high: float = math.nan

    def holds(self, parameters):
        value = np.dot(self.row, parameters)
        return {
            "==": value == self.low,
            "<=": value <= self.low,
            ">=": value >= self.low,
            "in": self.low <= value <= self.high,
            "out": value <= self.low or value >= self.high,
        }[self.relation]


class Problem(NamedTuple):
    nulls: list
    estimates: np.ndarray
    cov: np.ndarray
    df: float
    alpha: float

    def p_values(self, estimates=None, stretch=1.0):
        """Return a row of p-values for each row of estimates, whose errors are `stretch` times."""
        estimates, found = self.estimates[None] if estimates is None else estimates, []
        for row, relation, low, high in self.nulls:
            se = math.sqrt(row @ self.cov @ row) * stretch
            above_low, above_high = ((estimates @ row - end) / se for end in (low, high))
            p = {
                "==": lambda a, _: 2 * self.tail(abs(a)),
                "<=": lambda a, _: self.tail(a),
                ">=": lambda a, _: self.tail(-a),
                "in": lambda a, b: np.minimum(1, 2 * np.minimum(self.tail(-a), self.tail(b))),
                "out": lambda a, b: np.maximum(self.tail(a), self.tail(-b)),
            }[relation](above_low, above_high)
            found.append(p)
        return np.column_stack(found)

    def tail(self, t):
        return special.stdtr(self.df, -t)

    def entry_and_gain(self, p, i):
        m, ascending = p.shape[1], np.sort(p, axis=1)
        ratios = np.where(ascending <= self.alpha, m * ascending / np.arange(1, m + 1), np.inf)
        q = np.where(ascending >= p[:, [i]], ratios, np.inf).min(axis=1)
        passes = ratios <= np.maximum(q, 0.9 * self.alpha)[:, None]
        count = np.where(passes, np.arange(1, m + 1), 1).max(axis=1)
        return q, np.where(np.isfinite(q), 1 / count, 0)

    def tail_cost(self, i, end, side, points=3000):
        """Integrate over the data in which hypothesis i's estimate lies on one side of `end`."""
        (q,), _ = self.entry_and_gain(self.p_values(), i)
        row = np.array(self.nulls[i].row)
        se = math.sqrt(row @ self.cov @ row)
        edges = np.linspace(0, 1, points + 1) ** 2 * min(q, self.alpha, 0.5)
        x = -side * special.stdtrit(self.df, (edges[1:] + edges[:-1]) / 2)
        # The residual sum of squares, with that of the contrast added, stays as it is.
        t = (row @ self.estimates - end) / se
        stretch = np.sqrt((1 + t**2 / self.df) / (1 + x**2 / self.df))
        shift = end + x * se * stretch - row @ self.estimates
        moved = self.estimates + np.outer(shift, self.cov @ row / se**2)
        moved_q, gain = self.entry_and_gain(self.p_values(moved, stretch), i)
        return (gain * (moved_q <= q * TIE)) @ np.diff(edges)

    def cost(self, i, signed=False):
        row, relation, low, high = self.nulls[i]
        if self.p_values()[0, i] > self.alpha:
            return math.inf
        above = np.dot(row, self.estimates) > low
        if relation == "in":
            return 2 * (self.tail_cost(i, high, 1) if above else self.tail_cost(i, low, -1))
        if relation == "out":
            return max(self.tail_cost(i, low, 1), self.tail_cost(i, high, -1))
        sides = {"<=": [1], ">=": [-1], "==": [1 if above else -1] if signed else [1, -1]}
        return sum(self.tail_cost(i, low, side) for side in sides[relation])

    def scaled_e(self, signed=False):
        """Return α·e as a function of the true positions; None if the grid cannot settle it."""
        p, m = self.p_values(), len(self.nulls)
        gains = [self.entry_and_gain(p, i)[1][0] for i in range(m)]
        costs, beside = [self.cost(i, signed) for i in range(m)], m * signed
        harmonic, rewarded = sum(1 / j for j in range(1, m + 1)), p[0] / (1 + signed)

        def split(size):
            reserve = self.alpha / 4 * (1 / (size + beside) - 1 / (m + beside))
            return self.alpha / (size + beside) - reserve, reserve

        def of(true):
            (allowance, reserve), total = split(len(true)), 0
            for i in true:
                total += gains[i] * (costs[i] <= allowance)
                if reserve and p[0, i] <= self.alpha:
                    j = max(1, math.ceil(harmonic * rewarded[i] / reserve))
                    total += (j <= m) / j
            return total * TIE

        allowances = [split(size)[0] for size in range(1, m + 1)]
        return None if np.any(abs(np.divide.outer(costs, allowances) - 1) < 3e-3) else of


def weak_orders(count):
    """Yield values for `count` things, in every order and with every pattern of ties."""
    for values in itertools.product(range(count), repeat=count):
        if len(set(values)) == max(values) + 1:
            yield values


def definition(names, null_sets, scaled_e, p, largest_p):
    """Return the oracle over the hypotheses that may be reported, and the set to report."""
    score = {name: -value for name, value in zip(names, p, strict=True) if value <= largest_p}
    truth = Oracle(score, null_sets - {frozenset()}, lambda S: scaled_e([*map(names.index, S)]))
    return truth, truth.prefix(score)
