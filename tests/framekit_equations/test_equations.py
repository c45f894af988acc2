import numpy as np
import pytest
import scipy.special
from numpy import cos, exp, sin

import framekit as fk
from framekit_equations import D, Dirichlet, Neumann, Robin, solve
from support.tools import max_error

LAPLACIAN = D(2, 0) + D(0, 2)
L_SHAPE = "polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])"


def airy(x):
    return scipy.special.airy(x)[0]


@pytest.mark.parametrize("dictionary", ["auto", "fourier"])
def test_airy(dictionary):
    u = solve(D(2) - "x" * D(0), 0, (-10, 2), [Dirichlet(airy)], dictionary=dictionary)
    assert u.report.converged
    assert max_error(u, airy) < 1e-10


@pytest.mark.parametrize(
    ("operator", "rhs", "conditions", "exact"),
    [
        (
            1e-3 * D(2) + D(1),
            0,
            [Dirichlet(1, where=0), Dirichlet(0, where=1)],
            lambda x: exp(-1e3 * x),
        ),
        (D(2) + 400, 0, [Dirichlet(0, where=0), Neumann(-20, where=0)], lambda x: sin(20 * x)),
        (D(2) - 1, 0, [Robin(2, 1, 1, where="x < 0.5"), Neumann(np.e)], exp),
        (D(4), 24, [Dirichlet(), Neumann()], lambda x: (x * (1 - x)) ** 2),
        (np.float64(2) * D(1) - 2j, 0, Dirichlet(1, where=0), lambda x: exp(1j * x)),
        ((lambda x: cos(x)) * D(1) + sin, 1, Dirichlet(0, where=0), sin),
    ],
)
def test_one_dimension(operator, rhs, conditions, exact):
    assert max_error(solve(operator, rhs, (0, 1), conditions), exact) < 1e-9


@pytest.mark.parametrize(
    "domain",
    ["disk - disk((0.2, 0.5), 0.3)", L_SHAPE, "implicit('x^4 + y^4 < 1', ((-1, 1), (-1, 1)))"],
)
def test_poisson(domain):
    u = solve(LAPLACIAN, "-8*exp(x)*sin(3*y)", domain, [Dirichlet("exp(x)*sin(3*y)")])
    assert max_error(u, lambda x, y: exp(x) * sin(3 * y)) < 1e-8


def test_helmholtz_with_a_neumann_part():
    conditions = [Dirichlet("sin(3*x + 4*y)"), Neumann("(3*x + 4*y)*cos(3*x + 4*y)", where="x > 0")]
    assert (
        max_error(solve(LAPLACIAN + 25, 0, "disk", conditions), lambda x, y: sin(3 * x + 4 * y))
        < 1e-8
    )


def test_varying_coefficients_and_a_robin_condition():
    operator = "2 + x" * D(2, 0) + D(0, 2) + "y" * D(1, 1)
    u = solve(operator, "(3 + x + y)*exp(x + y)", "disk", [Robin(1, 1, "(1 + x + y)*exp(x + y)")])
    assert max_error(u, lambda x, y: exp(x + y)) < 1e-8


@pytest.mark.parametrize(
    ("operator", "domain", "conditions"),
    [
        (D(2), (0, 1), [Neumann()]),
        (D(2), (0, 1), []),
        (D(2) + np.pi**2, (0, 1), [Dirichlet()]),
        (LAPLACIAN, "disk", [Dirichlet(where="x > 0")]),
        (LAPLACIAN, L_SHAPE, [Neumann()]),
        (LAPLACIAN + 2 * np.pi**2, "box((0, 1), (0, 1))", [Dirichlet()]),
    ],
)
def test_a_solution_that_is_not_unique_is_refused(operator, domain, conditions):
    with pytest.raises(fk.InputError, match="no unique solution"):
        solve(operator, 1, domain, conditions)


def test_a_corner_singularity_is_not_passed_off_as_converged():
    with pytest.raises(fk.ConvergenceError, match="corner") as caught:
        solve(LAPLACIAN, 1, L_SHAPE, [Dirichlet()], max_size=200)
    assert not caught.value.best.report.converged


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        (lambda: solve(D(2), 0, "disk", [Dirichlet()]), r"D\(2, 0\)"),
        (lambda: D(2) + D(0, 2), "each axis"),
        (lambda: D(1) * "x", "to the left"),
        (lambda: D(2) @ D(1, 0), "one dimension"),
        (lambda: D(5) @ D(4), "above 8"),
        (
            lambda: solve(
                D(1, 0) @ ("1 + (x > 0)" * D(1, 0)) + D(0, 2), 1, "disk", Dirichlet(), size=99
            ),
            "jumps",
        ),
        (lambda: solve(D(2), 0, (0, np.inf), Dirichlet(), size=9), "bounded"),
        (lambda: solve(D(2), 0, (0, 1), [Dirichlet(where=5)]), "nowhere"),
        (lambda: solve(D(2), 0, (0, 1), [Dirichlet("1/x")]), "not finite at x = 0"),
        (lambda: solve(D(2), 0, (0, 1), [0, 1]), "each condition"),
    ],
)
def test_refusals(use, cause):
    with pytest.raises(fk.InputError, match=cause):
        use()
