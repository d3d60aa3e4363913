"""The audit finds planted faults, and passes their valid twins."""

import math

import pytest
from scipy.stats import norm

import epartition as ep
from epartition import study

INDEPENDENT, DEPENDENT = (
    study.z_tests([0, 0, 0, 2], rho, effect=0.7, name=f"rho {rho}") for rho in (0, 0.8)
)


def evalues(draw):
    return dict(zip(INDEPENDENT.family.names, draw.e, strict=True))


def product(draw):
    return ep.Suite(lambda S: math.prod(evalues(draw)[name] for name in S))


def mean(draw):
    e = evalues(draw)
    return ep.Suite(
        lambda S: sum(e[name] for name in S) / len(S),
        lower_bound=lambda inside, undecided: min(e[name] for name in inside | undecided),
    )


def test_a_product_of_dependent_e_values_is_caught():
    found = study.audit(product, [INDEPENDENT, DEPENDENT])
    assert found.table()["flagged"].tolist() == [False, True]
    # The true means are 1 and exp(3 · 0.8 · 0.7²).
    for row, expected in zip(found.table().itertuples(), [1, math.exp(1.176)], strict=True):
        assert row.mean == pytest.approx(expected, abs=3 * row.se)
    assert found.flagged
    assert "in rho 0.8, e_S has a mean above 1" in repr(found)


def test_a_valid_suite_passes_with_a_caution():
    found = study.audit(mean, DEPENDENT, replicates=500)
    assert not found.flagged
    assert found.table()["bound_checks"][0] > 1000
    assert "cannot prove validity" in repr(found)


def test_a_false_lower_bound_is_caught_among_possible_sets_only():
    layout = study.one_way([0, 0, 0, 1])

    def make(draw):
        e = {S: float(len(S)) for S in layout.family.null_sets()}
        return ep.Suite(lambda S: e[S] / 3, lower_bound=lambda inside, undecided: 0.5)

    found = study.audit(make, layout, replicates=30)
    assert found.failures == ()
    assert found.flagged
    assert "lower_bound exceeds an e-value (seed (0, " in repr(found)


def test_a_suite_that_fails_is_flagged():
    with pytest.warns(ep.EpartitionWarning, match="NaN"):
        found = study.audit(lambda draw: ep.Suite(lambda S: math.nan), DEPENDENT, replicates=20)
    assert found.flagged
    assert found.table()["failed"].tolist() == [20]
    assert repr(found).count("Failed") == 1


def test_the_capped_mean_has_an_honest_error():
    """A likelihood ratio of 1.6 times its due has a heavy tail, which the cap cuts off."""
    scenario = study.z_tests([0], effect=3)
    found = study.audit(
        lambda draw: ep.Suite.from_terms(lambda _: 1.6 * draw.e), scenario, alpha=0.1
    )
    cut = (4.5 - math.log(0.16)) / 3  # where 0.1·1.6·exp(3z - 4.5) reaches 1
    (row,) = found.table().itertuples()
    assert row.capped_mean == pytest.approx(
        0.16 * norm.cdf(cut - 3) + norm.sf(cut), abs=3 * row.capped_se
    )
    assert row.capped_se < 0.005
    assert "at most α = 0.1" in " ".join(repr(found).split())
