"""Everything that a result can do, for a sparse set and for a train."""

import ctypes
import math
import pickle
import shutil
import subprocess

import numpy as np
import pytest

import framekit as fk
from support.many_problems import sobol_points, true_error

SIDES = {"a": (0, 1), "b": (-1, 2), "c": (1, 2), "d": (0, 1), "e": (0, 1)}
POINTS, POINT = sobol_points(list(SIDES.values()), 256), (0.3, 0.5, 1.5, 0.2, 0.9)
KINDS = ["sparse", "lowrank"]


def f(a, b, c, d, e):
    return np.exp(a) * b**2 + np.sin(d - e) / c


@pytest.fixture(scope="module", params=KINDS)
def fit(request):
    return fk.fit(f, SIDES, dictionary=request.param)


def test_derivatives(fit):
    slope = fit.derivative(axis="c")
    error = true_error(slope, lambda a, b, c, d, e: -np.sin(d - e) / c**2, POINTS)
    assert error <= max(10 * slope.report.error, 1e-12) < 1e-5
    assert fit.derivative(2, "b").derivative(axis=0)(*POINT) == pytest.approx(2 * math.exp(0.3))


def test_integrals(fit):
    assert fit.integral() == pytest.approx(3 * (math.e - 1), rel=1e-9)
    part = [(0, 1), (0, 1), (1, 2), (0, 1), (0, 1)]
    assert fit.integral(part) == pytest.approx((math.e - 1) / 3, rel=1e-8)
    along = fit.integral(axis="c")
    assert along.domain.names == ("a", "b", "d", "e")
    assert along(0, 2, 1, 0) == pytest.approx(4 + math.sin(1) * math.log(2), rel=1e-8)
    squares = (math.e**2 - 1) / 2 * 33 / 5 + 3 / 2 * math.cos(1) ** 2 / 2
    assert fit.norm() == pytest.approx(math.sqrt(squares), rel=1e-9)
    with pytest.raises(fk.DomainError, match="leaves"):
        fit.integral([(0, 1.001), *part[1:]])


def test_slices_go_down_to_ordinary_fits(fit):
    plane = fit.slice("a", 0).slice("b", 0.5).slice("c", 1)
    assert plane(0.7, 0.1) == pytest.approx(0.25 + math.sin(0.6))
    assert plane.slice("d", 0).roots() == pytest.approx([math.asin(0.25)])
    (curve,) = plane.contours(0.25)
    assert curve[:, 0] == pytest.approx(curve[:, 1], abs=1e-7)
    with pytest.raises(fk.DomainError, match="c = 3"):
        fit.slice("c", 3)


def test_extrema(fit):
    point, value = fit.maximum()
    assert point == pytest.approx((1, 2, 1, 1, 0))
    assert value == pytest.approx(4 * math.e + math.sin(1))
    point, value = fit.minimum()
    assert point[1:] == pytest.approx((0, 1, 0, 1), abs=1e-3)
    assert value == pytest.approx(-math.sin(1))


def test_a_minimum_among_many_valleys():
    waves = fk.fit(lambda *x: sum(t**2 - np.cos(9 * (t - 0.1)) for t in x), [(-1, 1)] * 10)
    lowest = min(t**2 - np.cos(9 * (t - 0.1)) for t in np.linspace(0, 0.2, 200_001))
    assert waves.minimum()[1] == pytest.approx(10 * lowest, rel=1e-8)


@pytest.mark.parametrize(
    "formula",
    [lambda u: 2 - 3 * u, lambda u: u + u / 2, lambda u: u * u, lambda u: np.cos(u / 9)],
)
def test_arithmetic(fit, formula):
    assert true_error(formula(fit), lambda *x: formula(f(*x)), POINTS) < 1e-9


@pytest.mark.parametrize("kind", KINDS)
def test_sums_of_different_fits(fit, kind):
    other = fk.fit("a*e - b", SIDES, dictionary=kind)
    assert true_error(fit + other, lambda *x: f(*x) + x[0] * x[4] - x[1], POINTS) < 1e-9
    assert (fit - fk.fit(f, SIDES, tol=1e-6, dictionary=kind)).norm() < 1e-6 * fit.norm()


def test_complex_parts(fit):
    turned = fit * (0.6 + 0.8j) + 1j
    assert turned.imag(*POINT) == pytest.approx(0.8 * f(*POINT) + 1)


def test_composition(fit):
    t = fk.fit("x", (0, 1))
    assert fit(t, 1, 1 + t, t, 0)(0.5) == pytest.approx(f(0.5, 1, 1.5, 0.5, 0))
    assert fk.fit("x^2", (-2, 13))(fit)(*POINT) == pytest.approx(f(*POINT) ** 2)


def test_saving(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    for copy in (fk.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert (copy.dictionary, copy.domain.names) == (fit.dictionary, tuple(SIDES))
        assert (copy(*POINTS) == fit(*POINTS)).all()


def test_compiled(fit):
    import numba

    compiled = pickle.loads(pickle.dumps(fit.compile()))
    assert compiled(*POINTS) == pytest.approx(fit(*POINTS), abs=1e-12)
    assert compiled(*POINT) == pytest.approx(f(*POINT))
    assert np.isnan([compiled(*POINT[:4], 1.1), *compiled(*POINT[:4], [1.1, np.nan])]).all()
    g = compiled.jit
    assert numba.njit(lambda t: g(t, 1, 2, 0.5, 0))(0.5) == pytest.approx(f(0.5, 1, 2, 0.5, 0))


def test_compiled_for_scipy(fit):
    from scipy.integrate import quad

    found = quad(fit.compile().low_level, 0, 1, args=(2, 1, 0, 0))[0]
    assert found == pytest.approx(4 * (math.e - 1))


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_exported(fit, tmp_path):
    fit.export(tmp_path / "model.c", "model")
    command = [
        "cc",
        "-std=c99",
        "-Wall",
        "-Werror",
        "-shared",
        "-fPIC",
        "model.c",
        "-o",
        "model.so",
    ]
    subprocess.run(command, cwd=tmp_path, check=True)
    model = ctypes.CDLL(str(tmp_path / "model.so")).model
    model.restype, model.argtypes = ctypes.c_double, [ctypes.c_double] * 5
    assert model(*POINT) == pytest.approx(f(*POINT))
    assert math.isnan(model(*POINT[:4], 2))


def test_the_plot_has_a_section_along_each_axis(fit):
    from matplotlib.figure import Figure

    ax = fit.plot(ax=Figure().subplots())
    assert [line.get_label() for line in ax.lines][:2] == ["a: 0 to 1", "b: -1 to 2"]
    shares, values = ax.lines[1].get_data()
    assert values == pytest.approx(f(0.5, 3 * shares - 1, 1.5, 0.5, 0.5), abs=1e-8)
    with pytest.raises(fk.InputError, match="only up to 3-D"):
        fit.plot("contours")


@pytest.mark.parametrize("method", ["roots", "contours", "flux", "antiderivative", "to_ppoly"])
def test_what_needs_fewer_axes_says_so(fit, method):
    with pytest.raises(fk.InputError, match="-D"):
        getattr(fit, method)()


@pytest.mark.parametrize("kind", KINDS)
def test_a_periodic_base(kind):
    turn, text = (0, 2 * math.pi), "exp(cos(x1 - x4)/4)*(2 + sin(x2))"
    fit = fk.fit(text, [turn] * 4, tol=1e-8, dictionary=f"{kind}(fourier(box={turn}))")
    for values in (fit, fit.compile()):
        assert values(1, 2, 3, 1) == pytest.approx(math.exp(0.25) * (2 + math.sin(2)), rel=1e-6)
    assert fit.derivative(axis=1)(1, 0, 3, 1) == pytest.approx(math.exp(0.25), rel=1e-6)
    assert fit.integral() == pytest.approx(2 * np.i0(0.25) * turn[1] ** 4)


@pytest.mark.parametrize("kind", KINDS)
def test_they_serve_in_few_dimensions_too(kind):
    plane = fk.fit("exp(x*y)", [(0, 1), (0, 1)], dictionary=kind)
    assert (plane.dictionary.name, (2 * plane - 1)(1, 1)) == (kind, pytest.approx(2 * math.e - 1))
    assert plane.compile()(0.5, 0.5) == pytest.approx(math.exp(0.25))
    assert plane.flux("x == 1") == pytest.approx(1)
    assert plane.integral("disk((0.5, 0.5), 0.01)") == pytest.approx(
        math.pi * 1e-4 * math.exp(0.25), rel=1e-4
    )
    assert plane.maximum()[1] == pytest.approx(math.e)
    assert fk.fit("exp(x)", (0, 1), dictionary=kind)(1) == pytest.approx(math.e)
