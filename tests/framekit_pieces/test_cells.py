"""Functions of two and three variables, with no hints."""

import re

import numpy as np
import pytest
from numpy import cos, exp, hypot, log, pi, sin

import framekit as fk
from framekit import fit
from framekit.plugin import as_function
from support import plane_battery

SQUARE, UNIT = ((-1, 1), (-1, 1)), ((0, 1), (0, 1))
L_SHAPE = "polygon([(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)])"


def true_error(found, f):
    points = found.domain.random_points(60_000, np.random.default_rng(5)).T
    exact = as_function(f)(*points)
    return np.linalg.norm(found(*points) - exact) / np.linalg.norm(exact)


def error_on_the_boundary(found, f):
    points = found.domain.boundary(np.ptp(found.domain.bounds, axis=1) / 3000).points.T
    return abs(found(*points) - as_function(f)(*points)).max()


def refusal(*arguments, **options):
    with pytest.raises(fk.ConvergenceError) as caught:
        fit(*arguments, **options)
    assert not caught.value.best.report.converged
    return str(caught.value)


def named_tolerance(message):
    return float(re.search(r"ask for ([-e\d]+)", message)[1])


def bump(x, y):
    return exp(-1 / np.maximum(1 - 4 * ((x - 0.5) ** 2 + y**2), 1e-99))


@pytest.mark.parametrize("number", range(0, 210, 11))
def test_a_slice_of_the_battery(number):
    case = plane_battery.problem(number)
    assert plane_battery.errors(case)[1] <= case.options["tol"]


@pytest.mark.parametrize(
    ("f", "domain", "tol"),
    [
        ("exp(-1000*((x - 0.2)^2 + y^2))", "disk", 1e-8),
        ("hypot(x - 0.1, y - 0.23)", "disk", 1e-8),
        ("cos(40*(x + y^2))", "disk", 1e-8),
        ("hypot(x, y)^(2/3)", L_SHAPE, 1e-8),
        ("log(hypot(x - 0.3, y))", "disk", 1e-8),
        ("sqrt(x) + y", UNIT, 1e-8),
        ("exp(30j*hypot(x, y))", "disk", 1e-7),
        ("1e150*hypot(x, y)", "disk", 1e-6),
        (bump, "disk", 1e-10),
        ("exp(-200*((x - 0.2)^2 + y^2 + z^2))", "ball", 1e-4),
    ],
)
def test_the_defaults_move_to_cells(f, domain, tol):
    found = fit(f, domain, tol)
    assert found.dictionary.name == "pieces"
    assert true_error(found, f) <= tol


@pytest.mark.parametrize(
    ("f", "domain", "norm"),
    [
        ("cos(9*x + y)", "disk", "l2"),
        ("exp(x + y + z)", "ball", "l2"),
        ("cos(100*(x + y^2))", SQUARE, "l2"),
        ("1/(1 + 25*(x^2 + y^2))", SQUARE, "l2"),
        ("2 + cos(30*(x + y^2))", SQUARE, "max"),
        ("2 + cos(30*(x + y^2))", SQUARE, "relative"),
    ],
)
def test_a_smooth_function_keeps_one_expansion(f, domain, norm):
    assert fit(f, domain, 1e-9, norm=norm).dictionary.name == "tensor"


@pytest.mark.parametrize(
    ("f", "domain", "most"),
    [
        ("where(x^2 + y^2 < 0.4, 1, x)", SQUARE, 2),
        ("abs(x - y^3)", "disk", 2),
        ("max(x, y^2) + sign(x + y)", "disk", 4),
        (lambda x, y: np.where(x < 0.37, sin(y), exp(x * y)), "disk", 2),
        (lambda x, y: np.floor(5 * x) * np.floor(3 * y), UNIT, 30),
        (lambda x, y, z: (z > 0.3) * exp(x), ((0, 1),) * 3, 4),
    ],
)
def test_each_side_of_a_break_is_a_domain_of_its_own(f, domain, most):
    found = fit(f, domain, 1e-8)
    assert len(found.dictionary.boxes()) <= most
    assert true_error(found, f) <= 1e-8


def test_cells_split_only_along_the_axis_that_needs_it():
    boxes = fit("tanh(300*(x - 0.2)) + y", SQUARE, dictionary="pieces").dictionary.boxes()
    assert len(boxes) > 4
    assert (boxes[:, 1] == [-1, 1]).all()


@pytest.mark.parametrize(
    "domain",
    [
        "box((0, 1), (0, 1)) | disk((2, 0.5), 0.001)",
        "polygon([(0, 0), (1, 1), (0.99999, 1), (0, 0.00001)])",
        "box((0, 1), (0, 1)) | polygon([(0.5, 0.5), (3, 2), (0.5, 0.5001)])",
        L_SHAPE,
    ],
)
def test_islands_slivers_and_spikes_are_not_lost(domain):
    f = "cos(40*(x + y))"
    assert error_on_the_boundary(fit(f, domain, 1e-8, dictionary="pieces"), f) < 1e-6


def test_a_small_hole_keeps_a_pole_out():
    f = "log(hypot(x - 0.3, y))"
    found = fit(f, "disk - disk((0.3, 0), 1e-4)", 1e-8, norm="max")
    assert error_on_the_boundary(found, f) <= 1e-8 * log(1e4)


def test_a_real_outline(public_data):
    f, domain = "sin(20*x)*cos(30*y)", f"polygon({str(public_data('BEL.geo.json'))!r})"
    found = fit(f, domain, 1e-8, norm="max")
    assert error_on_the_boundary(found, f) <= 1e-8
    assert true_error(found, f) <= 1e-8


def test_a_relative_error_over_many_orders():
    found = fit("exp(-30*(x + y))", UNIT, 1e-8, norm="relative")
    assert found([0, 0.4, 1], [0, 0.9, 1]) == pytest.approx(exp([0, -39, -60]), rel=1e-8, abs=0)


@pytest.mark.parametrize(("a", "b"), [(31.4, 77.7), (3.4, 50), (98, 1.9)])
def test_a_narrow_density_is_found(a, b):
    found = fit(lambda x, y: exp(-((x - a) ** 2 + (y - b) ** 2) / 0.08), ((0, 100), (0, 100)))
    assert found.integral() == pytest.approx(0.08 * pi, rel=1e-7)


def test_f_is_called_about_once_for_a_level_and_never_outside():
    calls = []

    def f(x, y):
        calls.append(hypot(x, y).max())
        return cos(40 * (x + y**2))

    shown = []
    found = fit(f, "disk", 1e-6, dictionary="pieces", progress=shown.append)
    # Beside the levels there are the landmarks, two steps of a search for a plane, and the check.
    assert len(calls) <= len(shown) + 4 < len(found.dictionary.boxes()) / 4
    assert max(calls) <= 1 + 1e-15


def test_another_base_and_another_solver():
    f = "hypot(x, y)"
    assert true_error(fit(f, "disk", 1e-5, dictionary="pieces(fourier)"), f) <= 1e-5
    found = fit(f, "disk", 1e-5, dictionary="pieces", solver="svd")
    assert found.report.solver == "svd"
    assert true_error(found, f) <= 1e-5


def test_a_curved_jump_needs_its_curve():
    def f(x, y):
        return np.where(x**2 + y**2 < 0.5, 1, x)

    message = refusal(f, SQUARE, 1e-8)
    assert "breaks=['x^2 + y^2 - 0.5']" in message
    assert true_error(fit(f, SQUARE, 1e-8, breaks=["x^2 + y^2 - 0.5"]), f) <= 1e-8
    assert true_error(fit(f, SQUARE, named_tolerance(message)), f) <= named_tolerance(message)


def test_a_singular_edge_needs_its_weight():
    f = "sqrt(1 - x^2 - y^2)"
    message = refusal(f, "disk")
    assert "singular along an edge" in message
    dictionary = re.search(r'dictionary="(.*)"', message)[1]
    assert true_error(fit(f, "disk", dictionary=dictionary), f) <= 1e-10


def test_noise_and_rounding_name_a_tolerance_that_works():
    rng = np.random.default_rng(0)

    def noisy(x, y):
        return hypot(x, y) + 1e-6 * rng.standard_normal(x.shape)

    for f, tol, cause in (noisy, 1e-10, "noise"), (hypot, 1e-17, "rounding"):
        message = refusal(f, SQUARE, tol)
        assert cause in message
        assert fit(f, SQUARE, named_tolerance(message)).report.converged


def test_other_refusals():
    assert "max_size=500" in refusal("hypot(x, y)", "disk", max_size=500)
    assert "more detail" in refusal("cos(9000*(x + y^2))", "disk", 1e-8)
    assert "give atol" in refusal("x + hypot(x, y)/2", "disk", norm="relative")
    assert "leave a small hole" in refusal("1/hypot(x - 0.3, y)", "disk", 1e-8)


def test_the_most_breaks():
    breaks = [f"x + y/9 - {k / 30}" for k in range(25)]
    assert fit("x", SQUARE, breaks=breaks[:24])(0.5, 0) == pytest.approx(0.5)
    with pytest.raises(fk.InputError, match="24"):
        fit("x", SQUARE, breaks=breaks)
