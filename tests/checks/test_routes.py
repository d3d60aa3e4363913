"""Every check over every route, under a name that hints at nothing."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from checks import layout

import epartition as ep

from support import command


def noise(frame, seed=0, by=None):
    """Standard normal values: one for each row, or for each combination of the columns `by`."""
    codes = frame.groupby(by).ngroup() if by else frame.index
    return np.random.default_rng(seed).normal(size=len(frame))[codes]


def plain(units=8, groups="abc", rows=1):
    frame = layout(zq=[f"u{i}" for i in range(units)], g=list(groups), row=range(rows))
    return frame.assign(y=50 + noise(frame))


def repeats():
    frame = plain(5, rows=6)
    return frame.assign(y=frame.y + 2 * noise(frame, 1, ["zq", "g"]))


def coded_units():
    frame = plain(6, rows=3).assign(zq=lambda each: each.zq.str[1:].astype(int))
    return frame.assign(y=frame.y + 3 * noise(frame, 1, ["zq"]))


def lattice():
    square = np.arange(9).reshape(3, 3)
    frame = layout(zq=list("pqr"), zr=list("stu"), plot=range(3))
    groups = np.ravel([square, square.T, [[0, 4, 8], [1, 5, 6], [2, 3, 7]]])
    return frame.assign(g=np.array(list("abcdefghi"))[groups], y=noise(frame))


def unequal():
    frame = plain(10)
    return frame.assign(y=noise(frame) * np.where(frame.g == "c", 8, 1))


def multiplicative():
    frame = plain(10)
    return frame.assign(y=np.exp(0.3 * noise(frame)) * frame.g.map({"a": 1, "b": 5, "c": 30}))


def coded(column):
    frame = plain().assign(x=lambda each: noise(each, 1))
    return frame.assign(**{column: frame[column].mask(frame.index == 4, -999)})


def footer():
    frame = plain().round(3)
    means = frame.groupby("g", as_index=False).y.mean().assign(zq="u9")
    return pd.concat([frame, means], ignore_index=True)


def no_sphericity():
    frame = plain(20, "abcd")
    return frame.assign(
        y=frame.y + 4 * noise(frame, 1, ["zq"]) * np.where(frame.g.isin(["a", "c"]), 1, -1)
    )


def serial_groups():
    frame = plain(4, "abcdefghijklmn")
    return frame.assign(y=np.cumsum(noise(frame)))


def serial_in_time():
    frame = layout(g=list("abc"), row=range(30)).assign(x=range(90))
    return frame.assign(y=np.convolve(noise(frame), np.ones(5), "same"))


def spread_with_covariate():
    frame = plain(60).assign(x=lambda each: noise(each, 1))
    return frame.assign(y=50 + 5 * frame.x + np.exp(0.8 * frame.x) * noise(frame))


# The data, its blocks and covariates, and what must be said.
FAULTS = {
    "repeats": (repeats(), ["zq"], [], "repeats"),
    "coded units": (coded_units(), [], ["zq"], "'zq' holds numbers"),
    "restarting blocks": (lattice(), ["zq", "zr"], [], "'zq' and 'zr' were taken as crossed"),
    "unequal variances": (unequal(), [], [], "variances are clearly unequal"),
    "unequal within blocks": (unequal(), ["zq"], [], "clearly unequal variances"),
    "spread that grows": (multiplicative(), [], [], "grows with the mean: try (--)?log"),
    "a code": (coded("y"), [], [], "The value -999"),
    "a code in a covariate": (coded("x"), [], ["x"], "The value -999.* in 'x'"),
    "a footer": (footer(), [], [], "last value is the mean"),
    "sphericity": (no_sphericity(), ["zq"], [], "paired differences within each 'zq'"),
    "serial groups": (serial_groups(), ["zq"], [], "serial correlation|paired differences"),
    "serial in time": (serial_in_time(), [], ["x"], "'x' .serial correlation"),
    "variance function": (spread_with_covariate(), [], ["x"], "variance does not follow"),
}


def formula_of(blocks, covariates):
    return " + ".join(["y ~ g", *blocks, *covariates])


def warned_by(call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call()
    return " ".join(str(each.message) for each in caught if each.category is ep.EpartitionWarning)


def by_keywords(frame, blocks, covariates):
    terms = {"blocks": blocks, "covariates": covariates, "method": "by+"}
    return warned_by(lambda: ep.pairwise(frame, "y", "g", **terms))


def by_formula(frame, *terms):
    return warned_by(lambda: ep.marginal_means(frame, formula_of(*terms), "g"))


def by_own_fit(frame, *terms):
    return warned_by(lambda: ep.marginal_means(smf.ols(formula_of(*terms), frame).fit(), group="g"))


def by_own_glm(frame, *terms):
    return warned_by(lambda: ep.marginal_means(smf.glm(formula_of(*terms), frame).fit(), group="g"))


FAMILY = ep.Family({"h": "`g[T.b]` == 0"})


def by_contrasts(frame, *terms):
    return warned_by(lambda: ep.contrasts(FAMILY, smf.ols(formula_of(*terms), frame).fit()))


def by_contrasts_of_arrays(frame, *terms):
    model = smf.ols(formula_of(*terms), frame)
    fit = sm.OLS(frame.y, pd.DataFrame(model.exog, columns=model.exog_names)).fit()
    return warned_by(lambda: ep.contrasts(FAMILY, fit))


def warned_by_command(frame, *words):
    run = command(
        "pairwise", "-", "--method", "by+", *words, stdin=frame.to_csv(index=False).encode()
    )
    assert run.status == 0, run.err
    text = " ".join(run.out.split())
    assert "=True" not in text
    return text.partition("Warning:")[2]


def by_flags(frame, blocks, covariates):
    flags = [word for name in blocks for word in ("--blocks", name)]
    flags += [word for name in covariates for word in ("--covariates", name)]
    return warned_by_command(frame, "--response", "y", "--group", "g", *flags)


def by_formula_flag(frame, *terms):
    return warned_by_command(frame, "--formula", formula_of(*terms), "--group", "g")


ROUTES = [
    by_keywords,
    by_formula,
    by_own_fit,
    by_own_glm,
    by_contrasts,
    by_contrasts_of_arrays,
    by_flags,
    by_formula_flag,
]


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("fault", FAULTS)
def test_every_route_warns_of_every_fault(fault, route):
    *model, said = FAULTS[fault]
    if route is by_contrasts_of_arrays:  # a bare matrix has only the names of its columns
        said = said.replace("'zq'", "'zq.*'").replace("'zr'", "'zr.*'")
    assert pd.Series([route(*model)]).str.count(said)[0] == 1


@pytest.mark.parametrize("route", ROUTES)
def test_no_route_warns_of_clean_data(route):
    assert not route(plain().assign(x=lambda each: noise(each, 1)), ["zq"], ["x"])


@pytest.mark.parametrize("test", ["t", "welch", "rank"])
@pytest.mark.parametrize("fault", ["a code", "a footer"])
def test_every_test_of_a_wide_table_checks_its_values(fault, test):
    frame, *_, said = FAULTS[fault]
    wide = frame.pivot(index="zq", columns="g", values="y")
    assert said in warned_by(lambda: ep.pairwise(wide, wide=True, test=test))


def test_logs_are_offered_only_where_they_can_be_taken():
    frame = multiplicative()
    summary = frame.groupby("g").y.agg(["mean", "std", "size"])
    for call in [
        lambda: ep.pairwise_from_summary(summary["mean"], summary["std"], summary["size"]),
        lambda: ep.pairwise(frame.assign(y=frame.y - 0.9), "y", "g"),
        lambda: ep.pairwise(frame.assign(y=np.exp(frame.y)), "y", "g", log=True),
        lambda: ep.marginal_means(frame.assign(y=np.exp(frame.y)), "log(y) ~ g", "g"),
    ]:
        said = warned_by(call)
        assert "clearly unequal" in said
        assert "try log" not in said


def test_two_codes_do_not_hide_each_other():
    frame = plain().assign(y=lambda each: np.append(each.y[2:], [-999, 999]))
    assert "-999 or 999" in by_keywords(frame, [], [])
