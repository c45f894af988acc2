"""`solve` sees features of a formula that lie between any samples: it is right, or it refuses."""

import numpy as np
import pytest
from scipy.integrate import quad

from framekit import ConvergenceError
from framekit_equations import D, Dirichlet, Neumann, solve

LAPLACIAN = D(2, 0) + D(0, 2)
SQUARE = "box((0, 1), (0, 1))"
K = np.pi * np.arange(1, 200)  # of the sine series on the square
SPOT = "exp(-((x - 0.37)**2 + (y - 0.4)**2) / 1e-10)"


def above_the_bottom(transform):
    """u(0.37, 0.1), for data on the bottom alone with these integrals against sin(kx)."""
    decay = np.exp(-0.1 * K) * np.expm1(-1.8 * K) / np.expm1(-2 * K)
    return np.sum(2 * transform * np.sin(0.37 * K) * decay)


def of_a_step(centre, width):
    return 2 * np.sin(K * centre) * np.sin(K * width) / K


def of_a_gaussian(centre, width):
    return np.sin(K * centre) * width * np.sqrt(np.pi) * np.exp(-((K * width) ** 2) / 4)


@pytest.mark.parametrize(
    ("data", "transform"),
    [
        ("where((y == 0) & (abs(x - 0.37) < 1e-3), 1, 0)", of_a_step(0.37, 1e-3)),
        ("where((y == 0) & (abs(x - 0.81) < 1e-6), 1, 0)", of_a_step(0.81, 1e-6)),
        ("exp(-((x - 0.37)**2 + y**2) / 1e-6)", of_a_gaussian(0.37, 1e-3)),
        ("exp(-((x - 0.62)**2 + y**2) / 1e-12)", of_a_gaussian(0.62, 1e-6)),
        ("exp(-((x - 0.01)**2 + y**2) / 1e-8)", of_a_gaussian(0.01, 1e-4)),
    ],
)
def test_narrow_data_on_an_edge(data, transform):
    u = solve(LAPLACIAN, 0, SQUARE, Dirichlet(data), tol=1e-8)
    assert u(0.37, 0.1) == pytest.approx(above_the_bottom(transform), rel=1e-6, abs=0)


def test_a_bump_on_data_that_a_polynomial_would_solve():
    u = solve(LAPLACIAN, 0, SQUARE, Dirichlet("x + exp(-((x - 0.37)**2 + y**2) / 1e-12)"))
    exact = 0.37 + above_the_bottom(of_a_gaussian(0.37, 1e-6))
    assert u(0.37, 0.1) == pytest.approx(exact, abs=1e-10)


@pytest.mark.parametrize(
    ("data", "profile", "reach"),
    [
        ("exp(-(atan2(y, x) - 1)**2 / 1e-8)", lambda t: np.exp(-(t**2) / 1e-8), 1e-3),
        ("where(abs(atan2(y, x) - 1) < 1e-4, 1, 0)", lambda t: 1.0, 1e-4),
    ],
)
def test_narrow_data_on_a_circle(data, profile, reach):
    def integrand(t):  # Poisson's, at (0.5, 0)
        return profile(t) * 0.75 / (1.25 - np.cos(1 + t)) / (2 * np.pi)

    u = solve(LAPLACIAN, 0, "disk", Dirichlet(data), tol=1e-8)
    exact = quad(integrand, -reach, reach, epsabs=1e-15)[0]
    assert u(0.5, 0) == pytest.approx(exact, rel=1e-7)


def test_a_narrow_stretch_with_another_condition():
    stretch = Dirichlet(1, where="(y == 0) & (abs(x - 0.37) < 1e-4)")
    u = solve(LAPLACIAN, 0, SQUARE, [stretch, Dirichlet(0)], tol=1e-8)
    assert u(0.37, 0.1) == pytest.approx(above_the_bottom(of_a_step(0.37, 1e-4)), rel=1e-7)


def test_a_narrow_inflow():
    """In a half plane, u is √(a² − x²) on a slit of half-width a with unit inflow."""
    slit = Neumann(1, where="(y == 0) & (abs(x - 0.37) < 1e-4)")
    u = solve(LAPLACIAN, 0, SQUARE, [slit, Dirichlet(0)], tol=1e-6)
    assert u(0.37, 0) == pytest.approx(1e-4, rel=1e-4)


def test_a_narrow_source_on_an_interval():
    u = solve(D(2), "exp(-(x - 0.37)**2 / 1e-12)", (0, 1), Dirichlet(0))
    assert u(0.1) == pytest.approx(-1e-6 * np.sqrt(np.pi) * 0.1 * 0.63, rel=1e-9, abs=0)


def test_a_thin_insulator_on_an_interval():
    k = "where(abs(x - 0.37) < 1e-6, 1e-6, 1)"
    u = solve(D(1) @ (k * D(1)), 0, (0, 1), Dirichlet("x"))
    assert u(0.1) == pytest.approx(0.1 / (3 - 2e-6), rel=1e-9)


def test_a_spot_in_the_source_is_resolved():
    # Far from it, this is the Green's function of the disk, times the spot's mass of π.
    u = solve(LAPLACIAN, f"1e10 * {SPOT}", "disk", Dirichlet(0), tol=1e-4)
    assert u(0, 0) == pytest.approx(np.log(np.hypot(0.37, 0.4)) / 2, rel=1e-4)


def test_a_mild_singularity_in_the_source_is_not_taken_for_a_spot():
    # The Laplacian of r²(log r − 1)/4 is log r.
    r = "hypot(x - 0.3, y - 0.4)"
    exact = Dirichlet(f"{r}^2*(log({r}) - 1)/4")
    u = solve(LAPLACIAN, f"log({r})", SQUARE, exact, tol=1e-4, max_size=20_000)
    assert u(0.3, 0.9) == pytest.approx((np.log(0.5) - 1) / 16, rel=1e-4)


def test_a_spot_in_a_coefficient_is_not_passed_over():
    with pytest.raises(ConvergenceError, match="was not resolved within 600 functions"):
        solve(LAPLACIAN - f"1e10 * {SPOT}", 0, SQUARE, Dirichlet(1), tol=1e-4, max_size=600)


@pytest.mark.parametrize(
    ("domain", "options"),
    [
        ("implicit('x**2 + y**2 < 1', [(-1, 1), (-1, 1)])", {}),
        ("disk", {"dictionary": "chebyshev", "max_size": 100}),
    ],
)
def test_a_bump_that_no_poles_can_follow_is_refused(domain, options):
    bump = Dirichlet("exp(-((x - 0.6)**2 + (y - 0.8)**2) / 1e-8)")
    with pytest.raises(ConvergenceError):
        solve(LAPLACIAN, 0, domain, bump, tol=1e-4, **options)


def test_the_rounding_beside_zero_over_zero_is_no_feature():
    u = solve(LAPLACIAN, 0, SQUARE, Dirichlet("(1 - cos(x - 0.3)) / (x - 0.3)**2"), tol=1e-8)
    assert u(0.8, 0) == pytest.approx((1 - np.cos(0.5)) / 0.25, abs=1e-7)
