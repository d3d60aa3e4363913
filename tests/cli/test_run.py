"""``epartition run`` and ``epartition explain``."""

import pytest

from support import command

MODEL = """
[hypotheses]
ab = "a == b"
ac = "a == c"
"b, c" = "b == c"
"""


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.toml").write_text(MODEL)
    return tmp_path / "model.toml"


def run(text, *options):
    return command("run", "-", "--format", "json", *options, stdin=text.encode())


@pytest.mark.parametrize(
    ("heading", "method"),
    [("p", "by+"), (" P-Value", "by+"), ("pval", "by+"), ("E_value", "ebh+"), ("e.values", "ebh+")],
)
def test_the_usual_spellings(heading, method):
    assert run(f"Hypothesis,{heading}\nx,0.5\n").json()["method"] == method


def test_unnamed_values_are_numbered_and_a_gap_is_no_evidence():
    found = run("p\n0,001\n\nNA\n0,9\n\n", "--check", "0").json()
    assert [row["p"] for row in found["hypotheses"]] == [0.001, None, None, 0.9]
    assert (found["rejected"], found["check"]["status"]) == ([0], "admissible")
    assert "counted from 0" in found["notes"][0]
    assert "missing for 1, 2" in found["notes"][1]


def test_a_first_column_of_words_names_the_rows():
    assert run("gene,p\nTP53,0.001\nNA,0.002\n").json()["rejected"] == ["TP53", "NA"]
    assert run('"",p\n"1",0.001\n"2",0.9\n').json()["rejected"] == ["1"]
    assert run(",p\n0,0.001\n1,0.9\n").json()["rejected"] == [0]


def test_infinity_stays_strict_json():
    assert run("e\nInf\n").json()["hypotheses"][0]["e"] == "Infinity"


def test_it_says_what_the_restrictions_added(model):
    evidence = 'hypothesis,p\n"b, c",0.3\nab,0.001\nac,0.04\n'
    found = run(evidence, "--model", model, "--check", "b, c").json()
    assert (found["rejected"], found["added_by_restrictions"]) == (["ab", "ac"], 1)
    assert found["check"]["names"] == ["b, c"]
    text = command("run", "-", "--model", model, stdin=evidence.encode()).out
    assert "added 1 rejection to the 1 made without them" in text


def test_estimates_are_calibrated_where_the_interval_suite_cannot_serve(model):
    estimates = "parameter,estimate,std.error\nc,9,1\nb,0,1\na,0.5,1\n"
    assert (
        "--method calibrated" in run(estimates, "--model", model, "--method", "intervals").error()
    )
    assert run(estimates, "--model", model).json()["method"] == "calibrated"
    found = run(estimates, "--model", model, "--method", "calibrated", "--df", "20").json()
    assert found["rejected"] == ["b, c", "ac"]
    assert "uncorrelated" in found["notes"][0]


@pytest.mark.parametrize("method", ["calibrated", "by+", "bh+", "holm+", "tukey+"])
def test_estimates_test_a_joint_null_by_any_method(method, model):
    model.write_text(MODEL + 'all = "a == b == c"\n')
    estimates = "parameter,estimate,se,df\nc,9,1,20\nb,0,1,20\na,0.5,1,20\n"
    found = run(estimates, "--model", model, "--method", method).json()
    assert (found["method"], set(found["rejected"])) == (method, {"all", "ac", "b, c"})
    assert {row["df"] for row in found["hypotheses"]} == {20}


def test_hypotheses_about_one_parameter_each_keep_the_interval_suite(model):
    model.write_text('[hypotheses]\nh = "1 <= abs(a) <= 2"\n')
    estimates = "parameter,estimate,se\na,9,1\n"
    assert run(estimates, "--model", model).json()["method"] == "intervals"
    assert run(estimates, "--model", model, "--df", 9).json()["method"] == "calibrated"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("e,p\n1,0.5\n", "", "choose among them with --method"),
        ("padj\n0.5\n", "", "needs a column 'e' or 'p'"),
        ("e\n1\n", "--method by+", "needs a column 'p'"),
        ("p\n0.5\n", "--method bh", "unknown method"),
        ("p\n0.5\n", "--df 3", "--df applies"),
        ("hypothesis,p\nx,1.5\n", "", "'x' has 1.5"),
        ("hypothesis,p\nx,<0.001\n", "", "row 2"),
        ("hypothesis,p\nx,0.5\nx,0.1\n", "", "repeated: 'x'"),
        ("hypothesis,p\nx,0.5\n,0.1\n", "", "row 3 has no hypothesis"),
        ("parameter,estimate,se\na,1,1\n", "", "--model"),
        ("p\n0.1\n0.1\n0.1\n", "--model MODEL", "needs a column 'hypothesis'"),
        ("hypothesis,p\nab,0.1\nac,0.1\n", "--model MODEL", "given for 'b, c'"),
        ("p\n0.1\n", "--model absent.toml", "cannot be read"),
    ],
)
def test_bad_evidence_exits_with_one_message(text, options, message, model):
    assert message in run(text, *(model if x == "MODEL" else x for x in options.split())).error()


def test_explain(model):
    assert "4 of the 7 null sets are possible" in command("explain", model).out
    piped = command("explain", "-", "--format", "json", stdin=MODEL.encode()).json()
    assert (piped["count"], piped["sizes"]) == (4, [1, 3])
    refuted = command("explain", model, "--true", "ab,ac", "--format", "json").json()
    assert refuted["conflict"]["false"] == ["b, c"]
    assert "For example at" in command("explain", model, "--true", "b, c").out


def test_a_comparison_that_would_take_too_long_is_left_out(model):
    model.write_text("[hypotheses]\n" + "".join(f'H{i} = "d <= {i}"\n' for i in range(30)))
    found = run("parameter,estimate,se\nd,9.9,0.1\n", "--model", model).json()
    assert (len(found["rejected"]), found["added_by_restrictions"]) == (10, None)


def test_the_first_column_may_hold_a_models_names(model):
    found = run('test,p\n"b, c",0.3\nab,0.001\nac,0.04\n', "--model", model).json()
    assert found["rejected"] == ["ab", "ac"]


def test_the_models_rules_are_among_the_assumptions(model):
    model.write_text('assume = ["a < b"]\nrelations = ["not ab or ac"]\n' + MODEL)
    found = run('hypothesis,p\n"b, c",0.3\nab,0.9\nac,0.4\n', "--model", model).json()
    assert found["assumptions"][-1] == "the model's rules hold: a < b, not ab or ac"
    assert "'ab' can never be true" in found["notes"][0]
