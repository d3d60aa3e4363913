"""`pairwise` and `contrasts`, from raw data to every e_S, against a twin that shares no code."""

import functools
import itertools

import numpy as np
import pytest
import statsmodels.api as sm

import epartition as ep
from epartition.api.result import analysis_of

import twin

pytestmark = pytest.mark.filterwarnings("ignore:The variances are clearly unequal")


class Design:
    def __init__(self, sizes, control=False, pairs=None, covariate=False, blocks=False):
        self.sizes, k = np.array(sizes), len(sizes)
        self.group = np.repeat(np.arange(k), sizes)
        self.columns, self.options, self.extra = {"g": self.group}, {}, None
        self.pairs = pairs or list(itertools.combinations(range(k), 2))
        if control:
            self.pairs, self.options["control"] = [(i, 0) for i in range(1, k)], 0
        if pairs:
            self.options["pairs"] = pairs
        if covariate:  # it differs between the groups, so that their means are correlated
            self.extra = self.columns["x"] = np.cos(np.arange(sum(sizes))) + self.group % 3
            self.options["covariates"] = "x"
        if blocks:
            self.columns["b"] = np.arange(sum(sizes)) % sizes[0]
            self.extra, self.options["blocks"] = np.eye(sizes[0])[self.columns["b"], 1:], "b"

    def statistics(self, y):
        return twin.t_statistics(y, self.group, self.pairs, self.extra)

    @functools.cached_property
    def critical_value(self):
        df = self.statistics(np.sin(np.arange(len(self.group)) ** 2))[2]
        if self.options.keys() & {"covariates", "pairs"}:
            return twin.sidak_value(len(self.pairs), df)
        if "control" in self.options:
            return twin.dunnett_value(self.sizes, df)
        return twin.tukey_value(len(self.sizes), df)

    def draw(self, seed, largest_t):
        """Draw a response, and stretch the groups' effects until max|t| is as asked."""
        rng = np.random.default_rng(seed)
        noise, effects = rng.normal(size=len(self.group)), rng.normal(size=len(self.sizes))
        design = self.matrix()
        noise -= design @ np.linalg.lstsq(design, noise)[0]
        stretch = largest_t / np.abs(self.statistics(noise + effects[self.group])[0]).max()
        return noise + stretch * effects[self.group]

    def matrix(self):
        indicators = np.eye(len(self.sizes))[self.group]
        return indicators if self.extra is None else np.column_stack([indicators, self.extra])

    def by_pairwise(self, y):
        return ep.pairwise(self.columns | {"y": y}, "y", "g", **self.options)

    def by_contrasts(self, y):
        family = ep.Family({f"{a} vs {b}": f"x{a + 1} == x{b + 1}" for a, b in self.pairs})
        return ep.contrasts(family, sm.OLS(y, self.matrix()).fit())

    def twin(self, y):
        sets = twin.null_sets(len(self.sizes), self.pairs)
        return twin.Twin(*self.statistics(y), self.critical_value, sets)


DESIGNS = {
    "three groups": Design([2, 3, 9]),
    "unbalanced": Design([2, 30, 3, 12, 2]),
    "seven groups": Design([3, 9, 2, 14, 4, 6, 20]),
    "blocks": Design([4] * 5, blocks=True),
    "control": Design([3, 12, 20, 4], control=True),
    "large control": Design([25, 3, 4, 5, 3, 6, 4], control=True),
    "covariate": Design([6, 4, 9, 5], covariate=True),
    "covariate and control": Design([5, 7, 4, 8, 6, 3], control=True, covariate=True),
    "chosen pairs": Design([3, 8, 15, 4, 6], pairs=[(0, 1), (2, 1), (2, 0), (3, 4), (0, 3)]),
}


def assert_agreement(result, expected):
    np.testing.assert_allclose(result.table()["p"], expected.p, rtol=1e-8)
    scaled_e = np.minimum(analysis_of(result).suite.scaled_e_values(expected.sets), 1)
    assert np.all(scaled_e <= expected.generous + 1e-9)
    assert np.all(scaled_e >= np.minimum(expected.cautious, 1) - 1e-9)
    count = len(result.rejected)
    assert expected.count(expected.cautious) <= count <= expected.count(expected.generous)
    assert set(np.flatnonzero(result.mask)) == set(np.argsort(expected.p)[:count])
    return count


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_every_e_value_and_the_rejections(design):
    counts = set()
    for seed, largest_t in enumerate(np.linspace(2.7, 6, 10)):
        y = design.draw(seed, largest_t)
        expected = design.twin(y)
        counts.add(assert_agreement(design.by_pairwise(y), expected))
        if seed % 3 == 0:
            assert_agreement(design.by_contrasts(y), expected)
    assert len(counts) > 1


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_the_complete_null_falls_exactly_at_its_critical_value(design):
    everything = np.ones(len(design.pairs), dtype=bool)
    for factor, falls in [(0.999, 0), (1.001, 1)]:
        y = design.draw(0, factor * design.critical_value)
        for result in (design.by_pairwise(y), design.by_contrasts(y)):
            assert analysis_of(result).suite.scaled_e(everything) == falls
