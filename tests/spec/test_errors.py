"""Bad declarations and model files: each message has the culprit, the place and a remedy."""

import itertools
import random

import networkx as nx
import numpy as np
import pytest

from epartition import EpartitionWarning, Family, InputError
from epartition.spec import files

from support import command

TABLE = '[hypotheses]\nH = "a == b"\n'


def refusal(declare, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        declare(*arguments, **keywords)
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "column", "problem", "remedy"),
    [
        ("a = b", 3, "'='", "write =="),
        ("a ≤ b", 3, "'≤'", "write <="),
        ("a > 0 && b > 0", 7, "'&'", "write and"),
        ("a > 0 AND b > 0", 7, "'AND'", "lower case"),
        ("|a| < 1", 1, "'|'", "abs("),
        ("a in [0, 1]", 6, "'['", "0 <= a <= 1"),
        ("a <= 5%", 7, "'%'", "0.05"),
        ("a <= 0,5", 7, "','", "with a point"),
        ("a <= ½", 6, "'½' is not a number", "plain digits"),
        ("a < inf", 5, "not a finite number", "leave out"),
        ("2a == b", 2, "operator is missing", "2*a"),
        ("high dose == 0", 6, "operator is missing", "backticks"),
        ("`a == b", 1, "'`'", "one at each end"),
        ("a <=", 5, "found the end", "complete"),
        ("a - b", 6, "comparison is missing", "a == b"),
        ("(a == b", 8, "not closed", "add ')'"),
        ("a == b)", 7, "never opened", "remove it"),
        ("(a > 0) + 1 > 0", 9, "needs a number", "and, or, not"),
        ("implies(a > 0)", 14, "two statements", "implies(A, B)"),
        ("a*b == 0", 2, "non-linear", "parameter of its own"),
        ("1/a == 2", 2, "non-linear", "parameter of its own"),
        ("a**2 == 1", 2, "'**'", "must be linear"),
        ("log(a) == 0", 1, "unknown function 'log'", "abs(x)"),
        ("a/(1 - 1) > 0", 2, "division by zero", "correct"),
    ],
)
def test_a_bad_expression(text, column, problem, remedy):
    place, _, rest = refusal(Family, {"G": "x > 0", "H": text}).partition(f" of {text!r}: ")
    assert place == f"hypothesis 'H', column {column}"
    assert problem in rest.partition("; ")[0]
    assert remedy in rest.partition("; ")[2]


@pytest.mark.parametrize(
    ("rules", "pieces"),
    [
        ({"assume": ["a > 0", "a*a > 0"]}, ["assumption 2, column 2", "non-linear"]),
        ({"assume": ["implies(low, high)"]}, ["assumption 1, column 12", "belongs in relations"]),
        ({"relations": ["implies(low, hihg)"]}, ["relation 1, column 14", "did you mean 'high'"]),
        ({"relations": ["low <= high"]}, ["relation 1, column 5", "with assume"]),
        ({"assume": [1]}, ["assume must be a list", "int"]),
        ({"assume": np.array(1)}, ["assume must be a list"]),
    ],
)
def test_a_bad_rule(rules, pieces):
    message = refusal(Family, {"low": "a > 0", "high": "a > 1"}, **rules)
    assert all(piece in message for piece in pieces), message


@pytest.mark.parametrize(
    ("assume", "relations"),
    [
        (["a < b", "b < c", "c <= a"], []),
        (["a == b", "a == b + 1"], []),
        (["1 > 2"], []),
        (["a > 0"], ["H"]),
        ([], ["H and not H"]),
    ],
)
def test_a_contradiction_names_its_rules_and_no_others(assume, relations):
    message = refusal(Family, {"H": "a < 0"}, assume=["a < 99", *assume], relations=relations)
    assert "contradict" in message
    assert all(repr(rule) in message for rule in assume + relations)
    assert "99" not in message


@pytest.mark.parametrize(
    ("declare", "arguments", "message"),
    [
        (Family, [{}], "at least one"),
        (Family, [None], "ordered collection"),
        (Family, [["a == b"]], "looks like a formula"),
        (Family, [{"H": 1}], "'H' must be text"),
        (Family.free, [np.array(3)], "ordered collection"),
        (Family.free, [["a", "a"]], "repeated: 'a'"),
        (Family.free, [[["a"]]], "hashable"),
        (Family.all_pairs, [{"a", "b"}], "ordered collection"),
        (Family.all_pairs, [["a"]], "at least 2"),
        (Family.to_control, [["placebo", "a"], "Placebo"], "did you mean 'placebo'"),
        (Family.to_control, ["abc", np.arange(2)], "unknown control"),
        (Family.from_graph, [nx.Graph], "undirected networkx Graph"),
        (Family.from_graph, [nx.DiGraph(["ab"])], "from_implications"),
        (Family.from_graph, [nx.Graph(["ab", "aa"])], "two different groups"),
        (Family.from_graph, [nx.MultiGraph(["ab", "ba"])], "appear once"),
        (Family.from_implications, [nx.Graph(["ab"])], "DiGraph"),
        (Family.from_implications, [nx.DiGraph(["ab", "ba"])], "a -> b -> a"),
        (Family.load, ["no such model.toml"], "check the path"),
        (Family.load, ["a\0b"], "check the path"),
        (Family.load, [3], "path of a model file"),
    ],
)
def test_bad_arguments(declare, arguments, message):
    assert message in refusal(declare, *arguments)


@pytest.mark.parametrize(
    ("content", "pieces"),
    [
        ("format = 2\nnovelty = 1\n" + TABLE, ["format is 2", "upgrade"]),
        ("format = true\n" + TABLE, ["must be the number 1"]),
        ("asume = []\n" + TABLE, ["unknown key 'asume'", "did you mean 'assume'"]),
        ("title = 3\n" + TABLE, ["title must be text"]),
        (TABLE + "assume = ['a <= b']", ["'assume' is a setting", "move it above"]),
        (TABLE + "dose.low = 'a == 0'", ["'dose'", "needs quotes"]),
        (TABLE + "G = a == 0\n", ["line 3, column 5", "'G = a == 0'", 'name = "a == b"']),
        (TABLE + "G =\u00a0'a == 0'\n", ["line 3", r"G =\xa0", "plain quotes and spaces"]),
        (TABLE + "H = 'a == 0'\n", ["line 3", "each hypothesis once"]),
        (TABLE + "G = 'a = 0'", ["hypothesis 'G', column 3", "write =="]),
        ("", ["needs a [hypotheses] table"]),
        ("x = " + "[" * 5000, ["nest too deeply"]),
        ("a." * 100_000 + "a = 1", ["nest too deeply"]),
        ("[" + "'a' . " * 100_000 + "a]", ["nest too deeply"]),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_bad_model_file(content, pieces):
    message = command("explain", "-", stdin=content.encode()).error()
    assert all(piece in message for piece in ["model file '-'", *pieces]), message


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_model_file_as_windows_saves_it(encoding, tmp_path):
    (path := tmp_path / "m.toml").write_text(f"title = 'Café'\n{TABLE}", encoding, newline="\r\n")
    assert (Family.load(path).title, Family.load(path).names) == ("Café", ("H",))


def test_a_code_page_is_not_guessed():
    content = f"\ntitle = 'Café'\n{TABLE}".encode("cp1252")
    assert "line 2 is not UTF-8" in command("explain", "-", stdin=content).error()


@pytest.mark.parametrize(
    "code", ["open('ran', 'w') == 0", "__import__('os').mkdir('ran') == 0", "a.__class__ == 0"]
)
@pytest.mark.parametrize("form", [TABLE + 'G = "{}"', 'assume = ["{}"]\n' + TABLE])
def test_a_model_file_cannot_run_code(code, form, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "no meaning here" in command("explain", "-", stdin=form.format(code).encode()).error()
    quoted = form.format(f"`{code}` < a + b")
    assert command("explain", "-", "--true", "H", stdin=quoted.encode()).status == 0
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("(" * 41 + "a > 0" + ")" * 41, "40 deep"),
        ("(" * 50_000, "40 deep"),
        ("a + " * 25_000 + "a > 0", "100,000"),
        (" + ".join(f"abs(x{i})" for i in range(9)) + " > 1", "8 absolute values"),
        ("abs(" * 8 + "a" + " - 1)" * 8 + " > 1", "100,000 terms"),
        ("a > 1e999999999", "±300"),
        ("a > " + "1" * 101, "100 characters"),
        ("a > " + "1e300*" * 5 + "1", "4,000 bits"),
    ],
    ids=lambda value: value[:16],
)
def test_an_expression_past_a_limit(text, limit):
    assert limit in refusal(Family, {"H": text})


def test_expressions_at_the_limits():
    nested = "implies(b > 0 or c > 1 and " * 40 + "a > 0" + ", d > 0)" * 40
    signs = "not " * 5000 + "-" * 5000 + "1e300 > e"
    assert Family({"nested": nested, "signs": signs}).count() == 3


def test_a_family_past_a_limit_is_refused_before_it_is_read(tmp_path, monkeypatch):
    assert "1,000 groups" in refusal(Family.all_pairs, range(10**12))
    assert "100,000 hypotheses" in refusal(Family, itertools.count())
    assert "200,000 assumptions" in refusal(Family, ["H"], assume=itertools.repeat("?"))
    assert "10,000,000 characters" in refusal(Family, dict.fromkeys(range(101), "?" * 100_000))
    monkeypatch.setattr(files, "MOST_BYTES", 10)
    (path := tmp_path / "m.toml").write_text(TABLE)
    assert "at most 10 bytes" in refusal(Family.load, path)


@pytest.mark.filterwarnings("ignore:.*compares plain numbers")
def test_jumbled_words_are_read_or_refused_with_a_place():
    words = "a b H 0 1.5 ( ) ( ) abs( implies( , + - * / < <= == != and or not `a` ` . e"
    rng, read = random.Random(0), 0
    for _ in range(3000):
        text = " ".join(rng.choices(words.split(), k=rng.randint(1, 6)))
        for arguments in ({"hypotheses": {"H": text}}, {"hypotheses": "H", "relations": text}):
            try:
                read += Family(**arguments).count() in (0, 1)
            except InputError as error:
                message = str(error)
            else:
                continue
            assert ", column " in message or "contradictory" in message
    assert read > 20


@pytest.mark.parametrize("text", ["30 < 0", "30 <= 10 <= 0", "30 - 10 == 0", "a == b and 30 < 0"])
def test_doses_without_backticks_get_a_hint(text):
    hint = "plain numbers; if a number is the name of a group.* as in `30`"
    with pytest.raises(InputError, match=f"contradictory.*{hint}"):
        Family({"H": "`30` == `0`"}, assume=[text])
    with pytest.warns(EpartitionWarning, match=hint) as caught:
        Family({"H": text})
    assert caught[0].filename == __file__


def test_an_assumption_on_bare_doses_is_pointed_out_even_if_it_holds():
    with pytest.warns(EpartitionWarning, match="as in `0`"):
        Family({"H": "`30` == `0`"}, assume=["0 <= 10 <= 30"])
    assert Family({"H": "`30` < `0`", "K": "0 <= `30` <= 2 * 3"}).count() == 3


@pytest.mark.parametrize("name", ["IL-6", "Dose-1", "wild-type", "T-cell"])
def test_a_hyphenated_name_is_pointed_out(name):
    with pytest.warns(EpartitionWarning, match=f"as in `{name}`") as caught:
        Family({"H": f"{name} == 0"})
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "difference", ["`IL-6`", "IL - 6", "a-b", "mu1-mu2", "a-0.5", "a-12*b", "a - 1e-3", "a-abs(b)"]
)
def test_a_plain_difference_is_not(difference):
    assert len(Family({"H": f"{difference} == 0"})) == 1
