"""Smooth functions on boxes, where one expansion is found from a few lines and checked on grids."""

import numpy as np
import pytest
from numpy import cos, exp
from scipy.special import jv

import framekit as fk
from framekit.plugin import mesh
from support import battery, solid_battery

SQUARE, CUBE = [(-1, 1)] * 2, [(-1, 1)] * 3


def true_error(found, f, count=4):
    t, w = battery.graded(60, 12, count)
    points, weights = mesh([2 * t - 1] * 2).T, np.outer(w, w).ravel()
    return np.sqrt(weights @ (found(*points) - f(*points)) ** 2 / (weights @ f(*points) ** 2))


@pytest.mark.parametrize("number", [0, 2, 3, 7, 10, 16])
def test_a_slice_of_the_battery(number):
    case = solid_battery.problem(number)
    assert solid_battery.errors(case)[1] <= case.options["tol"]


def test_each_axis_gets_what_it_needs():
    found = fk.fit(lambda x, y, z: cos(200 * x) * y**2 + z, CUBE)
    # The series of cos(px) has the terms 2·J_k(p).
    enough = np.flatnonzero(abs(jv(np.arange(400), 200)) > 1e-12).max()
    along_x, *others = found.dictionary.resolution(found.size)
    assert 200 < along_x <= enough
    assert others == [3, 2]


def test_no_point_is_sampled_twice_and_the_check_is_made_once():
    seen = []

    def f(x, y, z):
        seen.append(np.column_stack([x, y, z]))
        return cos(12 * (x + y * z))

    report = fk.fit(f, CUBE).report
    assert (
        len(np.unique(np.concatenate(seen), axis=0)) == report.evaluations < 1.1 * 134_560
    )  # a plain DCT's
    assert sum(not np.isnan(each.error) for each in report.history) == 1


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    "flaw",
    [lambda x, y: abs(x - 0.31), lambda x, y: (1 + y) ** -0.25, lambda x, y: (2 + x + y) ** -0.5],
    ids=["kink", "edge", "corner"],
)
def test_a_grid_does_not_underrate_a_faint_flaw(flaw, seed):
    def f(x, y):
        return cos(20 * (x + y**2)) + 1e-3 * flaw(x, y)

    found = fk.fit(f, SQUARE, 1e-4, size=70**2, dictionary="chebyshev", seed=seed)
    true = true_error(found, f)
    assert found.report.converged or found.report.error > 5e-5
    assert true <= 1e-4 or not found.report.converged
    assert found.report.error > 0.6 * true


@pytest.mark.parametrize("place", [-0.73, 0.0123, 0.41])
def test_a_strip_between_the_ticks_of_a_grid_is_seen(place):
    def f(x, y):
        return cos(20 * (x + y**2)) + exp(-(((x - place) / 0.001) ** 2))

    assert fk.fit(f, SQUARE, 1e-6)(place, 0.2) == pytest.approx(f(place, 0.2), abs=1e-4)


@pytest.mark.parametrize("norm", ["max", "relative"])
def test_the_faces_and_corners_in_a_pointwise_norm(norm):
    def f(x, y):
        return 2 + cos(30 * (x + y**2))

    points = mesh([np.linspace(-1, 1, 701)] * 2).T
    errors = abs(fk.fit(f, SQUARE, 1e-9, norm=norm)(*points) - f(*points))
    assert (errors / (3 if norm == "max" else f(*points))).max() <= 1e-9


def test_a_peak_goes_to_cells_without_a_large_grid():
    found = fk.fit(lambda x, y: 1 / (1 + 1e4 * ((x - 0.2) ** 2 + y**2)), SQUARE)
    assert found.dictionary.name == "pieces"
    assert max(each.size for each in found.report.history) < 2 * found.size


def test_fits_in_different_orders_add_exactly():
    first, second = fk.fit("cos(9*x)*y", SQUARE), fk.fit("exp(y)*x", SQUARE)
    total, x, y = first - 2 * second, 0.3, np.linspace(-1, 1, 9)
    assert total.report.evaluations == 0
    assert total(x, y) == pytest.approx(first(x, y) - 2 * second(x, y), abs=1e-14)


def test_a_fit_of_a_fit_inherits_its_curve():
    first = fk.fit("abs(x^2 + y^2 - 0.5) + x", "disk", 1e-8)
    found = fk.fit(first, "disk(radius=0.9)", 1e-8)
    assert found.size <= 12  # a quadratic on each side
    assert found(0.5, 0.5) == pytest.approx(0.5)


@pytest.mark.parametrize("domain", [(0, 1), SQUARE])
def test_a_fit_of_a_fit_keeps_its_narrow_peak(domain):
    is_line = domain == (0, 1)
    squares, point = ("(x - 0.37)^2", [0.37]) if is_line else ("(x - 0.37)^2 + y^2", [0.37, 0])
    first = fk.fit(f"x + exp(-1e9*({squares}))", domain, 1e-8, norm="max")
    assert fk.fit(first, domain, 1e-5, norm="max")(*point) == pytest.approx(1.37, abs=1e-4)


def test_a_grid_beyond_the_memory_limit_leaves_a_best_fit(monkeypatch):
    monkeypatch.setenv("FRAMEKIT_MEMORY_LIMIT", "20MB")
    with pytest.raises(fk.ConvergenceError, match="memory"):
        fk.fit("cos(400*(x + y^2))", SQUARE)


@pytest.mark.parametrize(
    ("text", "domain", "inside"),
    [
        ("sin(15*x) + (abs(y - 0.33) < 0.036)", SQUARE, (0, 0.33)),
        ("sin(5*x) + (abs(z - 0.33) < 0.036)", CUBE, (0, 0, 0.33)),
    ],
)
def test_a_strip_along_an_axis_that_first_seemed_idle(text, domain, inside):
    assert fk.fit(text, domain)(*inside) == pytest.approx(1, abs=1e-8)


def test_a_faint_jump_under_a_wave_goes_to_cells_at_once():
    found = fk.fit("2 + sin(61.71*x) + 2e-7*(abs(y + 0.262) < 0.036)", SQUARE, 1e-8, norm="max")
    assert found(0, -0.262) == pytest.approx(2 + 2e-7, abs=3e-8)
    assert max(each.size for each in found.report.history) < 2 * found.size


def test_a_faint_bump_under_a_wave_keeps_to_one_expansion():
    bump = "1e-8*exp(-((x + 0.389)^2 + (y + 0.706)^2)/0.035^2)"
    found = fk.fit(f"sin(30*x) + {bump}", SQUARE, norm="max")
    assert found(-0.389, -0.706) == pytest.approx(np.sin(-30 * 0.389) + 1e-8, abs=1e-10)
    assert len(found.report.history) <= 4


def test_max_size_bounds_the_fit_and_not_its_grid():
    found = fk.fit("sin(30*z)", CUBE, max_size=100)
    assert found.size <= 100
    assert found(0.1, 0.2, 0.3) == pytest.approx(np.sin(9), abs=1e-9)
    with pytest.raises(fk.ConvergenceError, match="max_size") as failure:
        fk.fit("x^5*y^5*z^5", CUBE, max_size=100)
    assert failure.value.best.size <= 100


def test_a_tolerance_that_only_sums_on_a_grid_could_meet_is_refused():
    with pytest.raises(fk.ConvergenceError, match="below rounding"):
        fk.fit("cos(20*x*y)", SQUARE, 1e-15)


def test_a_jump_on_the_boundary_itself_gives_no_cell_that_is_too_narrow():
    def f(x, y):
        return np.tanh(cos(x * y / 17) + 0.7 * (x > -3.36)) + 0.92 * (y > -3.32004)

    found = fk.fit(
        f, [(-4.13, 4.13), (-3.32004, 3.32004)], 1e-4, norm="relative", on_failure="warn"
    )
    assert found(1, 1) == pytest.approx(f(1, 1), rel=1e-4)
