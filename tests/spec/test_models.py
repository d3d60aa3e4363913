"""The shipped models, through the command line, against null sets worked out by hand."""

import csv
import math
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from scipy.stats import norm

from epartition import Family
from epartition.evidence.core import ExactT
from epartition.suites.calibrated import Calibrated

import oracle
from support import ROOT, command

ALPHA = Fraction(1, 20)
SOILS = ("clay", "loam", "sand")
MARGINS = {"relief": 0.5, "mobility": 5, "sleep": 0.25}
CALIBRATED = ("--method", "calibrated", "--df", 24)


def four_groups():
    return oracle.equality_null_sets({f"H{u}{v}": (u, v) for u, v in combinations("1234", 2)})


def dose_response():
    """A hypothesis is true when every step between its two doses is flat."""
    steps = {
        "low_equals_placebo": {1},
        "medium_equals_placebo": {1, 2},
        "high_equals_placebo": {1, 2, 3},
    }
    steps |= {"medium_equals_low": {2}, "high_equals_medium": {3}}
    return {frozenset(h for h in steps if steps[h] <= flat) for flat in oracle.subsets([1, 2, 3])}


def endpoints():
    """Below the margins, between them, above them, and on one."""
    kinds = ["superior equivalent", "superior inferior", "equivalent inferior"]
    kinds.append("superior equivalent inferior")
    own = [[[f"{end}_not_{h}" for h in kind.split()] for kind in kinds] for end in MARGINS]
    return {frozenset(a + b + c) for a, b, c in product(*own)}


def factorial():
    edges = {f"no_effect_on_{soil}": (soil, "zero") for soil in SOILS}
    edges |= {f"{a}_vs_{b}": (a, b) for a, b in combinations(SOILS, 2)}
    return oracle.equality_null_sets(edges)


def hierarchy():
    below = {"immune": {"innate", "adaptive"}, "innate": {"interferon", "complement"}}
    below["adaptive"] = {"t_cell", "b_cell"}
    every = oracle.subsets(set(below).union(*below.values()))
    return {S for S in every if all(below[h] <= S for h in S & set(below))}


def gatekeeping():
    """Gates rule out no null set."""
    names = product(("low", "medium", "high"), ("pain", "function", "fatigue"))
    return set(oracle.subsets(["_".join(name) for name in names]))


def evidence(name, column):
    with (ROOT / f"examples/evidence/{name}.csv").open() as file:
        return {next(iter(row.values())): Fraction(row[column]) for row in csv.DictReader(file)}


def run(name, *options):
    files = ROOT / f"examples/evidence/{name}.csv", "--model", ROOT / f"models/{name}.toml"
    return command("run", *files, *options, "--format", "json").json()


COUNTS = {
    four_groups: 15 - 1,
    dose_response: 2**3 - 1,
    endpoints: 4**3,
    factorial: 15 - 1,
    hierarchy: (2 * 2 + 1) ** 2,
    gatekeeping: 2**9 - 1,
}


def test_every_model_is_tested_and_says_that_its_evidence_is_made_up():
    # Those on real data are run by tests/models/test_declared.py.
    files = [f for f in (ROOT / "models").glob("*.toml") if not f.read_text().startswith("# Real")]
    assert {file.stem for file in files} == {by_hand.__name__ for by_hand in COUNTS}
    assert all("made up" in file.read_text() for file in files)


@pytest.mark.parametrize(("by_hand", "count"), COUNTS.items())
def test_the_null_sets_are_those_derived_by_hand(by_hand, count):
    path = ROOT / f"models/{by_hand.__name__}.toml"
    assert command("explain", path, "--format", "json").json()["count"] == count
    assert set(Family.load(path).null_sets()) == by_hand()


@pytest.mark.parametrize(
    ("by_hand", "column", "added"),
    [(four_groups, "e", 2), (dose_response, "p", 1), (hierarchy, "e", 2)],
)
def test_rejections_from_e_and_p_values(by_hand, column, added):
    values, found = evidence(by_hand.__name__, column), run(by_hand.__name__)
    level = (oracle.ebh_level if column == "e" else oracle.by_level)(values, ALPHA)
    score = {name: value if column == "e" else -value for name, value in values.items()}
    restricted = oracle.Oracle(values, by_hand(), level).prefix(score)
    plain = oracle.Oracle(values, oracle.subsets(values), level).prefix(score)
    assert set(found["rejected"]) == restricted
    assert set(found["rejected_without_restrictions"]) == plain
    assert found["added_by_restrictions"] == added


def test_a_shut_gate_holds_back_a_small_p_value():
    p = evidence("gatekeeping", "p")
    truth = oracle.Oracle(p, gatekeeping(), oracle.by_level(p, ALPHA))
    ungated, found = truth.prefix({name: -value for name, value in p.items()}), run("gatekeeping")
    assert set(found["rejected"]) == ungated - {"low_function"} != ungated
    assert truth.admits(found["rejected"])
    assert any("gate is shut" in note and "low_pain" in note for note in found["notes"])


def test_rejections_on_the_endpoints():
    estimate, se = evidence("endpoints", "estimate"), evidence("endpoints", "se")

    def upward(z, g=9):
        return (
            2 * math.exp(g * z * z / (2 + 2 * g)) * norm.cdf(z * math.sqrt(g / (1 + g))) / 10**0.5
        )

    def evalue(end, true):
        """Each half-line is tested at its margin, and a bounded piece at its nearest point."""
        low, high = ((estimate[end] - sign * MARGINS[end]) / se[end] for sign in (-1, 1))
        nearest = min(max(0, high), low)
        two_sided = [(upward(z) + upward(-z)) / 2 for z in (nearest, low, high)]
        return {
            ("superior",): upward(high),
            ("inferior",): upward(-low),
            ("equivalent",): min(upward(low), upward(-high)),
            ("equivalent", "superior"): upward(low),
            ("equivalent", "inferior"): upward(-high),
            ("inferior", "superior"): two_sided[0],
            ("equivalent", "inferior", "superior"): min(two_sided[1:]),
        }[tuple(sorted(name.split("_")[-1] for name in true if name.startswith(end)))]

    def level(S):
        return ALPHA * sum(evalue(end, S) for end in MARGINS) / len(MARGINS)

    score = {name: evalue(name.split("_")[0], [name]) for name in frozenset().union(*endpoints())}
    expected = oracle.Oracle(score, endpoints(), level).prefix(score)
    assert expected == {"relief_not_superior", "mobility_not_equivalent", "sleep_not_inferior"}
    assert set(run("endpoints")["rejected"]) == expected


def test_rejections_in_the_factorial():
    """Only the weights are the package's: the contrasts, null sets and search are the test's."""
    means, found = evidence("factorial", "estimate"), run("factorial", *CALIBRATED)
    gain = {s: np.array([(c == f"fed_{s}") - (c == f"bare_{s}") for c in means]) for s in SOILS}
    rows = {f"no_effect_on_{soil}": gain[soil] for soil in SOILS}
    rows |= {f"{a}_vs_{b}": gain[a] - gain[b] for a, b in combinations(SOILS, 2)}
    contrasts = np.array(list(rows.values()), dtype=float)
    t = (
        contrasts
        @ np.array([*map(float, means.values())])
        / np.linalg.norm(contrasts, axis=1)
        / 0.9
    )
    suite = Calibrated(ExactT(t, contrasts, np.eye(6), 24), 0.05)

    def level(S):  # weights such as 1/3 meet their bound exactly, and are rounded
        return suite.scaled_e(np.array([name in S for name in rows])) + 1e-12

    expected = oracle.Oracle(rows, factorial(), level).prefix(dict(zip(rows, abs(t), strict=True)))
    assert (
        set(found["rejected"]) == expected == {"no_effect_on_loam", "clay_vs_loam", "loam_vs_sand"}
    )
    assert [row["t"] for row in found["hypotheses"]] == pytest.approx(t)
    assert found["added_by_restrictions"] == 1
