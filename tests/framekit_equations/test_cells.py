"""Elliptic equations in the plane on cells: materials, layers, nonlinear terms and eigenvalues."""

import numpy as np
import pytest
from scipy.special import jn_zeros

import framekit as fk
from framekit_equations import D, Dirichlet, Neumann, Robin, eigs, solve
from support.tools import true_error

SQUARE = "box((0, 1), (0, 1))"
L_SHAPE = "box((-1, 1), (-1, 1)) - box((0, 1), (-1, 0))"
ANGLE = "(mod(arctan2(y, x) + 0.5, 2*pi) - 0.5)"
CORNER = f"hypot(x, y)^(2/3)*sin(2/3*{ANGLE})"
INCLUSION = "where(hypot(x, y) < 0.5, 2*x/1001, x*(1 - 999/1001/4/(x^2 + y^2)))"
LAYERS = "(x - exp(2000*(x - 1)))*(y - exp(1000*(y - 1)))"
SMOOTH = "exp(x)*sin(y)"


@pytest.mark.parametrize(
    ("operator", "rhs", "domain", "exact"),
    [
        (
            "-0.001*lap(u) + 2*u_x + u_y",
            "2*(y - exp(1000*(y - 1))) + x - exp(2000*(x - 1))",
            SQUARE,
            LAYERS,
        ),
        ("div(where(hypot(x, y) < 0.5, 1000, 1)*grad(u))", 0, "box((-1, 1), (-1, 1))", INCLUSION),
        ("div((2 + x)*grad(u))", f"-2/3*hypot(x, y)^(-1/3)*sin({ANGLE}/3)", L_SHAPE, CORNER),
        (
            "-lap(u)",
            "hypot(x, y) < 0.1",
            "disk",
            "where(hypot(x, y) < 0.1, (0.01 - x^2 - y^2)/4 - log(0.1)/200, -log(hypot(x, y))/200)",
        ),
    ],
)
def test_the_error_is_within_the_tolerance_and_known(operator, rhs, domain, exact):
    u = solve(operator, rhs, domain, Dirichlet(exact), tol=1e-6)
    assert u.report.error / 5 < true_error(u, exact) < min(5 * u.report.error, 1e-6)


@pytest.mark.parametrize(
    "domain", ["implicit('x^4 + y^2 < 1', ((-2, 2), (-2, 2)))", "disk - disk(radius=0.1)"]
)
def test_any_domain_and_any_condition(domain):
    conditions = [Neumann("-(x*exp(x)*sin(y) + y*exp(x)*cos(y))/0.1", where="hypot(x, y) == 0.1")]
    conditions = [*(conditions if "disk" in domain else []), Dirichlet(SMOOTH)]
    u = solve("lap(u) + x*u_y", "x*exp(x)*cos(y)", domain, conditions, breaks=[])
    assert true_error(u, SMOOTH) < 1e-10


def test_a_function_jumps_along_the_given_breaks_and_the_result_is_a_fit(tmp_path):
    def a(x, y):
        return np.where(np.hypot(x, y) < 0.5, 3, 1)

    operator = D(1, 0) @ (a * D(1, 0)) + D(0, 1) @ (a * D(0, 1))
    solve(operator, -1, "disk", Robin(1, 1, -0.5), breaks="hypot(x, y) - 0.5").save(
        tmp_path / "u.npz"
    )
    u = fk.load(tmp_path / "u.npz")
    exact = "where(hypot(x, y) < 0.5, 5/24 - (x^2 + y^2)/12, (1 - x^2 - y^2)/4)"
    assert true_error(u, exact) < 1e-10
    assert u.derivative(1, 0)([0.3, 0.7], 0) == pytest.approx([-0.05, -0.35], abs=1e-8)


def test_a_break_that_is_a_little_off_is_not_believed():
    given = {"a": lambda x, y: np.where(np.hypot(x, y) < 1 / 3, 10, 1)}
    with pytest.raises(fk.ConvergenceError, match="breaks="):
        solve(
            "div(a*grad(u))",
            -1,
            "disk",
            Dirichlet(0),
            1e-6,
            given=given,
            breaks="hypot(x, y) - 0.333",
            max_size=3000,
        )


def test_an_eigenvalue_whose_mode_the_source_does_not_excite_is_refused():
    with pytest.raises(fk.InputError, match="no unique solution"):
        solve("lap(u) + 5*pi^2*u", 1, SQUARE, Dirichlet(0), tol=1e-6)


def test_the_field_of_a_tiny_inclusion_is_not_missed():
    exact = "where(hypot(x, y) < 0.003, 2*x/101, x*(1 - 99/101*9e-6/(x^2 + y^2)))"
    operator = "div(where(hypot(x, y) < 0.003, 100, 1)*grad(u))"
    u = solve(operator, 0, "disk", Dirichlet(exact), tol=1e-5)
    assert true_error(u, exact) < 1e-5


def test_a_straight_interface():
    sides = [Dirichlet("x", where="(x == 0) | (x == 1)"), Neumann(0)]
    u = solve("(a*u_x)_x + (a*u_y)_y", 0, SQUARE, sides, given={"a": "where(x < 0.3, 1, 7)"})
    assert true_error(u, "where(x < 0.3, x, 0.3 + (x - 0.3)/7)/0.4") < 1e-10


def test_complex_coefficients():
    wave = "exp(3j*x + y)"
    u = solve("lap(u) + 1j*u_x + 11*u", 0, "disk", Dirichlet(wave), breaks=[])
    assert true_error(u, wave) < 1e-10


def test_the_integral_fixes_the_constant_of_a_neumann_problem():
    u = solve("lap(u)", "-2*pi^2*cos(pi*x)*cos(pi*y)", SQUARE, [Neumann(0), "integral(u) = 1"])
    assert true_error(u, "1 + cos(pi*x)*cos(pi*y)") < 1e-10


def test_bratus_problem():
    u = solve("lap(u) + 6*exp(u)", 0, SQUARE, Dirichlet(0), tol=1e-8)
    assert u(0.5, 0.5) == pytest.approx(0.79710906275, abs=1e-8)


@pytest.mark.parametrize(
    ("operator", "cause"),
    [("lap(u) + 8*exp(u)", "no solution was found"), ("u_xx - u_yy + exp(u)", "not elliptic")],
)
def test_a_failure_of_newtons_method(operator, cause):
    with pytest.raises(fk.ConvergenceError, match=cause):
        solve(operator, 0, SQUARE, Dirichlet(0))


def test_scherks_minimal_surface():
    exact = "log(cos(y)/cos(x))"
    u = solve("div(grad(u)/sqrt(1 + dot(grad(u), grad(u))))", 0, SQUARE, Dirichlet(exact), tol=1e-8)
    assert true_error(u, exact) < 1e-8


def test_the_disk_has_its_double_eigenvalues_twice():
    values, modes = eigs("-lap(u)", "disk", Dirichlet(0), k=6, tol=1e-7)
    zeros = [jn_zeros(m, n)[-1] for m, n in [(0, 1), (1, 1), (1, 1), (2, 1), (2, 1), (0, 2)]]
    assert values == pytest.approx(np.square(zeros), rel=1e-7)
    points, weights = fk.create("domain", "disk").quadrature(60)
    samples = np.array([each(*points.T) for each in modes])
    assert weights * samples @ samples.T == pytest.approx(np.eye(6), abs=1e-5)


def test_the_l_shapes_first_eigenvalue():
    values, _ = eigs("-lap(u)", L_SHAPE, Dirichlet(0), k=1, tol=1e-5)
    assert values == pytest.approx([9.6397238440219], rel=1e-5)


def test_eigenvalues_with_neumann_sides_a_mass_and_sigma():
    values, _ = eigs("-lap(u)", SQUARE, Neumann(0), k=3, tol=1e-7)
    assert values == pytest.approx([0, np.pi**2, np.pi**2], abs=1e-6)
    values, _ = eigs("-lap(u)", SQUARE, Dirichlet(0), k=1, mass=np.pi**2, sigma=8, tol=1e-7)
    assert values == pytest.approx([8], rel=1e-7)


@pytest.mark.parametrize(
    ("operator", "rhs", "conditions", "cause"),
    [
        ("lap(u)", 0, Neumann(0), r"integral\(u\) = 0"),
        ("lap(u)", "x", [Neumann(0), "integral(u) = 0"], "must balance the source"),
        ("lap(u)", 0, [Dirichlet(0), "integral(u) = 0"], "none is open"),
        ("lap(u) + u^2", 0, ["u(0, 0) = 1"], "only condition in text"),
        ("lap(u) + u^2", 0, Dirichlet(0, where="x == 0"), "needs one condition"),
        ("u'' + u", 0, Dirichlet(0), "a prime is for one variable"),
        ("grad(u)", 0, Dirichlet(0), "is a vector"),
        ("div(a*grad(u))", 0, Dirichlet(0), "unknown name 'a'"),
        (["lap(u) + v", "lap(v)"], 0, Dirichlet(0), "one equation for one unknown"),
    ],
)
def test_refusals(operator, rhs, conditions, cause):
    with pytest.raises(fk.InputError, match=cause):
        solve(operator, rhs, SQUARE, conditions)
