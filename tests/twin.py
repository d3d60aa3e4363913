"""The default analysis from raw data to the rejections, done naively. It imports nothing of ours.

The costs are sums on a fine grid, so the twin gives two answers: one with each cost a little too
low, which no valid result may exceed, and one with each a little too high, which it must reach.
"""

import itertools
import math

import numpy as np
from scipy import optimize, stats

ALPHA = 0.05
GRID_ERROR = 2e-3  # the step of the grid at a jump of the integrand
COST_PRECISION = 5e-3  # what the product may give away


def t_statistics(y, group, pairs, extra=None):
    """Return the pairs' t statistics by least squares, their correlations, and the df."""
    design = np.eye(group.max() + 1)[group]
    design = design if extra is None else np.column_stack([design, extra])
    inverse, df = np.linalg.pinv(design.T @ design), len(y) - np.linalg.matrix_rank(design)
    coefficients = inverse @ design.T @ y
    unit = np.eye(design.shape[1])
    contrasts = np.array([unit[a] - unit[b] for a, b in pairs])
    joint = contrasts @ inverse @ contrasts.T
    se, variance = np.sqrt(np.diag(joint)), np.sum((y - design @ coefficients) ** 2) / df
    return contrasts @ coefficients / se / np.sqrt(variance), joint / np.outer(se, se), df


def q_and_gain(p, i):
    """Return q_i and g_i for each row of p-values, straight from the definition."""
    m, ascending = p.shape[1], np.sort(p, axis=1)
    ratios = np.where(ascending <= ALPHA, m * ascending / np.arange(1, m + 1), np.inf)
    q = np.where(ascending >= p[:, [i]], ratios, np.inf).min(axis=1)
    passes = ratios <= np.maximum(q, 0.9 * ALPHA)[:, None]
    count = np.where(passes, np.arange(1, m + 1), 1).max(axis=1)
    return q, np.where(np.isfinite(q), 1 / count, 0)


def cost_on_a_grid(t, rho, df, i, points=1500):
    (q,), _ = q_and_gain(2 * stats.t.sf(np.abs(t), df)[None], i)
    edges = np.linspace(0, 1, points + 1) ** 2 * min(q, ALPHA) / 2
    x = stats.t.isf((edges[1:] + edges[:-1]) / 2, df)
    x = np.append(x, -x)[:, None]
    moved = (t - rho * t[i]) * np.sqrt((1 + x**2 / df) / (1 + t[i] ** 2 / df)) + rho * x
    moved_q, gain = q_and_gain(2 * stats.t.sf(np.abs(moved), df), i)
    return (gain * (moved_q <= q * (1 + 1e-9))) @ np.tile(np.diff(edges), 2)


def tukey_value(groups, df):
    return stats.studentized_range.isf(ALPHA, groups, df) / math.sqrt(2)


def sidak_value(m, df):
    return stats.t.isf((1 - (1 - ALPHA) ** (1 / m)) / 2, df)


def dunnett_value(sizes, df):
    """The control is the first group. Given its mean and the variance, the t are independent."""
    z, weights = np.polynomial.hermite_e.hermegauss(60)
    scales = np.sqrt(stats.chi2.ppf((np.arange(400) + 0.5) / 400, df) / df)[:, None, None]
    control, others = 1 / np.sqrt(sizes[0]), 1 / np.sqrt(sizes[1:])

    def size(value):
        centre, reach = z[:, None] * control, value * scales * np.hypot(control, others)
        inside = stats.norm.cdf(centre + reach, 0, others) - stats.norm.cdf(
            centre - reach, 0, others
        )
        return 1 - inside.prod(axis=2).mean(axis=0) @ weights / weights.sum()

    return optimize.brentq(lambda value: size(value) - ALPHA, 1, 10, xtol=1e-5)


def null_sets(groups, pairs):
    """Return the distinct non-empty sets of pairs that some partition of the groups makes equal."""
    labellings = [(0,)]
    for _ in range(groups - 1):
        labellings = [(*old, new) for old in labellings for new in range(max(old) + 2)]
    sets = np.unique([[own[a] == own[b] for a, b in pairs] for own in labellings], axis=0)
    return sets[sets.any(axis=1)]


class Twin:
    """`generous` and `cautious` hold α·e_S for each of the `sets`."""

    def __init__(self, t, rho, df, critical_value, sets):
        self.p, self.sets = 2 * stats.t.sf(np.abs(t), df), sets
        self._complete = float(np.abs(t).max() >= critical_value)
        self._gain = np.array([q_and_gain(self.p[None], i)[1][0] for i in range(len(t))])
        costs = np.full(len(t), np.inf)
        for i in np.flatnonzero(self._gain):
            costs[i] = cost_on_a_grid(t, rho[i], df, i)
        self.generous = self._scaled_e(costs * (1 - GRID_ERROR))
        self.cautious = self._scaled_e(costs * (1 + GRID_ERROR + COST_PRECISION))

    def _scaled_e(self, costs):
        m, sizes = len(costs), self.sets.sum(axis=1, keepdims=True)
        reserve = ALPHA / 4 * (1 / sizes - 1 / m)
        with np.errstate(divide="ignore"):
            step = np.maximum(1, np.ceil(sum(1 / n for n in range(1, m + 1)) * self.p / reserve))
        weights = self._gain * (costs <= ALPHA / sizes - reserve)
        weights += ((self.p <= ALPHA) & (step <= m)) / step
        return np.where(sizes[:, 0] == m, self._complete, (weights * self.sets).sum(axis=1))

    def admits(self, chosen, scaled_e):
        return bool(np.all(scaled_e * (1 + 1e-9) >= self.sets[:, chosen].mean(axis=1)))

    def count(self, scaled_e):
        """Return the length of the longest admissible prefix."""
        ranking = np.argsort(self.p)[: np.count_nonzero(self.p <= ALPHA)]
        prefixes = itertools.accumulate([i] for i in ranking)
        return max((len(each) for each in prefixes if self.admits(each, scaled_e)), default=0)
