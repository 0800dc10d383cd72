"""Every example of the README, the manual and examples/ runs, and prints what it shows."""

import doctest
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import chromip
from chromip.backends import registry

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r'^```(python|pycon|console)(?: title="(.*)")?\n((?s:.*?))^```', re.MULTILINE)
PAGES = [
    page for page in (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))) if BLOCK.search(page.read_text())
]


def run_doctest(text, namespace):
    test = doctest.DocTestParser().get_doctest(text, {}, "example", None, 0)
    test.globs = namespace
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, clear_globs=False).failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_page(page, tmp_path, monkeypatch, command):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_registered", {})
    namespace = {"__name__": "manual"}
    for kind, title, text in BLOCK.findall(page.read_text()):
        if title:
            Path(title).write_text(text)
        if kind == "python":
            exec(text, namespace)
        elif kind == "pycon":
            run_doctest(text, namespace)
        else:
            for line, _, shown in (step.partition("\n") for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]):
                done = command(*shlex.split(line)[1:])
                assert done.returncode == 0, done.stderr
                assert doctest.OutputChecker().check_output(shown, done.stdout, doctest.ELLIPSIS), done.stdout


def test_the_docstring_of_solve():
    run_doctest(chromip.solve.__doc__, {})


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda script: script.name)
def test_story(script, capsys):
    runpy.run_path(str(script))
    assert "(optimal)" in capsys.readouterr().out
