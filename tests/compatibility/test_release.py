"""Whatever worked with a release still works, and gives the same answer.

The recordings are never edited. A release may add names, flags, keys and last columns, may let a
flag be repeated, and may reword its sentences.
"""

import functools
import gzip
import json
import pickle
from pathlib import Path

import pytest

from compatibility import surface

HERE = Path(__file__).parent
RELEASES = ("0.1.0", "0.2.0")
SENTENCES = {"guarantee", "assumptions", "notes", "methods_sentence", "reason"}


@functools.cache
def recorded(release, key):
    return json.loads((HERE / release / f"{key}.json").read_text())


def entries(key, releases=RELEASES):
    return [(release, name) for release in releases for name in recorded(release, key)]


@functools.cache
def stored(release):
    return pickle.loads(gzip.decompress((HERE / release / "objects.pickle.gz").read_bytes()))


@functools.cache
def answer(name):
    return surface.answer(surface.quietly(surface.CALLS[name]))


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


@pytest.mark.parametrize("release", RELEASES)
def test_signatures(release):
    now = surface.signatures()
    for name, then in recorded(release, "signatures").items():
        assert (now[name] is None) == (then is None), name
        kept = [each for each in now[name] or () if each[0] in {old[0] for old in then}]
        assert kept == (then or []), name
        added = [each for each in now[name] or () if each not in then]
        assert all(default for _, _, default in added), name
        positional = [each for each in then or () if each[1] != "KEYWORD_ONLY"]
        assert (now[name] or [])[: len(positional)] == positional, name


@pytest.mark.parametrize("release", RELEASES)
def test_flags(release):
    now = surface.flags()
    for command, flags in recorded(release, "flags").items():
        for flag, (default, repeatable) in flags.items():
            assert now[command][flag][0] == default, flag
            assert now[command][flag][1] or not repeatable, flag


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("source", ["pickled", "declared"])
def test_families(release, source):
    kept = (HERE / release / "families.pickle").read_bytes()
    families = pickle.loads(kept) if source == "pickled" else surface.families()
    logic = {name: surface.logic(each) for name, each in families.items()}
    assert logic == recorded(release, "families")


@pytest.mark.parametrize(("release", "name"), entries("answers"))
def test_answers(release, name):
    assert_kept(recorded(release, "answers")[name], answer(name))


@pytest.mark.parametrize(("release", "name"), entries("outputs"))
def test_json_outputs(release, name):
    assert_kept(recorded(release, "outputs")[name], surface.output(name))


@pytest.mark.parametrize(("release", "name"), entries("stored", RELEASES[1:]))
def test_a_pickled_result_opens_whole(release, name, tmp_path):
    result = stored(release)["results"][name]
    assert_kept(recorded(release, "stored")[name], surface.answer(result))
    assert f"{len(result.rejected)} of {len(result.family)}" in repr(result)
    assert result.methods_sentence()
    result.save(tmp_path / "result.json")
    assert json.loads((tmp_path / "result.json").read_text())["rejected"] == list(result.rejected)


@pytest.mark.parametrize(("release", "name"), entries("means", RELEASES[1:]))
@pytest.mark.parametrize("source", ["pickled", "fitted"])
def test_marginal_means(release, name, source):
    fitted = source == "fitted"
    means = surface.quietly(surface.MEANS[name]) if fitted else stored(release)["means"][name]
    assert_kept(recorded(release, "means")[name], surface.estimates(means))
    assert str(means.groups[0]) in repr(means)
