"""Every code block in the README and the docs, and every example, runs as it is printed.

The Python blocks of a page share one namespace; one that starts with ``>>>`` is a doctest. A
console block shows a command and its output, in which ``...`` skips lines. A TOML block is a model.
An R block runs where R is installed, and the gallery's blocks must draw the pictures that it shows.
The README's ``sh`` blocks install the package: ``.ci/run`` runs one, and another's example runs
here.
"""

import doctest
import re
import runpy
import shlex
import subprocess
import sys

import pytest

import epartition as ep

from support import ROOT, command, rscript

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("examples/*/*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Work where the project's data are at hand, and what a block writes does no harm."""
    for folder in ("examples", "models"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run_python(code, namespace):
    if not code.startswith(">>>"):
        exec(code, namespace)
        return
    test = doctest.DocTestParser().get_doctest(code, namespace, "block", None, 0)
    assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
    namespace.update(test.globs)


def run_console(text):
    for entry in re.split(r"^\$ ", text.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        line, _, shown = entry.partition("\n")
        program, *arguments = shlex.split(line)
        run = command(*arguments)
        assert program == "epartition"
        assert run.status == (2 if shown.startswith("Error: ") else 0), run.err
        assert doctest.OutputChecker().check_output(shown, run.err + run.out, FLAGS), run.out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_page(page, scratch):
    text, namespace = page.read_text(encoding="utf-8"), {}
    for kind, code in BLOCK.findall(text):
        if kind == "python":
            run_python(code, namespace)
        elif kind == "console":
            run_console(code)
        elif kind == "toml":
            (scratch / "block.toml").write_text(code, encoding="utf-8")
            assert len(ep.Family.load(scratch / "block.toml"))
        elif kind == "r":
            (scratch / "block.R").write_text(code, encoding="utf-8")
            subprocess.run(**rscript("block.R"), check=True)
        elif kind == "sh":
            assert page.name == "README.md"
            run_console("".join(f"$ {x}\n...\n" for x in re.findall(r"bin/(epartition p.*)", code)))
        else:
            assert kind == "text"
    if page.name == "index.md":
        assert all((scratch / name).exists() for name in re.findall(r"\(images/(.*?)\)", text))
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example(script, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [script.name, "picture.png"])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out
