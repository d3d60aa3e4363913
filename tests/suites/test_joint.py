"""Joint and composite nulls, and gates: p-values and costs against a twin, and the mean of e."""

import numpy as np
import pytest
from scipy import stats

import epartition as ep
from epartition._notes import Notes
from epartition.api.result import analysis_of
from epartition.evidence.contrasts import contrast_evidence
from epartition.evidence.law import JointLaw
from epartition.suites.calibrated import Calibrated
from epartition.suites.calibration import sampled
from epartition.suites.methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore:The estimates agree")

COV = np.array([[1.0, 0.3, -0.2], [0.3, 2.0, 0.4], [-0.2, 0.4, 0.8]])
A, B, C = np.eye(3)
NULLS = {
    "all": ("a == b == c", ("==", [A - B, B - C], [0, 0])),
    "pair": ("b == c + 1", ("==", [B - C], [1])),
    "best": ("a >= b and a >= c", ("and", ("<=", [B - A], [0]), ("<=", [C - A], [0]))),
    "either": ("b <= 0 or c <= 0", ("or", ("<=", [B], [0]), ("<=", [C], [0]))),
    "nested": (
        "implies(c > 1, a == 0 and b == 0) or -1 <= b - a <= 0",
        (
            "or",
            ("<=", [C], [1]),
            ("==", [A, B], [0, 0]),
            ("and", ("<=", [A - B], [1]), ("<=", [B - A], [0])),
        ),
    ),
}
TEXTS = {name: text for name, (text, _) in NULLS.items()}
TREES = [tree for _, tree in NULLS.values()]
GATES = {"pair": ["all"], "either": ["pair", "best"]}


class Twin:
    """The definitions, on the raw estimates; `variance` multiplies COV in each row of them."""

    def __init__(self, estimates, df, alpha, gates):
        self.estimates, self.df, self.alpha, self.gates = np.array([estimates]), df, alpha, gates

    def squares(self, rows, constants, estimates):
        away = estimates @ np.transpose(rows) - constants
        return np.sum(away @ np.linalg.inv(rows @ COV @ np.transpose(rows)) * away, axis=1)

    def p(self, tree, estimates, variance=1.0):
        word, *parts = tree
        if word in ("and", "or"):
            each = [self.p(part, estimates, variance) for part in parts]
            return np.max(each, axis=0) if word == "or" else len(each) * np.min(each, axis=0)
        (row, *others), constants = parts
        if word == "<=":
            t = (estimates @ row - constants[0]) / np.sqrt(row @ COV @ row * variance)
            return stats.t.sf(t, self.df)
        rank = 1 + len(others)
        return stats.f.sf(self.squares(*parts, estimates) / variance / rank, rank, self.df)

    def entry_and_gain(self, i, estimates, variance=1.0):
        own = {name: self.p(tree, estimates, variance) for name, (_, tree) in NULLS.items()}
        gated = dict(own)
        for name, required in self.gates.items():
            gated[name] = np.max([own[name], *(gated[each] for each in required)], axis=0)
        p = np.column_stack([(own if j == i else gated)[name] for j, name in enumerate(NULLS)])
        ascending, ranks = np.sort(p, axis=1), np.arange(1, len(NULLS) + 1)
        ratios = np.where(ascending <= self.alpha, len(NULLS) * ascending / ranks, np.inf)
        q = np.where(ascending >= p[:, [i]], ratios, np.inf).min(axis=1)
        counted = ratios <= np.maximum(q, 0.9 * self.alpha)[:, None]
        return q, 1 / np.where(counted, ranks, 1).max(axis=1)

    def cost(self, i, tree, times=1):
        word, *parts = tree
        if word == "or":
            return max(self.cost(i, part, times) for part in parts)
        if word == "and":
            return min(self.cost(i, part, times * len(parts)) for part in parts)

        def pays(*data):
            return times * self.p(tree, *data) <= self.p(TREES[i], *data) * (1 + 1e-9)

        (observed,), _ = self.entry_and_gain(i, self.estimates)
        if np.isinf(observed) or not pays(self.estimates):
            return np.inf
        rows, rank, tail = np.array(parts[0]), len(parts[0]), min(observed, self.alpha) / times
        angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
        circle = np.column_stack([np.cos(angles), np.sin(angles)])
        directions = np.array([[1.0]] if word == "<=" else [[1.0], [-1.0]] if rank == 1 else circle)
        chance = (np.arange(300) + 0.5) / 300 * tail * (2 if word == "<=" else 1)
        # The residual sum of squares, with that of the piece added, stays as it is.
        total = self.df + self.squares(*parts, self.estimates)[0]
        share = np.repeat(stats.beta.isf(chance, rank / 2, self.df / 2), len(directions))
        own = rows @ COV @ rows.T
        unit = np.tile(directions, (len(chance), 1)) @ np.linalg.cholesky(own).T
        shift = parts[1] + np.sqrt(total * share)[:, None] * unit - self.estimates @ rows.T
        data = (
            self.estimates + shift @ np.linalg.solve(own, rows @ COV),
            total * (1 - share) / self.df,
        )
        q, gain = self.entry_and_gain(i, *data)
        return times * tail * np.mean(gain * (q <= observed * (1 + 1e-9)) * pays(*data))


def analysed(family, estimates, df=12, cov=COV, **options):
    estimates = dict(zip("abc", estimates, strict=True))
    return analysis_of(ep.contrasts(family, estimates, cov, df, **options))


@pytest.mark.parametrize("gates", [{}, GATES], ids=["no gates", "gates"])
def test_p_values_and_costs_are_the_twins(gates, monkeypatch):
    monkeypatch.setattr(sampled, "WAYS", 20_000)  # so that the noise of the draws hides nothing
    family, rng, ratios = ep.Family(TEXTS, requires=gates), np.random.default_rng(3), []
    for estimates in rng.multivariate_normal([0, 6, 2.5], COV / 2, 10):
        twin, found = Twin(estimates, 12, 0.1, gates), analysed(family, estimates, alpha=0.1)
        p = [min(twin.p(tree, twin.estimates)[0], 1) for tree in TREES]
        np.testing.assert_allclose(found.evidence.p, p, rtol=1e-9)
        expected = np.array([twin.cost(i, tree) for i, tree in enumerate(TREES)])
        np.testing.assert_allclose(found.suite.cost, expected, rtol=0.04, atol=1e-5)
        telling = np.isfinite(expected) & (expected > 2e-3)
        ratios += list(found.suite.cost[telling] / expected[telling])
    assert len(ratios) > 15
    assert np.mean(ratios) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("df", [5, None])
def test_sampled_costs_of_single_contrasts_are_the_integrals(df):
    nulls = ["a == b", "c >= b", "-1 <= c <= 0", "abs(a) >= 3", "a + c == 0"]
    family, compared = ep.Family(dict(enumerate(nulls))), 0
    for estimates in np.random.default_rng(4).multivariate_normal([0, 5, 2], COV / 3, 8):
        law = contrast_evidence(family, estimates, COV, df, Notes()).law
        exact, average = Calibrated(law, 0.1), sampled.Sampled(JointLaw.of(law), 0.1)
        exact._refine(exact.eligible, np.geomspace(1e-6, 1, 5000), 1e-3, lambda work: None)
        np.testing.assert_allclose(average.cost, exact.cost, rtol=0.03, atol=1e-4)
        compared += np.sum(exact.eligible & (exact.cost > 2e-3))
    assert compared > 10


def mean_of_e(means, gates, spend=1):
    """Return the mean of e at the true null set, and its standard error."""
    family, rng, e = ep.Family(TEXTS, requires=gates), np.random.default_rng(5), []
    twin = Twin(means, 6, 0.3, {})
    true = np.array([twin.p(tree, twin.estimates, 1e-12)[0] > 0.1 for tree in TREES])
    for estimates in rng.multivariate_normal(means, COV, 150):
        evidence = contrast_evidence(family, estimates, COV * rng.chisquare(6) / 6, 6, Notes())
        e.append(METHODS["calibrated"].suite(evidence, 0.3 * spend).scaled_e(true) / 0.3)
    return np.mean(e), stats.sem(e)


@pytest.mark.parametrize(("means", "gates"), [((4, 4, 4), {}), ((0, 0, 6), {}), ((0, 7, 6), GATES)])
def test_the_mean_of_e_is_at_most_one(means, gates):
    mean, error = mean_of_e(means, gates)
    assert 0.25 < mean < 1 + 3 * error


def test_the_same_check_catches_a_suite_that_overspends():
    mean, error = mean_of_e((4, 4, 4), {}, spend=2)
    assert mean > 1 + 3 * error


def test_no_lattice_overspends_its_allowance(monkeypatch):
    """The points of one lattice, each taken as observed, have costs that calibrate exactly."""
    family = ep.Family({"first": "a <= 0", "second": "b <= 0"}, requires={"second": ["first"]})
    monkeypatch.setattr(sampled, "WAYS", 60)
    p = 0.025 * (3 ** ((np.arange(60) + 0.3) / 60) - 1)
    z = stats.norm.isf(p)
    laws = (
        contrast_evidence(family, [x, 1 + x / 2], 1 - (1 - np.eye(2)) / 2, None, Notes()) for x in z
    )
    suites = [METHODS["calibrated"].suite(evidence, 0.05) for evidence in laws]
    cost, gain = np.array([(suite.cost[0], suite.gain[0]) for suite in suites]).T
    chances = 0.05 * (p + 0.025) / np.sum(p + 0.025)
    for allowance in (0.005, 0.01, 0.02):
        assert 0.9 * allowance < chances @ (gain * (cost <= allowance)) <= allowance


@pytest.mark.parametrize(
    ("spellings", "name", "df1"),
    [
        (
            ["a == b == c", "c == a and 2*b == 2*a and b == c", "not a != b and abs(b - c) <= 0"],
            "F",
            2,
        ),
        (["a == b and b == a + 0*c", "a - b == 0 and 2*a == 2*b"], "t", np.nan),
        (
            ["abs(a) >= 2 or abs(c) >= 6", "not (-2 < a < 2 and -6 < c < 6)"],
            "intersection-union t",
            np.nan,
        ),
        (["1 <= abs(c) <= 2", "-2 <= c <= -1 or 1 < c < 2"], "intersection-union t", np.nan),
        (["a > b and a > c", "not implies(a >= b, c > a)"], "Bonferroni t", np.nan),
    ],
)
def test_spelling_does_not_change_a_test(spellings, name, df1):
    found = [analysed(ep.Family({"h": text}), [0.1, 3, 4]).evidence for text in spellings]
    assert {each.test_names for each in found} == {(name,)}
    np.testing.assert_allclose([each.df1[0] for each in found], df1)
    np.testing.assert_allclose([each.p[0] for each in found], found[0].p[0], rtol=1e-12)
    assert found[0].p[0] < 0.1


def random_null(rng, depth):
    if depth == 0:
        left = rng.choice(["a", "a - b", "abs(c)", "abs(a - c) + b", "2*b", "abs(abs(a) - 1)"])
        return f"{left} {rng.choice(['==', '==', '!=', '<=', '<', '>=', '>'])} {rng.integers(2)}"
    first, second = (random_null(rng, rng.integers(depth)) for _ in range(2))
    return rng.choice(["({} and {})", "({} or {})", "(not ({} or {}))"]).format(first, second)


@pytest.mark.filterwarnings("ignore::epartition.EpartitionWarning")
def test_any_null_that_holds_at_the_estimates_has_a_large_p_value():
    rng = np.random.default_rng(6)
    texts = ["a == b == c", *(random_null(rng, 3) for _ in range(40))]
    family, refuted = ep.Family(dict(enumerate(texts))), 0
    for values in rng.integers(-1, 3, (8, 3)).tolist():
        point = dict(zip("abc", values, strict=True))
        p = contrast_evidence(family, point, COV / 1e6, None, Notes()).p
        true = np.array([eval(text, dict(point)) for text in texts])
        assert (p[true] >= 0.5).all()
        refuted += np.sum(p[~true] < 1e-9) / np.sum(~true)
    assert refuted / 8 > 0.5  # the rest fail only on a boundary


def test_a_lone_hypothesis_is_rejected_exactly_if_its_p_value_says_so():
    for text, _ in NULLS.values():
        (p,) = analysed(family := ep.Family({"h": text}), [0, 5, 3]).evidence.p
        assert analysed(family, [0, 5, 3], alpha=p * 1.00001).rejected == ("h",)
        assert analysed(family, [0, 5, 3], alpha=p * 0.99999).rejected == ()


def test_draws_follow_the_seed_and_the_data_but_not_the_order_or_the_units():
    def cost(texts=TEXTS, estimates=(0, 5, 1), **options):
        return analysed(ep.Family(texts), estimates, **options).suite.cost[[*texts].index("all")]

    assert cost(seed=1) != cost() == cost()
    assert cost(dict(reversed(TEXTS.items()))) == pytest.approx(cost(), rel=1e-9)
    pairs = {"all": "a == b == c", "ab": "a == b", "bc": "b == c"}
    moved = cost(pairs, [1e3, 1e3 + 5e-3, 1e3 + 1e-3], cov=COV / 1e6)
    assert moved == pytest.approx(cost(pairs), rel=1e-6)


@pytest.mark.parametrize(("size", "df"), [(1e3, 1), (1e200, 1), (1e3, None), (1e200, None)])
def test_huge_statistics_are_rejected(size, df):
    found = analysed(ep.Family(TEXTS), [0, 3 * size, size], df)
    assert set(found.rejected) == set(TEXTS)


def test_an_estimate_inside_its_null_has_no_weight_at_any_level():
    family = ep.Family({"inside": "a <= 0 or b <= 0", "outside": "b <= 0 and c <= 0"})
    assert analysed(family, [-0.1, 5, 0], alpha=1).rejected == ("outside",)


def test_a_family_too_large_to_calibrate_is_refused_at_once():
    groups = [f"g{i}" for i in range(46)]
    best = {g: " and ".join(f"{g} >= {h}" for h in groups if h != g) for g in groups}
    with pytest.raises(ep.InputError, match=r"up to 2,000 contrasts.*2,070; use method='by\+'"):
        ep.contrasts(ep.Family(best), np.arange(46), np.eye(46))
