"""What can be done with a fit on a tree of cells."""

import json
import pickle
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy import pi

import framekit as fk
from framekit import fit
from framekit.plugin import Expression
from support.tools import framekit, max_error

SQUARE = ((-1, 1), (-1, 1))
PEAK = "exp(-1000*((x - 0.2)^2 + y^2))"


@pytest.fixture(scope="module")
def peak():
    return fit(PEAK, "disk", 1e-9, norm="max")


def test_integrals(peak):
    assert peak.integral() == pytest.approx(pi / 1000, rel=1e-8)
    assert peak.norm() ** 2 == pytest.approx(pi / 2000, rel=1e-8)
    assert fit("hypot(x, y)", "disk", 1e-9).integral() == pytest.approx(2 * pi / 3, rel=1e-9)
    assert fit("abs(x - y)", SQUARE).integral() == pytest.approx(8 / 3, rel=1e-10)
    assert fit("where(x^2 + y^2 < 0.4, 1, x)", SQUARE).integral() == pytest.approx(0.4 * pi, 1e-10)


def _above_a_parabola():
    """The area of the unit disk above y = p(x), which leaves it through the upper half."""
    p = np.polynomial.Polynomial([-0.49, 0.38, 1.24])
    roots = (p**2 + np.polynomial.Polynomial([-1, 0, 1])).roots()
    ends = np.sort(roots[roots.imag == 0].real)
    return np.diff((ends * np.sqrt(1 - ends**2) + np.arcsin(ends)) / 2 - p.integ()(ends))[0]


@pytest.mark.parametrize(
    ("f", "domain", "expected"),
    [
        ("y > -0.49 + 0.38*x + 1.24*x^2", "disk", _above_a_parabola()),
        ("y > x^2 - 0.0001", SQUARE, 2.0002 - 2 / 3),
        ("(y > x^2) & (y < x)", SQUARE, 1 / 6),
        ("hypot(x - 0.5, y) < 0.5", "disk", pi / 4),
        ("1 + (hypot(x - 0.3, y - 0.21) < 0.02)", "disk", 1.0004 * pi),
    ],
)
def test_integrals_across_slivers_wedges_and_islands(f, domain, expected):
    assert fit(f, domain).integral() == pytest.approx(expected, rel=1e-10)


TRIANGLE = "polygon([(-1, -1), (1, -1), (0, 1)])"
RING = "1 + 1e4*(abs(hypot(x, y) - 0.5) < 1e-4)"


@pytest.mark.parametrize(
    ("f", "domain", "expected"),
    [
        ("hypot(x - 0.31, y + 0.17) < 1e-3", SQUARE, pi * 1e-6),
        (RING, SQUARE, 4 + 2 * pi),
        ("1 + 1e4*((hypot(x, y) - 0.1)^2 < 1e-8)", "disk", 1.4 * pi),
        ("exp(-((x - y - 1.5)/1e-5)^2) > exp(-1)", SQUARE, 1e-5),
        ("(hypot(x - 0.3, y) < 1e-4) + 2*(hypot(x, y + 0.4) < 1e-4)", TRIANGLE, 3e-8 * pi),
        ("abs(hypot(x - 0.3, y - 0.2) - 1e-3) < 1e-6", SQUARE, 4e-9 * pi),
    ],
)
def test_integrals_over_small_islands_and_thin_rings_and_strips(f, domain, expected):
    assert fit(f, domain, 1e-6).integral() == pytest.approx(expected, rel=1e-6, abs=0)


def test_the_norm_of_a_loaded_fit_with_several_islands_on_one_side(tmp_path):
    fit("3*(sin(2*x - 1)^2 + sin(y)^2 < 1e-8)", ((-2, 1), (-1, 1)), 1e-6).save(tmp_path / "f.json")
    assert fk.load(tmp_path / "f.json").norm() ** 2 == pytest.approx(9e-8 * pi, rel=1e-6, abs=0)


def test_an_island_of_a_break_in_python_that_no_sample_met():
    def edge(x, y):
        return np.minimum(np.hypot(x - 0.3, y) - 0.05, np.hypot(x + 0.41, y - 0.23) - 2e-4)

    found = fit(lambda x, y: 1.0 * (edge(x, y) <= 0), SQUARE, 1e-6, breaks=[edge])
    assert found.integral() == pytest.approx(pi * (0.05**2 + 4e-8), rel=1e-6)


def test_a_side_that_the_fit_never_met_is_not_passed_over_in_silence():
    def speck(x, y):
        return np.hypot(x + 0.41, y - 0.23) - 1e-4

    def f(x, y):
        return 1.0 * (np.hypot(x, y) < 0.02) + (speck(x, y) < 0)

    found = fit(f, SQUARE, 1e-6, breaks=["hypot(x, y) - 0.02", speck])
    with pytest.warns(fk.FramekitWarning, match="good to only about [23]e-05"):
        found.integral()


def test_integrals_in_space():
    step = fit(lambda x, y, z: (z > 0.3) * np.exp(x), ((0, 1),) * 3, 1e-8)
    assert step.integral() == pytest.approx(0.7 * (np.e - 1), rel=1e-8)
    inside = fit("where(x^2 + y^2 + z^2 < 0.5, 1, x)", ((-1, 1),) * 3, 1e-7)
    assert inside.integral() == pytest.approx(4 / 3 * pi * 0.5**1.5, rel=1e-7)
    assert fit("abs(z)", "ball", 1e-8, dictionary="pieces").integral() == pytest.approx(
        pi / 2, 1e-8
    )


def test_a_hole_too_small_for_the_rules_is_not_passed_over_in_silence():
    domain = "ball - ball((0.3, 0.1, 0.4), 0.01)"
    found = fit("1 + 0*x", domain, 1e-8, dictionary="pieces")
    assert found.integral() == pytest.approx(4 / 3 * pi * (1 - 1e-6), 1e-8)
    with pytest.warns(fk.FramekitWarning, match="good to only about 1e-06"):
        fit("x + y > 0", "disk - disk((0.3, 0.3), 1e-3)").integral()


def test_derivatives_and_extrema(peak):
    assert max_error(peak.derivative(), Expression(f"-2000*(x - 0.2)*{PEAK}")) < 1e-5
    assert max_error(peak.derivative(2, 1), Expression(f"(4e6*y^2 - 2000)*{PEAK}")) < 1e-2
    place, height = peak.maximum()
    assert [*place, height] == pytest.approx([0.2, 0, 1], abs=1e-6)


def test_arithmetic(peak):
    x, y = fit("x", "disk"), fit("y", "disk")
    for found, expected in [
        (2 * peak - 1, f"2*{PEAK} - 1"),
        (peak * peak + y, f"{PEAK}^2 + y"),
        (abs(x + y * y - 0.3), "abs(x + y^2 - 0.3)"),
        (np.maximum(x, y), "max(x, y)"),
    ]:
        assert max_error(found, Expression(expected)) < 1e-6


@pytest.mark.parametrize("f", [PEAK, "abs(x - y^3) + 1j*(x > 0.3)"])
def test_saving(f, tmp_path):
    found = fit(f, "disk", 1e-8, norm="max")
    found.save(tmp_path / "fit.json")
    for copy in fk.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(found)):
        assert (copy.coefficients == found.coefficients).all()
        assert max_error(copy, Expression(f)) < 2e-8


def test_a_file_whose_cells_form_no_tree(tmp_path):
    path = tmp_path / "fit.json"
    fit(lambda x, y: 1.0 * (x > 0.25), SQUARE).save(path)
    text = json.dumps(json.loads(path.read_text()))
    text, count = re.subn(r"\(0, 0\.25\d*\), ", r"\g<0>(1, 0.5), ", text, count=1)
    assert count
    path.write_text(text)
    with pytest.raises(fk.FramekitError, match="do not form a tree"):
        fk.load(path)


def test_the_plot_follows_a_curved_break(peak):
    ax = fit("where(x^2 + y^2 < 0.25, 1, x)", SQUARE).plot("pieces", Figure().subplots())
    edges = np.concatenate([each.get_segments() for each in ax.collections[1:]])
    assert np.hypot(*edges.T) == pytest.approx(0.5, abs=0.003)
    assert peak.plot(ax=Figure().subplots()).has_data()


def test_owners():
    found = fit("abs(x - 0.25)", (0, 1)).dictionary
    assert found.owners(np.array([[0], [0.2], [0.3], [1]])).tolist() == [0, 0, 1, 1]


def test_the_command_line(tmp_path):
    path = tmp_path / "fit.json"
    done = framekit("fit", "abs(x - y^3)", "--domain", "disk", "--out", path)
    assert "2 sides of 1 break" in done.stdout
    assert fk.load(path)(0.1, -0.5) == pytest.approx(0.225)
