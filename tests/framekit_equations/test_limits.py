"""Rounding in `where`, and what is said at the limits of one expansion."""

import numpy as np
import pytest

from framekit import ConvergenceError, InputError
from framekit_equations import D, Dirichlet, Neumann, solve

SQUARE = "box((0, 1), (0, 1))"
PLANE = D(2, 0) + D(0, 2)
SPACE = D(2, 0, 0) + D(0, 2, 0) + D(0, 0, 2)


@pytest.mark.parametrize("centre", [0, 0.1, 30])
def test_an_equality_holds_on_a_whole_circle(centre):
    ring = f"disk(center=({centre}, 0)) - disk(center=({centre}, 0), radius=0.1)"
    inner = Dirichlet(1, where=f"hypot(x - {centre}, y) == 0.1")
    u = solve(PLANE, 0, ring, [inner, Dirichlet(0)])
    assert u(centre + 0.3, 0.4) == pytest.approx(np.log10(2), abs=1e-9)


def test_an_equality_holds_on_a_slanted_side():
    slanted = Neumann("sqrt(2)", where="x + y == 0.3")
    triangle = "polygon([(0, 0), (0.3, 0), (0, 0.3)])"
    u = solve(PLANE, 0, triangle, [slanted, Dirichlet("x + y", where="x*y == 0")])
    assert u(0.1, 0.15) == pytest.approx(0.25, abs=1e-9)


def test_two_equalities_share_a_sharp_corner():
    wedge = "polygon([(0, 0), (1, 0), (1, 0.05)])"
    conditions = [Neumann(-1, where="y == 0"), Dirichlet("x + y", where="(x == 20*y) | (x == 1)")]
    assert solve(PLANE, 0, wedge, conditions)(0.8, 0.02) == pytest.approx(0.82, abs=1e-9)


def test_an_equality_holds_on_a_sphere():
    conditions = [Dirichlet("x*y + z", where="x^2 + y^2 + z^2 == 1"), Dirichlet(7)]
    assert solve(SPACE, 0, "ball", conditions)(0.1, 0.2, 0.3) == pytest.approx(0.32, abs=1e-9)


def test_a_circle_that_is_off_by_more_than_rounding_holds_nowhere():
    conditions = [Dirichlet(1, where="hypot(x, y) == 0.1 + 1e-11"), Dirichlet(0)]
    with pytest.raises(InputError, match="holds nowhere"):
        solve(PLANE, 0, "disk - disk(radius=0.1)", conditions)


def test_a_smooth_solution_on_the_ball_needs_few_functions():
    u = solve(SPACE - 4, 0, "ball", Dirichlet(1))
    r = np.linspace(0.05, 1, 20)
    expected = np.sinh(2 * r) / (r * np.sinh(2))
    assert u(r / 3, 2 * r / 3, -2 * r / 3) == pytest.approx(expected, abs=1e-9)
    assert u.size < 1000


def test_slow_progress_in_a_cube_is_not_followed_to_large_sizes():
    with pytest.raises(ConvergenceError, match=r"singular.*max_size") as failure:
        solve(-SPACE, 1, "box((0, 1), (0, 1), (0, 1))", Dirichlet(0), tol=1e-3)
    assert max(each.size for each in failure.value.best.report.history) <= 1200
    points = np.random.default_rng(0).uniform(0, 1, (3, 1000))
    k = np.pi * np.arange(1, 120, 2)
    sines = 4 / k * np.sin(points[..., None] * k)
    squares = k[:, None, None] ** 2 + k[:, None] ** 2 + k**2
    expected = np.einsum("pi,pj,pk,ijk->p", *sines, 1 / squares, optimize=True)
    best = failure.value.best
    error = np.linalg.norm(best(*points) - expected) / np.linalg.norm(expected)
    assert error / 5 < best.report.error < 5 * error


@pytest.mark.parametrize(("speed", "error"), [(1, InputError), (2, ConvergenceError)])
def test_a_wave_with_conditions_all_around_is_refused_as_such(speed, error):
    with pytest.raises(error, match="hyperbolic"):
        solve(D(2, 0) - speed * D(0, 2), 1, SQUARE, Dirichlet(0), tol=1e-6)


def test_a_wave_with_initial_values_is_solved():
    wave = "sin(x - y)"
    conditions = [Dirichlet(wave, where="y < 1"), Neumann("cos(x)", where="y == 0")]
    u = solve(D(2, 0) - D(0, 2), 0, SQUARE, conditions, tol=1e-8)
    assert u(0.3, 0.9) == pytest.approx(np.sin(-0.6), abs=1e-7)


def test_an_estimate_within_the_tolerance_is_not_called_a_miss():
    def failure(tol):
        with pytest.raises(ConvergenceError) as caught:
            solve(-PLANE, 1, SQUARE, Dirichlet(0), tol, dictionary="chebyshev", max_size=200)
        return str(caught.value), caught.value.best.report.error

    message, error = failure(1e-10)
    assert "was not met" in message
    message, estimate = failure(1.5 * error)
    assert estimate < 1.5 * error
    assert "could not be confirmed" in message
    assert "not met" not in message
