"""The tests of the error model: their statistics, when they warn, and what silences them."""

import pickle

import numpy as np
import pytest
import statsmodels.formula.api as smf
from checks import DESIGNS, counts, layout
from scipy import stats
from statsmodels.stats.anova import anova_lm

import epartition as ep
from epartition.checks.caveats import Caveat
from epartition.checks.examined import ResidualSpace


def space_of(fit):
    residuals = fit.resid.to_numpy()
    basis, ones = np.linalg.qr(fit.model.exog)[0], np.ones(len(residuals))
    return ResidualSpace(
        np.arange(len(ones)), residuals / np.linalg.norm(residuals), basis, ones, 1
    )


def factorial(seed=0, rows=4):
    frame = layout(g=list("abc"), b=list("pqrs"), row=range(rows))
    return frame.assign(y=np.random.default_rng(seed).normal(size=len(frame)))


def test_the_variance_component_test_is_the_f_test_of_the_interaction():
    frame = factorial().drop(index=[0, 5, 6, 20])
    additive = smf.ols("y ~ g + b", frame).fit()
    expected = anova_lm(additive, smf.ols("y ~ g * b", frame).fit()).iloc[1]
    cells = frame.groupby(["g", "b"]).ngroup().to_numpy()
    finding = space_of(additive).variance_component_test(cells)
    assert (finding.p, finding.df) == pytest.approx((expected["Pr(>F)"], 6))


def test_the_serial_test_has_the_moments_of_simulated_residuals():
    frame = factorial()
    fit, earlier = smf.ols("y ~ g + b", frame).fit(), np.arange(47)
    space = space_of(fit)
    draws = np.random.default_rng(1).normal(size=(48, 20_000))
    draws -= space.basis @ (space.basis.T @ draws)
    null = np.sum(draws[:-1] * draws[1:], axis=0) / np.sum(draws**2, axis=0)
    observed = space.residuals[:-1] @ space.residuals[1:]
    p = stats.norm.sf(observed, null.mean(), null.std())
    assert space.serial_test(earlier, earlier + 1)[0] == pytest.approx(p, abs=0.01)


def test_an_honest_factorial_is_told_what_is_assumed_and_rarely_warned(recwarn):
    for seed in range(60):
        frame = factorial(seed).eval("y = y + 2 * (g == 'a')")
        result = ep.pairwise(ep.marginal_means(frame, "y ~ g + b", "g"), method="by+")
        assert "share 'b', 'g' are taken as independent" in " ".join(result.notes) or recwarn
    assert len(recwarn) <= 2


def test_a_name_adds_a_hint_where_the_residuals_show_nothing():
    with pytest.warns(ep.EpartitionWarning, match=r"hold repeats.*DonorID:g"):
        ep.marginal_means(factorial().rename(columns={"b": "DonorID"}), "y ~ g + DonorID", "g")


def severe(name):
    """Return a data set of this design in which the fault is plain to see."""
    rng = np.random.default_rng(0)
    frame = DESIGNS[name].draw(rng)
    if name == "slopes that vary by rat":
        return frame.assign(y=frame.y + rng.normal(size=24)[frame.rat] * frame.day)
    if name == "serial visits":
        return frame.assign(y=np.cumsum(rng.normal(size=len(frame))))
    frame = frame.loc[frame.index.repeat(4)].reset_index(drop=True)
    if name == "counts with an offset":
        return frame.assign(y=counts(rng, 8 * frame.time, 2.0))
    return frame.assign(y=counts(rng, np.where(frame.get("site", frame.g) == "rich", 60.0, 5), 3.0))


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("slopes that vary by rat", r"slope in 'day' varies.*\(day \| rat\).*cluster='rat'"),
        ("counts with an offset", "variance does not follow.*robust=True"),
        ("counts at two sites", "variance does not follow.*robust=True"),
        ("mild overdispersion", "overdispersed.*robust=True"),
        ("serial visits", "(serial correlation|sphericity).*cluster='subject'"),
    ],
)
def test_a_wrong_error_model_is_warned_of_and_its_remedy_is_not(name, said):
    frame, design = severe(name), DESIGNS[name]
    with pytest.warns(ep.EpartitionWarning, match=said):
        ep.marginal_means(frame, **design.usual)
    assert not ep.pairwise(ep.marginal_means(frame, **design.robust))._analysis.doubts


@pytest.mark.filterwarnings("ignore:The fit is singular")
@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("slopes that vary by rat", "taken not to vary from one 'rat'"),
        ("counts at two sites", "One dispersion is taken to hold"),
        ("mild overdispersion", "the model takes it as 1"),
        ("serial visits", "no more alike at neighbouring values"),
    ],
)
def test_an_assumption_that_passes_its_check_is_still_stated(name, said):
    design = DESIGNS[name]
    frame = design.draw(np.random.default_rng(1), wrong=False)
    assert said in " ".join(ep.marginal_means(frame, **design.usual).notes)


@pytest.mark.filterwarnings("ignore:The fit is singular")
def test_units_of_very_unequal_sizes_are_noted():
    design = DESIGNS["unequal cages"]
    means = ep.marginal_means(design.draw(np.random.default_rng(0)), **design.usual)
    assert "hold 2 to 25 rows" in " ".join(means.notes)


def suggestive_counts(step):
    """Two groups whose dispersion is about 1.4 on 38 df, for which p is near 0.05."""
    frame = layout(g=list("ab"), row=range(20))
    frame["y"] = 100 + step * (frame.g == "b") + np.where(frame.row % 2, 12, -12)
    return ep.marginal_means(frame, "y ~ g", "g", distribution="poisson")


def test_a_suggestive_sign_warns_only_if_the_rejections_rest_on_the_model():
    borderline = pickle.loads(pickle.dumps(suggestive_counts(7)))
    assert any(isinstance(note, Caveat) for note in borderline.notes)
    with pytest.warns(ep.EpartitionWarning, match="dispersion is 1.4.*rejections rest on this"):
        assert ep.pairwise(borderline).rejected
    assert not ep.pairwise(suggestive_counts(2)).rejected
    assert ep.pairwise(suggestive_counts(20)).rejected


def test_variances_that_differ_between_the_cells_of_a_factorial():
    frame = factorial(rows=8).eval("y = y * (1 + 7 * (b == 'p'))")
    with pytest.warns(ep.EpartitionWarning, match=r"clearly unequal.*in '.:p'.*robust=True"):
        ep.marginal_means(frame, "y ~ g * b", "g")
    assert ep.marginal_means(frame, "y ~ g * b", "g", robust=True).groups == ("a", "b", "c")


def test_robust_errors_do_not_suffice_for_a_tiny_group_that_varies_most():
    frame = layout(g=list("ab"), row=range(4)).assign(y=[1, 2, 3, 2, -8, 0, 8, 0])
    with pytest.warns(ep.EpartitionWarning, match="tiny group varies most, as 'b'.*welch"):
        ep.marginal_means(frame, "y ~ g", "g", robust=True)


@pytest.mark.parametrize(("units", "rows"), [(3000, 2), (4, 5000)])
def test_a_part_of_a_large_table_shows_its_repeats(units, rows):
    frame, rng = layout(g=range(3), zq=range(units), row=range(rows)), np.random.default_rng(0)
    frame["y"] = rng.normal(size=3 * units).repeat(rows) + rng.normal(size=len(frame))
    formula = "y ~ g + factor(zq)" if units < 100 else "y ~ g + row + (1 | zq)"
    with pytest.warns(ep.EpartitionWarning, match="alike within each combination of 'zq', 'g'"):
        ep.marginal_means(frame, formula, "g")


def test_varieties_in_clean_blocks_are_not_taken_for_a_series():
    frame, rng = layout(g=list("abcde"), block=range(4)), np.random.default_rng(0)
    for _ in range(30):
        y = rng.normal(2 * (frame.g == "e")) + 3 * frame.block
        means = ep.marginal_means(frame.assign(y=y), "y ~ g + (1 | block)", "g")
        assert not any("neighbouring" in note for note in ep.pairwise(means).notes)


def test_the_advice_on_variances_leaves_the_error_rate_alone():
    data = dict(enumerate(np.random.default_rng(0).normal(0, [[1], [1], [9]], (3, 15))))
    with pytest.warns(ep.EpartitionWarning, match=r"clearly unequal.*Use test='welch'\.$"):
        ep.pairwise(data, wide=True, method="tukey+")
