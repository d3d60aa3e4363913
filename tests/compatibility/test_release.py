"""Whatever worked with a release still works, and gives the same answer.

The recordings are never edited. A release may add names, flags, keys and last columns, and may
reword its sentences.
"""

import json
import pickle
from pathlib import Path

import pytest

from compatibility import surface

RELEASE = Path(__file__).parent / "0.1.0"
SENTENCES = {"guarantee", "assumptions", "notes", "methods_sentence", "reason"}


def recorded(key):
    return json.loads((RELEASE / f"{key}.json").read_text())


def assert_kept(then, now, where=""):
    if isinstance(then, dict) and then.keys() == {"columns", "rows"}:
        width = len(then["columns"])
        assert now["columns"][:width] == then["columns"], where
        assert_kept(then["rows"], [row[:width] for row in now["rows"]], where)
    elif isinstance(then, dict):
        for key, value in then.items():
            if key in SENTENCES:
                assert type(now[key]) is type(value), f"{where}/{key}"
            else:
                assert_kept(value, now[key], f"{where}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for place, (old, new) in enumerate(zip(then, now, strict=True)):
            assert_kept(old, new, f"{where}/{place}")
    else:
        assert now == (pytest.approx(then, 1e-9) if isinstance(then, float) else then), where


def test_signatures():
    now = surface.signatures()
    for name, then in recorded("signatures").items():
        assert (now[name] is None) == (then is None), name
        kept = [each for each in now[name] or () if each[0] in {old[0] for old in then}]
        assert kept == (then or []), name
        added = [each for each in now[name] or () if each not in then]
        assert all(default for _, _, default in added), name
        positional = [each for each in then or () if each[1] != "KEYWORD_ONLY"]
        assert (now[name] or [])[: len(positional)] == positional, name


def test_flags():
    assert_kept(recorded("flags"), surface.flags())


@pytest.mark.parametrize("source", ["pickled", "declared"])
def test_families(source):
    stored = (RELEASE / "families.pickle").read_bytes()
    families = pickle.loads(stored) if source == "pickled" else surface.families()
    assert {name: surface.logic(each) for name, each in families.items()} == recorded("families")


@pytest.mark.parametrize("name", recorded("answers"))
def test_answers(name):
    assert_kept(recorded("answers")[name], surface.answer(name))


@pytest.mark.parametrize("name", recorded("outputs"))
def test_json_outputs(name):
    assert_kept(recorded("outputs")[name], surface.output(name))
