"""What must hold whatever the evidence."""

import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import epartition as ep

seeded = settings(derandomize=True, max_examples=120, deadline=None, database=None)
e_value = st.floats(0, 200) | st.sampled_from([0, 20, 40, 60, 120, 1e300, np.inf])
p_value = st.floats(0, 0.06) | st.floats(0, 1) | st.sampled_from([0, 0.01, 0.05, 1])
alphas = st.sampled_from([0.01, 0.05, 0.3, 1])
GROUPS = "abcd"


def evidence(**sizes):
    return st.one_of(
        st.tuples(st.just((ep.ebh_plus, ep.ebh)), st.lists(e_value, **sizes)),
        st.tuples(st.just((ep.by_plus, ep.by)), st.lists(p_value, **sizes)),
        st.tuples(st.just((ep.su_plus, ep.su)), st.lists(p_value, **sizes)),
    )


@seeded
@given(evidence(min_size=1, max_size=30), alphas)
def test_each_plus_method_admits_its_baseline(case, alpha):
    (plus, baseline), values = case
    result, classical = plus(values, alpha=alpha), baseline(values, alpha)
    assert result.check(np.flatnonzero(classical).tolist())
    assert np.all(result.mask >= classical)


@seeded
@given(evidence(min_size=6, max_size=6))
def test_restrictions_never_shrink_the_collection(case):
    (plus, _), values = case
    family = ep.Family.all_pairs(GROUPS)
    free = plus(values, ep.Family.free(family.names))
    assert set(free.sets()) <= set(plus(values, family).sets())


@seeded
@given(evidence(min_size=6, max_size=6), st.permutations(GROUPS))
def test_order_and_names_change_nothing(case, shuffled):
    (plus, _), values = case
    by_pair = dict(zip(map(frozenset, itertools.combinations(GROUPS, 2)), values, strict=True))

    def rejected(groups, labels):
        pairs = [frozenset(pair) for pair in itertools.combinations(groups, 2)]
        result = plus([by_pair[pair] for pair in pairs], ep.Family.all_pairs(labels))
        return set(itertools.compress(pairs, result.mask))

    assert rejected(GROUPS, GROUPS) == rejected(shuffled, [4, "x", 2, "y"])
