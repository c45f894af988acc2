"""Every example in the README and the manual runs, and gives what the page says."""

import doctest
import inspect
import re
import runpy
import shlex
import sys

import matplotlib.pyplot as plt
import pytest

import framekit as fk
import framekit_toolkit
from framekit import plugin
from framekit_equations import D, Dirichlet, Robin, solve
from support import gallery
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


def run_script(script, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(script))
    plt.close("all")
    (picture,) = tmp_path.glob("*.png")
    assert plt.imread(picture).shape == plt.imread(ROOT / "docs/figures" / picture.name).shape
    return names


def test_the_readme_picture_is_of_its_example(monkeypatch, tmp_path):
    script = ROOT / "docs/examples/readme_figure.py"
    for line in re.findall(r"(?m)^>>> (.* = .*)", PAGES[0].read_text("utf-8")):
        assert line in script.read_text("utf-8")
    run_script(script, monkeypatch, tmp_path)


@pytest.mark.parametrize(
    "script", sorted(ROOT.glob("docs/examples/gallery/*.py")), ids=lambda s: s.stem
)
def test_a_job_of_the_gallery(script, monkeypatch, tmp_path, capsys):
    getattr(gallery, script.stem)(**run_script(script, monkeypatch, tmp_path))
    shown = f"```python\n{script.read_text('utf-8')}```\n\n```text\n{capsys.readouterr().out}```"
    assert shown in (ROOT / "docs/gallery.md").read_text("utf-8")


@pytest.mark.parametrize(
    "thing",
    [
        fk.fit,
        fk.fit_data,
        fk.prepare,
        fk.load,
        fk.create,
        fk.Approximation,
        solve,
        D,
        Dirichlet,
        Robin,
    ],
    ids=lambda thing: thing.__name__,
)
def test_a_docstring_names_each_parameter_and_its_example_runs(thing, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    members = vars(thing).items() if thing is fk.Approximation else ()
    methods = [each for name, each in members if inspect.isfunction(each) and name[0] != "_"]
    for each in (thing, *methods):
        text = inspect.getdoc(each)
        for name in set(inspect.signature(each).parameters) - {"self"}:
            assert re.search(rf"(?m)^(\w+, )*\**{name}\b", text), (each, name)
        example = doctest.DocTestParser().get_doctest(text, {}, each.__name__, "", 0)
        failed, tried = doctest.DocTestRunner(optionflags=FLAGS).run(example)
        assert (failed, tried > 1) == (0, True), each
    plt.close("all")


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert [
        name
        for name in (*fk.__all__, *plugin.__all__, *framekit_toolkit.__all__)
        if not re.search(rf"\b{name}\b", manual)
    ] == []
