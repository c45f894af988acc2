"""Every example in the README and the manual runs, and gives what the page says."""

import doctest
import re
import shlex
import subprocess
import sys

import pytest

import framekit as fk
import framekit_toolkit
from framekit import plugin
from support.tools import ROOT, framekit

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text("utf-8"), {"__name__": "example"}
    monkeypatch.setitem(sys.modules, "example", module := type(sys)("example"))
    for language, block in re.findall(r"(?ms)^```(pycon|console)\n(.*?)^```", text):
        if language == "pycon":
            example = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert (
                not doctest.DocTestRunner(optionflags=FLAGS).run(example, clear_globs=False).failed
            )
            names = example.globs
            vars(module).update(names)  # so that its classes pickle
        for command, expected in re.findall(r"(?m)^\$ framekit (.*)\n((?:[^$].*\n)*)", block):
            done = framekit(*shlex.split(command))
            assert done.returncode == 0, done.stderr
            assert doctest.OutputChecker().check_output(expected, done.stdout, FLAGS), done.stdout
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists(), link


def test_the_readme_picture_is_of_its_example(tmp_path):
    script = ROOT / "docs/examples/readme_figure.py"
    for spec in re.findall(r'"((?:sin|disk|weighted)[^"]*)"', script.read_text("utf-8")):
        assert spec in PAGES[0].read_text("utf-8")
    subprocess.run([sys.executable, script, tmp_path / "picture.png"], check=True)
    assert (tmp_path / "picture.png").stat().st_size > 10_000


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert [
        name
        for name in (*fk.__all__, *plugin.__all__, *framekit_toolkit.__all__)
        if not re.search(rf"\b{name}\b", manual)
    ] == []
