import pickle
import shutil
import subprocess

import numpy as np
import pytest

import framekit as fk
from support.tools import framekit

GAS = {"T": (300, 400), "P": (1, 9)}


@pytest.fixture(scope="module")
def volume():
    return fk.fit("T/P", GAS)


def test_an_expression_uses_the_names(volume):
    assert volume(350, 7) == pytest.approx(50)
    assert volume.report.names == ("T", "P", "")


@pytest.mark.parametrize(
    ("text", "names", "expected"),
    [
        ("y - 2*x", ("y", "x"), 0.25 - 2 * 0.5),
        ("gamma(1 + gamma) + e", ("e", "gamma"), np.sqrt(np.pi) / 2 + 0.25),
        ("lambda^2 + σ", ("lambda", "σ"), 0.0625 + 0.5),
        ("x1 - x2", (), -0.25),
    ],
)
def test_names_come_before_letters_constants_and_keywords(text, names, expected):
    fit = fk.fit(text, fk.Box((0, 1), (0, 1), names=names))
    assert fit(0.25, 0.5) == pytest.approx(expected)


def test_a_function_gets_each_axis_under_its_name():
    assert fk.fit(lambda P, T: T / P, GAS)(350, 7) == pytest.approx(50)
    assert fk.fit(lambda a, b: a / b, GAS)(350, 7) == pytest.approx(50)
    assert fk.fit(np.vectorize(lambda P, T: T / P), GAS)(350, 7) == pytest.approx(50)


def test_the_command_does_so_too(tmp_path):
    (tmp_path / "model.py").write_text("def h(b, a):\n    return a + 2*b\n")
    options = "--domain", "{a: (0, 1), b: (0, 1)}", "--out", "fit.json"
    framekit("fit", "--function", "model.py:h", *options, cwd=tmp_path)
    assert fk.load(tmp_path / "fit.json")(1, 0) == pytest.approx(1)


def test_a_part_of_the_domain_goes_by_its_names(volume):
    assert volume.integral({"P": (1, 3), "T": (300, 320)}) == pytest.approx(6200 * np.log(3))
    assert volume.integral({"P": (1, 3)}) == pytest.approx(35_000 * np.log(3))


def test_axes_are_picked_by_name_and_keep_their_names(volume):
    assert volume.derivative(axis="P")(350, 5) == pytest.approx(-14, rel=1e-7)
    section, mean = volume.slice("T", 360), volume.integral(axis="T")
    assert section.domain.names == mean.domain.names == ("P",)
    assert section.derivative(axis="P")(6) == pytest.approx(-10, rel=1e-7)
    assert mean(5) == pytest.approx(7000)
    assert volume.flux("T == 400") == pytest.approx(np.log(9), rel=1e-7)
    assert fk.fit("x*y", "disk").slice("y", 0.5)(0.5) == pytest.approx(0.25)


def test_breaks_and_conditions_use_the_names(tmp_path):
    kinked = fk.fit(lambda T, P: abs(T - 50 * P), GAS, breaks=["T - 50*P"])
    assert kinked(350, 8) == pytest.approx(50)
    fit = fk.fit("b - a", "implicit('a < b', {'b': (0, 1), 'a': (0, 1)})")
    fit.save(tmp_path / "fit.json")
    for each in (fit, fk.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert each.domain.names == ("b", "a")
        assert each.integral() == pytest.approx(1 / 6)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda F: fk.fit("x + T", GAS), "unknown name 'x'"),
        (lambda F: F.derivative(axis="V"), "no axis 'V'; choose from P, T"),
        (lambda F: F.integral({"V": (1, 2)}), "over has the axes V"),
        (lambda F: fk.fit(lambda P, t: t / P, GAS), "P would get the axis T"),
        (lambda F: F(1), r"F\(T, P\)"),
        (lambda F: F + fk.fit("1", {"P": (300, 400), "T": (1, 9)}), "differently named"),
        (lambda F: fk.fit("1", {"a b": (0, 1)}), "cannot name an axis"),
        (lambda F: fk.fit("1", {1: (0, 1)}), "cannot name an axis"),
        (lambda F: fk.fit("1", "{'a': (0, 1), 'a': (0, 2)}"), "different names"),
        (lambda F: fk.fit("1", {}), "1 to 32 sides"),
        (lambda F: fk.fit("1", [(0, 1)] * 33), "1 to 32 sides"),
        (lambda F: fk.fit("1", "[(0, 1)] * 1000000000000"), "1 to 32 sides"),
        (lambda F: fk.fit("x5", [(0, 1)] * 4), "uses x5, but the domain is 4-D"),
        (lambda F: fk.fit(lambda a: a, [(0, 1)] * 4), r"f\(x1, x2, x3, x4\)"),
    ],
)
def test_mistakes_are_named(volume, action, message):
    with pytest.raises(fk.InputError, match=message):
        action(volume)


def test_plots_use_the_names(volume):
    from matplotlib.figure import Figure

    ax = volume.plot(ax=Figure().subplots())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("T", "P")


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize(
    ("names", "parameters"),
    [
        (("T", "P"), "double T, double P"),
        (("int", "table"), "double int_, double table_"),
        (("σ", "x", "NAN", "f_lookup"), "double x1, double x, double NAN_, double f_lookup_"),
    ],
)
def test_exported_c_uses_the_names_that_it_can(tmp_path, names, parameters):
    fk.fit("1", dict.fromkeys(names, (0, 1))).export(tmp_path / "f.c")
    assert f"double f({parameters});" in (tmp_path / "f.c").read_text()
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-fsyntax-only"]
    subprocess.run(["cc", *flags, tmp_path / "f.c"], check=True)


def test_the_command_takes_names_and_many_sides(tmp_path):
    path = str(tmp_path / "fit.json")
    framekit(
        "fit",
        "a*b + c/d",
        "--domain",
        "{a: (0, 1), b: (0, 1), c: (0, 1), d: (1, 2)}",
        "--out",
        path,
    )
    assert float(framekit("eval", path, "0.5,0.5,1,2").stdout) == pytest.approx(0.75)
    picture = tmp_path / "fit.png"
    done = framekit(
        "fit", "exp(x1*x5)", "--domain", "[(0, 1)] * 5", "--workers", "2", "--plot", str(picture)
    )
    assert "converged   yes" in done.stdout
    assert max(map(len, done.stdout.splitlines())) < 400
    assert picture.stat().st_size
