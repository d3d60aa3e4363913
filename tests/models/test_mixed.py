"""REML and Satterthwaite's df, against closed forms and against dense algebra."""

import itertools

import numpy as np
import pandas as pd
import pytest

import epartition as ep
from epartition.api.models import unpacked


def layout(**sizes):
    return pd.DataFrame(itertools.product(*map(range, sizes.values())), columns=list(sizes))


@pytest.mark.parametrize("sd", [2, 1e2, 1e5])
def test_a_balanced_design_has_its_exact_tests_at_any_variance_ratio(sd):
    rng, frame = np.random.default_rng(0), layout(diet=2, rat=5, day=3)
    frame["y"] = sd * rng.normal(size=10).repeat(3) + rng.normal(size=30)
    rats = frame.groupby(["diet", "rat"]).y.mean().reset_index()
    formula = "y ~ diet * factor(day) + (1 | diet:rat)"
    between = ep.pairwise(ep.marginal_means(frame, formula, "diet")).table()
    np.testing.assert_allclose(
        between[["t", "df"]], ep.pairwise(rats, "y", "diet").table()[["t", "df"]], rtol=1e-4
    )
    within = ep.pairwise(ep.marginal_means(frame, "y ~ factor(diet) * day + (1 | diet:rat)", "day"))
    np.testing.assert_allclose(within.table().df, 16, rtol=1e-4)


def dense_twin(y, fixed, parts, contrast, start):
    """Return t and df, where the covariance is a linear combination of the `parts`."""

    def solved(weights):
        inverse = np.linalg.inv(np.tensordot(weights, parts, 1))
        covariance = np.linalg.inv(fixed.T @ inverse @ fixed)
        return inverse, covariance, inverse - inverse @ fixed @ covariance @ fixed.T @ inverse

    def score(weights):
        projector = solved(weights)[2]
        return [np.sum(projector * part) - y @ projector @ part @ projector @ y for part in parts]

    weights = np.array(start, dtype=float)
    for _ in range(60):  # Fisher's scoring
        moved = solved(weights)[2] @ parts
        weights -= np.linalg.solve(np.einsum("aij,bji->ab", moved, moved), score(weights))
    inverse, covariance, projector = solved(weights)
    lever, left = inverse @ fixed @ covariance @ contrast, projector @ y
    gradient = np.array([lever @ part @ lever for part in parts])
    information = [
        [
            left @ a @ projector @ b @ left - np.sum(projector @ a * (b @ projector)) / 2
            for a in parts
        ]
        for b in parts
    ]
    variance = contrast @ covariance @ contrast
    return (
        lever @ y / np.sqrt(variance),
        2 * variance**2 / (gradient @ np.linalg.solve(information, gradient)),
        weights,
    )


def test_unbalanced_crossed_slopes_agree_with_dense_algebra():
    rng, frame = (
        np.random.default_rng(1),
        layout(person=12, item=8).sample(frac=0.8, random_state=0),
    )
    x, arm = rng.normal(size=len(frame)) + 1, (frame.person % 2).to_numpy()
    own = rng.multivariate_normal([0, 0], [[4, 1], [1, 1]], 12)[frame.person]
    y = own[:, 0] + own[:, 1] * x + 1.5 * rng.normal(size=8)[frame.item] + rng.normal(size=len(x))
    frame = frame.assign(x=x, y=y, arm=arm)
    means = ep.marginal_means(frame, "y ~ arm + x + (x | person) + (1 | item)", "arm")
    person, item = (
        np.equal.outer(*[frame[name].to_numpy()] * 2) * 1.0 for name in ("person", "item")
    )
    parts = np.array(
        [person, person * np.add.outer(x, x), person * np.outer(x, x), item, np.eye(len(x))]
    )
    fixed = np.column_stack([np.ones(len(x)), arm, x])
    t, df, weights = dense_twin(y, fixed, parts, np.array([0, -1, 0]), [4, 1, 1, 2, 1])
    np.testing.assert_allclose(ep.pairwise(means).table()[["t", "df"]].iloc[0], [t, df], rtol=1e-4)
    components = unpacked(means)[0].fit.components
    np.testing.assert_allclose(
        [each.sd**2 for each in components], weights[[0, 2, 3, 4]], rtol=1e-4
    )
    assert components[1].correlations[0] == pytest.approx(
        weights[1] / np.sqrt(weights[0] * weights[2]), rel=1e-4
    )


def test_a_singular_fit_warns_and_is_the_fit_without_the_term():
    frame = layout(block=4, seed=3)
    frame["y"] = np.random.default_rng(2).normal(size=12)
    frame["y"] -= 0.9 * frame.groupby("block").y.transform("mean")
    with pytest.warns(ep.EpartitionWarning, match="singular: for 'block'"):
        result = ep.pairwise(ep.marginal_means(frame, "y ~ seed + (1 | block)", "seed"))
    plain = ep.pairwise(frame, "y", "seed").table()
    np.testing.assert_allclose(result.table()[["t", "df"]], plain[["t", "df"]], rtol=1e-5)
    assert "approximate" in result.methods_sentence()


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ seed + (1 | block/seed)", "cannot be told from the errors"),
        ("y ~ seed + (1 | seed)", "already fit each of its labels"),
        ("y ~ seed + (1 | site)", "one label only"),
        ("y ~ seed + (site | block)", "collinear"),
        ("exact ~ seed + (1 | block)", "did not converge"),
        ("y ~ seed + (factor(y) | block)", "30 variances and correlations"),
    ],
)
def test_what_cannot_be_fitted_is_an_error(formula, message):
    frame = layout(block=4, seed=3).assign(site=1, y=np.random.default_rng(3).normal(size=12))
    frame["exact"] = frame.block**2 + frame.seed
    with pytest.raises(ep.InputError, match=message):
        ep.marginal_means(frame, formula, "seed")
