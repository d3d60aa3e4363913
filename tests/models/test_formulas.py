"""The formula language: what it means, what it refuses, and that it is never run."""

import builtins
import unicodedata

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epartition as ep
from epartition.fit.formula.parser import parse
from epartition.fit.formula.syntax import name_of

COLUMNS = ["y", "a", "b", "c", "x", "n", "body weight"]
RNG = np.random.default_rng(0)
DATA = pd.DataFrame(
    {name: RNG.choice(list("pqr"), 60) for name in "abc"}
    | {name: RNG.uniform(1, 9, 60) for name in ("y", "x", "n", "body weight")}
)
SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=300)


@pytest.mark.parametrize(
    ("terms", "expanded"),
    [
        ("a * b", "intercept a b a:b"),
        ("a / b / c", "intercept a a:b a:b:c"),
        ("(a + b) / c", "intercept a b a:b:c"),
        ("a / (b + c)", "intercept a a:b a:c"),
        ("(a + b + c)^2", "intercept a b c a:b a:c b:c"),
        ("a * b * c - b:c:a - c:b", "intercept a b c a:b a:c"),
        ("a:b + b:a + a:a", "intercept a a:b"),
        ("a + b * c:x", "intercept a b c:x b:c:x"),
        ("0 + a", "a"),
        ("-1 + a", "a"),
        ("a - 1 + 1", "intercept a"),
        ("a + offset(log(n)) + (1 | b)", "intercept a"),
        ("factor(n) + log(x + 1):a", "intercept factor(n) log(x + 1):a"),
    ],
)
def test_terms_expand_as_in_r(terms, expanded):
    assert " ".join(map(name_of, parse(f"y ~ {terms}", COLUMNS).fixed)) == expanded


def test_random_terms_expand_as_in_lme4():
    random = parse("y ~ (x | a/b) + (0 + x | c)", COLUMNS).random
    found = [([name_of(term) for term in each.effects], name_of(each.grouping)) for each in random]
    assert found == [(["intercept", "x"], "a"), (["intercept", "x"], "a:b"), (["x"], "c")]


def test_arithmetic_binds_as_usual():
    computed = DATA.assign(y=-(DATA.x**2) + DATA.y / DATA.n / 2 - np.log2(DATA.n - 0.5))
    spelt = ep.marginal_means(DATA, "-x^2 + y / n / 2 - log2(n - .5) ~ a", "a").table()
    np.testing.assert_allclose(spelt["mean"], computed.groupby("a").y.mean())


@pytest.mark.parametrize(
    "name",
    [
        "class",
        "lambda",
        "größe",
        "Sepal.Length",
        "24h",
        "log",
        "`dose (mg/kg)`",
        "`a + b`",
        "`2020`",
    ],
)
def test_any_column_name_works(name):
    frame = DATA.rename(columns={"b": unicodedata.normalize("NFD", name.strip("`"))})
    expected = ep.marginal_means(DATA, "y ~ a * b", "a").table()
    pd.testing.assert_frame_equal(
        ep.marginal_means(frame, f"y ~ a * {name}", "a").table(), expected
    )


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ a + `body wieght`", "position 9 .* did you mean 'body weight'.* For example"),
        ("body weight ~ a", "position 1 .* as `body weight`"),
        ("y = a", "put ~ between"),
        ("y ~ a b", "position 7 .* expected an operator"),
        ("y ~ a +", "expected a column, but found the end"),
        ("y ~ a + x^2", "write poly"),
        ("y ~ C(a)", r"write factor\(x\)"),
        ("y ~ a + (x ||| b)", "expected a column"),
        ("y ~ a + scale(x - x)", "not a finite number"),
        ("y ~ a * (1 | b)", "stands by itself"),
        ("y ~ a + (1 | b + c)", "its own term"),
        ("y ~ a + poly(x, 99)", "degree from 1 to 10"),
        ("y ~ a + y", "response cannot be a term"),
        ("y ~ b + (1 | a)", "'a' is not among the formula's fixed terms"),
        ("log(y - 5) ~ a", "not a finite number in .* first in row"),
        ("cbind(y, n) ~ a", "needs distribution='binomial'"),
        ("a ~ a + b", "response cannot be a term"),
        ("b ~ a", "'b' must hold numbers"),
        ("y ~ a" + " + b" * 2000, "at most 5,000 characters"),
        ("y ~ " + "(" * 100 + "a" + ")" * 100, "at most 40 deep"),
        ("y" + "+1" * 500 + " ~ a", "at most 40 deep"),
        ("y ~ a * " + " * ".join(f"log(x + {i})" for i in range(30)), "at most 256 terms"),
        ("y ~ a + factor(x) * factor(n)", "2,000 coefficients"),
    ],
)
def test_a_mistake_is_named(formula, message):
    with pytest.raises(ep.InputError, match=message):
        ep.marginal_means(DATA, formula, "a")


def test_no_text_of_the_user_is_ever_run(tmp_path, monkeypatch):
    attack = f"open({str(tmp_path / 'ran')!r}, 'w')"
    for formula in (f"y ~ a + {attack}", f"y ~ a + log({attack})", f"y ~ a + {{{attack}}}"):
        with pytest.raises(ep.InputError):
            ep.marginal_means(DATA, formula, "a")
    compiled, original = [], builtins.compile
    monkeypatch.setattr(
        builtins, "compile", lambda *a, **k: compiled.append(a[0]) or original(*a, **k)
    )
    frame = DATA.rename(columns={"x": attack}).replace({"a": {"p": attack}})
    assert attack in ep.marginal_means(frame, f"y ~ a * poly(`{attack}`, 2)", "a").groups
    assert compiled
    assert not any("open" in str(source) for source in compiled)
    assert not (tmp_path / "ran").exists()


WORDS = [
    *"yabcx+-*/:^~|(),01",
    "`body weight`",
    "`",
    "2.5",
    "1e999",
    "log(",
    "poly(",
    "factor(",
    "offset(",
    "cbind(",
    "(1|",
    ".",
]


@SEEDED
@given(
    st.text(max_size=30)
    | st.lists(st.sampled_from(WORDS), max_size=10).map(lambda words: "y ~ a + " + " ".join(words))
)
@pytest.mark.filterwarnings("ignore::epartition.EpartitionWarning")
def test_any_text_is_fitted_or_refused(text):
    try:
        means = ep.marginal_means(DATA, text, "a")
    except ep.InputError as error:
        message = str(error)
    else:
        message = repr(means)
    assert message


def combined(operands):
    """Spell an operation, and work out its terms on sets of letters."""

    def combine(left, operator, right):
        both = {u | v for u in left[1] for v in right[1]}
        nested = {v.union(*left[1]) for v in right[1]}
        terms = {
            "+": right[1] | left[1],
            ":": both,
            "*": left[1] | right[1] | both,
            "/": left[1] | nested,
        }
        return f"({left[0]} {operator} {right[0]})", terms[operator]

    return st.builds(combine, operands, st.sampled_from("+:*/"), operands)


@SEEDED
@given(
    st.recursive(st.sampled_from("abcx").map(lambda v: (v, {frozenset(v)})), combined, max_leaves=8)
)
def test_any_expression_expands_by_the_rules(case):
    text, expected = case
    found = parse(f"y ~ 0 + {text}", COLUMNS).fixed
    assert {frozenset(variable.text for variable in term) for term in found} == expected
    assert len(found) == len(expected)
